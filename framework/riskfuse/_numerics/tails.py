"""Moments and stop-loss premiums of any law, as integrals of its survival function."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.figure import Figure
from .law import Law
from .quadrature import gauss_legendre, inset_for, integrals
from .rounding import SAME, just_above

_ACCURACY = 1e-12
_LISTED = 2**22


def short_of(law: Law, x: Any) -> Any:
    """A point just below x, such that P(X ≤ it) = P(X < x)."""
    return x * (1 - 3 * SAME * np.sign(x)) - 1e-300 * (x == 0) if law.defines("atoms") else x


def strictly_between(law: Law, low: Any, high: Any) -> Floats:
    """P(low < X < high), from whichever tail keeps the digits."""
    high = short_of(law, high)
    above = law.above(low)
    chance = above - law.above(high)
    if np.any(above > 0.5):
        chance = np.where(above > 0.5, law.at_most(high) - law.at_most(low), chance)
    return np.where(high > low, np.maximum(chance, 0), 0.0)


def landmarks(law: Law) -> Floats:
    """Points that panels must not straddle: the law's ends and kinks, and quantiles that show where its mass is."""
    if "landmarks" not in law._memo:
        found = {*law.support(), *law.kinks(), *floats(law.landmarks()).tolist()}
        law._memo["landmarks"] = floats(sorted(filter(math.isfinite, found)))
    return floats(law._memo["landmarks"])


def probes(law: Law) -> Floats:
    """Rising points inside the support, dense enough to show the shape of a function of the law."""
    marks = landmarks(law)
    marks = marks if len(marks) > 1 else np.array([marks[0] - 1, marks[0] + 1])
    outer = (marks[-1] - marks[0]) * np.geomspace(1e-3, 1e3, 40)
    inner = np.linspace(marks[:-1], marks[1:], 64, endpoint=False).T.ravel()
    low, high = law.support()
    # Amounts of very different sizes leave mass far nearer to 0, or to an end, than any mark is.
    near = (marks[-1] - marks[0]) * np.geomspace(1e-15, 1e-3, 37)
    ends = [end + side * near[near > 1e-11 * abs(end)] for end in (low, 0.0, high) for side in (-1, 1)]
    found = np.concatenate([marks[0] - outer[::-1], inner, marks[-1] + outer, *ends])
    return np.unique(found[(found > low) & (found < high)])


def density_rule(law: Law, parts: int, cuts: Sequence[float]) -> tuple[Floats, Floats]:
    """Points and weights for a law, from its survival function alone: on each panel the polynomial through it is
    differentiated. Each stretch between landmarks and cuts has `parts` panels."""
    low, high = map(float, law.support())
    marks = landmarks(law)
    width = (marks[-1] - marks[0]) or 1.0
    outer = np.concatenate(
        [marks[0] - width * 2.0 ** np.arange(-2, 60), marks[-1] + width * 2.0 ** np.arange(-2, 60)]
    )
    for side, chance in ((outer[:60], law.at_most), (outer[62:], law.above)):
        # One point at a time, so that a computed law opens no window that it does not need.
        last = next((i for i, x in enumerate(side) if not low < x < high or chance(x) < 1e-18), len(side) - 1)
        marks = np.append(marks, side[: last + 1])
    near_ends = [
        end + sign * width * 8.0 ** -np.arange(2, 13)
        for end, sign in ((low, 1), (high, -1))
        if math.isfinite(end)
    ]
    edges = np.unique(
        np.clip(np.concatenate([marks, cuts, *near_ends]), max(low, marks.min()), min(high, marks.max()))
    )
    values, masses = law.atoms(edges[0], edges[-1])
    if not law.has_density():
        return values, masses
    edges = np.union1d(edges, values)
    edges = np.append(np.linspace(edges[:-1], edges[1:], parts, endpoint=False).T, edges[-1])
    nodes, weights = gauss_legendre(8)
    x = edges[:-1, None] + np.diff(edges)[:, None] * nodes
    powers = np.vander(nodes - 0.5, increasing=True)
    slopes = (powers[:, :-1] * np.arange(1, 8)) @ np.linalg.inv(powers)[1:]
    heights = law.above(x)
    densities = (heights[:, :1] - heights) @ slopes.T * weights
    return np.concatenate([values, x.ravel(), edges[-1:]]), np.concatenate(
        [masses, densities.ravel(), [law.above(edges[-1])]]
    )


