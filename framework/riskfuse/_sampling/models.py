"""Simulating a model as it is written: draw the factors, then each group's events. Nothing is lowered or fused,
so it checks both, and serves where there is no graph."""

import itertools
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats, Ints, by_choice, floats
from .._base.errors import ModelError, require
from .._base.workspace import reserve
from .._graph.discrete import draw_rows
from .._graph.linear import linear
from .._graph.nodes import SCALAR, Node, axis_names
from .._graph.terms import Apply, Const, Term, Var, evaluate, value_of
from .._lowering.covers import TIME, EventList
from .._lowering.sampled import Sampled
from .._lowering.sources import (
    Events,
    Eventwise,
    Total,
    behind,
    by_name,
    draws_in,
    is_non_negative,
    source_of,
    symbols_in,
    with_ancestors,
)
from .._lowering.ties import Pairing, Redraw, Ties, inside, outermost
from .._lowering.together import Bundles
from .._lowering.years import Keyed
from .._numerics.hashing import Ids, mixed, told_apart
from .counts import random_counts
from .graphs import SLICE, Cases, Draws, Sampler, slices, sums_of
from .inputs import ById, from_inputs

LEAST_POOL = 1024
"""A rare scenario has few periods, whose ranks would be too coarse to pair them off by."""
_FEW_ROWS = 200
"""Events that are dealt out to the rows cannot be shared with another model. So many rows each draw their own."""
Watched = tuple[Events, Term]
"""A table group, and the amount of each of its events that is to be shared out by row."""


class ModelSampler(Sampler):
    """With a `key`, each group and named draw has a random stream of its own. Figures then share their draws."""

    def __init__(self, random: np.random.Generator, key: Sequence[int] = (), by_id: bool = False) -> None:
        super().__init__(random)
        self.by_id = by_id
        """Whether its draws are to be shared with another model, which takes longer."""
        self.key, self._streams = key, dict[str, np.random.Generator]()

    @contextmanager
    def stream(self, name: str) -> Iterator[None]:
        outer = self.random
        # The number of an unnamed draw depends on what the process has done before.
        if self.key and not name.startswith("draw#"):
            if name not in self._streams:
                self._streams[name] = np.random.default_rng([*self.key, zlib.crc32(name.encode()), len(name)])
            self.random = self._streams[name]
        try:
            yield
        finally:
            self.random = outer

    def sample(self, node: Node, cases: Cases) -> Draws:
        if not isinstance(node, Sampled):
            return super().sample(node, cases)
        draws = {axis: np.zeros(cases.size) for axis in node.axes}
        for number, index in self.states(node.weights, cases.size):
            terms = list(node.cases[number].values())
            ties = node.ties[number] if node.ties else ()
            periods = Periods(self, len(index), terms, ties, pool=min(LEAST_POOL, cases.size))
            for axis, output in node.cases[number].items():
                draws[axis][index] = periods.cases.value(output)
        return draws

    def states(self, weights: Sequence[float], size: int) -> list[tuple[int, Ints]]:
        """Each state of the world that some periods are in, with those periods."""
        if len(weights) == 1:
            return [(0, np.arange(size))]
        self.spend(4 * size)
        with self.stream("the scenarios"):
            return by_choice(draw_rows(floats(weights), self.random, size))


def sample(graph: Node, random: np.random.Generator, size: int) -> Draws:
    """Independent draws of a law, by axis."""
    return ModelSampler(random).sample(graph, Cases(size))


