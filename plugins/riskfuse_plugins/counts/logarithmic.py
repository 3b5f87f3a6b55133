"""The logarithmic law."""

import math

import attrs
import numpy as np

import riskfuse as rf

from ._transform import log_from_change
from .negative_binomial import NegativeBinomial


@attrs.frozen
class Logarithmic(rf.Count):
    """P(N = n) = pⁿ / (−n · log q) for n ≥ 1. Give q = 1 − p where it is known more exactly than that."""

    p: float
    q: float = attrs.field(default=attrs.Factory(lambda self: 1 - self.p, takes_self=True))

    @property
    def _total(self) -> float:
        return -math.log1p(-self.p) if self.p < 0.5 else -math.log(self.q)

    @property
    def _first(self) -> float:
        return self.p / self._total if self.p else 1.0

    def support(self) -> tuple[float, float]:
        return 1.0, math.inf if self.p else 1.0

    def pmf(self, k: rf.Floats) -> rf.Floats:
        powers = self.p ** (k - 1) if self.p < 0.5 else np.exp((k - 1) * math.log1p(-self.q))
        return self._first * powers / k

    def cumulant(self, order: int) -> float:
        mean = self._first / self.q
        if order == 1:
            return mean
        if self.p < 0.5:
            k = np.arange(1.0, 90)
            return float(self.pmf(k) @ (k - mean) ** order)
        return mean * (
            1 / self.q - mean if order == 2 else (1 + self.p) / self.q**2 - mean * (3 / self.q - 2 * mean)
        )

    def log_laplace(self, s: rf.Complexes) -> rf.Complexes:
        p, q = self.p, self.q
        if not p:
            return -s

        def far(s: rf.Complexes) -> rf.Complexes:
            w = p * np.exp(-s)
            log = np.where(np.abs(w) < 0.5, rf.log1p(-w), np.log(q - p * np.expm1(-s)))
            return np.asarray(np.log(self._first * np.where(np.abs(w) < 1e-20, 1, -log / w)) - s)

        return log_from_change(-rf.log1p(-p / q * np.expm1(-s)) / self._total, s, far)

    def panjer_class(self) -> rf.PanjerClass:
        return rf.PanjerClass(self.p, -self.p, self._first)

    def derivative(self) -> tuple[float, rf.Count]:
        return self._first / self.q, NegativeBinomial(1.0, self.p / self.q)


def logarithmic(p: float) -> Logarithmic:
    """P(N = n) = pⁿ / (−n · log(1 − p)) for n = 1, 2, …"""
    rf.require(0 <= p < 1, "p must be 0 or more and below 1", p)
    return Logarithmic(p)
