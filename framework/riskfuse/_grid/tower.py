"""A sum with annual terms on layers that lie one above the other.

An event that passes a layer fills it. So given how many events lie in each layer and between them, the layers are
independent sums, and the law of the whole is a mixture over those numbers, from the top layer down.
"""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from .._base.arrays import EPSILON, Floats, floats
from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.records import record
from .._base.registry import registry
from .._base.workspace import charge, reserve
from .._graph.distribution import Distribution
from .._graph.mapped import Mapped
from .._graph.nodes import X
from .._graph.terms import Term, evaluate
from .bands import Band, Counts, kinks_of, line_in, value_at
from .lattice import Lattice, Masses
from .sketched import WRAPPED, Atoms, Canvas, Sketch, largest_of, main_atoms, mixed, sums_of
from .solver import Solver
from .sums import AFTER, BEFORE
from .window import Smooth, Window

_LEAST_CASE, _MOST_EVENTS = 1e-14, 300
_FINER = 4
"""A window must show the narrowest layer, so it has this many times the usual points."""


@record(eq=False, slots=False)
class Slice:
    """What one band adds to the whole: `result` of the sum of what it takes, which is `width` from each event above.

    An event within it has the chance `share`, and it takes `taken`.
    """

    share: float
    taken: Distribution | None
    width: float
    result: Term

    @cached_property
    def kinks(self) -> Floats:
        return kinks_of(self.result)

    def is_straight(self, seen: int) -> bool:
        """Whether the events above have used up its annual terms."""
        return not np.any(self.kinks > seen * self.width * (1 + 1e-13))

    @cached_property
    def slope(self) -> float:
        far = 2 * float(self.kinks.max(initial=0.0)) + 1
        slope = (value_at(self.result, 2 * far) - value_at(self.result, far)) / far
        return slope if abs(slope) > 1e-13 else 0.0

    @cached_property
    def straight(self) -> Distribution:
        """What an event within it adds, once the annual terms are used up."""
        assert self.taken is not None
        return Mapped(self.taken, self.slope * X)

    def filled(self, seen: int) -> float:
        return value_at(self.result, seen * self.width)


def slices_of(bands: Sequence[Band], kept: Term, amount: Distribution, covered: float) -> list[Slice] | None:
    """None if a band may add less than nothing, or has annual terms and no end."""
    tails = [float(amount.above(band.low)) if band.low > -math.inf else 1.0 for band in bands]
    found, result = [], kept
    for band, (before, after) in zip(bands, pairwise([0.0, *tails]), strict=True):
        if band.layer is None:
            taken, result = kept - value_at(kept, max(band.low, 0.0)), X
        else:
            taken, result = band.layer.taken, band.layer.result + line_in(kept, band)[1] * X
        law = (
            Mapped(registry().law("truncated")(amount, low=band.low, high=band.high), taken)
            if after > before
            else None
        )
        found.append(
            own := Slice(
                covered * max(after - before, 0.0), law, value_at(taken, band.high) if before else 0.0, result
            )
        )
        low, high = law.support() if law else (0.0, 0.0)
        least = min(
            low,
            own.width,
            own.slope,
            *(value_at(result, x) for x in (0.0, *own.kinks[own.kinks > 0].tolist())),
        )
        if least < -1e-12 * min(high, band.high, 1e3 * abs(band.low) + 1) or (
            high == math.inf and not own.is_straight(0)
        ):
            return None
    return found


def _hidden_steps(laws: Sequence[Distribution]) -> list[float]:
    """Of those that have more atoms than a sketch keeps."""
    return [
        law.span() or 0.0
        for law in laws
        if len(law.atoms(*law.support())[0]) > len(main_atoms(law, math.inf)[0])
    ]


