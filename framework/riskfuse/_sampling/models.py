"""Simulating a model as it is written: draw the factors, then each group's events. Nothing is lowered or fused,
so it checks both, and serves where there is no graph."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.errors import ModelError, require
from .._graph.discrete import draw_rows
from .._graph.linear import linear
from .._graph.nodes import SCALAR, Node
from .._graph.terms import Apply, Const, Term, value_of
from .._lowering.sampled import Sampled
from .._lowering.sources import Draw, Events, Peak, Total, by_name, draws_in, is_non_negative, with_ancestors
from .graphs import SLICE, Cases, Draws, Sampler, slices, sums_of


class ModelSampler(Sampler):
    def sample(self, node: Node, cases: Cases) -> Draws:
        if not isinstance(node, Sampled):
            return super().sample(node, cases)
        draws = {axis: np.zeros(cases.size) for axis in node.axes}
        for number, index in self.states(node.weights, cases.size):
            periods = Periods(self, len(index), list(node.cases[number].values()))
            for axis, output in node.cases[number].items():
                draws[axis][index] = periods.cases.value(output)
        return draws

    def states(self, weights: Sequence[float], size: int) -> list[tuple[int, Ints]]:
        """Each state of the world that some periods are in, with those periods."""
        if len(weights) == 1:
            return [(0, np.arange(size))]
        self.spend(4 * size)
        choice = draw_rows(floats(weights), self.random, size)
        members = np.split(np.argsort(choice, kind="stable"), np.bincount(choice).cumsum()[:-1])
        return [(number, index) for number, index in enumerate(members) if index.size]


def sample(graph: Node, random: np.random.Generator, size: int) -> Draws:
    """Independent draws of a law, by axis."""
    return ModelSampler(random).sample(graph, Cases(size))


class Periods:
    """Simulated periods, with every variable that some terms need."""

    def __init__(self, sampler: Sampler, size: int, terms: Sequence[Term], on_events: Any = None) -> None:
        self._sampler, self._on_events = sampler, on_events

        symbols = by_name(frozenset().union(*(subject.symbols for subject in terms)))
        self._peaks = {s: linear(s.source.of) for s in symbols if isinstance(s.source, Peak)}
        symbols = by_name({*symbols, *(s for form in self._peaks.values() for s in form if s is not None)})
        totals: dict[Events, list[Any]] = {}
        for symbol in symbols:
            if isinstance(symbol.source, Total):
                totals.setdefault(symbol.source.events, []).append(symbol)
        self._drawn: dict[Term, Floats] = {peak: np.zeros(size) for peak in self._peaks}
        self.cases = Cases(size, self._drawn)
        factors = draws_in(symbols) + [draw for events in totals for draw in _factors_of(events)]
        _draw(sampler, with_ancestors(factors), self.cases, self._drawn)
        for peak, form in self._peaks.items():
            for draw in draws_in(s for s in form if s is not None):
                amount = sum(form.get(variable, 0.0) * self._drawn[variable] for variable in draw.variables)
                np.maximum(self._drawn[peak], amount, out=self._drawn[peak])
        for events, wanted in totals.items():
            self._drawn.update({symbol: np.zeros(size) for symbol in wanted})
            for periods, rows in self._events(events):
                self._record(events, wanted, periods, rows)

    def _events(self, events: Events) -> Iterator[tuple[Ints, Ints | None]]:
        """The period and the row of every event, in slices."""
        random, size, count = self._sampler.random, self.cases.size, events.size or 1
        if events.size and events.kind == "intensity" and (streams := self._streams(events)) is not None:
            for level, rates in streams:
                for periods in self._spread(floats(random.poisson(np.minimum(level * rates.sum(), 1e18)))):
                    yield periods, draw_rows(rates, random, len(periods))
            return
        step = max(1, SLICE // count)
        for start in range(0, size, step):
            periods = np.repeat(np.arange(start, min(start + step, size)), count)
            rows = np.tile(np.arange(count), len(periods) // count)
            needed = (
                events.frequency.symbols if isinstance(events.frequency, Term) else events.frequency._free
            )
            cases = attrs.evolve(self.cases.of(periods, needed), rows=rows)
            for owners in self._spread(self._counts(events, cases)):
                yield periods[owners], rows[owners] if events.size else None

    def _streams(self, events: Events) -> Iterator[tuple[Floats, Floats]] | None:
        """Where an intensity is a sum of factors times columns, each term's events can be dealt out to the rows."""
        assert isinstance(events.frequency, Term)
        terms: list[tuple[Term, Any, Any]] = []
        for part, weight in linear(events.members * events.frequency).items():
            if isinstance(part, Apply) and part.operation == "pick":
                terms += [(option, weight, (part, number)) for number, option in enumerate(part.operands[1:])]
            else:
                terms.append((Const(1.0) if part is None else part, weight, None))
        if any(
            part.has_columns or np.any(weight < 0) or not is_non_negative(part) for part, weight, _ in terms
        ):
            return None
        return (
            (
                self.cases.value(part),
                np.broadcast_to(
                    weight * (value_of(of[0].operands[0]) == of[1] if of else 1), events.size or 1
                ),
            )
            for part, weight, of in terms
        )

    def _counts(self, events: Events, cases: Cases) -> Floats:
        self._sampler.spend(4 * cases.size)
        members = cases.value(events.members)
        if isinstance(events.frequency, Node):
            return self._sampler.repeated(events.frequency, members, cases).get(SCALAR, np.zeros(cases.size))
        value = cases.value(events.frequency)
        require(value >= 0, f"the {events.kind} of `{events.name}` must be 0 or more", value)
        if events.kind == "count":
            return value * members
        if events.kind == "intensity":
            return floats(self._sampler.random.poisson(np.minimum(value * members, 1e18)))
        require(value <= 1, f"the probability of `{events.name}` must be at most 1", value)
        if events.members == Const(1.0):
            return floats(self._sampler.random.random(cases.size) < value)
        return floats(self._sampler.random.binomial(members.astype(np.int64), value))

    def _spread(self, counts: Floats) -> Iterator[Ints]:
        if np.any(counts != np.round(counts)):
            raise ModelError(
                "a count must be a whole number", hint="for a Poisson number of events, use `intensity`"
            )
        self._sampler.expect(counts.sum())
        self._sampler.spend(counts.sum())
        return (np.repeat(owners, numbers) for owners, numbers in slices(counts))

    def _record(self, events: Events, wanted: list[Any], periods: Ints, rows: Ints | None) -> None:
        lines = dict.fromkeys(symbol.source.line for symbol in wanted)
        losses = {line: Const(1.0) if line is None else events.losses[line] for line in lines}
        draws = with_ancestors(draws_in(frozenset().union(*(loss.symbols for loss in losses.values()))))
        drawn = {
            v: self._drawn[v][periods]
            for draw in draws
            if draw.kind in ("factor", "risk")
            for v in draw.variables
        }
        cases = Cases(len(periods), drawn, rows)  # type: ignore[arg-type]
        _draw(self._sampler, [draw for draw in draws if draw.kind in ("event", "unnamed")], cases, drawn)
        amounts = {line: cases.value(loss) for line, loss in losses.items()}
        if self._on_events:
            self._on_events(events, periods, rows, amounts)
        starts = np.flatnonzero(np.append(True, periods[1:] != periods[:-1]))
        shares = {
            s: amounts[s.source.line]
            if s.source.row is None
            else amounts[s.source.line] * (rows == s.source.row)
            for s in wanted
        }
        for symbol, share in shares.items():
            self._drawn[symbol][periods[starts]] += sums_of(share, starts)
        for peak, form in self._peaks.items():
            if parts := [form[symbol] * share for symbol, share in shares.items() if symbol in form]:
                largest = np.maximum.reduceat(sum(parts), starts)
                self._drawn[peak][periods[starts]] = np.maximum(self._drawn[peak][periods[starts]], largest)


def _factors_of(events: Events) -> list[Draw]:
    frequency = events.frequency.symbols if isinstance(events.frequency, Term) else events.frequency._free
    used = draws_in(frequency.union(*(loss.symbols for loss in events.losses.values())))
    return [draw for draw in with_ancestors(used) if draw.kind in ("factor", "risk")]


def _draw(sampler: Sampler, draws: list[Draw], cases: Cases, drawn: dict[Any, Floats]) -> None:
    for draw in draws:
        values = sampler.sample(draw.law, cases)
        drawn.update(
            {v: values.get(a, np.zeros(cases.size)) for v, a in zip(draw.variables, draw.axes, strict=True)}
        )
