"""A law on one stretch of the line: its atoms exactly, and the rest interpolated from a lattice."""

import itertools
import math
from typing import Any

import numpy as np

from .._base.arrays import EPSILON, Floats
from .._base.cached import cached
from .._base.records import record
from .._numerics.rounding import TIE, just_above, just_below
from .lattice import Lattice, Masses

_STENCIL = np.arange(-2, 4)
_POLYNOMIAL = np.linalg.inv(np.vander(_STENCIL.astype(float))).T
"""Six neighbouring values times this are the coefficients of the polynomial through them, highest first."""
_FOURTH_DIFFERENCE, _NEIGHBOURS = np.array([1.0, -4, 6, -4, 1]), np.full(7, 1 / 16)


def _through_six(values: list[float], u: float) -> float:
    """The polynomial through values at −2 to 3, at u. It has Newton's form, outwards from 0."""
    a, b, c, d, e, f = values
    second, before, after = (d - c) - (c - b), (c - b) - (b - a), (e - d) - (d - c)
    fourth, further = (after - second) - (second - before), ((f - e) - (e - d)) - 2.0 * after + second
    inner = after - second + (u - 2.0) / 4.0 * (fourth + (u + 2.0) / 5.0 * (further - fourth))
    return c + u * (d - c + (u - 1.0) / 2.0 * (second + (u + 1.0) / 3.0 * inner))


def _interpolate(values: Floats, places: Any) -> Any:
    if isinstance(places, float):
        cell = int(places) if 2 <= places <= len(values) - 4 else 2 if places < 2 else len(values) - 4
        return _through_six(values[cell - 2 : cell + 4].tolist(), float(places) - cell)
    cell = np.clip(places.astype(np.intp), 2, len(values) - 4)
    if places.size > len(values):
        table = np.lib.stride_tricks.sliding_window_view(values, 6)
        coefficients: Any = (row[cell - 2] for row in _POLYNOMIAL.T @ (table - table[:, 2:3]).T)
    else:
        coefficients = np.moveaxis(
            (values[np.add.outer(cell, _STENCIL)] - values[cell][..., None]) @ _POLYNOMIAL, -1, 0
        )
    u, total = places - cell, 0.0
    for coefficient in coefficients:
        total = total * u + coefficient
    return total + values[cell]


def cdf_stencil(lattice: Lattice, x: float) -> tuple[int, Floats]:
    """P(X ≤ x) as weights of its values at the points from one on, just as a window reads it."""
    if lattice.kind == "exact":
        return math.floor(just_above(x) / lattice.span), np.ones(1)
    cell, u = divmod(x / lattice.span - 0.5, 1)
    return int(cell) - 3, np.convolve(_POLYNOMIAL @ u ** np.arange(5, -1, -1), [1 / 24, 22 / 24, 1 / 24])


