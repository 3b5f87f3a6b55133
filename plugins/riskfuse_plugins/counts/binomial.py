"""The binomial law."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np

import riskfuse as rf

from ._saddle import binomial_term
from ._tails import beta_tail
from ._transform import log_from_change, scaled


@attrs.frozen
class Binomial(rf.Count):
    """P(N = k) = C(n, k) · pᵏ · (1 − p)ⁿ⁻ᵏ. It has no `panjer_class`, because that recursion cancels."""

    n: Any
    p: Any

    vectorized: ClassVar[bool] = True

    def support(self) -> tuple[Any, Any]:
        if np.ndim(self.n) or np.ndim(self.p):
            return 0.0, self.n
        return float(self.n if self.p == 1 else 0), float(self.n if self.p > 0 else 0)

    def pmf(self, k: rf.Floats) -> rf.Floats:
        n, p = self.n, self.p
        with np.errstate(all="ignore"):
            inner = binomial_term(k, n - k, p, 1 - p, _less_product(k, n, p))
            return np.where(k == n, np.power(p, k), np.where(k == 0, np.exp(n * np.log1p(-p)), inner))

    def log_pdf(self, x: rf.Floats) -> Any:
        from scipy.special import betaln, xlog1py, xlogy

        return (
            xlogy(x, self.p) + xlog1py(self.n - x, -self.p) - betaln(self.n - x + 1, x + 1) - np.log1p(self.n)
        )

    def sf(self, x: rf.Floats) -> rf.Floats:
        return beta_tail(x + 1, self.n - x, self.p, 1 - self.p, _less_product(x + 1, self.n + 1, self.p))

    def cdf(self, x: rf.Floats) -> rf.Floats:
        return beta_tail(self.n - x, x + 1, 1 - self.p, self.p, -_less_product(x + 1, self.n + 1, self.p))

    def cumulant(self, order: int) -> Any:
        p = self.p
        return self.n * p * (1, 1 - p, (1 - p) * (1 - 2 * p))[order - 1]

    def sample(self, random: "np.random.Generator", size: int) -> rf.Floats:
        return random.binomial(np.asarray(self.n).astype(np.int64), self.p, size).astype(float)

    def log_laplace(self, s: rf.Complexes) -> rf.Complexes:
        p = self.p
        if p == 1:
            return scaled(-self.n, s)
        return scaled(self.n, log_from_change(p * np.expm1(-s), s, lambda s: np.log(1 - p + p * np.exp(-s))))

    def derivative(self) -> tuple[float, rf.Count]:
        return self.n * self.p, Binomial(max(self.n - 1, 0), self.p)

    def thinned(self, kept: float) -> "Binomial":
        return Binomial(self.n, self.p * kept)


def _less_product(k: Any, n: Any, p: Any) -> Any:
    """k − n · p, with the product in four exact parts (Dekker): far out, its rounding would cost digits."""
    (n_high, n_low), (p_high, p_low) = _halves(n), _halves(p)
    return k - n_high * p_high - n_high * p_low - n_low * p_high - n_low * p_low


def _halves(x: Any) -> tuple[Any, Any]:
    stretched = x * (2.0**27 + 1)
    high = stretched - (stretched - x)
    return high, x - high


@rf.traits(vectorized=True)
def binomial(*, n: float, p: float) -> Binomial:
    """P(N = k) = C(n, k) · pᵏ · (1 − p)ⁿ⁻ᵏ: the number of successes in n trials, each with probability p."""
    rf.require((n >= 0) & (n < math.inf) & (np.floor(n) == n), "n must be a whole number, 0 or more", n)
    rf.require(n <= 2**53, "n must be at most 2^53", n, hint="for so many rare events use poisson(n * p)")
    rf.require((p >= 0) & (p <= 1), "p must be from 0 to 1", p)
    return Binomial(n, p)
