"""Means, variances and covariances from the graph alone."""

import math
from collections.abc import Iterator
from contextlib import suppress

import attrs

from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.workspace import kept
from .._graph import moments
from .._graph.joint import JointLaw
from .._graph.nodes import Node, walk
from .._graph.quadrature import Quadrature
from .._graph.solved import Solved
from .._graph.symbolic import Given
from .._grid.survey import Survey
from .._lowering.sampled import Sampled
from .._numerics.extrapolation import Integrand
from .._optimizer.batches import book_rules
from .._optimizer.engine import Rewriter
from .._optimizer.points import as_distribution
from .._optimizer.rules import Rule
from .._planner.methods import Method, Plan, Planner
from .._planner.refinement import refined
from .._planner.requests import Covariance, Moment, Request

_ROUNDING = 1e-9


def _moment(request: Request, node: Node) -> Figure:
    if any(isinstance(each, Solved | Sampled) for each in walk(node)):
        raise CannotCompute("a part of the variable is known only by its whole law")
    if isinstance(request, Moment):
        figure = moments.cumulant_figure(node, request.order)
    else:
        value = moments.covariance(node, "x1", "x2")
        scale = (
            math.prod(math.sqrt(moments.cumulant(node, 2, axis)) for axis in ("x1", "x2")) if value else 0.0
        )
        figure = Figure(value, 0.0).widened(
            8 * moments.relative_error(node) * (scale if math.isfinite(scale) else abs(value))
        )
    is_exact = figure.meets(_ROUNDING) or moments.relative_error(node) <= _ROUNDING
    return attrs.evolve(figure, strategy="exact" if is_exact else "quadrature")


class _Reader:
    is_approximate = False

    def __init__(self, request: Request, graph: Node, level: int) -> None:
        def rewritten() -> tuple[Node, Quadrature]:
            quadrature = Quadrature(level, lambda node, _: as_distribution(node))
            extra = [Rule(quadrature.condition_on_draws, Given, "normal")]
            shared: dict[Node, Node] = kept("normal forms", dict)
            return Rewriter("normal", extra, ("split_sectors",), book_rules(), shared)(graph), quadrature

        self._request, (self._normal, self._quadrature) = request, kept(("moments", graph, level), rewritten)

    def read(self, points: int) -> Figure:
        return _moment(self._request, self._normal)

    @property
    def integrand(self) -> Integrand | None:
        return self._quadrature.integrand


class Moments(Method):
    """Cumulants add over sums and compose through compounds; a factor that acts otherwise is integrated over."""

    name, is_general = "moments", True

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan]:
        if not isinstance(request, Moment | Covariance):
            return
        is_mean = isinstance(request, Moment) and request.order == 1
        subject = request.subject.for_mean if is_mean else request.subject
        graph = planner.graph(subject, plain=isinstance(request, Covariance))
        tolerance = planner.tolerance.computed / 100

        def direct() -> Figure | None:
            """A joint law knows its own marginals, and perhaps its covariances, better than its graph does."""
            with suppress(CannotCompute):
                return _moment(request, graph) if any(isinstance(n, JointLaw) for n in walk(graph)) else None
            return None

        def steps() -> Iterator[Figure]:
            if figure := direct():
                yield figure
                return
            rounding = _Reader(request, graph, 0).read(0)
            for figure in refined(lambda level: _Reader(request, graph, level), tolerance):
                is_exact = figure.meets(_ROUNDING) or figure.error <= 3 * rounding.error
                yield figure if is_exact else attrs.evolve(figure, strategy="quadrature")

        def outline() -> Iterator[str]:
            integrates = not direct() and (reader := _Reader(request, graph, 0)).read(0) and reader.integrand
            yield "from the graph, with no grid" + ", by quadrature over its draws" * bool(integrates)

        yield Plan(self.name, steps, 1e-4 + 1e-7 * Survey.of(graph).nodes, 0.0, "exact", outline, aim=0.01)


METHOD = Moments()
