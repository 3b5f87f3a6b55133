"""The law that has some given quantiles."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import FaultyLaw, ModelError, require
from .climbing import climbed, starts_among
from .likelihood import Solution, guesses_for, options_in
from .open_law import Family, OpenLaw


def matched(law: OpenLaw, quantiles: Mapping[float, float], near: Solution | None = None) -> Solution:
    """`near` is the solution of a like problem, to start from."""
    from scipy.optimize import least_squares

    require(len(quantiles) > 0, "`quantiles` is empty")
    levels, amounts = floats(sorted(quantiles.items())).T
    require(
        (levels > 0) & (levels < 1),
        "each level of `quantiles` must be between 0 and 1",
        levels,
        "write per cent with %",
    )
    require(np.isfinite(amounts), "each quantile must be finite", amounts)
    require(np.diff(amounts) > 0, "each quantile must be above that of the level before", amounts[1:])
    spread = float(np.ptp(amounts) or abs(amounts[0]) or 1.0)
    places, others = guesses_for(amounts[0], float(np.median(amounts)), amounts[-1], spread)
    family = near.family if near else Family.of(law, [*places, *others])
    names = ", ".join(f"`{name}`" for name in family.law.names)
    require(
        len(family.domains) == len(levels),
        f"there must be one quantile for each parameter that is left out of `{law.name}`: {names or 'none'}",
        len(levels),
    )
    require(
        family.example.has_density(), f"`{law.name}` has steps, so many of its laws have the same quantiles"
    )
    unit = float(np.abs(amounts[amounts != 0]).min(initial=spread)) * (
        1e-30 if family.example.support()[0] == 0 else 1
    )
    wanted = np.arcsinh(amounts / unit)

    def gaps(point: Floats) -> Floats:
        own = np.full(len(levels), math.inf)
        with suppress(FaultyLaw):
            if (found := family.at(family.values(point))) is not None:
                own = np.arcsinh(found.quantile(levels) / unit)
        return floats(
            np.nan_to_num((own - wanted) / (np.ptp(wanted) or 1.0), nan=1e9, posinf=1e9, neginf=-1e9)
        )

    def gaps_from(moves: Floats, origin: Floats, steps: Floats) -> Floats:
        return gaps(origin + steps * moves)

    def height(point: Floats) -> float:
        return -math.log(float(np.sum(gaps(point) ** 2)) + 1e-12)

    def solved_from(start: Floats) -> Solution | None:
        # A parameter that is a place among the amounts hardly moves them by a small step.
        moves = (np.abs(gaps(start + 0.3 * way) - gaps(start)).max() for way in np.eye(len(start)))
        is_place = [
            domain == "real" and not 1e-2 < move < 3
            for domain, move in zip(family.domains, moves, strict=True)
        ]
        steps = np.where(is_place, spread / 3, 0.3)
        origin = start if near else climbed(height, start, steps)
        ends: Any = dict.fromkeys(["xtol", "ftol", "gtol"], 1e-15)
        found: Any = least_squares(gaps_from, 0 * start, "3-point", max_nfev=60, args=(origin, steps), **ends)
        if np.abs(found.fun).max() < 1e-9:
            hint = "give quantiles that lie further apart, or one of the parameters"
            # Quantiles of very different sizes move at very different rates, which is no fault.
            rates = found.jac / np.maximum(np.abs(found.jac).max(axis=1, keepdims=True), 1e-6)
            require(np.linalg.cond(rates) < 1e6, f"many `{law.name}` laws have these quantiles", hint=hint)
            values = family.values(origin + steps * found.x)
            doubts = np.abs(np.linalg.inv(found.jac)) @ (np.abs(found.fun) + 1e-13)
            return Solution(family, values, doubts * steps * np.abs(family.slopes(values)))
        return None

    starts = [family.point(near.values)] if near else starts_among(height, options_in(family))
    solutions = filter(None, map(solved_from, starts))
    if (first := next(solutions, None)) is not None:
        # With a mean that is given, a high quantile first rises with the spread, and then falls.
        for other in (
            filter(None, map(solved_from, floats(options_in(family)).T))
            if len(levels) == 1 and not near
            else ()
        ):
            if not np.allclose(other.values, first.values, rtol=1e-5, atol=1e3 * first.errors[0]):
                low, high = sorted([first.values[0], other.values[0]])
                problem = f"two `{law.name}` laws have this quantile: {names} may be {low:.6g} or {high:.6g}"
                raise ModelError(problem, hint="give the one that you mean, or two quantiles")
        return first
    if near:
        return matched(law, quantiles)
    raise ModelError(
        f"no `{law.name}` law has these quantiles", hint="choose another law, or check the quantiles"
    )
