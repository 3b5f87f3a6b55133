"""A graph's transform from those of its leaves."""

from collections.abc import Callable, Iterator, MutableMapping, Sequence
from typing import Any

import numpy as np

from .._base.workspace import charge, ieee
from .._graph.count import Count
from .._graph.distribution import Distribution
from .._graph.nodes import Compound, Convolution, Mixture, Node
from .._numerics.series import mixed_logs


def _has_pgf(count: Node) -> bool:
    return getattr(type(count), "log_pgf", Count.log_pgf) is not Count.log_pgf


class Transform:
    """log φ of graphs in normal form, given log φ of each leaf at the same points.

    Logarithms carry a count that is not whole to the right branch, and a far-off law past underflow.
    """

    def __init__(
        self,
        of_leaf: Callable[[Any], Any],
        known: MutableMapping[Any, Any] | None = None,
        mixed: Callable[..., Any] = mixed_logs,
    ) -> None:
        self._of_leaf, self._mixed = of_leaf, mixed
        self._known = {} if known is None else known

    def log(self, graph: Node) -> Any:
        with ieee():
            return self._log(graph)

    def _log(self, node: Node, keep: bool = True) -> Any:
        if (found := self._known.get(node)) is not None:
            return found
        match node:
            case Convolution():
                found = self._of_sum(node)
            case Mixture(parts, weights):
                found = self._mixed(
                    map(self._log, parts) if len(parts) < 8 else self._of_points(parts), weights
                )
            case Compound(Count() as count, summand) if _has_pgf(count):
                change = self._change(summand)
                found = _checked(count, count.log_pgf(change), abs(1 + change.flat[0]) <= 1)
            case Compound(Distribution() as count, summand):
                s = -np.atleast_1d(self._log(summand) + 0j)
                found = count.log_laplace(s)
                if s.size:
                    _checked(count, found, s.flat[0].real >= 0 and not np.isnan(s.flat[0]))
            case _:
                found = self._of_leaf(node)
        charge(5e-5 + 1.2e-7 * np.size(found))
        if keep:
            self._known[node] = found
        return found

    def _of_points(self, parts: Sequence[Node]) -> Iterator[Any]:
        """An integral's points are many and met once; keeping them would only take fresh memory."""
        return (self._log(part, keep=False) for part in parts)

    def _of_sum(self, node: Convolution) -> Any:
        return sum(map(self._log, node.parts), np.complex128(0))

    def _change(self, node: Node) -> Any:
        """φ − 1."""
        return np.expm1(np.atleast_1d(self._log(node) + 0j))


class RealTransform(Transform):
    """The same at real points. Beyond a pole it is infinite, whatever a count's formula gives there."""

    def _log(self, node: Node, keep: bool = True) -> Any:
        found = super()._log(node, keep)
        return np.where(np.abs(np.imag(found)) < 1e-9, found, np.inf)


def _checked(count: Distribution, logs: Any, is_bounded: bool) -> Any:
    if is_bounded and not (first := logs.flat[0].real) <= 1e-9:
        raise count._refuse(f"{first:g} as the logarithm of a transform that is at most 1")
    return logs


def log_transform(
    graph: Node,
    of_leaf: Callable[[Any], Any],
    known: MutableMapping[Any, Any] | None = None,
    mixed: Callable[..., Any] = mixed_logs,
) -> Any:
    """log φ of a graph in normal form, given log φ of each leaf at the same points."""
    return Transform(of_leaf, known, mixed).log(graph)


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
