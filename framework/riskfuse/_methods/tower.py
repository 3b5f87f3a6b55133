"""What is left after layers with annual terms, with no joint grid."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import attrs

from .._base.errors import CannotCompute
from .._base.workspace import kept
from .._graph.bounds import support
from .._graph.distribution import Distribution
from .._graph.mapped import Mapped
from .._graph.nodes import SCALAR, ZERO, Compound, Convolution, Map, Mixture, Node, X, convolution, mixture
from .._graph.solved import Solved
from .._graph.terms import Axis, Term
from .._grid.bands import Band, Counts, Layer, bands_of
from .._grid.law import GridLaw
from .._grid.solver import Solver
from .._grid.strategy import LawReader, grid_strategies
from .._grid.tower import Tower, slices_of
from .._lowering.lowering import lower
from .._lowering.stacked import OTHER, Stack, as_stacks
from .._planner.methods import Declined, Method, Plan, Planner
from .._planner.refinement import refined
from .._planner.requests import OfLaw, Request


def _graph_of(stack: Stack, bands: list[Band], rest: Node, solver: Solver, points: int) -> Node:
    """Of a stack plus an independent rest."""
    events = solver.rewrite_by_row(stack.events)
    parts = events.parts if isinstance(events, Convolution) else (events,)
    covered, *more = [part for part in parts if SCALAR in part.axes] or [ZERO]
    if more or not isinstance(covered, Compound):
        raise CannotCompute("the covered events are not those of one count")
    summand = covered.summand
    kinds: Any = (
        list(zip(summand.parts, summand.weights, strict=True))
        if isinstance(summand, Mixture)
        else [(summand, 1.0)]
    )
    if not all(isinstance(law, Solved) for law, _ in kinds):
        raise CannotCompute("the covered events are not those of one count")
    own = [(law.graph, weight) for law, weight in kinds if SCALAR in law.graph.axes]
    others = [(Map(Axis(OTHER), law.graph), weight) for law, weight in kinds if SCALAR not in law.graph.axes]
    if not own:
        raise CannotCompute("no event brings anything to the layers")
    amount = solver.law(solver.rewrite(mixture(*zip(*own, strict=True))), points)
    other = solver.law(solver.rewrite(mixture(*zip(*others, strict=True))), points) if others else None
    arguments = (
        tuple(bands),
        stack.kept,
        Counts.of(covered.count),
        amount,
        other,
        1 - sum(w for _, w in others),
        solver,
    )
    source, sign = kept(("tower", *arguments), partial(_tower_of, *arguments))
    beside = solver.rewrite(convolution([rest, *(Map(Axis(OTHER), p) for p in parts if p is not covered)]))
    if sign > 0 and beside != ZERO and support(beside)[0] >= 0:
        # On the tower's own lattice a sum needs one window of it, and elsewhere all.
        law, beside = solver.law(beside, points), ZERO
        source = kept((source, law), partial(source.plus, law))
    return convolution([Map(sign * X, kept((source, points), lambda: GridLaw(source, points))), beside])


def _tower_of(
    bands: Sequence[Band],
    each: Term,
    counts: Counts,
    amount: Distribution,
    other: Any,
    share: float,
    solver: Solver,
) -> tuple[Tower, float]:
    """The tower of the sum, or of its negative, and which."""
    for sign in (1.0, -1.0) if amount.support()[0] >= 0 else ():
        own = [
            attrs.evolve(band, layer=band.layer and Layer(band.layer.taken, sign * band.layer.result))
            for band in bands
        ]
        rest = other and Mapped(other, sign * X)
        if (slices := slices_of(own, sign * each, amount, share)) and not (rest and rest.support()[0] < 0):
            return Tower(slices, counts, rest, solver), sign
    raise CannotCompute(
        "some layers add to the variable and others take from it, or one with annual terms has no end"
    )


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
                        _graph_of(*each, ZERO if n else beside, solver, points)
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
