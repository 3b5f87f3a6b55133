"""The extended negative binomial law."""

import math

import attrs
import numpy as np

import riskfuse as rf

from ._extended import Extended, ImproperNegativeBinomial, require_order
from ._power_series import complement, log_complement, log_of_series
from ._transform import log_from_change
from .negative_binomial import NegativeBinomial


@attrs.frozen
class ExtendedNegativeBinomial(Extended):
    """P(N = n) ∝ C(n + alpha − 1, n) · pⁿ for n ≥ k. Give q = 1 − p where it is known more exactly."""

    alpha: float
    k: int
    p: float
    q: float = attrs.field(default=complement)

    def log_laplace(self, s: rf.Complexes) -> rf.Complexes:
        a, p, q = -self.alpha, self.p, self.q
        if self.k > 1 or not p:
            return super().log_laplace(s)
        if q:
            log_power = a * log_complement(p, q)
            change = np.expm1(a * rf.log1p(-p / q * np.expm1(-s))) * (
                math.exp(log_power) / math.expm1(log_power)
            )
        else:
            change = -((-np.expm1(-s)) ** a)
        return log_from_change(
            change, s, lambda s: log_of_series(lambda log: -np.expm1(a * log) / a, self._first, p, q, s)
        )

    def derivative(self) -> tuple[float, rf.Count]:
        if self.k > 1:
            lower = ExtendedNegativeBinomial(self.alpha + 1, self.k - 1, self.p, self.q)
            return self.k * self._first / lower._first, lower
        if not self.q:
            return self._first, ImproperNegativeBinomial(self._shape)
        mean = self._first * math.exp(-self._shape * log_complement(self.p, self.q))
        return mean, NegativeBinomial(self._shape, self._shape * self.p / self.q)


def extended_negative_binomial(*, alpha: float, k: int, p: float) -> ExtendedNegativeBinomial:
    """P(N = n) ∝ C(n + alpha − 1, n) · pⁿ for n = k, k + 1, …, with −k < alpha < −k + 1 and 0 < p ≤ 1.

    This is Definition 4 of Rudolph and Schmock (2020). With k = 1 and p = 1 it is Sibuya's law.
    """
    require_order(k)
    rf.require(-k < alpha < 1 - k, f"with k = {k}, alpha must lie strictly between {-k} and {1 - k}", alpha)
    rf.require(0 < p <= 1, "p must be above 0 and at most 1", p)
    return ExtendedNegativeBinomial(alpha, k, p)
