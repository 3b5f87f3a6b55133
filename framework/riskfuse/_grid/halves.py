"""Sums of a few dozen listed amounts that share no short lattice, as a small book of loans is.

Such a law is too lumpy for any grid, and has too many values to list. Those of each half of the sum can be listed,
and a tail is then one pass over the two lists. The cases of a mixture share the values, and differ only in chances.
"""

import math
from collections import Counter
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.figure import Figure
from .._base.records import record
from .._base.workspace import charge, kept, remembered, reserve
from .._graph import moments
from .._graph.bounds import support
from .._graph.count import Count
from .._graph.discrete import Discrete, merged
from .._graph.distribution import Distribution
from .._graph.mapped import Mapped
from .._graph.nodes import SCALAR, Compound, Convolution, Map, Mixture, Node
from .._graph.trials import Trials
from .._numerics.rounding import just_above
from .planning import atom_span

_FEWEST_TERMS, _MOST_TERMS, _MOST_VALUES = 6, 40, 64
_MOST_CASES = 2048
_SHORT_LATTICE = 2**15
BYTES_PER_CELL, SECONDS_PER_CELL = 64, 4e-8
_ROUNDING = 2e-12

_Term: TypeAlias = tuple[tuple[float, ...], tuple[float, ...]]
"""The amounts above 0 that a term may pay; and its chance of 0, followed by theirs."""
_Case: TypeAlias = tuple[float, list[_Term]]


class _Unsuited(Exception):
    pass


def _term(values: Floats, chances: Floats) -> _Term:
    if len(values) > _MOST_VALUES or values.min() < 0:
        raise _Unsuited
    paid = values > 0
    return tuple(values[paid].tolist()), (float(chances[~paid].sum()), *chances[paid].tolist())


def _digits(node: Node) -> float:
    """The binary logarithm of the number of outcomes in a case. It is quick, where listing the cases is not."""
    match node:
        case Mixture(parts, _):
            digits = max(map(_digits, parts))
        case Convolution(parts):
            digits = sum(map(_digits, parts))
        case Trials():
            digits = float(np.log2(node.members + 1).sum())
        case Compound(Count() | Discrete() as count, Discrete() as claim):
            digits = math.log2(float(count.support()[1]) * len(claim.values) + 1)
        case Discrete():
            digits = math.log2(len(node.values))
        case _:
            raise _Unsuited
    if digits > _MOST_TERMS:
        raise _Unsuited
    return digits


def _cases(node: Node) -> list[_Case]:
    """The weight and the independent terms of each case."""
    found: list[_Case]
    match node:
        case Mixture(parts, weights) if min(weights) >= 0:
            found = [
                (w * own, terms) for p, w in zip(parts, weights, strict=True) for own, terms in _cases(p)
            ]
        case Convolution(parts) if len(parts) <= _MOST_TERMS:
            found = [(1.0, [])]
            for more in map(_cases, parts):
                if len(found) * len(more) > _MOST_CASES:
                    raise _Unsuited
                found = [(w * own, terms + others) for w, terms in found for own, others in more]
        case Trials() if len(node.chances) <= _MOST_TERMS and node.amounts.min() >= 0:
            if node.members.max() > 1:
                return _cases(node.expanded())
            rows = zip(node.amounts[:, 0].tolist(), (node.chances * node.members).tolist(), strict=True)
            found = [(1.0, [((amount,), (1 - q, q)) for amount, q in rows if amount * q])]
        case Compound(Count() | Discrete() as count, Discrete() as claim):
            found = [(1.0, _repeated(count, claim))]
        case Discrete():
            found = [(1.0, [_term(node.values, node.probabilities)])]
        case _:
            raise _Unsuited
    if len(found) > _MOST_CASES:
        raise _Unsuited
    return found


def _repeated(count: Distribution, claim: Discrete) -> list[_Term]:
    most = float(count.support()[1])
    if most >= (_MOST_VALUES if len(claim.values) == 1 else 2):
        raise _Unsuited
    numbers, chances = count.atoms(0.0, most)
    values, masses = np.outer(numbers, claim.values), np.outer(chances, claim.probabilities)
    return [_term(*merged(values.ravel(), masses.ravel()))]


def law_by_halves(graph: Node) -> Distribution | None:
    """The law of a scalar graph in normal form, if it is such a sum or a function of one; None if a lattice serves it
    better, or only. It cannot be part of a sum."""
    if isinstance(graph, Map) and graph.operand.axes == (SCALAR,):
        operand = law_by_halves(graph.operand)
        return None if operand is None else Mapped(operand, graph.outputs[SCALAR])

    def halved() -> Halves | None:
        try:
            return _halved(graph)
        except _Unsuited:
            return None

    return kept(("halves", graph), halved)


def _halved(graph: Node) -> "Halves | None":
    halves_points = 4 * 2 ** (_digits(graph) / 2)
    if (span := atom_span(graph, math.inf)) == 0 or (
        span and support(graph)[1] / span <= max(_SHORT_LATTICE, halves_points)
    ):
        return None
    cases = _cases(graph)
    table: dict[tuple[tuple[float, ...], int], Floats] = {}
    for place, (_, terms) in enumerate(cases):
        seen = Counter[tuple[float, ...]]()
        for amounts, chances in terms:
            seen[amounts] += 1
            if (key := (amounts, seen[amounts])) not in table:
                if len(table) == _MOST_TERMS:
                    return None
                # A case that lacks a term pays 0 there.
                table[key] = np.eye(len(chances), 1) + np.zeros(len(cases))
            table[key][:, place] = chances
    if len(table) < _FEWEST_TERMS:
        return None
    halves: tuple[list[Any], list[Any]] = [], []
    for (amounts, _), columns in sorted(table.items(), key=lambda item: -len(item[1])):
        min(halves, key=_size).append((floats([0.0, *amounts]), columns))
    return Halves(graph, *halves, floats([weight for weight, _ in cases]))


