"""The windows of a sum: where they start, which lattice each gets, and how its atoms are kept apart."""

import math
from functools import cache
from typing import Any

import attrs
import numpy as np

from .._base.arrays import EPSILON, Floats
from .._base.cached import cached
from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.workspace import charge, retain
from .._graph import moments
from .._graph.batch import Batch
from .._graph.book import Book
from .._graph.bounds import has_density, support
from .._graph.discrete import Discrete
from .._graph.distribution import Continuous, Distribution
from .._graph.mapped import Mapped
from .._graph.nodes import Node
from .._numerics.spans import EXACT_POINTS, multiples
from .checks import check_masses
from .engine import EngineSolver
from .lattice import NEGLIGIBLE, Lattice, Masses, lowest
from .law import GridLaw
from .planning import (
    alignment,
    atom_span,
    expected_amounts,
    leaf_atoms,
    log_laplace_bound,
    shortest_window,
    sketch_of,
)
from .ripple import ripple_of
from .sparse import listed_sum
from .transform import RealTransform, leaves, log_transform, with_leaves
from .window import Smooth, Window

_ATOM_POINTS = 2**16
BEFORE, AFTER = 24, 12
"""Points either side of a window, for interpolation and for what a cubic lattice spills below the least value."""

_UNDERFLOW = -750.0
_UNRESOLVED = 1e-3
_LONG = 13


