"""A portfolio at one value of its factor."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats
from .._base.errors import CannotCompute
from .._base.records import record
from .batch import Batch, mapped_columns, mean_waves
from .nodes import SCALAR
from .panels import ACCURACY, Panel, panel_at
from .portfolio import DRAW, Portfolio
from .terms import Column, Term, substitute, value_of


@record(cache_hash=True)
class Book(Batch):
    """The sum of a portfolio's losses, given that its factor is `draw`. It holds no column of chances, so an
    integral may take thousands of them.

    On another axis, each row's loss has the scale in `others` in place of the portfolio's. `alone` says that the
    factor has few values, so that nothing is gained by interpolating between them.
    """

    portfolio: Portfolio
    draw: Term
    alone: bool
    others: tuple[tuple[str, Column], ...] = ()

    @cached_property
    def axes(self) -> tuple[str, ...]:
        return (SCALAR, *(name for name, _ in self.others))

    _has_columns = False

    @property
    def _inner_terms(self) -> tuple[Term, ...]:  # type: ignore[override]
        return (substitute(self.portfolio.chance, {DRAW: self.draw}),)

    @property
    def value(self) -> float:
        return float(value_of(self.draw))

    @cached_property
    def panel(self) -> Panel:
        return panel_at(self.portfolio, self.value, self.alone)

    @cached_property
    def _sums(self) -> list[float]:
        return self.panel.sums(self.value).tolist()  # type: ignore[no-any-return]

    @property
    def scales(self) -> dict[str, Floats]:
        return {SCALAR: self.portfolio.scale} | {name: column.values for name, column in self.others}

    @property
    def _moment_error(self) -> float:  # type: ignore[override]
        return 1e-14 if self.alone else ACCURACY / 10

    @property
    def _has_density(self) -> bool:  # type: ignore[override]
        return self.portfolio.has_density

    def _projected(self, names: tuple[str, ...], matrix: Floats) -> "Book | None":
        first, *others = mapped_columns(tuple(self.scales.values()), matrix)
        if names[0] == SCALAR and first is self.portfolio.scale:
            return attrs.evolve(self, others=tuple(zip(names[1:], map(Column, others), strict=True)))
        if self.others:
            raise CannotCompute("the rows of a large individual model are needed on several axes")
        return None

    def _range(self, axis: str) -> tuple[float, float]:
        return (0.0, self.portfolio.most) if axis == SCALAR else (-np.inf, np.inf)

    def _cumulant(self, order: int, axis: str) -> float | None:
        return self._sums[order] if axis == SCALAR else None

    def _events(self) -> float:
        return self._sums[0]

    def _log_of_zero(self) -> float:
        return self._sums[5]

    def _log_laplace_bound(self, s: Floats) -> Any:
        return s * (s * self._sums[4] / 2 - self._sums[1])

    def _atom_span(self, reach: float) -> float | None:
        return self.portfolio.span

    def _sample(self) -> tuple[Floats, Floats]:
        return self.portfolio.fixed_amounts

    def _log_waves(self, frequencies: Floats) -> Any:
        known, key = self.portfolio.panels, ("waves", frequencies.tobytes())
        if key not in known:
            amounts, chances = self._sample()
            known[key] = (
                mean_waves(amounts, chances, frequencies) if amounts.size else np.zeros(len(frequencies))
            )
        return max(self._log_of_zero(), -2 * self._events()) * (1 - known[key])
