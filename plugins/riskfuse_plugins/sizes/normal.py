"""The normal law: P(X ≤ x) = Φ((x − mean) / sd)."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

import riskfuse as rf

from ._formulas import from_mean_excess
from ._parameters import (
    BY_MOMENTS,
    given,
    in_every_row,
    parameter,
    require_finite,
    require_positive,
    variance_of,
)


@attrs.frozen(cache_hash=True)
class Normal(rf.Continuous):
    """P(X ≤ x) = Φ((x − mean) / sd)."""

    mean: Any = parameter()
    sd: Any = parameter()

    vectorized: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        require_finite(mean=self.mean)
        require_positive(sd=self.sd)

    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def sf(self, x: rf.Floats) -> Any:
        return special.ndtr((self.mean - x) / self.sd)

    def cdf(self, x: rf.Floats) -> Any:
        return special.ndtr((x - self.mean) / self.sd)

    def isf(self, q: rf.Floats) -> Any:
        return self.mean - self.sd * special.ndtri(q)

    def ppf(self, p: rf.Floats) -> Any:
        return self.mean + self.sd * special.ndtri(p)

    def at_score(self, z: rf.Floats) -> Any:
        return self.mean + self.sd * z

    def log_pdf(self, x: rf.Floats) -> Any:
        return -(((x - self.mean) / self.sd) ** 2) / 2 - np.log(self.sd * math.sqrt(2 * math.pi))

    def cumulant(self, order: int) -> Any:
        return (self.mean, self.sd * self.sd, 0 * self.sd)[order - 1]

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if order != 1:
            return super().excess(threshold, order)
        z = min((threshold - self.mean) / self.sd, 40.0)
        hazard = math.sqrt(2 / math.pi) / float(special.erfcx(z / math.sqrt(2)))
        return from_mean_excess(self, threshold, self.sd * (hazard - z))

    def sample(self, random: "np.random.Generator", size: int) -> Any:
        return random.normal(self.mean, self.sd, size)

    def log_laplace(self, s: rf.Complexes) -> Any:
        return s * (s * (self.sd * self.sd / 2) - self.mean)

    def power(self, times: float) -> rf.Node:
        return normal(mean=self.mean * times, sd=self.sd * np.sqrt(times))


@rf.traits(vectorized=True)
def normal(
    *, mean: float, sd: float | None = None, variance: float | None = None, cv: float | None = None
) -> rf.Node:
    """P(X ≤ x) = Φ((x − mean) / sd). Give `mean` with one of `sd`, `variance` and `cv`.
    No spread means a constant.
    """
    spread = variance_of(given("normal", BY_MOMENTS, mean=mean, variance=variance, sd=sd, cv=cv))
    return rf.constant(mean) if in_every_row(spread == 0) else Normal(mean, np.sqrt(spread))
