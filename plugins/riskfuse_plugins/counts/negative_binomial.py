"""The negative binomial law."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np

import riskfuse as rf

from ._saddle import binomial_term
from ._tails import beta_tail
from .poisson import Poisson


@attrs.frozen
class NegativeBinomial(rf.Count):
    """P(N = n) = C(size + n − 1, n) · (1 − p)^size · pⁿ, with p = mean / (size + mean).

    It is held by its mean, from which both p and 1 − p follow without cancellation.
    """

    size: Any
    mean: Any

    vectorized: ClassVar[bool] = True

    @property
    def _odds(self) -> Any:
        """p / (1 − p), and 0 where the size, and so the mean, is 0."""
        return self.mean / (self.size + (self.size == 0))

    @property
    def _chances(self) -> tuple[Any, Any]:
        """p and 1 − p."""
        odds = self._odds
        return odds / (1 + odds), 1 / (1 + odds)

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf if np.count_nonzero(self.mean) else 0.0

    def pmf(self, k: rf.Floats) -> rf.Floats:
        size, (p, q) = self.size, self._chances
        with np.errstate(all="ignore"):
            inner = binomial_term(k, size, p, q, (k - self.mean) * q) * (size / (size + k))
        return np.where(k == 0, np.exp(-size * np.log1p(self._odds)), np.where(p > 0, inner, 0.0))

    def log_pdf(self, x: rf.Floats) -> Any:
        from scipy.special import betaln, xlogy

        ways = -betaln(self.size, x + 1) - np.log(self.size + x)
        return ways + xlogy(x, self._chances[0]) - self.size * np.log1p(self._odds)

    def sf(self, x: rf.Floats) -> rf.Floats:
        p, q = self._chances
        return np.where(p > 0, beta_tail(x + 1, self.size, p, q, (x + 1 - self.mean) * q), 0.0)

    def cdf(self, x: rf.Floats) -> rf.Floats:
        p, q = self._chances
        return np.where(p > 0, beta_tail(self.size, x + 1, q, p, (self.mean - x - 1) * q), 1.0)

    def cumulant(self, order: int) -> Any:
        odds = self._odds
        return self.mean * (1, 1 + odds, (1 + odds) * (1 + 2 * odds))[order - 1]

    def sample(self, random: "np.random.Generator", size: int) -> rf.Floats:
        return Poisson(self._odds * random.standard_gamma(self.size, size)).sample(random, size)

    def log_laplace(self, s: rf.Complexes) -> rf.Complexes:
        return self.log_pgf(np.expm1(-s))

    def log_pgf(self, change: rf.Complexes) -> rf.Complexes:
        return np.asarray(-self.size * rf.log1p(-self._odds * change))

    def panjer_class(self) -> rf.PanjerClass:
        a = self._chances[0]
        b = (self.size - 1) * a
        if self.size > 2**-7:
            return rf.PanjerClass(a, b)
        # a + b stands for size · a and has lost its digits: round it down, and let the source add the rest.
        if a + b > self.size * a:
            b = math.nextafter(b, -math.inf)
        at_zero = math.exp(-self.size * math.log1p(self._odds))
        return rf.PanjerClass(a, b, max(self.size * a - (a + b), 0.0) * at_zero)

    def derivative(self) -> tuple[float, rf.Count]:
        return self.mean, NegativeBinomial(self.size + 1, self.mean + self._odds)

    def poisson_form(self) -> tuple[float, rf.Count]:

        from .logarithmic import Logarithmic

        return self.size * math.log1p(self._odds), Logarithmic(*self._chances)

    def thinned(self, kept: float) -> "NegativeBinomial":
        return NegativeBinomial(self.size, self.mean * kept)

    def power(self, times: float) -> "NegativeBinomial":
        return NegativeBinomial(self.size * times, self.mean * times)


@rf.traits(vectorized=True, time="size", beside=("prob",))
def negative_binomial(
    *,
    size: float | None = None,
    prob: float | None = None,
    mean: float | None = None,
    variance: float | None = None,
) -> rf.Count:
    """P(N = n) = C(size + n − 1, n) · prob^size · (1 − prob)ⁿ for n = 0, 1, 2, … Give `size` and `prob`,
    `size` and `mean`, or `mean` and `variance`. Then mean = size · (1 − prob) / prob and
    variance = mean + mean² / size.
    """
    for name, value in (("size", size), ("mean", mean), ("variance", variance)):
        if value is not None:
            rf.require((value >= 0) & (value < math.inf), f"{name} must be finite and 0 or more", value)
    if size is not None and prob is not None and mean is None and variance is None:
        rf.require((prob > 0) & (prob <= 1), "prob must be above 0 and at most 1", prob)
        rf.require(size < 1e300 * prob, "prob is so small that the mean overflows: it must be larger", prob)
        return NegativeBinomial(size, size * (1 - prob) / prob)
    if size is not None and mean is not None and prob is None and variance is None:
        rf.require((size > 0) | (mean == 0), "size must be above 0 when the mean is", size)
        return NegativeBinomial(size, mean)
    if mean is not None and variance is not None and size is None and prob is None:
        return _from_moments(mean, variance)
    raise rf.ModelError(
        "negative_binomial needs exactly one pair of its parameters",
        hint="give size and prob, size and mean, or mean and variance",
    )


def _from_moments(mean: float, variance: float) -> rf.Count:
    hint = "a count that varies less than a Poisson count can be a binomial"
    rf.require(variance >= mean, "variance must be at least the mean", variance, hint)
    rf.require((mean > 0) | (variance == 0), "variance must be 0 when the mean is", variance)
    is_poisson = variance == mean
    if np.all(is_poisson):
        return Poisson(mean)
    if np.any(is_poisson):
        raise rf.MixedRows(is_poisson)
    return NegativeBinomial(mean * (mean / (variance - mean)), mean)
