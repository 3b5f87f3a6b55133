"""From a stack of layers, as it is lowered, to the tower that computes it."""

from collections.abc import Sequence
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
from .._lowering.stacked import OTHER, Stack
from .bands import Band, Counts, Layer
from .law import GridLaw
from .solver import Solver
from .tower import Tower, slices_of


def graph_of(stack: Stack, bands: list[Band], rest: Node, solver: Solver, points: int) -> Node:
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
