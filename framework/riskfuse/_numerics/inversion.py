"""Quantiles of any law, from its distribution function."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.arrays import EPSILON, Bools, Floats, floats
from .._base.workspace import charge
from . import tails
from .law import Law
from .rounding import TIE

_SIGN = np.int64(-(2**63))


def _rank(x: Any) -> Any:
    """Floats as integers in the same order, so that bisection ends in 64 steps at any scale."""
    bits = np.array(x, dtype=np.float64).view(np.int64)
    return np.where(bits < 0, _SIGN - bits, bits)


def _unrank(rank: Any) -> Floats:
    return floats(np.where(rank < 0, _SIGN - rank, rank).view(np.float64))


def first_true(holds: Callable[[Floats], Bools], low: Any, high: Any, shape: tuple[int, ...]) -> Floats:
    """The least float from low to high at which a condition holds, given that it then holds onwards."""
    before, after = _rank(np.broadcast_to(low, shape)) - 1, _rank(np.broadcast_to(high, shape))
    while (open_ := before + 1 < after).any():
        charge(2e-5 + 1.5e-8 * open_.size)
        middle = np.where(open_, (before >> 1) + (after >> 1) + (before & after & 1), after)
        found = holds(_unrank(middle))
        before, after = np.where(open_ & ~found, middle, before), np.where(found, middle, after)
    return _unrank(after)


def spread_over(low: float, high: float, count: int) -> Floats:
    """Points from low to high, with about as many floats between each and the next."""
    first, last = map(int, (_rank(low), _rank(high)))
    return np.unique(_unrank(np.array([first + (last - first) * step // count for step in range(count + 1)])))


def narrowed(
    rising: Callable[[Floats], Floats], y: Floats, points: Floats, values: Floats
) -> tuple[Floats, Floats]:
    """Close bounds on where a function, which has these values at some points, passes y.

    Each step looks either side of the secant's answer, and closer after each that was right.
    """
    at = np.clip(values.searchsorted(y, side="right"), 1, len(points) - 1)
    ends, heights, share = points[[at - 1, at]], values[[at - 1, at]], np.full(np.shape(y), 1 / 8)
    for _ in range(12):
        width = ends[1] - ends[0]
        if not (width > 64 * EPSILON * np.abs(ends).max(axis=0)).any():
            break
        guess = ends[0] + width * np.clip(
            np.nan_to_num((y - heights[0]) / (heights[1] - heights[0]), nan=0.5), 0, 1
        )
        margin = np.maximum(share * width, 16 * EPSILON * np.abs(guess))
        inner = np.clip([guess - margin, guess + margin], *ends)
        found = rising(inner)
        passed = np.where(found[0] > y, 0, np.where(found[1] > y, 1, 2))[None]
        places = np.concatenate([passed, passed + 1])
        ends = np.take_along_axis(np.array([ends[0], *inner, ends[1]]), places, 0)
        heights = np.take_along_axis(np.array([heights[0], *found, heights[1]]), places, 0)
        share = np.where(passed[0] == 1, 2 * share * share, np.minimum(np.sqrt(share), 1 / 4))
    return ends[0], ends[1]


def upper_quantile(law: Law, q: Floats) -> Floats:
    return _with_ties(law, law.above, q, q * (1 + TIE))


def lower_quantile(law: Law, p: Floats) -> Floats:
    return _with_ties(law, lambda x: -law.at_most(x), -p, -p * (1 - 64 * EPSILON - TIE * (p < 0.5)))


def _with_ties(law: Law, height: Callable[[Floats], Floats], level: Floats, nearly: Floats) -> Floats:
    """Where the height stays nearly at the level for a stretch, the start of that stretch is meant."""
    if not law.has_density():
        return _search(law, height, nearly)
    x = _search(law, height, level)
    if law.defines("atoms") and (is_tied := height(x - 1e-9 * np.abs(x) - 1e-300) <= nearly).any():
        return np.where(is_tied, _search(law, height, nearly), x)
    return x


def _narrowed(
    height: Callable[[Floats], Floats], level: float, marks: Floats, low: float, high: float
) -> tuple[float, float]:
    """A tight bracket for one level, by the Illinois method. It saves most of the bisection."""
    gaps = height(marks) - level
    passed = int(np.argmax(gaps <= 0)) if (gaps <= 0).any() else len(marks)
    if passed in (0, len(marks)):
        return (low, float(marks[0])) if passed == 0 else (float(marks[-1]), high)

    def gap(value: float) -> float:
        return math.copysign(math.log(max(abs(value), 1e-320) / abs(level)), value - level or -1)

    low, high = float(marks[passed - 1]), float(marks[passed])
    at_low, at_high, last_side = gap(gaps[passed - 1] + level), gap(gaps[passed] + level), 0
    for _ in range(24):
        if high - low <= 4 * EPSILON * abs(high) or at_low == at_high:
            break
        x = low + (high - low) * at_low / (at_low - at_high)
        x = min(max(x, low + 2 * EPSILON * abs(low)), high - 2 * EPSILON * abs(high))
        if (value := float(height(floats(x)))) > level:
            low, at_low, at_high, last_side = x, gap(value), at_high / (2 if last_side < 0 else 1), -1
        else:
            high, at_high, at_low, last_side = x, gap(value), at_low / (2 if last_side > 0 else 1), 1
    return low, high


def _search(law: Law, height: Callable[[Floats], Floats], level: Floats) -> Floats:
    """The least x at which a falling function is at most a level."""

    def holds(x: Floats) -> Bools:
        return height(x) <= level

    low, high = law.support()
    if level.size == 1 and law.defines("landmarks") and (marks := tails.landmarks(law)).size:
        low, high = _narrowed(height, level.item(), marks, low, high)
    shape = np.broadcast_shapes(np.shape(level), np.shape(low), np.shape(high))
    if law.vectorized:
        shape = np.shape(holds(np.broadcast_to(np.clip(1.0, low, high), shape)))
    found = first_true(holds, np.maximum(low, -1e308), np.minimum(high, 1e308), shape)
    return snapped(law, np.where(found >= 1e308, np.inf, found))


def interpolated_quantile(law: Law, q: Floats) -> Floats:
    """Upper quantiles for sampling, from a table in the log-odds; a search for each draw costs far more."""
    odds = np.linspace(-20, 38, 2**14)
    if "quantile_table" not in law._memo:
        law._memo["quantile_table"] = law.upper_quantile(1 / (1 + np.exp(odds)))
    return floats(np.interp(np.log1p(-q) - np.log(q), odds, law._memo["quantile_table"]))


def snapped(law: Law, x: Floats) -> Floats:
    """Points a rounding error short of an atom, moved onto it."""
    if not law.defines("atoms") or x.size == 0:
        return x
    if (step := law.span()) is not None:
        nearest = np.round(x / step) * step
    else:
        finite = x[np.isfinite(x)]
        if finite.size == 0:
            return x
        pad = 1e-12 * np.abs(finite).max() + 1e-300
        values = law.atoms(finite.min() - pad, finite.max() + pad)[0]
        if values.size == 0:
            return x
        nearest = values[np.minimum(np.searchsorted(values, x - 1e-12 * np.abs(x) - 1e-300), len(values) - 1)]
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(nearest - x) <= 1e-12 * np.abs(x) + 1e-300, nearest, x)
