"""A computed law. It opens windows as they are needed, each twice as long as the one before.

A window has the same number of points whatever its length, so the law is resolved equally well at every scale.
"""

import math
from typing import Any, Protocol

import attrs
import numpy as np

from .._base.arrays import EPSILON, Floats, floats
from .._base.budget import OverBudget
from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.records import record
from .._base.threads import take_turn
from .._base.workspace import charge
from .._graph.distribution import Distribution
from .._graph.nodes import Node, walk
from .._numerics.rounding import SAME, TIE, just_above, same
from .window import Window

_FAR = 1e250
FLOORS = (1e-20, 1e-32, 0.0)
"""How small a tail a lattice resolves. Most figures need only the first, and each further stretch costs a pass."""
_BULK_ONLY = 0.999
"""A floor that asks for the least noise in the bulk of a law, and for nothing more in its tail."""


class Source(Protocol):
    """What the windows of a law come from. Window j ends at edge + unit · 2^j."""

    low: float
    high: float
    edge: float
    """No mass that could matter lies below it."""
    unit: float
    typical: int
    """A window that holds most of the mass."""
    least: int
    most: int
    is_cheap: bool
    """Whether a window with less noise costs little more."""
    found: dict[Any, int]
    """The windows in which quantiles were found, so that finer grids need not search."""

    def window(self, index: int, points: int, floor: float = 1.0) -> Window:
        """Upper tails down to `floor` get relative accuracy, at more cost."""

    def likely_quantile(self, tail: float) -> float:
        """A quick guess of where so small an upper tail starts, or any lower value."""

    def is_discrete(self) -> bool: ...

    def has_atoms(self) -> bool: ...

    def span(self) -> float | None: ...

    def chance_of_zero(self) -> tuple[float, float] | None:
        """P(X = 0) and P(X > 0), if 0 is the least value."""

    def cumulant(self, order: int, points: int) -> Figure | None: ...

    def precision(self, exact: bool = False) -> float:
        """The relative noise that a figure can bear."""


