"""Any graph as a law of one number, for the laws that are built from such laws."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import CannotCompute, ModelError
from .._base.figure import Figure
from .bounds import has_density, support
from .count import Count
from .discrete import point
from .distribution import Distribution
from .nodes import SCALAR, ZERO, Node, on_axes

if TYPE_CHECKING:
    from .._grid.solver import Solver

_DEFAULT_POINTS = 4096


@attrs.frozen(cache_hash=True)
class Solved(Distribution):
    """A graph standing in for a law. A strategy puts its own solution in its place, and refines that.

    Asked directly, as when arguments are checked or draws are made, it answers from one fine grid.
    """

    graph: Node

    def solved_by(self, solver: "Solver", points: int) -> Distribution:
        return solver.law(solver.rewrite(self.graph), points)

    @cached_property
    def _stand_in(self) -> Distribution:
        from .._base.registry import registry
        from .._grid.law import quieten_sums_in
        from .._grid.solution import GridStrategy
        from .._planner.strategy import Settings

        strategy = registry().strategy("fft")
        assert isinstance(strategy, GridStrategy)
        quieten_sums_in(law := self.solved_by(strategy.solver(Settings(), 3), _DEFAULT_POINTS))
        return law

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

    def sample(self, random: np.random.Generator, size: int) -> Floats:
        from .._sampling.graphs import sample

        return sample(self.graph, random, size).get(SCALAR, np.zeros(size))


def as_distribution(law: Node) -> Distribution:
    """A law of one number, with `above`, `quantile` and the rest, for any node of one axis."""
    from .._optimizer.engine import Rewriter

    if isinstance(law, Distribution):
        return law
    if len(law.axes) > 1:
        raise ModelError(f"expected a law of one number, and this one has {len(law.axes)}")
    normal = Rewriter("normal")(on_axes(law, [SCALAR]))
    return point(0.0) if normal == ZERO else normal if isinstance(normal, Distribution) else Solved(normal)


@attrs.frozen(cache_hash=True)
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
