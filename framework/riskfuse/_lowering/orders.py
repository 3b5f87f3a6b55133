"""Every order of a year's events, in the years in which covers make it matter."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.arrays import Bools, Floats, Ints, by_choice
from .._graph.terms import Term, evaluate
from .covers import TIME, EventList
from .sources import Cover, Eventwise

_MOST_EVENTS = 4e6
"""Of all orders together."""


def _open_years(covers: list[Any], years: Ints, known: Mapping[Term, Floats], size: int) -> Bools:
    """Those in which several events reach a cover, and its annual terms take from some of them but not from all."""
    found = np.zeros(size, bool)
    for cover in (each.source for each in covers):
        taken = evaluate(cover.taken, known)
        hits = np.flatnonzero(taken)
        count, total = np.bincount(years[hits], minlength=size), np.bincount(years[hits], taken[hits], size)
        found |= (count > 1) & (total > (cover.deductible or cover.annual_limit))
    return found


def in_every_order(
    listed: EventList, sources: Mapping[Term, Eventwise], size: int
) -> tuple[Ints, Floats, dict[Term, Floats]] | None:
    """Cases: the year of each, its chance in that year, and the values of the sources. None if they are too many."""
    symbols = [symbol for source in sources.values() for symbol in source.symbols]
    covers = [symbol for symbol in dict.fromkeys(symbols) if isinstance(symbol.source, Cover)]
    years, known = listed.by_event(symbols)
    is_open = _open_years(covers, years, known, size)
    # An event that reaches no cover while none pays is the same wherever it comes.
    own = np.flatnonzero(is_open[years])
    own = own[np.argsort(years[own], kind="stable")]
    parts = {symbol: values[own] for symbol, values in known.items() if symbol not in covers}
    unpaid = parts | dict.fromkeys(covers, np.zeros(len(own)))
    moves = np.any([evaluate(each.source.taken, unpaid) != 0 for each in covers], axis=0)
    counts, moving = np.bincount(years[own], minlength=size), np.bincount(years[own][moves], minlength=size)
    if moving.max(initial=0) > 10 or np.cumprod(np.r_[1.0, 1:11])[moving] @ counts > _MOST_EVENTS:
        return None
    starts, ranks = (
        counts.cumsum() - counts,
        (moves.cumsum() - (moving.cumsum() - moving)[years[own]]) * moves,
    )
    closed = np.flatnonzero(~is_open)
    cases = [
        (
            closed,
            np.ones(len(closed)),
            [each[closed] for each in listed.gathered(sources, years, known).values()],
        )
    ]
    for number, chosen in by_choice(moving):
        if number:
            orders = np.array([(0, *order) for order in itertools.permutations(range(1, number + 1))]) / (
                number + 1
            )
            owners = np.repeat(chosen, len(orders))
            case = np.repeat(np.arange(len(owners)), counts[owners])
            events = np.arange(len(case)) + (starts[owners] - counts[owners].cumsum() + counts[owners])[case]
            ordered = EventList(len(owners))
            times = orders[case % len(orders), ranks[events]]
            ordered.add(case, {symbol: values[events] for symbol, values in parts.items()} | {TIME: times})
            cases.append(
                (
                    owners,
                    np.full(len(owners), 1 / math.factorial(number)),
                    [*ordered.values(sources).values()],
                )
            )
    places, chances, columns = zip(*cases, strict=True)
    return (
        np.concatenate(places),
        np.concatenate(chances),
        dict(zip(sources, map(np.concatenate, zip(*columns, strict=True)), strict=True)),
    )
