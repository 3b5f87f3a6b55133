"""A law given that it falls in an interval."""

import math
from functools import cached_property
from typing import Any, cast

import attrs
import numpy as np

import riskfuse as rf

from ._base import SAME, snapped


@attrs.frozen(cache_hash=True)
class Truncated(rf.Distribution):
    """The law of `base` given low < X ≤ high."""

    base: rf.Distribution
    low: float
    high: float

    @cached_property
    def _at_ends(self) -> tuple[rf.Floats, rf.Floats]:
        """The base's P(X ≤ x) and P(X > x) at low and at high."""
        ends = np.array([self.low, self.high])
        return self.base.at_most(ends), self.base.above(ends)

    @cached_property
    def mass(self) -> float:
        """The base's probability of the interval."""
        below, above = self._at_ends
        mass = float(above[0] - above[1] if above[0] < below[1] else below[1] - below[0])
        _require_mass(mass > 0, self.low, self.high)
        return mass

    @cached_property
    def _mass_doubt(self) -> float:
        """The relative error of `mass`: the base's own, and what a narrow interval loses to rounding."""
        below, above = self._at_ends
        ends = np.array([end for end in (self.low, self.high) if math.isfinite(end)])
        rounding = 4e-16 * (min(above[0], below[1]) - self.mass)
        return (
            float(self.base.doubt(ends).sum() + (rounding if rounding > 1e-14 * self.mass else 0)) / self.mass
        )

    def support(self) -> tuple[float, float]:
        low, high = self.low, self.high
        if (step := self.base.span()) and not self.base.has_density():
            low, high = (np.floor(snapped(np.array([low, high]) / step)) + [1, 0]) * step
        least, most = self.base.support()
        return float(max(low, least)), float(min(high, most))

    def sf(self, x: rf.Floats) -> Any:
        return np.clip(-self._since(x, 1) / self.mass, 0, 1)

    def cdf(self, x: rf.Floats) -> Any:
        return np.clip(self._since(x, 0) / self.mass, 0, 1)

    def log_pdf(self, x: rf.Floats) -> Any:
        return self.base.log_pdf(x) - math.log(self.mass)

    def _since(self, x: rf.Floats, end: int) -> Any:
        """P(X ≤ x) less its value at low (0) or high (1), from the tail in which that end lies."""
        below, above = self._at_ends
        if below[end] < above[end]:
            return self.base.at_most(x) - below[end]
        return above[end] - self.base.above(x)

    def isf(self, q: rf.Floats) -> Any:
        return self._leaving(1 - q, q)

    def ppf(self, p: rf.Floats) -> Any:
        return self._leaving(p, 1 - p)

    def _leaving(self, share_below: rf.Floats, share_above: rf.Floats) -> Any:
        below = self._at_ends[0][0] + share_below * self.mass
        above = self._at_ends[1][1] + share_above * self.mass
        x, lower = np.empty(below.shape), below < above
        for chosen, inverse, level in (
            (lower, self.base.quantile, below),
            (~lower, self.base.upper_quantile, above),
        ):
            if chosen.any():
                x[chosen] = inverse(np.maximum(level[chosen], 5e-324))
        return np.clip(x, *self.support())

    def has_density(self) -> bool:
        return self.base.has_density()

    def defines(self, formula: str) -> bool:
        if formula == "atoms" and self.has_density() and math.isfinite(self.high):
            return self.base.defines("atoms") and self._has_atoms
        return self.base.defines(formula) if formula == "log_pdf" else super().defines(formula)

    @cached_property
    def _has_atoms(self) -> bool:
        return bool(self.atoms(self.low, self.high)[0].size)

    def span(self) -> Any:
        return self.base.span()

    def atoms(self, low: float, high: float) -> tuple[rf.Floats, rf.Floats]:
        least, most = _past(self.low), _past(self.high)
        if max(low, least) > min(high, most):
            return np.empty(0), np.empty(0)
        values, masses = self.base.atoms(max(low, least), min(high, most))
        return values[values > least], masses[values > least] / self.mass

    def kinks(self) -> list[float]:
        return [point for point in self.base.kinks() if self.low < point < self.high]

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if self.high < self.base.support()[1]:
            found = super().excess(threshold, order)
        else:
            start = max(threshold, self.low)
            gap = start - threshold if start > threshold else 0.0
            found = self.base.excess(start, order) / self.mass + gap**order
            for n in range(1, order if gap else 0):
                found += math.comb(order, n) * gap ** (order - n) * self.base.excess(start, n) / self.mass
        return found.widened(found.value * self._mass_doubt)

    def doubt(self, x: rf.Floats) -> Any:
        low, high = self.support()
        at_high = float(self.base.doubt(np.array([high]))[0]) if high < self.base.support()[1] else 0.0
        own = (self.base.doubt(x) + at_high) / self.mass + self.above(x) * self._mass_doubt
        return np.where((x >= low) & (x < high), own, 0.0)

    def moment_error(self) -> float:
        return max(1e-11, self.base.moment_error()) + 2 * self._mass_doubt


@attrs.frozen(cache_hash=True)
class TruncatedCount(Truncated, rf.Count):
    """A truncated count, which can serve as a count in its turn."""

    base: rf.Count
    low: float
    high: float

    def pmf(self, k: rf.Floats) -> rf.Floats:
        return self.base.pmf(k) / self.mass


def _past(x: float) -> float:
    """Beyond every amount that counts as x."""
    return x * (1 + math.copysign(SAME, x))


def _require_mass(holds: Any, low: float, high: float) -> None:
    message = f"the law has no probability above {low:.12g} and up to {high:.12g}"
    rf.require(holds, message, hint="the law is not shifted: choose an interval in which it can fall")


def truncated(law: rf.Distribution, *, low: float = -math.inf, high: float = math.inf) -> rf.Distribution:
    """The law of X given low < X ≤ high. It is neither shifted nor capped."""
    rf.require(low < high, f"high must be above low ({low:.12g})", high)
    if isinstance(law, rf.Discrete):
        kept = (law.values > _past(low)) & (law.values <= _past(high))
        _require_mass(kept.any(), low, high)
        return cast(rf.Distribution, rf.discrete_law(law.values[kept], law.probabilities[kept]))
    cut = TruncatedCount(law, low, high) if isinstance(law, rf.Count) else Truncated(law, low, high)
    _require_mass(cut.mass > 0, low, high)
    return cut
