"""The generalized Pareto law: P(X > x) = (1 + shape · (x − threshold) / scale)^(−1 / shape)."""

from typing import Any, ClassVar

import attrs
import numpy as np

import riskfuse as rf

from ._formulas import ByHazard, from_mean_excess
from ._parameters import parameter, require_finite, require_positive

_FLAT = 1e-100
"""A curvature below this leaves the tail exponential to the last digit."""


@attrs.frozen(cache_hash=True)
class GeneralizedPareto(ByHazard):
    """P(X > x) = (1 + shape · (x − threshold) / scale)^(−1 / shape)."""

    shape: Any = parameter()
    scale: Any = parameter()
    threshold: Any = parameter()

    vectorized: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        require_finite(shape=self.shape, threshold=self.threshold)
        require_positive(scale=self.scale)

    def support(self) -> tuple[Any, Any]:
        width = np.where(self.shape < -_FLAT, self.scale / np.maximum(-self.shape, _FLAT), np.inf)
        return self.threshold, self.threshold + width

    def hazard(self, x: rf.Floats) -> Any:
        z = (x - self.threshold) / self.scale
        bend = np.maximum(self.shape * z, -1)
        return np.where((np.abs(bend) > _FLAT) & (z < np.inf), np.log1p(bend) / self.shape, z)

    def inverse_hazard(self, h: rf.Floats) -> Any:
        bend = self.shape * h
        with np.errstate(invalid="ignore"):
            return self.threshold + self.scale * np.where(
                np.abs(bend) > _FLAT, np.expm1(bend) / self.shape, h
            )

    def log_pdf(self, x: rf.Floats) -> Any:
        return -np.log(self.scale) - (1 + self.shape) * self.hazard(x)

    def cumulant(self, order: int) -> Any:
        shape = np.asarray(self.shape)
        with np.errstate(all="ignore"):
            value = (self.scale / (1 - shape)) ** order
            value = value + self.threshold if order == 1 else value / (1 - 2 * shape)
            if order > 2:
                value = value * 2 * (1 + shape) / (1 - 3 * shape)
        return np.where(order * shape < 1, value, np.inf)[()]

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if order * self.shape >= 1:
            return rf.Figure.exact(np.inf)
        if order != 1:
            return super().excess(threshold, order)
        past = threshold - self.threshold
        mean_excess = (self.scale + self.shape * max(past, 0)) / (1 - self.shape) + max(-past, 0)
        return from_mean_excess(self, threshold, mean_excess)


@rf.traits(vectorized=True)
def generalized_pareto(*, shape: float, scale: float, threshold: float = 0.0) -> rf.Node:
    """P(X > x) = (1 + shape · (x − threshold) / scale)^(−1 / shape) for x ≥ threshold. The shape is the ξ
    of extreme value theory: 0 gives an exponential tail, and below 0 the law ends at
    threshold − scale / shape.
    """
    return GeneralizedPareto(shape, scale, threshold)
