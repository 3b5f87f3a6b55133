"""The triangular law: a density that rises straight from `low` to `mode`, and falls straight to `high`."""

from typing import Any, ClassVar

import attrs
import numpy as np

import riskfuse as rf

from ._parameters import in_every_row, parameter, require_three_points


def _cdf(x: Any, low: Any, mode: Any, high: Any) -> Any:
    rising = (x - low) * ((x - low) / (mode - low))
    # A sum and not 1 − sf, which has no digits left where the mode is at or near `low`.
    falling = (mode - low) + (x - mode) * (1 + (high - x) / (high - mode))
    return np.where(x <= mode, rising, falling) / (high - low)


def _quantile(p: Any, low: Any, mode: Any, high: Any) -> Any:
    width = high - low
    past = p * width - (mode - low)
    rising = low + width * np.sqrt(p * ((mode - low) / width))
    falling = mode + past / (1 + np.sqrt((1 - p) * width / (high - mode)))
    return np.minimum(np.where(past <= 0, rising, falling), high)


@attrs.frozen(cache_hash=True)
class Triangular(rf.Continuous):
    """P(X ≤ x) = (x − low)² / ((high − low) · (mode − low)) up to the mode, and the mirror image above it."""

    low: Any = parameter()
    mode: Any = parameter()
    high: Any = parameter()

    vectorized: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        require_three_points(self.low, self.mode, self.high)
        rf.require(self.high > self.low, "high must be above low", self.high)

    def support(self) -> tuple[Any, Any]:
        return self.low, self.high

    def kinks(self) -> list[float]:
        return [float(x) for x in np.unique(self.mode)]

    def pdf(self, x: rf.Floats) -> Any:
        with np.errstate(all="ignore"):
            rising = np.divide(x - self.low, self.mode - self.low)
            falling = np.divide(self.high - x, self.high - self.mode)
        # A side of no width gives 0 / 0 at the mode, which fmin passes over.
        return 2 * np.maximum(np.fmin(rising, falling), 0) / (self.high - self.low)

    def sf(self, x: rf.Floats) -> Any:
        return _cdf(-x, -self.high, -self.mode, -self.low)

    def cdf(self, x: rf.Floats) -> Any:
        return _cdf(x, self.low, self.mode, self.high)

    def isf(self, q: rf.Floats) -> Any:
        return 0 - _quantile(q, -self.high, -self.mode, -self.low)

    def ppf(self, p: rf.Floats) -> Any:
        return _quantile(p, self.low, self.mode, self.high)

    def cumulant(self, order: int) -> Any:
        left, right = self.mode - self.low, self.high - self.mode
        if order == 1:
            return (self.low + self.mode + self.high) / 3
        if order == 2:
            return (left * left + left * right + right * right) / 18
        return (right - left) * (2 * left + right) * (left + 2 * right) / 270

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if order != 1:
            return super().excess(threshold, order)
        left, right = self.mode - self.low, self.high - self.mode
        # The integral of the tail, over the stretches of each side that lie above the threshold.
        up, down = min(self.mode - threshold, left), min(self.high - threshold, right)
        rising = up * (right + up * (1 - up / (3 * left))) if up > 0 else 0.0
        falling = down * down * (down / (3 * right)) if down > 0 else 0.0
        value = (rising + falling) / (self.high - self.low) + max(self.low - threshold, 0)
        return rf.Figure(value, 4e-15 * value)

    def sample(self, random: "np.random.Generator", size: int) -> Any:
        return random.triangular(self.low, self.mode, self.high, size)


@rf.traits(vectorized=True)
def triangular(*, low: float, mode: float, high: float) -> rf.Node:
    """The density rises in a straight line from `low` to `mode`, and falls in one to `high`. The mode may be
    at either end. Equal ends mean a constant.
    """
    require_three_points(low, mode, high)
    return rf.constant(low) if in_every_row(low == high) else Triangular(low, mode, high)
