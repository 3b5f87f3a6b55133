"""The multivariate normal law."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

import riskfuse as rf

from ..sizes.normal import normal
from ._checks import checked_covariance, require_list, standardized
from ._normal_factors import STANDARD_NORMAL, given_one, one_factor, root


@attrs.frozen(cache_hash=True)
class MultivariateNormal(rf.JointLaw):
    means: rf.Floats = rf.array_field()
    matrix: rf.Floats = rf.array_field()

    @cached_property
    def _sds(self) -> rf.Floats:
        return np.sqrt(np.diag(self.matrix))

    def marginals(self) -> Sequence[rf.Node]:
        return [normal(mean=mean, sd=sd) for mean, sd in zip(self.means, self._sds, strict=True)]

    def covariance(self) -> rf.Floats:
        return self.matrix

    def combination(self, weights: rf.Floats) -> rf.Node:
        variance = float(weights @ self.matrix @ weights)
        rounding = 4e-16 * float(np.abs(weights) @ np.abs(self.matrix) @ np.abs(weights))
        return normal(mean=float(weights @ self.means), variance=variance if variance > rounding else 0.0)

    def graph(self) -> rf.Node:
        correlation = standardized(self.matrix)
        loadings = one_factor(correlation)
        if loadings is None:
            rows = (self._sds[:, None] * root(correlation)).tolist()
            return rf.Map(
                lambda *scores: [
                    sum((weight * score for weight, score in zip(row, scores, strict=True)), mean)
                    for mean, row in zip(self.means.tolist(), rows, strict=True)
                ],
                rf.independent([STANDARD_NORMAL] * len(rows[0])),
            )
        if not loadings.any():
            return rf.independent(self.marginals())
        slopes, sds = self._sds * loadings, self._sds * np.sqrt(1 - loadings**2)
        return rf.mixed_over(
            STANDARD_NORMAL,
            lambda factor: rf.independent(
                rf.parametric(normal, mean=mean + slope * factor, sd=sd)
                for mean, slope, sd in np.column_stack([self.means, slopes, sds]).tolist()
            ),
        )

    @cached_property
    def _root(self) -> rf.Floats:
        return root(standardized(self.matrix))

    @property
    def inputs(self) -> int:
        return int(self._root.shape[1])

    def scores(self, normals: rf.Floats) -> rf.Floats:
        return self._root @ normals

    def sample(self, random: np.random.Generator, size: int) -> rf.Floats:
        return self.means + self._sds * self.scores(random.standard_normal((self.inputs, size))).T

    def among(self, positions: Sequence[int]) -> rf.Node:
        return MultivariateNormal(self.means[list(positions)], self.matrix[np.ix_(positions, positions)])

    def given(self, position: int, value: float) -> rf.Node:
        slopes, left, rest = given_one(standardized(self.matrix), position)
        sds, score = np.delete(self._sds, position), (value - self.means[position]) / self._sds[position]
        law = MultivariateNormal(
            np.delete(self.means, position) + sds * slopes * score, rest * np.outer(sds * left, sds * left)
        )
        return law if len(sds) > 1 else law.marginals()[0]


def multivariate_normal(*, means: rf.Floats, covariance: rf.Floats) -> rf.Node:
    """Normal components with these `means`. `covariance` is a list of rows, with the variances on its
    diagonal.
    """
    require_list("means", means)
    return MultivariateNormal(means, checked_covariance("covariance", covariance, len(means)))
