"""The lognormal law: log X is normal."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np

import riskfuse as rf

from ._formulas import from_partial_mean
from ._gauss import ndtr, ndtri
from ._parameters import (
    BY_MOMENTS,
    given,
    in_every_row,
    parameter,
    require_finite,
    require_not_negative,
    require_positive,
    variance_of,
)


@attrs.frozen(cache_hash=True)
class Lognormal(rf.Continuous):
    """P(X ≤ x) = Φ((log x − mu) / sigma)."""

    mu: Any = parameter()
    sigma: Any = parameter()

    vectorized: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        require_finite(mu=self.mu)
        require_positive(sigma=self.sigma)

    def sf(self, x: rf.Floats) -> Any:
        return ndtr((self.mu - np.log(x)) / self.sigma)

    def cdf(self, x: rf.Floats) -> Any:
        return ndtr((np.log(x) - self.mu) / self.sigma)

    def isf(self, q: rf.Floats) -> Any:
        return np.exp(self.mu - self.sigma * ndtri(q))

    def ppf(self, p: rf.Floats) -> Any:
        return np.exp(self.mu + self.sigma * ndtri(p))

    def log_pdf(self, x: rf.Floats) -> Any:
        logs = np.log(x)
        return (
            -(((logs - self.mu) / self.sigma) ** 2) / 2 - logs - np.log(self.sigma * math.sqrt(2 * math.pi))
        )

    def cumulant(self, order: int) -> Any:
        with np.errstate(over="ignore"):
            mean = np.exp(self.mu + self.sigma**2 / 2)
            if order == 1:
                return mean
            cv_squared = np.expm1(self.sigma**2)
            return mean**order * (cv_squared if order == 2 else cv_squared**2 * (cv_squared + 3))

    def moment_error(self) -> float:
        size = abs(self.mu) + 2 * self.sigma**2
        return 4e-15 + 5e-16 * float(np.max(size) if isinstance(size, np.ndarray) else size)

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if order != 1:
            return super().excess(threshold, order)
        log = math.log(threshold) if threshold > 0 else -math.inf
        share = ndtr((self.mu - log) / self.sigma + self.sigma)
        return from_partial_mean(self, threshold, float(self.cumulant(1)) * float(share))

    def sample(self, random: "np.random.Generator", size: int) -> Any:
        return random.lognormal(self.mu, self.sigma, size)


@rf.traits(vectorized=True)
def lognormal(
    *,
    mu: float | None = None,
    sigma: float | None = None,
    mean: float | None = None,
    variance: float | None = None,
    sd: float | None = None,
    cv: float | None = None,
) -> rf.Node:
    """P(X ≤ x) = Φ((log x − mu) / sigma). Give `mu` and `sigma`, which describe log X, or the `mean` of X
    with one of `variance`, `sd` and `cv`. No spread means a constant.
    """
    forms = ("mu sigma", *BY_MOMENTS)
    found = given("lognormal", forms, mu=mu, sigma=sigma, mean=mean, variance=variance, sd=sd, cv=cv)
    if mean is None:
        require_finite(mu=mu)
        require_not_negative(sigma=sigma)
        rf.require(
            found["mu"] < 709, "mu must be below 709", mu, "mu is the mean of log X; did you mean `mean`?"
        )
        return rf.constant(np.exp(found["mu"])) if in_every_row(sigma == 0) else Lognormal(mu, sigma)
    require_not_negative(mean=mean)
    if in_every_row((spread := variance_of(found)) == 0):
        return rf.constant(mean)
    require_positive(mean=mean)
    log_variance = np.log1p(spread / mean / mean if cv is None else cv * cv)
    return Lognormal(np.log(mean) - log_variance / 2, np.sqrt(log_variance))
