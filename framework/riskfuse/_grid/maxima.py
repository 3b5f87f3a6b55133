"""The largest event of a period. It is at most x if no event is above x, which the graph of their sum gives."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats, floats
from .._graph.bounds import support
from .._graph.distribution import Distribution
from .._graph.nodes import Node
from .._graph.trials import Trials
from .._numerics import tails
from .._numerics.rounding import just_above
from .._numerics.tails import short_of
from .transform import leaves, log_transform


@attrs.frozen(eq=False)
class LargestLaw(Distribution):
    graph: list[Node]
    """In a list, so that the optimizer does not take it for a sum."""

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

    def _log_cdf(self, x: Floats) -> Floats:
        if not x.size:
            return x

        def of_leaf(leaf: Node) -> Any:
            if isinstance(leaf, Trials):
                order = np.argsort(leaf.amounts[:, 0])
                logs = np.append((leaf.members * np.log1p(-leaf.chances))[order][::-1].cumsum()[::-1], 0)
                return logs[np.searchsorted(leaf.amounts[order, 0], just_above(x.ravel()), side="right")]
            assert isinstance(leaf, Distribution)
            return np.log1p(-leaf.above(x.ravel()))

        logs = np.real(log_transform(self.graph[0], of_leaf)) + np.zeros(x.size)
        return floats(np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf)).reshape(x.shape)

    def sf(self, x: Floats) -> Floats:
        return -np.expm1(self._log_cdf(x))

    def cdf(self, x: Floats) -> Floats:
        return np.exp(self._log_cdf(x))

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
