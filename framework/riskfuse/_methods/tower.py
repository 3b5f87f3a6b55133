"""What is left after layers with annual terms, with no joint grid."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import attrs

from .._base.arrays import Floats
from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.workspace import kept
from .._graph.distribution import Distribution
from .._graph.mapped import Blend
from .._graph.nodes import SCALAR, ZERO, Compound, Convolution, Map, Mixture, Node, convolution, mixture
from .._graph.solved import Solved
from .._graph.terms import Axis
from .._grid.solver import Solver
from .._grid.strategy import LawReader, grid_strategies
from .._grid.tower import Band, Counts, Layer, bands_of, tower
from .._lowering.lowering import lower
from .._lowering.stacked import OTHER, Stack, as_stacks
from .._planner.methods import Declined, Method, Plan, Planner
from .._planner.refinement import refined
from .._planner.requests import OfLaw, Request

_LEAST_CASE = 1e-7
"""Relative to the tolerance."""
_FURTHER = 30
"""How many mean excesses beyond a threshold those cases are taken to lie."""


@attrs.frozen(cache_hash=True)
class _Shortened(Blend):
    """One law, which lacks some very rare cases."""

    neglected: float = 0.0

    def isf(self, q: Floats) -> Floats:
        return self.parts[0].upper_quantile(q)

    def ppf(self, p: Floats) -> Floats:
        return self.parts[0].quantile(p)

    def span(self) -> float | None:
        return self.parts[0].span()

    def estimate(self, order: int) -> Figure:
        figure = self.parts[0].estimate(order)
        return figure.widened(abs(figure.value) * _FURTHER**order * self.neglected)

    def doubt(self, x: Floats) -> Floats:
        return super().doubt(x) + self.neglected * ((x >= self.support()[0]) & (x < self.support()[1]))

    def excess(self, threshold: float, order: int = 1) -> Figure:
        figure = super().excess(threshold, order)
        return figure.widened(
            figure.value * _FURTHER**order * self.neglected / (float(self.above(threshold)) or 1.0)
        )


def _graph_of(stack: Stack, bands: list[Band], solver: Solver, points: int) -> tuple[Node, float]:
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
    rest = [(Map(Axis(OTHER), law.graph), weight) for law, weight in kinds if SCALAR not in law.graph.axes]
    amount = solver.law(solver.rewrite(mixture(*zip(*own, strict=True))), points)
    other = mixture(*zip(*rest, strict=True)) if rest else ZERO
    share = 1 - sum(weight for _, weight in rest)
    least = _LEAST_CASE * 10.0 ** math.floor(math.log10(solver.tolerance) + 1e-9)
    arguments = tuple(bands), stack.kept, Counts.of(covered.count), amount, other, share, least
    graph, neglected = kept(("tower", *arguments), partial(tower, *arguments))
    beside = [Map(Axis(OTHER), part) for part in parts if part is not covered]
    return convolution([graph, *beside]), neglected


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
            parts, neglected = [], 0.0
            for function, stacks, beside in states:
                graphs, lacking = zip(*(_graph_of(*each, solver, points) for each in stacks), strict=True)
                parts.append(Map(function, convolution([*graphs, beside])))
                neglected = max(neglected, sum(lacking))
            law = solver.law(solver.rewrite(mixture(parts, subject.weights)), points)
            return _Shortened((law,), (1.0,), neglected=neglected)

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
