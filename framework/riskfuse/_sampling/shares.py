"""Shares by simulating the model: one pass finds the totals, and a second with the same draws shares them out."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.errors import CannotCompute
from .._base.figure import Figures
from .._base.workspace import Workspace, current
from .._graph.terms import Const
from .._lowering.sources import Events
from .._planner.requests import Shares
from .._planner.settings import Settings
from .chunks import Chunks
from .models import ModelSampler, Periods

_BATCHES = 32
_STUDENT = 2.04


def _periods(
    request: Shares, sampler: ModelSampler, size: int, watch: Any = None
) -> Iterator[tuple[int, Ints, Periods]]:
    for case, index in sampler.states(request.subject.weights, size):
        terms = [
            request.subject.terms[case],
            *(each[case] for each in (request.given, *request.parts) if each),
        ]
        yield case, index, Periods(sampler, len(index), terms, watch and partial(watch, case, index))


def _totals(request: Shares, sampler: ModelSampler, size: int) -> Floats:
    """Each period's total; nan where the event that is given fails."""
    totals = np.empty(size)
    for case, index, periods in _periods(request, sampler, size):
        happens = periods.cases.value(request.given[case] if request.given else Const(1.0)) > 0
        totals[index] = np.where(happens, periods.cases.value(request.subject.terms[case]), np.nan)
    return totals


def _weighted(request: Shares, sampler: ModelSampler, size: int, weights: Floats) -> Floats:
    """Σ L · w over the periods, for each part L."""
    found = np.zeros(request.size)

    def watch(
        case: int, index: Ints, events: Events, periods: Ints, rows: Ints, amounts: dict[Any, Floats]
    ) -> None:
        if events is request.rows[case][0]:
            amount = sum(weight * amounts[line] for line, weight in request.rows[case][1].items())
            found[:] += np.bincount(rows, amount * weights[index[periods]], request.size)

    for case, index, periods in _periods(request, sampler, size, watch if request.rows else None):
        if not request.rows:
            counted = weights[index] != 0
            found += [
                periods.cases.value(part[case])[counted] @ weights[index][counted] for part in request.parts
            ]
    return found


def sampled_shares(request: Shares, settings: Settings, tolerance: float) -> Iterator[Figures]:
    """The intervals come from the spread between chunks, and the tolerance is relative to the shares' sum."""
    chunks = Chunks(partial(_totals, request), settings, _BATCHES)
    weigh = _spread_weights if request.measure == "sd" else partial(_tail_weights, request)
    drawn: list[Floats] = []
    figures = None
    while not chunks.is_complete:
        drawn += chunks.more(figures, tolerance, passes=1, room=settings.memory / 100)
        totals = np.concatenate(drawn)
        if not (happened := ~np.isnan(totals)).any():
            raise CannotCompute("the event after `given=` never happened in the simulation")
        (current() or Workspace()).budget.spent += 4e-8 * len(totals)
        weights = np.zeros(len(totals))
        weights[happened] = weigh(totals[happened])
        by_chunk = np.split(weights, np.arange(chunks.size, len(weights), chunks.size))
        sums, squares = np.zeros(request.size), np.zeros(request.size)
        for found in chunks.again(partial(_weighted, request), lambda n, each=by_chunk: (each[n],)):  # type: ignore[misc]
            sums, squares = sums + found, squares + found**2
        count = len(drawn)
        spread = np.sqrt(np.maximum(squares - sums**2 / count, 0) * count / (count - 1))
        # A part that showed in the tail only a few times, or never, may be short of a few showings.
        showings = spread**2 / np.maximum(np.abs(sums), spread + 1e-300)
        errors = np.where(sums == 0, 3 * showings.max(), _STUDENT * spread + 2 * showings)
        yield (figures := Figures.of(sums, errors, np.sum))


def _tail_weights(request: Shares, totals: Floats) -> Floats:
    count = request.level.tail * len(totals)
    rank = min(max(len(totals) - math.floor(count * (1 + 1e-12)) - 1, 0), len(totals) - 1)
    reach = math.ceil(min(count, len(totals) - count) ** 0.75 / 2)
    ranks = [max(rank - reach, 0), rank, min(rank + reach, len(totals) - 1)]
    low, quantile, high = np.partition(totals, ranks)[ranks]
    tied = totals == quantile
    if request.measure == "VaR":
        near = tied if tied.sum() > 1 else (totals >= low) & (totals <= high)
        return floats(near / near.sum())
    above = totals > quantile
    return floats((above + tied * (count - above.sum()) / tied.sum()) / count)


def _spread_weights(totals: Floats) -> Floats:
    return floats((totals - totals.mean()) / len(totals))
