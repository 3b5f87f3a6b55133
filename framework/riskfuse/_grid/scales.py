"""Sums of a few large fixed amounts and many small ones. No one grid resolves both, so each gets its own law."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.figure import Figure
from .._base.records import record
from .._base.workspace import kept
from .._graph import moments
from .._graph.blend import Blend
from .._graph.bounds import has_density, support
from .._graph.count import Count
from .._graph.distribution import Continuous, Distribution
from .._graph.mapped import Mapped
from .._graph.nodes import Compound, Convolution, Mixture, Node, X, convolution
from .._numerics.rounding import just_above
from .planning import atom_span
from .sparse import listed_sum

_APART = 16
_MOST_STEPS = 200
_MOST_PIECES = 64
_NEGLECTED = 1e-70


@record(cache_hash=True)
class Steps(Blend):
    """One law shifted by rising amounts. `lost` is the chance of the amounts that are not listed."""

    lost: float = 0.0

    @cached_property
    def _lows(self) -> Floats:
        return floats([part.support()[0] for part in self.parts])

    @cached_property
    def _spent(self) -> tuple[float, float]:
        """A distance at which a part has next to no tail left, and that tail. Further out a grid shows only noise."""
        first, low = self.parts[0], self._lows[0]
        for x in low + (float(first.upper_quantile(1e-6)) - low) * np.array([2, 4, 8, 16]):
            if (tail := float(first.above(x) + first.doubt(floats(x)))) < 1e-26:
                return x - low, tail
        return math.inf, 0.0

    def _passed(self, x: float) -> int:
        """The number of parts that are spent before x."""
        if len(self.parts) < 2 or x < (self._lows[0] + self._lows[1]) / 2:
            return 0
        return int(np.searchsorted(self._lows[:-1], x - self._spent[0]))

    def _around(self, x: Floats, upper: bool) -> Blend:
        """The same at x, with one part for all that lie wholly above it. An upper tail needs no spent parts."""
        last = int(np.searchsorted(self._lows[:-1], just_above(np.max(x, initial=0)), side="right"))
        first = self._passed(float(np.min(x, initial=np.inf))) if upper else 0
        first = min(first, last)
        return Blend(
            self.parts[first : last + 1], (*self.weights[first:last], math.fsum(self.weights[last:]))
        )

    def support(self) -> tuple[float, float]:
        return self.parts[0].support()[0], math.inf if self.lost else self.parts[-1].support()[1]

    def sf(self, x: Floats) -> Floats:
        return self._around(x, True).sf(x)

    def cdf(self, x: Floats) -> Floats:
        return self._around(x, False).cdf(x)

    def isf(self, q: Floats) -> Floats:
        return floats([self._crossing(tail) for tail in q.ravel().tolist()]).reshape(q.shape)

    def ppf(self, p: Floats) -> Floats:
        first = self.parts[0].quantile(np.minimum(p / self.weights[0], 1))
        if len(self.parts) == 1 or np.all((p < self.weights[0]) & (first < self._lows[1])):
            return first
        return self.isf(1 - p) if np.all(p > 1e-3) else super().ppf(p)

    def _crossing(self, tail: float) -> float:
        """A quantile of one part, less what the earlier parts' tails add there; a search if they add much."""
        later = np.append(np.cumsum(self.weights[:0:-1])[::-1], 0.0)
        step, earlier = int(np.argmax(later < tail)), 0.0
        for _ in range(4):
            own = (tail - later[step] - earlier) / self.weights[step]
            if not 0 < own < 1:
                break
            x = float(self.parts[step].upper_quantile(float(own)))
            if step + 1 < len(self.parts) and x >= self._lows[step + 1]:
                break
            before, earlier = (
                earlier,
                sum(self.weights[k] * float(self.parts[k].above(x)) for k in range(self._passed(x), step)),
            )
            if abs(earlier - before) <= 1e-13 * tail:
                return x
        return float(super().isf(floats([tail]))[0])

    def doubt(self, x: Floats) -> Floats:
        spent = self._spent[1] if self._passed(float(np.min(x, initial=np.inf))) else 0.0
        return self._around(x, True).doubt(x) + spent + self.lost

    def excess(self, threshold: float, order: int = 1) -> Figure:
        reach = 2 * max(self.parts[-1].support()[0], abs(threshold))
        first = self._passed(threshold) if order == 1 else 0
        # Cauchy and Schwarz bound what the spent parts add.
        spent = math.sqrt(self._spent[1] * self.parts[0].moment(2)) if first else 0.0
        rest = Blend(self.parts[first:], self.weights[first:]).excess(threshold, order)
        return rest.widened(spent + self.lost * reach**order)


def _pieces(node: Node) -> Iterator[Node]:
    """Independent terms of a sum. A Poisson count splits over the parts of a mixture."""
    for part in node.parts if isinstance(node, Convolution) else (node,):
        match part:
            case Compound(Count() as count, Mixture(laws, weights) | Blend(laws, weights, ())) if (
                len(laws) <= _MOST_PIECES and min(weights) > 0 and count._is_poisson
            ):
                counts = [count.thinned(weight) for weight in weights]
                if all(each is not None for each in counts):
                    yield from map(Compound, counts, laws)
                    continue
        yield part


def law_by_scales(node: Node, law_of: Callable[[Node], Distribution]) -> Distribution | None:
    """The law of a resolved sum whose fixed amounts lie far apart for the rest; None for any other sum."""
    if (found := kept(("scales", node), lambda: _scales(node))) is None:
        return None
    small, values, masses = found
    law = law_of(small)
    parts = tuple(Mapped(law, X + value) if value else law for value in values.tolist())
    return Steps(parts, tuple(masses.chances.tolist()), lost=float(masses.above_noise[-1]))


def _scales(node: Node) -> Any:
    if isinstance(node, Compound) and isinstance(node.summand, Continuous):
        return None
    pieces = list(_pieces(node))
    large = [piece for piece in pieces if not has_density(piece)]
    if not 0 < len(large) < len(pieces) or any(support(piece)[0] < 0 for piece in pieces):
        return None
    small, fixed = convolution(filter(has_density, pieces)), convolution(large)
    reach = moments.cumulant(small, 1) + 6 * math.sqrt(max(moments.cumulant(small, 2), 0))
    if not (atom_span(fixed, math.inf) or 0) > _APART * reach:
        return None
    listed = listed_sum(fixed, 0.0, math.inf, _NEGLECTED)
    return (small, *listed) if listed is not None and len(listed[0]) <= _MOST_STEPS else None
