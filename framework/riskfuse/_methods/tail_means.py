"""The mean of one variable where another passes a threshold, or is at a point: a share of sorts."""

import math
from collections.abc import Iterator

from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._graph.distribution import Distribution
from .._graph.linear import shell
from .._graph.nodes import SCALAR
from .._graph.terms import Apply, Const, Term, subterms
from .._grid.strategy import RefiningStrategy, site_strategies
from .._grid.survey import Survey
from .._planner.methods import Method, Plan, Planner
from .._planner.requests import Moment, Request

Step = tuple[float, bool, float]
"""weight · 1{S > limit}, or if it is closed, weight · 1{S ≥ limit}: the limit, whether it is, and the weight."""


def _steps(event: Term) -> tuple[Term, tuple[Step, ...]] | None:
    """S and the steps that add up to an event: c < S, c <= S, S == c, or S in a band."""
    match event:
        case Apply("lt" | "le" as operation, (Const(limit), total)):
            return total, ((limit, operation == "le", 1.0),)
        case Apply("eq", (Const(limit), total) | (total, Const(limit))):
            return total, ((limit, True, 1.0), (limit, False, -1.0))
        case Apply(
            "and", (Apply("lt" | "le") as start, Apply("lt" | "le" as operation, (total, Const(limit))))
        ):
            if (found := _steps(start)) and found[0] == total and found[1][0][0] < limit:
                return total, (*found[1], (limit, operation == "lt", -1.0))
    return None


def _in_tail(subject: Term) -> tuple[Term, Term, tuple[Step, ...]] | None:
    """L, S and the steps, if a term is L times such an event."""
    match subject:
        case Apply("mul", (part, event)) if found := _steps(event):
            return part, *found
    return None


def _has_poles(subject: Term) -> bool:
    return any(getattr(part, "operation", "") in ("div", "log", "pow") for part in subterms(subject))


class TailMeans(Method):
    """E[L; S > c] from the law of S given one more event of L."""

    name, is_general = "tail_means", True

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan]:
        if not isinstance(request, Moment) or request.order > 1:
            return
        found = [each for subject in request.subject.terms if (each := _in_tail(subject))]
        if len(found) < len(request.subject.terms) or len({limit for _, _, limit in found}) > 1:
            return
        if all(len(shell({"a": part, "b": total})[1]) < 2 for part, total, _ in found):
            return
        from .._shares.aims import Target, either_side
        from .._shares.refining import Weighing

        parts, totals, (event, *_) = zip(*found, strict=True)
        total, both = request.subject.having(totals), request.subject.having({SCALAR: totals, "p1": parts})

        def aim(total: Distribution, points: int) -> Target:
            places = [either_side(total, limit)[not is_closed] for limit, is_closed, _ in event]
            is_at_atom = len(event) > 1 and event[0][0] == event[1][0]
            return Target(places, [weight for _, _, weight in event], is_at_atom)

        def plan(strategy: RefiningStrategy, seconds: float) -> Plan:
            weighing = Weighing(strategy, planner, total, both, ("p1",), 1, aim)

            def steps() -> Iterator[Figure]:
                for figure in weighing.steps():
                    (value,), (error,) = figure.entries
                    if math.isnan(value) or (math.isinf(value) and any(map(_has_poles, parts))):
                        raise CannotCompute("the variable has no value where the event does not hold")
                    yield Figure(value, error, strategy.name)

            return Plan(f"{self.name} by {strategy.name}", steps, seconds / 2, outline=weighing.outline)

        yield from (plan(*each) for each in site_strategies(planner, Survey.of(planner.graph(total))))


METHOD = TailMeans()
