"""Reverse-mode differentiation of a graph, one node type at a time.

A graph has the axis x for the total S, and others for its parts L. For any function f,

    E[L · f(S)] = Σ over sites of  weight · E[L(leaf) · f(x(leaf) + rest)]

where a site is a place at which a leaf is drawn, and `rest` is the law of all else, size-biased by that draw.
All the rows of a table under one factor are one site, so they share one `rest`.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats
from .._base.errors import CannotCompute
from .._base.records import record
from .._base.workspace import charge
from .._graph.batch import Batch
from .._graph.count import Count
from .._graph.discrete import Discrete, fixed_value
from .._graph.distribution import Distribution
from .._graph.nodes import SCALAR, ZERO, Compound, Convolution, Mixture, Node, convolution, mixture
from .._graph.sectors import Sectors
from .._graph.symbolic import mixed_over
from .._graph.trials import Trials
from .._optimizer.engine import Rewriter
from .._optimizer.structure import is_whole

_FEW_TRIALS = 3


@record
class Site:
    """If `added`, the rest is the node itself plus `change`, as in an infinitely divisible law; else `change` alone.

    For a batch, the rest still holds all its rows.
    """

    weight: float
    leaf: Node
    change: Node
    added: bool = False

    def rest_of(self, node: Node) -> Node:
        return convolution([node, self.change]) if self.added else self.change


def sites(node: Node, normal: Rewriter, by_row: bool = False) -> Iterator[Site]:
    """The sites of a graph in normal form at which a part has an amount. `by_row` gives each trial its own."""
    if set(node.axes) <= {SCALAR}:
        return
    match node:
        case Convolution(parts):
            for index, part in enumerate(parts):
                for site in sites(part, normal, by_row):
                    others = () if site.added else (*parts[:index], *parts[index + 1 :])
                    # A part that is not Poisson has all the others in its rest, so this grows with their square.
                    charge(2e-5 + 1e-5 * len(others))
                    yield attrs.evolve(site, change=convolution([*others, site.change]))
        case Mixture(parts, weights):
            for part, weight in zip(parts, weights, strict=True):
                for site in sites(part, normal, by_row):
                    yield Site(weight * site.weight, site.leaf, site.rest_of(part))
        case Compound(count, summand):
            yield from _of_compound(node, count, summand, normal)
        case Trials() if len(node.chances) <= _FEW_TRIALS:
            yield from sites(node.expanded(), normal)
        case Trials() if by_row:
            yield from _of_trials(node)
        case Sectors() if node.steps is None:
            yield from sites(normal(node.expanded()), normal)
        case Batch():
            yield Site(1.0, node, node)
        case _:
            yield Site(1.0, node, ZERO)


def pooled(found: Iterable[Site]) -> list[Site]:
    """One site for each leaf, where its rests can be mixed: under an integral the same leaf is met at every point."""
    by_leaf: dict[Node, list[Site]] = {}
    result: list[Site] = []
    for site in found:
        (result if site.added or site.weight <= 0 else by_leaf.setdefault(site.leaf, [])).append(site)
    for leaf, same in by_leaf.items():
        weights = [site.weight for site in same]
        result.append(Site(sum(weights), leaf, mixture([site.change for site in same], weights)))
    return result


def _of_trials(node: Trials) -> Iterator[Site]:
    for row in np.flatnonzero(node.members * node.chances).tolist():
        others = attrs.evolve(node, members=node.members - (np.arange(len(node.members)) == row))
        yield Site(float(node.members[row] * node.chances[row]), node._paid_by(row), others)


def _of_compound(node: Compound, count: Node, summand: Node, normal: Rewriter) -> Iterator[Site]:
    inner = list(sites(summand, normal))
    if not isinstance(count, Distribution) or not (is_whole(count) or all(site.added for site in inner)):
        if fixed_value(count):
            raise CannotCompute("a part of a draw has no share of its own")
        yield from sites(normal(mixed_over(count, lambda time: Compound(time, summand))), normal)
        return
    mean = float(count.cumulant(1))
    if math.isinf(mean):
        raise CannotCompute("the expected number of events is infinite")
    step = count.size_bias_step()
    for site in inner:
        if is_whole(count):
            # One event is the one at the site; the others number N* − 1, N* being the size-biased count.
            others = Compound(_less_one(count) if step is None else normal(step - 1), summand)
            change = site.rest_of(summand)
        else:
            others, change = Compound(_SizeBiased(count) if step is None else step, summand), site.change
        yield Site(mean * site.weight, site.leaf, convolution([others, change]), step is not None)


def _less_one(count: Distribution) -> Node:
    if isinstance(count, Discrete):
        some = count.values > 0
        return Discrete(
            count.values[some] - 1, (count.values * count.probabilities)[some] / count.cumulant(1)
        )
    derivative = count.derivative() if isinstance(count, Count) else None
    return derivative[1] if derivative else _OtherEvents(count)


@record(cache_hash=True)
class _OtherEvents(Count):
    count: Distribution

    def support(self) -> tuple[float, float]:
        low, high = self.count.support()
        return max(low - 1, 0), high - 1

    def pmf(self, k: Floats) -> Floats:
        chances: Any = (
            self.count.pmf(k + 1) if isinstance(self.count, Count) else [self.count.at(n + 1) for n in k]
        )
        return (k + 1) * chances / self.count.cumulant(1)  # type: ignore[no-any-return]


@record(cache_hash=True)
class _SizeBiased(Distribution):
    """A factor weighted by its own value. It is only ever integrated over."""

    factor: Distribution

    def support(self) -> tuple[float, float]:
        return self.factor.support()

    def points(self, level: int, cuts: Sequence[float] = ()) -> tuple[Floats, Floats]:
        values, weights = self.factor.points(level, cuts)
        return values, np.asarray(values * weights / (values @ weights))
