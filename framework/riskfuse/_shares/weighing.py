"""E[L · f(S)] for every part L at once, on one grid."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.errors import CannotCompute
from .._base.records import record
from .._base.workspace import Recent, charge, ieee
from .._graph.batch import Batch
from .._graph.book import Book
from .._graph.discrete import table_of
from .._graph.distribution import Distribution
from .._graph.mapped import Mapped
from .._graph.nodes import SCALAR, ZERO, Compound, Map, Node, X, walk
from .._graph.pieces import switch_points
from .._graph.sectors import Sectors
from .._graph.symbolic import Rows
from .._graph.terms import Const, evaluate
from .._graph.trials import Trials
from .._grid.grids import GridSolver
from .._grid.halves import law_by_halves
from .._grid.solver import Solver
from .._grid.spectrum import RARE
from .._grid.windowed import quieten_sums_in
from .._numerics.tails import density_rule
from .._planner.refinement import FIRST_POINTS
from .aims import Aim, Target
from .batches import TableSites, columns_of, table_key
from .sites import Site, pooled, sites
from .trials import without_own_trial

PART, TAG = "part", "tag"
"""A table's rows share two axes: the amount, and the amount times the row's number, which tells the row."""

_PROBED_ABOVE = 4000
_FINE_POINTS = 4096
_CAREFUL_BELOW, _LEAST_TAIL = 1e-4, 1e-9


@record
class _Cloud:
    """A leaf's outcomes: what each adds to the total, and its chance times what it adds to a part, by key."""

    amounts: Floats
    keys: Ints
    loads: Floats


