"""Poisson rows that each load on one member of a table of factors, as in CreditRisk+."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats, Ints, array_field, floats
from .._base.records import record
from .batch import Batch, mapped_columns, mean_waves, some_rows
from .discrete import from_table
from .distribution import Distribution
from .nodes import Compound, Node, _fields, convolution
from .terms import Column, value_of

_STACKED = 32


class LawStack:
    """Laws whose transforms are taken a few dozen at a time, each at its own row of points."""

    def __init__(self, laws: Sequence[Distribution]) -> None:
        self.slices = [slice(at, min(at + _STACKED, len(laws))) for at in range(0, len(laws), _STACKED)]
        self._laws = [_stacked(laws[rows]) for rows in self.slices]

    def log_laplace(self, rows: slice, s: Any) -> Any:
        laws = self._laws[rows.start // _STACKED]
        if isinstance(laws, Distribution):
            return laws.log_laplace(s + 0j)
        return np.stack([law.log_laplace(row + 0j) for law, row in zip(laws, s, strict=True)])


def _stacked(laws: Sequence[Distribution]) -> Distribution | Sequence[Distribution]:
    """One law with a column for each parameter, if the laws allow that."""
    if not laws[0].vectorized or any(type(law) is not type(laws[0]) for law in laws):
        return laws
    rows = list(map(_fields, laws))
    return attrs.evolve(laws[0], **{name: floats([[row[name]] for row in rows]) for name in rows[0]})  # type: ignore[misc]


@record(cache_hash=True)
class Sectors(Batch):
    """Row i has Poisson events with the mean own[i] + loading[i] · factors[sector[i]], each bringing its amounts.

    The factors are independent, and no amount on the axis x is negative.
    """

    names: tuple[str, ...]
    amounts: tuple[Column, ...]
    sector: Column
    factors: tuple[Distribution, ...]
    own: Floats = array_field()
    loading: Floats = array_field()

    @cached_property
    def axes(self) -> tuple[str, ...]:
        return self.names

    _has_columns = False

    @cached_property
    def index(self) -> Ints:
        return self.sector.as_index

    @cached_property
    def stack(self) -> LawStack:
        return LawStack(self.factors)

    @cached_property
    def steps(self) -> LawStack | None:
        """What weighting each factor by its own value adds to it; None unless all of them know."""
        steps = [law.size_bias_step() for law in self.factors]
        usable = [step for step in steps if isinstance(step, Distribution) and step.defines("log_laplace")]
        return LawStack(usable) if len(usable) == len(steps) else None

    def column(self, axis: str) -> Floats:
        return self.amounts[self.names.index(axis)].values

    def expanded(self) -> Node:
        """The same law with a compound for each factor."""
        from .._base.registry import registry

        def stream(rates: Floats, rows: Any) -> Node:
            if not rates.any():
                return convolution([])
            event = from_table({name: self.column(name)[rows] for name in self.names}, rates)
            return Compound(registry().law("poisson")(mean=float(rates.sum())), event)

        ends = np.bincount(self.index, minlength=len(self.factors)).cumsum()
        members = np.split(np.argsort(self.index, kind="stable"), ends[:-1])
        mixed = (
            Compound(law, stream(self.loading[rows], rows))
            for law, rows in zip(self.factors, members, strict=True)
        )
        return convolution([stream(self.own, slice(None)), *mixed])

    def log_given(self, s: Any) -> Any:
        """log φ, from minus the exponent of each factor's own Poisson stream, and last that of the rest."""
        return sum(self.stack.log_laplace(rows, s[rows]).sum(axis=0) for rows in self.stack.slices) - s[-1]

    def sums(self, power: int) -> Floats:
        """Σ rate · amount^power over the rows of each factor, and last over the rates that have none."""
        if (key := ("sums", power)) not in self._memo:
            amounts = self.amounts[0].values
            sizes = amounts != 0 if power == 0 else math.prod([amounts] * (power - 1), start=amounts)
            by_factor = np.bincount(self.index, self.loading * sizes, len(self.factors))
            self._memo[key] = np.append(by_factor, (self.own * sizes).sum())
        return self._memo[key]  # type: ignore[no-any-return]

    def factor_cumulants(self, order: int) -> Floats:
        """Those of the factors, and last that of the constant 1."""
        if (key := ("factors", order)) not in self._memo:
            self._memo[key] = floats([*(law.cumulant(order) for law in self.factors), order == 1])
        return self._memo[key]  # type: ignore[no-any-return]

    @property
    def _moment_error(self) -> float:  # type: ignore[override]
        # A sum over the rows of one factor is not pairwise, so its rounding grows with their number.
        rounding = 1e-16 * math.sqrt(len(self.own))
        return rounding + max(law.moment_error() for law in self.factors)

    def _projected(self, names: tuple[str, ...], matrix: Floats) -> "Sectors | None":
        columns = mapped_columns(tuple(map(value_of, self.amounts)), matrix)
        if columns[0].min() < 0:
            return None
        return attrs.evolve(self, names=names, amounts=tuple(map(Column, columns)))

    def _range(self, axis: str) -> tuple[float, float]:
        low, high = self.amounts[self.names.index(axis)].extremes
        return -math.inf if low < 0 else 0.0, math.inf if high > 0 else 0.0

    def _cumulant(self, order: int, axis: str) -> float | None:
        if axis != self.names[0]:
            return None
        k, m = self.factor_cumulants, self.sums
        terms = k(1) * m(order) + (k(order) * m(1) ** order if order > 1 else 0)
        return math.fsum(terms + 3 * k(2) * m(1) * m(2) if order == 3 else terms)

    def _events(self) -> float:
        return float(self.factor_cumulants(1) @ self.sums(0))

    def _log_of_zero(self) -> float:
        return float(self.log_given(self.sums(0)[:, None])[0].real)

    def _log_laplace_bound(self, s: Floats) -> Any:
        # Bennett: of all streams with two given moments, the one of a single amount is the worst.
        first, second = self.sums(1)[:, None], self.sums(2)[:, None]
        amount = np.divide(second, first, out=np.ones_like(first), where=first > 0)
        return self.log_given(-first / amount * np.expm1(-amount * s))

    def _atom_span(self, reach: float) -> None:
        return None

    def _sample(self) -> tuple[Floats, Floats]:
        rows = some_rows(len(self.own))
        return self.amounts[0].values[rows], self.own[rows] + self.loading[rows]

    def _log_waves(self, frequencies: Floats) -> Any:
        amounts, rates = self._sample()
        return self.log_given(
            np.outer(self.sums(0), 1 - mean_waves(amounts, rates * (amounts != 0), frequencies))
        )
