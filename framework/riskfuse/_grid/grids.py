"""The laws that need grids: which way each is split, and where its windows come from."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .._base.workspace import kept
from .._graph.bounds import has_density
from .._graph.distribution import Distribution
from .._graph.moving import listed_whole
from .._graph.nodes import (
    ZERO,
    Convolution,
    Map,
    Mixture,
    Node,
)
from .._optimizer.rules import Stage
from .engine import Engine, EngineSolver
from .floored import law_with_floors
from .law import GridLaw
from .narrow import law_by_spikes
from .scales import law_by_scales
from .spectrum import Spectrum
from .sums import SumSource
from .windowed import Source, quieten_sums_in


class GridSolver(EngineSolver):
    def __init__(self, engine: Engine, level: int, stage: Stage) -> None:
        super().__init__(engine, level, stage)
        self._sources: dict[Node, Source] = {}

    def _on_grid(self, node: Node, points: int) -> Distribution:
        if isinstance(node, Map):
            from .joint import JointSource

            listed = None if has_density(node) else kept(("listed", node), lambda: listed_whole(node))
            return listed or self._windowed(node, points, JointSource)
        node = self.resolved(node, points)
        if isinstance(node, Mixture) and not self.quadrature.used:
            quieten_sums_in(node)
        return self._in_parts(node, points) or self._windowed(node, points, SumSource)

    def _in_parts(self, node: Node, points: int) -> Distribution | None:
        """The law of a sum or a mixture whose parts need grids of their own."""
        if isinstance(node, Mixture):
            from .apart import law_by_parts

            # The cases of an integral run through all sizes with no gap between them.
            return None if self.quadrature.used else law_by_parts(node, lambda part: self.law(part, points))

        def law_of(part: Node) -> Distribution:
            return self.law(self.rewrite(part), points)

        return law_by_scales(node, law_of) or (
            law_by_spikes(node, law_of) or law_with_floors(node, law_of) if self.engine.shifts else None
        )

    def law_of_sum(self, first: Node, second: Node, points: int) -> Distribution:
        """The law of a large graph plus a small one. They are not fused, so that the first's transform is reused."""
        if second == ZERO or not self.engine.shifts or not isinstance(self.law(first, points), GridLaw):
            return super().law_of_sum(first, second, points)
        both = Convolution([self.resolved(first, points), self.resolved(second, points)])
        if (both, points) not in self._laws:
            self._laws[both, points] = self._windowed(both, points, partial(SumSource, needs_doubt=False))
        return self._laws[both, points]

    def spectrum_at(self, node: Node, x: float, points: int, careful: bool) -> Spectrum:
        """The transforms on the lattice that a sum has around x."""
        law = self._windowed(self.resolved(node, points), points, SumSource)
        lattice = law.source.lattice(law._index(x), points)  # type: ignore[attr-defined]
        return self.engine.spectrum(lattice, careful)  # type: ignore[attr-defined,no-any-return]

    def _windowed(self, node: Any, points: int, kind: Callable[[Any, EngineSolver], Source]) -> GridLaw:
        if node not in self._sources:
            quieten_sums_in(node)
            self._sources[node] = kind(node, self)
        return GridLaw(self._sources[node], points)
