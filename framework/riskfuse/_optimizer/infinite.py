"""Seeing that a mean is infinite, with no integral."""

import math
from collections.abc import Callable
from contextlib import suppress

from .._base.budget import OverBudget
from .._base.errors import CannotCompute
from .._graph import moments
from .._graph.distribution import Distribution
from .._graph.nodes import Node, children, walk
from .._graph.solved import Largest, Solved
from .._graph.symbolic import Parametric
from .engine import Rewriter


def _may_lack_a_mean(node: Node) -> bool:
    if isinstance(node, Distribution) and not isinstance(node, Solved) and not children(node):
        return node.support()[1] == math.inf and not math.isfinite(moments.cumulant(node, 1))
    return isinstance(node, Parametric) and not node._free


def has_infinite_mean(graph: Node) -> bool:
    """False if that is not plain."""
    if isinstance(graph, Largest) and graph.rank == 1:
        # The largest event has a mean if each event has one.
        return any(has_infinite_mean(node.graph) for node in walk(graph.graph) if type(node) is Solved)
    if any(map(_may_lack_a_mean, walk(graph))) and not any(isinstance(node, Largest) for node in walk(graph)):
        forms: tuple[Callable[[Node], Node], ...] = (
            lambda raw: raw,
            Rewriter("normal", skip=("split_sectors",)),
        )
        for form in forms:
            with suppress(CannotCompute, OverBudget):
                return moments.cumulant(form(graph), 1) == math.inf
    return False
