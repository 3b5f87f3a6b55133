"""The Gaussian copula: the levels are Φ(Zᵢ), for correlated standard normals Z."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

import riskfuse as rf

from ._checks import ROUNDING, correlation_matrix, require_several
from ._copula import Copula
from ._distorted import Distortion, distorted
from ._levels import Levels
from ._monotonic import Monotonic
from ._normal_factors import STANDARD_NORMAL, correlated_scores, one_factor


@attrs.frozen
class NormalScore(Distortion):
    """The normal score has this mean and standard deviation, in place of 0 and 1."""

    mean: float
    sd: float

    def forward(self, levels: Levels) -> Levels:
        return Levels.of_score((levels.score() - self.mean) / self.sd)

    def backward(self, levels: Levels) -> Levels:
        return Levels.of_score(self.mean + self.sd * levels.score())


def given_factor(base: rf.Distribution, loading: float, factor: float) -> rf.Node:
    return distorted(base, NormalScore(loading * factor, math.sqrt((1 - loading) * (1 + loading))))


@attrs.frozen(cache_hash=True)
class GaussianCopula(Copula):
    correlation: rf.Floats = rf.array_field()

    def graph(self) -> rf.Node | None:
        """Where one factor explains the correlations, the components are independent given it."""
        if (loadings := one_factor(self.correlation)) is None:
            return None
        return rf.mixed_over(
            STANDARD_NORMAL,
            lambda factor: rf.independent(
                rf.parametric(given_factor, base=law, loading=loading, factor=factor) if loading else law
                for law, loading in zip(self._listed, loadings.tolist(), strict=True)
            ),
        )

    def levels(self, random: np.random.Generator, size: int) -> Levels:
        return Levels.of_score(correlated_scores(self.correlation, random, size))


def frechet_bound(laws: Sequence[rf.Distribution], correlation: rf.Floats) -> rf.Node | None:
    """The joint law under any elliptical copula, if every correlation is 1 or −1."""
    perfect = np.abs(correlation).min() >= 1 - ROUNDING
    return Monotonic(tuple(laws), tuple((correlation[0] < 0).tolist())) if perfect else None


def gaussian_copula(laws: Sequence[rf.Distribution], *, correlation: float | rf.Floats) -> rf.Node:
    """The laws joined as correlated normals are. `correlation` is that of the normals, not of the laws:
    one number for all pairs, or a matrix. Where one factor cannot explain it, the law is simulated.
    """
    require_several("laws", laws)
    matrix = correlation_matrix(correlation, len(laws))
    if np.array_equal(matrix, np.eye(len(laws))):
        return rf.independent(laws)
    return frechet_bound(laws, matrix) or GaussianCopula(tuple(laws), matrix)
