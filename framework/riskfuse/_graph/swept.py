"""The law that a few atoms sweep out as a continuous draw moves them.

The draw's normal score is cut into cells. Within a cell, each outcome's amount and its density are parabolas through
the cell's ends and middle, so the place where an amount passes any x is a root, and no point of the rule is an atom.
"""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats, floats
from .._base.cached import cached
from .._base.figure import Figure
from .._base.records import record
from .._base.workspace import charge, retain
from .._numerics.quadrature import gauss_legendre, stretches
from .._numerics.rounding import just_above, just_below, running_sum, same
from .discrete import merged
from .distribution import Distribution
from .moving import outcomes_by_draw
from .symbolic import Given

_FIRST_CELLS = 96


def _parabolas(points: Floats) -> Floats:
    """c, b and a of c + b·s + a·s², from the values at 0, ½ and 1."""
    start, middle, end = points
    curve = 2 * (start - 2 * middle + end)
    return np.array([start, end - start - curve, curve])


@record(eq=False)
class Swept(Distribution):
    """`amounts` and `densities` are parabolas, with a column for each cell in which the amount moves."""

    amounts: Floats
    densities: Floats
    fixed: Floats
    fixed_chances: Floats
    ends: Floats
    lost: float

    __hash__ = object.__hash__
    _has_quick_excess = True

    @cached
    def _ranges(self) -> tuple[Floats, Floats, Floats]:
        """Each cell's least and greatest amount, and its mass."""
        start, end = self.amounts[0], self.amounts.sum(axis=0)
        return np.minimum(start, end), np.maximum(start, end), floats([1, 1 / 2, 1 / 3]) @ self.densities

    @cached
    def _wholly(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Rising lower ends, with the mass from each on; and rising upper ends, with the mass before each."""
        lows, highs, masses = self._ranges
        by_low, by_high = np.argsort(lows), np.argsort(highs)
        above = np.append(running_sum(masses[by_low][::-1])[::-1], 0.0)
        return lows[by_low], above, highs[by_high], np.append(0.0, running_sum(masses[by_high]))

    def support(self) -> tuple[float, float]:
        lows, _, highs, _ = self._wholly
        return min([lows[0], *self.fixed[:1]]), max([highs[-1], *self.fixed[-1:]])

    def defines(self, formula: str) -> bool:
        return bool(self.fixed.size) if formula == "atoms" else super().defines(formula)

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        wanted = (self.fixed >= just_below(low)) & (self.fixed <= just_above(high))
        return self.fixed[wanted], self.fixed_chances[wanted]

    def kinks(self) -> Sequence[float]:
        return list(self.ends)

    def landmarks(self) -> Floats:
        _, _, highs, below = self._wholly
        levels = floats([1e-12, 1e-6, 1e-3, 0.1, 0.5, 0.9, 1 - 1e-3, 1 - 1e-6, 1 - 1e-12]) * below[-1]
        return np.append(highs[np.minimum(below[1:].searchsorted(levels), len(highs) - 1)], self.fixed[-8:])

    def doubt(self, x: Floats) -> Floats:
        return np.full(np.shape(x), self.lost)

    def _root(self, cells: Any, x: Any) -> tuple[Floats, Any]:
        """Where in each cell the amount is x, and whether it rises there."""
        start, slope, curve = self.amounts[:, cells]
        rises = slope + curve > 0
        root = np.sqrt(np.maximum(slope * slope + 4 * curve * (x - start), 0))
        return np.clip(np.nan_to_num(2 * (x - start) / (slope + np.where(rises, root, -root))), 0, 1), rises

    def _side(self, x: Floats, upper: bool) -> Floats:
        (lows, highs, masses), order = self._ranges, np.argsort(x, axis=None)
        points = x.ravel()[order]
        cells = np.flatnonzero((lows <= points[-1]) & (highs > points[0]))
        firsts = points.searchsorted(lows[cells])
        counts = points.searchsorted(highs[cells]) - firsts
        charge(2e-4 + 3e-9 * len(lows) + 8e-8 * len(cells) + 1e-7 * counts.sum())
        cells, at = (
            np.repeat(cells, counts),
            np.arange(counts.sum()) + np.repeat(firsts + counts - counts.cumsum(), counts),
        )
        (s, rises), (c, b, a) = self._root(cells, points[at]), self.densities[:, cells]
        before = s * (c + s * (b / 2 + s * a / 3))
        parts = np.bincount(at, np.where(rises == upper, masses[cells] - before, before), len(points))
        ends, whole = self._wholly[:2] if upper else self._wholly[2:]
        chances = self.fixed_chances
        fixed = np.append(chances[::-1].cumsum()[::-1], 0.0) if upper else np.append(0.0, chances.cumsum())
        found = np.empty(len(points))
        found[order] = parts + whole[ends.searchsorted(points, "right")]
        return floats(found.reshape(x.shape) + fixed[self.fixed.searchsorted(just_above(x), "right")])

    def sf(self, x: Floats) -> Floats:
        return self._side(x, True)

    def cdf(self, x: Floats) -> Floats:
        return self._side(x, False)

    def _checked(self, values: Floats, x: Floats) -> Floats:
        return np.clip(values, 0, 1)

    def _integral(self, cells: Any, start: Any, end: Any, centre: float, order: int) -> float:
        nodes, weights = gauss_legendre(4)
        s = start + (end - start) * nodes[:, None]
        gaps, densities = (
            c + s * (b + s * a) for c, b, a in (self.amounts[:, cells], self.densities[:, cells])
        )
        charge(1e-4 + 4e-8 * gaps.size)
        return float((weights @ (math.prod([gaps - centre] * order) * densities * (end - start))).sum())

    def excess(self, threshold: float, order: int = 1) -> Figure:
        cells = np.flatnonzero(self._ranges[1] > threshold)
        s, rises = self._root(cells, np.maximum(threshold, self._ranges[0][cells]))
        value = self._integral(cells, np.where(rises, s, 0.0), np.where(rises, 1.0, s), threshold, order)
        value += float(self.fixed_chances @ np.maximum(self.fixed - threshold, 0) ** order)
        return Figure(value, 1e-13 * value + self.lost * abs(self.support()[1] - threshold) ** order)

    def shortfall(self, threshold: float, order: int = 1) -> Figure:
        mirrored = attrs.evolve(
            self, amounts=-self.amounts, fixed=-self.fixed[::-1], fixed_chances=self.fixed_chances[::-1]
        )
        return mirrored.excess(-threshold, order)

    def cumulant(self, order: int) -> float:
        if order not in self._memo:
            centre = self.cumulant(1) if order > 1 else 0.0
            fixed = float(self.fixed_chances @ (self.fixed - centre) ** order)
            self._memo[order] = self._integral(slice(None), 0.0, 1.0, centre, order) + fixed
        return float(self._memo[order])

    def moment_error(self) -> float:
        return 1e-13


def swept(node: Given, law: Distribution, cuts: Sequence[float], level: int) -> Swept | None:
    """The law of a mixture over one continuous draw; None unless its body has few outcomes, and some of them move."""
    if law.atoms(*law.support())[1].sum() > 0:
        return None
    reach, cells = min(7.5 + level / 2, 12), _FIRST_CELLS << level
    scores = np.linspace(-reach, reach, 2 * cells + 1)
    upper = floats([math.erfc(score / math.sqrt(2)) / 2 for score in scores.tolist()])
    found = list(stretches(law, cuts, upper[::-1], upper))
    density = np.exp(-scores * scores / 2) * (2 * reach / cells / math.sqrt(2 * math.pi))
    values, weights = (
        np.concatenate([x for x, _ in found]),
        np.concatenate([mass * density for _, mass in found]),
    )
    if (outcomes := outcomes_by_draw(node.body, node.variables[0], values, weights / 2)) is None:
        return None
    amounts, chances = (each.reshape(-1, len(scores)) for each in (outcomes[0], outcomes[1] * weights))
    retain(100.0 * amounts.size, "the outcomes of a sum at each value of its factor")
    charge(2e-7 * amounts.size)
    points, densities = (
        np.stack([x[:, :-1:2], x[:, 1::2], x[:, 2::2]]).reshape(3, -1) for x in (amounts, chances)
    )
    masses, is_fixed = floats([1, 4, 1]) @ densities / 6, same(points[0], points[2])
    moving, fixed = ~is_fixed & (masses > 1e-30), is_fixed & (masses > 0)
    if not moving.any():
        return None
    paths = _parabolas(points[:, moving])
    # An amount that turns within a cell is taken to go straight from end to end.
    turns = np.abs(paths[2]) > np.abs(paths[1] + paths[2])
    paths[1:, turns] = paths[1, turns] + paths[2, turns], 0 * paths[2, turns]
    # Where a stretch of the draw ends, the amounts come to rest, and their density has a step.
    likeliest = amounts[np.argsort(-chances.sum(axis=1))[:16]]
    ends = likeliest[:, [0, -1]][np.isclose(likeliest[:, [0, -1]], likeliest[:, [8, -9]], rtol=1e-9, atol=0)]
    total = masses.sum()
    return Swept(
        paths,
        _parabolas(densities[:, moving]) / total,
        *merged(points[1, fixed], masses[fixed] / total),
        np.unique(ends),
        2 * float(upper[-1]) + 1e-17,
    )
