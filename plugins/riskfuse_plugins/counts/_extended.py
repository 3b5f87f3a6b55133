"""The law behind both extended counts, and the unnormalised counts in which their derivatives end."""

import math
from functools import cached_property

import attrs
import numpy as np

import riskfuse as rf

from ._power_series import geometric_draws, log_complement, log_of_series, powers
from ._saddle import log_beta
from ._transform import scaled

_MOST_ORDER = 200


class Extended(rf.Count):
    """P(N = n) ∝ Γ(n + alpha) · pⁿ / n! for n ≥ k, with 0 < alpha + k ≤ 1.

    The textbook forms subtract k terms from a power of 1 − p, and cancel. Here N − k is a mixture of
    geometric counts: their mean is p·eˣ / (1 + q·eˣ), where x has a density in proportion to
    exp((alpha + k)·x) / ((1 + eˣ)ᵏ · (1 + q·eˣ)). The trapezoid rule integrates that to full precision.
    """

    alpha: float
    k: int
    p: float
    q: float

    @property
    def _shape(self) -> float:
        return self.alpha + self.k

    @cached_property
    def _mixture(self) -> tuple[rf.Floats, rf.Floats, float]:
        """The geometric means, the logarithms of their weights, and what the weights added to at first."""
        shape, step = self._shape, 2.0 ** -math.ceil(math.log2(25 + 3 * self.k) / 2)
        x = np.arange(-50, 45 + min(-log_complement(self.p, self.q), 650), step)
        odds = np.exp(x)
        logs = shape * x - self.k * np.log1p(odds) - np.log1p(self.q * odds)
        # The first point stands for all those to its left too, whose weights are a geometric series.
        logs[0] -= math.log(-math.expm1(-shape * step))
        means = self.p * odds / (1 + self.q * odds)
        means[0] = 0
        total = math.fsum(np.exp(logs))
        return means, logs - math.log(total), total * step

    @cached_property
    def _first(self) -> float:
        """P(N = k)."""
        if not self.p:
            return 1.0
        if not self.q:
            return -self.alpha / self.k
        if self.k == 1:
            return self.alpha * self.p / math.expm1(-self.alpha * log_complement(self.p, self.q))
        return math.exp(log_beta(self._shape, 1 - self.alpha)) / self._mixture[2]

    def support(self) -> tuple[float, float]:
        return float(self.k), math.inf if self.p else float(self.k)

    def _log_ratio(self, n: rf.Floats) -> rf.Floats:
        """log(P(N = n) / P(N = k)), but for the power of p."""
        return log_beta(n - self.k + self._shape, 1 - self.alpha) - log_beta(self._shape, 1 - self.alpha)

    def pmf(self, k: rf.Floats) -> rf.Floats:
        return self._first * np.exp(self._log_ratio(k)) * powers(self.p, self.q, k - self.k)

    def sf(self, x: rf.Floats) -> rf.Floats:
        if self.q:
            return super().sf(x)
        return np.exp(self._log_ratio(x + 1) + np.log((x + 1) / self.k))

    def cdf(self, x: rf.Floats) -> rf.Floats:
        return super().cdf(x) if self.q else 1 - self.sf(x)

    def _moment_of_mean(self, order: int) -> float:
        if not self.q:
            return math.prod((self._shape + i) / (-self.alpha - 1 - i) for i in range(order))
        means, logs, _ = self._mixture
        with np.errstate(divide="ignore", over="ignore"):
            return float(np.exp(logs + order * np.log(means)).sum())

    def cumulant(self, order: int) -> float:
        if not self.q and order >= -self.alpha:
            return math.inf
        mean = self._moment_of_mean(1)
        if order == 1:
            return self.k + mean
        square = mean + 2 * self._moment_of_mean(2)
        if order == 2:
            return square - mean * mean
        return 6 * self._moment_of_mean(3) + (1 - mean) * (3 * square - 2 * mean * (1 + mean))

    def moment_error(self) -> float:
        return 1e-13

    def sample(self, random: "np.random.Generator", size: int) -> rf.Floats:
        if self.q:
            values, logs, _ = self._mixture
            means = random.choice(values, size, p=np.exp(logs))
        else:
            below = np.maximum(random.standard_gamma(-self.alpha, size), 1e-300)
            means = random.standard_gamma(self._shape, size) / below
        return self.k + geometric_draws(random, means)

    def log_laplace(self, s: rf.Complexes) -> rf.Complexes:
        steps = np.expm1(-np.asarray(s, dtype=np.complex128)).ravel()
        means, logs, _ = self._mixture
        weights = np.exp(logs)
        least = max(np.abs(steps[steps != 0]).min(initial=1.0), 1e-300)
        effects = weights * np.minimum(means, 1 / least)
        kept = (effects > 1e-18 * effects.sum()) & (means > 1e-300)
        inverses, weights = 1 / means[kept], weights[kept].astype(np.complex128)
        change = np.empty_like(steps)
        for start in range(0, len(steps), 256):
            step = steps[start : start + 256, None]
            change[start : start + 256] = (step / (inverses - step)) @ weights
        return rf.log1p(change.reshape(np.shape(s))) + scaled(-self.k, s)


def require_order(k: int) -> None:
    rf.require(1 <= k <= _MOST_ORDER, f"k must be a whole number from 1 to {_MOST_ORDER}", k)


@attrs.frozen
class ImproperNegativeBinomial(rf.Count):
    """The coefficients of (1 − z)^−size, which add to infinity. Only a recursion can use them."""

    size: float

    def log_laplace(self, s: rf.Complexes) -> rf.Complexes:
        with np.errstate(divide="ignore"):
            return scaled(-self.size, np.log(-np.expm1(-s)))

    def panjer_class(self) -> rf.PanjerClass:
        return rf.PanjerClass(1.0, self.size - 1)


@attrs.frozen
class ImproperLogarithmic(rf.Count):
    """The coefficients 1 / n of −log(1 − z), which add to infinity. Only a recursion can use them."""

    def log_laplace(self, s: rf.Complexes) -> rf.Complexes:
        with np.errstate(all="ignore"):
            return log_of_series(np.negative, 1.0, 1.0, 0.0, s)

    def panjer_class(self) -> rf.PanjerClass:
        return rf.PanjerClass(1.0, -1.0, 1.0)
