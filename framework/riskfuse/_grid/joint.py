"""The windows of a function of several dependent sums, from their joint law on a box.

An axis need only reach the point past which the function no longer tells its values apart. One more cell holds
all that lies beyond, and is filled from the joint laws of the other axes.
"""

import itertools
import math
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from .._base.arrays import EPSILON, Floats, floats
from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.workspace import charge
from .._graph.bounds import has_density, interval, support
from .._graph.linear import linear
from .._graph.nodes import SCALAR, Compound, Convolution, Map, Mixture, Node
from .._graph.symbolic import Rows
from .._graph.terms import Axis, evaluate, subterms
from .._graph.trials import Trials
from .._numerics.rounding import same
from .._numerics.spans import common_span, multiples
from .._planner.refinement import FIRST_POINTS
from .axes import breaks_along, is_settled, is_stepwise
from .box import Box
from .engine import EngineSolver, reserve_box
from .lattice import Lattice, Masses
from .planning import alignment, atom_span
from .sums import AFTER, BEFORE
from .transform import leaves
from .window import Smooth, Window

_EXACT_CELLS = 2**22
_ATOMS_APART = 4
_ROUGH = 1e-3


class JointSource:
    is_cheap = False

    def __init__(self, node: Map, solver: EngineSolver) -> None:
        self._function, self._operand, self._solver = node.outputs[SCALAR], node.operand, solver
        self._axes = [Axis(name) for name in node.operand.axes]
        if not isinstance(node.operand, Compound | Convolution | Mixture | Map | Trials | Rows):
            raise CannotCompute("these variables have a joint law that can only be sampled")
        self.found: dict[Any, int] = {}
        self._windows: dict[Any, Window] = {}
        self._unresolved = [solver.rewrite(Map(axis, node.operand)) for axis in self._axes]
        self.marginals = [solver.law(graph, 4 * FIRST_POINTS) for graph in self._unresolved]
        self._graphs = [solver.resolved(graph, FIRST_POINTS) for graph in self._unresolved]
        self._ranges = {axis: law.support() for axis, law in zip(self._axes, self.marginals, strict=True)}
        if min(low for low, _ in self._ranges.values()) < 0:
            raise CannotCompute("a joint grid starts at 0, and one of these variables can be negative")
        self._stepwise = is_stepwise(self._function)
        self._breaks = [breaks_along(self._function, axis) for axis in self._axes]
        self.low, self.high = map(float, interval(self._function, self._ranges.__getitem__))  # type: ignore[arg-type]
        self.edge = self.low if math.isfinite(self.low) else self._bulk(1e-14)[0]
        reach = (self.high if self._stepwise else self._bulk(0.01)[1]) - self.edge
        if not 0 <= reach < math.inf:
            raise CannotCompute("this function of several sums is unbounded where they have their mass")
        steps = (
            [] if self._stepwise else [step for step in map(self._unit_of, range(len(self._axes))) if step]
        )
        self.unit = 1.0 if self._stepwise else common_span(floats(steps)) or max(steps, default=1.0)
        self.typical = math.ceil(math.log2((reach or 1.0) / self.unit))
        self.most = math.ceil(math.log2(min(self.high - self.edge or 1.0, 1e251) / self.unit))
        self.least = self.typical if self._stepwise or self._on_lattices else self.typical - 8
        self.least, self.typical = min(self.least, self.most), min(self.typical, self.most)

    def _bulk(self, tail: float) -> tuple[float, float]:
        ranges = {
            a: (law.support()[0], float(law.upper_quantile(tail)))
            for a, law in zip(self._axes, self.marginals, strict=True)
        }
        low, high = interval(self._function, ranges.__getitem__)  # type: ignore[arg-type]
        return float(low), float(high)

    def _unit_of(self, index: int) -> float | None:
        graph, breaks = self._graphs[index], tuple(self._breaks[index] or ())
        step = atom_span(graph, max(breaks, default=0) or float(self.marginals[index].upper_quantile(1e-3)))
        if not has_density(graph):
            return atom_span(graph, math.inf)
        unit = alignment(graph, (*breaks, step or 0.0))
        return unit if unit and unit * 64 >= max(breaks, default=0) else max(breaks, default=None)

    @cached_property
    def _steps(self) -> list[float | None]:
        """The span of each axis that lies on a lattice."""

        def step(axis: Axis, graph: Node) -> float | None:
            if has_density(graph) or (span := atom_span(graph, math.inf)) is None:
                return None
            # Two events of 1 make a sum with the span 2, but each of them must lie on the grid too.
            ends = [support(leaf, axis.name) for leaf in leaves(self._operand) if axis.name in leaf.axes]
            return common_span(floats([span, *(low for low, high in ends if low == high)]))

        return list(map(step, self._axes, self._graphs))

    @cached_property
    def _on_lattices(self) -> bool:
        if not all(self._steps):
            return False
        ends = [
            max(b) if b else float(law.upper_quantile(1e-3))
            for b, law in zip(self._breaks, self.marginals, strict=True)
        ]
        return (
            math.prod(end / step + 2 for end, step in zip(ends, self._steps, strict=True) if step)
            <= _EXACT_CELLS / 4
        )

    def precision(self, exact: bool = False) -> float:
        return self._solver.precision(exact and self._on_lattices)

    def likely_quantile(self, tail: float) -> float:
        return self.edge

    def has_atoms(self) -> bool:
        return True

    def is_discrete(self) -> bool:
        return self._stepwise or self._on_lattices

    def span(self) -> None:
        return None

    def chance_of_zero(self) -> None:
        return None

    def cumulant(self, order: int, points: int) -> Figure | None:
        """The mean of a sum of functions of single axes needs no joint law."""
        if order > 1 and math.isfinite(self.high) and not self.is_discrete():
            return self._bounded_cumulant(order, points)
        form = linear(self._function)
        if order > 1 or any(part is not None and len(part.symbols) > 1 for part in form):
            return None
        total = Figure.exact(form.pop(None, 0.0))
        for part, weight in form.items():
            law = self._solver.law(self._solver.rewrite(Map(part, self._operand)), 4 * points)
            mean = float(law.cumulant(1))
            total += weight * Figure.exact(mean).widened(abs(mean) * law.moment_error())
        return None if math.isnan(total.value) else total

    def _bounded_cumulant(self, order: int, points: int) -> Figure:
        window = self.window(self.most, points)
        assert window.smooth is not None
        lattice = window.smooth.lattice
        values = np.append(window.values, (lattice.start + np.arange(lattice.size)) * lattice.span)
        chances = np.append(window.atoms.chances, window.smooth.masses.chances)
        noise = float(window.smooth.masses.at_most_noise[-1]) * (self.high - self.edge) ** order
        return Figure(chances @ (values - chances @ values) ** order, noise)

    def _reach(self, index: int, top: float, careful: bool) -> tuple[float, bool]:
        """How far an axis must go, and whether the function is settled beyond that or merely unlikely."""
        axis, law, breaks = self._axes[index], self.marginals[index], self._breaks[index]
        high = law.support()[1]
        if breaks is not None:
            end = max(*breaks, 0.0, 0.0)
            if careful and self._on_lattices:
                joint = math.prod(
                    float(m.above(max(b or [0.0]))) for m, b in zip(self.marginals, self._breaks, strict=True)
                )
                end = max(
                    end,
                    min(
                        4 * end + 64 * (self._steps[index] or 0),
                        float(law.upper_quantile(max(1e-13 * joint, 1e-290))),
                    ),
                )
            return min(end, high), True
        end = float(law.upper_quantile(0.25)) or self.unit
        for _ in range(400):
            beyond = {**self._ranges, axis: (end, high)}
            if end >= high or is_settled(self._function, axis, beyond, top):
                return min(end, high), True
            if law.above(end) <= (1e-17 if self._on_lattices else self.precision() * 1e-6):
                break
            end *= 2**0.25
        return end, False

    def window(self, index: int, points: int, floor: float = 1.0) -> Window:
        top, careful = self.edge + math.ldexp(self.unit, index), floor < 1
        key = (index, 0 if self._on_lattices else points, careful)
        if key not in self._windows:
            span = (top - self.edge) / (points // 4)
            margin = 0.0 if self.is_discrete() else (top - self.edge) * AFTER / 32
            ends, settled = zip(
                *(self._reach(i, top + margin, careful) for i in range(len(self._axes))), strict=True
            )
            # A figure needs three grids, so the third must fit before the first is begun.
            self._box(ends, span * points / max(points, 4 * FIRST_POINTS), max(points, 4 * FIRST_POINTS))
            box = self._box(ends, span, points)
            masses, noise, cut_off = self._cells(box, settled, points, careful)
            astride = 0.0
            for axis, (h, step) in enumerate(zip(box.spans, self._steps, strict=True)):
                if self._stepwise and h != step:
                    astride += self._atoms_astride(axis, h, np.moveaxis(masses, axis, 0))
                    _part_at_thresholds(np.moveaxis(masses, axis, 0), floats(self._breaks[axis] or []) / h)
            grid = np.meshgrid(
                *(multiples(np.arange(n + 1.0), h) for n, h in zip(box.sizes, box.spans, strict=True)),
                indexing="ij",
                sparse=True,
            )
            values = np.broadcast_to(
                evaluate(self._function, dict(zip(self._axes, grid, strict=True))), masses.shape
            ).ravel()
            if np.isnan(values[np.abs(masses.ravel()) > noise.ravel()]).any():
                raise CannotCompute(
                    "this function of several sums is not a number at some points of their grid"
                )
            values = np.nan_to_num(values, nan=self.edge, posinf=np.inf, neginf=-np.inf)
            build = _listed if self.is_discrete() else self._smooth
            window = build(
                values,
                masses.ravel(),
                noise.ravel(),
                Lattice(span, math.floor(self.edge / span) - BEFORE, points // 4 + BEFORE + AFTER, "linear"),
            )
            # What lies beyond an axis that was cut off may be anywhere.
            cut_off += astride
            atoms = window.atoms
            atoms = attrs.evolve(
                atoms, above_noise=atoms.above_noise + cut_off, at_most_noise=atoms.at_most_noise + cut_off
            )
            self._windows[key] = attrs.evolve(window, atoms=atoms, unplaced=cut_off)
        return self._windows[key]

    def _atoms_astride(self, axis: int, span: float, masses: Floats) -> float:
        """The mass of an axis that spreading may have put on the wrong side of a threshold."""
        if has_density(self._graphs[axis]):
            return sum(self._spikes_astride(axis, span, point) for point in self._breaks[axis] or ())
        own, total = masses.reshape(len(masses), -1).sum(axis=1)[:-1], 0.0
        is_narrow = any(getattr(part, "operation", "") == "eq" for part in subterms(self._function))
        for point in self._breaks[axis] or ():
            near = own[max(int(point / span) - 2, 0) : int(point / span) + 4]
            # Many small atoms make a smooth law, of which only a single point is lost.
            total += np.abs(near if is_narrow or len(near) < 3 else np.diff(near, 2)).sum()
        return float(total)

    def _spikes_astride(self, axis: int, span: float, point: float) -> float:
        """Where an axis's own grid is far from smooth, as beside large fixed amounts: its doubt at about this span."""
        tail = self.marginals[axis].tail(point)
        if tail.error <= _ROUGH * min(tail.value, 1 - tail.value):
            return 0.0
        points = max(2 ** math.floor(math.log2(max(point / span, 1))), FIRST_POINTS)
        return self._solver.law(self._unresolved[axis], points).tail(point).error

    def _box(self, ends: tuple[float, ...], span: float, points: int) -> Box:
        spans = []
        for index, (end, step) in enumerate(zip(ends, self._steps, strict=True)):
            wanted = span
            # An axis far longer or shorter than the window has a span of its own: it may be a factor of a product.
            if self._stepwise or not span * points / 64 <= (end or span * points) <= 8 * span * points:
                unit = self._unit_of(index) or 1.0
                wanted = unit * 2.0 ** math.floor(math.log2((end or unit) / unit / (points / 12)))
                if not self._stepwise and wanted * points / FIRST_POINTS > 4 * self._typical_size(index):
                    raise CannotCompute("a sum's tail is too long for a joint grid to show its bulk too")
            spans.append(step if step and (self._on_lattices or step >= wanted) else wanted)
        if spans != self._steps:
            self._solver.is_approximate = True
        sizes = tuple(
            math.floor(end / h + 1e-9) + 1 + (h != step) * (1 + self._stepwise)
            for end, h, step in zip(ends, spans, self._steps, strict=True)
        )
        reserve_box(sizes)
        return Box(tuple(axis.name for axis in self._axes), tuple(spans), sizes, spans != self._steps)

    def _typical_size(self, index: int) -> float:
        law = self.marginals[index]
        return float(law.upper_quantile(float(law.above(0.0)) / 4))

    def _cells(
        self, box: Box, settled: tuple[bool, ...], points: int, careful: bool
    ) -> tuple[Floats, Floats, float]:
        """The joint masses and their noise, with one more cell on each axis for all beyond; and the chance of those
        last cells in which the function is not settled."""
        count = len(box.axes)
        charge(1e-3 + 1.5e-7 * math.prod(box.sizes))
        masses, noise = np.zeros([size + 1 for size in box.sizes]), np.zeros([size + 1 for size in box.sizes])
        masses[(-1,) * count] = 1
        for kept in (kept for n in range(count) for kept in itertools.combinations(range(count), n + 1)):
            graph = self._solver.rewrite(Map({box.axes[i]: self._axes[i] for i in kept}, self._operand))
            place = tuple(slice(-1) if i in kept else -1 for i in range(count))
            masses[place], noise[place] = self._solver.engine.joint_masses(
                self._solver.resolved_joint(graph, 4 * points), box.only(kept), careful
            )
        for i in range(count):
            rolled, rolled_noise = np.moveaxis(masses, i, 0), np.moveaxis(noise, i, 0)
            rolled_noise[-1] += rolled_noise[:-1].sum(axis=0) + 4 * EPSILON * np.abs(rolled[-1])
            rolled[-1] -= rolled[:-1].sum(axis=0)
        for i, law in enumerate(self.marginals):
            last, last_noise = np.moveaxis(masses, i, 0)[-1], np.moveaxis(noise, i, 0)[-1]
            if box.spans[i] == self._steps[i]:
                end = floats((box.sizes[i] - 1) * box.spans[i])
                bound = float(law.above(end) + law.doubt(end))
                if settled[i]:
                    np.minimum(last_noise, bound, out=last_noise)
                    np.clip(last, -bound, bound, out=last)
                elif bound < last_noise.sum():
                    # All of this mass counts as error below, so it does not matter which cells keep it.
                    last_noise *= bound / last_noise.sum()
                    last *= min(1.0, bound / max(np.abs(last).sum(), 1e-300))
        ends = ((size - 1) * span for size, span in zip(box.sizes, box.spans, strict=True))
        tails = (
            law.tail(end) for law, end, done in zip(self.marginals, ends, settled, strict=True) if not done
        )
        return masses, noise, sum(tail.value + tail.error for tail in tails)

    @cached_property
    def _possible_atoms(self) -> Floats:
        """The function's values where each axis is at an atom, at a break, or beyond all breaks."""
        special = []
        for law, breaks in zip(self.marginals, self._breaks, strict=True):
            low, high = law.support()
            values, chances = law.atoms(low, min(high, float(law.upper_quantile(1e-6))))
            special.append(floats([*values[np.argsort(-chances)[:24]], *(breaks or ()), min(high, 1e100)]))
        grid = np.meshgrid(*special, indexing="ij", sparse=True)
        return floats(evaluate(self._function, dict(zip(self._axes, grid, strict=True)))).ravel()

    def _smooth(self, values: Floats, masses: Floats, noise: Floats, lattice: Lattice) -> Window:
        places = np.clip(values / lattice.span - lattice.start, 0, lattice.size)
        cells = np.floor(places + 1e-9).astype(np.intp)
        shares = np.maximum(places - cells, 0)

        def spread(weights: Floats) -> Floats:
            size = lattice.size + 2
            return floats(
                np.bincount(cells, weights * (1 - shares), size)
                + np.bincount(cells + 1, weights * shares, size)
            )

        chances, unsure = spread(masses), spread(noise)
        chances, beyond = chances[:-2], chances[-2:].sum()
        # Limits put atoms on multiples of the unit. Each is what stands out of its neighbours on either side.
        every = round(min(self.unit / lattice.span, 2.0**62))
        at = (
            np.arange(-lattice.start % every, lattice.size - 2, every)
            if every >= _ATOMS_APART
            else np.empty(0, int)
        )
        at = at[(at >= 2) & np.isin(at, np.round(self._possible_atoms / lattice.span - lattice.start, 6))]
        sides = (2 * (chances[at - 1] + chances[at + 1]) - chances[at - 2] - chances[at + 2]) / 2
        atoms = chances[at] - sides
        real = atoms > np.abs(sides) / 4 + 8 * unsure[at]
        at, atoms = at[real], atoms[real]
        chances[at] -= atoms
        smooth = Smooth(lattice, _whole(Masses.summed(chances, unsure[:-2], beyond, unsure[-2:].sum())))
        if not at.size:
            return Window(np.array([self.edge]), Masses.summed(np.zeros(1), np.zeros(1)), smooth, lumpy=True)
        return Window(
            multiples(at + float(lattice.start), lattice.span), Masses.summed(atoms, unsure[at]), smooth
        )


def _part_at_thresholds(masses: Floats, places: Floats) -> None:
    """A lattice point holds half a cell of continuous mass from either side. At a threshold each half goes back to
    its side, so that only the atom stays, and the error falls like the square of the span."""
    for place in np.unique(places):
        if abs(place - (k := round(place))) > 1e-6 or not 0 <= k < len(masses) - 3:
            continue
        sides = [
            (side, (2 * masses[k + side] - masses[k + 2 * side]) / 2) for side in (1, -1) if k + 3 * side >= 0
        ]
        for side, half in sides:
            masses[k + side] += half
            masses[k] -= half


def _whole(masses: Masses) -> Masses:
    """The cells add to 1 by construction, so either tail is as good as the other."""
    return attrs.evolve(
        masses, above_noise=np.minimum(masses.above_noise, masses.at_most_noise + 8 * EPSILON)
    )


def _listed(values: Floats, masses: Floats, noise: Floats, _: Lattice) -> Window:
    distinct = np.unique(values)
    distinct = distinct[np.append(True, ~same(distinct[1:], distinct[:-1]))]
    index = np.searchsorted(distinct, values, side="right") - 1
    return Window(
        distinct, Masses.summed(floats(np.bincount(index, masses)), floats(np.bincount(index, noise)))
    )
