"""Laws given as data: a list of values, or of vectors, with their probabilities."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.arrays import EPSILON, Complexes, Floats, array_field, floats
from .._base.cached import cached
from .._base.errors import require
from .._base.figure import Figure
from .._base.records import record
from .._numerics import quadrature, series
from .._numerics.rounding import TIE, just_above, running_sum, same
from .distribution import Distribution
from .nodes import SCALAR, ZERO, Map, Node, axis_names, in_order, node_for
from .terms import Const, Term, term

_FEW_TERMS = 8
_ALWAYS_SORTED, _NEVER_SORTED = 256, 2048


def _is_worth_sorting(values: Floats) -> bool:
    """Long lists with few repeats stay in the order given: sorting costs more than all else that is done to them."""
    if not _ALWAYS_SORTED < len(values) <= _NEVER_SORTED:
        return len(values) <= _ALWAYS_SORTED
    sample = values[:: len(values) // 64]
    return len(set(sample.reshape(len(sample), -1).sum(axis=1).tolist())) < 0.9 * len(sample)


def merged(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Distinct values, rising, with their summed weights."""
    order = np.argsort(values, kind="stable")
    values, weights = values[order], weights[order]
    starts = np.flatnonzero(np.concatenate([[True], ~same(values[1:], values[:-1])]))[: len(values)]
    if len(starts) == len(values):
        return values, weights
    return values[starts], np.add.reduceat(weights, starts)


@record(cache_hash=True)
class Discrete(Distribution):
    """Finitely many values with their probabilities. Build one with `discrete_law`."""

    values: Floats = array_field()
    probabilities: Floats = array_field()

    @cached
    def _sorted(self) -> tuple[Floats, Floats]:
        return merged(self.values, self.probabilities)

    @cached
    def _sums(self) -> tuple[Floats, Floats]:
        """P(X < value) and P(X ≥ value) for each value and one past the last; to the last digit, so that ties hold."""
        masses = self._sorted[1]
        return np.append(0.0, running_sum(masses)), np.append(running_sum(masses[::-1])[::-1], 0.0)

    def support(self) -> tuple[float, float]:
        if "support" not in self._memo:
            self._memo["support"] = float(self.values.min()), float(self.values.max())
        return self._memo["support"]  # type: ignore[no-any-return]

    def has_density(self) -> bool:
        return False

    def sf(self, x: Floats) -> Floats:
        return np.asarray(self._sums[1][np.searchsorted(self._sorted[0], just_above(x), side="right")])

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(self._sums[0][np.searchsorted(self._sorted[0], just_above(x), side="right")])

    def isf(self, q: Floats) -> Floats:
        index = np.searchsorted(-self._sums[1][1:], -q * (1 + TIE))
        return self._sorted[0][np.minimum(index, len(self._sorted[0]) - 1)]

    def ppf(self, p: Floats) -> Floats:
        index = np.searchsorted(self._sums[0][1:], p - TIE * np.minimum(p, 1 - p) - 8 * EPSILON * p)
        return self._sorted[0][np.minimum(index, len(self._sorted[0]) - 1)]

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        values, masses = self._sorted
        wanted = slice(np.searchsorted(values, low), np.searchsorted(values, high, side="right"))
        return values[wanted], masses[wanted]

    def cumulant(self, order: int) -> float:
        if order not in self._memo:
            offsets = self.values - self.cumulant(1) if order > 1 else self.values
            self._memo[order] = float((self.probabilities * _power(offsets, order)).sum())
        return float(self._memo[order])

    def excess(self, threshold: float, order: int = 1) -> Figure:
        value = (self.probabilities * _power(np.maximum(self.values - threshold, 0), order)).sum()
        return Figure(value, 8 * EPSILON * value)

    def sample(self, random: "np.random.Generator", size: int) -> Floats:
        if len(self.values) == 1:
            return np.full(size, self.values[0])
        return np.asarray(self.values[draw_rows(self.probabilities, random, size)])

    def log_laplace(self, s: Complexes) -> Complexes:
        s = np.minimum(s.real, 1e200) + 1j * s.imag
        values, chances = self._sorted
        is_dense = len(values) > _FEW_TERMS and values[-1] < 4 * len(values) and values[0] >= 0
        if is_dense and s.size > 1 and s.imag.any() and np.array_equal(values, np.rint(values)):
            return series.log_laplace_of_list(floats(np.bincount(values.astype(np.intp), chances)), s)
        return np.asarray(series.mixed_logs(((-value * s for value in self._sorted[0])), self._sorted[1]))

    def points(self, level: int, cuts: Sequence[float] = ()) -> tuple[Floats, Floats]:
        return quadrature.compressed(*self._sorted, level, cuts)


