"""The highest point of a function of a few coordinates, and its curvature there."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats, floats
from .open_law import combinations

Height = Callable[[Floats], float]
_STARTS, _MOST_STEPS = 3, 14


class Peak(NamedTuple):
    """`covariance` is the inverse of the curvature, and `errors` is how far the true top may be."""

    point: Floats
    height: float
    covariance: Floats
    errors: Floats


def starts_among(height: Height, options: Sequence[Sequence[float]]) -> list[Floats]:
    """The best few choices of one option for each coordinate, each bettered one coordinate at a time."""
    known: dict[tuple[float, ...], float] = {}

    def at(choice: tuple[float, ...]) -> float:
        if choice not in known:
            known[choice] = height(floats(choice))
        return known[choice]

    found = sorted(combinations(options), key=at, reverse=True)[:_STARTS]
    for _, place in itertools.product(range(2), range(len(options))):
        found[0] = max(((*found[0][:place], x, *found[0][place + 1 :]) for x in options[place]), key=at)
    return [floats(choice) for choice in dict.fromkeys(found) if at(choice) > -math.inf]


def climbed(height: Height, start: Floats, steps: Floats) -> Floats:
    """By Nelder and Mead's method, which needs no slopes, and bears points that are not allowed."""
    from scipy.optimize import minimize

    size = len(start)
    options = {
        "initial_simplex": np.eye(size + 1, size, -1),
        "xatol": 1e-3,
        "fatol": 1e-6,
        "maxfev": 250 * size,
    }
    found = minimize(
        lambda t: min(-height(start + steps * t), 1e300),
        np.zeros(size),
        method="Nelder-Mead",
        options=options,
    )  # type: ignore[call-overload]
    return floats(start + steps * found.x)


def widths_at(height: Height, point: Floats, steps: Floats) -> Floats:
    """For each coordinate, about how far from a top the height has fallen by a half."""
    top, widths = height(point), steps.copy()
    for at, unit in enumerate(np.eye(len(point))):
        for _ in range(12):
            fall = 2 * top - height(point + widths[at] * unit) - height(point - widths[at] * unit)
            if 0.25 < fall < 4:
                break
            widths[at] *= np.clip(fall**-0.5 if fall > 0 else math.inf, 0.1, 4)
    return widths


def _shape(height: Height, point: Floats, top: float, basis: Floats, step: float) -> tuple[Floats, Floats]:
    """The slope and the curvature along the columns of a basis, by central differences."""
    size = len(point)
    slope, bend = np.zeros(size), np.zeros((size, size))

    def both_ways(way: Floats) -> tuple[float, float]:
        ahead, behind = height(point + step * way), height(point - step * way)
        return (ahead - behind) / (2 * step), (2 * top - ahead - behind) / step**2

    for i in range(size):
        slope[i], bend[i, i] = both_ways(basis[:, i])
    for i, j in itertools.combinations(range(size), 2):
        bend[i, j] = bend[j, i] = (both_ways(basis[:, i] + basis[:, j])[1] - bend[i, i] - bend[j, j]) / 2
    return slope, bend


def peak_near(height: Height, point: Floats, basis: Floats, step: float, enough: float) -> Peak | None:
    """By Newton's method, in units of the standard errors. None if it comes to no top within `enough` of those.

    `basis` is a first guess at a root of the covariance, and `step` that of the differences.
    """
    top, is_close, is_smooth = height(point), False, False
    for _ in range(_MOST_STEPS):
        slope, bend = _shape(height, point, top, basis, step)
        rough = slope
        if is_close:
            wide_slope, wide_bend = _shape(height, point, top, basis, 2 * step)
            is_smooth = step >= 0.5 or np.abs(bend - wide_bend).max() < 0.1 * np.abs(bend).max()
            slope, bend = (
                (slope + (slope - wide_slope) / 3, bend + (bend - wide_bend) / 3)
                if step < 0.5
                else (slope, (bend + wide_bend) / 2)
            )
        if not (np.isfinite(slope).all() and np.isfinite(bend).all()):
            return None
        sizes, turn = np.linalg.eigh(bend)
        whitening = turn / np.sqrt(np.maximum(np.abs(sizes), 1e-4))
        move, basis = whitening.T @ slope, basis @ whitening
        length, is_round = float(np.linalg.norm(move)), bool(np.all((sizes > 0.5) & (sizes < 2)))
        if is_smooth and is_round and length < enough:
            # What the two differences show of the third derivative also bounds what a step this long misses.
            doubt = (
                length * (min(length, 1) if step < 0.5 else 1)
                + 1e-3 * float(np.linalg.norm(slope - rough))
                + 1e-14 * abs(top) / step
            )
            covariance = basis @ basis.T
            there = height(point + basis @ move)
            point, top = (
                (point + basis @ move, there) if there > top - 1e-9 - 1e-13 * abs(top) else (point, top)
            )
            return Peak(point, top, covariance, doubt * np.sqrt(covariance.diagonal()))
        for share in 4.0 ** -np.arange(5):
            if (there := height(point + share * basis @ move)) > top - 1e-9 - 1e-13 * abs(top):
                point, top = point + share * basis @ move, there
                break
        is_close = is_close or length < 0.5
    return None
