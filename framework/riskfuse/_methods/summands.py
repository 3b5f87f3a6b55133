"""The mean of a sum from the means of its summands."""

import math
from collections.abc import Iterator

from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._graph.linear import assembled, linear, shell
from .._graph.nodes import SCALAR
from .._graph.terms import Const, Term
from .._lowering.sources import Eventwise
from .._planner.methods import Method, Plan, Planner, outline_of_parts
from .._planner.requests import Moment, Request, Subject


def _summands(subject: Subject) -> list[Subject]:
    cases: list[list[Term]] = []
    for whole in subject.terms:
        form = linear(whole)
        curved = [
            p
            for p in form
            if p is not None and (p.depth or isinstance(getattr(p, "source", None), Eventwise))
        ]
        has_events = any(not part.depth for part in curved)
        if curved and not has_events and len(shell({SCALAR: whole})[1]) < 2:
            curved = []
        rest = (
            assembled({part: weight for part, weight in form.items() if part not in curved})
            if curved
            else whole
        )
        cases.append([rest, *(form[part] * part for part in curved)])
    count = max(map(len, cases))
    parts = [[case[i] if i < len(case) else Const(0.0) for case in cases] for i in range(count)]
    return [subject.having(terms) for terms in parts if any(t != Const(0.0) for t in terms)]


class Summands(Method):
    """Each nonlinear summand needs fewer axes together than the whole does."""

    name, is_general = "summands", True

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan]:
        if (
            not isinstance(request, Moment)
            or request.order > 1
            or len(parts := _summands(request.subject)) < 2
        ):
            return
        means = [Moment.of(part, 1) for part in parts]

        def steps() -> Iterator[Figure]:
            if math.isnan((total := sum(map(planner.solve, means), Figure.exact(0.0))).value):
                raise CannotCompute("two summands have infinite means that may cancel")
            yield total

        yield Plan(self.name, steps, 2e-3, kind="composed", outline=lambda: outline_of_parts(means, planner))


METHOD = Summands()
