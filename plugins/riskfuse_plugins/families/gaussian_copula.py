"""The Gaussian copula: the levels are Φ(Zᵢ), for correlated standard normals Z."""

import math
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

import riskfuse as rf
from riskfuse import toolkit

from ..sizes.normal import Normal
from ._checks import ROUNDING, correlation_matrix, require_several
from ._copula import Copula
from ._distorted import Distortion, distorted
from ._levels import Levels
from ._monotonic import Monotonic
from ._normal_factors import STANDARD_NORMAL, given_one, one_factor, root


@attrs.frozen
class NormalScore(Distortion):
    """The normal score has this mean and standard deviation, in place of 0 and 1."""

    mean: float
    sd: float

    def forward(self, levels: Levels) -> Levels:
        return Levels.of_score((levels.score() - self.mean) / self.sd)

    def backward(self, levels: Levels) -> Levels:
        return Levels.of_score(self.mean + self.sd * levels.score())


def _with_score(base: rf.Distribution, mean: float, sd: float) -> rf.Node:
    if not sd:
        return rf.constant(float(toolkit.at_scores(base, np.array([mean]))[0]))
    if isinstance(base, Normal):
        return Normal(base.mean + base.sd * mean, base.sd * sd)
    return distorted(base, NormalScore(mean, sd))


def given_factor(base: rf.Distribution, loading: float, factor: float) -> rf.Node:
    return _with_score(base, loading * factor, math.sqrt((1 - loading) * (1 + loading)))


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

    @cached_property
    def _root(self) -> rf.Floats:
        return root(self.correlation)

    @property
    def inputs(self) -> int:
        return int(self._root.shape[1])

    def scores(self, normals: rf.Floats) -> rf.Floats:
        return self._root @ normals

    def _second_given_first(self, first: Levels, second: Levels) -> Levels:
        rho = self.correlation[0, 1]
        return Levels.of_score((second.score() - rho * first.score()) / math.sqrt(1 - rho * rho))

    def among(self, positions: Sequence[int]) -> rf.Node:
        return joined([self.laws[at] for at in positions], self.correlation[np.ix_(positions, positions)])

    def given(self, position: int, value: float) -> rf.Node:
        slopes, sds, rest = given_one(self.correlation, position)
        means = slopes * self._score_of(position, value)
        laws = map(
            _with_score, (self._listed[at] for at in self._others(position)), means.tolist(), sds.tolist()
        )
        return joined(list(map(rf.as_distribution, laws)), rest)


def joined(laws: Sequence[rf.Distribution], correlation: rf.Floats) -> rf.Node:
    if np.array_equal(correlation, np.eye(len(laws))):
        return rf.independent(laws) if len(laws) > 1 else laws[0]
    return frechet_bound(laws, correlation) or GaussianCopula(tuple(laws), correlation)


def frechet_bound(laws: Sequence[rf.Distribution], correlation: rf.Floats) -> rf.Node | None:
    """The joint law under any elliptical copula, if every correlation is 1 or −1."""
    perfect = np.abs(correlation).min() >= 1 - ROUNDING
    return Monotonic(tuple(laws), tuple((correlation[0] < 0).tolist())) if perfect else None


def gaussian_copula(laws: Sequence[rf.Distribution], *, correlation: float | rf.Floats) -> rf.Node:
    """The laws joined as correlated normals are. `correlation` is that of the normals, not of the laws:
    one number for all pairs, or a matrix. Where one factor cannot explain it, the law is simulated.
    """
    require_several("laws", laws)
    return joined(laws, correlation_matrix(correlation, len(laws)))
