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
    """Σ L · w over the periods, for each row w of the weights and each part L."""
    found = np.zeros((len(weights), request.size))

    def watch(
        case: int, index: Ints, events: Events, periods: Ints, rows: Ints, amounts: dict[Any, Floats]
    ) -> None:
        if events is request.rows[case][0]:
            amount = sum(weight * amounts[line] for line, weight in request.rows[case][1].items())
            found[:] += [np.bincount(rows, amount * each[index[periods]], request.size) for each in weights]

    for case, index, periods in _periods(request, sampler, size, watch if request.rows else None):
        if not request.rows:
            counted = weights[:, index].any(axis=0)
            parts = [periods.cases.value(part[case])[counted] for part in request.parts]
            found += weights[:, index[counted]] @ np.transpose(parts)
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
        weights = np.zeros((2, len(totals)))
        weights[:, happened] = weigh(totals[happened])
        sums, spread = _estimates(
            request, chunks, np.split(weights, np.arange(chunks.size, len(totals), chunks.size), 1)
        )
        # A part that showed in the tail only a few times, or never, may be short of a few showings.
        showings = spread**2 / np.maximum(np.abs(sums), spread + 1e-300)
        errors = np.where(sums == 0, 3 * showings.max(), _STUDENT * spread + 2 * showings)
        errors += 3 * np.abs(weights[0]).max() * np.abs(sums).mean() * (request.measure != "sd")
        yield (figures := Figures.of(sums, errors, np.sum))


def _estimates(request: Shares, chunks: Chunks[Floats], by_chunk: list[Floats]) -> tuple[Floats, Floats]:
    """The shares and their standard errors.

    How much weight falls to a chunk is no error, as the quantile moves to make up for it. It moves the parts by their
    means at the quantile, which the second row of weights gives.
    """
    count = len(by_chunk)
    surplus = floats([each[0].sum() for each in by_chunk])
    surplus -= surplus.mean()
    sums, at_edge, squares, products = np.zeros((4, request.size))
    for (found, edge), more in zip(
        chunks.again(partial(_weighted, request), lambda n: (by_chunk[n],)), surplus, strict=True
    ):
        sums, at_edge, squares, products = (
            sums + found,
            at_edge + edge,
            squares + found**2,
            products + found * more,
        )
    variance = squares - sums**2 / count - 2 * at_edge * products + at_edge**2 * (surplus @ surplus)
    return sums, np.sqrt(np.maximum(variance, 1e-30 * squares) * count / (count - 1))


def _tail_weights(request: Shares, totals: Floats) -> Floats:
    count = request.level.tail * len(totals)
    rank = min(max(len(totals) - math.floor(count * (1 + 1e-12)) - 1, 0), len(totals) - 1)
    reach = math.ceil(min(count, len(totals) - count) ** 0.75 / 2)
    ranks = [max(rank - reach, 0), rank, min(rank + reach, len(totals) - 1)]
    low, quantile, high = np.partition(totals, ranks)[ranks]
    tied = totals == quantile
    near = tied if tied.sum() > 1 else (totals >= low) & (totals <= high)
    above = totals > quantile
    in_tail = (above + tied * (count - above.sum()) / tied.sum()) / count
    return floats([near / near.sum() if request.measure == "VaR" else in_tail, near / near.sum()])


def _spread_weights(totals: Floats) -> Floats:
    return floats([totals - totals.mean(), np.ones(len(totals))]) / len(totals)
