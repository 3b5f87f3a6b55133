"""Taking one trial out of a sum that holds it.

The sum without the trial has the generating function φ / (1 − q + q·w), with w = z^x. That quotient is a series in w,
so the figures of every row come from the one law of the whole sum. Where q > ½ the series runs the other way.
"""

from collections.abc import Callable

import numpy as np

from .._base.arrays import Floats
from .._base.errors import CannotCompute
from .._base.workspace import reserve

_MOST_DIFFERENCES = 12
_TERMS = (32, 256, 4096)


def without_own_trial(
    weigh: Callable[[Floats], Floats], amounts: Floats, chances: Floats, tolerance: float, is_smooth: bool
) -> Floats:
    """E[f(x + the sum less one trial)] for each row, given `weigh`: x ↦ E[f(x + the sum)]."""
    swapped = chances > 0.5
    ratio, step = np.where(swapped, 1 - chances, chances), np.where(swapped, -amounts, amounts)
    start = np.where(swapped, 0.0, amounts)
    total = weigh(start)
    rows, floor = np.arange(len(total)), 1e-6 * np.abs(total).max(initial=0)
    # On a smooth law Σ qʲ·(1 − w)ʲ, a series of differences, needs only a few terms.
    differences = [total.copy()]
    for order in range(1, _MOST_DIFFERENCES if is_smooth else 0):
        latest = [weigh(start[rows] + order * step[rows])]
        for earlier in differences:
            latest.append(earlier - latest[-1])
        term = ratio[rows] ** order * latest[-1]
        total[rows] += term
        going = (order == 1) | (np.abs(term) > tolerance / 1000 * np.maximum(np.abs(total[rows]), floor))
        rows, differences = rows[going], [each[going] for each in latest]
        if not rows.size:
            return total
    # Otherwise Σ (−r·w)ᵏ / (1 − q) with the odds r, whose end is geometric once f has levelled off.
    for terms in _TERMS:
        reserve(200.0 * rows.size * terms, f"a series for each of {rows.size:,} rows")
        odds, k = ratio[rows] / (1 - ratio[rows]), np.arange(terms)
        values = weigh(np.ravel(start[rows, None] + k * step[rows, None]).astype(float)).reshape(
            len(rows), terms
        )
        weights = (-odds[:, None]) ** k
        weights[:, -1] /= 1 + odds
        total[rows] = (weights * values).sum(axis=1) / (1 - ratio[rows])
        is_level = (values[:, -1] == values[:, terms // 2]) & (
            (values[:, -1] != values[:, 0]) | (terms == _TERMS[-1])
        )
        rows = rows[(odds**terms > 1e-14) & ~is_level]
        if not rows.size:
            return total
    raise CannotCompute("rows with a probability near ½ are too small for their shares to be told apart")
