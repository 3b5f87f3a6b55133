"""A few events of nearly one amount. Their sum is a row of spikes, and each needs a grid of its own."""

import math
from collections.abc import Callable

from .._base.arrays import EPSILON
from .._graph.blend import Blend
from .._graph.count import Count
from .._graph.discrete import constant
from .._graph.distribution import Distribution
from .._graph.mapped import Mapped
from .._graph.moments import cumulant
from .._graph.nodes import Compound, Convolution, Node, X, convolution

_NARROW, _MOST_EVENTS, _NEGLIGIBLE = 2e-3, 64, 1e-30


def law_by_spikes(node: Node, law_of: Callable[[Node], Distribution]) -> Distribution | None:
    """A mixture over the number n of those events: n times their median, plus the rest and their distances from it."""
    parts = list(node.parts) if isinstance(node, Convolution) else [node]
    for at, part in enumerate(parts):
        if not isinstance(part, Compound) or not isinstance(count := part.count, Count):
            continue
        if not isinstance(size := part.summand, Distribution) or size.defines("atoms") or not size.vectorized:
            continue
        if (
            not math.sqrt(abs(cumulant(size, 2))) < _NARROW * abs(cumulant(size, 1))
            or count.above(_MOST_EVENTS) > _NEGLIGIBLE
        ):
            continue
        centre = float(size.quantile(0.5))
        numbers, chances = count.atoms(0, math.ceil(count.upper_quantile(_NEGLIGIBLE)))
        rest, distance = parts[:at] + parts[at + 1 :], Mapped(size, X - centre)
        sums = (
            [distance] if n == 1 else [Compound(constant(n), distance)] * bool(n) for n in numbers.tolist()
        )
        laws = (
            Mapped(law_of(convolution([*rest, *own])), X + n * centre)
            for own, n in zip(sums, numbers.tolist(), strict=True)
        )
        # The rounding of an amount is a fair part of so small a deviation.
        errors = chances * 8 * EPSILON * abs(centre) / math.sqrt(size.cumulant(2))
        return Blend(tuple(laws), tuple(chances.tolist()), tuple(errors.tolist()))
    return None
