"""The check of a rewrite rule: it leaves the law unchanged."""

from collections.abc import Iterable

import attrs

from .._graph.nodes import Node, walk
from .._optimizer.engine import Rewriter
from .._optimizer.rules import Rule
from .sameness import expect_same
from .verdicts import about, expect


def check_rule(rule: Rule, graphs: Iterable[Node]) -> None:
    """Check each rewrite that a rule makes in these graphs, as given and while they are being optimized.

    The rule need not be registered, and must apply at least once.
    """
    checked: set[Node] = set()

    def watched(node: Node) -> Node | None:
        changed = rule(node)
        expect(
            changed is None or isinstance(changed, Node), f"it gives {changed!r:.60}, and not a law or None"
        )
        is_whole = not node._free and not node._has_columns
        if changed is not None and changed != node and is_whole and node not in checked:
            checked.add(node)
            with about(f"it changes the law of\n{node}\nafter the rewrite"):
                expect_same(changed, node, "the graph before it")
        return changed

    with about(f"the rule `{rule.name}`"):
        for graph in graphs:
            for node in walk(graph):
                watched(node)
            Rewriter("recursion", [attrs.evolve(rule, function=watched)], [rule.function.__name__])(graph)
        expect(checked, "it applies to none of the graphs, so nothing was checked")
