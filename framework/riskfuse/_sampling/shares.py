"""Shares by sampling: one pass finds the law of the total, and a second with the same draws shares it out."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.figure import Figure, Figures
from .._base.records import record
from .._base.workspace import Workspace, charge, current, reserve
from .._graph.distribution import Distribution
from .._graph.nodes import SCALAR
from .._numerics.rounding import just_above, just_below, same
from .._numerics.tails import short_of
from .._planner.requests import GIVEN, Conditioned, OfLaw, Shares
from .chunks import REPLICATES
from .drawing import Source, Weigh
from .models import ModelSampler
from .sample import Sample, spread
from .tallies import Growing

_FEWEST_TIED = 8


def whole_of(request: Shares, law: Distribution) -> Figure:
    """About the measure that is shared out."""
    if request.measure in ("mean", "sd", "distortion"):
        return law.estimate(2 if request.measure == "sd" else 1)
    quantile = request.level.quantile(law)
    beyond = law.excess(quantile) / request.level.tail
    return Figure(quantile) if request.measure == "VaR" else beyond + quantile


@record
class _Steps:
    """A function that is `levels[i]` between the cuts i − 1 and i, plus a slope times the distance from a centre."""

    cuts: Floats
    levels: Floats
    slopes: Floats | None = None
    centre: float = 0.0

    def __call__(self, values: Floats) -> Floats:
        at = self.cuts.searchsorted(values)
        return self.levels[at] + (0.0 if self.slopes is None else self.slopes[at] * (values - self.centre))


def _both(first: _Steps, second: _Steps, values: Floats) -> Floats:
    return floats([first(values), second(values)])


def _around(x: float, levels: list[float]) -> _Steps:
    return _Steps(floats([just_below(x), just_above(x)]), floats(levels))


def _near(law: Sample, request: Shares, quantile: float) -> _Steps:
    """Weights for the mean at the quantile: its atom if that is often drawn, and else a straight line's value there."""
    values, chances = law.values, law.probabilities
    squares = getattr(law, "squares", chances / law.size)
    tied = same(values, quantile)
    if (atom := chances[tied].sum()) ** 2 >= _FEWEST_TIED * squares[tied].sum():
        return _around(quantile, [0, 1 / atom, 0])
    small = min(request.level.p, request.level.tail)
    side = values >= quantile if request.level.tail <= 0.5 else values <= quantile
    width = small * min((chances[side].sum() ** 2 / squares[side].sum()) ** -0.2, 0.9)
    low, high = (request.level.quantile(law, shift) for shift in (-width, width))
    inside = (values >= low) & (values <= high)
    gaps = values[inside] - quantile
    mass, first, second = (chances[inside] @ gaps**order for order in range(3))
    cuts, determinant = floats([just_below(low), just_above(high)]), mass * second - first**2
    if not determinant > 0.2 * mass * second:
        return _Steps(cuts, floats([0, 1 / mass, 0]))
    return _Steps(cuts, floats([0, second, 0]) / determinant, floats([0, -first, 0]) / determinant, quantile)


def _rival_shifts(request: Shares, law: Sample) -> list[float]:
    """Moves of the level, within the sample's doubt, that take the quantile off or onto a large atom. The shares of
    VaR and CTE jump there."""
    if request.measure not in ("VaR", "CTE"):
        return []
    level = request.level
    doubt = float(law.doubt(floats([quantile := level.quantile(law), short_of(law, quantile)])).max())
    shifts = (-1.5 * doubt, 1.5 * doubt) if 2 * doubt < min(level.p, level.tail) else ()
    rivals = ((shift, level.quantile(law, shift)) for shift in shifts)
    return [shift for shift, x in rivals if x != quantile and max(law.at(x), law.at(quantile)) > 3 * doubt]


def _weigh(request: Shares, law: Sample, shift: float) -> Weigh:
    """f, and the weights that tell what the parts are where the measure moves to make up for a surplus of f."""
    one = _Steps(np.empty(0), np.ones(1))
    if request.measure in ("mean", "sd"):
        centred = _Steps(np.empty(0), np.zeros(1), np.ones(1), law.cumulant(1))
        return partial(_both, one if request.measure == "mean" else centred, one)
    if request.distortion is not None:
        tails = np.minimum(law._sums[1], 1)
        slopes = np.maximum(-np.diff(request.distortion(tails)), 0) / law.probabilities
        steps = _Steps(just_above(law.values[:-1]), slopes)
        return partial(_both, steps, steps)
    level = request.level
    near = _near(law, request, quantile := level.quantile(law, shift))
    if request.measure == "VaR":
        return partial(_both, near, near)
    above = float(law.above(quantile))
    if request.measure == "CTE":
        beyond = _around(quantile, [0, 0, 1 / (above or 1.0)])
        return partial(_both, beyond, beyond if near.slopes is None else near)
    inside = max(level.tail - above, 0.0) / law.at(quantile)
    return partial(_both, _around(quantile, [0, inside / level.tail, 1 / level.tail]), near)


