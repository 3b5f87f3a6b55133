"""Structure too fine for a lattice to show.

Amounts that lie on or near a lattice of their own make the sum's distribution function a staircase. A coarser
grid sees a smooth curve, and so does the next: the gap between them says nothing of the steps. The sum's
characteristic function at the frequency of the steps does.
"""

import math
from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import CannotCompute
from .._graph.batch import Batch, mean_waves, some_rows
from .._graph.blend import Blend
from .._graph.discrete import Discrete
from .._graph.nodes import Convolution, Node
from .._numerics import tails
from .._numerics.spans import common_span
from .planning import expected_amounts
from .transform import Transform, leaves, log_transform

_FAINT = -30.0
_FEW = 8


class _Waves(Transform):
    """No term of a sum makes a wave higher, so the rest are spared once it is faint."""

    def _of_sum(self, node: Convolution) -> Any:
        total = np.complex128(0)
        for part in node.parts:
            if np.max((total := total + self._log(part)).real) < _FAINT:
                break
        return total


def ripple_of(graph: Node, span: float) -> float:
    """By how much, in money, steps too short for this span can move a quantile."""
    if "ripple" not in graph._memo:
        graph._memo["ripple"] = _ripples(graph)
    if not graph._memo["ripple"]:
        return 0.0
    # Each amount that is spread over the lattice smooths the steps a little more.
    shortest_seen = 6 * span * max(expected_amounts(graph) / 8, 1) ** 0.25
    return float(max((size for period, size in graph._memo["ripple"] if period < shortest_seen), default=0.0))


def _ripples(graph: Node) -> list[tuple[float, float]]:
    found = leaves(graph)
    periods = floats(sorted({period for leaf in found[:_FEW] for period in _periods(leaf) if period > 0}))
    if not periods.size:
        return []
    frequencies = 2 * math.pi / periods

    def of_leaf(leaf: Any) -> Any:
        if isinstance(leaf, Batch):
            return leaf._log_waves(frequencies)
        if isinstance(leaf, Blend) and len(leaf.parts) <= _FEW:
            return np.log(floats(leaf.weights) @ np.exp([of_leaf(part) for part in leaf.parts]) + 1e-300)
        values, weights = _sample(leaf)
        spread = _middle_half(values) if leaf.has_density() else 0.0
        if spread > periods.max():
            return np.log(np.full(len(periods), leaf.at(0.0) + 1e-300 + 0j))
        waves = mean_waves(values, weights, frequencies)
        if spread > periods.min() and not leaf.defines("atoms"):
            # A sample shows only noise at so short a period. Even a density with jumps makes no higher a wave.
            waves = np.where(periods < spread / 4, periods / spread / 4, waves)
        return np.log(waves + 1e-300)

    try:
        heights = np.abs(np.exp(_Waves(of_leaf).log(graph) + np.zeros(len(periods))))
        if heights.max() < math.exp(_FAINT):
            return []
        # What no amount at all contributes is the atom at 0, which is kept apart.
        none = np.abs(np.exp(log_transform(graph, lambda leaf: _log_none(leaf) + np.zeros(1))))
    except CannotCompute:
        return []
    return list(
        zip(
            periods.tolist(),
            (np.nan_to_num(np.maximum(heights - none, 0)) * periods / 2).tolist(),
            strict=True,
        )
    )


def _log_none(leaf: Any) -> Any:
    return leaf._log_of_zero() if isinstance(leaf, Batch) else -700.0


def _sample(leaf: Any) -> tuple[Floats, Floats]:
    """Amounts with weights that stand for a leaf."""
    if isinstance(leaf, Batch):
        return leaf._sample()
    if isinstance(leaf, Discrete):
        rows = some_rows(len(leaf.values))
        return leaf.values[rows], leaf.probabilities[rows]
    if "sample" not in leaf._memo:
        leaf._memo["sample"] = leaf.quantile((np.arange(128) + 0.5) / 128)
    return leaf._memo["sample"], np.ones(128)


def _middle_half(quantiles: Floats) -> float:
    return float(quantiles[3 * len(quantiles) // 4] - quantiles[len(quantiles) // 4])


def _periods(leaf: Any) -> list[float]:
    """The steps on which a leaf's amounts may gather: round numbers, its likeliest amounts and their divisor."""
    if isinstance(leaf, Blend) and len(leaf.parts) <= _FEW:
        return [period / times for part in leaf.parts for period in _periods(part) for times in (1, 2, 3)]
    if not isinstance(leaf, Discrete | Batch):
        if not leaf.has_density():
            return [leaf.span() or 0.0]
        marks = tails.landmarks(leaf)
        middle = marks[len(marks) // 2 - 1 : len(marks) // 2 + 2].tolist()
        is_capped = leaf.defines("atoms") and math.isfinite(leaf.support()[1])
        if not is_capped and middle[-1] - middle[0] >= 0.25 * max(-middle[0], middle[-1]):
            return []
        values = _sample(leaf)[0]
        centres = np.abs([values.mean(), np.median(values)])
        return centres.tolist() if _middle_half(values) < 0.25 * centres[1] else []
    values, weights = _sample(leaf)
    likeliest = np.abs(values[np.argsort(-weights)[:16]])
    if not likeliest.any():
        return []
    decade = 10.0 ** math.floor(math.log10(np.median(likeliest[likeliest > 0])))
    spans = [common_span(likeliest[:count]) or 0.0 for count in (1, 2, 4, 16)]
    return [*spans, *(decade * share for share in (1, 0.5, 0.1, 0.05, 0.01, 0.001))]
