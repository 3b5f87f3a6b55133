"""The beta law: density ∝ x^(a − 1) · (1 − x)^(b − 1)."""

from functools import cached_property
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

import riskfuse as rf

from ._formulas import from_partial_mean
from ._parameters import BY_MOMENTS, given, in_every_row, parameter, require_positive, variance_of


def _is_lost(x: rf.Floats, level: rf.Floats) -> bool:
    """Whether to search instead: far out in a tail, SciPy's inverses fail."""
    return bool(np.isnan(x).any() or np.any(level < 1e-90))


@attrs.frozen(cache_hash=True)
class Beta(rf.Continuous):
    """Density ∝ x^(a − 1) · (1 − x)^(b − 1) for 0 < x < 1."""

    a: Any = parameter()
    b: Any = parameter()

    vectorized: ClassVar[bool] = True
    seconds_per_point: ClassVar[float] = 3e-7

    def __attrs_post_init__(self) -> None:
        require_positive(a=self.a, b=self.b)

    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def sf(self, x: rf.Floats) -> Any:
        # SciPy's complement is many times slower, so it serves only where both other routes lose digits.
        a, b, x = np.broadcast_arrays(self.a, self.b, x)
        small = x < 0.01
        values = np.asarray(
            special.betainc(np.where(small, a, b), np.where(small, b, a), np.where(small, x, 1 - x))
        )
        values = np.where(small, 1 - values, values)
        if (lost := small & (values < 0.01)).any():
            values[lost] = special.betaincc(a[lost], b[lost], x[lost])
        return values

    def cdf(self, x: rf.Floats) -> Any:
        return special.betainc(self.a, self.b, x)

    @cached_property
    def _log_norm(self) -> Any:
        return special.betaln(self.a, self.b)

    def pdf(self, x: rf.Floats) -> Any:
        inside = (x > 0) & (x < 1)
        x = np.where(inside, x, 0.5)
        return inside * np.exp((self.a - 1) * np.log(x) + (self.b - 1) * np.log1p(-x) - self._log_norm)

    def isf(self, q: rf.Floats) -> Any:
        x = special.betainccinv(self.a, self.b, q)
        return super().isf(q) if _is_lost(x, q) else x

    def ppf(self, p: rf.Floats) -> Any:
        x = special.betaincinv(self.a, self.b, p)
        return super().ppf(p) if _is_lost(x, p) else x

    def cumulant(self, order: int) -> Any:
        total = self.a + self.b
        if order == 1:
            return self.a / total
        variance = (self.a / total) * (self.b / total) / (total + 1)
        return variance if order == 2 else 2 * variance * (self.b - self.a) / (total * (total + 2))

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if order != 1:
            return super().excess(threshold, order)
        biased = Beta(self.a + 1, self.b)
        return from_partial_mean(self, threshold, self.cumulant(1) * float(biased.above(threshold)))

    def sample(self, random: "np.random.Generator", size: int) -> Any:
        return random.beta(self.a, self.b, size)


@rf.traits(vectorized=True)
def beta(
    *,
    a: float | None = None,
    b: float | None = None,
    mean: float | None = None,
    variance: float | None = None,
    sd: float | None = None,
    cv: float | None = None,
) -> rf.Node:
    """Density ∝ x^(a − 1) · (1 − x)^(b − 1) for 0 < x < 1. Give `a` and `b`, or `mean` with one of
    `variance`, `sd` and `cv`. No spread means a constant.
    """
    found = given("beta", ("a b", *BY_MOMENTS), a=a, b=b, mean=mean, variance=variance, sd=sd, cv=cv)
    if mean is None:
        return Beta(a, b)
    rf.require((mean >= 0) & (mean <= 1), "mean must be from 0 to 1", mean)
    if in_every_row((spread := variance_of(found)) == 0):
        return rf.constant(mean)
    total = mean * (1 - mean) / spread - 1
    hint = "no law between 0 and 1 with this mean has so much spread"
    rf.require(total > 0, "the variance must be below mean * (1 - mean)", spread, hint)
    return Beta(mean * total, (1 - mean) * total)
