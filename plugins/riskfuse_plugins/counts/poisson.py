"""The Poisson law."""

import math
from functools import cache
from typing import Any, ClassVar

import attrs
import numpy as np

import riskfuse as rf

from ._saddle import deviance, stirling_error

# NumPy's sampler loses its digits near here, and the skewness that a normal draw leaves out is below 1e-6.
_NORMAL_FROM = 1e12


@attrs.frozen
class Poisson(rf.Count):
    """P(N = n) = exp(−mean) · meanⁿ / n!"""

    mean: Any

    vectorized: ClassVar[bool] = True
    time: ClassVar[str | None] = "mean"

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf if np.any(self.mean) else 0.0

    def pmf(self, k: rf.Floats) -> rf.Floats:
        return _mass(k, self.mean)

    def sf(self, x: rf.Floats) -> rf.Floats:
        return _tail(x, self.mean, upper=True)

    def cdf(self, x: rf.Floats) -> rf.Floats:
        return _tail(x, self.mean, upper=False)

    def cumulant(self, order: int) -> Any:
        return self.mean

    def sample(self, random: np.random.Generator, size: int) -> rf.Floats:
        huge = self.mean > _NORMAL_FROM
        draws = random.poisson(np.where(huge, 0, self.mean), size).astype(float)
        if np.any(huge):
            return np.where(huge, np.rint(self.mean + np.sqrt(self.mean) * random.normal(size=size)), draws)
        return draws

    def log_laplace(self, s: rf.Complexes) -> rf.Complexes:
        return np.asarray(self.mean * np.expm1(-s))

    def panjer_class(self) -> rf.PanjerClass:
        return rf.PanjerClass(0.0, self.mean)

    def derivative(self) -> tuple[float, rf.Count]:
        return self.mean, self

    def thinned(self, kept: float) -> "Poisson":
        return Poisson(self.mean * kept)


def _mass(k: Any, mean: Any) -> rf.Floats:
    n = np.maximum(k, 1.0)
    return np.where(
        k == 0,
        np.exp(-mean),
        np.exp(-stirling_error(n) - deviance(n, mean, n - mean)) / np.sqrt(math.tau * n),
    )


def _tail(k: Any, mean: Any, *, upper: bool) -> rf.Floats:
    from scipy.special import gammainc, gammaincc

    k, mean = np.broadcast_arrays(np.asarray(k, dtype=float), mean)
    # Beyond 4.5 standard deviations SciPy sums a series, which it cuts short when the mean is large.
    far = (k > 200) & (mean > 0) & (np.abs(k - mean) > 4 * np.sqrt(k))
    result = np.empty(k.shape)
    result[~far] = (gammainc if upper else gammaincc)(k[~far] + 1, mean[~far])
    if far.any():
        smaller = _smaller_tail(k[far], mean[far])
        result[far] = np.where((k[far] > mean[far]) == upper, smaller, 1 - smaller)
    return result


def _smaller_tail(k: rf.Floats, mean: rf.Floats) -> rf.Floats:
    """The integral of P(N = k) over all the means on the far side of this one, by Gauss–Laguerre."""
    result = _mass(k, mean)
    live = result > 0
    k, mean = k[live], mean[live]
    # Write the other mean as mean · exp(−t): the integrand is then exp(−gap · t) times a slow factor.
    gap = k + 1 - mean
    total = np.zeros(k.shape)
    for node, weight in zip(*_laguerre(), strict=True):
        t = node / gap
        series = t * t * (1 / 2 - t * (1 / 6 - t * (1 / 24 - t * (1 / 120 - t * (1 / 720 - t / 5040)))))
        total += weight * np.exp(-mean * np.where(np.abs(t) < 0.02, series, np.expm1(-t) + t))
    result[live] *= total * mean / np.abs(gap)
    return result


@cache
def _laguerre() -> tuple[rf.Floats, rf.Floats]:
    nodes, weights = np.polynomial.laguerre.laggauss(24)
    return nodes, weights


@rf.traits(vectorized=True, time="mean")
def poisson(mean: float) -> Poisson:
    """P(N = n) = exp(−mean) · meanⁿ / n! for n = 0, 1, 2, …"""
    rf.require((mean >= 0) & (mean < math.inf), "mean must be finite and 0 or more", mean)
    return Poisson(mean)