@record(eq=False)
class Windowed(Distribution):
    source: Source
    resolution: int
    """The number of points in a window that needs a lattice."""
    _windows: dict[int, Window] = attrs.field(factory=dict, init=False, repr=False)
    _floors: dict[int, float] = attrs.field(factory=dict, init=False, repr=False)

    _readings: dict[Any, Any] = attrs.field(factory=dict, init=False, repr=False)
    """What has been read at single points and levels. Figures ask for the same again and again."""

    __hash__ = object.__hash__

    def _window(self, index: int) -> Window:
        take_turn()
        if index not in self._windows and self._memo.get("is_quiet"):
            self._take_care(index, _BULK_ONLY)
        if index not in self._windows:
            self._windows[index] = self.source.window(index, self.resolution)
        return self._windows[index]

    def quieten(self) -> None:
        """Keep the noise in the bulk of the law negligible from now on."""
        take_turn()
        if self.source.is_cheap and not self._memo.get("is_quiet"):
            self._memo["is_quiet"] = True
            for index in list(self._windows):
                self._take_care(index, _BULK_ONLY)

    def _quiet(self, index: int, x: float, upper: bool, floor: float = 0.0) -> Window:
        """A window, computed again with more care if its noise would spoil the upper tail at x."""
        window = self._window(index)
        bearable = self.source.precision(exact=window.smooth is None)
        if not upper:
            noise = window.noise(x, False) if window.smooth else 0.0
            is_noisy = noise > 1e-11 and noise > -bearable * window.height(x, False)
            if is_noisy and self.source.is_cheap:
                self._take_care(index, _BULK_ONLY)
            return self._windows[index]
        for depth in (floor,) if window.smooth else (each for each in FLOORS if each >= floor):
            height, noise = window.height(x, True), window.noise(x, True)
            if noise <= bearable * height:
                break
            if self._take_care(index, depth):
                window = self._windows[index]
            if window.height(x, True) - window.noise(x, True) > 1e8 * depth:
                break
        return window

    def _take_care(self, index: int, floor: float) -> bool:
        """Compute a window again with less noise; False if that has been done, or cannot be."""
        if floor >= self._floors.get(index, 1.0):
            return False
        try:
            self._windows[index] = self.source.window(index, self.resolution, floor)
        except (CannotCompute, OverBudget):
            # The window at hand states its noise, so the figure stays true.
            return False
        self._floors[index] = floor
        self._readings.clear()
        return True

    def _end(self, index: int) -> float:
        return self.source.edge + math.ldexp(self.source.unit, index)

    def _index(self, x: float) -> int:
        source = self.source
        reach = (x - source.edge) / source.unit
        if reach <= 0 or (index := math.ceil(math.log2(reach))) < source.least:
            index = source.least
        return index if index < source.most else source.most

    def _read(self, x: Floats, upper: bool, reader: Any, outside: tuple[float, float]) -> Floats:
        """Apply `reader(window, points)` to each point in the window that suits it."""
        take_turn()
        charge(8e-5 + 1.5e-7 * x.size)
        edge = self.source.edge
        if x.size == 1:
            if not edge <= just_above(point := x.item()) < _FAR:
                return np.full(x.shape, outside[point > edge])
            key = point, reader.__name__, self.source.precision()
            if (found := self._readings.get(key)) is None:
                found = self._readings[key] = reader(self._quiet(self._index(point), point, upper), point)
            return np.array(found, float, ndmin=x.ndim)
        flat = x.ravel()
        result = np.where(flat > edge, outside[1], outside[0])
        inside = np.flatnonzero((just_above(flat) >= edge) & (flat < _FAR))
        if inside.size:
            points = flat[inside]
            top, bottom = self._index(points.max()), self._index(points.min())
            # Many points at once are an integral, to which those far below the bulk add next to nothing.
            bottom = max(bottom, min(top, self.source.typical) - 4)
            self._quiet(bottom, points.min(), upper)
            which = np.searchsorted([self._end(index) for index in range(bottom, top)], points)
            for offset in np.flatnonzero(np.bincount(which)):
                chosen = which == offset
                if (window := self._window(index := bottom + int(offset))).smooth is None:
                    window = self._quiet(index, points[chosen].max(), upper)
                result[inside[chosen]] = reader(window, points[chosen])
        return result.reshape(x.shape)

    def support(self) -> tuple[float, float]:
        return self.source.low, self.source.high

    def has_density(self) -> bool:
        return not self.source.is_discrete()

    def span(self) -> float | None:
        return self.source.span()

    def defines(self, formula: str) -> bool:
        return (
            self.source.has_atoms()
            if formula == "atoms"
            else formula != "cumulant" and super().defines(formula)
        )

    def _checked(self, values: Floats, x: Floats) -> Floats:
        return np.minimum(np.maximum(values, 0.0), 1.0)

    def _tail(self, x: Floats, upper: bool) -> Floats:
        if x.size == 1 and x.item() == 0 and (zero := self.source.chance_of_zero()) is not None:
            return np.full(x.shape, zero[upper])
        if upper:
            found = self._read(x, True, Window.above, (1.0, 0.0))
        else:
            found = self._read(x, False, Window.at_most, (0.0, 1.0))
        high = self.source.high
        if high < math.inf and np.any(last := x >= high - 5 * SAME * abs(high)) and self.has_density():
            # What the lattice spills past the end is no atom there.
            return np.where(last, self.at(high) if upper else 1 - self.at(high), found)
        return found

    def sf(self, x: Floats) -> Floats:
        return self._tail(x, True)

    def cdf(self, x: Floats) -> Floats:
        if x.size > 1 and self.has_density():
            # An integral adds up the noise, which in a lower tail does not fall with the chance.
            self.quieten()
        return self._tail(x, False)

    def pdf(self, x: Floats) -> Floats:
        return self._read(x, False, Window.density, (0.0, 0.0))

    def doubt(self, x: Floats) -> Floats:
        point = x.item() if (x := floats(x)).size == 1 else math.nan
        if point == 0 and (zero := self.source.chance_of_zero()) is not None:
            return np.full(x.shape, 1e-13 * min(zero))
        if self.source.low <= point < self.source.high:
            return self._read(x, False, self._doubt_in, (1e-30, 0.0))
        inside = (x < self.source.high) & (x >= self.source.low)
        return self._read(np.where(inside, x, np.inf), False, self._doubt_in, (1e-30, 0.0))

    def _doubt_in(self, window: Window, x: Any) -> Any:
        """Near an end of the law, all that the lattice spills past it is error."""
        doubt = window.doubt(x)
        if window.smooth is None:
            return doubt
        for end, upper in (self.source.low, False), (self.source.high, True):
            if (near := abs(x - end) < 3 * window.smooth.lattice.span) is not False and np.any(near):
                doubt = np.maximum(doubt, near * 1.2 * abs(window.smooth.height(float(end), upper)))
        return doubt

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        high = min(high, self.source.high)
        if not self.source.has_atoms() or high < self.source.edge:
            return np.empty(0), np.empty(0)
        is_wide = high > self._end(self.source.typical + 2) and low < self._end(self.source.typical + 1)
        if is_wide or math.isinf(high):
            high = min(
                high, self._end(self._index_beyond(1e-300 if self.source.is_discrete() else 1e-20, high))
            )
        index = self._index(high / (1 + 2e-13))
        window = self._window(index) if low < high / (1 + 1e-12) else self._quiet(index, low, True)
        if window.lumpy and self.source.is_discrete():
            raise CannotCompute("a sum has too many possible values to list")
        near = window.near(low, high)
        kept = window.atoms.chances[near] > window.atoms.chance_noise[near]
        return window.values[near][kept], window.atoms.chances[near][kept]

    def _index_beyond(self, tail: float, limit: float) -> int:
        index = self.source.typical
        while (
            self._end(index) < min(limit, _FAR)
            and self.above(self._end(index)) > tail
            and index < self.source.typical + 8
        ):
            index += 1
        return index if self.above(self._end(index)) <= tail or math.isinf(limit) else self._index(limit)

    def at(self, x: float) -> float:
        if x == 0 and (zero := self.source.chance_of_zero()):
            return zero[0]
        if (
            self.source.edge < x < _FAR
            and (values := self._window(self._index(x)).values).size == 1
            and not same(x, values.item())
        ):
            return 0.0
        return super().at(x)

    def doubt_at(self, x: float) -> float:
        if not self.source.has_atoms() or not self.source.low <= just_above(x) <= just_above(
            just_above(self.source.high)
        ):
            return 0.0
        if x == 0 and (zero := self.source.chance_of_zero()):
            return zero[0] * 4 * EPSILON * (4 - math.log(zero[0] or 1))
        if x < self.source.edge or x > _FAR:
            return 1e-30
        window = self._window(self._index(x))
        hidden = window.smooth.nearby(x) if window.smooth and window.lumpy and x != 0 else 0.0
        return 2 * float(window.atoms.chance_noise[window.near(x, x)].sum()) + hidden + window.unplaced

    def isf(self, q: Floats) -> Floats:
        return floats(
            [
                self._crossing(level, True) if level <= 0.5 else self._crossing(level - 1, False)
                for level in q.ravel().tolist()
            ]
        ).reshape(q.shape)

    def ppf(self, p: Floats) -> Floats:
        return floats(
            [
                self._crossing(-level, False) if level <= 0.5 else self._crossing(1 - level, True)
                for level in p.ravel().tolist()
            ]
        ).reshape(p.shape)

    def upper_quantile(self, q: Any) -> Floats:
        if isinstance(q, float) and 0 < q <= 0.5:
            return floats(self._crossing(q, True))
        return super().upper_quantile(q)

    def _crossing(self, target: float, upper: bool) -> float:
        take_turn()
        key = (target, upper, self.source.precision())
        if (found := self._readings.get(key)) is None:
            found = self._readings[key] = self._search(target, upper)
        return found

    def _search(self, target: float, upper: bool) -> float:
        charge(1e-4)
        source = self.source
        zero = source.chance_of_zero()
        if zero and zero[0] and (zero[1] <= target * (1 + TIE) if upper else zero[0] >= -target * (1 - TIE)):
            return 0.0
        if not upper and -target < 1e-25 and source.edge > source.low:
            return source.edge
        key = (upper, round(10 * math.log(abs(target))))
        if (index := source.found.get(key)) is None:
            index = (
                max(source.typical, self._index(source.likely_quantile(target))) if upper else source.typical
            )
        short, stride = source.least - 1, 1
        while True:
            window, end = self._window(index), self._end(index)
            height, noise = window.height(end, upper), window.noise(end, upper)
            if upper and abs(height - target) < noise:
                window = self._quiet(index, end, True)
                height, noise = window.height(end, True), window.noise(end, True)
            if height - noise > target and end < source.high and index < source.most:
                if end > _FAR:
                    return math.inf
                short, index, stride = (
                    index,
                    min(index + stride, source.most),
                    stride + (index > source.typical + 1),
                )
                continue
            x = min(max(window.crossing(target, upper), source.edge), end, source.high)
            better = max(self._index(x), short + 1, index - 5)
            if better >= index:
                break
            index = better
        source.found[key] = index
        if (quiet := self._quiet(index, x, upper)) is not window:
            return (
                self._search(target, upper)
                if quiet.height(end, upper) > target
                else min(quiet.crossing(target, upper), end)
            )
        return x

    def landmarks(self) -> Floats:
        top = self._end(self.source.typical) - self.source.edge
        return np.asarray(
            self.source.edge + top * np.array([1 / 16, 1 / 8, 1 / 4, 3 / 8, 1 / 2, 3 / 4, 1, 2])
        )


def quieten_sums_in(node: Node) -> None:
    """What is built on a computed law sees its gaps between grids, but not its noise, which no finer grid lessens."""
    for part in walk(node):
        if isinstance(part, Windowed):
            part.quieten()
