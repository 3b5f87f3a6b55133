"""Probability levels that keep their digits in both tails, and the way between them and a law's values."""

from typing import Any, NamedTuple

import numpy as np

import riskfuse as rf
from riskfuse import toolkit

SAME = 1e-13
"""Amounts closer than this, relatively, are one amount."""

TINY = 1e-300
FARTHEST_SCORE = 37.0
"""The normal score of about that level."""


def short_of(x: Any) -> Any:
    """Below every amount that counts as x."""
    return x - 3 * SAME * np.abs(x) - TINY


class Levels(NamedTuple):
    """Levels u, each with its own 1 − u."""

    below: Any
    above: Any

    @classmethod
    def of_score(cls, z: Any) -> "Levels":
        from scipy.special import ndtr

        return cls(ndtr(z), ndtr(-z))

    @classmethod
    def of_hazard(cls, hazard: Any) -> "Levels":
        return cls(np.exp(-hazard), -np.expm1(-hazard))

    @classmethod
    def at(cls, law: rf.Distribution, x: Any) -> "Levels":
        """P(X ≤ x) and P(X > x)."""
        x = np.asarray(x, dtype=float)
        above = law.above(x)
        below = np.array(1 - above)
        if (low := above > 0.9).any():
            below[low] = law.at_most(x[low])
        return cls(below, above)

    @classmethod
    def before(cls, law: rf.Distribution, x: Any) -> "Levels":
        """P(X < x) and P(X ≥ x)."""
        return cls.at(law, short_of(x))

    def score(self) -> Any:
        """Φ⁻¹(u)."""
        from scipy.special import ndtri

        return np.copysign(ndtri(np.minimum(self.below, self.above)), self.below - self.above)

    def hazard(self) -> Any:
        """−log u."""
        with np.errstate(divide="ignore"):
            return np.where(self.below < 0.5, -np.log(self.below), -np.log1p(-self.above))

    def mirrored(self, indeed: bool = True) -> "Levels":
        return Levels(self.above, self.below) if indeed else self

    def part(self, index: Any) -> "Levels":
        return Levels(self.below[index], self.above[index])

    def floored(self, least: float) -> "Levels":
        return Levels(np.maximum(self.below, least), np.maximum(self.above, least))

    def since(self, start: "Levels") -> Any:
        """The probability between lower levels and these."""
        return np.where(start.below < 0.5, self.below - start.below, start.above - self.above)

    def quantiles(self, law: rf.Distribution) -> rf.Floats:
        below, above = np.asarray(self.below), np.asarray(self.above)
        values, low = np.empty(below.shape), below < above
        if low.any():
            values[low] = law.quantile(below[low])
        if not low.all():
            values[~low] = law.upper_quantile(above[~low])
        return values


@toolkit.remembered(64)
def landmarks_of(law: rf.Distribution) -> rf.Floats:
    return law.landmarks()


def is_approximate(law: rf.Distribution) -> bool:
    """Whether a law is computed on a grid, which is refined only where the law is a field of a node."""
    return law.defines("doubt") and bool(np.any(law.doubt(landmarks_of(law)) > 0))
