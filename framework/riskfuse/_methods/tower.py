"""What is left after layers with annual terms, with no joint grid."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import attrs

from .._base.workspace import kept
from .._graph.distribution import Distribution
from .._graph.nodes import SCALAR, ZERO, Map, convolution, mixture
from .._grid.solver import Solver
from .._grid.strategy import LawReader, grid_strategies
from .._lowering.lowering import lower
from .._lowering.stacked import as_stacks
from .._planner.methods import Declined, Method, Plan, Planner
from .._planner.refinement import refined
from .._planner.requests import OfLaw, Request


class ByLayers(Method):
    """Given how many events reach each layer, the layers are independent sums."""

    name, is_general = "tower", True

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan | Declined]:
        subject, grids = request.subject, grid_strategies(planner)
        if not isinstance(request, OfLaw) or any(subject.felt) or not grids:
            return
        cases = kept(("stacks", subject.key), lambda: list(map(as_stacks, subject.terms)))
        if not grids[0].shared_engine(planner.settings).shifts or not all(case and case[1] for case in cases):
            return
        from .._grid.bands import Layer, bands_of
        from .._grid.stacks import graph_of

        states = []
        for function, stacks, rest in filter(None, cases):
            bands: Any = [bands_of(each.kept, [Layer(*layer) for layer in each.layers]) for each in stacks]
            if None in bands or (beside := lower({SCALAR: rest})) is None:
                yield Declined(self.name, "the layers overlap, or another cover cuts through one")
                return
            states.append((function, list(zip(stacks, bands, strict=True)), beside))

        def law_at(solver: Solver, points: int) -> Distribution:
            parts = (
                Map(
                    function,
                    convolution(
                        graph_of(*each, ZERO if n else beside, solver, points)
                        for n, each in enumerate(stacks)
                    ),
                )
                for function, stacks, beside in states
            )
            return solver.law(solver.rewrite(mixture(parts, subject.weights)), points)

        def reader_at(level: int) -> LawReader:
            solver = grids[0].solver(states[0][1][0][0].events, level, planner.settings)
            solver.tolerance = planner.tolerance.computed
            return LawReader(solver, partial(law_at, solver), request.question)

        layers = sum(len(stack.layers) for stack, _ in states[0][1])
        yield Plan(
            self.name,
            lambda: (
                attrs.evolve(figure, strategy=grids[0].name, method="")
                for figure in refined(reader_at, planner.tolerance.computed)
            ),
            0.003,
            outline=lambda: [
                f"a mixture over the numbers of events in and between {layers} layers, on one grid"
            ],
        )


METHOD = ByLayers()
