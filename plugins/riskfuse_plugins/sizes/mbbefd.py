"""The Swiss Re damage ratios, from the MBBEFD family of Bernegger (1997)."""

import math
from typing import Any

import attrs
import numpy as np
from scipy import special

import riskfuse as rf

_STEEPEST = 50


@attrs.frozen(cache_hash=True)
class Mbbefd(rf.Distribution):
    """The odds of X ≤ x are (g − 1) · (b^−x − 1) / (b^−1 − 1) below 1, and P(X = 1) = 1 / g."""

    c: float

    def __attrs_post_init__(self) -> None:
        hint = "the Swiss Re curves have c = 1.5, 2, 3 and 4, and the Lloyd's curve 5"
        rf.require(0 < self.c <= _STEEPEST, f"c must be from 0 to {_STEEPEST}", self.c, hint)

    @property
    def _log_b(self) -> float:
        return 3.1 - 0.15 * self.c * (1 + self.c)

    @property
    def _log_g(self) -> float:
        return (0.78 + 0.12 * self.c) * self.c

    @property
    def _slope(self) -> float:
        """The density at 0. Written with exprel, the formulas hold at b = 1 too."""
        return math.expm1(self._log_g) / float(special.exprel(-self._log_b))

    def _odds(self, x: rf.Floats) -> Any:
        return self._slope * x * special.exprel(-self._log_b * x)

    def _at_odds(self, odds: rf.Floats) -> Any:
        straight = np.minimum(odds, math.expm1(self._log_g)) / self._slope
        x = np.log1p(-self._log_b * straight) / -self._log_b if self._log_b else straight
        return np.where(odds < math.expm1(self._log_g), np.minimum(x, 1), 1.0)

    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def atoms(self, low: float, high: float) -> tuple[rf.Floats, rf.Floats]:
        count = int(low <= 1 <= high)
        return np.ones(count), np.full(count, math.exp(-self._log_g))

    def sf(self, x: rf.Floats) -> Any:
        return 1 / (1 + self._odds(x))

    def cdf(self, x: rf.Floats) -> Any:
        odds = self._odds(x)
        return odds / (1 + odds)

    def isf(self, q: rf.Floats) -> Any:
        return self._at_odds((1 - q) / q)

    def ppf(self, p: rf.Floats) -> Any:
        return self._at_odds(p / (1 - p))

    def cumulant(self, order: int) -> Any:
        if order > 1:
            return super().cumulant(order)
        return float(special.exprel(self._log_b) / special.exprel(self._log_b + self._log_g))

    def moment_error(self) -> float:
        return 1e-11


def mbbefd(c: float) -> rf.Node:
    """The Swiss Re damage ratio: P(X > x) = (1 − b) / ((g − 1) · b^(1 − x) + 1 − g · b)
    for 0 ≤ x < 1, and a total loss with P(X = 1) = 1 / g. Here b = exp(3.1 − 0.15 · c · (1 + c)) and
    g = exp((0.78 + 0.12 · c) · c).
    """
    return rf.constant(1.0) if c == 0 else Mbbefd(c)
