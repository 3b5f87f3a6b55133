"""What is left after layers with annual terms, with no joint grid."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import attrs

from .._base.arrays import Floats
from .._base.errors import CannotCompute
from .._base.workspace import kept
from .._graph.distribution import Distribution
from .._graph.mapped import Blend
from .._graph.nodes import SCALAR, ZERO, Compound, Convolution, Map, Mixture, Node, convolution, mixture
from .._graph.solved import Solved
from .._graph.terms import Axis
from .._grid.solver import Solver
from .._grid.strategy import LawReader, grid_strategies
from .._grid.tower import NEGLECTED, Band, Counts, Layer, bands_of, tower
from .._lowering.lowering import lower
from .._lowering.stacked import OTHER, Stack, as_stacks
from .._planner.methods import Declined, Method, Plan, Planner
from .._planner.refinement import refined
from .._planner.requests import OfLaw, Request


@attrs.frozen(cache_hash=True)
class _Shortened(Blend):
    """A law that lacks some very rare cases."""

    def doubt(self, x: Floats) -> Floats:
        return super().doubt(x) + NEGLECTED * ((x >= self.support()[0]) & (x < self.support()[1]))

    def __getattribute__(self, name: str) -> Any:
        is_passed_on = name in ("isf", "ppf", "pdf", "span", "estimate", "landmarks")
        return getattr(self.parts[0], name) if is_passed_on else super().__getattribute__(name)


def _graph_of(stack: Stack, bands: list[Band], solver: Solver, points: int) -> Node:
    events = solver.rewrite_by_row(stack.events)
    parts = events.parts if isinstance(events, Convolution) else (events,)
    covered, *more = [part for part in parts if SCALAR in part.axes] or [ZERO]
    if more or not isinstance(covered, Compound):
        raise CannotCompute("the covered events are not those of one count")
    summand = covered.summand
    kinds = (
        list(zip(summand.parts, summand.weights, strict=True))
        if isinstance(summand, Mixture)
        else [(summand, 1.0)]
    )
    if not all(isinstance(law, Solved) for law, _ in kinds):
        raise CannotCompute("the covered events are not those of one count")
    own = [(law.graph, weight) for law, weight in kinds if SCALAR in law.graph.axes]
    rest = [(Map(Axis(OTHER), law.graph), weight) for law, weight in kinds if SCALAR not in law.graph.axes]
    amount = solver.law(solver.rewrite(mixture(*zip(*own, strict=True))), points)
    other = mixture(*zip(*rest, strict=True)) if rest else ZERO
    share = 1 - sum(weight for _, weight in rest)
    arguments = tuple(bands), stack.kept, Counts.of(covered.count), amount, other, share
    beside = [Map(Axis(OTHER), part) for part in parts if part is not covered]
    return convolution([kept(("tower", *arguments), partial(tower, *arguments)), *beside])


class Tower(Method):
    """Given how many events reach each layer, the layers are independent sums."""

    name, is_general = "tower", True

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan | Declined]:
        subject, grids = request.subject, grid_strategies(planner)
        if not isinstance(request, OfLaw) or any(subject.felt) or not grids:
            return
        cases = [kept(("stacks", subject.key, each), partial(as_stacks, each)) for each in subject.terms]
        if not grids[0].shared_engine(planner.settings).shifts or not all(case and case[1] for case in cases):
            return
        states = []
        for function, stacks, rest in filter(None, cases):
            bands: Any = [bands_of(each.kept, [Layer(*layer) for layer in each.layers]) for each in stacks]
            if None in bands or (beside := lower({SCALAR: rest})) is None:
                yield Declined(self.name, "the layers overlap, or another cover cuts through one")
                return
            states.append((function, list(zip(stacks, bands, strict=True)), beside))

        def law_at(solver: Solver, points: int) -> Distribution:
            parts = (
                Map(function, convolution([*(_graph_of(*each, solver, points) for each in stacks), beside]))
                for function, stacks, beside in states
            )
            return _Shortened((solver.law(solver.rewrite(mixture(parts, subject.weights)), points),), (1.0,))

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


METHOD = Tower()