@record(slots=False, eq=False)
class Smooth:
    """The part of a law that is not in its listed atoms.

    `ripple` bounds what the lattice is too coarse to show: the error of a tail, over the density.
    """

    lattice: Lattice
    masses: Masses
    ripple: float = 0.0

    def _place(self, x: Any) -> Any:
        return x / self.lattice.span - self.lattice.start

    @cached
    def _correction(self) -> Floats:
        """The midpoint rule's first, for a tail half-way between the points."""
        correction = np.zeros(len(chances := self.masses.chances))
        correction[:-1] = (chances[1:] - chances[:-1]) / 24.0
        return correction

    @cached
    def _upper(self) -> Floats:
        return self.masses.above - self._correction

    @cached
    def _lower(self) -> Floats:
        return -self.masses.at_most - self._correction

    def height(self, x: Any, upper: bool) -> Any:
        return _interpolate(self._upper if upper else self._lower, self._place(x) - 0.5)

    def density(self, x: Any) -> Any:
        return _interpolate(self.masses.chances, self._place(x)) / self.lattice.span

    def crossing(self, target: float, upper: bool) -> float:
        """Where the height falls to a target."""
        heights = self._upper if upper else self._lower
        if upper:
            over = (heights - self.masses.above_noise > target)[:-4].nonzero()[0]
            cell = int(over[-1]) if over.size else 0
            while cell < len(heights) - 5 and heights[cell + 1] > target:
                cell += 1
        else:
            under = (heights[:-4] > target).nonzero()[0]
            cell = int(under[-1]) if under.size else 0
        cell = max(cell, 2)
        a, b, c, d, e, f = (heights[cell - 2 : cell + 4] - target).dot(_POLYNOMIAL).tolist()
        low, high, u = 0.0, 1.0, 0.5
        for _ in range(50):
            value = ((((a * u + b) * u + c) * u + d) * u + e) * u + f
            low, high = (u, high) if value > 0 else (low, u)
            slope = (((5 * a * u + 4 * b) * u + 3 * c) * u + 2 * d) * u + e
            step = u - value / slope if slope < 0 else -1.0
            before, u = u, step if low <= step <= high else (low + high) / 2
            if abs(u - before) < 1e-14:
                break
        return (self.lattice.start + cell + 0.5 + u) * self.lattice.span

    def limited(self, x: float) -> tuple[float, float]:
        """The integral of P(X > t) from the first point to x, and its error."""
        masses, place, span = self.masses, self._place(x), self.lattice.span
        first = min(max(int(place) - 2, 0), self.lattice.size - 6)
        sums = itertools.accumulate(masses.above[first : first + 5].tolist(), initial=0.0)
        near = [
            total - chance / 12
            for total, chance in zip(sums, masses.chances[first : first + 6].tolist(), strict=True)
        ]
        value = float(np.add.reduce(masses.above[:first])) + _through_six(near, place - first - 2)
        noise = float(np.add.reduce(masses.above_noise[: int(place) + 2])) + self.roughness(x)
        return value * span, noise * span

    @cached
    def _roughness(self) -> Floats:
        """What a spike or a kink near a point can do to its tail: fourth differences, which a smooth law lacks."""
        fourth = np.abs(np.correlate(self.masses.chances, _FOURTH_DIFFERENCE, "same"))
        fourth[-2:] = 0
        rough = np.correlate(fourth, _NEIGHBOURS, "same")
        return (
            rough + np.abs(self.masses.chances) * min(self.ripple / self.lattice.span, 4)
            if self.ripple
            else rough
        )

    def _at(self, values: Floats, x: Any) -> Any:
        if isinstance(x, float):
            place = self._place(x)
            return values.item(int(place + 0.5) if 0 <= place <= len(values) - 1 else 0 if place < 0 else -1)
        return values[np.clip(np.rint(self._place(x)).astype(np.intp), 0, len(values) - 1)]

    def noise(self, x: Any, upper: bool) -> Any:
        return self._at(self.masses.above_noise if upper else self.masses.at_most_noise, x)

    def roughness(self, x: Any) -> Any:
        return self._at(self._roughness, x)

    def nearby(self, x: float) -> float:
        """The mass within a few points of x, which an atom there would be part of."""
        cell = round(self._place(x))
        return float(np.abs(self.masses.chances[max(cell - 4, 0) : cell + 5]).sum())


