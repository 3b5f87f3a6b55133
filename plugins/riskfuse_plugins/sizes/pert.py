"""The PERT law: a beta law from `low` to `high` with a given mode."""

from functools import cached_property
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

import riskfuse as rf

from ._parameters import in_every_row, parameter, require_not_negative, require_three_points
from .beta import Beta


@attrs.frozen(cache_hash=True)
class Pert(rf.Continuous):
    """low + (high − low) · Beta(1 + shape · m, 1 + shape · (1 − m)), where m = (mode − low) / (high − low)."""

    low: Any = parameter()
    mode: Any = parameter()
    high: Any = parameter()
    shape: Any = parameter()

    vectorized: ClassVar[bool] = True
    seconds_per_point: ClassVar[float] = Beta.seconds_per_point

    def __attrs_post_init__(self) -> None:
        require_three_points(self.low, self.mode, self.high)
        rf.require(self.high > self.low, "high must be above low", self.high)
        require_not_negative(shape=self.shape)

    @cached_property
    def _width(self) -> Any:
        return self.high - self.low

    @cached_property
    def _from_low(self) -> Beta:
        """The law of (X − low) / width."""
        sides = self.mode - self.low, self.high - self.mode
        return Beta(*(1 + self.shape * (side / self._width) for side in sides))

    @cached_property
    def _from_high(self) -> Beta:
        """The law of (high − X) / width, which keeps the digits of the upper tail."""
        return Beta(self._from_low.b, self._from_low.a)

    def support(self) -> tuple[Any, Any]:
        return self.low, self.high

    def pdf(self, x: rf.Floats) -> Any:
        a, b = self._from_low.a, self._from_low.b
        before, after = (np.clip(gap / self._width, 0, 1) for gap in (x - self.low, self.high - x))
        logs = special.xlogy(a - 1, before) + special.xlogy(b - 1, after) - special.betaln(a, b)
        return ((x >= self.low) & (x <= self.high)) * np.exp(logs) / self._width

    def sf(self, x: rf.Floats) -> Any:
        return self._from_high.cdf((self.high - x) / self._width)

    def cdf(self, x: rf.Floats) -> Any:
        return self._from_low.cdf((x - self.low) / self._width)

    def isf(self, q: rf.Floats) -> Any:
        return np.maximum(self.high - self._width * self._from_high.ppf(q), self.low)

    def ppf(self, p: rf.Floats) -> Any:
        return np.minimum(self.low + self._width * self._from_low.ppf(p), self.high)

    def cumulant(self, order: int) -> Any:
        if order == 1:
            return (self.low + self.shape * self.mode + self.high) / (self.shape + 2)
        with np.errstate(over="ignore"):
            return np.power(self._width, order) * self._from_low.cumulant(order)

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if order != 1:
            return super().excess(threshold, order)
        # E[max(room − Y, 0)] for Y = (high − X) / width. Weighted by its value, Y is a beta law too.
        law, room = self._from_high, max(self.high - threshold, 0) / self._width
        chance, biased = (float(each.at_most(room)) for each in (law, Beta(law.a + 1, law.b)))
        error = (1e-14 * (1 - np.log(chance or 1)) + 2e-16 * self.shape) * room * chance
        return rf.Figure(room * chance - law.cumulant(1) * biased, error) * float(self._width)

    def sample(self, random: "np.random.Generator", size: int) -> Any:
        return np.minimum(self.low + self._width * self._from_low.sample(random, size), self.high)


@rf.traits(vectorized=True)
def pert(*, low: float, mode: float, high: float, shape: float = 4.0) -> rf.Node:
    """The beta law from `low` to `high` with this `mode` and the mean (low + shape · mode + high) / (shape + 2).
    A larger `shape` makes it narrower, and 0 makes it uniform. Equal ends mean a constant.
    """
    require_three_points(low, mode, high)
    require_not_negative(shape=shape)
    return rf.constant(low) if in_every_row(low == high) else Pert(low, mode, high, shape)
