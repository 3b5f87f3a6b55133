"""A graph's transform from those of its leaves."""

from collections import OrderedDict
from collections.abc import Callable, MutableMapping
from typing import Any

import numpy as np

from .._graph.distribution import Distribution
from .._graph.nodes import Compound, Convolution, Mixture, Node
from .._numerics.series import mixed_logs


def log_transform(
    graph: Node,
    of_leaf: Callable[[Any], Any],
    known: MutableMapping[Any, Any] | None = None,
    mixed: Callable[..., Any] = mixed_logs,
) -> Any:
    """log φ of a graph in normal form, given log φ of each leaf at the same points.

    Logarithms carry a count that is not whole to the right branch, and a far-off law past underflow.
    """
    known = {} if known is None else known

    def visit(node: Node) -> Any:
        if (found := known.get(node)) is not None:
            return found
        match node:
            case Convolution(parts):
                found = sum(map(visit, parts), np.complex128(0))
            case Mixture(parts, weights):
                found = mixed(map(visit, parts), weights)
            case Compound(Distribution() as count, summand):
                s = -np.atleast_1d(visit(summand) + 0j)
                found = count.log_laplace(s)
                first, point = (np.ravel(found)[0], s.flat[0]) if s.size else (0j, 0j)
                if point.real >= 0 and not np.isnan(point) and not first.real <= 1e-9:
                    raise count._refuse(f"{first.real:g} as log E[exp(−{point.real:g} X)]")
            case _:
                found = of_leaf(node)
        known[node] = found
        return found

    with np.errstate(all="ignore"):
        return visit(graph)


def leaves(graph: Node) -> list[Node]:
    """The distinct laws of amounts in a graph; counts are not among them."""
    if "leaves" not in graph._memo:
        if isinstance(graph, Convolution | Mixture):
            found = list(dict.fromkeys(leaf for part in graph.parts for leaf in leaves(part)))
        elif isinstance(graph, Compound):
            found = leaves(graph.summand)
        else:
            return [graph]
        graph._memo["leaves"] = found
    return graph._memo["leaves"]  # type: ignore[no-any-return]


def with_leaves(graph: Node, replace: Callable[[Any], Node], known: dict[Node, Node] | None = None) -> Node:
    """A graph with each law of amounts replaced."""
    known = {} if known is None else known
    if graph not in known:
        if isinstance(graph, Compound):
            summand = with_leaves(graph.summand, replace, known)
            known[graph] = graph if summand is graph.summand else Compound(graph.count, summand)
        elif isinstance(graph, Convolution | Mixture):
            known[graph] = graph._rebuilt(lambda part: with_leaves(part, replace, known))
        else:
            known[graph] = replace(graph)
    return known[graph]


class Recent(OrderedDict[Any, Any]):
    """A cache that keeps only the entries used last."""

    def __init__(self, most: float) -> None:
        super().__init__()
        self._most = max(most, 2)

    def get(self, key: Any, default: Any = None) -> Any:
        if key in self:
            self.move_to_end(key)
        return super().get(key, default)

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, value)
        if len(self) > self._most:
            self.popitem(last=False)
