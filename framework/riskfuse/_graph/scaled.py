"""A mixture of many multiples of one law, each shifted, which is read in one call of that law."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.cached import cached
from .._base.records import record
from .._numerics import tails
from .._numerics.cumulants import mixed_cumulant
from .._numerics.rounding import added, just_above, just_below
from .discrete import merged
from .distribution import Distribution

_POINTS_AT_ONCE = 2**18


@record(eq=False)
class Scaled(Distribution):
    """With the chance weights[i] ± errors[i], it is shifts[i] + scales[i] · base. No scale is 0."""

    base: Distribution
    scales: Floats
    shifts: Floats
    weights: Floats
    errors: Floats

    __hash__ = object.__hash__

    def _placed(self, values: Any) -> Floats:
        """A row for each value of the base."""
        return floats(added(np.multiply.outer(floats(values), self.scales), self.shifts))

    @cached
    def _ends(self) -> tuple[float, float]:
        ends = self._placed(self.base.support())
        return float(ends.min()), float(ends.max())

    def support(self) -> tuple[float, float]:
        return self._ends

    def has_density(self) -> bool:
        return self.base.has_density()

    def defines(self, formula: str) -> bool:
        return self.base.defines(formula) if formula == "atoms" else super().defines(formula)

    def _summed(self, x: Floats, of_base: Callable[[Floats, bool], Floats], weights: Floats) -> Floats:
        """Σ weight · of_base(the base's value that gives x, whether x rises with it)."""
        points, total = np.ravel(x), np.zeros(np.size(x))
        for rises in (True, False):
            rows = np.flatnonzero((self.scales > 0) == rises)
            step = 1 + _POINTS_AT_ONCE // (len(rows) + 1)
            for start in range(0, len(points) if rows.size else 0, step):
                values = (points[start : start + step, None] - self.shifts[rows]) / self.scales[rows]
                total[start : start + step] += of_base(values, rises) @ weights[rows]
        return total.reshape(np.shape(x))

    def _above(self, values: Floats, rises: bool) -> Floats:
        return self.base.above(values) if rises else self.base.at_most(tails.short_of(self.base, values))

    def _at_most(self, values: Floats, rises: bool) -> Floats:
        return self.base.at_most(values) if rises else self.base.above(tails.short_of(self.base, values))

    def sf(self, x: Floats) -> Floats:
        return self._summed(x, self._above, self.weights)

    def cdf(self, x: Floats) -> Floats:
        return self._summed(x, self._at_most, self.weights)

    def _checked(self, values: Floats, x: Floats) -> Floats:
        return np.clip(values, 0, 1)

    def doubt(self, x: Floats) -> Floats:
        own = self._summed(x, lambda values, _: self.base.doubt(values), self.weights)
        if self.errors.any():
            own += np.minimum(*(self._summed(x, side, self.errors) for side in (self._above, self._at_most)))
        return own

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        ends = (floats([[just_below(low)], [just_above(high)]]) - self.shifts) / self.scales
        values, chances = self.base.atoms(float(just_below(ends.min())), float(just_above(ends.max())))
        places, masses = self._placed(values).ravel(), np.outer(chances, self.weights).ravel()
        wanted = (places >= just_below(low)) & (places <= just_above(high))
        return merged(places[wanted], masses[wanted])

    def doubt_at(self, x: float) -> float:
        values = np.unique((x - self.shifts) / self.scales)
        return max(map(self.base.doubt_at, values[:: 1 + len(values) // 8].tolist())) + float(
            self.errors.sum()
        ) * self.at(x)

    def landmarks(self) -> Floats:
        marks = self._placed(tails.landmarks(self.base))
        order = np.argsort(marks, axis=1)
        below = self.weights[order].cumsum(axis=1) / self.weights.sum()
        places = [(below < level).sum(axis=1) for level in (1e-6, 0.1, 0.5, 0.9, 1 - 1e-6)]
        return floats(
            np.take_along_axis(np.take_along_axis(marks, order, 1), np.transpose(places), 1).ravel()
        )

    def cumulant(self, order: int) -> float:
        own = [self.base.cumulant(k) * self.scales**k for k in range(1, order + 1)]
        own[0] = own[0] + self.shifts
        value = mixed_cumulant(np.transpose(own).tolist(), self.weights.tolist())
        return abs(value) if order == 2 and not math.isnan(value) else value

    def moment_error(self) -> float:
        return self.base.moment_error() + float(self.errors.sum())
