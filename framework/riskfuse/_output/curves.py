"""A law at enough points to draw it: its exceedance curve, its density and its atoms."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.records import record
from .._base.registry import registry
from .._graph.distribution import Distribution
from .._model.variable import Variable
from .sketch import Missing, Sketch

RAREST = 1e-4
"""Curves end at this tail probability."""

_MOST_STEMS = 200
_MOST_LUMPS = 4
_FEWEST_POINTS = 17
_SECONDS_FOR_DETAIL = 1.5
_WIDE = 20
"""A law that reaches this many times its median is drawn on a log scale."""


@record
class Frame:
    """Where a law is to be looked at."""

    points: Floats
    rarest: float
    """The probability beyond the last point."""
    logarithmic: bool = False
    discrete: bool = False
    """Whether the points are all its values, but for the far tails."""
    lumps: tuple[float, ...] = ()
    """Otherwise: the atoms that stand out."""


@record
class Curve:
    """P(X > x) at rising points, with absolute errors."""

    frame: Frame
    x: Floats
    above: Floats
    errors: Floats
    simulated: bool


@record
class Density:
    """The probability between each two edges, less the lumps; of a discrete law, that of each edge."""

    frame: Frame
    edges: Floats
    masses: Floats
    lumps: dict[float, float]


@record
class Marks:
    level: float
    var: Figure
    tvar: Figure | Missing


def measured(name: str, variable: Variable, *arguments: float) -> Figure:
    figure: Figure = registry().law(name)(variable, *arguments)
    # A sample has a finite tail mean even where its law has none.
    if name == "TVaR" and figure.sampled and variable.cumulant(1).value == math.inf:
        return Figure.exact(math.inf)
    return figure


def marks_of(sketch: Sketch, variable: Variable, level: float) -> Marks:
    tvar = sketch.attempt(math.inf, lambda: measured("TVaR", variable, level))
    return Marks(level, measured("VaR", variable, level), tvar)


def _roughly(variable: Variable, figure_of: Callable[[Distribution], Figure], scale: float) -> Figure:
    """A figure to a tolerance that is relative to itself plus `scale`: a picture shows no more."""
    figure = variable.ask(lambda law: figure_of(law) + scale)
    return attrs.evolve(figure, value=figure.value - scale)


def _glimpse(variable: Variable, look: Callable[[Distribution], Any]) -> Any:
    """What can be seen of a law on the first grids, with no control of the error."""
    seen = []

    def question(law: Distribution) -> Figure:
        seen.append(look(law))
        return Figure.exact(1.0)

    variable.ask(question)
    return seen[-1]


def frame_of(sketch: Sketch, variable: Variable, count: int, rarest: float = RAREST) -> Frame:
    """About `count` points from the lower to the upper tail."""

    def landmarks(law: Distribution) -> list[float]:
        found = [float(law.quantile(RAREST))]
        # Where most periods lose nothing, it is the others that are to be seen.
        rest = float(law.above(found[0]))
        last = min(rarest, rest / 100) or rarest
        for tail in (rest * 0.995, rest / 2, last):
            found.append(float(law.upper_quantile(tail or 0.5)))
        return [*found, last]

    low, start, middle, high, rarest = _glimpse(variable, landmarks)
    if not math.isfinite(high - low):
        raise Missing("its tails reach beyond the largest number")
    values, chances, span, dense = _glimpse(variable, lambda law: _atoms(law, low, high))
    wide = low >= 0 and high > _WIDE * middle > 0
    if not dense and 0 < len(values) <= _MOST_STEMS or low >= high:
        return Frame(values if len(values) else floats([low]), rarest, wide and low > 0, discrete=True)
    if wide:
        points = np.geomspace(max(start, middle * 1e-4), high, count)
    else:
        points = np.linspace(0.0 if 0 < low < high / 4 else low, high, count)
    if span and not dense:
        # Each bin holds a whole number of lattice points, or the density would show a false ripple.
        step = span if wide else span * math.ceil((points[1] - points[0]) / span)
        points = low + step * np.unique(np.floor((points - low) / step + 0.5))
    neighbours = np.maximum(np.append(chances[1:], 0), np.append(0, chances[:-1]))[: len(chances)]
    lumpy = np.flatnonzero((chances >= 2e-3) & (dense | (chances > 5 * neighbours)))
    largest = lumpy[np.argsort(-chances[lumpy])[:_MOST_LUMPS]]
    return Frame(points, rarest, wide, lumps=tuple(np.sort(values[largest]).tolist()))


def _atoms(law: Distribution, low: float, high: float) -> tuple[Floats, Floats, float | None, bool]:
    span, dense = law.span(), law.has_density()
    if not span or (high - low) / span < 2**20:
        with suppress(CannotCompute):
            return *law.atoms(low, high), span, dense
    chance = law.at(low)
    return floats([low]), floats([chance]), None, True


def curve_of(sketch: Sketch, variable: Variable, frame: Frame) -> Curve:
    """Coarse points come first, so that a law that is slow to compute still has a curve."""
    found: dict[float, Figure] = {}

    def add(points: Sequence[float]) -> None:
        for x in points:
            found[x] = _roughly(variable, lambda law, x=x: law.tail(x), frame.rarest)  # type: ignore[misc]

    points = frame.points.tolist()
    stride = 1 if frame.discrete else max(len(points) // (_FEWEST_POINTS - 1), 1)
    jumps = [x for lump in frame.lumps if lump > points[0] for x in (lump - 1e-9 * (abs(lump) or 1), lump)]
    add([*points[::stride], points[-1], *jumps])
    order = sorted(range(len(points)), key=lambda index: -math.gcd(index, 2**10))
    sketch.attempt(_SECONDS_FOR_DETAIL, lambda: add([points[i] for i in order if points[i] not in found]))
    x = sorted(found)
    return Curve(
        frame,
        floats(x),
        np.clip([found[each].value for each in x], 0, 1),
        floats([found[each].error for each in x]),
        any(figure.sampled for figure in found.values()),
    )


def density_of(variable: Variable, curve: Curve) -> Density:
    frame = curve.frame

    def chance(x: float) -> float:
        return _roughly(variable, lambda law: Figure(law.at(x), law.doubt_at(x)), 0.1).value

    def between(left: float, right: float) -> float:
        mass = _roughly(variable, lambda law: law.tail(left) - law.tail(right), curve.above[0] / 50).value
        return max(mass - sum(p for x, p in lumps.items() if left < x <= right), 0.0)

    if frame.discrete:
        return Density(frame, frame.points, floats([chance(x) for x in frame.points.tolist()]), {})
    lumps = {x: chance(x) for x in frame.lumps}
    edges = np.intersect1d(curve.x, frame.points)
    masses = [between(left, right) for left, right in zip(edges[:-1], edges[1:], strict=True)]
    return Density(frame, edges, floats(masses), lumps)


@record
class Portrait:
    """All that the two charts of one law show."""

    curve: Curve
    density: Density | Missing
    marks: Marks | Missing

    @classmethod
    def of(cls, sketch: Sketch, variable: Variable, level: float) -> "Portrait":
        variable = sketch.of(variable)
        frame = frame_of(sketch, variable, 129, min(RAREST, (1 - level) / 10))
        marks = sketch.attempt(math.inf, lambda: marks_of(sketch, variable, level))
        curve = curve_of(sketch, variable, frame)
        return cls(curve, sketch.attempt(math.inf, lambda: density_of(variable, curve)), marks)
