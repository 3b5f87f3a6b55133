"""What a plan of grids asks of a sum's leaves."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.workspace import kept
from .._graph import moments
from .._graph.batch import Batch
from .._graph.blend import Blend
from .._graph.discrete import Discrete, discrete_law
from .._graph.distribution import Distribution
from .._graph.nodes import Compound, Convolution, Mixture, Node, children, mixture
from .._numerics.series import log1p
from .._numerics.spans import common_span, span_within
from .lattice import allowed_for, lowest, middle
from .transform import leaves, log_transform, with_leaves

_SKETCHED_CASES = 12


def atom_span(graph: Node, reach: float) -> float | None:
    """The common step of the atoms that the leaves have within reach; 0 if they are all at 0."""

    def span() -> float | None:
        spans: set[float | None] = set()
        for leaf in leaves(graph):
            spans.add(_leaf_span(leaf, reach))
            if None in spans:
                return None
        return common_span(floats(list(spans)))

    return kept(("atom_span", graph, reach), span)


def _leaf_span(leaf: Any, reach: float) -> float | None:
    if isinstance(leaf, Batch):
        return leaf._atom_span(reach)
    if isinstance(leaf, Discrete):
        return span_within(leaf.values, reach)
    if not leaf.defines("atoms"):
        return 0.0
    return leaf.span() or common_span(leaf_atoms(leaf, reach)[0])


def leaf_atoms(leaf: Distribution, reach: float) -> tuple[Floats, Floats]:
    low = leaf.support()[0]
    low = low if math.isfinite(low) else lowest(leaf)
    return leaf.atoms(low, max(low, 0) + reach)


def sketch_of(graph: Node) -> Node:
    """A graph whose moments are quick to take, and about those of this one."""
    return with_leaves(_thinned(graph), _sketched)


def _thinned(node: Node) -> Node:
    """Of an integral's cases only a few, the rare ones more often than their weight would have it."""
    if isinstance(node, Mixture) and len(node.parts) > 2 * _SKETCHED_CASES and not node.signed:
        roots = np.sqrt(node.weights)
        chosen = roots.cumsum().searchsorted(
            roots.sum() * (np.arange(_SKETCHED_CASES) + 0.5) / _SKETCHED_CASES
        )
        return mixture([_thinned(node.parts[index]) for index in chosen], roots[chosen])
    return node._rebuilt(_thinned) if isinstance(node, Convolution | Mixture) else node


def _sketched(leaf: Any) -> Node:
    """A few quantiles in place of a law whose moments would take an integral each: a plan needs no more."""
    if isinstance(leaf, Batch) or leaf.vectorized or not leaf.has_density() or not children(leaf):
        return leaf  # type: ignore[no-any-return]
    if "sketch" not in leaf._memo:
        is_mixed = isinstance(leaf, Blend)
        leaf._memo["sketch"] = (
            Mixture(map(_sketched, leaf.parts), leaf.weights, signed=True)
            if is_mixed
            else discrete_law(*leaf.points(0))
        )
    return leaf._memo["sketch"]  # type: ignore[no-any-return]


def expected_amounts(graph: Node) -> float:
    """How many amounts a sum has; under a mixture, at most."""
    if "amounts" not in graph._memo:
        if isinstance(graph, Compound):
            count = moments.cumulant(graph.count, 1) * expected_amounts(graph.summand)
        elif isinstance(graph, Convolution | Mixture):
            count = (sum if isinstance(graph, Convolution) else max)(map(expected_amounts, graph.parts))
        else:
            count = graph._events() if isinstance(graph, Batch) else 1.0
        graph._memo["amounts"] = count if math.isfinite(count) else 1.0
    return float(graph._memo["amounts"])


def alignment(graph: Node, more: tuple[float, ...] = (), reach: float = math.inf) -> float | None:
    """A step that divides the limits and kinks of the continuous leaves."""
    marks = list(more)
    for leaf in leaves(graph)[:64]:
        if isinstance(leaf, Distribution) and leaf.has_density():
            marks += [x for x in (*leaf.support(), *leaf.kinks()[:16]) if abs(x) < reach]
    return common_span(floats(marks))


def log_laplace_bound(leaf: Any, s: Floats) -> Any:
    """log E[exp(−s X)] or a bound above it, for real s."""
    if isinstance(leaf, Batch):
        return leaf._log_laplace_bound(s)
    if isinstance(leaf, Discrete) and len(leaf.values) > 4096 and leaf.support()[0] >= 0:
        # Bennett: of all laws with two given moments, the one on 0 and a single other point is the worst.
        mean, second = leaf.moment(1), leaf.moment(2)
        return log1p(mean * mean / second * np.expm1(-s * second / mean))
    values, weights = (leaf.values, leaf.probabilities) if isinstance(leaf, Discrete) else leaf.points(3)
    if not isinstance(leaf, Discrete) and math.isfinite(mean := moments.cumulant(leaf, 1)):
        # Over millions of amounts, the least excess in the points' mean would move the bound into the bulk.
        values = values - max(values @ weights - mean, 0) - leaf.moment_error() * abs(mean)
    exponents = -np.outer(s, values)
    near = np.expm1(exponents) @ weights
    top = (exponents + np.log(np.abs(weights))).max(axis=1)
    far = top + np.log(np.exp(np.minimum(exponents - top[:, None], 700)) @ weights)
    return np.where(np.abs(near) < 0.5, np.log1p(near), far)


def shortest_window(graph: Node, s: float, log_laplace: Callable[[Any], Any]) -> float:
    """The least length of a window that starts at Chernoff's bound for this s.

    A transform's damping must stay below s, and the bound must hold with very wide laws cut off as a lattice cuts them.
    """

    def bound(length: float) -> float:
        def cut_off(leaf: Any) -> Any:
            log = float(np.real(log_laplace(leaf))) + np.zeros(1)
            if isinstance(leaf, Batch) or (end := allowed_for(leaf, length)) == middle(leaf):
                return log
            return np.logaddexp(log, -s * end)

        return float(np.ravel(log_transform(graph, cut_off))[0].real)

    whole, length = bound(math.inf), 12 / s
    for _ in range(40):
        if not bound(length) > whole + 2:
            break
        length *= 2
    return length
