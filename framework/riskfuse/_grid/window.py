"""A law on one stretch of the line: its atoms exactly, and the rest interpolated from a lattice."""

import math
from typing import Any

import attrs
import numpy as np

from .._base.arrays import EPSILON, Floats, floats
from .._base.cached import cached
from .._numerics.rounding import TIE, just_above, just_below, running_sum
from .lattice import Lattice, Masses

_STENCIL = np.arange(-2, 4)
_POLYNOMIAL = np.linalg.inv(np.vander(_STENCIL.astype(float))).T
"""Six neighbouring values times this are the coefficients of the polynomial through them, highest first."""


def _interpolate(values: Floats, places: Any) -> Any:
    if isinstance(places, float):
        cell = min(max(int(places), 2), len(values) - 4)
        a, b, c, d, e, f = values[cell - 2 : cell + 4].tolist()
        # Newton's form, outwards from the cell.
        u, second = float(places) - cell, (d - c) - (c - b)
        before, after = (c - b) - (b - a), (e - d) - (d - c)
        fourth, further = (after - second) - (second - before), ((f - e) - (e - d)) - 2 * after + second
        inner = after - second + (u - 2) / 4 * (fourth + (u + 2) / 5 * (further - fourth))
        return c + u * (d - c + (u - 1) / 2 * (second + (u + 1) / 3 * inner))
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


@attrs.frozen(slots=False, eq=False)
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
    def _heights(self) -> tuple[Floats, Floats]:
        """P(X > x) and −P(X ≤ x) half-way between the points: the midpoint rule with its first correction."""
        correction = np.zeros(len(chances := self.masses.chances))
        correction[:-1] = (chances[1:] - chances[:-1]) / 24
        return self.masses.above - correction, -self.masses.at_most - correction

    def height(self, x: Any, upper: bool) -> Any:
        return _interpolate(self._heights[not upper], self._place(x) - 0.5)

    def density(self, x: Any) -> Any:
        return _interpolate(self.masses.chances, self._place(x)) / self.lattice.span

    def crossing(self, target: float, upper: bool) -> float:
        """Where the height falls to a target."""
        heights = self._heights[not upper]
        if upper:
            over = np.flatnonzero(heights[:-4] - self.masses.above_noise[:-4] > target)
            cell = int(over[-1]) if over.size else 0
            while cell < len(heights) - 5 and heights[cell + 1] > target:
                cell += 1
        else:
            under = np.flatnonzero(heights[:-4] > target)
            cell = int(under[-1]) if under.size else 0
        cell = max(cell, 2)
        a, b, c, d, e, f = ((heights[cell - 2 : cell + 4] - target) @ _POLYNOMIAL).tolist()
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

    @cached
    def _limited(self) -> Floats:
        sums = np.concatenate([[0.0], running_sum(self.masses.above[:-1])])
        return floats(sums - self.masses.chances / 12)

    def limited(self, x: float) -> tuple[float, float]:
        """The integral of P(X > t) from the first point to x, and its error."""
        place = self._place(x)
        noise = self.masses.above_noise[: int(place) + 2].sum() + self._at(self._roughness, x)
        return _interpolate(self._limited, place) * self.lattice.span, float(noise) * self.lattice.span

    @cached
    def _roughness(self) -> Floats:
        """What a spike or a kink near a point can do to its tail: fourth differences, which a smooth law lacks."""
        fourth = np.abs(np.convolve(self.masses.chances, [1, -4, 6, -4, 1], "same"))
        fourth[-2:] = 0
        rough = np.convolve(fourth, np.full(7, 1 / 16), "same")
        return (
            rough + np.abs(self.masses.chances) * min(self.ripple / self.lattice.span, 4)
            if self.ripple
            else rough
        )

    def _at(self, values: Floats, x: Any) -> Any:
        if isinstance(x, float):
            return values.item(min(max(round(float(self._place(x))), 0), len(values) - 1))
        return values[np.clip(np.rint(self._place(x)).astype(np.intp), 0, len(values) - 1)]

    def noise(self, x: Any, upper: bool) -> Any:
        return self._at(self.masses.above_noise if upper else self.masses.at_most_noise, x)

    def roughness(self, x: Any) -> Any:
        return self._at(self._roughness, x)

    def nearby(self, x: float) -> float:
        """The mass within a few points of x, which an atom there would be part of."""
        cell = round(self._place(x))
        return float(np.abs(self.masses.chances[max(cell - 4, 0) : cell + 5]).sum())


@attrs.frozen(slots=False, eq=False)
class Window:
    """`lumpy` says that the smooth part hides atoms, other than at 0, that could not be listed. `unplaced` is a chance
    that may belong to any value."""

    values: Floats
    atoms: Masses
    smooth: Smooth | None = None
    lumpy: bool = False
    unplaced: float = 0.0

    @cached
    def _steps(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The atoms' heights and noise, upper and lower, before the first atom and after each."""
        atoms = self.atoms
        above = np.concatenate([atoms.above[:1] + atoms.chances[:1], atoms.above])
        above_noise = np.concatenate([atoms.above_noise[:1], atoms.above_noise])
        at_most_noise = np.concatenate([[self.unplaced], atoms.at_most_noise])
        return above, np.concatenate([[0.0], -atoms.at_most]), above_noise, at_most_noise

    def _step(self, x: Any) -> Any:
        return self.values.searchsorted(just_above(x), side="right")

    def height(self, x: Any, upper: bool) -> Any:
        """P(X > x) if upper, else −P(X ≤ x): both fall."""
        step = self._steps[not upper][self._step(x)]
        return step + self.smooth.height(x, upper) if self.smooth else step

    def noise(self, x: Any, upper: bool) -> Any:
        step = self._steps[3 - upper][self._step(x)]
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
        steps, noise = self._steps[not upper], self._steps[3 - upper]
        heights = steps[1:]
        if self.smooth:
            heights = heights + self.smooth.height(
                self.values if len(heights) > 1 else self.values.item(), upper
            )
        slack = np.minimum(noise[1:], 1e-9 * abs(target)) + TIE * abs(target)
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
        start = (
            self.smooth.lattice.start * self.smooth.lattice.span if self.smooth else min(self.values[0], x)
        )
        count = int(self._step(x))
        widths = np.diff(np.concatenate([[start], self.values[:count], [x]]))
        value, error = (
            float((widths * self._steps[0][: count + 1]).sum()),
            float(np.abs(widths) @ self._steps[2][: count + 1]),
        )
        more, doubt = self.smooth.limited(x) if self.smooth else (0.0, 0.0)
        return start, value + more, error + doubt + 4 * EPSILON * (value + more)

    def near(self, low: float, high: float) -> slice:
        return slice(
            self.values.searchsorted(just_below(low)),
            self.values.searchsorted(just_above(high), side="right"),
        )
