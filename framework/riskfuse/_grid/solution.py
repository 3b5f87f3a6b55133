"""Error control: a question is put to ever finer laws until its answers agree to the tolerance."""

import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import attrs

from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._graph.bounds import has_density
from .._graph.distribution import Distribution
from .._graph.joint import JointLaw
from .._graph.nodes import Map, Node, walk
from .._graph.symbolic import Given, Parametric
from .._numerics.extrapolation import FEWEST_GRIDS, Integrand, limit_of, limit_of_quadrature
from .._optimizer.engine import Stage
from .._planner.strategy import Question, Settings, Solution, Strategy
from .lattice import Kind
from .solver import Engine, Solver

FIRST_POINTS = 128
_MOST_POINTS = 2**22
_MOST_LEVELS = 10
_SKETCH = 1e-2
_PATIENCE = 6
"""Refinement stops when this many halvings of the span have not halved the error."""


class GridStrategy(Strategy):
    """A strategy that computes on lattices. It supplies the arithmetic; grids and errors are seen to."""

    exact_only = False

    def engine(self, settings: Settings) -> Engine:
        raise NotImplementedError

    def solver(self, settings: Settings, level: int, graph: Node | None = None) -> Solver:
        """The solver for a level of quadrature, shared by the figures of a run. Graphs that need no integral have
        one of their own, which spares them the slack that an integral is allowed."""
        key = (self, level, graph is not None and _has_integrals(graph))
        if key not in settings.shared:
            engine = settings.shared.setdefault(self, self.engine(settings))
            settings.shared[key] = Solver(engine, level, settings, self.exact_only)
        return settings.shared[key]  # type: ignore[no-any-return]

    def solve(self, graph: Node, settings: Settings) -> Solution:
        return GridSolution(graph, self.name, lambda level: self.solver(settings, level, graph))


def _has_integrals(graph: Node) -> bool:
    if "has_integrals" not in graph._memo:
        graph._memo["has_integrals"] = any(
            isinstance(node, Given | Parametric | JointLaw) for node in walk(graph)
        )
    return bool(graph._memo["has_integrals"])


class _NoGrid:
    stage: Stage = "fuse"
    kind: Kind = "exact"
    shifts = real_counts = True

    def masses(self, graph: Node, *_: Any) -> Any:
        raise CannotCompute("this strategy has no grid")

    joint_masses = masses


class FormulaStrategy(GridStrategy):
    """A strategy that knows the laws of some sums. Maps, mixtures and integrals over factors are seen to."""

    def law_of(self, graph: Node) -> Distribution | None:
        """The law of a sum, mixture or map in fused form; None if it is not known."""
        raise NotImplementedError

    def engine(self, settings: Settings) -> Engine:
        return _NoGrid()

    def solver(self, settings: Settings, level: int, graph: Node | None = None) -> Solver:
        solver = super().solver(settings, level, graph)
        solver.formula = self.law_of
        return solver


