"""Sums with few possible values, listed one by one: amounts that share no usable span need no lattice."""

import math
from typing import Any

import numpy as np

from .._base.arrays import EPSILON, Floats
from .._base.records import record
from .._base.workspace import charge
from .._graph.bounds import support
from .._graph.count import Count
from .._graph.discrete import Discrete, merged
from .._graph.distribution import Distribution
from .._graph.nodes import Compound, Convolution, Mixture, Node
from .._graph.trials import Trials
from .._numerics.rounding import added, just_above
from .lattice import Masses
from .transform import leaves

_MOST_PAIRS = 2_000_000
_MOST_TERMS = 2000


class _TooMany(Exception):
    pass


@record
class _List:
    values: Floats
    chances: Floats
    beyond: float = 0.0


_ZERO = _List(np.zeros(1), np.ones(1))


class _Lister:
    def __init__(self, top: float, neglected: float) -> None:
        self._top, self._pairs_left = just_above(top), _MOST_PAIRS
        self._neglected, self.lost = neglected, 0.0

    def _spend(self, pairs: int) -> None:
        self._pairs_left -= pairs + 200
        if self._pairs_left < 0:
            raise _TooMany
        charge(5e-5 + 1.5e-7 * pairs)

    def _cut(self, values: Floats, chances: Floats, beyond: float) -> _List:
        inside, kept = values <= self._top, np.abs(chances) > self._neglected
        self.lost += np.abs(chances[inside & ~kept]).sum()
        return _List(*merged(values[inside & kept], chances[inside & kept]), beyond + chances[~inside].sum())

    def _add(self, first: _List, second: _List) -> _List:
        self._spend(len(first.values) * len(second.values))
        values, chances = added(first.values[:, None], second.values), np.outer(first.chances, second.chances)
        return self._cut(values.ravel(), chances.ravel(), first.beyond + second.beyond * first.chances.sum())

    def _mix(self, parts: list[_List], weights: Any, beyond: float = 0.0) -> _List:
        chances = [weight * part.chances for part, weight in zip(parts, weights, strict=True)]
        beyond += sum(weight * part.beyond for part, weight in zip(parts, weights, strict=True))
        return self._cut(np.concatenate([part.values for part in parts]), np.concatenate(chances), beyond)

    def of(self, node: Node) -> _List:
        match node:
            case Convolution(parts):
                total = _ZERO
                for part in parts:
                    total = self._add(total, self.of(part))
                return total
            case Mixture(parts, weights):
                return self._mix([self.of(part) for part in parts], weights)
            case Compound(Discrete() as time, Compound(Count() as count, summand)) if np.any(time.values % 1):
                claim = self.of(summand)
                cases = [self._compound(count.power(t), claim) if t else _ZERO for t in time.values.tolist()]
                return self._mix(cases, time.probabilities)
            case Compound(Distribution() as count, summand):
                return self._compound(count, self.of(summand))
            case Trials() if len(node.chances) <= 64:
                return self.of(node.expanded())
            case Discrete():
                self._spend(20 * len(node.values))
                return self._cut(node.values, node.probabilities, 0.0)
            case Distribution() if (self._top - node.support()[0]) / (node.span() or math.inf) < _MOST_PAIRS:
                return self._cut(*node.atoms(node.support()[0], self._top), float(node.above(self._top)))
        raise _TooMany

    def _compound(self, count: Node | None, claim: _List) -> _List:
        if not isinstance(count, Distribution) or count.has_density():
            raise _TooMany
        if (most := float(count.support()[1])) > 2:
            most = float(count.upper_quantile(self._neglected))
        if len(claim.values) and claim.values[0] > 0:
            most = min(most, self._top / claim.values[0] + 1)
        if most > _MOST_TERMS:
            raise _TooMany
        numbers, chances = count.atoms(0.0, most)
        if np.any(numbers % 1):
            raise _TooMany
        powers = [_ZERO]
        while len(powers) <= numbers.max(initial=0):
            powers.append(self._add(powers[-1], claim))
        self.lost += self._neglected
        chosen = [powers[int(number)] for number in numbers] or [_List(np.empty(0), np.empty(0))]
        return self._mix(chosen, chances if len(numbers) else [0.0], float(count.above(most)))


def listed_sum(
    graph: Node, edge: float, top: float, neglected: float = 1e-40
) -> tuple[Floats, Masses] | None:
    """The values of a discrete sum up to `top`, with their masses; None if they are too many."""
    # A negative amount can bring a large one back, so then nothing may be dropped along the way.
    lister = _Lister(math.inf if any(support(leaf)[0] < 0 for leaf in leaves(graph)) else top, neglected)
    try:
        found = lister.of(graph)
    except _TooMany:
        return None
    values, chances = (found.values, found.chances) if len(found.values) else (np.array([edge]), np.zeros(1))
    return values, Masses.summed(
        chances, 64 * EPSILON * np.abs(chances), found.beyond, lister.lost + 64 * EPSILON * found.beyond
    )