def _weighted(function: Callable[[Floats], Floats], target: Target, amounts: Floats) -> Floats:
    """Σ weight · function(point − amount), for each amount."""
    step = max(1, 4096 // max(len(amounts), 1))
    blocks = (slice(start, start + step) for start in range(0, len(target.points), step))
    points, weights = floats(target.points), floats(target.weights)
    return floats(
        sum(
            weights[block]
            @ function(np.subtract.outer(points[block], amounts).ravel()).reshape(len(points[block]), -1)
            for block in blocks
        )
    )


class Weigher:
    """One graph at one level of quadrature. Parts are the axes in `axes`, or if there are none, the rows."""

    def __init__(
        self,
        graph: Node,
        total: Node,
        axes: Sequence[str],
        size: int,
        solver: Solver,
        plain: bool,
        listed: bool,
    ) -> None:
        self._axes, self._size, self._solver = axes, size, solver
        self._total = solver.rewrite(total)
        normal = solver.rewriter("normal", skip=("mix_poisson",), with_parts=not plain)
        self._is_listed = listed
        found = list(sites(normal(graph), normal, self._is_listed))
        self._sites = pooled(site for site in found if not isinstance(site.leaf, Book | Sectors))
        self._tables: dict[Any, TableSites] = {}
        for site in found:
            if isinstance(leaf := site.leaf, Book | Sectors):
                own, rest = (solver.rewrite(Map(X, node)) for node in (leaf, site.change))
                if own != ZERO and abs(site.weight) >= RARE:
                    table = self._tables.setdefault(table_key(leaf), TableSites(columns_of(leaf), []))
                    table.cases.append((site.weight, own, solver.resolved(rest, _FINE_POINTS)))
        self._rests: dict[tuple[Node, bool], Node] = {}
        self.cancels, self.noise = False, np.zeros(size)
        self._clouds: dict[tuple[Any, bool], _Cloud] = {}
        self._rules = Recent(64)
        self.is_approximate, self.is_long = False, size > _PROBED_ABOVE

    def _rest(self, site: Site) -> Node:
        if (site.change, site.added) not in self._rests:
            self._rests[site.change, site.added] = self._solver.rewrite(Map(X, site.change))
        return self._rests[site.change, site.added]

    def _law(self, node: Node, points: int) -> Distribution:
        listed = law_by_halves(node) if self._is_listed else None
        return self._solver.law(node, points) if listed is None else listed

    def total_law(self, points: int) -> Distribution:
        return self._law(self._total, points)

    def probe_keys(self) -> tuple[Ints, Ints] | None:
        """For a long table, the rows that stand for it while the grid is refined: the largest, and a spread."""
        if not self.is_long:
            return None
        sizes = np.zeros(self._size)
        for site in self._sites[:: 1 + len(self._sites) // 256]:
            if isinstance(site.leaf, Trials) or table_of(site.leaf):
                cloud = self._table(site.leaf, None)
                sizes[cloud.keys] = np.abs(cloud.amounts)
        for key in self._tables:
            cloud = self._table_cloud(key)
            sizes[cloud.keys] = cloud.amounts
        return np.argpartition(sizes, -300)[-300:], np.arange(0, self._size, self._size // 500)

    def shares(self, aim: Aim, points: int, wanted: Any = None) -> Floats:
        """The shares; if `wanted` marks some keys, theirs only."""
        solver = self._solver
        target = aim(self.total_law(points), points)
        is_flat = not target.points and not target.is_spread
        is_difference = min(target.weights, default=0) < 0
        by_atoms = is_difference and self._is_listed and len(target.points) == 2 and target.is_at_atom
        self.cancels = is_difference and not by_atoms
        found: list[tuple[Ints, Floats]] = []
        self.noise = np.zeros(self._size)
        for site in self._sites:
            charge(2e-4)
            rest = self._rest(site)
            law = solver.law_of_sum(self._total, rest, points) if site.added else self._law(rest, points)
            if is_difference and not target.is_at_atom:
                # A density by differences magnifies the steps that noise makes from one window to the next.
                quieten_sums_in(law)
            shift = float(solver.law(rest, points).cumulant(1)) if target.is_spread else 0.0
            if target.is_spread and not site.added:
                shift -= float(solver.law(self._total, points).cumulant(1))

            def weigh(amounts: Floats, law: Distribution = law, shift: float = shift) -> Floats:
                if not target.points:
                    return np.ones(amounts.shape) if is_flat else amounts + shift
                if by_atoms:
                    near = (law.atoms(*(t - amount for t in target.points)) for amount in amounts.tolist())
                    return floats([target.weights[0] * chances.sum() for _, chances in near])
                return _weighted(law.above, target, amounts)

            leaf = site.leaf
            if isinstance(leaf, Trials):
                cloud = self._table(leaf, wanted)
                chances = (
                    leaf.chances[self._kept(leaf, wanted)]
                    if self._axes == ()
                    else np.tile(leaf.chances, len(self._axes))
                )
                if target.points:
                    values = without_own_trial(
                        weigh, cloud.amounts, chances, solver.tolerance, law.has_density()
                    )
                else:
                    values = weigh(cloud.amounts * (1 - chances))
            else:
                listed = isinstance(leaf, Rows) or table_of(leaf) is not None
                cloud = self._table(leaf, wanted) if listed else self._integral(leaf, law, target, points)
                values = weigh(cloud.amounts)
            found.append((cloud.keys, site.weight * cloud.loads * values))
            if target.points and not (law.has_density() or by_atoms) and len(cloud.keys) <= _PROBED_ABOVE:
                # No finer grid will show the noise of a law that is on its own lattice.
                doubts = _weighted(
                    law.doubt, attrs.evolve(target, weights=list(map(abs, target.weights))), cloud.amounts
                )
                self.noise += np.bincount(cloud.keys, np.abs(site.weight * cloud.loads) * doubts, self._size)
        found += (self._of_table(key, target, points, wanted) for key in self._tables)
        if not found:
            return np.zeros(self._size)
        if sum(len(keys) for keys, _ in found) > 2**22 and len(found) > 256:
            return floats(sum(np.bincount(keys, values, self._size) for keys, values in found))
        return floats(
            np.bincount(
                np.concatenate([k for k, _ in found]), np.concatenate([v for _, v in found]), self._size
            )
        )

    def _table_cloud(self, key: Any) -> _Cloud:
        if (key, True) not in self._clouds:
            columns = self._tables[key].columns
            self._clouds[key, True] = self._keyed(columns, np.ones(len(columns[SCALAR])))
        return self._clouds[key, True]

    def _of_table(self, key: Any, target: Target, points: int, wanted: Any) -> tuple[Ints, Floats]:
        solver, table, cloud = self._solver, self._tables[key], self._table_cloud(key)
        marked = None if wanted is None else wanted[cloud.keys]
        kept = slice(None) if marked is None else marked
        if target.points:
            tail = float(solver.law(self._total, points).above(min(target.points)))
            assert isinstance(solver, GridSolver)
            spectrum = solver.spectrum_at(self._total, max(target.points), points, tail < _CAREFUL_BELOW)
            if tail < _LEAST_TAIL or (target.is_at_atom and spectrum._lattice.kind != "exact"):
                raise CannotCompute(
                    "a whole table's transform shows no atoms off its lattice, and no far tail"
                )
            values = table.tail(spectrum, target.points, target.weights, marked)
        elif target.is_spread:
            values = table.spread(float(solver.law(self._total, points).cumulant(1)))[kept]
        else:
            values = table.means[kept]
        return cloud.keys[kept], cloud.loads[kept] * (
            np.tile(values, len(self._axes)) if self._axes else values
        )

    def _keyed(self, columns: dict[str, Any], chances: Floats) -> _Cloud:
        def column(axis: str) -> Floats:
            return np.broadcast_to(floats(columns.get(axis, 0.0)), chances.shape)

        if self._axes:
            keys = np.repeat(np.arange(len(self._axes)), len(chances))
            loads = np.concatenate([chances * column(axis) for axis in self._axes])
            return _Cloud(np.tile(column(SCALAR), len(self._axes)), keys, loads)
        part = column(PART)
        with ieee():
            numbers = column(TAG) / part if part.all() else np.where(part != 0, column(TAG) / part, 1.0)
        keys = np.rint(numbers)
        if np.abs(numbers - keys).max(initial=0) > 1e-6:
            raise CannotCompute("the amounts of several rows cannot be told apart")
        return _Cloud(np.ascontiguousarray(column(SCALAR)), keys.astype(np.intp) - 1, chances * part)

    def _kept(self, leaf: Node, wanted: Any) -> Any:
        return slice(None) if wanted is None else wanted[self._table(leaf, None).keys]

    def _table(self, leaf: Node, wanted: Any) -> _Cloud:
        key = (leaf, wanted is None)
        if key not in self._clouds:
            if wanted is not None:
                whole, kept = self._table(leaf, None), np.flatnonzero(self._kept(leaf, wanted))
                self._clouds[key] = _Cloud(whole.amounts[kept], whole.keys[kept], whole.loads[kept])
            elif isinstance(leaf, Trials):
                self._clouds[key] = self._keyed(
                    dict(zip(leaf.names, leaf.amounts.T, strict=True)), leaf.chances * leaf.members
                )
            else:
                table = table_of(self._solver.quadrature.cloud(leaf) if isinstance(leaf, Rows) else leaf)
                self._clouds[key] = self._keyed(*table or ({}, np.ones(1)))
        return self._clouds[key]

    def _integral(self, leaf: Node, rest: Distribution, target: Target, points: int) -> _Cloud:
        """Quadrature over a leaf that is a function of one draw, cut where the rest's atoms meet the target."""
        if not isinstance(leaf, Map) or leaf.operand.axes != (SCALAR,):
            if any(isinstance(node, Compound | Batch) for node in walk(leaf)):
                raise CannotCompute("a part is a function of several sums")
            return self._keyed(*self._solver.quadrature.table(leaf))
        law = self._solver.law(self._solver.rewrite(leaf.operand), points)
        low, high = rest.support()
        cuts = {cut for output in leaf.outputs.values() for cut in switch_points(output, X)}
        if target.points:
            values, chances = (
                rest.atoms(low, min(high, max(target.points) - min(law.support()[0], 0)))
                if rest.defines("atoms") and math.isfinite(low)
                else (np.empty(0), np.empty(0))
            )
            marks = floats(
                [*values[np.argsort(-chances)[:8]], *(end for end in (low, high) if math.isfinite(end))]
            )
            shape = Mapped(law, leaf.outputs.get(SCALAR, Const(0.0))).shape
            sought = np.subtract.outer(floats(target.points), marks).ravel()
            cuts |= {
                x
                for piece in shape.pieces
                if not piece.is_flat
                for x in shape.inverse(piece, sought).tolist()
            }
        self.is_approximate = True
        key = (law, points, tuple(sorted(cut for cut in cuts if math.isfinite(cut))))
        if (rule := self._rules.get(key)) is None:
            rule = self._rules[key] = density_rule(law, min(points // FIRST_POINTS, 256), key[2])
        x, chances = rule
        columns = {
            axis: floats(evaluate(output, {X: x})) + np.zeros(len(x)) for axis, output in leaf.outputs.items()
        }
        if chances[-1] > 0 and law.moment(2) == math.inf and min(target.weights, default=0) > 0:
            # A heavy tail's mean lies partly beyond any point; out there the target is passed for sure.
            top = -1
            for axis in set(leaf.axes) - {SCALAR}:
                columns[axis][top] += (
                    Mapped(law, leaf.outputs[axis]).cumulant(1) - chances @ columns[axis]
                ) / chances[top]
        return self._keyed(columns, chances)