class Periods:
    """Simulated periods, with every variable that some terms need."""

    def __init__(
        self,
        sampler: ModelSampler,
        size: int,
        terms: Sequence[Term],
        ties: Ties = (),
        watched: Watched | None = None,
        pool: int = 0,
        listed: Collection[Term] = (),
        ids: Ints | Ids | None = None,
    ) -> None:
        """`pool` is the least number of periods that a joined block draws, to choose from. Of the `listed` totals,
        the single events are kept. `ids` tell the periods from all others of their chunk."""
        self._ids = mixed(0, ids) if sampler.by_id and ids is not None else None
        self._unnamed = itertools.count()
        self._recorded: dict[Events, tuple[int, int]] = {}
        """The last period that has an event of each group so far, and how often events were added."""
        self._pool = max(pool, size)
        self.sampler, self._ties, self._watched = sampler, ties, watched
        self.seen: list[tuple[Ints, Ints, Floats]] = []
        """The period, the row and the amount of the watched events."""
        self._watched_pool: tuple[Periods, Ints] | None = None
        self.rougher: dict[Term, Floats] = {}
        """Variables that are approximated, by a poorer approximation: its distance bounds the error."""
        needed = behind(symbols_in(terms))
        eventwise = {s: s.source for s in needed if isinstance(s.source, Eventwise)}
        blocks = [block for tie in ties if isinstance(tie, Pairing) for block in tie.blocks]
        # One that lies within a joined block is drawn with that.
        eventwise = {
            s: own for s, own in eventwise.items() if not any(_lies_in(s, block) for block in blocks)
        }
        self._listed = {*listed, *(part for source in eventwise.values() for part in source.parts)}
        self.events = EventList(size, sampler.random)
        self.drawn: dict[Term, Floats] = {}
        self.cases = Cases(size, self.drawn)
        for tie in outermost(ties):
            if isinstance(tie, Redraw):
                self._assign(tie.variables, tie.law)
            else:
                self._pair(tie, list(needed))
        for draw in with_ancestors(draws_in(needed)):
            if self.drawn.keys().isdisjoint(draw.variables):
                self._assign(draw.variables, draw.law)
        for draw in draws_in(self._listed - {*listed}):
            self.events.add(np.arange(size), {v: self.drawn[v] for v in draw.variables if v in self._listed})
        totals: dict[Events, list[Any]] = {}
        for symbol in needed:
            if isinstance(symbol.source, Total) and symbol not in self.drawn:
                totals.setdefault(symbol.source.events, []).append(symbol)
        for events, wanted in totals.items():
            self.drawn.update({symbol: np.zeros(size) for symbol in wanted})
            with sampler.stream(events.name):
                self._group(events, wanted)
        self.drawn |= self.events.values(eventwise) if eventwise else {}

    def row_sums(self, weights: Floats, size: int) -> Floats:
        """Σ weight · amount over the periods, for each row of the weights and each of the watched group's."""
        if self._watched_pool is not None:
            pool, picks = self._watched_pool
            return pool.row_sums(
                floats([np.bincount(picks, each, pool.cases.size) for each in weights]), size
            )
        found = np.zeros((len(weights), size))
        for periods, rows, amounts in self.seen:
            found += [np.bincount(rows, amounts * each[periods], size) for each in weights]
        return found

    def by_id(self, events: Events, periods: Any = slice(None), rows: Ints | None = None) -> ById | None:
        """The inputs of a group in some periods and rows, if draws are shared with another model."""
        if self._ids is None:
            return None
        ids = mixed(self._ids[periods], zlib.crc32(events.name.encode()))
        if rows is not None:
            ids = mixed(ids, rows if events.ids is None else events.ids[rows])
        return ById(ids.ravel(), self.sampler.key)

    def _sample(self, name: str, law: Node) -> Draws:
        with self.sampler.stream(name):
            if self._ids is None:
                return self.sampler.sample(law, self.cases)
            name = f"draw {next(self._unnamed)}" if name.startswith("draw#") else name
            return from_inputs(name, law, ById(self._ids, self.sampler.key), self.sampler, self.cases)

    def _assign(self, variables: Sequence[Var], law: Node) -> None:
        values = self._sample(variables[0].name, law)
        for variable, axis in zip(variables, axis_names(len(variables)), strict=True):
            self.drawn[variable] = values.get(axis, np.zeros(self.cases.size))

    def _pair(self, tie: Pairing, needed: list[Any]) -> None:
        """Each block is drawn by itself, and each period takes the draw whose member has the level that it needs."""
        scores = self._sample(f"join {self._ties.index(tie)}", tie.scores)
        for member, block, axis in zip(tie.members, tie.blocks, axis_names(len(tie.members)), strict=True):
            self._take(member, block, scores[axis], [symbol for symbol in needed if _lies_in(symbol, block)])

    def _take(self, member: Term, block: frozenset[Any], scores: Floats, own: list[Any]) -> None:
        from scipy.special import ndtr

        listed = [symbol for symbol in own if symbol in self._listed and isinstance(symbol.source, Total)]
        ids = None if self._ids is None else mixed(self._ids[:1], np.arange(self._pool))
        pool = Periods(
            self.sampler, self._pool, [member, *own], inside(block, self._ties), self._watched, 0, listed, ids
        )
        self.sampler.spend(6 * pool.cases.size + (3 + len(own)) * len(scores))
        # Amounts that differ only by rounding are a tie, which falls as they were drawn.
        digits, exponents = np.frexp(pool.cases.value(member))
        values = np.ldexp(np.round(digits * 2.0**40) / 2.0**40, exponents)
        order = np.argsort(values)
        known, size = self._known_ranks(member, values[order], ndtr(scores)), len(order)
        ranks = np.minimum(ndtr(scores) * size if known is None else known, size - 1).astype(np.intp)
        picks = order[ranks]
        if known is None and not listed:
            # A rank in the pool is only near the true level. In a pool a quarter as large it is twice as far.
            self.sampler.spend(6 * size)
            levels, noise = (np.arange(size) + 0.5) / size, self.sampler.random.standard_normal(size)
            others = order[np.argsort(levels + noise * np.sqrt(3 * levels * (1 - levels) / size))][ranks]
            self.rougher.update({symbol: pool.drawn[symbol][others] for symbol in own})
        self.drawn.update({symbol: pool.drawn[symbol][picks] for symbol in own})
        if listed:
            self.events.add_picked(pool.events, picks, listed)
        if self._watched and self._watched[0] in block:
            self._watched_pool = pool, picks

    def _known_ranks(self, member: Term, pool: Floats, levels: Floats) -> Floats | None:
        """The places of some levels among the member's sorted draws, if its law tells more than those draws."""
        return None

    def _group(self, events: Events, wanted: list[Any]) -> None:
        for periods, rows in self._events(events):
            self.record(events, wanted, periods, rows)

    def _events(self, events: Events) -> Iterator[tuple[Ints, Ints | None]]:
        """The period and the row of every event, in slices. Of rows that share their events, the first has them."""
        random, size, firsts = self.sampler.random, self.cases.size, Bundles.of(events).firsts
        count = len(firsts)
        if (keyed := Keyed.of(events)) is not None:
            yield from self._keyed_events(events, keyed)
            return
        is_dealt = events.kind == "intensity" and (events.size or 0) > (0 if self._ids is None else _FEW_ROWS)
        if is_dealt and (streams := self._streams(events)) is not None:
            for level, rates in streams:
                for periods in self.spread(floats(random.poisson(np.minimum(level * rates.sum(), 1e18)))):
                    yield periods, draw_rows(rates, random, len(periods))
            return
        step = max(1, SLICE // count)
        for start in range(0, size, step):
            periods = np.repeat(np.arange(start, min(start + step, size)), count)
            rows = np.tile(firsts, len(periods) // count)
            needed = (
                events.frequency.symbols if isinstance(events.frequency, Term) else events.frequency._free
            )
            cases = attrs.evolve(self.cases.of(periods, needed), rows=rows)
            for owners in self.spread(self.counts(events, cases, self.by_id(events, periods, rows))):
                yield periods[owners], rows[owners] if events.size else None

    def _keyed_events(self, events: Events, keyed: Keyed) -> Iterator[tuple[Ints, Ints]]:
        starts, counts = keyed.counts(self.cases.value(keyed.value))
        self.sampler.expect(counts.sum())
        self.sampler.spend(5 * len(counts) + counts.sum())
        periods, rows = np.repeat(np.arange(len(counts)), counts), keyed.rows(starts, counts)
        if events.together is not None:
            periods, rows = (each[events.together[rows] == rows] for each in (periods, rows))
        if events.kind != "intensity" and keyed.rest == events.members == Const(1.0):
            yield from [(periods, rows)] if len(rows) else []
            return
        cases = attrs.evolve(self.cases.of(periods, keyed.rest.symbols), rows=rows)
        found = self.counts(
            attrs.evolve(events, frequency=keyed.rest), cases, self.by_id(events, periods, rows)
        )
        for owners in self.spread(found):
            yield periods[owners], rows[owners]

    def _streams(self, events: Events) -> Iterator[tuple[Floats, Floats]] | None:
        """Where an intensity is a sum of factors times columns, each term's events can be dealt out to the rows."""
        assert isinstance(events.frequency, Term)
        terms: list[tuple[Term, Any, Any]] = []
        for part, weight in linear(events.members * events.amount(None) * events.frequency).items():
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

    def rates(self, events: Events, frequency: Term, cases: Cases | None = None) -> Floats:
        value = (cases or self.cases).value(frequency)
        require(value >= 0, f"the {events.kind} of `{events.name}` must be 0 or more", value)
        if events.kind == "probability":
            require(value <= 1, f"the probability of `{events.name}` must be at most 1", value)
        return value

    def counts(self, events: Events, cases: Cases, by_id: ById | None) -> Floats:
        sampler, members, is_single = self.sampler, cases.value(events.members), events.members == Const(1.0)
        sampler.spend(4 * cases.size)
        if isinstance(law := events.frequency, Node):
            found = (
                from_inputs("count", law, by_id, sampler, cases)
                if by_id and is_single
                else sampler.repeated(law, members, cases)
            )
            return found.get(SCALAR, np.zeros(cases.size))
        value, is_trial = self.rates(events, law, cases), events.kind == "probability"
        if events.kind == "count":
            return value * members
        rates = value if is_trial else np.minimum(value * members, 1e18)
        return random_counts(rates, members if is_trial else None, sampler, by_id)

    def spread(self, counts: Floats) -> Iterator[Ints]:
        if np.any(counts != np.round(counts)):
            raise ModelError(
                "a count must be a whole number", hint="for a Poisson number of events, use `intensity`"
            )
        self.sampler.expect(counts.sum())
        self.sampler.spend(counts.sum())
        return (np.repeat(owners, numbers) for owners, numbers in slices(counts))

    def amounts(
        self, terms: Sequence[Term], periods: Ints, rows: Ints | None, by_id: ById | None = None
    ) -> list[Floats]:
        """Some amounts of one new event in each of these periods and rows."""
        draws = with_ancestors(draws_in(symbols_in(terms)))
        shared = (v for draw in draws if draw.kind in ("factor", "risk") for v in draw.variables)
        drawn: dict[Term, Floats] = {v: self.drawn[v][periods] for v in shared if v in self.drawn}
        cases = Cases(len(periods), drawn, rows)
        for number, draw in enumerate(each for each in draws if each.kind in ("event", "unnamed")):
            values = (
                self.sampler.sample(draw.law, cases)
                if by_id is None
                else from_inputs(f"amount {number}", draw.law, by_id, self.sampler, cases)
            )
            drawn.update(
                {
                    v: values.get(a, np.zeros(cases.size))
                    for v, a in zip(draw.variables, draw.axes, strict=True)
                }
            )
        return [cases.value(each) for each in terms]

    def record(self, events: Events, wanted: list[Any], periods: Ints, rows: Ints | None) -> None:
        """Add some events, in the order of their periods, to the totals that are wanted."""
        of_events, firsts = periods, None
        if events.together is not None and rows is not None:
            bundles = Bundles.of(events)
            rows, firsts = bundles.opened(bundles.firsts.searchsorted(rows))
            periods = np.repeat(periods, np.diff(firsts, append=len(rows)))
        parts = by_name(symbols_in(symbol.source.by_event for symbol in wanted))
        lines = list(dict.fromkeys(part.source.line for part in parts))
        terms = [Const(1.0) if line is None else events.losses[line] for line in lines]
        watched = [self._watched[1]] if self._watched and self._watched[0] is events else []
        found = self.amounts([*terms, *watched], periods, rows, self._of_events(events, periods, rows))
        if watched and rows is not None:
            reserve(
                24.0 * (len(rows) + sum(len(each[0]) for each in self.seen)), "sharing out a sample's events"
            )
            self.seen.append((periods, rows, found[-1]))
        shares = {}
        for part in parts:
            line, row = part.source
            share = found[lines.index(line)] if row is None else found[lines.index(line)] * (rows == row)
            is_once = line is None and row is None
            shares[part] = share if firsts is None else share[firsts] if is_once else sums_of(share, firsts)
        self.add_events(wanted, of_events, shares)

    def _of_events(self, events: Events, periods: Ints, rows: Ints | None) -> ById | None:
        """A row may have many events in a period, and they may come in several slices."""
        if (by_id := self.by_id(events, periods, rows)) is None:
            return None
        last, slices = self._recorded.get(events, (-1, 0))
        self._recorded[events] = max(last, int(periods[-1])), slices + 1
        self.sampler.spend(6 * len(periods))
        return ById(told_apart(mixed(by_id.ids, (periods <= last) * slices)), by_id.key)

    def add_events(
        self, wanted: list[Any], periods: Ints, parts: dict[Term, Floats], times: Floats | None = None
    ) -> None:
        starts = np.flatnonzero(np.append(True, periods[1:] != periods[:-1]))
        amounts = {symbol: evaluate(symbol.source.by_event, parts) for symbol in wanted}
        for symbol, own in amounts.items():
            self.drawn[symbol][periods[starts]] += sums_of(own, starts)
        if listed := {symbol: own for symbol, own in amounts.items() if symbol in self._listed}:
            self.events.add(periods, listed if times is None else listed | {TIME: times})


def _lies_in(symbol: Any, block: frozenset[Any]) -> bool:
    parts = symbol.source.parts if isinstance(symbol.source, Eventwise) else [symbol]
    return all(source_of(part) in block for part in parts)