def _power(values: Floats, order: int) -> Floats:
    return values if order == 1 else values * _power(values, order - 1)


def draw_rows(weights: Floats, random: "np.random.Generator", size: int) -> Any:
    """Random positions, each as likely as its weight."""
    edges = np.cumsum(weights)
    return np.minimum(np.searchsorted(edges, random.random(size) * edges[-1], side="right"), len(edges) - 1)


@record(cache_hash=True)
class DiscreteVector(Node):
    """Finitely many vectors, one per row of `values`, with their probabilities."""

    names: tuple[str, ...]
    values: Floats = array_field()
    probabilities: Floats = array_field()

    @cached
    def axes(self) -> tuple[str, ...]:
        return self.names


def discrete_law(values: Any, weights: Any, axes: Sequence[str] | None = None) -> Node:
    """The law of these values, or of these rows of a matrix, in proportion to the weights."""
    values, weights = floats(values), floats(weights)
    if not weights.all():
        values, weights = values[weights != 0], weights[weights != 0]
    is_short = _is_worth_sorting(values)
    total = math.fsum(weights.tolist()) if is_short else weights.sum()
    if total != 1:
        weights = weights / total
    names = tuple(axes or axis_names(values.shape[1] if values.ndim == 2 else 1))
    values = values.reshape(len(weights), -1)
    if names == (SCALAR,):
        column = values[:, 0]
        return Discrete(*(merged(column, weights) if is_short else (column, weights)))
    values = values[:, [names.index(name) for name in in_order(names)]]
    if is_short and len(weights) > 1:
        values, index = np.unique(values, axis=0, return_inverse=True)
        weights = np.bincount(index.ravel(), weights)
    return DiscreteVector(in_order(names), values, weights)


def point(value: float) -> Discrete:
    return Discrete(np.array([value]), np.ones(1))


def constant(value: Any) -> Node:
    """The law of a number that is known: one number, a column of them, or a term."""
    known = term(value)
    return point(known.value) if isinstance(known, Const) else Map(known, ZERO)


@node_for.register(int | float | np.number | Term)
def _as_constant(value: Any) -> Node:
    require(
        isinstance(value, Term) or bool(np.isfinite(value)), "a constant law must be a finite number", value
    )
    return constant(value)


def table_of(node: Node) -> tuple[dict[str, Floats], Floats] | None:
    """The values by axis and the probabilities of a law given as data; None for any other."""
    if isinstance(node, Discrete):
        return {SCALAR: node.values}, node.probabilities
    if isinstance(node, DiscreteVector):
        return dict(zip(node.names, node.values.T, strict=True)), node.probabilities
    return ({}, np.ones(1)) if node == ZERO else None


def from_table(columns: dict[str, Any], weights: Floats) -> Node:
    """The inverse of `table_of`. An axis that is 0 throughout is left out."""
    kept = {
        axis: values if np.shape(values) == weights.shape else np.broadcast_to(values, weights.shape)
        for axis, values in columns.items()
        if np.count_nonzero(values)
    }
    if not kept:
        return ZERO
    values = next(iter(kept.values())) if len(kept) == 1 else np.column_stack(list(kept.values()))
    return discrete_law(values, weights, list(kept))


def fixed_value(node: Node) -> dict[str, float] | None:
    """The value on each axis of a law that has only one."""
    table = table_of(node)
    if table is None or len(table[1]) != 1:
        return None
    return {axis: float(values[0]) for axis, values in table[0].items()}
