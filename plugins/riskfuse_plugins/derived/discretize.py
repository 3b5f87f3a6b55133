"""A law moved onto the whole multiples of a span."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import attrs
import numpy as np

import riskfuse as rf
from riskfuse_plugins.sizes._parameters import require_positive

from ._base import TIE, Mirrored, snapped, tail, tail_before
from ._cells import long_sum, smooth_means, step_means

_MOST_POINTS = 2**24
_CHUNK = 2**14
_FAR = 2.0**48
"""So many spans out, the lattice no longer shows in a moment."""

_CUT = {"round": 0.5, "floor": 1.0, "ceil": 0.0, "mean": 0.5}
"""Where a cell's mass is parted between its two ends; for "mean", on average."""


@attrs.frozen(cache_hash=True)
class Discretized(rf.Distribution):
    """`base` on the multiples of `step`. Inside, positions are counted in steps."""

    base: rf.Distribution
    step: float
    method: str

    def __attrs_post_init__(self) -> None:
        require_positive(span=self.step)
        rf.require(
            self.method in _CUT, 'method must be "round", "floor", "ceil" or "mean"', f'"{self.method}"'
        )

    def has_density(self) -> bool:
        return False

    def span(self) -> float:
        return self.step

    def support(self) -> tuple[float, float]:
        return self._ends[0] * self.step, self._ends[1] * self.step

    def sf(self, x: rf.Floats) -> rf.Floats:
        return self._tail(self._cell(x), upper=True)

    def cdf(self, x: rf.Floats) -> rf.Floats:
        return self._tail(self._cell(x), upper=False)

    def isf(self, q: rf.Floats) -> Any:
        return self._first(self.base.upper_quantile(q), lambda k: self._tail(k, upper=True) <= q * (1 + TIE))

    def ppf(self, p: rf.Floats) -> Any:
        return self._first(self.base.quantile(p), lambda k: self._tail(k, upper=False) >= p * (1 - TIE))

    def atoms(self, low: float, high: float) -> tuple[rf.Floats, rf.Floats]:
        first = max(self._ends[0], -float(self._cell(-low)))
        last = min(self._ends[1], float(self._cell(high)))
        if last - first > _MOST_POINTS:
            first = max(first, float(self._cell(self.quantile(1e-300))))
            last = min(last, float(self._cell(self.upper_quantile(1e-300))))
        if last - first > _MOST_POINTS:
            message = f"a span of {self.step:g} gives more than {_MOST_POINTS:,} points here"
            raise rf.CannotCompute(message, hint="choose a larger span, or leave out `discretize`")
        if not last - first >= 0:
            return np.empty(0), np.empty(0)
        k = first + np.arange(-1.0, last - first + 1)
        # Each half is differenced in its own tail, where the small numbers keep their digits.
        middle = int(np.clip(self._median - k[0], 0, len(k) - 1))
        below = np.diff(self._tail(k[: middle + 1], upper=False))
        above = -np.diff(self._tail(k[middle:], upper=True))
        return k[1:] * self.step, np.maximum(np.append(below, above), 0)

    def cumulant(self, order: int) -> float:
        if order not in self._cumulants:
            self._cumulants[order] = self._mean() if order == 1 else self._central_moment(order)
        return self._cumulants[order]

    def moment_error(self) -> float:
        errors = [1e-12, self.base.moment_error()]
        if not self.base.has_density():
            # A long tail of atoms is not smooth, and its sum may stop short of full accuracy.
            sums = [self.excess(self._median * self.step, order) for order in (1, 2)]
            errors += [each.error / each.value for each in sums if each.value]
        return max(errors)

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if not math.isfinite(threshold):
            return rf.Figure(max(-threshold, 0))
        return self._beyond(threshold, order, upper=True)

    def sample(self, random: np.random.Generator, size: int) -> Any:
        position = snapped(self.base.sample(random, size) / self.step)
        return self._moved(position, random.random(size)) * self.step

    def doubt(self, x: rf.Floats) -> rf.Floats:
        return self.base.doubt((self._cell(x) + _CUT[self.method]) * self.step)

    def caution(self, tail: float) -> str | None:
        return self.base.caution(tail)

    def of_data(self, data: rf.Discrete) -> rf.Node:
        """Finitely many values moved onto this lattice, which are data again."""
        position = snapped(data.values / self.step)
        up = position - np.floor(position)
        points = np.append(self._moved(position, 1.0), self._moved(position, 0.0))
        return rf.discrete_law(points * self.step, np.append(1 - up, up) * np.tile(data.probabilities, 2))

    def _cell(self, x: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.floor(snapped(np.divide(x, self.step)))

    def _moved(self, position: Any, luck: Any) -> Any:
        """The lattice point that a position goes to; for "mean", given a uniform draw."""
        if self.method == "mean":
            return np.floor(position) + (np.modf(position)[0] % 1 > luck)
        if self.method == "floor":
            return np.floor(position)
        return np.ceil(snapped(position - _CUT[self.method])) + 0.0

    @cached_property
    def _ends(self) -> tuple[float, float]:
        low, high = map(float, self.base.support())
        first, last = map(
            float, self._moved(snapped(np.array([low, high]) / self.step), np.array([1.0, 0.0]))
        )
        # An end of the base's support may fall on a point without giving it any mass.
        if math.isfinite(first) and self.method in ("round", "ceil"):
            first += bool(snapped(low / self.step) == first + _CUT[self.method] and self.base.at(low) == 0)
        if math.isfinite(last) and self.method == "floor":
            last -= bool(snapped(high / self.step) == last and self.base.at(high) == 0)
        return first, last

    @cached_property
    def _median(self) -> float:
        return float(self._cell(self.base.quantile(0.5)))

    @cached_property
    def _kinks(self) -> Any:
        found = np.array([*self.base.support(), *self.base.kinks()]) / self.step
        return snapped(found[np.isfinite(found)])

    @cached_property
    def _cumulants(self) -> dict[int, float]:
        return {}

    def _tail(self, k: Any, upper: bool) -> rf.Floats:
        """P(Y > k · step) if `upper`, else P(Y ≤ k · step); smooth in k wherever the base is."""
        if np.size(k) == 0:
            return np.zeros(np.shape(k))
        if self.method != "mean":
            formula = tail_before if self.method == "floor" else tail
            return formula(self.base, (k + _CUT[self.method]) * self.step, upper)
        cells = np.ravel(k)
        means = [self._cell_means(cells[i : i + _CHUNK], upper) for i in range(0, len(cells), _CHUNK)]
        return np.concatenate(means).reshape(np.shape(k))

    def _cell_means(self, cells: rf.Floats, upper: bool) -> Any:
        def chance(position: rf.Floats) -> rf.Floats:
            return tail(self.base, position * self.step, upper)

        if self.base.has_density():
            # A density may be singular at a kink, so the pieces shrink towards each.
            steps = 4.0 ** -np.arange(24)
            graded = self._kinks[:, None] + np.concatenate([-steps, [0], steps])
            return smooth_means(chance, cells, np.union1d(graded, self._jumps(cells)))
        distinct = np.unique(cells)
        runs = np.split(distinct, np.flatnonzero(np.diff(distinct) * self.step > 64 * self._gap) + 1)
        return step_means(chance, cells, np.unique(np.concatenate([self._jumps(run) for run in runs])))

    @cached_property
    def _gap(self) -> float:
        return max(self.step, self.base.span() or math.inf)

    def _jumps(self, cells: Any) -> Any:
        values = self.base.atoms(cells.min() * self.step, (cells.max() + 1) * self.step)[0]
        return snapped(values / self.step)

    def _first(self, near: rf.Floats, holds: Callable[[rf.Floats], Any]) -> Any:
        """The first point at which a condition holds, given that it is within a step of the base's."""
        usable = np.isfinite(cell := self._cell(near))
        k = np.where(usable, cell, 0.0)
        found = np.where(holds(k - 1), k - 1, np.where(holds(k), k, k + 1))
        return np.where(usable, np.clip(found, *self._ends) * self.step, near)

    def _mean(self) -> float:
        if self.method == "mean":
            return float(self.base.cumulant(1))
        return self._median * self.step + self._moment_about(self._median * self.step, 1)

    def _central_moment(self, order: int) -> float:
        return self._moment_about(self.cumulant(1), order) if math.isfinite(self.cumulant(1)) else math.inf

    def _moment_about(self, centre: float, order: int) -> float:
        above, below = (self._beyond(centre, order, upper).value for upper in (True, False))
        return above - below if order % 2 else above + below

    def _beyond(self, threshold: float, order: int, upper: bool) -> rf.Figure:
        """E[(Y − threshold)₊^order] if `upper`, else E[(threshold − Y)₊^order], summed over cells."""
        sign, step = (1 if upper else -1), self.step
        edge = sign * (float(self._cell(sign * threshold)) + 1)
        lead = max(sign * (edge * step - threshold), 0.0)
        count = sign * (self._ends[upper] - edge)
        if count < 0:
            return rf.Figure.exact(0.0)

        def chance(j: Any) -> rf.Floats:
            return self._tail(edge + j if upper else edge - 1 - j, upper)

        def term(j: rf.Floats) -> Any:
            distance = lead + j * step
            growth = sum(math.comb(order, n) * distance**n * step ** (order - n) for n in range(order))
            return growth * chance(j)

        figure = rf.Figure.exact(lead**order * chance(np.array([-1.0]))[0])
        marks = np.floor(sign * (self._marks - edge))
        end = min(count, _FAR + 2 * max(marks.max(), abs(edge)))
        if end > 0:
            steps = 4.0 ** np.arange(math.log(end, 4) + 1)
            graded = np.append(marks, 0)[:, None] + np.concatenate([-steps, [0], steps])
            edges = np.unique(np.clip(np.append(graded, np.floor(sign * (self._breaks - edge))), 0, end))
            figure += long_sum(term, edges)
        law, start = self.base if upper else Mirrored(self.base), sign * threshold + lead + end * step
        if end < count and law.above(start) > 0:
            for n in range(1, order + 1):
                figure += math.comb(order, n) * (lead + end * step) ** (order - n) * law.excess(start, n)
        return figure.widened(1e-12 * figure.value)

    @cached_property
    def _marks(self) -> Any:
        """Positions near which the sum over cells may change quickly."""
        return np.append(self._kinks, self._median)

    @cached_property
    def _breaks(self) -> Any:
        """The cells around the base's atoms, which a sum takes one by one."""
        low, high = self.base.support()
        if not self.base.has_density():
            low, high = float(self.base.quantile(1e-30)), float(self.base.upper_quantile(1e-30))
            high = min(high, low + _CHUNK * (self.base.span() or math.inf))
        return (self.base.atoms(low, high)[0][:, None] / self.step + np.arange(-2, 3)).ravel()


def discretize(law: rf.Distribution, *, span: float, method: str) -> rf.Node:
    """A law moved onto the multiples kh of h = `span`. The `method` "round" gives kh the mass of
    (kh − h/2, kh + h/2]; "floor" rounds down and "ceil" up; "mean" shares each value between its two
    neighbours so that the mean is kept. The tail is never cut off.
    """
    lattice = Discretized(law, span, method)
    return lattice.of_data(law) if isinstance(law, rf.Discrete) else lattice
