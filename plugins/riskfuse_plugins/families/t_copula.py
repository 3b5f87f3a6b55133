"""The t copula: the levels are those of correlated normals, all divided by one √(χ² / df)."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

import riskfuse as rf

from ._checks import correlation_matrix, require_several
from ._copula import Copula
from ._distorted import Distortion, distorted
from ._levels import Levels, is_approximate
from ._normal_factors import correlated_scores
from .gaussian_copula import frechet_bound, gaussian_copula

_LEAST_DF = 0.1
"""With fewer degrees of freedom, draws of the divisor underflow."""


def _levels_of(t: Any, df: float) -> Levels:
    from scipy.special import stdtr

    tail = stdtr(df, -np.abs(t))
    return Levels(np.where(t < 0, tail, 1 - tail), np.where(t < 0, 1 - tail, tail))


def _t_of(levels: Levels, df: float) -> Any:
    from scipy.special import betaincinv

    both_tails = np.minimum(2 * np.minimum(levels.below, levels.above), 1)
    share = np.asarray(betaincinv(df / 2, 0.5, both_tails))
    rest = np.array(1 - share)
    near = (share > 0.99) & (both_tails > 0.01)
    rest[near] = betaincinv(0.5, df / 2, 1 - both_tails[near])
    return np.copysign(np.sqrt(df * rest / share), levels.below - levels.above)


@attrs.frozen
class StudentScore(Distortion):
    """Given the other component, the t score is `centre` plus `scale` times a t with df + 1."""

    df: float
    centre: float
    scale: float

    def forward(self, levels: Levels) -> Levels:
        return _levels_of((_t_of(levels, self.df) - self.centre) / self.scale, self.df + 1)

    def backward(self, levels: Levels) -> Levels:
        return _levels_of(self.centre + self.scale * _t_of(levels, self.df + 1), self.df)


def given_other(
    base: rf.Distribution, other: rf.Distribution, value: float, correlation: float, df: float
) -> rf.Node:
    t = float(np.clip(_t_of(Levels.at(other, value).floored(1e-100), df), -1e100, 1e100))
    scale = math.sqrt((1 - correlation**2) * (df + t * t) / (df + 1))
    return distorted(base, StudentScore(df, correlation * t, scale))


@attrs.frozen(cache_hash=True)
class TCopula(Copula):
    correlation: rf.Floats = rf.array_field()
    df: float = attrs.field()

    def graph(self) -> rf.Node | None:
        if len(self.laws) > 2 or any(law.defines("atoms") or is_approximate(law) for law in self.laws):
            return None
        first, second = self.laws

        def given(value: rf.Term) -> rf.Node:
            law = rf.parametric(
                given_other,
                base=second,
                other=first,
                value=value,
                correlation=float(self.correlation[0, 1]),
                df=self.df,
            )
            return rf.independent([rf.constant(value), law])

        return rf.mixed_over(first, given)

    def levels(self, random: np.random.Generator, size: int) -> Levels:
        scores = correlated_scores(self.correlation, random, size)
        return _levels_of(scores / np.sqrt(random.chisquare(self.df, size) / self.df), self.df)


def t_copula(laws: Sequence[rf.Distribution], *, correlation: float | rf.Floats, df: float) -> rf.Node:
    """The laws joined as the components of a multivariate t with `df` degrees of freedom are, which ties both
    tails even at correlation 0. `correlation` is one number for all pairs, or a matrix.
    """
    require_several("laws", laws)
    rf.require(df >= _LEAST_DF, f"df must be {_LEAST_DF} or more", df)
    if df == math.inf:
        return gaussian_copula(laws, correlation=correlation)
    matrix = correlation_matrix(correlation, len(laws))
    return frechet_bound(laws, matrix) or TCopula(laws, matrix, df)