@attrs.frozen
class GridSolution(Solution):
    graph: Node
    name: str
    solver_at: Callable[[int], Solver]

    def answer(self, question: Question, tolerance: float) -> Figure:
        try:
            figure = over_quadrature(partial(self._at_level, question, tolerance), tolerance)
        except CannotCompute as error:
            first = error.diagnostics[0]
            raise CannotCompute(
                f"the strategy {self.name} cannot compute this: {first.message}", first.span, first.hint
            ) from None
        return Figure(figure.value, figure.error, self.name)

    def _at_level(
        self, question: Question, tolerance: float, level: int, sketch: bool
    ) -> tuple[Figure, Integrand | None]:
        solver = self.solver_at(level)
        solver.quadrature.renew()
        graph = solver.rewrite(self.graph)
        solver.tolerance = tolerance
        if (listed := solver.listed_law(graph)) is not None:
            with suppress(CannotCompute):
                return question(listed), solver.quadrature.integrand
        values: list[float] = []
        doubts: list[float] = []
        history: list[Figure] = []
        for points in (FIRST_POINTS << step for step in itertools.count()):
            try:
                figure = question(solver.law(graph, points))
            except CannotCompute:
                if not history:
                    raise
                break
            if not solver.is_approximate or not math.isfinite(figure.value):
                return figure, solver.quadrature.integrand
            values.append(figure.value)
            doubts.append(figure.error)
            if len(values) >= FEWEST_GRIDS:
                history.append(_limit(values, doubts))
                # Quadrature takes its own share of the tolerance.
                share = max(tolerance / 2, _SKETCH * sketch) if solver.quadrature.used else tolerance
                if history[-1].meets(share):
                    return history[-1], solver.quadrature.integrand
                if (
                    not any(values)
                    and math.inf > doubts[-1] > max(doubts[-2] / 2.5, 1e-9)
                    and _is_lumpy(graph)
                ):
                    raise CannotCompute(
                        "the sum has too many possible values for a grid to tell apart",
                        hint="ask for a range, or round the amounts to a coarser span",
                    )
                stuck = len(history) > _PATIENCE and history[-1].error >= history[-1 - _PATIENCE].error / 2
                if stuck or points >= _MOST_POINTS:
                    break
        best = min(history[-2:], key=lambda each: each.error)
        return best.widened(abs(best.value - history[-1].value)), solver.quadrature.integrand


def _is_lumpy(graph: Node) -> bool:
    return not has_density(graph.operand if isinstance(graph, Map) else graph)


def _limit(values: list[float], doubts: list[float]) -> Figure:
    """The doubt of a single grid covers kinks and hidden atoms. Where a kink has been extrapolated away, only the
    part of the doubt that does not shrink with the span is left."""
    # A first-order trend with no kink to explain it comes from a jump somewhere within a cell, and ends short of it.
    limit = limit_of(values, range(1 if 2 * doubts[-1] > abs(values[-1] - values[-2]) else 2, 5))
    if limit.value != values[-1] and 0.2 * doubts[-2] < doubts[-1] < 0.55 * doubts[-2] < 0.3 * doubts[-3]:
        # A sixteenth stays, for what may lie within one cell.
        return limit.widened(abs(8 * doubts[-1] - 6 * doubts[-2] + doubts[-3]) / 3 + doubts[-1] / 16)
    return limit.widened(doubts[-1])


def over_quadrature(
    at_level: Callable[[int, bool], tuple[Figure, Integrand | None]], tolerance: float
) -> Figure:
    """Refine the integrals over factors. `at_level` gives a figure or a sketch of it, and what it integrated.

    A rule that is plainly too coarse makes a lumpy law, on which fine grids are slow and of no use. So each level
    is sketched first, and only the last three are computed in full.
    """
    figures: list[Figure] = []
    sketched: set[int] = set()
    worst: Integrand = "smooth"

    def limit() -> Figure:
        for level in sorted(sketched.intersection(range(len(figures))[-FEWEST_GRIDS:])):
            figures[level] = at_level(level, False)[0]
            sketched.remove(level)
        return limit_of_quadrature([figure.value for figure in figures], worst)

    for level in range(_MOST_LEVELS):
        try:
            figure, integrand = at_level(level, True)
        except CannotCompute:
            if level < FEWEST_GRIDS:
                raise
            break
        if not integrand or not math.isfinite(figure.value):
            return figure
        figures.append(figure)
        worst = "rough" if integrand == "rough" else worst
        if not figure.meets(tolerance / 2) and figure.meets(_SKETCH):
            sketched.add(level)
        if level >= FEWEST_GRIDS - 1:
            gap = figure - figures[-2]
            if abs(gap.value) - gap.error > tolerance * abs(figure.value):
                continue
            found = limit()
            if found.widened(figures[-1].error).meets(tolerance) or found.error < figures[-1].error / 2:
                break
    return limit().widened(figures[-1].error)
