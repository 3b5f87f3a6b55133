"""Quantiles of any law, from its distribution function."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import EPSILON, Bools, Floats, floats

if TYPE_CHECKING:
    from .._graph.distribution import Distribution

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
        middle = np.where(open_, (before >> 1) + (after >> 1) + (before & after & 1), after)
        found = holds(_unrank(middle))
        before, after = np.where(open_ & ~found, middle, before), np.where(found, middle, after)
    return _unrank(after)


def upper_quantile(law: "Distribution", q: Floats) -> Floats:
    slack = 1 if law.has_density() and not law.defines("atoms") else 1 + 64 * EPSILON
    return _search(law, q, lambda x: law.above(x) <= q * slack)


def lower_quantile(law: "Distribution", p: Floats) -> Floats:
    slack = 1 if law.has_density() and not law.defines("atoms") else 1 - 64 * EPSILON
    return _search(law, p, lambda x: law.at_most(x) >= p * slack)


def _search(law: "Distribution", level: Floats, holds: Callable[[Floats], Bools]) -> Floats:
    low, high = law.support()
    shape = np.broadcast_shapes(np.shape(level), np.shape(low), np.shape(high))
    if law.vectorized:
        shape = np.shape(holds(np.broadcast_to(np.clip(1.0, low, high), shape)))
    found = first_true(holds, np.maximum(low, -1e308), np.minimum(high, 1e308), shape)
    return snapped(law, np.where(found >= 1e308, np.inf, found))


def snapped(law: "Distribution", x: Floats) -> Floats:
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
