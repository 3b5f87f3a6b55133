"""What the optimizer does to a graph, and how it would then be computed."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from .._base.budget import OverBudget
from .._base.records import record
from .._graph.bounds import has_density
from .._graph.discrete import fixed_value
from .._graph.drawing import outline
from .._graph.nodes import Compound, Convolution, Node, as_node, axis_names, children
from .._graph.symbolic import Given, RowSum
from .._graph.trials import Trials
from .._lowering.sources import outcomes
from .._model.session import Session
from .._optimizer.engine import Rewriter
from .._planner.requests import OfLaw, Subject
from .._planner.run import Run
from .._planner.settings import Settings

_MOST_REQUESTS = 8


def cost_of(graph: Node) -> dict[str, int]:
    """The recursions and the convolutions that the `panjer` strategy would run. Equal parts count once, and
    sums within one event not at all; under a mixture over a draw, the counts are for each of its points."""
    passes, convolutions = 0, 0
    seen, waiting = set(), [(graph, False)]
    while waiting:
        node, in_event = waiting.pop()
        if node in seen:
            continue
        seen.add(node)
        if isinstance(node, Compound):
            events = (
                not has_density(node.count)
                and not node.count._free
                or not isinstance(node.summand, Compound | Convolution)
            )
            passes += events and fixed_value(node.count) is None
            waiting += [(summand, events) for summand in node.summands.values()]
            continue
        if isinstance(node, Convolution) and not in_event:
            convolutions += max(sum(fixed_value(part) is None for part in node.parts) - 1, 0)
        elif isinstance(node, Trials | RowSum):
            convolutions += (len(node.chances) if isinstance(node, Trials) else node.size) - 1
        waiting += [
            (child, in_event) for child in ([node.body] if isinstance(node, Given) else children(node))
        ]
    return {"panjer_passes": passes, "convolutions": convolutions}


def plan_of(subject: Subject, run: Run) -> list[str]:
    """The plan for a quantile, or any other figure of a whole law."""
    if len(subject.outputs) > 1:
        return ["Each figure keeps only the axes that it needs, and is planned by itself."]
    return list(run.explain(OfLaw(subject, lambda law: law.tail(0.0))))


def plans_of(session: Session) -> Iterator[str]:
    """The plan of each report. What it asks later may depend on the first answers, and is not shown."""
    session.check()
    for label, requests in session.first_requests.items():
        yield label
        plans = dict.fromkeys(tuple(session.run.explain(request)) for request in requests[:_MOST_REQUESTS])
        for number, lines in enumerate(plans, 1):
            yield from [f"  part {number}:"] * (len(plans) > 1)
            yield from ("  " * (1 + (len(plans) > 1)) + line for line in lines)
        yield from ["  nothing to plan before the figures that it uses, if any, are known"] * (not plans)


@record(repr=False)
class Explanation:
    """Print it, or read `to_json()`."""

    before: Node
    after: Node
    rules: tuple[tuple[str, int, str], ...]
    """Each rule that fired: its name, how often, and its identity."""
    plan: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        graphs = {
            key: cost_of(graph) | {"graph": outline(graph)}
            for key, graph in (("before", self.before), ("after", self.after))
        }
        rules = [{"name": name, "times": times, "identity": identity} for name, times, identity in self.rules]
        return {"format": 1, **graphs, "rules": rules, "plan": list(self.plan)}

    def __repr__(self) -> str:
        def graph(title: str, node: Node) -> str:
            passes, convolutions = cost_of(node).values()
            head = f"{title}: {passes:,} Panjer pass{'es' * (passes != 1)}, "
            head += f"{convolutions:,} convolution{'s' * (convolutions != 1)}"
            return "\n".join([head, *(f"  {line}" for line in outline(node).splitlines())])

        rules = [
            f"  {name}{f' × {times:,}' if times > 1 else ''}\n      {identity}"
            for name, times, identity in self.rules
        ]
        sections = [
            graph("Before", self.before),
            "\n".join(["Rules", *(rules or ["  none applies"])]),
            graph("After", self.after),
        ]
        return "\n\n".join([*sections, "\n".join(["Plan", *(f"  {step}" for step in self.plan)])])


def explain(graph: Node) -> Explanation:
    """The graph before and after fusing, the rules that fired, and the plan."""
    graph, run = as_node(graph), Run(Settings())
    drawn = outcomes(graph, max(len(graph.axes), 1))
    subject = Subject(dict(zip(axis_names(len(drawn)), ((each,) for each in drawn), strict=True)), (1.0,))
    return explanation_of(graph, plan_of(subject, run), run)


def explanation_of(graph: Node, plan: Iterable[str], run: Run) -> Explanation:
    """If fusing is beyond the budget, the graph stays as it is."""
    fused, rewriter = graph, Rewriter("recursion")
    with run.report(), suppress(OverBudget), run.space.budget.allowing(run.space.budget.left):
        fused = rewriter(graph)
    rules = tuple((rule.name, times, rule.identity) for rule, times in rewriter.fired.items())
    return Explanation(graph, fused, rules, tuple(plan))
