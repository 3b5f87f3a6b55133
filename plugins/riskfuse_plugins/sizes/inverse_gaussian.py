"""The inverse Gaussian law: density ∝ x^(−3/2) · exp(−shape · (x − mean)² / (2 · mean² · x))."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

import riskfuse as rf
from riskfuse.toolkit import gauss_legendre

from ._formulas import from_partial_mean
from ._parameters import (
    BY_MOMENTS,
    given,
    in_every_row,
    parameter,
    require_not_negative,
    require_positive,
    variance_of,
)
from .gamma import Gamma


@attrs.frozen(cache_hash=True)
class InverseGaussian(rf.Continuous):
    """P(X > x) = exp(−u²) · (erfcx(u) − erfcx(u + w)) / 2.

    Here w = √(2 · shape / x) and u = w · (x / mean − 1) / 2.
    """

    mean: Any = parameter()
    shape: Any = parameter()

    vectorized: ClassVar[bool] = True
    seconds_per_point: ClassVar[float] = 1.5e-7

    def __attrs_post_init__(self) -> None:
        require_positive(mean=self.mean, shape=self.shape)

    def _terms(self, x: Any) -> tuple[Any, Any, Any]:
        """u, w and exp(−u²) · erfcx(u + w)."""
        w = np.sqrt(2 * self.shape) / np.sqrt(x)
        u = w * (x - self.mean) / (2 * self.mean)
        return u, w, np.exp(-u * u) * special.erfcx(u + w)

    def sf(self, x: rf.Floats) -> Any:
        u, w, reflected = self._terms(x)
        values = np.asarray((special.erfc(u) - reflected) / 2)
        if (close := (w < 0.05 * np.maximum(u, 1)) & (u < 27)).any():
            # The two terms cancel here, so integrate the slope of erfcx between them.
            nodes, weights = gauss_legendre(5)
            u, w = u[close], np.broadcast_to(w, close.shape)[close]
            t = u[:, None] + w[:, None] * nodes
            values[close] = np.exp(-u * u) * w * ((1 / math.sqrt(math.pi) - t * special.erfcx(t)) @ weights)
        return values

    def cdf(self, x: rf.Floats) -> Any:
        u, _, reflected = self._terms(x)
        return (special.erfc(-u) + reflected) / 2

    def log_pdf(self, x: rf.Floats) -> Any:
        return (
            np.log(self.shape / (2 * math.pi)) - 3 * np.log(x) - self.shape * (x / self.mean - 1) ** 2 / x
        ) / 2

    def cumulant(self, order: int) -> Any:
        return (1, 1, 3)[order - 1] * self.mean * (self.mean * self.mean / self.shape) ** (order - 1)

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if order != 1:
            return super().excess(threshold, order)
        with np.errstate(all="ignore"):
            u, _, reflected = self._terms(max(threshold, 1e-300))
        return from_partial_mean(self, threshold, float(self.mean * (special.erfc(u) + reflected) / 2))

    def sample(self, random: "np.random.Generator", size: int) -> Any:
        return random.wald(self.mean, self.shape, size)

    def log_laplace(self, s: rf.Complexes) -> Any:
        return -2 * self.mean * s / (1 + np.sqrt(1 + 2 * self.mean**2 / self.shape * s))

    def power(self, times: float) -> rf.Node:
        if times == 0:
            return rf.constant(0.0)
        return InverseGaussian(self.mean * times, self.shape * times * times)

    def size_bias_step(self) -> rf.Node:
        return Gamma(0.5, self.shape / (2 * self.mean**2))

    def mixed_poisson(self, rate: float) -> rf.Node:
        from riskfuse_plugins.counts.extended_negative_binomial import ExtendedNegativeBinomial
        from riskfuse_plugins.counts.poisson import Poisson

        odds = 2 * self.mean**2 * rate / self.shape
        cluster = ExtendedNegativeBinomial(alpha=-0.5, k=1, p=odds / (1 + odds), q=1 / (1 + odds))
        return rf.Compound(Poisson(mean=2 * self.mean * rate / (1 + math.sqrt(1 + odds))), cluster)


@rf.traits(vectorized=True)
def inverse_gaussian(
    *,
    mean: float,
    shape: float | None = None,
    variance: float | None = None,
    sd: float | None = None,
    cv: float | None = None,
) -> rf.Node:
    """Density ∝ x^(−3/2) · exp(−shape · (x − mean)² / (2 · mean² · x)) for x > 0. Give `mean` with one of
    `shape`, `variance` = mean³ / shape, `sd` and `cv`. No spread means a constant.
    """
    forms = ("mean shape", *BY_MOMENTS)
    found = given("inverse_gaussian", forms, mean=mean, shape=shape, variance=variance, sd=sd, cv=cv)
    if shape is not None:
        return InverseGaussian(mean, shape)
    require_not_negative(mean=mean)
    if in_every_row((spread := variance_of(found)) == 0):
        return rf.constant(mean)
    return InverseGaussian(mean, mean * mean / spread * mean)
