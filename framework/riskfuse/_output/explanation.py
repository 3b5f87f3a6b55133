"""What the optimizer does to a graph, and how it would then be computed."""

from typing import Any

import attrs

from .._base.errors import CannotCompute
from .._graph.bounds import has_density
from .._graph.discrete import fixed_value
from .._graph.drawing import outline
from .._graph.inspection import needs_quadrature
from .._graph.nodes import SCALAR, Compound, Convolution, Node, as_node, children
from .._graph.symbolic import Given, RowSum
from .._graph.trials import Trials
from .._optimizer.engine import Rewriter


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


def _plan(graph: Node) -> list[str]:
    from .._base.registry import registry
    from .._planner.strategy import Settings

    steps = [
        "Integrate over the factors that are conditioned on, with more points until the figures settle."
    ] * needs_quadrature(graph)
    if graph.axes != (SCALAR,):
        return [*steps, "Each figure keeps only the axes that it needs, and is planned by itself."]
    try:
        return steps + list(registry().strategy("auto").plan(graph, Settings()))
    except CannotCompute as error:
        return [*steps, f"No grid can serve: {error.diagnostics[0].message}."]


@attrs.frozen(repr=False)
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
    graph, rewriter = as_node(graph), Rewriter("recursion")
    fused = rewriter(graph)
    rules = tuple((rule.name, times, rule.identity) for rule, times in rewriter.fired.items())
    return Explanation(graph, fused, rules, tuple(_plan(graph)))
