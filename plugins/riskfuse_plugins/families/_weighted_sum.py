"""Sums of dependent amounts, whose mean is known whatever ties them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

import riskfuse as rf


@attrs.frozen(cache_hash=True)
class WeightedSum(rf.Distribution):
    """Σ weightsᵢ · Xᵢ, where Xᵢ has the i-th of the `laws`."""

    laws: tuple[rf.Distribution, ...]
    weights: tuple[float, ...]

    def _sum(self, each: Callable[[rf.Distribution], Any]) -> Any:
        return sum(weight * each(law) for law, weight in zip(self.laws, self.weights, strict=True) if weight)

    def has_density(self) -> bool:
        return any(law.has_density() for law in self.laws)

    def _mean(self) -> rf.Figure:
        return self._sum(lambda law: law.estimate(1))  # type: ignore[no-any-return]

    def estimate(self, order: int) -> rf.Figure:
        return self._mean() if order == 1 else super().estimate(order)


@attrs.frozen(cache_hash=True)
class IntegratedSum(WeightedSum):
    """A sum whose law, `total`, is a mixture over a factor.

    Far out in the factor, the means of the branches rest on tails that no grid resolves, so the mean of the
    marginals stands in for theirs.
    """

    total: rf.Distribution

    def support(self) -> tuple[float, float]:
        return self.total.support()

    def defines(self, formula: str) -> bool:
        return self.total.defines(formula) if formula == "atoms" else super().defines(formula)

    def sf(self, x: rf.Floats) -> rf.Floats:
        return self.total.above(x)

    def cdf(self, x: rf.Floats) -> rf.Floats:
        return self.total.at_most(x)

    def isf(self, q: rf.Floats) -> rf.Floats:
        return self.total.upper_quantile(q)

    def ppf(self, p: rf.Floats) -> rf.Floats:
        return self.total.quantile(p)

    def atoms(self, low: float, high: float) -> tuple[rf.Floats, rf.Floats]:
        return self.total.atoms(low, high)

    def kinks(self) -> Sequence[float]:
        return self.total.kinks()

    def landmarks(self) -> rf.Floats:
        return self.total.landmarks()

    def doubt(self, x: rf.Floats) -> rf.Floats:
        return self.total.doubt(x)

    def doubt_at(self, x: float) -> float:
        return self.total.doubt_at(x)

    def sample(self, random: np.random.Generator, size: int) -> rf.Floats:
        return self.total.sample(random, size)

    def cumulant(self, order: int) -> Any:
        return self._mean().value if order == 1 else self.total.cumulant(order)

    def estimate(self, order: int) -> rf.Figure:
        return self._mean() if order == 1 else self.total.estimate(order)

    def moment_error(self) -> float:
        return self.total.moment_error()

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if order != 1:
            return self.total.excess(threshold, order)
        mean = self._mean()
        return mean if math.isinf(mean.value) else mean - threshold + self.total.shortfall(threshold)
