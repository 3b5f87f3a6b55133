"""Mixtures of sums that no one grid serves: some on a lattice and some not, or of very different sizes."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .._base.arrays import Floats, floats
from .._base.figure import Figure
from .._base.records import record
from .._base.workspace import kept
from .._graph import moments
from .._graph.blend import Blend
from .._graph.bounds import has_density
from .._graph.distribution import Distribution
from .._graph.nodes import Mixture, Node, mixture

_MOST_PARTS = 64
_APART = 64
_UNFELT = 1e-12
"""A part's tail is left to the error once it is below this share of the larger parts' tails."""


@record(cache_hash=True)
class Apart(Blend):
    """Its parts are in falling order of size. A small one is not asked far beyond its own tail, where a grid would
    show only noise."""

    def _spent(self, index: int, top: float, others: float) -> tuple[float, float]:
        """A point before `top` beyond which a part's tail no longer matters beside the others', and a bound on it."""
        part, weight = self.parts[index], self.weights[index]
        if others > 0:
            centre = float(part.upper_quantile(0.5))
            distance = float(part.upper_quantile(1e-4)) - centre or abs(centre) or top / 2**20
            while distance > 0 and (x := centre + (distance := 2 * distance)) < top:
                tail = part.tail(x)
                if weight * (tail.value + tail.error) <= _UNFELT * others or tail.value == 0:
                    return x, tail.value + tail.error
        return math.inf, 0.0

    def _asked(self, x: Floats) -> Iterator[tuple[Distribution, float, Floats, float]]:
        """Each part and its weight; x, with infinity where the part is spent; and the bound on its tail there."""
        top, others = float(np.max(x, initial=-np.inf, where=np.isfinite(x))), 0.0
        for index, (part, weight) in enumerate(zip(self.parts, self.weights, strict=True)):
            end, bound = self._spent(index, top, others)
            yield part, weight, np.where(x > end, np.inf, x), bound
            if top <= end and index + 1 < len(self.parts):
                others += weight * float(part.above(top))

    def sf(self, x: Floats) -> Floats:
        return floats(sum(weight * part.above(at) for part, weight, at, _ in self._asked(x)))

    def cdf(self, x: Floats) -> Floats:
        return floats(sum(weight * part.at_most(at) for part, weight, at, _ in self._asked(x)))

    def pdf(self, x: Floats) -> Floats:
        asked = self._asked(x)
        return floats(
            sum(w * part.pdf(at) for part, w, at, _ in asked if part.has_density() and np.isfinite(at).all())
        )

    def doubt(self, x: Floats) -> Floats:
        asked = self._asked(floats(x))
        return floats(sum(w * (part.doubt(at) + bound * np.isinf(at)) for part, w, at, bound in asked))

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        kept = [(part, weight) for part, weight, at, _ in self._asked(floats(low)) if at < math.inf]
        return Blend(*zip(*kept, strict=True)).atoms(low, high) if kept else (np.empty(0), np.empty(0))

    def doubt_at(self, x: float) -> float:
        asked = self._asked(floats(x))
        return sum(w * (bound if math.isinf(at) else part.doubt_at(x)) for part, w, at, bound in asked)

    def excess(self, threshold: float, order: int = 1) -> Figure:
        total, others = Figure.exact(0.0), 0.0
        for index, (part, weight) in enumerate(zip(self.parts, self.weights, strict=True)):
            end, _ = self._spent(index, threshold, others)
            figure = part.excess(min(end, threshold), order) * weight
            if end < threshold and figure.value + figure.error <= 1e-8 * total.value:
                total = total.widened(figure.value + figure.error)
            else:
                total += part.excess(threshold, order) * weight if end < threshold else figure
                others += weight * float(part.above(threshold))
        return total


def law_by_parts(node: Mixture, law_of: Callable[[Node], Distribution]) -> Distribution | None:
    """The law of a resolved mixture whose parts need different grids; None for any other."""
    if len(classes := kept(("classes", node), lambda: _classes(node))) < 2:
        return None
    return Apart(tuple(law_of(part) for part, _ in classes), tuple(weight for _, weight in classes))


def _classes(node: Mixture) -> list[tuple[Node, float]]:
    """The parts that can share a grid, each such set as one mixture with its weight, the largest first."""
    if len(node.parts) > _MOST_PARTS or node.signed:
        return []
    sizes = {
        part: math.hypot(moments.cumulant(part, 1), math.sqrt(abs(moments.cumulant(part, 2))))
        for part in node.parts
    }
    if not all(map(math.isfinite, sizes.values())):
        return []
    classes: list[dict[Node, float]] = []
    for part, weight in sorted(zip(node.parts, node.weights, strict=True), key=lambda pair: -sizes[pair[0]]):
        first = next(iter(classes[-1])) if classes else part
        is_alike = sizes[first] <= _APART * sizes[part] and has_density(first) == has_density(part)
        if not classes or not (is_alike or sizes[part] == 0):
            classes.append({})
        classes[-1][part] = weight
    return [(mixture(alike, alike.values()), math.fsum(alike.values())) for alike in classes]
