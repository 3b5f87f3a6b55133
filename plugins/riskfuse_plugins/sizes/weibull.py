"""The Weibull law: P(X > x) = exp(−(x / scale)^shape)."""

from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

import riskfuse as rf

from ._formulas import ByHazard, central_moment, from_partial_mean, log_gamma_bend
from ._parameters import parameter, require_positive


@attrs.frozen(cache_hash=True)
class Weibull(ByHazard):
    """P(X > x) = exp(−(x / scale)^shape)."""

    shape: Any = parameter()
    scale: Any = parameter()

    vectorized: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        require_positive(shape=self.shape, scale=self.scale)

    def hazard(self, x: rf.Floats) -> Any:
        return (x / self.scale) ** self.shape

    def inverse_hazard(self, h: rf.Floats) -> Any:
        return self.scale * h ** (1 / self.shape)

    def log_pdf(self, x: rf.Floats) -> Any:
        scaled = x / self.scale
        return np.log(self.shape / self.scale) + special.xlogy(self.shape - 1, scaled) - scaled**self.shape

    def cumulant(self, order: int) -> Any:
        with np.errstate(all="ignore"):
            mean = self.scale * special.gamma(1 + 1 / self.shape)
            if order == 1:
                return mean
            return central_moment(mean, lambda n: log_gamma_bend(1.0, 1 / self.shape, n), order)

    def moment_error(self) -> float:
        return 1e-13

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if order != 1:
            return super().excess(threshold, order)
        with np.errstate(over="ignore"):
            share = special.gammaincc(1 + 1 / self.shape, self.hazard(np.maximum(threshold, 0.0)))
        return from_partial_mean(self, threshold, float(self.cumulant(1)) * float(share))


@rf.traits(vectorized=True)
def weibull(*, shape: float, scale: float) -> rf.Node:
    """P(X > x) = exp(−(x / scale)^shape) for x ≥ 0."""
    return Weibull(shape, scale)
