"""The standard normal draw behind an uncertain parameter."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.records import record
from .._graph.distribution import Continuous

_ORDERS = (4, 7, 10, 14)
_FAR, _FAR_CHANCE = 7.5, 1e-15


@record(cache_hash=True)
class Score(Continuous):
    """A law changes smoothly with its parameters, so Gauss and Hermite's few points serve in integrals."""

    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def sf(self, x: Floats) -> Floats:
        return self.cdf(-x)

    def cdf(self, x: Floats) -> Floats:
        from scipy.special import ndtr

        return floats(ndtr(x))

    def isf(self, q: Floats) -> Floats:
        return -self.ppf(q)

    def ppf(self, p: Floats) -> Floats:
        from scipy.special import ndtri

        return floats(ndtri(p))

    def at_score(self, z: Floats) -> Floats:
        return z

    def cumulant(self, order: int) -> Any:
        return float(order == 2)

    def sample(self, random: np.random.Generator, size: int) -> Floats:
        return random.standard_normal(size)

    def points(self, level: int, cuts: Sequence[float] = ()) -> tuple[Floats, Floats]:
        if cuts or level >= len(_ORDERS):
            values, weights = super().points(level - len(_ORDERS) // 2 * (not cuts), cuts)
            # A lognormal law whose sigma is lognormal has no mean, for parameters that nobody believes.
            return np.clip(values, -_FAR, _FAR), weights
        values, weights = np.polynomial.hermite_e.hermegauss(_ORDERS[level])
        if level:
            return values, weights / weights.sum()
        # A moment that is infinite only for rare parameters shows at these two.
        return np.r_[-_FAR, values, _FAR], np.r_[_FAR_CHANCE, weights / weights.sum(), _FAR_CHANCE]
