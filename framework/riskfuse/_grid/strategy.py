"""Strategies that put a question to ever finer laws of the whole graph."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import attrs

from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.records import record
from .._base.workspace import kept
from .._graph.distribution import Distribution
from .._graph.nodes import Node
from .._numerics.extrapolation import Integrand
from .._planner.methods import Declined, Plan, Planner
from .._planner.refinement import FIRST_POINTS, refined
from .._planner.requests import OfLaw, Question, Request
from .._planner.run import Planned
from .._planner.settings import Settings
from .._planner.strategy import Solution, Strategy
from .engine import Engine
from .grids import GridSolver
from .halves import BYTES_PER_CELL, SECONDS_PER_CELL
from .solver import FormulaSolver, Solver
from .survey import Survey, core_of

_SECONDS_PER_NODE, _BYTES_PER_NODE = 1e-4, 1000


class RefiningStrategy(Strategy):
    """What grids and formulas have in common: maps, mixtures, integrals over factors, and the error."""

    def solver(self, graph: Node, level: int, settings: Settings) -> Solver:
        """The figures of a run share one for each sum and level of quadrature."""
        return kept((self, level, core_of(graph)), lambda: self._solver(graph, level, settings))

    def _solver(self, graph: Node, level: int, settings: Settings) -> Solver:
        raise NotImplementedError

    def seconds(self, survey: Survey) -> float:
        """About how long a figure takes. Raises `CannotCompute` with the reason if the graph is plainly beyond it."""
        return 0.004 + _SECONDS_PER_NODE * survey.nodes

    def is_exact(self, survey: Survey) -> bool:
        """Whether its figures would be right but for rounding, however small they are."""
        return False

    def solve(self, graph: Node, settings: Settings) -> Solution:
        return Planned(graph, settings, self)

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan | Declined]:
        if isinstance(request, OfLaw):
            survey = Survey.of(planner.graph(request.subject))
            reader_at = self.readers(
                request, planner, lambda solver, graph, points: solver.law(graph, points)
            )
            yield Plan(
                self.name,
                lambda: self.stamped(refined(reader_at, planner.tolerance.computed)),
                self.seconds(survey) + 2 * listing_cost(survey)[0],
                _BYTES_PER_NODE * survey.nodes,
                "exact" if self.is_exact(survey) else "refined",
                lambda: reader_at(0).outline(),
            )

    def readers(
        self, request: OfLaw, planner: Planner, law_of: Callable[[Solver, Node, int], Distribution]
    ) -> Callable[[int], "LawReader"]:
        graph = planner.graph(request.subject)

        def reader_at(level: int) -> LawReader:
            solver = self.solver(graph, level, planner.settings)
            solver.tolerance = planner.tolerance.computed
            return LawReader(solver, partial(law_of, solver, solver.rewrite(graph)), request.question)

        return reader_at

    def stamped(self, figures: Iterator[Figure]) -> Iterator[Figure]:
        return (attrs.evolve(figure, strategy=self.name, method="") for figure in figures)


def listing_cost(survey: Survey) -> tuple[float, float]:
    """The seconds and the bytes of listing a short sum's outcomes. A grid would have to be finer than that."""
    cells = survey.halves.cells * (8 if survey.integrates else 1) if survey.halves else 0
    return 3 * SECONDS_PER_CELL * cells, BYTES_PER_CELL * cells / (2 if survey.integrates else 1)


@record
class LawReader:
    solver: Solver
    law_at: Callable[[int], Distribution]
    question: Question
    has_grid: bool = True

    def read(self, points: int) -> Figure:
        figure = self.question(self.law_at(points))
        if not isinstance(figure, Figure):
            raise CannotCompute(f"a question gave {figure!r:.80}, which is no figure")
        return (
            figure.widened(error * abs(figure.entries[0])) if (error := self.solver.table_error) else figure
        )

    @property
    def least_error(self) -> float:
        return self.solver.table_error

    @property
    def is_approximate(self) -> bool:
        return self.has_grid and self.solver.is_approximate

    @property
    def integrand(self) -> Integrand | None:
        return self.solver.quadrature.integrand

    def outline(self) -> Iterator[str]:
        from .outline import outline

        lines = list(outline(self.law_at(FIRST_POINTS)))
        if self.integrand:
            yield "quadrature: an integral over draws, whose points are doubled until the figure settles"
        yield from ("  " * bool(self.integrand) + line for line in lines)


class GridStrategy(RefiningStrategy):
    """A strategy that computes on lattices. It supplies the arithmetic; grids and errors are seen to."""

    def engine(self, settings: Settings) -> Engine:
        raise NotImplementedError

    def shared_engine(self, settings: Settings) -> Engine:
        return kept(self, lambda: self.engine(settings))

    def _solver(self, graph: Node, level: int, settings: Settings) -> Solver:
        engine = self.shared_engine(settings)
        is_wasteful = engine.stage == "recursion" and not self.gains_by_passes(Survey.of(graph))
        return GridSolver(
            engine, level, "normal" if not settings.optimize else "fuse" if is_wasteful else engine.stage
        )

    def gains_by_passes(self, survey: Survey) -> bool:
        """Whether the rules that turn convolutions into passes of a recursion save it time."""
        return True


class FormulaStrategy(RefiningStrategy):
    """A strategy that knows the laws of some sums. Maps, mixtures and integrals over factors are seen to."""

    def law_of(self, graph: Node) -> Distribution | None:
        """The law of a sum, mixture or map in fused form; None if it is not known."""
        raise NotImplementedError

    def _solver(self, graph: Node, level: int, settings: Settings) -> Solver:
        return FormulaSolver(level, "fuse" if settings.optimize else "normal", self.law_of)


def grid_strategies(planner: Planner) -> list[GridStrategy]:
    """Those that may run; first any that takes a sum wherever its mass lies."""
    found = [method for method in planner.methods if isinstance(method, GridStrategy)]
    return sorted(found, key=lambda each: not each.shared_engine(planner.settings).shifts)


def site_strategies(
    planner: Planner, survey: Survey, formulas: bool = True
) -> Iterator[tuple[RefiningStrategy, float]]:
    """Those that may give a law for each place where a part of a sum is drawn, with the seconds that one law takes.

    Of the grids one is enough: a recursion would have to start afresh for each place.
    """
    grids = grid_strategies(planner)[:1]
    closed = [m for m in planner.methods if isinstance(m, FormulaStrategy) and (formulas or not grids)]
    for strategy in (*closed, *grids):
        with suppress(CannotCompute):
            yield strategy, strategy.seconds(survey)
