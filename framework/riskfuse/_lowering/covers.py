"""Excess-of-loss covers, and other functions of single events, as terms of the period's sums."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.workspace import charge, kept, reserve
from .._graph.linear import assembled, linear
from .._graph.terms import Const, Term, Var, apply, describe, evaluate, layer, substitute
from .sources import Cover, Eventwise, Total, by_name

_ZERO = Const(0.0)
TIME = Var("the event's time")
"""From 0 to 1. Events that do not bring theirs get it at random."""


def has_annual_terms(cover: Cover) -> bool:
    return cover.deductible > 0 or cover.annual_limit < math.inf


def by_event(subject: Term) -> Term:
    """One event's part of a sum of groups, lines and covers. Only the covers with annual terms are left in it."""
    covers = {s: s.source for s in by_name(subject.symbols) if isinstance(s.source, Cover)}
    return substitute(subject, {s: c.share * c.taken for s, c in covers.items() if not has_annual_terms(c)})


def of_events(word: str, subject: Term, rank: int | None) -> Var:
    """A function of the period's events. It is one variable wherever it is written, so figures share their draws."""
    name = f"{word}({describe(subject, exactly=True)}{f', {rank}' * ((rank or 1) > 1)})"
    sources = frozenset(symbol.source for symbol in by_name(subject.symbols))
    return Var(name, kept(("of events", name, sources), lambda: Eventwise(subject, rank)))


def summed(subject: Term) -> Term:
    """The sum over the period's events of a term of one event, which is 0 for an event that brings nothing."""
    if Eventwise(subject).needs_order:
        return of_events("sum", subject, None)
    form = linear(subject)
    curved = assembled({part: form.pop(part) for part in list(form) if part is not None and part.depth})
    symbols, sums = by_name(curved.symbols), [assembled(form)]
    for events in dict.fromkeys(symbol.source.events for symbol in symbols):
        parts = {s: s.source.by_event if s.source.events is events else _ZERO for s in symbols}
        sums.append(events.total(substitute(curved, parts)))
    return apply("add", *sums)


def used(cover: Cover, start: float, width: float) -> Term:
    """The part of a stretch beyond the deductible that the period's losses in the layer fill."""
    whole = summed(cover.taken)
    return (
        whole
        if (cover.deductible + start, width) == (0, math.inf)
        else layer(whole, width, cover.deductible + start)
    )


def reinstated(cover: Cover) -> Term:
    """What reinstatements cost, as a multiple of the premium."""
    costs = (price * used(cover, k * cover.limit, cover.limit) for k, price in enumerate(cover.prices))
    return apply("add", 0.0, *costs) / cover.limit if cover.prices else _ZERO


def opened(subject: Term) -> Term:
    """A term with each cover written out."""
    covers = {s: s.source for s in by_name(subject.symbols) if isinstance(s.source, Cover)}
    if not covers:
        return subject
    return substitute(subject, {s: c.share * used(c, 0.0, c.annual_limit) for s, c in covers.items()})


def is_of_events(symbol: Any) -> bool:
    return isinstance(symbol.source, Total | Cover)


