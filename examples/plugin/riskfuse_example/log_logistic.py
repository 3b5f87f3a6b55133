"""A law. Only `sf` is needed; `isf` and `moment` make it quicker and exact."""

import math
from collections.abc import Callable, Mapping

import attrs

import riskfuse as rf


@attrs.frozen
class LogLogistic(rf.Continuous):
    """P(X > x) = 1 / (1 + (x / median)^shape) for x ≥ 0."""

    shape: float
    median: float

    def __attrs_post_init__(self) -> None:
        rf.require(0 < self.shape < math.inf, "shape must be above 0 and finite", self.shape)
        rf.require(0 < self.median < math.inf, "median must be above 0 and finite", self.median)

    def sf(self, x: rf.Floats) -> rf.Floats:
        return 1 / (1 + (x / self.median) ** self.shape)

    def isf(self, q: rf.Floats) -> rf.Floats:
        return self.median * ((1 - q) / q) ** (1 / self.shape)

    def moment(self, order: int) -> float:
        if order >= self.shape:
            return math.inf
        angle = math.pi * order / self.shape
        return self.median**order * angle / math.sin(angle)


@rf.hookimpl
def riskfuse_distributions() -> Mapping[str, Callable[..., rf.Node]]:
    return {"log_logistic": LogLogistic}
