"""Shares by simulating the model: one pass finds the totals, and a second with the same draws shares them out."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.errors import CannotCompute
from .._graph.terms import Term
from .._lowering.sources import Events
from .._planner.strategy import Settings
from .._sampling.graphs import Sampler
from .._sampling.models import Periods

_BATCHES = 40
_STUDENT = 2.023
_DEFAULT_WORK = 2.5e8


@attrs.frozen
class Case:
    """One state of the world: the total, the event that is given, and the parts or the group whose rows they are."""

    weight: float
    total: Term
    given: Term
    parts: Sequence[Term]
    rows_of: tuple[Events, Mapping[str, float]] | None = None


def _periods(
    cases: Sequence[Case], seed: int, batch: int, size: int, watch: Any = None
) -> Iterator[tuple[Case, Periods]]:
    sampler = Sampler(np.random.default_rng([seed, batch]), 1e10)
    counts = sampler.random.multinomial(
        size, floats([case.weight for case in cases]) / sum(case.weight for case in cases)
    )
    for case, count in zip(cases, counts, strict=True):
        if count:
            yield (
                case,
                Periods(sampler, int(count), [case.total, case.given, *case.parts], watch and watch(case)),
            )


def simulated_shares(
    cases: Sequence[Case], size: int, weights_of: Callable[[Floats], Floats], settings: Settings
) -> tuple[Floats, Floats]:
    """Σ L · w over the periods, with 95% intervals from batches. `weights_of` gives w for all the totals."""
    work = sum(periods.work for _, periods in _periods(cases, settings.seed, _BATCHES, 16)) / 16
    samples = settings.samples or int(min(1e6, max(_DEFAULT_WORK / max(work, 1), 2000)))
    if samples * work > 5e10:
        raise CannotCompute(f"{samples:,} periods are too many to simulate", hint="use fewer --samples")
    each = math.ceil(samples / _BATCHES)
    first = [
        (periods.cases.value(case.total), periods.cases.value(case.given) > 0)
        for batch in range(_BATCHES)
        for case, periods in _periods(cases, settings.seed, batch, each)
    ]
    totals, kept = (np.concatenate(column) for column in zip(*first, strict=True))
    if not kept.any():
        raise CannotCompute("the event after `given=` never happened in the simulation")
    weights = np.zeros(len(totals))
    weights[kept] = weights_of(totals[kept])
    sums, squares, start = np.zeros(size), np.zeros(size), 0
    for batch in range(_BATCHES):
        found = np.zeros(size)

        def watch(case: Case, found: Floats = found) -> Any:
            def on_events(events: Events, periods: Ints, rows: Ints, amounts: dict[Any, Floats]) -> None:
                if case.rows_of and events is case.rows_of[0]:
                    amount = sum(weight * amounts[line] for line, weight in case.rows_of[1].items())
                    found[:] += np.bincount(rows, amount * weights[start + periods], size)  # noqa: B023

            return on_events

        for case, periods in _periods(cases, settings.seed, batch, each, watch):
            own = weights[start : start + periods.cases.size]
            if not case.rows_of:
                found += [periods.cases.value(part) @ own for part in case.parts]
            start += periods.cases.size
        sums, squares = sums + found, squares + found**2
    spread = np.sqrt(np.maximum(squares - sums**2 / _BATCHES, 0) * _BATCHES / (_BATCHES - 1))
    # A row that never showed in the tail may still have a share, of about one showing.
    unseen = np.abs(sums[sums != 0]).min(initial=np.inf) * 3 if sums.any() else 0.0
    return sums, np.where(sums == 0, unseen, _STUDENT * spread)


def tail_weights(tail: float, at_quantile: bool) -> Callable[[Floats], Floats]:
    def weights(totals: Floats) -> Floats:
        ordered, count = np.sort(totals), tail * len(totals)
        rank = min(max(len(totals) - math.floor(count * (1 + 1e-12)) - 1, 0), len(totals) - 1)
        tied = totals == ordered[rank]
        if at_quantile:
            reach = 0 if tied.sum() > 1 else math.ceil(min(count, len(totals) - count) ** 0.75 / 2)
            near = (totals >= ordered[max(rank - reach, 0)]) & (
                totals <= ordered[min(rank + reach, len(totals) - 1)]
            )
            return floats(near / near.sum())
        above = totals > ordered[rank]
        return floats((above + tied * (count - above.sum()) / tied.sum()) / count)

    return weights


def spread_weights(totals: Floats) -> Floats:
    return floats((totals - totals.mean()) / len(totals))
