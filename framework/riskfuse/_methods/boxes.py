"""Chances that several sums on lattices all stay below some ends, read from one table of their joint law."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.errors import CannotCompute, ModelError
from .._base.figure import Figure
from .._base.workspace import charge, kept
from .._graph.blend import Blend
from .._graph.bounds import is_event
from .._graph.boxes import bounds_of
from .._graph.discrete import discrete_law
from .._graph.linear import shell
from .._graph.nodes import SCALAR
from .._graph.terms import Axis, evaluate
from .._grid.joint_request import joint_request
from .._grid.strategy import grid_strategies
from .._grid.survey import Survey
from .._numerics.spans import multiples
from .._planner.methods import Method, Plan, Planner
from .._planner.requests import JointTable, OfLaw, Request, Subject

_MOST_CELLS, _LEAST_CELLS = 2**16, 2**10


def _lattices(sums: Subject, planner: Any) -> JointTable | None:
    graph = planner.graph(sums, plain=True)
    if not Survey.of(graph).is_discrete:
        return None
    try:
        return joint_request(sums, graph, planner, dict.fromkeys(sums.outputs, 0.0), {})
    except (ModelError, CannotCompute):
        return None


class Boxes(Method):
    """The chance of a box of lattice sums is read from one table of their joint law, which all such reports share."""

    name, is_general, is_shortcut = "boxes", True, True

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan]:
        subject = request.subject
        if (
            type(request) is not OfLaw
            or len(subject.terms[0].symbols) < 2
            or not all(map(is_event, subject.terms))
        ):
            return
        events, forms = zip(*(shell({SCALAR: each}) for each in subject.terms), strict=True)
        event, axes = events[0][SCALAR], list(forms[0])
        ends = bounds_of(event).ends
        tops = [ends.get(Axis(axis), (0, math.inf))[1] for axis in axes]
        if (
            len(axes) < 2
            or max(tops) == math.inf
            or events.count(events[0]) < len(events)
            or not grid_strategies(planner)
        ):
            return
        sums = subject.having({axis: tuple(each[axis] for each in forms) for axis in axes})
        if (first := kept(("lattices", sums.key), lambda: _lattices(sums, planner))) is None:
            return
        needed = [
            max(math.floor(top / span + 1e-9), 0) + 1 for top, span in zip(tops, first.spans, strict=True)
        ]
        sizes = [
            max(2 ** math.ceil(math.log2(n)), int(_LEAST_CELLS ** (1 / len(axes)) + 1e-9)) for n in needed
        ]
        if math.prod(sizes) > _MOST_CELLS:
            return

        def steps() -> Iterator[Figure]:
            whole = JointTable(sums, first.spans, tuple(sizes), first.steps)
            table = kept(("box", sums.key, *sizes), lambda: planner.solve(whole))
            charge(1e-4 + 1e-8 * math.prod(needed))
            points = np.ix_(
                *(multiples(np.arange(float(n)), span) for n, span in zip(needed, first.spans, strict=True))
            )
            inside = evaluate(event, dict(zip(map(Axis, axes), points, strict=True))) > 0
            chance, error = (
                float(np.sum(each[tuple(map(slice, needed))], where=inside)) for each in table.entries
            )
            chance, laws = (
                min(max(chance, 0.0), 1.0),
                tuple(discrete_law([value], [1.0]) for value in (0.0, 1.0)),
            )
            figure = request.question(Blend(laws, (1 - chance, chance), (error, error)))  # type: ignore[arg-type]
            if not table.sampled:
                yield Figure(figure.value, figure.error, table.strategy, f"{self.name} by {table.strategy}")

        outline = f"a table of {' × '.join(map(str, sizes))} joint probabilities"
        yield Plan(self.name, steps, 1e-4 + 1e-6 * math.prod(sizes), kind="exact", outline=lambda: [outline])


METHOD = Boxes()
