"""A sum with a thin share of very large gains, which would put the start of any grid far below its bulk."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._base.arrays import Floats
from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.records import record
from .._graph import moments
from .._graph.distribution import Distribution
from .._graph.mapped import Mapped
from .._graph.nodes import Node, X
from .._graph.terms import apply
from .lattice import lowest
from .planning import expected_amounts
from .transform import leaves, with_leaves

_HELD, _FAR = 1e-10, 300
"""The chance that any amount is held at its floor; and how many times its usual reach below the median is too far."""


@record(eq=False)
class Floored(Distribution):
    """The law of `exact`, from that of the same sum with its amounts held at floors. Lower tails are off by `chance`
    at most, and upper ones by that share."""

    law: Distribution
    exact: Node
    chance: float

    __hash__ = object.__hash__

    def support(self) -> tuple[float, float]:
        return -math.inf, self.law.support()[1]

    def defines(self, formula: str) -> bool:
        return self.law.defines(formula) if formula == "atoms" else super().defines(formula)

    def sf(self, x: Floats) -> Floats:
        return self.law.above(x)

    def cdf(self, x: Floats) -> Floats:
        values = self.law.at_most(x)
        if values.size > 4 and values.min() < 100 * self.chance:
            raise CannotCompute("the sum's lower tail is too heavy for a grid")
        return values

    def pdf(self, x: Floats) -> Floats:
        return self.law.pdf(x)

    def isf(self, q: Floats) -> Floats:
        return self.law.upper_quantile(q)

    def ppf(self, p: Floats) -> Floats:
        return self.law.quantile(p)

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        return self.law.atoms(low, high)

    def kinks(self) -> Sequence[float]:
        return self.law.kinks()

    def doubt(self, x: Floats) -> Floats:
        return self.law.doubt(x) + self.chance * np.minimum(4 * self.law.above(x), 1)

    def doubt_at(self, x: float) -> float:
        return self.law.doubt_at(x) + self.chance * self.law.at(x)

    def cumulant(self, order: int) -> float:
        return moments.cumulant(self.exact, order)

    def estimate(self, order: int) -> Figure:
        return moments.cumulant_figure(self.exact, order)

    def moment_error(self) -> float:
        return moments.relative_error(self.exact)

    def excess(self, threshold: float, order: int = 1) -> Figure:
        if self.law.at_most(threshold) < 100 * self.chance:
            raise CannotCompute("the sum's lower tail is too heavy for a grid")
        found = self.law.excess(threshold, order)
        return found.widened(4 * self.chance * found.value)


def law_with_floors(node: Node, law_of: Callable[[Node], Distribution]) -> Distribution | None:
    heavy = [leaf for leaf in leaves(node) if isinstance(leaf, Distribution) and _reaches_far(leaf)]
    if not heavy:
        return None
    share = _HELD / max(expected_amounts(node), 1.0)
    floors = {leaf: _held_at(leaf, float(leaf.quantile(share))) for leaf in heavy}
    return Floored(law_of(with_leaves(node, lambda leaf: floors.get(leaf, leaf))), node, _HELD)


def _held_at(leaf: Distribution, floor: float) -> Distribution:
    base, function = (leaf.base, leaf.function) if isinstance(leaf, Mapped) else (leaf, X)
    return Mapped(base, apply("max", function, floor))


def _reaches_far(leaf: Distribution) -> bool:
    if leaf.support()[0] > -math.inf or not leaf.has_density():
        return False
    low, median = leaf.quantile([1e-3, 0.5])
    return bool(lowest(leaf) < median - _FAR * (median - low))