def _weighted(source: Source, weigh: Weigh, size_by_row: int, sampler: ModelSampler, size: int) -> Any:
    """A chunk's Σ weight · part for both kinds of weight; its masses; and what it leaves for later."""
    drawing = source(sampler, size)
    counted = drawing.counted()
    weights = np.where(counted > 0, counted * weigh(drawing.column(SCALAR)), 0.0)
    masses = counted.sum(), weights[0].sum(), np.abs(weights[0]).sum(), weights[0] @ weights[0]
    charge(5e-8 * size + 5e-9 * size_by_row)
    if size_by_row:
        return masses, *drawing.row_sums(weigh, weights, size_by_row)
    kept = np.flatnonzero(weights.any(axis=0))
    parts = [drawing.column(axis)[kept] for axis in drawing.states[0].outputs if axis not in (SCALAR, GIVEN)]
    return masses, weights[:, kept] @ np.transpose(parts), []


def _by_replicate(request: Shares, sample: Growing, shift: float = 0.0) -> tuple[Floats, float]:
    """An estimate of each share from each replicate, and the typical weight of one period.

    How much weight falls to a replicate is no error, as the measure moves to make up for it.
    """
    reserve(10.0 * REPLICATES * request.size, "sharing out a sample")
    sums, edge, masses = (
        np.zeros((REPLICATES, request.size)),
        np.zeros(request.size),
        np.zeros((REPLICATES, 4)),
    )
    left: list[list[Any]] = [[] for _ in range(REPLICATES)]
    draw = partial(
        _weighted, sample.source, _weigh(request, sample.law, shift), request.size * bool(request.rows)
    )
    for number, (own, found, more) in enumerate(sample.chunks.again(draw)):
        at = number % REPLICATES
        masses[at] += own
        sums[at] += found[0]
        edge += found[1]
        left[at] += more
    for rows, late, ratio in sample.source.late_rows(left):
        sums[:, rows] += late
        edge[rows] += ratio * late.sum(axis=0)
    whole, surplus, sizes, squares = masses.sum(axis=0)
    shares, fractions = sums.sum(axis=0) / whole, masses[:, 0] / whole
    for own, fraction, mass in zip(sums, fractions, masses[:, 1], strict=True):
        own -= (mass - surplus * fraction) * edge / whole + fraction * whole * shares
        own *= REPLICATES / whole
        own += shares
    return sums, squares / (sizes or 1.0) / whole


def answers(
    request: OfLaw | Conditioned | Shares, sample: Growing, tolerance: float
) -> Iterator[tuple[Figure, float]]:
    """Ever better figures, each with a bound on its bias."""
    if isinstance(request, Shares):
        return _shares(request, sample, tolerance)
    return sample.figures(request.question, tolerance)


def _shares(request: Shares, sample: Growing, tolerance: float) -> Iterator[tuple[Figure, float]]:
    """The tolerance is relative to the shares' sum, and the bias is that of the sum."""
    figures = None
    while figures is None or not sample.chunks.is_complete:
        if figures is not None or not sample.law.size:
            sample.grow(figures, tolerance, passes=1)
        known = sample.shares.setdefault((request.measure, request.level, request.distortion), {})
        # The round has left time for this.
        with (current() or Workspace()).budget.regardless():
            if sample.chunks.periods not in known:
                known.clear()
                shifts = 0.0, *_rival_shifts(request, sample.law)
                known[sample.chunks.periods] = [_by_replicate(request, sample, each) for each in shifts]
            whole = partial(whole_of, request)
            bias = sample.bias(whole, whole(sample.law))
        (by_row, weight), *rivals = known[sample.chunks.periods]
        estimates = by_row if request.codes is None else floats([request.pooled(each) for each in by_row])
        sums, errors = estimates.mean(axis=0), spread(estimates)
        # A part that showed in the tail only a few times, or never, may be short of a few showings.
        showings = (errors / 2) ** 2 / np.maximum(np.abs(sums), errors / 2 + 1e-300)
        errors = np.where(sums == 0, 3 * showings.max(), errors + 2 * showings)
        errors = np.hypot(errors, 4 * weight * np.abs(sums).mean() * (request.measure != "sd"))
        if not weight and request.measure != "sd":
            # No period lies beyond the sample's quantile.
            errors += math.inf
        for others in (rows.mean(axis=0) for rows, _ in rivals):
            errors += np.abs((others if request.codes is None else request.pooled(others)) - sums)
        yield (figures := Figures.of(sums, errors, np.sum)), bias if math.isfinite(bias) else 0.0