def _size(half: list[Any]) -> int:
    return math.prod(len(values) for values, _ in half)


def _listed(half: list[Any], weights: Floats) -> tuple[Floats, Floats]:
    """The rising values of a half, and their chances, with a column for each case."""
    values, chances = np.zeros(1), weights[None]
    for amounts, columns in half:
        values = np.add.outer(amounts, values).ravel()
        chances = (columns[:, None] * chances).reshape(len(values), -1)
    order = np.argsort(values)
    return values[order], chances[order]


def _from_the_top(terms: Floats) -> Floats:
    """The sums from each row on, and a last row of 0."""
    sums = np.zeros((len(terms) + 1, terms.shape[1]))
    np.cumsum(terms[::-1], axis=0, out=sums[-2::-1])
    return sums


class _Lists:
    """The first half's chances hold the weights of the cases."""

    def __init__(self, law: "Halves") -> None:
        reserve(BYTES_PER_CELL * law.cells, "a list of the outcomes of half the sum")
        charge(SECONDS_PER_CELL * law.cells)
        self.first, self.chances = _listed(law.first, law.weights)
        self.second, self.others = _listed(law.second, np.ones(len(law.weights)))
        self._last: dict[bool, tuple[Ints, Floats]] = {}

    @cached_property
    def above(self) -> Floats:
        return _from_the_top(self.others)

    @cached_property
    def below(self) -> Floats:
        return _from_the_top(self.others[::-1])[::-1]

    def passed(self, x: float, side: Any = "right") -> Ints:
        """For each first value, how many second ones keep the sum at most x, or with "left", below it."""
        charge(2e-5 + 3e-8 * len(self.first))
        return self.second.searchsorted(x - self.first, side)

    def tail(self, x: float, upper: bool) -> float:
        """A search asks at ever closer points, between which few of the first values change their part."""
        rows = self.passed(just_above(x))
        before, parts = self._last.pop(upper, (rows - 1, np.empty(len(rows))))
        moved = np.flatnonzero(rows != before)
        parts[moved] = self.paired(self.above if upper else self.below, rows[moved], moved)
        self._last[upper] = rows, parts
        return float(parts.sum())

    def paired(self, table: Floats, rows: Ints, firsts: Any = None) -> Floats:
        """Over the cases, the sum of a first value's chance times a row of a table."""
        charge(3e-9 * len(rows) * table.shape[1])
        found = np.empty(len(rows))
        step = 1 + 2**15 // table.shape[1]
        for start in range(0, len(rows), step):
            some = slice(start, start + step)
            chances = self.chances[some if firsts is None else firsts[some]]
            found[some] = np.einsum("ij,ij->i", chances, table[rows[some]])
        return found


@remembered(1)
def _lists_of(law: "Halves") -> _Lists:
    """Shares make a law for each row, and the lists of all would fill the memory."""
    return _Lists(law)


@record(eq=False)
class Halves(Distribution):
    """Each term of a half is its values, and their chances by case."""

    graph: Node
    first: list[Any]
    second: list[Any]
    weights: Floats

    __hash__ = object.__hash__
    _has_quick_excess = True

    @property
    def cells(self) -> int:
        return max(_size(self.first), _size(self.second)) * len(self.weights)

    def support(self) -> tuple[float, float]:
        ends = [values[chances.any(axis=1)] for values, chances in (*self.first, *self.second)]
        return math.fsum(map(min, ends)), math.fsum(map(max, ends))

    def has_density(self) -> bool:
        return False

    def _tail(self, x: Floats, upper: bool) -> Floats:

        return floats([_lists_of(self).tail(point, upper) for point in x.ravel().tolist()]).reshape(x.shape)

    def sf(self, x: Floats) -> Floats:
        return self._tail(x, True)

    def cdf(self, x: Floats) -> Floats:
        return self._tail(x, False)

    def doubt(self, x: Floats) -> Floats:
        above = self.above(x)
        return _ROUNDING * (above if np.all(above < 0.5) else np.minimum(above, self.at_most(x)))

    def doubt_at(self, x: float) -> float:
        return _ROUNDING * self.at(x)

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        lists = _lists_of(self)
        starts = lists.passed(low, "left")
        counts = np.maximum(lists.passed(high) - starts, 0)
        reserve(100.0 * counts.sum(), "a list of the values of the sum")
        charge(2e-7 * counts.sum())
        firsts = np.repeat(np.arange(len(counts)), counts)
        seconds = np.arange(len(firsts)) + (starts + counts - counts.cumsum())[firsts]
        chances = lists.paired(lists.others, seconds, firsts)
        return merged((lists.first[firsts] + lists.second[seconds])[chances > 0], chances[chances > 0])

    def cumulant(self, order: int) -> float:
        return moments.cumulant(self.graph, order)

    def estimate(self, order: int) -> Figure:
        return moments.cumulant_figure(self.graph, order)

    def excess(self, threshold: float, order: int = 1) -> Figure:
        if order != 1:
            return super().excess(threshold, order)
        lists = _lists_of(self)
        rows = np.minimum(lists.passed(threshold), len(lists.second) - 1)
        # Up to the next second value, and from there on: no term is negative.
        gaps = np.maximum(lists.second[rows] - (threshold - lists.first), 0)
        beyond = _from_the_top(lists.above[1:-1] * np.diff(lists.second)[:, None])
        tails = lists.paired(lists.above, rows)
        value = float(gaps @ tails + lists.paired(beyond, rows).sum())
        return Figure(value, _ROUNDING * (value + 1e-3 * abs(threshold) * float(tails.sum())))
