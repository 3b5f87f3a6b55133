"""The law that has some given quantiles."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import ModelError, require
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
        found = family.at(family.values(point))
        own = np.full(len(levels), math.inf) if found is None else np.arcsinh(found.quantile(levels) / unit)
        return floats(
            np.nan_to_num((own - wanted) / (np.ptp(wanted) or 1.0), nan=1e9, posinf=1e9, neginf=-1e9)
        )

    def gaps_from(moves: Floats, origin: Floats, steps: Floats) -> Floats:
        return gaps(origin + steps * moves)

    def height(point: Floats) -> float:
        return -math.log(float(np.sum(gaps(point) ** 2)) + 1e-12)

    for start in [family.point(near.values)] if near else starts_among(height, options_in(family)):
        steps = floats(
            [
                spread / 3 if domain == "real" and abs(t) > 50 or t in places else 0.3
                for domain, t in zip(family.domains, start, strict=True)
            ]
        )
        origin = start if near else climbed(height, start, steps)
        ends: Any = dict.fromkeys(["xtol", "ftol", "gtol"], 1e-15)
        found: Any = least_squares(gaps_from, 0 * start, "3-point", max_nfev=60, args=(origin, steps), **ends)
        if np.abs(found.fun).max() < 1e-9 and np.linalg.cond(found.jac) < 1e9:
            values = family.values(origin + steps * found.x)
            doubts = np.abs(np.linalg.inv(found.jac)) @ (np.abs(found.fun) + 1e-13)
            return Solution(family, values, doubts * steps * np.abs(family.slopes(values)))
    if near:
        return matched(law, quantiles)
    raise ModelError(
        f"no `{law.name}` law has these quantiles", hint="choose another law, or check the quantiles"
    )
