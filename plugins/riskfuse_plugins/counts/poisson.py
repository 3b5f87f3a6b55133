"""The Poisson law."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np

import riskfuse as rf

from ._saddle import poisson_term
from ._tails import gamma_tail

# NumPy's sampler loses its digits near here, and the skewness that a normal draw leaves out is below 1e-6.
_NORMAL_FROM = 1e12


@attrs.frozen
class Poisson(rf.Count):
    """P(N = n) = exp(−mean) · meanⁿ / n!"""

    mean: Any

    vectorized: ClassVar[bool] = True
    time: ClassVar[str | None] = "mean"

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf if np.count_nonzero(self.mean) else 0.0

    def pmf(self, k: rf.Floats) -> rf.Floats:
        return np.where(k == 0, np.exp(-self.mean), poisson_term(np.maximum(k, 1.0), self.mean))

    def log_pdf(self, x: rf.Floats) -> Any:
        from scipy.special import gammaln, xlogy

        return xlogy(x, self.mean) - self.mean - gammaln(x + 1)

    def sf(self, x: rf.Floats) -> rf.Floats:
        return gamma_tail(x + 1, self.mean, lower=True)

    def cdf(self, x: rf.Floats) -> rf.Floats:
        return gamma_tail(x + 1, self.mean, lower=False)

    def cumulant(self, order: int) -> Any:
        return self.mean

    def sample(self, random: "np.random.Generator", size: int) -> rf.Floats:
        huge = self.mean > _NORMAL_FROM
        draws = random.poisson(np.where(huge, 0, self.mean), size).astype(float)
        if np.any(huge):
            return np.where(huge, np.rint(self.mean + np.sqrt(self.mean) * random.normal(size=size)), draws)
        return draws

    def log_laplace(self, s: rf.Complexes) -> rf.Complexes:
        return self.log_pgf(np.expm1(-s))

    def log_pgf(self, change: rf.Complexes) -> rf.Complexes:
        return np.asarray(self.mean * change)

    def panjer_class(self) -> rf.PanjerClass:
        return rf.PanjerClass(0.0, self.mean)

    def derivative(self) -> tuple[float, rf.Count]:
        return self.mean, self

    def thinned(self, kept: float) -> "Poisson":
        return Poisson(self.mean * kept)


@rf.traits(vectorized=True, time="mean")
def poisson(mean: float) -> Poisson:
    """P(N = n) = exp(−mean) · meanⁿ / n! for n = 0, 1, 2, …"""
    rf.require((mean >= 0) & (mean < math.inf), "mean must be finite and 0 or more", mean)
    return Poisson(mean)