class Tower:
    """Windows on the law of the whole. The events that no slice has add `other`."""

    edge, low, high, unit, most, is_cheap = 0.0, 0.0, math.inf, 1.0, 800, False

    def __init__(
        self, slices: Sequence[Slice], counts: Counts, other: Distribution | None, solver: Solver
    ) -> None:
        self._slices, self._counts, self._other, self._solver = slices, counts, other, solver
        self._above = np.cumsum([0.0, *(each.share for each in slices)]).tolist()
        self.found: dict[Any, int] = {}
        self._sketches: dict[tuple[int, int], Sketch] = {}
        self._numbers: dict[tuple[int, int], dict[int, float]] = {}
        self._neglected = 0.0
        laws = [(each.taken, each.share) for each in slices if each.taken] + [
            (other, 1 - self._above[-1])
        ] * bool(other)
        sizes = [float(law.upper_quantile(0.3)) for law, _ in laws if law]
        widths = [each.width for each in slices if each.share * counts.mean > 1e-3]
        reach = (1 + 2 * counts.mean) * sum(
            size * share for size, (_, share) in zip(sizes, laws, strict=True)
        ) + sum(widths)
        self.typical = math.ceil(math.log2(reach or 1.0))
        self.least = self.typical - 6
        self._steps = _hidden_steps([law for law, _ in laws if law])
        self._beside: Distribution | None = None

    def plus(self, law: Distribution) -> "Tower":
        """With an independent amount of 0 or more added."""
        tower = Tower(self._slices, self._counts, self._other, self._solver)
        tower._beside, tower._steps = law, self._steps + _hidden_steps([law])
        tower.typical = math.ceil(math.log2(2.0**self.typical + float(law.upper_quantile(0.1))))
        return tower

    def is_discrete(self) -> bool:
        return False

    def likely_quantile(self, tail: float) -> float:
        return self.edge

    def has_atoms(self) -> bool:
        return True

    def span(self) -> None:
        return None

    def chance_of_zero(self) -> None:
        return None

    def precision(self, exact: bool = False) -> float:
        return self._solver.precision(False)

    def cumulant(self, order: int, points: int) -> Figure | None:
        if order > 2:
            return None
        mean, square = self._sketch(self.typical, points).moments
        if math.isinf(mean if order == 1 else square):
            return Figure.exact(math.inf)
        return (
            Figure(mean, 1e-10 * mean) if order == 1 else Figure(max(square - mean**2, 0.0), 1e-10 * square)
        )

    def window(self, index: int, points: int, floor: float = 1.0) -> Window:
        sketch = self._sketch(index, points)
        canvas, (values, chances) = sketch.canvas, sketch.atoms
        whole, smeared = map(canvas.masses, sketch.spectra)
        smooth, listed = whole - smeared, canvas.masses(canvas.spread(values, chances))
        # Atoms that were too many to list are missing from both parts.
        lost = abs(float((smeared - listed)[: -AFTER // 2].sum())) if len(values) > 1000 else 0.0
        noise = 20 * WRAPPED * (1 + self._counts.mean / 10) + self._neglected + lost
        masses = Masses.summed(smooth, np.zeros(len(smooth)), 1 - float(smooth.sum() + chances.sum()), noise)
        masses = attrs.evolve(masses, at_most_noise=masses.above_noise)
        values, chances = (values, chances) if len(values) else (np.zeros(1), np.zeros(1))
        atoms = Masses.summed(chances, 8 * EPSILON * chances + self._neglected / len(values))
        return Window(
            values,
            atoms,
            Smooth(canvas.lattice, masses, max(self._steps, default=0.0)),
            bool(self._steps or lost),
        )

    def _sketch(self, index: int, points: int) -> Sketch:
        if (index, points) not in self._sketches:
            self._solver.is_approximate, size = True, _FINER * points
            reserve(3e4 * size, f"a tower on {size:,} points")
            lattice = Lattice(math.ldexp(1.0, index) / size, -BEFORE, size + BEFORE + AFTER, "cubic")
            self._sketches[index, points] = self._summed(Canvas(lattice))
        return self._sketches[index, points]

    def _cases(self, index: int, seen: int) -> dict[int, float]:
        """The chances of the numbers of events in a band, given the number above it."""
        if (index, seen) not in self._numbers:
            law = self._counts.among(self._slices[index].share, seen, self._above[index])
            weight = self._counts.among(self._above[index], 0, 0.0).at(float(seen))
            if (beyond := weight * float(law.above(float(_MOST_EVENTS)))) > _LEAST_CASE:
                raise CannotCompute("too many events reach a layer to list their numbers")
            values, chances = law.atoms(0.0, float(_MOST_EVENTS))
            kept = (weight * chances > _LEAST_CASE) | (chances == chances.max())
            self._neglected += beyond + weight * float(chances.sum(where=~kept))
            self._numbers[index, seen] = dict(
                zip(values[kept].astype(int).tolist(), chances[kept].tolist(), strict=True)
            )
        return self._numbers[index, seen]

    def _summed(self, canvas: Canvas) -> Sketch:
        slices, constant = self._slices, cache(canvas.of_constant)
        sums = [_Sums(each, canvas) for each in slices]

        @cache
        def straight(index: int, number: int) -> Sketch:
            if number == 1 and slices[index].slope:
                return canvas.of_law(slices[index].straight)
            return straight(index, number - 1) + straight(index, 1) if number > 1 else constant(0.0)

        @cache
        def event(index: int) -> tuple[Sketch, float]:
            """One of the events from this band down, which fills those below its own; and their share."""
            steps = np.cumsum([0.0, *(each.slope * each.width for each in slices[:index:-1])])[::-1].tolist()
            kinds = [
                (straight(at, 1) + constant(step), slices[at].share)
                for at, step in enumerate(steps, index)
                if slices[at].share
            ]
            kinds += [(canvas.of_law(self._other), 1 - self._above[-1])] if self._other else []
            return mixed(kinds or [(constant(0.0), 1.0)]), sum(share for _, share in kinds)

        @cache
        def compound(index: int, count: Any) -> Sketch:
            return event(index)[0].compounded(count) if count.cumulant(1) else constant(0.0)

        @cache
        def below(index: int, seen: int) -> Sketch:
            """All from this band down, given the number of events above it."""
            own = slices[index]
            if all(each.is_straight(seen) for each in slices[index:]):
                count = self._counts.among(event(index)[1], seen, self._above[index])
                return compound(index, count) + constant(sum(each.filled(seen) for each in slices[index:]))
            cases = self._cases(index, seen).items()
            if own.is_straight(seen):
                parts = ((straight(index, n) + below(index + 1, seen + n), chance) for n, chance in cases)
                return mixed(parts) + constant(own.filled(seen))
            return mixed(
                (sums[index].result(seen, n) + below(index + 1, seen + n), chance) for n, chance in cases
            )

        try:
            return below(0, 0) + canvas.of_law(self._beside) if self._beside else below(0, 0)
        finally:
            for each in below, compound, event, straight, constant:
                each.cache_clear()


class _Sums:
    """What a layer takes of some events within it, on a lattice of its own."""

    def __init__(self, own: Slice, canvas: Canvas) -> None:
        self._slice, self._canvas = own, canvas
        self._powers: list[tuple[Floats, Floats, Atoms]] = [
            (np.ones(1), np.ones(1), (np.zeros(1), np.ones(1)))
        ]

    @cached_property
    def _one(self) -> tuple[float, Floats, Floats, Atoms]:
        """The span, the chances of the points, those of the atoms alone, and the atoms."""
        law, lattice = self._slice.taken, self._canvas.lattice
        assert law is not None
        points, top = lattice.size - BEFORE - AFTER, float(law.support()[1])
        cells = int(np.clip(2 ** math.ceil(math.log2(2 * top / lattice.span)), points / 16, 2 * points))
        chances, atoms = (
            Lattice(top / cells, 0, cells + 2, "linear").masses(law)[0][: cells + 1],
            main_atoms(law, top),
        )
        at, u = np.divmod(np.minimum(atoms[0] * cells / top, cells - 1e-9), 1)
        smeared = np.bincount(
            np.r_[at, at + 1].astype(np.intp), np.r_[(1 - u) * atoms[1], u * atoms[1]], cells + 1
        )
        return top / cells, np.pad(chances, (0, cells + 1 - len(chances))), floats(smeared), atoms

    def _power(self, number: int) -> tuple[Floats, Floats, Atoms]:
        while len(self._powers) <= number:
            (whole, smeared, atoms), (_, one, one_smeared, own) = self._powers[-1], self._one
            self._powers.append(
                (_convolved(whole, one), _convolved(smeared, one_smeared), largest_of(*sums_of(atoms, own)))
            )
        return self._powers[number]

    def result(self, seen: int, number: int) -> Sketch:
        own, start = self._slice, seen * self._slice.width
        if not number:
            return self._canvas.of_constant(own.filled(seen))
        (whole, smeared, (places, weights)), span = self._power(number), self._one[0]
        charge(1e-7 * len(whole))
        # Each point's chance lies evenly around it. Those stretches are cut at the kinks, and some are then flat.
        edges = span * np.clip(np.arange(len(whole) + 1) - 0.5, 0, len(whole) - 1)
        cuts = np.sort(np.append(edges, np.clip(own.kinks - start, 0, edges[-1])))
        chances = np.diff(np.interp(cuts, edges, np.append(0, (whole - smeared).cumsum())))
        heights = np.maximum(evaluate(own.result, {X: start + cuts}), 0)
        is_flat = np.abs(np.diff(heights)) <= 1e-9 * np.diff(cuts)
        values = np.where(is_flat, heights[:-1], (heights[1:] + heights[:-1]) / 2)
        firsts = np.flatnonzero(is_flat & ~np.append(False, is_flat[:-1]))
        flats = np.add.reduceat(chances * is_flat, firsts) if len(firsts) else np.empty(0)
        moved = np.maximum(evaluate(own.result, {X: start + places}), 0)
        return self._canvas.of_points(
            (values[~is_flat], chances[~is_flat]), (np.r_[values[firsts], moved], np.r_[flats, weights])
        )


def _convolved(first: Floats, second: Floats) -> Floats:
    size = len(first) + len(second) - 1
    if not second.any():
        return np.zeros(size)
    length = 2 ** math.ceil(math.log2(size))
    charge(1e-4 + 4e-8 * length)
    return floats(np.fft.irfft(np.fft.rfft(first, length) * np.fft.rfft(second, length), length)[:size])
