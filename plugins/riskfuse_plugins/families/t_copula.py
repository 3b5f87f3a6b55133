"""The t copula: the levels are those of correlated normals, all divided by one √(χ² / df)."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from scipy import special

import riskfuse as rf
from riskfuse import toolkit

from ..sizes.gamma import Gamma
from ._checks import correlation_matrix, require_several
from ._copula import Copula
from ._distorted import Distortion, distorted
from ._levels import TINY, Levels
from ._normal_factors import given_one, root
from .gaussian_copula import frechet_bound, gaussian_copula

_LEAST_DF = 0.1
"""With fewer degrees of freedom, draws of the divisor underflow."""


_KNOTS = 2**14


def _levels_at(t: Any, df: float) -> Levels:
    tail = special.stdtr(df, -np.abs(t))
    return Levels(np.where(t < 0, tail, 1 - tail), np.where(t < 0, 1 - tail, tail))


def _variate_at(levels: Levels, df: float) -> Any:
    tail = np.minimum(levels.below, levels.above)
    return np.copysign(np.where(tail > 0, special.stdtrit(df, tail), np.inf), levels.below - levels.above)


@attrs.frozen
class GivenVariate(Distortion):
    """The t variate is `centre` plus `scale` times one with a further degree of freedom."""

    df: float
    centre: float
    scale: float

    def forward(self, levels: Levels) -> Levels:
        return _levels_at((_variate_at(levels, self.df) - self.centre) / self.scale, self.df + 1)

    def backward(self, levels: Levels) -> Levels:
        return _levels_at(self.centre + self.scale * _variate_at(levels, self.df + 1), self.df)


@attrs.frozen(cache_hash=True)
class TCopula(Copula):
    """It has no graph: independence takes two shared draws, and the integral over both converges slowly."""

    df: float
    correlation: rf.Floats = rf.array_field()

    @cached_property
    def _root(self) -> rf.Floats:
        return root(self.correlation)

    @cached_property
    def _squares(self) -> toolkit.Quantiles:
        return toolkit.Quantiles(Gamma(self.df / 2, self.df / 2))

    @cached_property
    def _table(self) -> tuple[float, rf.Floats]:
        """Normal scores at even steps of arcsinh(t), as far as the score 7.5: the t law's own tail is slow."""
        step = float(np.arcsinh(_variate_at(Levels.of_score(7.5), self.df))) / _KNOTS
        return step, _levels_at(np.sinh(step * np.arange(_KNOTS + 1)), self.df).score()

    @property
    def inputs(self) -> int:
        return 1 + int(self._root.shape[1])

    def scores(self, normals: rf.Floats) -> rf.Floats:
        t = self._root @ normals[1:] / np.sqrt(np.maximum(self._squares(-normals[0]), TINY))
        if self.df < 1:
            return _levels_at(t, self.df).score()  # type: ignore[no-any-return]
        step, table = self._table
        places = np.arcsinh(np.abs(t)) / step
        cells = np.minimum(places, _KNOTS - 1).astype(np.intp)
        start = table[cells]
        return np.copysign(start + (places - cells) * (table[cells + 1] - start), t)

    def among(self, positions: Sequence[int]) -> rf.Node:
        return _joined(
            [self.laws[at] for at in positions], self.df, self.correlation[np.ix_(positions, positions)]
        )

    def given(self, position: int, value: float) -> rf.Node | None:
        slopes, sds, rest = given_one(self.correlation, position)
        if not sds.all():
            return None
        t = float(_variate_at(Levels.of_score(self._score_of(position, value)), self.df))
        scales = sds * math.sqrt((self.df + t * t) / (self.df + 1))
        laws = [
            rf.as_distribution(distorted(self._listed[at], GivenVariate(self.df, slope * t, scale)))
            for at, slope, scale in zip(self._others(position), slopes.tolist(), scales.tolist(), strict=True)
        ]
        return _joined(laws, self.df + 1, rest) if len(laws) > 1 else laws[0]


def _joined(laws: Sequence[rf.Distribution], df: float, correlation: rf.Floats) -> rf.Node:
    return frechet_bound(laws, correlation) or TCopula(tuple(laws), df, correlation)


def t_copula(laws: Sequence[rf.Distribution], *, correlation: float | rf.Floats, df: float) -> rf.Node:
    """The laws joined as the components of a multivariate t with `df` degrees of freedom are, which ties both
    tails even at correlation 0. `correlation` is one number for all pairs, or a matrix. It is simulated.
    """
    require_several("laws", laws)
    rf.require(df >= _LEAST_DF, f"df must be {_LEAST_DF} or more", df)
    if df == math.inf:
        return gaussian_copula(laws, correlation=correlation)
    return _joined(laws, df, correlation_matrix(correlation, len(laws)))
