"""Student's t law: density ∝ (1 + z² / df)^(−(df + 1) / 2), where z = (x − location) / scale."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np

import riskfuse as rf
from riskfuse.toolkit import t_cdf, t_density, t_quantile

from ._formulas import from_partial_mean
from ._parameters import in_every_row, parameter, require_finite, require_not_negative, require_positive

_DIVERGENT = {1: math.nan, 2: math.inf, 3: math.nan}
"""An odd moment diverges in both tails, and ∞ − ∞ has no value."""


@attrs.frozen(cache_hash=True)
class StudentT(rf.Continuous):
    """Density ∝ (1 + z² / df)^(−(df + 1) / 2), where z = (x − location) / scale."""

    df: Any = parameter()
    location: Any = parameter()
    scale: Any = parameter()

    vectorized: ClassVar[bool] = True
    seconds_per_point: ClassVar[float] = 3e-7

    def __attrs_post_init__(self) -> None:
        require_positive(df=self.df, scale=self.scale)
        require_finite(location=self.location)

    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def pdf(self, x: rf.Floats) -> Any:
        return t_density((x - self.location) / self.scale, self.df) / self.scale

    def sf(self, x: rf.Floats) -> Any:
        return t_cdf((self.location - x) / self.scale, self.df)

    def cdf(self, x: rf.Floats) -> Any:
        return t_cdf((x - self.location) / self.scale, self.df)

    def isf(self, q: rf.Floats) -> Any:
        return self.location - self.scale * t_quantile(q, self.df)

    def ppf(self, p: rf.Floats) -> Any:
        return self.location + self.scale * t_quantile(p, self.df)

    def cumulant(self, order: int) -> Any:
        df, location, scale = np.broadcast_arrays(self.df, self.location, self.scale)
        with np.errstate(all="ignore"):
            value = (location, scale * scale * df / (df - 2), 0.0)[order - 1]
        # With no mean, central moments are infinite, as they are for a law that gives only its tails.
        divergent = np.where((df <= 1) & (order > 1), np.inf, _DIVERGENT[order])
        return np.where(df > order, value, divergent)[()]

    def moment(self, order: int) -> Any:
        return np.where(self.df > order, super().moment(order), _DIVERGENT[order])[()]

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if self.df <= order:
            return rf.Figure.exact(np.inf)
        if order != 1:
            return super().excess(threshold, order)
        z = (threshold - self.location) / self.scale
        partial_mean = self.df / (self.df - 1) * float(t_density(z, self.df, power=1))
        return from_partial_mean(StudentT(self.df, 0.0, 1.0), z, partial_mean) * float(self.scale)

    def shortfall(self, threshold: float, order: int = 1) -> rf.Figure:
        return StudentT(self.df, -self.location, self.scale).excess(-threshold, order)

    def sample(self, random: "np.random.Generator", size: int) -> Any:
        return self.location + self.scale * random.standard_t(self.df, size)


@rf.traits(vectorized=True)
def student_t(*, df: float, location: float = 0.0, scale: float = 1.0) -> rf.Node:
    """location + scale · T, where T has Student's t law with `df` degrees of freedom. The variance is
    scale² · df / (df − 2), or infinite for df ≤ 2; for df ≤ 1 there is no mean. A scale of 0 means a constant.
    """
    require_positive(df=df)
    require_finite(location=location)
    require_not_negative(scale=scale)
    return rf.constant(location) if in_every_row(scale == 0) else StudentT(df, location, scale)