@record(slots=False, eq=False)
class Window:
    """`lumpy` says that the smooth part hides atoms, other than at 0, that could not be listed. `unplaced` is a chance
    that may belong to any value."""

    values: Floats
    atoms: Masses
    smooth: Smooth | None = None
    lumpy: bool = False
    unplaced: float = 0.0

    @cached
    def _steps(self) -> Floats:
        """The atoms' heights and noise, upper and lower, before the first atom and after each."""
        atoms, steps = self.atoms, np.empty((4, len(self.values) + 1))
        steps[:, 0] = (
            atoms.above.item(0) + atoms.chances.item(0),
            0.0,
            atoms.above_noise.item(0),
            self.unplaced,
        )
        steps[:, 1:] = atoms.above, -atoms.at_most, atoms.above_noise, atoms.at_most_noise
        return steps

    def _step(self, row: int, x: Any) -> Any:
        if isinstance(x, float) and x >= self.values.item(-1):
            return self._steps.item(row, -1)
        return self._steps[row][self.values.searchsorted(just_above(x), side="right")]

    def height(self, x: Any, upper: bool) -> Any:
        """P(X > x) if upper, else −P(X ≤ x): both fall."""
        step = self._step(1 - upper, x)
        return step + self.smooth.height(x, upper) if self.smooth else step

    def noise(self, x: Any, upper: bool) -> Any:
        step = self._step(3 - upper, x)
        return step + self.smooth.noise(x, upper) if self.smooth else step

    def above(self, x: Any) -> Any:
        height = self.height(x, True)
        return height * (height > self.noise(x, True))

    def at_most(self, x: Any) -> Any:
        height = -self.height(x, False)
        return height * (height > self.noise(x, False))

    def density(self, x: Any) -> Any:
        return self.smooth.density(x) if self.smooth else 0.0

    def doubt(self, x: Any) -> Any:
        is_upper = self.height(x, True) < 0.5
        if isinstance(x, float):
            noise = self.noise(x, bool(is_upper))
        else:
            noise = np.where(is_upper, self.noise(x, True), self.noise(x, False))
        return 2 * noise + (self.smooth.roughness(x) if self.smooth else 0.0) + 1e-305

    def crossing(self, target: float, upper: bool) -> float:
        """The least x at which the height is at most a target. Noise alone never moves it past an atom."""
        last, tie = self.values.item(-1), TIE * abs(target)
        if self.smooth and self.height(last, upper) > target + self._step(3 - upper, last) + tie:
            return max(self.smooth.crossing(target - self._step(1 - upper, last), upper), last)
        steps, noise = self._steps[1 - upper], self._steps[3 - upper]
        heights = steps[1:] + self.smooth.height(self.values, upper) if self.smooth else steps[1:]
        slack = np.minimum(noise[1:], 1e-9 * abs(target)) + tie
        short = np.flatnonzero(heights > target + np.where(heights > 1e3 * target, noise[1:], slack))
        index = int(short[-1]) + 1 if short.size else 0
        atom = float(self.values[index]) if index < len(self.values) else np.inf
        if self.smooth is None or (
            index < len(heights) and heights[index] + self.atoms.chances[index] > target
        ):
            return atom
        found = min(self.smooth.crossing(target - steps[index], upper), atom)
        return max(found, float(self.values[index - 1])) if index else found

    def limited(self, x: float) -> tuple[float, float, float]:
        """A point before all mass, the integral of P(X > t) from there to x, and its error."""
        values, steps = self.values, self._steps
        start = (
            self.smooth.lattice.start * self.smooth.lattice.span if self.smooth else min(values.item(0), x)
        )
        count = int(values.searchsorted(just_above(x), side="right"))
        # Up to the first atom, between the atoms, and from the last one before x.
        first, last = (values.item(0), values.item(count - 1)) if count else (x, x)
        value = (first - start) * steps.item(0, 0) + (x - last) * steps.item(0, count)
        error = abs(first - start) * steps.item(2, 0) + abs(x - last) * steps.item(2, count)
        if count > 1:
            widths = np.diff(values[:count])
            value += float((widths * steps[0, 1:count]).sum())
            error += float(widths @ steps[2, 1:count])
        more, doubt = self.smooth.limited(x) if self.smooth else (0.0, 0.0)
        return start, value + more, error + doubt + 4 * EPSILON * (value + more)

    def near(self, low: float, high: float) -> slice:
        return slice(
            self.values.searchsorted(just_below(low)),
            self.values.searchsorted(just_above(high), side="right"),
        )
