"""A computed law with its moments and partial moments, for which no tail is cut off."""

import math
from typing import Any

import numpy as np

from .._base.arrays import EPSILON, floats
from .._base.budget import OverBudget
from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.records import record
from .._numerics import tails
from .windowed import FLOORS, Windowed


@record(eq=False)
class GridLaw(Windowed):
    __hash__ = object.__hash__

    def cumulant(self, order: int) -> float:
        figure = self.source.cumulant(order, self.resolution)
        if figure is None:
            mean = self._numeric_moment(1, 0.0)
            return mean if order == 1 else self._numeric_moment(order, mean)
        if 0 < abs(figure.value) < math.inf and order < 3:
            self._memo["moment_error"] = max(
                self._memo.get("moment_error", 0.0), figure.error / abs(figure.value)
            )
        return figure.value

    def estimate(self, order: int) -> Figure:
        return (order < 3 and self.source.cumulant(order, self.resolution)) or super().estimate(order)

    def moment(self, order: int) -> float:
        k = [self.cumulant(n + 1) for n in range(order)]
        return (
            k[0] if order == 1 else k[1] + k[0] ** 2 if order == 2 else k[2] + k[0] * (3 * k[1] + k[0] ** 2)
        )

    def shortfall(self, threshold: float, order: int = 1) -> Figure:
        return shortfall(self, threshold, order)

    def excess(self, threshold: float, order: int = 1) -> Figure:
        return excess(self, threshold, order)


def shortfall(law: Windowed, threshold: float, order: int = 1) -> Figure:
    if threshold <= law.source.edge:
        return Figure.exact(0.0)
    if order == 1 and threshold < law.source.high and law.has_density() and law.at_most(threshold) > 0.25:
        # Little cancels here, and one window serves where an integral would open several.
        start, value, error = law._window(law._index(threshold)).limited(threshold)
        return Figure.exact(threshold) - start - Figure(value, error)
    if not law.source.is_discrete():
        law.quieten()
    value = tails.between(law, law.source.edge, threshold, order, downwards=True)
    places = law.source.edge + (threshold - law.source.edge) * np.array([0.25, 0.5, 1])
    noise = max(float(law._window(law._index(x)).noise(x, False)) for x in places.tolist())
    return Figure(value, 1e-13 * value + 4 * noise * (threshold - law.source.edge) ** order)


def excess(law: Windowed, threshold: float, order: int = 1) -> Figure:
    """The exact moment less the part below the threshold, so that no tail is cut off; where that cancels,
    the tail summed directly."""
    if threshold >= law.source.high:
        return Figure.exact(0.0)
    by_moments = _excess_by_moments(law, threshold, order)
    bearable = law.source.precision(exact=True) if law.source.is_discrete() else 4 * law.source.precision()
    if by_moments is not None and (
        math.isinf(by_moments.value)
        or by_moments.meets(bearable)
        or (float(law.doubt(floats(threshold))) > 1e-11 and float(law.above(threshold)) > 1e-6)
    ):
        return by_moments
    floor = _floor(law, threshold)
    if (
        by_moments is not None
        and threshold > law.source.edge
        and law._take_care(law._index(threshold), floor)
    ):
        return excess(law, threshold, order)
    try:
        direct = _excess_directly(law, threshold, order, floor)
    except (CannotCompute, OverBudget):
        if by_moments is None:
            raise
        return by_moments
    return direct if by_moments is None or direct.error < by_moments.error else by_moments


def _floor(law: Windowed, threshold: float) -> float:
    """A tail too small to matter beyond the threshold. It has few values, so that thresholds share windows."""
    if not law.source.is_discrete():
        return 0.0
    matters = float(law.above(threshold)) * _negligible(law)
    return next(floor for floor in FLOORS if floor <= matters)


def _negligible(law: Windowed) -> float:
    """The share of a tail mean that may be left to its error."""
    return law.source.precision(exact=True) / 100 if law.source.is_discrete() else 1e-14


def _excess_by_moments(law: Windowed, threshold: float, order: int) -> Figure | None:
    k = [law.source.cumulant(n + 1, law.resolution) for n in range(order)]
    if k[-1] is None or k[0] is None or k[0].value == -math.inf:
        return None
    if math.isinf(k[-1].value) or math.isinf(k[0].value):
        return Figure.exact(math.inf) if math.isinf(law.source.high) else None
    if order == 1 and threshold > law.source.edge:
        start, value, error = law._window(law._index(threshold)).limited(threshold)
        rest = k[0].value - start - value
        return Figure(max(rest, 0.0), k[0].error + error + EPSILON * (abs(k[0].value - start) + abs(rest)))
    gap: Any = k[0] - threshold
    k = [each or Figure(math.nan) for each in k]
    about = gap if order == 1 else gap * gap + k[1] if order == 2 else gap * (gap * gap + 3 * k[1]) + k[2]  # type: ignore[operator]
    figure = about - (-1) ** order * shortfall(law, threshold, order)
    return Figure(max(figure.value, 0.0), figure.error)


def _excess_directly(law: Windowed, threshold: float, order: int, floor: float) -> Figure:
    index = max(law._index(threshold), law.source.least)
    start = float(law.above(threshold))
    scale = start * (law._end(index) - law.source.edge) ** order / 64
    rests = [math.inf]
    for _ in range(4 if law.source.is_discrete() else 40):
        end = min(law._end(index), law.source.high)
        height, unseen = 0.0, True
        if end < law.source.high:
            window = law._quiet(law._index(end), end, True, floor)
            beyond = float(window.height(end, True))
            # A tail may sink into rounding noise. The doubt of a lumpy grid is no sign that it ends.
            unseen = 4 * beyond <= window.noise(end, True) < 1e-6
            height = (0.0 if unseen else beyond) + float(law.doubt(floats(end)))
        rests.append(height * (end - law.source.edge) ** order)
        if rests[-1] <= _negligible(law) * scale or unseen:
            break
        index += 1
    window = law._quiet(law._index(end), threshold, True, floor)
    if window.smooth is None:
        heights = np.clip(window.values - threshold, 0, end - threshold) ** order
        value = float(window.atoms.chances @ heights + window.atoms.above[-1] * (end - threshold) ** order)
        noise = float(
            window.atoms.above_noise[:-1] @ np.diff(heights) + window.noise(threshold, True) * heights[0]
        )
    else:
        value = tails.between(law, threshold, end, order)
        noise = value * float(law.doubt(floats(threshold))) / start if start else 0.0
        samples = threshold + (end - threshold) * np.linspace(0.1, 0.9, 5)
        noise += min(float(law.doubt(floats(x))) for x in samples) * (end - threshold) ** order
    ratio = rests[-1] / rests[-2] if rests[-2] else 0.0
    rest = 2 * order * rests[-1] / (1 - ratio) if ratio < 0.95 else math.inf
    if unseen:
        rest = 2 * order * rests[-1]
    return Figure(max(value, 0.0), rest + 2 * noise + 1e-14 * value)
