"""Laws on the whole numbers."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._base.arrays import Complexes, Floats, floats
from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.records import record
from .._base.workspace import charge, ieee, reserve
from .._numerics import quadrature, series
from .._numerics.rounding import just_above
from .._numerics.series import PmfTable
from .discrete import constant
from .distribution import Distribution
from .nodes import Node


@record
class PanjerClass:
    """p(n) = (a + b / n) · p(n − 1) for n ≥ 2, and p(1) = (a + b) · p(0) + source."""

    a: float
    b: float
    source: float = 0.0


class Count(Distribution):
    """A law on 0, 1, 2, … It needs only `pmf`; `sf` and `cdf`, if it has them, see whole numbers only."""

    seconds_per_point, keeps_values = 1.5e-7, True

    def pmf(self, k: Floats) -> Floats:
        """P(N = k), for whole numbers inside the support, which may be very large."""
        raise CannotCompute(f"the law {type(self).__name__} does not define `pmf`")

    def panjer_class(self) -> PanjerClass | None:
        """The recursion of its probabilities, if a + b ≥ 0: every term of Panjer's recursion is then positive."""
        return None

    def derivative(self) -> "tuple[float, Count] | None":
        """c and M with n · P(N = n) = c · P(M = n − 1): the stable route of Gerhold, Schmock and Warnung."""
        return None

    def log_pgf(self, change: Complexes) -> Complexes:
        """log E[(1 + change)^N], where that is quicker than `log_laplace`. If `vectorized`, it must broadcast."""
        return self.log_laplace(-series.log1p(change))

    def poisson_form(self) -> "tuple[float, Count] | None":
        """The rate and the cluster size of the compound Poisson law that equals this one."""
        return None

    def thinned(self, kept: float) -> "Count | None":
        """The number of events left when each is kept with this probability, if that has a closed form."""
        return None

    def size_bias_step(self) -> Node | None:
        """One more event, and the others that come in its cluster."""
        if self._is_poisson:
            return constant(1)
        form = self.poisson_form()
        others = form and form[1].derivative()
        return others[1] + 1 if others else None

    @property
    def _is_poisson(self) -> bool:
        return (self.derivative() or ())[1:] == (self,)

    def has_density(self) -> bool:
        return False

    def span(self) -> float:
        return 1.0

    def sf(self, x: Floats) -> Floats:
        return self._table.above(x)

    def cdf(self, x: Floats) -> Floats:
        return self._table.at_most(x)

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        least, most = self.support()
        first, last = max(least, np.ceil(low)), min(most, np.floor(high))
        if last - first > 4096:
            last = min(last, float(self.upper_quantile(1e-300)))
        if first <= last:
            reserve(100 * (last - first), f"a list of the values of {type(self).__name__}")
        values = np.arange(first, last + 1, dtype=float) if first <= last else np.empty(0)
        return values, self._masses(values)

    def excess(self, threshold: float, order: int = 1) -> Figure:
        return self._table.excess(threshold, order)

    def log_laplace(self, s: Complexes) -> Complexes:
        return series.log_laplace(self, s)

    def points(self, level: int, cuts: Sequence[float] = ()) -> tuple[Floats, Floats]:
        table = self._table
        is_short = bool(
            len(table.values) <= series.DENSE
            and np.count_nonzero(table.weights > 1e-20) <= quadrature.LISTED_WHOLE
        )
        return quadrature.compressed(table.values, table.weights, level, cuts, is_short)

    def defines(self, formula: str) -> bool:
        if formula in ("sf", "cdf", "log_laplace"):
            return getattr(type(self), formula) is not getattr(Count, formula) or formula == "log_laplace"
        return super().defines(formula)

    def _masses(self, values: Floats) -> Floats:
        charge(2e-4 + 2e-7 * values.size)
        with ieee():
            return self._checked(floats(self.pmf(values)), values) if values.size else values

    def _probability(self, formula: Any, x: Any, before: float) -> Floats:
        return super()._probability(formula, np.floor(just_above(floats(x))), before)

    def _numeric_moment(self, order: int, centre: float) -> float:
        return self._table.moment_about(centre, order)

    @cached_property
    def _table(self) -> PmfTable:
        low, high = self.support()
        known = self.defines("cumulant") or self.defines("moment")
        if (
            known
            and self.defines("cdf")
            and self.cumulant(1) > series.DENSE / 2
            and math.isfinite(self.cumulant(2))
        ):
            low = max(low, math.floor(self.cumulant(1) - 40 * math.sqrt(self.cumulant(2))))
        return PmfTable(self._masses, float(low), float(high), type(self).__name__)
