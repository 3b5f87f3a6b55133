"""The log-uniform law: P(X ≤ x) = log(x / low) / log(high / low)."""

from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

import riskfuse as rf

from ._parameters import in_every_row, parameter, require_positive


def _log_ratio(larger: Any, smaller: Any) -> Any:
    """log(larger / smaller), which keeps its digits where the two are close."""
    return np.log1p((larger - smaller) / smaller)


@attrs.frozen(cache_hash=True)
class Loguniform(rf.Continuous):
    """P(X ≤ x) = log(x / low) / log(high / low)."""

    low: Any = parameter()
    high: Any = parameter()

    vectorized: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        require_positive(low=self.low, high=self.high)
        rf.require(self.high > self.low, "high must be above low", self.high)
        rf.require(self.high / 1e300 <= self.low, "high must be at most 1e300 times low", self.high)

    @property
    def _width(self) -> Any:
        return _log_ratio(self.high, self.low)

    def support(self) -> tuple[Any, Any]:
        return self.low, self.high

    def pdf(self, x: rf.Floats) -> Any:
        return ((x >= self.low) & (x <= self.high)) / np.maximum(x, self.low) / self._width

    def sf(self, x: rf.Floats) -> Any:
        return _log_ratio(self.high, x) / self._width

    def cdf(self, x: rf.Floats) -> Any:
        return _log_ratio(x, self.low) / self._width

    def isf(self, q: rf.Floats) -> Any:
        return np.maximum(self.high * np.exp(-q * self._width), self.low)

    def ppf(self, p: rf.Floats) -> Any:
        return np.minimum(self.low * np.exp(p * self._width), self.high)

    def cumulant(self, order: int) -> Any:
        mean, t = (self.high - self.low) / self._width, self._width / 2
        if order == 1:
            return mean
        # cv² = t · coth t − 1. That cancels for a narrow law, and these ratios of Bessel functions do not.
        cv_squared, rest = (t * special.ive(n + 1, t) / special.ive(n, t) for n in (0.5, 1.5))
        with np.errstate(over="ignore"):
            return mean**order * cv_squared * (1 if order == 2 else cv_squared + rest / 3)

    def moment_error(self) -> float:
        return 1e-13

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if order != 1:
            return super().excess(threshold, order)
        # high − d − d · log(high / d), as an incomplete gamma function that does not cancel near high.
        inner = self.high * special.gammainc(2, _log_ratio(self.high, np.clip(threshold, *self.support())))
        value = float(inner / self._width) + max(self.low - threshold, 0)
        return rf.Figure(value, 5e-14 * value)


@rf.traits(vectorized=True)
def loguniform(*, low: float, high: float) -> rf.Node:
    """P(X ≤ x) = log(x / low) / log(high / low) from `low` to `high`: log X is uniform.
    Equal ends mean a constant.
    """
    require_positive(low=low, high=high)
    return rf.constant(low) if in_every_row(low == high) else Loguniform(low, high)
