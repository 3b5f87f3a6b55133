"""The Burr XII law: P(X > x) = (1 + (x / scale)^c)^−k."""

from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

import riskfuse as rf

from ._formulas import ByHazard, central_moment, from_partial_mean, log_gamma_bend
from ._parameters import parameter, require_positive


@attrs.frozen(cache_hash=True)
class Burr(ByHazard):
    """P(X > x) = (1 + (x / scale)^c)^−k."""

    c: Any = parameter()
    k: Any = parameter()
    scale: Any = parameter()

    vectorized: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        require_positive(c=self.c, k=self.k, scale=self.scale)

    def hazard(self, x: rf.Floats) -> Any:
        logs = np.log1p((x / self.scale) ** self.c)
        if np.isinf(logs).any():
            logs = np.where(np.isinf(logs), self.c * np.log(x / self.scale), logs)
        return self.k * logs

    def inverse_hazard(self, h: rf.Floats) -> Any:
        return self.scale * np.exp(h / (self.k * self.c)) * (-np.expm1(-h / self.k)) ** (1 / self.c)

    def pdf(self, x: rf.Floats) -> Any:
        with np.errstate(all="ignore"):
            return np.where((x >= 0) & (x < np.inf), np.exp(self.log_pdf(x)), 0.0)

    def log_pdf(self, x: rf.Floats) -> Any:
        logs = special.xlogy(self.c - 1, x / self.scale) - (1 + 1 / self.k) * self.hazard(np.asarray(x))
        return logs + np.log(self.c * self.k / self.scale)

    def cumulant(self, order: int) -> Any:
        step = 1 / self.c

        def bend(n: int) -> Any:
            return log_gamma_bend(1.0, step, n) + log_gamma_bend(self.k, -step, n)

        with np.errstate(all="ignore"):
            mean = self.scale * self.k * special.beta(self.k - step, 1 + step)
            value = mean if order == 1 else central_moment(mean, bend, order)
        return np.where(self.c * self.k > order, value, np.inf)[()]

    def moment_error(self) -> float:
        # The beta function is a difference of logarithms of size k · log k.
        return 1e-13 + 5e-15 * float(np.max(self.k))

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if self.c * self.k <= order:
            return rf.Figure.exact(np.inf)
        rest = float(self.above(threshold)) ** (1 / self.k)
        if order != 1 or rest < 1e-300 or self.k > 20:
            return super().excess(threshold, order)
        share = special.betainc(self.k - 1 / self.c, 1 + 1 / self.c, rest)
        return from_partial_mean(self, threshold, float(self.cumulant(1) * share))


@rf.traits(vectorized=True)
def burr(*, c: float, k: float, scale: float) -> rf.Node:
    """P(X > x) = (1 + (x / scale)^c)^−k for x ≥ 0: Burr's type XII. Loss Models has γ = c, α = k."""
    return Burr(c, k, scale)
