"""Short sums of listed amounts that share no short lattice, as a small book of loans is."""

from collections.abc import Iterator

import attrs

from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._graph.distribution import Distribution
from .._graph.nodes import Node
from .._grid.halves import law_by_halves
from .._grid.solver import Solver
from .._grid.strategy import grid_strategies, listing_cost
from .._grid.survey import Survey
from .._planner.methods import Declined, Method, Plan, Planner
from .._planner.refinement import refined
from .._planner.requests import OfLaw, Request


def _listed(solver: Solver, graph: Node, points: int) -> Distribution:
    if (law := law_by_halves(graph)) is None:
        raise CannotCompute("the sum has too many terms or cases to list")
    return law


class Listing(Method):
    """The outcomes of each half of the sum are listed and paired, with no grid."""

    name, is_general = "listing", True

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan | Declined]:
        if not isinstance(request, OfLaw) or not (strategies := grid_strategies(planner)):
            return
        survey = Survey.of(planner.graph(request.subject))
        if survey.halves is None:
            yield Declined(self.name, "this is no sum of 6 to 40 listed amounts that lack a short lattice")
            return
        reader_at = strategies[0].readers(request, planner, _listed)
        named = planner.settings.strategy
        strategy = named if named != "auto" else "quadrature" if survey.integrates else "exact"

        def steps() -> Iterator[Figure]:
            for figure in refined(
                lambda level: attrs.evolve(reader_at(level), has_grid=False), planner.tolerance.computed
            ):
                is_sure = strategy != "exact" or figure.meets(1e-9)
                yield attrs.evolve(figure, strategy=strategy if is_sure else self.name)

        yield Plan(self.name, steps, *listing_cost(survey), "exact", lambda: reader_at(0).outline())


METHOD = Listing()
