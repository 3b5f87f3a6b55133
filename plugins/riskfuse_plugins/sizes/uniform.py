"""The uniform law: P(X ≤ x) = (x − low) / (high − low)."""

from typing import Any, ClassVar

import attrs
import numpy as np

import riskfuse as rf

from ._formulas import from_mean_excess
from ._parameters import in_every_row, parameter, require_finite


@attrs.frozen(cache_hash=True)
class Uniform(rf.Continuous):
    """P(X ≤ x) = (x − low) / (high − low)."""

    low: Any = parameter()
    high: Any = parameter()

    vectorized: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        require_finite(low=self.low, high=self.high)
        rf.require(self.high > self.low, "high must be above low", self.high)

    def support(self) -> tuple[Any, Any]:
        return self.low, self.high

    def sf(self, x: rf.Floats) -> Any:
        return (self.high - x) / (self.high - self.low)

    def cdf(self, x: rf.Floats) -> Any:
        return (x - self.low) / (self.high - self.low)

    def isf(self, q: rf.Floats) -> Any:
        return self.high - q * (self.high - self.low)

    def ppf(self, p: rf.Floats) -> Any:
        return self.low + p * (self.high - self.low)

    def log_pdf(self, x: rf.Floats) -> Any:
        return np.zeros(np.shape(x)) - np.log(self.high - self.low)

    def cumulant(self, order: int) -> Any:
        width = self.high - self.low
        return ((self.low + self.high) / 2, width * width / 12, 0 * width)[order - 1]

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if order != 1:
            return super().excess(threshold, order)
        start = max(threshold, self.low)
        return from_mean_excess(self, threshold, (self.high - start) / 2 + max(self.low - threshold, 0))

    def sample(self, random: "np.random.Generator", size: int) -> Any:
        return random.uniform(self.low, self.high, size)


@rf.traits(vectorized=True)
def uniform(*, low: float, high: float) -> rf.Node:
    """P(X ≤ x) = (x − low) / (high − low) from `low` to `high`. Equal ends mean a constant."""
    require_finite(low=low, high=high)
    return rf.constant(low) if in_every_row(low == high) else Uniform(low, high)
