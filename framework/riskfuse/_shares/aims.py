"""The functions f behind the shares E[L · f(S)] of each measure."""

from collections.abc import Sequence
from typing import Any, Protocol

import attrs
import numpy as np

from .._graph.distribution import Distribution
from .._numerics.tails import landmarks, short_of
from .._planner.refinement import FIRST_POINTS


@attrs.frozen
class Target:
    """f(S) = Σ weights[i] · 1{S > points[i]}; with no points, f(S) = S − E[S]."""

    points: Sequence[float] = ()
    weights: Sequence[float] = ()
    is_at_atom: bool = False


class Aim(Protocol):
    def __call__(self, total: Distribution, points: int) -> Target: ...


def either_side(total: Distribution, x: float) -> tuple[float, float]:
    """Points around x. Amounts are taken from them, and rounding must not bring the rest back onto an atom."""
    may_cancel = total.defines("atoms") and (x == 0 or total.support()[0] < 0)
    slack = 1e-12 * max(abs(x), float(np.abs(landmarks(total)).max()) if may_cancel else 0.0)
    return float(short_of(total, x)) - slack, x + slack / 16


def tail_aim(level: Any, at_quantile: bool, is_lumpy: bool) -> Aim:
    """The f behind the shares of VaR, if `at_quantile`, or of TVaR. VaR's are right up to a common factor."""

    def aim(total: Distribution, points: int) -> Target:
        q = level.quantile(total)
        atom = total.at(q) if total.defines("atoms") else 0.0
        before, after = either_side(total, q) if atom else (float(short_of(total, q)), q)
        if not at_quantile:
            inside = min(max((level.tail - float(total.above(q))) / atom, 0.0), 1.0) if atom else 0.0
            pairs = [(after, (1 - inside) / level.tail), (before, inside / level.tail)]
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


def spread_aim(total: Distribution, points: int) -> Target:
    return Target()
