"""The individual model with fixed amounts and fixed chances."""

import math
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats, array_field
from .._base.records import record
from .._numerics.spans import span_within
from .batch import Batch, some_rows
from .discrete import from_table
from .nodes import Compound, Node, convolution
from .symbolic import distinct_rows


@record(cache_hash=True)
class Trials(Batch):
    """The individual model: each member of a row brings the row's amounts with the row's chance, independently."""

    names: tuple[str, ...]
    amounts: Floats = array_field()
    chances: Floats = array_field()
    members: Floats = array_field()

    @cached_property
    def axes(self) -> tuple[str, ...]:
        return self.names

    def expanded(self) -> Node:
        """The same law with one binomial count for each kind of row."""
        from .._base.registry import registry

        first, kind = distinct_rows([*self.amounts.T, self.chances]) or ((), ())
        binomial = registry().law("binomial")
        return convolution(
            Compound(binomial(n=members, p=float(self.chances[row])), self._paid_by(row))
            for row, members in zip(first, np.bincount(kind, self.members).tolist(), strict=True)
        )

    def _paid_by(self, row: int) -> Node:
        """What one member of a row brings."""
        return from_table(dict(zip(self.names, self.amounts[row, :, None], strict=True)), np.ones(1))

    def _projected(self, names: tuple[str, ...], matrix: Floats) -> "Trials":
        return attrs.evolve(self, names=names, amounts=self.amounts @ matrix)

    def _range(self, axis: str) -> tuple[float, float]:
        most = self.amounts[:, self.names.index(axis)] * self.members
        return float(np.minimum(most, 0).sum()), float(np.maximum(most, 0).sum())

    def _cumulant(self, order: int, axis: str) -> float:
        amounts, q = self.amounts[:, self.names.index(axis)], self.chances
        spread = q if order == 1 else q * (1 - q) if order == 2 else q * (1 - q) * (1 - 2 * q)
        return float((self.members * spread * math.prod([amounts] * order)).sum())

    def _events(self) -> float:
        return float(self.chances @ self.members)

    def _log_of_zero(self) -> float:
        paying = self.amounts[:, 0] * self.members != 0
        return float((self.members * np.log1p(-self.chances)).sum(where=paying))

    def _log_laplace_bound(self, s: Floats) -> Any:
        amounts = self.amounts[:, 0]
        if amounts.min() >= 0 and len(amounts) > 4096:
            mean, second = ((self.members * self.chances) @ amounts**k for k in (1, 2))
            return s * (s * second / 2 - mean)
        rows = np.logaddexp(np.log1p(-self.chances), np.log(self.chances) - np.outer(s, amounts))
        return rows @ self.members

    def _atom_span(self, reach: float) -> float | None:
        return span_within(self.amounts[:, 0], reach)

    def _sample(self) -> tuple[Floats, Floats]:
        rows = some_rows(len(self.chances))
        return self.amounts[rows, 0], self.chances[rows]

    def _log_waves(self, frequencies: Floats) -> Any:
        amounts, chances = self._sample()
        waves = np.log1p(chances * np.expm1(1j * np.outer(frequencies, amounts))).sum(axis=1)
        return waves * self.members.sum() / len(amounts)