class SumSource:
    """Windows on the law of a scalar graph whose leaves are all laws of one number."""

    is_cheap = True

    def __init__(self, graph: Node, solver: EngineSolver, needs_doubt: bool = True) -> None:
        charge(5e-4)
        self.graph, self._solver, self._needs_doubt = graph, solver, needs_doubt
        self.low, self.high = support(graph)
        self.found: dict[Any, int] = {}
        self._exact: dict[tuple[int, float], tuple[Floats, Masses] | None] = {}
        self._only_atoms: dict[float, tuple[Floats, Masses]] = {}
        self._unlisted_from = math.inf
        self._continuous = has_density(graph)
        sketch = sketch_of(graph) if solver.quadrature.used and self._continuous else graph
        mean, variance = (moments.cumulant(sketch, order) for order in (1, 2))
        self._moments = (mean, variance) if sketch is graph else (math.nan, math.nan)
        self.edge, shortest = self._lower_edge(mean, math.sqrt(max(variance, 0)))
        reach = mean - self.edge + 3 * math.sqrt(max(variance, 0))
        if not 0 < reach < 1e250 or (variance > 1e4 * (mean - self.edge) ** 2 and self._continuous):
            reach = 4 * (mean - self.edge) if 0 < mean - self.edge < 1e250 else self._leaf_scale()
        reach = min(max(reach, 8 * shortest), self.high - self.edge) or 1.0
        self._span = atom_span(graph, reach) if self._shows_steps else 0.0
        self.unit = (alignment(graph, (self._span or 0.0,)) if self._continuous else self._span) or 1.0
        self.typical = math.ceil(math.log2(reach / self.unit))
        self.least = max(
            self.typical - 60, math.ceil(math.log2(max(1e-7 * abs(self.edge), shortest) / self.unit + 1e-290))
        )
        if self._span and not self._continuous:
            self.least = max(5, math.ceil(math.log2(shortest / self.unit + 1)))
            self.typical = max(self.typical, self.least)
        self.most = math.ceil(math.log2(min(min(self.high - self.edge or 1.0, 1e251) / self.unit, 1e300)))
        if self._span and not self._continuous and self.typical <= 13:
            # A short lattice is computed once, and not again at each scale.
            self.least = self.most if self.most <= min(self.typical + 3, 14) else self.typical
        self.least = min(self.least, self.most)
        self.typical = min(max(self.typical, self.least), self.most)

    @cached
    def _extra_points(self) -> int:
        """Spreading very many amounts adds to the sum's variance, or on a cubic lattice to its fourth cumulant. Until
        that is small, the gaps between grids say little of the error, so the first grid must be this much finer."""
        reach, events = math.ldexp(self.unit, self.typical), expected_amounts(self.graph)
        if events < 1000:
            return 1
        width = min(math.sqrt(moments.cumulant(self.graph, 2)), reach / 12) or reach
        mass = moments.cumulant(self.graph, 1) / width if self.low >= 0 else math.inf
        order = 4 if self._solver.engine.kind == "cubic" else 2
        for extra in 2 ** np.arange(11):
            span = reach / (128 * extra) / width
            if min(events * span / 4, mass) * span ** (order - 1) <= 0.25:
                break
        return int(extra)

    def _leaf_scale(self) -> float:
        laws = [leaf for leaf in leaves(self.graph) if isinstance(leaf, Distribution)]
        return 16 * max((abs(float(leaf.upper_quantile(0.05))) for leaf in laws), default=0.0) or 1.0

    def _lower_edge(self, mean: float, deviation: float) -> tuple[float, float]:
        """Chernoff's bound, where the mass may be far from the least value; and the least length of a window there."""
        if not self._solver.engine.shifts:
            if self.low < 0:
                raise CannotCompute("the recursion starts at 0, and this sum can be negative")
            return 0.0, 0.0
        if math.isfinite(self.low) and math.isfinite(deviation) and mean - self.low <= 25 * deviation:
            return self.low, 0.0
        if self.low == 0 and self._log_zero > math.log(NEGLIGIBLE):
            return self.low, 0.0
        scale = deviation if 0 < deviation < math.inf else self._leaf_scale()
        # Where amounts are rare, one of them is far larger than the deviation.
        least = (
            1e-3 * math.sqrt(min(expected_amounts(self.graph) or 1, 1)) if math.isfinite(deviation) else 1e-15
        )
        s = np.geomspace(least, 1e3, 96) / scale
        of_leaf = cache(lambda leaf: log_laplace_bound(leaf, s))
        logs = RealTransform(of_leaf).log(self.graph) + np.zeros(len(s))
        with np.errstate(invalid="ignore"):
            valid = np.cumprod(np.isfinite(logs)).astype(bool)
            edges = np.where(valid, (math.log(NEGLIGIBLE) - logs.real) / s, -np.inf)
        best = int(np.argmax(edges))
        # So far below the bulk, no grid that starts there could show it.
        bulk = min(mean, 0.0) if math.isfinite(mean) else 0.0
        if (edge := max(self.low, float(edges[best]))) < bulk - 1e7 * scale:
            raise CannotCompute("the sum's lower tail is too heavy for a grid")
        if edge <= self.low:
            return edge, 0.0
        return edge, shortest_window(self.graph, float(s[best]), lambda leaf: of_leaf(leaf)[best])

    def precision(self, exact: bool = False) -> float:
        # On a long lattice the last digits are dear, and its steps are finer than the tolerance.
        return self._solver.precision(exact and (not self._span or self.typical <= _LONG))

    def likely_quantile(self, tail: float) -> float:
        """Far out, one large amount makes the tail."""
        (law, *others), (mean, variance) = leaves(self.graph), self._moments
        if others or not (isinstance(law, Continuous) and law.vectorized and variance < math.inf):
            return self.edge
        return mean + float(law.upper_quantile(min(tail / (expected_amounts(self.graph) or 1.0), 0.5)))

    def has_atoms(self) -> bool:
        return self._has_atoms

    @cached
    def _has_atoms(self) -> bool:
        def of_leaf(leaf: Any) -> float:
            return 2 * _UNDERFLOW if isinstance(leaf, Distribution) and not leaf.defines("atoms") else 0.0

        if not self._shows_steps or not self._continuous or self._log_zero > -np.inf:
            return self._shows_steps
        # One continuous amount that always occurs leaves the sum no atom.
        return bool(np.ravel(log_transform(self.graph, of_leaf))[0].real > _UNDERFLOW)

    @cached
    def _shows_steps(self) -> bool:
        """Whether the amounts' atoms can show in the sum, as atoms or as kinks."""
        if self._continuous and self._log_zero < _UNDERFLOW and self._log_of_atoms() < _UNDERFLOW:
            return False
        return self._log_zero > -np.inf or any(
            not isinstance(x, Distribution) or x.defines("atoms") for x in leaves(self.graph)
        )

    def _log_of_atoms(self) -> float:
        """A bound on the logarithm of the chance that no amount is continuous; 0 if the amounts are few."""

        def of_leaf(leaf: Any) -> Any:
            if isinstance(leaf, Batch):
                return leaf._log_of_zero() if leaf._atom_span(math.inf) == 0 else 0.0
            if not leaf.has_density():
                return 0.0
            if not leaf.defines("atoms"):
                return -np.inf
            top = float(leaf.upper_quantile(1e-6))
            return np.log(min(leaf.atoms(lowest(leaf), top)[1].sum() + 2e-6, 1))

        if expected_amounts(self.graph) < -_UNDERFLOW:
            return 0.0
        return float(np.ravel(log_transform(self.graph, of_leaf))[0].real)

    def is_discrete(self) -> bool:
        return self._is_discrete

    @cached
    def _is_discrete(self) -> bool:
        return (
            not self._continuous and self._listed(min(self.typical + 1, self.most), 0, probe=True) is not None
        )

    def span(self) -> float | None:
        step = atom_span(self.graph, math.inf) if self.is_discrete() else None
        return step if step and math.ldexp(self.unit, self.typical) <= EXACT_POINTS * step else None

    @cached
    def _log_zero(self) -> float:
        """The logarithm of the chance that every amount is 0."""

        def of_leaf(leaf: Any) -> Any:
            if isinstance(leaf, Batch):
                return leaf._log_of_zero()
            if isinstance(leaf, Discrete):
                low, high = leaf.support()
                none = 0.0 if low > 0 or high < 0 else leaf.probabilities.sum(where=leaf.values == 0)
                return (
                    np.log(none) if none < 0.5 else np.log1p(-leaf.probabilities.sum(where=leaf.values != 0))
                )
            none = leaf.at(0.0) if leaf.defines("atoms") else 0.0
            return np.log1p(-leaf.above(0.0)) if none > 0.5 and leaf.support()[0] == 0 else np.log(none)

        log = np.asarray(log_transform(self.graph, of_leaf, self._solver.logs_of_zero)).item(0).real
        return -math.inf if math.isnan(log) else float(log)

    def chance_of_zero(self) -> tuple[float, float] | None:
        return self._chance_of_zero

    @cached
    def _chance_of_zero(self) -> tuple[float, float] | None:
        if self.low != 0 or any(support(leaf)[0] < 0 for leaf in leaves(self.graph)) or self._atom_doubt:
            return None
        return math.exp(self._log_zero), -math.expm1(self._log_zero)

    @cached
    def _atom_doubt(self) -> float:
        """The relative error of the atoms, where they come from a law that its own grid has not resolved yet.

        A quantile would stay on such an atom from grid to grid, and so seem exact.
        """
        worst = 0.0
        for leaf in leaves(self.graph) if self._continuous else ():
            if isinstance(leaf, Mapped) and isinstance(leaf.base, GridLaw):
                shares = (
                    leaf.doubt_at(x) / mass for x, mass in zip(*leaf._fixed, strict=True) if mass > 1e-6
                )
                worst = max(worst, *shares, 0.0)
        return min(worst, 1.0) if worst > _UNRESOLVED else 0.0

    def cumulant(self, order: int, points: int) -> Figure:
        return moments.cumulant_figure(self.graph, order)

    def window(self, index: int, points: int, floor: float = 1.0) -> Window:
        careful = floor < 1
        listed = self._listed(index, points, floor) if self.has_atoms() else None
        if listed is not None and not self._continuous:
            return Window(*listed)
        reach, lattice = math.ldexp(self.unit, index), self._spreading(index, points, floor)
        span = lattice.span
        total = self._masses(self.graph, lattice, careful)
        ripple = ripple_of(self.graph, span) if self._needs_doubt else 0.0
        if listed is None:
            zero = math.exp(self._log_zero) if lattice.start < 0 < lattice.start + lattice.size else 0.0
            lumpy = self.has_atoms() and atom_span(self.graph, reach) != 0
            return Window(
                *self._only_atom(zero), Smooth(lattice, _less_zero(total, lattice, zero), ripple), lumpy
            )
        values, atoms = listed
        kept = values < (lattice.start + lattice.size - 0.5) * span
        values, chances, noise = values[kept], atoms.chances[kept], atoms.chance_noise[kept]
        noise = noise + self._atom_doubt * np.abs(chances)
        if not values.size:
            values, chances, noise = np.array([self.edge]), np.zeros(1), np.zeros(1)
        atoms, smeared = (
            Masses.summed(chances, noise),
            self._masses(self._atoms_only(reach), lattice, careful),
        )
        return Window(values, atoms, Smooth(lattice, _less(total, smeared, atoms), ripple))

    def _only_atom(self, zero: float) -> tuple[Floats, Masses]:
        """The atom at 0; or if that has no chance, an empty one at the edge."""
        if zero not in self._only_atoms:
            values, chances = np.array([0.0 if zero else self.edge]), np.array([zero])
            self._only_atoms[zero] = values, Masses.summed(chances, (EPSILON + self._atom_doubt) * chances)
        return self._only_atoms[zero]

    def _masses(self, graph: Node, lattice: Lattice, careful: bool) -> Masses:
        masses = self._solver.engine.masses(graph, lattice, careful)
        charge(2e-4 + 1e-7 * lattice.size)
        if graph is self.graph:
            check_masses(masses, lattice, *self._moments, expected_amounts(graph))
        retain(100.0 * lattice.size, f"a grid of {lattice.size:,} points")
        return masses

    def lattice(self, index: int, points: int) -> Lattice:
        """The lattice of a window, on which the whole sum is computed."""
        return (not self._continuous and self._own_lattice(index, points)) or self._spreading(index, points)

    def _spreading(self, index: int, points: int, floor: float = 0.0) -> Lattice:
        self._solver.is_approximate = True
        points *= self._extra_points
        span = math.ldexp(self.unit, index) / points
        start, kind = math.floor(self.edge / span) - BEFORE, self._solver.engine.kind
        return Lattice(span, start, points + BEFORE + AFTER, kind, False, floor, self.edge > self.low)

    def _atom_reach(self, index: int) -> float:
        return math.ldexp(self.unit, index) * (1.125 if self._continuous else 1)

    def _own_lattice(self, index: int, points: int, floor: float = 1.0) -> Lattice | None:
        """The lattice on which a window's atoms lie, if there is one and it is short enough."""
        step = atom_span(self.graph, reach := self._atom_reach(index))
        most = _ATOM_POINTS if self._continuous else max(self._exact_points, points)
        if step is not None:
            # An amount just beyond the window must not be rounded into it.
            step = step or min(self.unit, reach / 32)
            step = step if (further := atom_span(self.graph, reach + step)) == 0 else further
        if step is None or reach > most * step * (1 + 1e-9):
            return None
        start = math.floor(self.edge / step + 1e-6)
        size = math.ceil((self.edge + reach) / step - 1e-6) - start + 1
        return Lattice(step, start, size, "exact", self._solver.quadrature.used, floor, self.edge > self.low)

    @cached
    def _exact_points(self) -> int:
        """A book under an integral has very many cases, and on a long lattice its steps hardly show."""
        is_integral = any(isinstance(leaf, Book) and not leaf.alone for leaf in leaves(self.graph))
        return EXACT_POINTS // 8 if is_integral else EXACT_POINTS

    def _listed(self, index: int, points: int, floor: float = 1.0, probe: bool = False) -> Any:
        """The atoms of a window, on their own lattice or one by one; None if they are too many or all at 0."""
        reach = self._atom_reach(index)
        if self._continuous and atom_span(self.graph, reach) == 0:
            return None
        lattice = self._own_lattice(index, points, floor)
        if lattice and probe:
            return True
        key = (index, floor if lattice else 1.0)
        if self._exact.get(key) is None and (lattice or reach < self._unlisted_from):
            graph = (
                self._atoms_only(reach, lattice.span if lattice else 0.0) if self._continuous else self.graph
            )
            if lattice:
                values = multiples(lattice.start + np.arange(lattice.size, dtype=float), lattice.span)
                self._exact[key] = values, self._masses(graph, lattice, floor < 1)
            elif (found := listed_sum(graph, self.edge, self.edge + reach)) is None:
                self._unlisted_from = reach
            else:
                self._exact[key] = found
        return self._exact.get(key)

    def _atoms_only(self, reach: float, step: float = 0.0) -> Node:
        """The graph with all mass that is not in an atom sent far beyond the window, whose step may exceed it."""
        far = 2 * abs(self.edge) + 4 * (reach + step)

        def atoms(leaf: Any) -> Node:
            if not has_density(leaf) or (isinstance(leaf, Batch) and leaf._atom_span(reach) != 0):
                return leaf  # type: ignore[no-any-return]
            if isinstance(leaf, Batch):
                values, chances = np.zeros(1), np.exp([leaf._log_of_zero()])
            else:
                values, chances = leaf_atoms(leaf, 1.25 * reach)
            return Discrete(np.append(values, far), np.append(chances, max(1 - chances.sum(), 0)))

        return with_leaves(self.graph, atoms)


