"""The logarithmic law."""

import math

import attrs
import numpy as np

import riskfuse as rf

from ._power_series import complement, geometric_draws, log_complement, log_of_series, powers
from ._transform import log_from_change


@attrs.frozen
class Logarithmic(rf.Count):
    """P(N = n) = pⁿ / (−n · log q) for n ≥ 1. Give q = 1 − p where it is known more exactly than that."""

    p: float
    q: float = attrs.field(default=complement)

    @property
    def _total(self) -> float:
        return -log_complement(self.p, self.q)

    @property
    def _first(self) -> float:
        return self.p / self._total if self.p else 1.0

    def support(self) -> tuple[float, float]:
        return 1.0, math.inf if self.p else 1.0

    def pmf(self, k: rf.Floats) -> rf.Floats:
        return self._first * powers(self.p, self.q, k - 1) / k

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

    def sample(self, random: "np.random.Generator", size: int) -> rf.Floats:
        # Kemp (1981): N − 1 is geometric, with a chance of stopping that is q to a uniform power.
        return 1 + geometric_draws(random, np.expm1(self._total * random.random(size)))

    def log_laplace(self, s: rf.Complexes) -> rf.Complexes:
        p, q = self.p, self.q
        if not p:
            return -s

        change = -rf.log1p(-p / q * np.expm1(-s)) / self._total
        return log_from_change(change, s, lambda s: log_of_series(np.negative, self._first, p, q, s))

    def panjer_class(self) -> rf.PanjerClass:
        return rf.PanjerClass(self.p, -self.p, self._first)

    def derivative(self) -> tuple[float, rf.Count]:
        return self._first / self.q, rf.laws.negative_binomial(size=1.0, mean=self.p / self.q)  # type: ignore[return-value]


def logarithmic(p: float) -> Logarithmic:
    """P(N = n) = pⁿ / (−n · log(1 − p)) for n = 1, 2, …"""
    rf.require(0 <= p < 1, "p must be 0 or more and below 1", p)
    return Logarithmic(p)
