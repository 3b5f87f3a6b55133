"""The t copula: the levels are those of correlated normals, all divided by one √(χ² / df)."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

import riskfuse as rf

from ._checks import correlation_matrix, require_several
from ._copula import Copula
from ._levels import Levels
from ._normal_factors import correlated_scores
from .gaussian_copula import frechet_bound, gaussian_copula

_LEAST_DF = 0.1
"""With fewer degrees of freedom, draws of the divisor underflow."""


@attrs.frozen(cache_hash=True)
class TCopula(Copula):
    """It has no graph: independence takes two shared draws, and the integral over both converges slowly."""

    df: float
    correlation: rf.Floats = rf.array_field()

    def levels(self, random: np.random.Generator, size: int) -> Levels:
        from scipy.special import stdtr

        t = correlated_scores(self.correlation, random, size) / np.sqrt(
            random.chisquare(self.df, size) / self.df
        )
        tail = stdtr(self.df, -np.abs(t))
        return Levels(np.where(t < 0, tail, 1 - tail), np.where(t < 0, 1 - tail, tail))


def t_copula(laws: Sequence[rf.Distribution], *, correlation: float | rf.Floats, df: float) -> rf.Node:
    """The laws joined as the components of a multivariate t with `df` degrees of freedom are, which ties both
    tails even at correlation 0. `correlation` is one number for all pairs, or a matrix. It is simulated.
    """
    require_several("laws", laws)
    rf.require(df >= _LEAST_DF, f"df must be {_LEAST_DF} or more", df)
    if df == math.inf:
        return gaussian_copula(laws, correlation=correlation)
    matrix = correlation_matrix(correlation, len(laws))
    return frechet_bound(laws, matrix) or TCopula(tuple(laws), df, matrix)
