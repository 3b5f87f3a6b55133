"""What the derived laws ask of the law that they are built on."""

from typing import Any

import attrs
import numpy as np

import riskfuse as rf

SAME = 1e-13
"""Amounts closer than this, relatively, are one amount."""

TIE = 2.0**-46
"""Probabilities closer than this, relatively, are equal: rounding must not move a quantile past an atom."""


def snapped(x: Any) -> Any:
    """Numbers within rounding of a whole one, moved onto it: 0.3 / 0.1 must not be floored to 2."""
    nearest = np.round(x)
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(x - nearest) <= 1e-15 * np.abs(nearest), nearest, x)


def tail(law: rf.Distribution, x: rf.Floats, upper: bool) -> rf.Floats:
    """P(X > x) if `upper`, else P(X ≤ x)."""
    return law.above(x) if upper else law.at_most(x)


def tail_before(law: rf.Distribution, x: rf.Floats, upper: bool) -> rf.Floats:
    """P(X ≥ x) if `upper`, else P(X < x)."""
    before = x - (2 * SAME * np.abs(x) + 1e-300)
    if not law.has_density():
        return tail(law, np.maximum(before, x - (law.span() or np.inf) / 2), upper)
    chances = tail(law, x, upper)
    values, masses = law.atoms(before.min(), x.max() + 2 * SAME * abs(x.max()))
    if not len(values):
        return chances
    nearest = np.minimum(np.searchsorted(values, before), len(values) - 1)
    own = np.where(np.abs(values[nearest] - x) <= x - before, masses[nearest], 0)
    return chances + own if upper else np.maximum(chances - own, 0)


@attrs.frozen
class Mirrored(rf.Continuous):
    """The law of −X, for the far lower tail of a law X with a density."""

    base: rf.Distribution

    def support(self) -> tuple[float, float]:
        low, high = self.base.support()
        return -high, -low

    def sf(self, x: rf.Floats) -> rf.Floats:
        return self.base.at_most(-x)

    def cdf(self, x: rf.Floats) -> rf.Floats:
        return self.base.above(-x)

    def isf(self, q: rf.Floats) -> rf.Floats:
        return -self.base.quantile(q)

    def ppf(self, p: rf.Floats) -> rf.Floats:
        return -self.base.upper_quantile(p)
