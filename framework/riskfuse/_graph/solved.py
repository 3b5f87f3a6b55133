"""Any graph as a law of one number, for the laws that are built from such laws."""

import math
from typing import Any, Protocol

import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import CannotCompute, ModelError
from .._base.figure import Figure
from .._base.records import record
from .._base.registry import registry
from .._base.workspace import current
from .bounds import has_density, support
from .count import Count
from .distribution import Distribution
from .nodes import Node


class StandIns(Protocol):
    """What the layers above do for a graph that is asked as if it were a law."""

    def distribution(self, graph: Node) -> Distribution: ...

    def law(self, graph: Node) -> Distribution: ...

    def sample(self, graph: Node, random: "np.random.Generator", size: int) -> Floats: ...


def _stand_ins() -> StandIns:
    return registry().stand_ins  # type: ignore[no-any-return]


@record(cache_hash=True)
class Solved(Distribution):
    """A graph standing in for a law. A method puts its own solution in its place, and refines that.

    Asked directly, as when arguments are checked or draws are made, it answers from one that is good to eight digits.
    """

    graph: Node

    @property
    def _stand_in(self) -> Distribution:
        known = space.cache if (space := current()) else self._memo
        if (key := ("stand-in", self)) not in known:
            known[key] = _stand_ins().law(self if self._is_sealed else self.graph)
        return known[key]  # type: ignore[no-any-return]

    def support(self) -> tuple[float, float]:
        return support(self.graph)

    def has_density(self) -> bool:
        return has_density(self.graph)

    def sf(self, x: Floats) -> Floats:
        return self._stand_in.above(x)

    def cdf(self, x: Floats) -> Floats:
        return self._stand_in.at_most(x)

    def isf(self, q: Floats) -> Floats:
        return self._stand_in.upper_quantile(q)

    def ppf(self, p: Floats) -> Floats:
        return self._stand_in.quantile(p)

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        return self._stand_in.atoms(low, high)

    def span(self) -> float | None:
        return self._stand_in.span()

    def landmarks(self) -> Floats:
        return self._stand_in.landmarks()

    def doubt(self, x: Floats) -> Floats:
        return self._stand_in.doubt(x)

    def cumulant(self, order: int) -> Any:
        return self._stand_in.cumulant(order)

    def excess(self, threshold: float, order: int = 1) -> Figure:
        return self._stand_in.excess(threshold, order)

    def sample(self, random: "np.random.Generator", size: int) -> Floats:
        return _stand_ins().sample(self.graph, random, size)


@record(cache_hash=True)
class Largest(Solved):
    """The `rank`-th largest event, or 0, of a graph whose leaves are the laws of single events."""

    rank: int = 1

    _is_sealed = True

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def sample(self, random: "np.random.Generator", size: int) -> Floats:
        return Distribution.sample(self, random, size)


@record(cache_hash=True)
class WholeNumbers(Count):
    """Any law on the whole numbers as a count."""

    law: Distribution

    @classmethod
    def of(cls, law: Distribution) -> "WholeNumbers":
        if law.has_density():
            raise CannotCompute("a count has too many possible values to list")
        if law.support()[0] < 0:
            raise ModelError(f"a count cannot be negative, and this one can be {law.support()[0]:g}")
        return cls(law)

    def support(self) -> tuple[float, float]:
        low, high = self.law.support()
        return float(np.ceil(low)), float(np.floor(high))

    def pmf(self, k: Floats) -> Floats:
        values, chances = self.law.atoms(k.min() - 0.5, k.max() + 0.5)
        if np.any(np.abs(values - np.round(values)) > 1e-9):
            raise ModelError(
                "a count must be a whole number", hint="use `intensity` for a Poisson number of events"
            )
        if not len(values):
            return np.zeros(k.shape)
        index = np.minimum(np.searchsorted(np.round(values), k), len(values) - 1)
        return floats(np.where(np.round(values)[index] == k, chances[index], 0.0))

    def sf(self, x: Floats) -> Floats:
        return self.law.above(x)

    def cdf(self, x: Floats) -> Floats:
        return self.law.at_most(x)

    def isf(self, q: Floats) -> Floats:
        return self.law.upper_quantile(q)

    def cumulant(self, order: int) -> Any:
        return self.law.cumulant(order)