def partial_moment(law: Law, low: float, high: float, order: int, downwards: bool) -> Figure:
    """E[(X − low)^order; low < X < high]; downwards, the same with high − X."""
    if math.isinf(high - low):
        return _partial_moment(law, low, high, order, downwards)
    if (key := ("piece", low, high, order, downwards)) not in law._memo:
        law._memo[key] = _partial_moment(law, low, high, order, downwards)
    return law._memo[key]  # type: ignore[no-any-return]


def _partial_moment(law: Law, low: float, high: float, order: int, downwards: bool) -> Figure:
    ends = floats([end for end in (low, high) if math.isfinite(end)])
    if order == 0:
        return Figure.exact(float(strictly_between(law, low, high)))
    if len(ends) == 1:
        return law.shortfall(high, order) if downwards else law.excess(low, order)
    whole = between(law, low, high, order, downwards)
    past = float(law.at_most(low) if downwards else law.above(short_of(law, high))) * (high - low) ** order
    # Roughness at a kink is local, and an integral hardly feels it; noise is everywhere.
    probes = np.linspace(low, high, 9)[1:-1]
    doubts = law.doubt(np.append(probes, high - (high - low) / 1000) if downwards else probes)
    # A computed law has no noise below the point where its mass begins.
    least = doubts[doubts > 1e-29].min(initial=doubts.max()) if downwards else doubts.min()
    unsure = float(least if law.has_density() else 4 * doubts.max()) * (high - low) ** order
    # An interpolated law is smooth only from cell to cell, which the quadrature does not follow to the last digit.
    is_interpolated = law.defines("pdf") and law.defines("doubt") and law.has_density()
    return Figure(max(whole - past, 0.0), (1e-9 if is_interpolated else _ACCURACY) * whole + unsure)


def between(law: Law, low: float, high: float, order: int, downwards: bool = False) -> float:
    """E[(min(X, high) − low)₊^order] for finite ends; downwards, E[(high − max(X, low))₊^order]."""
    if not high > low:
        return 0.0
    origin, chance = (high, law.at_most) if downwards else (low, law.above)
    if order == 1 and not downwards and law._has_quick_excess:
        whole, rest = law.excess(low).value, law.excess(high).value
        if rest < 0.99 * whole:
            return whole - rest
    step = law.span()
    if step is not None and not law.has_density() and (high - low) / step > _LISTED:
        return _between_on_lattice(chance, step, low, high, order, downwards)
    # An atom within rounding of an end counts as on it, in `chance` as here.
    values, masses = law.atoms(low, just_above(high))
    if not law.has_density():
        beyond = chance(low) - masses[values <= just_above(low)].sum() if downwards else chance(high)
        return float(masses @ np.abs(values - origin) ** order + max(beyond, 0) * (high - low) ** order)
    # A tail may fall to nothing within a small part of the range, and no node of a wide panel would see it.
    graded = (high - low) * 4.0 ** -np.arange(1, 20)
    marks = landmarks(law)
    if (inner := marks[(marks > low) & (marks < low + graded[-1])]).size:
        graded = np.append(graded, 4.0 ** np.arange(math.log(inner[-1] - low, 4), math.log(graded[-1], 4)))
    marks = np.concatenate([marks, values, low + graded, high - graded if downwards else []])
    edges = np.unique(np.concatenate([[low, high], marks[(marks > low) & (marks < high)]]))
    middle = floats(low + (high - low) / 2)
    floor = (high - low) ** order * float(1e-15 * chance(middle) + 1e-3 * law.doubt(middle))
    return float(
        integrals(
            lambda x: order * np.abs(x - origin) ** (order - 1) * chance(x), edges, floor, inset_for(law)
        ).sum()
    )