def _less_zero(total: Masses, lattice: Lattice, zero: float) -> Masses:
    place = -lattice.start
    if not zero or zero < EPSILON * total.chance_noise.item(place):
        return total
    chances, above, at_most = total.chances.copy(), total.above.copy(), total.at_most.copy()
    chances[place] -= zero
    above[:place] -= zero
    at_most[place:] -= zero
    return Masses(chances, above, at_most, total.chance_noise, total.above_noise, total.at_most_noise)


def _less(total: Masses, smeared: Masses, atoms: Masses) -> Masses:
    """The smooth part: all on the lattice, less the atoms as the same lattice shows them."""
    noise = total.chance_noise + smeared.chance_noise
    straddling = smeared.at_most[-1] - atoms.chances.sum()
    unsure = smeared.at_most_noise[-1] + atoms.chance_noise.sum() + 8 * EPSILON
    beyond = total.above[-1] + (straddling if abs(straddling) > unsure else 0.0)
    summed = Masses.summed(total.chances - smeared.chances, noise, beyond, total.above_noise[-1])
    # Where chances are differences of tails, their sums telescope, and so does their noise.
    of_tails = total.above_noise + smeared.above_noise
    return attrs.evolve(
        summed,
        above_noise=np.minimum(summed.above_noise, of_tails + smeared.above_noise[-1]),
        at_most_noise=np.minimum(summed.at_most_noise, total.at_most_noise + smeared.at_most_noise),
    )
