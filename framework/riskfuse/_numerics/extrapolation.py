"""The limit and the error of a figure computed on ever finer grids, each with half the span of the last."""

import math
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

from .._base.figure import Figure

FEWEST_GRIDS = 3

Integrand: TypeAlias = Literal["smooth", "rough"]
"""A rough one has steps or kinks at which the rule is not cut."""


def limit_of(values: Sequence[float], orders: Sequence[int] = (1, 2, 3, 4)) -> Figure:
    """Richardson's extrapolation where two ratios of gaps in a row show one of these orders, else the last value."""
    if not all(map(math.isfinite, values[-FEWEST_GRIDS:])):
        return Figure(values[-1], 0.0 if values[-1] == values[-2] else math.inf)
    gaps = [after - before for before, after in zip(values[:-1], values[1:], strict=True)]
    best = Figure(values[-1], _error(abs(gaps[-2]), abs(gaps[-1])))
    for order in orders:
        steady = 0
        while steady + 2 <= len(gaps) and abs(gaps[-steady - 2] - 2**order * gaps[-steady - 1]) < 0.2 * abs(
            gaps[-steady - 2]
        ):
            steady += 1
        if steady >= 2:
            better = [value + gap / (2**order - 1) for value, gap in zip(values[1:], gaps, strict=True)]
            extrapolated = limit_of(better, [higher for higher in orders if higher > order])
            if extrapolated.error < best.error:
                best = extrapolated
    return best


def _error(earlier: float, last: float) -> float:
    """One gap can be small by chance, so the one before counts too; slow convergence has further to go."""
    if last <= 0.3 * earlier:
        return max(2 * last, earlier / 8)
    ratio = min(last / earlier, 0.9) if 0 < last < earlier else 0.5
    return max(1.5 * earlier, 3 * last, 1.5 * last * ratio / (1 - ratio))


def rough_error(values: Sequence[Any]) -> Any:
    """Of rules that miss the integrand's breaks. Their errors are erratic, so no single gap says much."""
    last = values[-4:]
    gaps = [abs(after - before) for before, after in zip(last[:-1], last[1:], strict=True)]
    return sum(weight * gap for weight, gap in zip((3.0, 1.5, 0.5), gaps[::-1], strict=False))


def limit_of_quadrature(values: Sequence[float], integrand: Integrand) -> Figure:
    """The limit of rules whose error is about squared at each level, once they resolve a smooth integrand."""
    figure = limit_of(values[-FEWEST_GRIDS:], ())
    if math.isfinite(figure.error) and math.isfinite(figure.value):
        if integrand == "rough":
            return Figure(figure.value, max(figure.error, rough_error(values)))
        earlier, last = abs(values[-2] - values[-3]), abs(values[-1] - values[-2])
        if last <= 0.05 * earlier:
            return Figure(
                figure.value, max(2 * last, min(earlier / 8, 10 * earlier**2 / (abs(figure.value) or 1)))
            )
    return figure
