"""The k-th largest event of a period. The graph of their sum tells how many are above each amount."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from .._base.arrays import EPSILON, Floats, floats
from .._base.records import record
from .._graph.bounds import support
from .._graph.distribution import Distribution
from .._graph.nodes import Node
from .._graph.trials import Trials
from .._numerics import tails
from .._numerics.rounding import just_above
from .._numerics.series import log1p
from .._numerics.tails import short_of
from .transform import leaves, log_transform


@record(eq=False)
class LargestLaw(Distribution):
    graph: list[Node]
    """In a list, so that the optimizer does not take it for a sum."""

    rank: int = 1

    __hash__ = object.__hash__

    @property
    def _laws(self) -> list[Distribution]:
        return [leaf for leaf in leaves(self.graph[0]) if isinstance(leaf, Distribution)]

    @property
    def _amounts(self) -> Floats:
        return np.concatenate(
            [[0.0], *(x.amounts[:, 0] for x in leaves(self.graph[0]) if isinstance(x, Trials))]
        )

    def support(self) -> tuple[float, float]:
        return 0.0, max(float(self._amounts.max()), *(support(law)[1] for law in self._laws), 0.0)

    def has_density(self) -> bool:
        return any(law.has_density() for law in self._laws)

    def _log_pgf(self, x: Floats, z: Any, above: dict[Node, Floats]) -> Any:
        """log E[z^N] for the number N of events above each x."""

        def of_leaf(leaf: Node) -> Any:
            if isinstance(leaf, Trials):
                order = np.argsort(leaf.amounts[:, 0])
                logs = (leaf.members * log1p(leaf.chances * (np.ravel(z)[0] - 1)))[order]
                places = np.searchsorted(leaf.amounts[order, 0], just_above(x), side="right")
                return np.append(logs[::-1].cumsum()[::-1], 0)[places]
            assert isinstance(leaf, Distribution)
            if leaf not in above:
                above[leaf] = leaf.above(x)
            return log1p(above[leaf] * (z - 1))

        return log_transform(self.graph[0], of_leaf) + np.zeros(x.size)

    def _sides(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """P(N ≥ rank), its rounding, and P(N < rank)."""
        if not x.size:
            return x, x, x
        flat, above = x.ravel(), dict[Node, Floats]()
        logs = floats(np.nan_to_num(np.real(self._log_pgf(flat, 0.0, above)), nan=-np.inf, neginf=-np.inf))
        tail, noise, rest = -np.expm1(logs), np.zeros(x.size), np.exp(logs)
        if self.rank > 1:
            # Cauchy's formula for a coefficient of (E[z^N] − 1) / (z − 1). A wide circle keeps a rare tail's digits.
            count = 16 * self.rank
            radius: Any = 1e-16 ** (1 / count)
            if len(self._laws) == len(leaves(self.graph[0])):
                radius = np.maximum(radius, 1e-3 / np.maximum(tail, 1e-3 * 1e-200 ** (1 / self.rank)))
            tail = np.zeros(x.size)
            for angle in np.pi * np.arange(1, count, 2) / count:
                z = radius * np.exp(1j * angle)
                terms = np.expm1(self._log_pgf(flat, z, above)) / (z - 1) / z ** (self.rank - 1) * (2 / count)
                tail, noise = tail + terms.real, noise + 32 * EPSILON * np.abs(terms)
            tail = np.where(tail > noise / 8, np.minimum(tail, 1), 0.0)
            rest = 1 - tail
        return tail.reshape(x.shape), noise.reshape(x.shape), rest.reshape(x.shape)

    def sf(self, x: Floats) -> Floats:
        return self._sides(x)[0]

    def cdf(self, x: Floats) -> Floats:
        return self._sides(x)[2]

    def defines(self, formula: str) -> bool:
        if formula == "doubt":
            return self.rank > 1 or any(law.defines(formula) for law in self._laws)
        return super().defines(formula)

    def doubt(self, x: Floats) -> Floats:
        if not self.defines("doubt"):
            return np.zeros(np.shape(x))
        tail, noise, _ = self._sides(x)
        shares = (law.doubt(x) / np.maximum(law.above(x), 1e-300) for law in self._laws)
        return floats(noise + self.rank * tail * np.minimum(reduce(np.maximum, shares, floats(0.0)), 1))

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        values = np.unique(
            np.concatenate([self._amounts, *(law.atoms(max(low, 0), high)[0] for law in self._laws)])
        )
        values = values[(values >= max(low, 0)) & (values <= high)]
        before, after = self.above(short_of(self, values)), self.above(values)
        return values, np.where(
            after < 0.5, before - after, self.at_most(values) - self.at_most(short_of(self, values))
        )

    def kinks(self) -> Sequence[float]:
        return [x for law in self._laws for x in (*law.support(), *law.kinks()) if 0 < x < math.inf]

    def landmarks(self) -> Floats:
        marks = np.concatenate(
            [[0.0], *(tails.landmarks(law) for law in self._laws[:16]), self._amounts[:16]]
        )
        return marks[marks >= 0]
