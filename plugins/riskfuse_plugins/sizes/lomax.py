"""The Lomax law: P(X > x) = (1 + x / scale)^−shape."""

from typing import Any, ClassVar

import attrs
import numpy as np

import riskfuse as rf

from ._formulas import ByHazard, from_mean_excess
from ._parameters import parameter, require_positive


@attrs.frozen(cache_hash=True)
class Lomax(ByHazard):
    """P(X > x) = (1 + x / scale)^−shape."""

    shape: Any = parameter()
    scale: Any = parameter()

    vectorized: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        require_positive(shape=self.shape, scale=self.scale)

    def hazard(self, x: rf.Floats) -> Any:
        return self.shape * np.log1p(x / self.scale)

    def inverse_hazard(self, h: rf.Floats) -> Any:
        return self.scale * np.expm1(h / self.shape)

    def log_pdf(self, x: rf.Floats) -> Any:
        return np.log(self.shape / self.scale) - (1 + self.shape) * np.log1p(x / self.scale)

    def cumulant(self, order: int) -> Any:
        shape = np.asarray(self.shape)
        with np.errstate(all="ignore"):
            value = (self.scale / (shape - 1)) ** order
            if order > 1:
                value = value * shape / (shape - 2)
            if order > 2:
                value = value * 2 * (shape + 1) / (shape - 3)
        return np.where(shape > order, value, np.inf)[()]

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if self.shape <= order:
            return rf.Figure.exact(np.inf)
        if order != 1:
            return super().excess(threshold, order)
        mean_excess = (self.scale + max(threshold, 0)) / (self.shape - 1) + max(-threshold, 0)
        return from_mean_excess(self, threshold, mean_excess)


@rf.traits(vectorized=True)
def lomax(*, shape: float, scale: float) -> rf.Node:
    """P(X > x) = (1 + x / scale)^−shape for x ≥ 0. Loss Models calls this law Pareto."""
    return Lomax(shape, scale)
