"""The mean of one variable where another passes a threshold, or is at a point: a share of sorts."""

from collections.abc import Iterator

from .._base.figure import Figure
from .._graph.distribution import Distribution
from .._graph.linear import shell
from .._graph.nodes import SCALAR
from .._graph.terms import Apply, Const, Term
from .._grid.strategy import RefiningStrategy, site_strategies
from .._grid.survey import Survey
from .._planner.methods import Method, Plan, Planner
from .._planner.requests import Moment, Request, Subject


def _in_tail(subject: Term) -> tuple[Term, Term, tuple[float, str]] | None:
    """L, S, c and the comparison, if a term is L times one of c < S, c <= S and S == c."""
    match subject:
        case Apply("mul", (part, Apply("lt" | "le" | "eq" as operation, (Const(limit), total)))):
            return part, total, (limit, operation)
        case Apply("mul", (part, Apply("eq", (total, Const(limit))))):
            return part, total, (limit, "eq")
    return None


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

        parts, totals, ((limit, operation), *_) = zip(*found, strict=True)
        total = Subject.of(totals, request.subject.weights)
        both = Subject({SCALAR: totals, "p1": parts}, total.weights)

        def aim(total: Distribution, points: int) -> Target:
            before, after = either_side(total, limit)
            if operation == "eq":
                return Target([before, after], [1.0, -1.0], is_at_atom=True)
            return Target([before if operation == "le" else after], [1.0])

        def plan(strategy: RefiningStrategy, seconds: float) -> Plan:
            weighing = Weighing(strategy, planner, total, both, ("p1",), 1, aim)

            def steps() -> Iterator[Figure]:
                for figure in weighing.steps():
                    (value,), (error,) = figure.entries
                    yield Figure(value, error, strategy.name)

            return Plan(f"{self.name} by {strategy.name}", steps, seconds / 2, outline=weighing.outline)

        yield from (plan(*each) for each in site_strategies(planner, Survey.of(planner.graph(total))))


METHOD = TailMeans()
