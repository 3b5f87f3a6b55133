"""The limit and the error of a number, or an array, computed on ever finer grids or rules.

Each step halves the span. How an array converges is judged by the sum of its gaps, and each entry has its own error.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

FEWEST_GRIDS = 3

Integrand: TypeAlias = Literal["smooth", "rough"]
"""A rough one has steps or kinks at which the rule is not cut."""
Limit: TypeAlias = tuple[Any, Any]
"""A value and its error."""


def _size(value: Any) -> float:
    return abs(value) if isinstance(value, float) else float(np.abs(value).sum())


def _gaps(values: Sequence[Any]) -> list[Any]:
    return [after - before for before, after in zip(values[:-1], values[1:], strict=True)]


def limit_of_grids(values: Sequence[Any], doubts: Sequence[Any], extrapolate: bool) -> Limit:
    """The doubt of a single grid covers kinks and hidden atoms. Where a kink has been extrapolated away, only the
    part of the doubt that does not shrink with the span is left."""
    first, second, last = map(_size, doubts[-3:])
    earlier, gap = _gaps(values[-3:])
    if _size(gap) > 1e-11 * _size(values[-1]) and _size(gap - 2 * earlier) < 0.3 * _size(gap):
        # Gaps that double are the flank of something that lies within one cell, and may be of any size.
        return values[-1], math.inf
    # A first-order trend with no kink to explain it comes from a jump somewhere within a cell, and ends short of it.
    orders = range(1 if 2 * last > _size(values[-1] - values[-2]) else 2, 5) if extrapolate else ()
    value, error = _limit(values, orders)
    if _size(value - values[-1]) and 0.2 * second < last < 0.55 * second < 0.3 * first:
        # A sixteenth stays, for what may lie within one cell.
        return value, error + abs(8 * doubts[-1] - 6 * doubts[-2] + doubts[-3]) / 3 + doubts[-1] / 16
    return value, error + doubts[-1]


def _limit(values: Sequence[Any], orders: Sequence[int]) -> Limit:
    """Richardson's extrapolation where two ratios of gaps in a row show one of these orders, else the last value."""
    gaps = _gaps(values)
    if not math.isfinite(_size(gaps[-1]) + _size(gaps[-2])):
        return values[-1], math.inf
    best = values[-1], _error(gaps)
    for order in orders if len(gaps) > 2 else ():
        pairs = zip(gaps[-3:-1], gaps[-2:], strict=True)
        if all(_size(before - 2**order * after) < 0.2 * _size(before) for before, after in pairs):
            better = [value + gap / (2**order - 1) for value, gap in zip(values[1:], gaps, strict=True)]
            extrapolated = _limit(better, [higher for higher in orders if higher > order])
            if _size(extrapolated[1]) < _size(best[1]):
                best = extrapolated
    return best


def _error(gaps: Sequence[Any]) -> Any:
    """One gap can be small by chance, so the one before counts too; slow convergence has further to go."""
    earlier, last = abs(gaps[-2]), abs(gaps[-1])
    ratio = _size(last) / _size(earlier) if _size(earlier) else math.inf
    if len(gaps) > 2 and np.size(last) > 1 and ratio < 1 / 8 and _size(earlier) < _size(gaps[-3]) / 8:
        # Many gaps do not fall eightfold twice in a row by chance, so what is left is at most a seventh of the last.
        return np.maximum(last / 2, earlier / 32)
    if ratio <= 0.3:
        return np.maximum(2 * last, earlier / 8)
    ratio = min(ratio, 0.9) if ratio < 1 else 0.5
    return np.maximum(1.5 * earlier, max(3, 1.5 * ratio / (1 - ratio)) * last)


def limit_of_quadrature(values: Sequence[Any], integrand: Integrand) -> Limit:
    """The limit of rules whose error is about squared at each level, once they resolve a smooth integrand."""
    value, error = _limit(values[-FEWEST_GRIDS:], ())
    if not math.isfinite(_size(error)):
        return value, error
    gaps = [abs(gap) for gap in _gaps(values[-4:])]
    if integrand == "rough":
        # Rules that miss the integrand's breaks have erratic errors, so no single gap says much.
        return value, np.maximum(
            error, sum(w * gap for w, gap in zip((3.0, 1.5, 0.5), gaps[::-1], strict=False))
        )
    earlier, last = gaps[-2:]
    if _size(last) <= 0.05 * _size(earlier):
        # The last gap may be small by chance, but hardly a thousand times too small.
        margin = 3 if _size(last) <= 1e-3 * _size(earlier) else 10
        return value, np.maximum(
            2 * last, earlier * min(1 / 8, margin * _size(earlier) / (_size(value) or 1))
        )
    return value, error
