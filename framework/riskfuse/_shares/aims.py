"""The functions f behind the shares E[L · f(S)] of each measure."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol

import attrs
import numpy as np

from .._base.arrays import Floats
from .._base.records import record
from .._graph.distribution import Distribution
from .._graph.quantiles import at_scores
from .._numerics.tails import landmarks, short_of
from .._planner.refinement import FIRST_POINTS
from .._planner.requests import Shares

_FAR = 7.0
"""The normal score up to which a distortion's weights are followed."""


@record
class Target:
    """f(S) = Σ weights[i] · 1{S > points[i]}; the points rise. With none it is 1, or if `is_spread`, S − E[S]."""

    points: Sequence[float] = ()
    weights: Sequence[float] = ()
    is_at_atom: bool = False
    is_spread: bool = False


class Aim(Protocol):
    def __call__(self, total: Distribution, points: int) -> Target: ...


def either_side(total: Distribution, x: float) -> tuple[float, float]:
    """Points around x. Amounts are taken from them, and rounding must not bring the rest back onto an atom."""
    may_cancel = total.defines("atoms") and (x == 0 or total.support()[0] < 0)
    slack = 1e-12 * max(abs(x), float(np.abs(landmarks(total)).max()) if may_cancel else 0.0)
    return float(short_of(total, x)) - slack, x + slack / 16


def aim_of(request: Shares, is_lumpy: bool) -> Aim:
    if request.distortion is not None:
        return partial(_distortion_target, request.distortion)
    if request.measure in ("mean", "sd"):
        return lambda total, points: Target(is_spread=request.measure == "sd")
    return _tail_aim(request.level, request.measure, is_lumpy)


def _distortion_target(distortion: Callable[[Floats], Floats], total: Distribution, points: int) -> Target:
    """f is the slope of g, taken across each atom or cell. The cells shrink with the grid."""
    scores = np.linspace(-_FAR, _FAR, points // 2 + 1)
    low, *_, high = cuts = at_scores(total, scores)
    if not total.has_density() and len(atoms := total.atoms(low, high)[0]) <= 16 * points:
        cuts = atoms
    slack = 1e-12 * np.abs(cuts).max()
    cuts = np.unique(cuts) + slack
    tails = np.concatenate([[1.0], total.above(cuts), [0.0]])
    masses = -np.diff(tails)
    seen = np.flatnonzero(masses > 0)
    slopes = -np.diff(distortion(tails))[seen] / masses[seen]
    start = max(total.support()[0], low - np.ptp(cuts)) - 2 * slack - 1e-300
    return Target(np.append(start, cuts)[seen].tolist(), np.diff(slopes, prepend=0.0).tolist(), True)


def _tail_aim(level: Any, measure: str, is_lumpy: bool) -> Aim:
    """The f behind the shares of VaR, TVaR or CTE. VaR's are right up to a common factor."""

    def aim(total: Distribution, points: int) -> Target:
        q = level.quantile(total)
        atom = total.at(q) if total.defines("atoms") else 0.0
        before, after = either_side(total, q) if atom else (float(short_of(total, q)), q)
        if measure == "CTE":
            return Target([after], [1 / (float(total.above(q)) or level.tail)], atom > 1e-7 * level.tail)
        if measure == "TVaR":
            inside = min(max((level.tail - float(total.above(q))) / atom, 0.0), 1.0) if atom else 0.0
            pairs = [(before, inside / level.tail), (after, (1 - inside) / level.tail)]
            places, weights = zip(*(pair for pair in pairs if pair[1]), strict=True)
            return Target(places, weights, atom > 1e-7 * level.tail)
        if atom:
            return Target((before, after), (1 / atom, -1 / atom), True)
        # The density, by a five-point difference whose step shrinks with the grid; over lumps, more slowly.
        small, shrunk = min(level.p, level.tail) / 4, FIRST_POINTS / points
        width = abs(level.quantile(total, small) - level.quantile(total, -small)) / 2
        step = width * (shrunk**0.75 if is_lumpy else shrunk / 8)
        around, slopes = q + step * np.array([-2, -1, 1, 2]), np.array([-1, 8, -8, 1])
        return Target(around.tolist(), (slopes / (slopes @ total.above(around))).tolist())

    return aim


def unsigned(aim: Aim) -> Aim:
    def absolute(total: Distribution, points: int) -> Target:
        target = aim(total, points)
        return attrs.evolve(target, weights=[abs(weight) for weight in target.weights])

    return absolute
