"""Draws from any graph, vectorized, with the events of a compound made in slices of bounded size."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.budget import OverBudget
from .._base.errors import CannotCompute, ModelError
from .._base.records import record
from .._base.registry import registry
from .._base.workspace import charge, current
from .._graph.discrete import DiscreteVector, draw_rows
from .._graph.distribution import Distribution
from .._graph.joint import JointLaw
from .._graph.nodes import SCALAR, Compound, Convolution, Map, Mixture, Node
from .._graph.sectors import Sectors
from .._graph.solved import Solved
from .._graph.symbolic import Given, Parametric, Rows, RowSum, bind, columns_in, distinct_rows, for_rows
from .._graph.terms import Axis, Const, Term, Var, evaluate, term, value_of
from .._graph.trials import Trials
from .._numerics.rounding import added, decimal_sum
from .._optimizer.structure import power

Draws: TypeAlias = dict[str, Floats]

SLICE = 2**18
SECONDS_PER_DRAW = 2e-8


@record
class Cases:
    """Some independent cases: what has been drawn for each, and its row of the table in scope."""

    size: int
    drawn: Mapping[Term, Any] = attrs.field(factory=dict)
    rows: Ints | None = None

    def of(self, index: Ints, needed: frozenset[Term]) -> "Cases":
        drawn = {symbol: self.drawn[symbol][index] for symbol in needed}
        return Cases(len(index), drawn, None if self.rows is None else self.rows[index])

    def value(self, subject: Term, more: Mapping[Term, Any] | None = None) -> Floats:
        return np.broadcast_to(
            floats(evaluate(subject, {**self.drawn, **(more or {})}, self.rows)), self.size
        )


def slices(counts: Floats) -> Iterator[tuple[Ints, Ints]]:
    """All the events of some cases, a bounded number at a time: the cases in each slice, and their numbers in it."""
    owners = np.flatnonzero(counts)
    ends = counts[owners].astype(np.int64).cumsum()
    for start in range(0, int(ends[-1]) if owners.size else 0, SLICE):
        first, last = np.searchsorted(ends, [start, min(start + SLICE, ends[-1]) - 1], side="right")
        yield (
            owners[first : last + 1],
            np.diff(np.minimum(ends[first : last + 1], start + SLICE), prepend=start),
        )


def sums_of(amounts: Floats, starts: Any) -> Floats:
    """The sum of each run of amounts. Gains and losses that cancel leave no rounding behind."""
    sums = np.add.reduceat(amounts, starts)
    return sums if amounts.min() >= 0 else floats(decimal_sum(sums, np.add.reduceat(np.abs(amounts), starts)))


def _add(total: Draws, more: Draws, size: int, place: Any = slice(None)) -> None:
    for axis, values in more.items():
        sums = total.setdefault(axis, np.zeros(size))
        sums[place] = added(sums[place], values)


class Sampler:
    def __init__(self, random: np.random.Generator) -> None:
        self.random = random
        self.draws = 0.0

    def spend(self, draws: float) -> None:
        self.draws += draws
        charge(2e-5 + SECONDS_PER_DRAW * draws)

    def expect(self, events: float) -> None:
        """Stop before events that the budget could not bear, though they are drawn a slice at a time."""
        if (space := current()) and not SECONDS_PER_DRAW * events <= min(space.budget.allowed, 1e9):
            raise OverBudget(
                f"a period has too many events to simulate within --budget {space.budget.seconds:g}"
            )

    def sample(self, node: Node, cases: Cases) -> Draws:
        size = cases.size
        self.spend(size)
        match node:
            case Parametric():
                return self._parametric(node, cases)
            case Solved() if not node._is_sealed:
                return {SCALAR: np.zeros(size)} | self.sample(node.graph, cases)
            case Distribution() if not node._free and not node._has_columns:
                charge(min(node.seconds_per_point / 3, 1e-7) * size)
                draws = floats(node.sample(self.random, size))
                if draws.shape != (size,) or np.isnan(draws.sum()) and np.isnan(draws).any():
                    raise node._refuse("nan, or too few or too many values, as a sample")
                return {SCALAR: draws}
            case Convolution(parts):
                total: Draws = {}
                for part in parts:
                    _add(total, self.sample(part, cases), size)
                return total
            case Mixture(parts, weights):
                if min(weights) < 0:
                    raise CannotCompute("a mixture with negative weights cannot be sampled")
                return self._by_choice(parts, draw_rows(floats(weights), self.random, size), cases)
            case Compound(count):
                total, counts = {}, self.sample(count, cases)
                for axis, summand in node.summands.items():
                    _add(total, self.repeated(summand, counts.get(axis, np.zeros(size)), cases), size)
                return total
            case Map(_, operand):
                inner: dict[Term, Any] = {
                    Axis(axis): values for axis, values in self.sample(operand, cases).items()
                }
                return {axis: cases.value(output, inner) for axis, output in node.outputs.items()}
            case Given(_, law, body):
                drawn = self.sample(law, cases)
                named = {
                    v: drawn.get(a, np.zeros(size))
                    for v, a in zip(node.variables, node.law_axes, strict=True)
                }
                return self.sample(body, attrs.evolve(cases, drawn={**cases.drawn, **named}))
            case Rows(template, weights):
                return self.sample(template, attrs.evolve(cases, rows=self.rows_by_weight(weights, cases)))
            case RowSum(template, rows):
                return self._row_sum(template, rows, cases)
            case Trials() | Sectors():
                return self.sample(node.expanded(), cases)
            case DiscreteVector():
                return dict(
                    zip(
                        node.names,
                        node.values[draw_rows(node.probabilities, self.random, size)].T,
                        strict=True,
                    )
                )
            case JointLaw():
                if (values := node.sample(self.random, size)) is not None:
                    self.spend(3 * values.size)
                    return dict(zip(node.axes, values.T, strict=True))
                if (graph := node.graph()) is not None:
                    return self.sample(graph, cases)

            case Distribution():
                return self._one_by_one(node, cases)
        raise CannotCompute(f"the law {type(node).__name__} cannot be sampled")

    def _by_choice(self, parts: Any, choice: Ints, cases: Cases) -> Draws:
        total: Draws = {}
        order = np.argsort(choice, kind="stable")
        for part, index in zip(parts, np.split(order, np.bincount(choice).cumsum()[:-1]), strict=False):
            if index.size:
                _add(total, self.sample(part, cases.of(index, part._free)), cases.size, index)
        return total

    def _parametric(self, law: Parametric, cases: Cases) -> Draws:
        if law.builder is registry().law("compound"):
            arguments = dict(law.arguments)
            return self.sample(Compound(arguments.pop("count"), *arguments.values()), cases)
        if not law.is_vectorized:
            return self._one_by_one(law, cases)
        total: Draws = {}
        for index, batch in law.batches(cases.size, cases.drawn, cases.rows):
            _add(total, self.sample(batch, Cases(len(index))), cases.size, index)
        return total

    def _one_by_one(self, law: Node, cases: Cases) -> Draws:
        """A law that takes only plain numbers is built once for each distinct set of them."""
        variables = list(law._free)
        columns = [cases.drawn[v] for v in variables] + [column[cases.rows] for column in columns_in(law)]
        first, kind = distinct_rows(columns) or (np.zeros(1, np.intp), np.zeros(cases.size, np.intp))
        self.spend(1000.0 * len(first))
        rows = [0 if cases.rows is None else cases.rows[case] for case in first]
        known = [
            {variable: Const(float(cases.drawn[variable][case])) for variable in variables} for case in first
        ]
        return self._by_choice(
            [bind(for_rows(law, r), k) for r, k in zip(rows, known, strict=True)], kind, cases
        )

    def rows_by_weight(self, weights: Term, cases: Cases) -> Ints:
        if not weights.symbols:
            return draw_rows(value_of(weights), self.random, cases.size)  # type: ignore[no-any-return]
        # Events of one period are neighbours and share their weights.
        drawn = np.column_stack([cases.drawn[symbol] for symbol in weights.symbols])
        starts = np.flatnonzero(np.append(True, (drawn[1:] != drawn[:-1]).any(axis=1)))
        rows = []
        for start, end in zip(starts, [*starts[1:], cases.size], strict=True):
            column = evaluate(weights, dict(zip(weights.symbols, drawn[start], strict=True)))
            self.spend(len(column) + 1000)
            rows.append(draw_rows(column, self.random, int(end - start)))
        return np.concatenate(rows)

    def _row_sum(self, template: Node, rows: int, cases: Cases) -> Draws:
        total: Draws = {}
        step = max(1, SLICE // rows)
        for start in range(0, cases.size, step):
            index = np.arange(start, min(start + step, cases.size))
            some = attrs.evolve(cases, rows=None).of(np.repeat(index, rows), template._free)
            draws = self.sample(template, attrs.evolve(some, rows=np.tile(np.arange(rows), len(index))))
            _add(
                total,
                {axis: values.reshape(-1, rows).sum(axis=1) for axis, values in draws.items()},
                cases.size,
                index,
            )
        return total

    def repeated(self, summand: Node, counts: Floats, cases: Cases) -> Draws:
        """For each case, the sum of that many draws."""
        if counts.min(initial=0) < 0:
            raise ModelError(f"a count cannot be negative, and this one was {counts.min():g}")
        if np.any(counts != np.round(counts)) or _runs_in_time(summand):
            return self._for_times(summand, counts, cases)
        if (
            isinstance(summand, Distribution)
            and not summand._free
            and (ends := summand.support())[0] == ends[1]
        ):
            return {SCALAR: counts * ends[0]}
        self.expect(counts.sum())
        total: Draws = {}
        plain = not summand._free and not summand._has_columns
        for owners, numbers in slices(counts):
            events = (
                Cases(int(numbers.sum())) if plain else cases.of(np.repeat(owners, numbers), summand._free)
            )
            starts = numbers.cumsum() - numbers
            sums = {axis: sums_of(values, starts) for axis, values in self.sample(summand, events).items()}
            _add(total, sums, cases.size, owners)
        return total

    def _for_times(self, law: Node, times: Floats, cases: Cases) -> Draws:
        """An infinitely divisible law run for a time of its own in each case."""
        total: Draws = {}
        if isinstance(law, Convolution):
            for part in law.parts:
                _add(total, self._for_times(part, times, cases), cases.size)
        elif isinstance(law, Compound):
            counts = self._for_times(law.count, times, cases)
            for axis, summand in law.summands.items():
                _add(total, self.repeated(summand, counts.get(axis, np.zeros(cases.size)), cases), cases.size)
        elif isinstance(law, Map):
            inner: dict[Term, Any] = {
                Axis(a): v for a, v in self._for_times(law.operand, times, cases).items()
            }
            for axis, output in law.outputs.items():
                is_drift = not any(isinstance(symbol, Axis) for symbol in output.symbols)
                total[axis] = cases.value(output, inner) * (times if is_drift else 1.0)
        elif isinstance(law, Parametric) and (name := getattr(law.builder, "time", None)):
            arguments = dict(law.arguments)
            timed = attrs.evolve(law, arguments={**arguments, name: term(arguments[name]) * Var("time")})
            total = self.sample(timed, attrs.evolve(cases, drawn={**cases.drawn, Var("time"): times}))
        elif isinstance(law, Distribution) and law.vectorized and (moving := np.flatnonzero(times)).size:
            if (batch := law.power(times[moving])) is None:  # type: ignore[arg-type]
                raise ModelError(
                    "a count must be a whole number, unless what it counts is infinitely divisible"
                )
            _add(total, self.sample(batch, Cases(len(moving))), cases.size, moving)
        elif times.any():
            distinct, kind = np.unique(times, return_inverse=True)
            self.spend(1000.0 * len(distinct))
            laws = [power(law, float(time)) if time else Convolution(()) for time in distinct]
            if any(each is None for each in laws):
                raise ModelError(
                    "a count must be a whole number, unless what it counts is infinitely divisible"
                )
            total = self._by_choice(laws, kind, cases)
        return total


def _runs_in_time(law: Node) -> bool:
    """Whether many draws of a law are cheaper as one draw with a larger count."""
    return (
        isinstance(law, Compound)
        and getattr(law.count, "time", None) is not None
        and getattr(law.count, "vectorized", False)
    )