def _between_on_lattice(
    chance: Callable[[Floats], Floats], step: float, low: float, high: float, order: int, downwards: bool
) -> float:
    """The same over too many lattice points to list: the nearest one by one, the rest as a smooth curve."""
    origin = high if downwards else low

    def smooth(x: Floats) -> Floats:
        below = np.floor(x / step - 0.5)
        share = x / step - 0.5 - below
        value = (1 - share) * chance((below + 0.5) * step) + share * chance((below + 1.5) * step)
        return np.asarray(order * np.abs(x - origin) ** (order - 1) * value)

    edges = np.append(low, (math.floor(low / step) + 1 + np.arange(2**17)) * step)
    near = np.abs(np.diff(np.abs(edges - origin) ** order)) @ chance((edges[:-1] + edges[1:]) / 2)
    far = low + np.geomspace(edges[-1] - low, high - low, 64)
    return float(near + integrals(smooth, far, 1e-13 * near).sum())


def _stretches(law: Law, start: float, sign: int, order: int, ends: Floats, so_far: float) -> Floats:
    chance = law.above if sign > 0 else law.at_most
    return integrals(
        lambda t: order * t ** (order - 1) * chance(start + sign * t), ends, 1e-15 * so_far, inset_for(law)
    )


def _outwards(law: Law, start: float, order: int, downwards: bool) -> Figure:
    """E[(X − start)₊^order], or E[(start − X)₊^order]: stretches that grow until the rest is known."""
    end = float(law.support()[0 if downwards else 1])
    sign, chance = (-1, law.at_most) if downwards else (1, law.above)
    if sign * (end - start) <= 0:
        return Figure.exact(0.0)
    marks = landmarks(law)
    reach = max(
        sign * (marks[0 if downwards else -1] - start), 1e-3 * abs(start), (marks[-1] - marks[0]) / 64
    )
    if math.isfinite(end):
        reach = sign * (end - start)
        probes = (start + sign * reach * np.arange(1, 8) / 8).tolist()
        if law.has_density():
            # Roughness at a kink is local, and an integral hardly feels it.
            doubt = float(law.doubt(floats(probes)).min())
        else:
            # A computed law takes more care over a tail that is asked for by itself.
            doubt = sum(law.tail(x, not downwards).error for x in probes) / 4
        total = between(law, min(start, end), max(start, end), order, downwards)
        return Figure(total, _ACCURACY * total + doubt * reach**order)

    def up_to(distance: float) -> float:
        low, high = sorted((start, start + sign * distance))
        return between(law, low, high, order, downwards)

    # All landmarks are one point if it holds next to all the mass.
    total = up_to(reach := reach or 1e-30)
    while (ends := reach * 2.0 ** np.arange(17))[-1] < 1e290 ** (1 / order):
        # One at a time, so that a computed law opens no window beyond the last that it needs.
        heights = np.zeros(len(ends))
        for index, distance in enumerate(ends):
            heights[index] = chance(start + sign * distance)
            if heights[index] == 0 or (heights[index] < 1e-30 * heights[0] and not law.has_density()):
                # An approximate law ends where it sinks into its own noise, and what lies beyond is error.
                total = (
                    up_to(distance)
                    if not law.has_density()
                    else total + _stretches(law, start, sign, order, ends[: index + 1], total).sum()
                )
                unsure = 10 * distance**order * float(law.doubt(floats(start + sign * distance / 2)))
                return Figure(total, _ACCURACY * total + unsure)
        parts = _stretches(law, start, sign, order, ends, total)
        total, reach = total + parts.sum(), ends[-1]
        if parts[-1] <= 1e-17 * total:
            break
        # A power tail makes the stretches a geometric series, which is summed, or seen to diverge.
        ratio, earlier = parts[-1] / parts[-2], parts[-2] / parts[-3]
        is_power = abs(ratio - earlier) < 1e-9 and heights[-1] < 0.999 * heights[-2]
        if is_power or heights[-1] < 1e-250 or reach > 1e280 ** (1 / order) / 2**17:
            if ratio > 1 - 1e-7:
                return Figure.exact(math.inf)
            rest = parts[-1] * ratio / (1 - ratio)
            return Figure(
                total + rest, _ACCURACY * total + rest * (abs(ratio - earlier) + 1e-13) / (1 - ratio) ** 2
            )
    return Figure(total, _ACCURACY * total)


def excess(law: Law, threshold: float, order: int) -> Figure:
    return _outwards(law, threshold, order, downwards=False)


def shortfall(law: Law, threshold: float, order: int) -> Figure:
    """E[(threshold − X)₊^order]."""
    return _outwards(law, threshold, order, downwards=True)
