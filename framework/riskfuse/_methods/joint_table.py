"""The joint probabilities of several sums on a box of points."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from .._base.arrays import EPSILON, Floats
from .._base.errors import CannotCompute
from .._base.figure import Figure, Figures
from .._graph.nodes import Map, Node
from .._graph.terms import Axis
from .._grid.box import Box
from .._grid.engine import EngineSolver, reserve_box
from .._grid.strategy import GridStrategy, grid_strategies
from .._numerics.extrapolation import Integrand
from .._planner.methods import Method, Plan, Planner
from .._planner.refinement import FIRST_POINTS, refined
from .._planner.requests import JointTable, Request

_RECURSED = 2**16
"""Up to so many cells, a recursion is as quick as it is exact."""


def _parts(span: float, step: float | None) -> int | None:
    """Into how many parts a span must be cut to hold every amount; None if no few will do."""
    ratio = span / step if step else 1.0
    return round(ratio) if step is not None and ratio <= 64 and math.isclose(ratio, round(ratio)) else None


def _coarsened(masses: Floats, cuts: list[int]) -> Floats:
    """Keep every cut-th point, and share those between in proportion to their nearness."""
    for axis, cut in enumerate(cuts):
        rolled = np.moveaxis(masses, axis, -1)
        cells, onward = rolled.reshape(*rolled.shape[:-1], -1, cut), np.arange(cut) / cut
        kept = cells @ (1 - onward)
        kept[..., 1:] += (cells @ onward)[..., :-1]
        masses = np.moveaxis(kept, -1, axis)
    return masses


@attrs.define
class _Reader:
    request: JointTable
    solver: EngineSolver
    graph: Node
    parts: list[int | None]
    _last: Floats | None = None

    def read(self, points: int) -> Figure:
        cuts = [count or points // FIRST_POINTS for count in self.parts]
        sizes = tuple(size * cut for size, cut in zip(self.request.sizes, cuts, strict=True))
        reserve_box(sizes)
        spans = tuple(span / cut for span, cut in zip(self.request.spans, cuts, strict=True))
        box = Box(tuple(f"{axis}'" for axis in self.request.subject.outputs), spans, sizes)
        masses, noise = self.solver.engine.joint_masses(self.solver.resolved_joint(self.graph), box, True)
        if self.solver.is_approximate:
            # That sum has a lattice of its own, whose error the refinement here would not see.
            raise CannotCompute("an axis is a nonlinear function of a sum of continuous amounts")
        masses, noise = _coarsened(masses, cuts), _coarsened(np.broadcast_to(noise, sizes), cuts)
        before, self._last = self._last, masses
        # The linear lattice errs by the square of its span.
        better = masses if before is None else masses + (masses - before) / 3
        return Figures.of(better, 2 * noise + EPSILON * np.abs(masses), np.max)

    @property
    def is_approximate(self) -> bool:
        return None in self.parts

    @property
    def integrand(self) -> Integrand | None:
        return self.solver.quadrature.integrand


class JointTables(Method):
    """A strategy's joint masses; off a lattice, with the span halved and extrapolated."""

    name, is_general = "joint_table", True

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan]:
        if isinstance(request, JointTable):
            yield from (self._plan(request, planner, strategy) for strategy in grid_strategies(planner))

    def _plan(self, request: JointTable, planner: Planner, strategy: GridStrategy) -> Plan:
        # A joint leaf gives way to its graph only under a map, and one that changes nothing would be dropped.
        graph = Map(
            {f"{a}'": Axis(a) for a in request.subject.outputs}, planner.graph(request.subject, plain=True)
        )
        parts = list(map(_parts, request.spans, request.steps))
        cells = math.prod(size * (count or 4) for size, count in zip(request.sizes, parts, strict=True))

        def reader_at(level: int) -> _Reader:
            solver = strategy.solver(graph, level, planner.settings)
            assert isinstance(solver, EngineSolver)
            return _Reader(request, solver, solver.rewrite(graph), parts)

        recurses = not strategy.shared_engine(planner.settings).shifts
        is_exact = recurses and None not in parts and cells <= _RECURSED
        return Plan(
            f"{self.name} by {strategy.name}",
            lambda: strategy.stamped(refined(reader_at, planner.tolerance.computed, extrapolate=False)),
            min(1e-6 * cells * (2 if recurses and not is_exact else 1), 1.0 + recurses),
            kind="exact" if is_exact else "refined",
        )


METHOD = JointTables()
