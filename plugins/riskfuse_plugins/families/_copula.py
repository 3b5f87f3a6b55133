"""Joint laws that are marginals joined by a copula, and their draws."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

import riskfuse as rf
from riskfuse import toolkit

from ._levels import TINY, is_approximate
from ._pair_sum import pair_sum
from ._weighted_sum import IntegratedSum

_SHORT = 4096


@attrs.frozen(cache_hash=True)
class Copula(rf.JointLaw):
    """The i-th component is the quantile of the i-th law at the level Uᵢ, whose normal score `scores` gives.

    One that knows P(U₂ ≤ v) given U₁ = u has it as `_second_given_first(u, v)`.
    """

    laws: tuple[rf.Distribution, ...]

    def marginals(self) -> Sequence[rf.Node]:
        return self.laws

    @cached_property
    def _listed(self) -> tuple[rf.Distribution, ...]:
        """The laws, with each short count as a table, which is far quicker to distort and to invert."""
        return tuple(map(_as_table, self.laws))

    def combination(self, weights: rf.Floats) -> rf.Node | None:
        if not any(map(is_approximate, self.laws)):
            return pair_sum(self.laws, weights, getattr(self, "_second_given_first", None))
        if (graph := self.graph()) is None:
            return None
        total = rf.Map(lambda *x: sum(w * each for w, each in zip(weights.tolist(), x, strict=True)), graph)
        return IntegratedSum(self.laws, tuple(weights.tolist()), rf.as_distribution(total))

    @cached_property
    def _quantiles(self) -> list[toolkit.Quantiles]:
        return list(map(toolkit.Quantiles, self._listed))

    def sample(self, random: np.random.Generator, size: int) -> rf.Floats:
        with np.errstate(all="ignore"):
            scores = self.scores(random.standard_normal((self.inputs, size)))
        return np.array([inverse(row) for inverse, row in zip(self._quantiles, scores, strict=True)]).T

    def _score_of(self, position: int, value: float) -> float:
        return float(toolkit.scores_of(self.laws[position], np.array([value]))[0])

    def _others(self, position: int) -> list[int]:
        return [other for other in range(len(self.laws)) if other != position]


def _as_table(law: rf.Distribution) -> rf.Distribution:
    if isinstance(law, rf.Count) and law.above(_SHORT) <= TINY:
        return rf.as_distribution(rf.discrete_law(*law.atoms(0, _SHORT)))
    return law
