"""The Fréchet bounds: every component is a rising or a falling function of one uniform draw."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

import riskfuse as rf
from riskfuse import toolkit

from ..derived.truncated import Truncated
from ._comonotonic_sum import ComonotonicSum
from ._copula import Copula
from ._levels import FARTHEST_SCORE, TINY, Levels, is_approximate
from ._normal_factors import STANDARD_NORMAL
from ._stretches import Stretches, stretches

_NEGLIGIBLE = 1e-60
"""A count's atoms are listed as far as this tail."""
_MOST_ATOMS = 2**20
_MOST_STRETCHES = 512


@attrs.frozen
class QuantileAtScore:
    """z ↦ Q(Φ(z)), kept from `low` to `high`."""

    law: rf.Distribution
    low: float
    high: float

    def __call__(self, z: Any) -> rf.Floats:
        return np.where(np.isnan(z), z, Levels.of_score(np.clip(z, self.low, self.high)).quantiles(self.law))


@attrs.frozen(cache_hash=True)
class Monotonic(Copula):
    """Each law is read at the level U, or where it is `falling` at 1 − U."""

    falling: tuple[bool, ...]

    @property
    def inputs(self) -> int:
        return 1

    def scores(self, normals: rf.Floats) -> rf.Floats:
        return np.where(self.falling, -1.0, 1.0)[:, None] * normals

    def among(self, positions: Sequence[int]) -> rf.Node:
        return Monotonic(
            tuple(self.laws[at] for at in positions), tuple(self.falling[at] for at in positions)
        )

    def given(self, position: int, value: float) -> rf.Node:
        scores = self.scores(np.array([[self._score_of(position, value)]])) * (-1) ** self.falling[position]
        values = [toolkit.at_scores(self.laws[at], scores[at]) for at in self._others(position)]
        return rf.discrete_law(np.transpose(values), np.ones(1))

    def combination(self, weights: rf.Floats) -> rf.Node | None:
        used = np.flatnonzero(weights)
        signs = np.sign(weights[used])
        finite = all(isinstance(law, rf.Discrete) for law in self._listed)
        if finite or len({self.falling[index] for index in used}) != 1 or np.ptp(signs):
            return None
        total = ComonotonicSum(
            tuple(self._listed[index] for index in used), tuple(np.abs(weights[used]).tolist())
        )
        return total if signs[0] > 0 else -total

    def covariance(self) -> rf.Floats | None:
        """By quadrature in normal scores, provided that this gives back the variances."""
        if any(law.defines("atoms") or is_approximate(law) for law in self.laws):
            return None
        variances = np.array([law.cumulant(2) for law in self.laws])
        if not np.isfinite(variances).all():
            return None
        signs = np.where(self.falling, -1.0, 1.0)
        kinks = [s * Levels.at(law, law.kinks()).score() for law, s in zip(self.laws, signs, strict=True)]
        edges = np.concatenate([np.arange(-FARTHEST_SCORE, FARTHEST_SCORE + 0.1, 0.25), *kinks])
        edges = np.unique(edges[np.abs(edges) <= FARTHEST_SCORE])

        def centred(index: int, z: rf.Floats) -> Any:
            law = self.laws[index]
            return (Levels.of_score(signs[index] * z).quantiles(law) - law.cumulant(1)) * np.exp(-z * z / 4)

        def entry(i: int, j: int) -> float:
            floor = 1e-15 * math.sqrt(variances[i] * variances[j])
            parts = toolkit.integrals(lambda z: centred(i, z) * centred(j, z), edges, floor)
            return float(parts.sum()) / math.sqrt(2 * math.pi)

        matrix = np.empty((len(self.laws), len(self.laws)))
        for i, j in itertools.combinations_with_replacement(range(len(self.laws)), 2):
            matrix[i, j] = matrix[j, i] = entry(i, j)
        return matrix if np.allclose(np.diag(matrix), variances, rtol=1e-13, atol=0) else None

    @cached_property
    def _stretches(self) -> Stretches | None:
        """None if the atoms are too many to list."""
        values = []
        for law in self._listed:
            low, high = law.support()
            if law.defines("atoms") and not isinstance(law, rf.Discrete):
                low, high = float(law.quantile(_NEGLIGIBLE)), float(law.upper_quantile(_NEGLIGIBLE))
            if high - low > _MOST_ATOMS * (law.span() or math.inf):
                return None
            values.append(law.atoms(low, high)[0])
        return stretches(self._listed, values, self.falling)

    def graph(self) -> rf.Node | None:
        # Inside a function, a law that is computed on a grid would not be refined, nor its error counted.
        if any(map(is_approximate, self.laws)) or (found := self._stretches) is None:
            return None
        varying = np.isnan(found.atoms)
        listed = ~(varying & [not law.has_density() for law in self.laws]).any(axis=1)
        listed &= found.masses > TINY
        fixed, smooth = ~varying.any(axis=1), np.flatnonzero(varying.any(axis=1) & listed)
        if len(smooth) > _MOST_STRETCHES:
            return None
        lows, highs = found.starts.score(), found.ends.score()
        parts = [self._between(lows[row], highs[row], found.atoms[row]) for row in smooth]
        weights = found.masses[smooth].tolist()
        if fixed.any():
            parts.append(rf.discrete_law(found.atoms[fixed], found.masses[fixed]))
            weights.append(found.masses[fixed].sum())
        return toolkit.mixture(parts, weights)

    def _between(self, low: float, high: float, atoms: rf.Floats) -> rf.Node:
        """The law given that the normal score of U lies between two cuts."""
        # The ends are read from just inside, so that they do not fall on a neighbouring atom.
        inset = min(1e-13 * max(1, min(abs(low), abs(high), FARTHEST_SCORE)), (high - low) / 4)

        def component(index: int, z: rf.Term) -> Any:
            if not np.isnan(atoms[index]):
                return float(atoms[index])
            law, sign = self.laws[index], -1 if self.falling[index] else 1
            # A light tail ends where the floats do, so that differences stay numbers. A heavy one must not.
            reach = FARTHEST_SCORE if math.isfinite(law.cumulant(3)) else math.inf
            ends = sorted(sign * float(np.clip(end, -reach, reach)) for end in (low + inset, high - inset))
            return rf.apply(QuantileAtScore(law, *ends), sign * z)

        whole = math.isinf(low) and math.isinf(high)
        score = STANDARD_NORMAL if whole else Truncated(STANDARD_NORMAL, float(low), float(high))
        return rf.Map(lambda z: [component(index, z) for index in range(len(self.laws))], score)
