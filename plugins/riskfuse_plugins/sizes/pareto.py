"""The Pareto law: P(X > x) = (minimum / x)^shape."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np

import riskfuse as rf

from ._formulas import ByHazard
from ._parameters import parameter, require_positive
from .lomax import Lomax


@attrs.frozen(cache_hash=True)
class Pareto(ByHazard):
    """P(X > x) = (minimum / x)^shape: the minimum plus a Lomax law."""

    shape: Any = parameter()
    minimum: Any = parameter()

    vectorized: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        require_positive(shape=self.shape, minimum=self.minimum)

    def support(self) -> tuple[Any, float]:
        return self.minimum, math.inf

    def hazard(self, x: rf.Floats) -> Any:
        return self.shape * np.log1p((x - self.minimum) / self.minimum)

    def inverse_hazard(self, h: rf.Floats) -> Any:
        return self.minimum * np.exp(h / self.shape)

    def log_pdf(self, x: rf.Floats) -> Any:
        return np.log(self.shape / x) - self.hazard(x)

    def cumulant(self, order: int) -> Any:
        return Lomax(self.shape, self.minimum).cumulant(order) + (self.minimum if order == 1 else 0)

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        return Lomax(self.shape, self.minimum).excess(threshold - self.minimum, order)


@rf.traits(vectorized=True)
def pareto(*, shape: float, minimum: float) -> rf.Node:
    """P(X > x) = (minimum / x)^shape for x ≥ minimum: the single-parameter Pareto law.
    The one that starts at 0 is `lomax`.
    """
    return Pareto(shape, minimum)