class EventList:
    """Events of `size` periods, with what each adds to some totals. `random` puts each period's in order."""

    def __init__(self, size: int, random: "np.random.Generator | None" = None) -> None:
        self._size, self._random = size, random
        self.batches: list[tuple[Ints, Mapping[Term, Floats]]] = []
        self._held = 0

    def add(self, periods: Ints, parts: Mapping[Term, Floats]) -> None:
        self._held += len(periods) * (8 + len(parts))
        reserve(8.0 * self._held, "a list of the periods' events")
        self.batches.append((periods, parts))

    def add_picked(self, pool: "EventList", picks: Ints, totals: Sequence[Term]) -> None:
        """Each period gets the events of the pool's period that it has picked."""
        for periods, parts in (batch for batch in pool.batches if not batch[1].keys().isdisjoint(totals)):
            counts = np.bincount(periods, minlength=pool._size)
            own = counts[picks]
            places = np.repeat(counts.cumsum()[picks] - own.cumsum(), own) + np.arange(own.sum())
            chosen = np.argsort(periods, kind="stable")[places]
            self.add(np.repeat(np.arange(len(picks)), own), {s: each[chosen] for s, each in parts.items()})

    def by_event(self, symbols: Iterable[Any]) -> tuple[Ints, dict[Term, Floats]]:
        """Each event's period, and what it adds to some totals and covers. A cover comes after all that it reads."""
        periods = np.concatenate([np.empty(0, np.intp), *(own for own, _ in self.batches)])
        known: dict[Term, Floats] = {}
        times = None
        for symbol in dict.fromkeys(symbols):
            if isinstance(cover := symbol.source, Cover):
                times = periods + self._times() / 2 if times is None else times
                known[symbol] = _recovered(cover, evaluate(cover.taken, known), times)
            else:
                own = (parts.get(symbol, np.zeros(len(at))) for at, parts in self.batches)
                known[symbol] = np.concatenate([np.empty(0), *own])
        return periods, known

    def _times(self) -> Floats:
        random: Any = self._random
        own = (parts[TIME] if TIME in parts else random.random(len(at)) for at, parts in self.batches)
        return np.concatenate([np.empty(0), *own])

    def values(self, sources: Mapping[Term, Eventwise]) -> dict[Term, Floats]:
        return self.gathered(
            sources, *self.by_event(s for source in sources.values() for s in source.symbols)
        )

    def gathered(
        self, sources: Mapping[Term, Eventwise], periods: Ints, known: Mapping[Term, Floats]
    ) -> dict[Term, Floats]:
        charge(1e-4 + 1e-8 * len(periods) * (len(known) + len(sources)))
        return {
            name: _gathered(evaluate(source.of, known), periods, source.rank, self._size)
            for name, source in sources.items()
        }


def _places(periods: Ints) -> tuple[Ints, Ints]:
    """For sorted periods: each event's period among those that have any, and its place within that."""
    is_first = np.diff(periods, prepend=-1) > 0
    owners = is_first.cumsum() - 1
    return owners, np.arange(len(periods)) - np.flatnonzero(is_first)[owners]


def _recovered(cover: Cover, taken: Floats, times: Floats) -> Floats:
    found, hits = np.zeros(len(times)), np.flatnonzero(taken)
    if hits.size:
        charge(1.2e-7 * hits.size)
        hits = hits[np.argsort(times[hits])]
        owners, places = _places(times[hits].astype(np.intp))
        # A running sum for each period by itself, as one over all would blur the amounts' last digits.
        reserve(8.0 * (places.max() + 2) * (owners[-1] + 1), "putting a period's events in order")
        sums = np.zeros((places.max() + 2, owners[-1] + 1))
        sums[places + 1, owners] = own = taken[hits]
        sums = sums.cumsum(axis=0, out=sums)
        before, after = sums[places, owners], sums[places + 1, owners]
        top = cover.deductible + cover.annual_limit
        within = np.minimum(
            np.minimum(own, cover.annual_limit), np.minimum(after - cover.deductible, top - before)
        )
        found[hits] = cover.share * np.where(within > 1e-13 * after, within, 0.0)
    return found


def _gathered(amounts: Floats, periods: Ints, rank: int | None, size: int) -> Floats:
    if rank is None:
        return floats(np.bincount(periods, amounts, size))
    found = np.zeros(size)
    if rank == 1:
        np.maximum.at(found, periods, amounts)
        return found
    charge(1.5e-7 * len(amounts))
    order = np.argsort(-amounts)[: np.count_nonzero(amounts > 0)]
    order = order[np.argsort(periods[order].astype(np.min_scalar_type(size)), kind="stable")]
    chosen = order[_places(periods[order])[1] == rank - 1]
    found[periods[chosen]] = amounts[chosen]
    return found
