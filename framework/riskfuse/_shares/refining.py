"""Shares on ever finer grids and quadratures."""

from collections.abc import Iterator

import attrs
import numpy as np

from .._base.budget import OverBudget
from .._base.errors import CannotCompute
from .._base.figure import Figure, Figures
from .._base.records import record
from .._base.workspace import Workspace, current, kept
from .._grid.solver import Solver
from .._grid.strategy import LawReader, RefiningStrategy
from .._numerics.extrapolation import Integrand
from .._planner.loop import until_settled
from .._planner.methods import Planner
from .._planner.refinement import refined
from .._planner.requests import Subject, least_share
from .aims import Aim, unsigned
from .weighing import Weigher

AIM = 1 / 1.5
"""What the shares' sum misses is spread over them, and needs the rest of the tolerance."""


@record
class Weighing:
    """E[L · f(S)] for the parts L on some axes of `parts`, or if there are none, for `size` rows."""

    strategy: RefiningStrategy
    planner: Planner
    total: Subject
    parts: Subject
    axes: tuple[str, ...]
    size: int
    aim: Aim
    plain: bool = False
    """Whether each site has a law of its own, where a whole table's transform would be quicker and coarser."""
    listed: bool = False

    def weigher(self, level: int) -> tuple[Weigher, Solver]:
        """Other levels of a measure walk the same sites, so they are kept."""
        graph, law = (self.planner.graph(each, self.plain) for each in (self.parts, self.total))
        solver = self.strategy.solver(law, level, self.planner.settings)
        solver.tolerance = self.planner.tolerance.computed
        options = self.axes, self.size, solver, self.plain, self.listed
        return kept((graph, law, *options), lambda: Weigher(graph, law, *options)), solver

    def outline(self) -> Iterator[str]:
        weigher, solver = self.weigher(0)
        yield f"{self.size:,} part{'s' * (self.size > 1)}, from the places where they are drawn, on the total's law:"
        reader = LawReader(solver, weigher.total_law, lambda law: Figure(0.0))
        yield from (f"  {line}" for line in reader.outline())

    def steps(self) -> Iterator[Figure]:
        tolerance = self.planner.tolerance.times(AIM)
        if (probes := self.weigher(0)[0].probe_keys()) is None:
            yield from refined(lambda level: _Reader(*self.weigher(level), self.aim), tolerance.computed)
            return
        # A long table is refined on a few of its rows, and then computed once, with the budget that is kept for it.
        keys, wanted = np.concatenate(probes), np.zeros(self.size, dtype=bool)
        wanted[keys] = True
        readers: list[_Reader] = []

        def reader_at(level: int) -> _Reader:
            readers.append(_Reader(*self.weigher(level), self.aim, keys, wanted))
            return readers[-1]

        tolerance, budget, settled = tolerance.times(0.6), (current() or Workspace()).budget, []
        try:
            with budget.allowing(0.6 * budget.allowed):
                for figure in until_settled(refined(reader_at, tolerance.computed, False), tolerance):
                    settled.append((figure, *next((r.weigher, r.points) for r in readers[::-1] if r.points)))
        except (CannotCompute, OverBudget):
            if not settled:
                raise
        figure, weigher, points = settled[-1]
        (values, errors), spread = figure.entries, slice(len(probes[0]), None)
        shares = weigher.shares(self.aim, points)
        unsure = 2 * Figures.of(values[spread], errors[spread], least_share).looseness * np.abs(shares)
        unsure[keys] = errors + np.abs(shares[keys] - values)
        yield Figures.of(shares, unsure, least_share)


@attrs.define
class _Reader:
    weigher: Weigher
    solver: Solver
    aim: Aim
    keys: slice | np.ndarray = slice(None)
    wanted: np.ndarray | None = None
    points: int = 0

    def read(self, points: int) -> Figure:
        shares = sizes = self.weigher.shares(self.aim, points, self.wanted)[self.keys]
        self.points, noise = points, self.weigher.noise[self.keys]
        if self.weigher.cancels and not (self.is_approximate or self.integrand):
            # The chance of one atom is a difference of tails, and keeps their rounding.
            sizes = 4 * self.weigher.shares(unsigned(self.aim), points, self.wanted)[self.keys]
        return Figures.of(shares, noise + 1e-11 * np.maximum(np.abs(sizes), np.abs(shares)), least_share)

    @property
    def is_approximate(self) -> bool:
        return self.solver.is_approximate or self.weigher.is_approximate

    @property
    def integrand(self) -> Integrand | None:
        return self.solver.quadrature.integrand
