"""The gamma law: density ∝ x^(shape − 1) · exp(−rate · x)."""

from typing import Any, ClassVar

import attrs
import numpy as np

import riskfuse as rf

from ._formulas import from_mean_excess, from_partial_mean
from ._parameters import (
    BY_MOMENTS,
    given,
    in_every_row,
    parameter,
    require_not_negative,
    require_positive,
    variance_of,
)

_LARGE_SHAPE = 1e5
"""Beyond this, SciPy's series for the lower tail is cut short: by a third of its value at a shape of 1e8."""


def _incomplete_gamma(shape: Any, z: rf.Floats, upper: bool) -> Any:
    """The regularized incomplete gamma function, with Temme's expansion (DLMF 8.12) where SciPy's fails."""
    from scipy import special

    values = np.asarray((special.gammaincc if upper else special.gammainc)(shape, z))
    if np.any(shape > _LARGE_SHAPE):
        shape, z = np.broadcast_arrays(shape, z)
        low = (shape > _LARGE_SHAPE) & (z < shape - 4 * np.sqrt(shape)) & (z > 0.85 * shape)
        a, gap = shape[low], (z[low] - shape[low]) / shape[low]
        eta = gap * np.sqrt(np.polyval(2 / np.arange(24.0, 1, -1), -gap))
        series = 1 / gap - 1 / eta + (-1 / 540 - eta / 288 + eta * eta / 378) / a
        lower = special.ndtr(eta * np.sqrt(a)) - np.exp(-a * eta * eta / 2) * series / np.sqrt(2 * np.pi * a)
        values[low] = 1 - lower if upper else lower
    return values


@attrs.frozen(cache_hash=True)
class Gamma(rf.Continuous):
    """Density ∝ x^(shape − 1) · exp(−rate · x) for x > 0."""

    shape: Any = parameter()
    rate: Any = parameter()

    vectorized: ClassVar[bool] = True
    seconds_per_point: ClassVar[float] = 1.5e-7
    time: ClassVar[str | None] = "shape"

    def __attrs_post_init__(self) -> None:
        require_positive(shape=self.shape, rate=self.rate)

    @property
    def _exponential(self) -> bool:
        return isinstance(self.shape, float) and self.shape == 1

    def sf(self, x: rf.Floats) -> Any:
        if self._exponential:
            return np.exp(-self.rate * x)
        return _incomplete_gamma(self.shape, self.rate * x, upper=True)

    def cdf(self, x: rf.Floats) -> Any:
        if self._exponential:
            return -np.expm1(-self.rate * x)
        return _incomplete_gamma(self.shape, self.rate * x, upper=False)

    def isf(self, q: rf.Floats) -> Any:
        if self._exponential:
            return -np.log(q) / self.rate
        if np.any(self.shape > _LARGE_SHAPE) and np.any(q > 0.999):
            return super().isf(q)
        from scipy import special

        return special.gammainccinv(self.shape, q) / self.rate

    def ppf(self, p: rf.Floats) -> Any:
        if self._exponential:
            return -np.log1p(-p) / self.rate
        if np.any(self.shape > _LARGE_SHAPE) and np.any(p < 0.001):
            return super().ppf(p)
        from scipy import special

        return special.gammaincinv(self.shape, p) / self.rate

    def log_pdf(self, x: rf.Floats) -> Any:
        from scipy import special

        scaled = self.rate * x
        return (
            special.xlogy(self.shape - 1, scaled) - scaled + np.log(self.rate) - special.gammaln(self.shape)
        )

    def cumulant(self, order: int) -> Any:
        return self.shape / self.rate if order == 1 else (order - 1) * self.cumulant(order - 1) / self.rate

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if order != 1:
            return super().excess(threshold, order)
        if self._exponential:
            return from_mean_excess(self, threshold, 1 / self.rate + max(-threshold, 0))
        biased = Gamma(self.shape + 1, self.rate)
        return from_partial_mean(self, threshold, self.cumulant(1) * float(biased.above(threshold)))

    def sample(self, random: "np.random.Generator", size: int) -> Any:
        return random.standard_gamma(self.shape, size) / self.rate

    def log_laplace(self, s: rf.Complexes) -> Any:
        return -self.shape * rf.log1p(s / self.rate)

    def power(self, times: float) -> rf.Node:
        return gamma(shape=self.shape * times, rate=self.rate)

    def size_bias_step(self) -> rf.Node:
        return Gamma(1.0, self.rate)

    def mixed_poisson(self, rate: float) -> rf.Node:
        from riskfuse_plugins.counts.negative_binomial import NegativeBinomial

        return NegativeBinomial(size=self.shape, mean=self.shape * rate / self.rate)


@rf.traits(vectorized=True, time="shape", beside=("rate", "scale"))
def gamma(
    *,
    shape: float | None = None,
    rate: float | None = None,
    scale: float | None = None,
    mean: float | None = None,
    variance: float | None = None,
    sd: float | None = None,
    cv: float | None = None,
) -> rf.Node:
    """Density ∝ x^(shape − 1) · exp(−rate · x) for x > 0. Give `shape` with `rate` or `scale` = 1 / rate,
    or `mean` with one of `variance`, `sd` and `cv`. No spread means a constant, and shape 0 the constant 0.
    """
    forms = ("shape rate", "shape scale", *BY_MOMENTS)
    found = given(
        "gamma", forms, shape=shape, rate=rate, scale=scale, mean=mean, variance=variance, sd=sd, cv=cv
    )
    if mean is not None:
        require_not_negative(mean=mean)
        if in_every_row((spread := variance_of(found)) == 0):
            return rf.constant(mean)
        require_positive(mean=mean)
        return Gamma(mean * mean / spread, mean / spread)
    require_not_negative(shape=shape)
    require_positive(**{name: value for name, value in found.items() if name != "shape"})
    if in_every_row(shape == 0):
        return rf.constant(0.0)
    return Gamma(shape, rate if scale is None else 1 / scale)
