"""One run's shared work: graphs, their solutions, and the warnings met on the way."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeAlias

import attrs

from .._base.errors import CannotCompute, Signal
from .._base.figure import Figure
from .._base.registry import registry
from .._graph import moments
from .._graph.distribution import Distribution
from .._graph.joint import JointLaw
from .._graph.nodes import SCALAR, Node, children, mixture, walk
from .._graph.quadrature import Quadrature
from .._graph.sectors import Sectors
from .._graph.solved import Solved, as_distribution
from .._graph.symbolic import Given, Parametric
from .._graph.terms import Term
from .._grid.solution import over_quadrature
from .._grid.solver import Solver
from .._lowering.lowering import NoGraph, lower
from .._numerics.extrapolation import Integrand
from .._optimizer.batches import book_rules
from .._optimizer.engine import Rewriter, Rule
from .strategy import Question, Settings, Solution

Outputs: TypeAlias = Mapping[str, tuple[Term, ...]]
"""For each axis, its term in each state of the world."""

_TIGHTENINGS = 2


class NotComputed(Signal):
    """Raised in place of a figure while a model is only being checked."""


def figures_in(result: Any) -> Iterator[Figure]:
    if isinstance(result, Figure):
        yield result
    elif hasattr(result, "worst"):
        yield result.worst
    elif isinstance(result, Mapping | list | tuple):
        for item in result.values() if isinstance(result, Mapping) else result:
            yield from figures_in(item)


class Run:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.tolerance = settings, settings.tolerance
        self.strategy = registry().strategy(settings.strategy)
        self.warnings: dict[str, None] = {}
        self.checking = False
        self.has_missed = False
        """Whether a part of the measure at hand missed the tolerance, so that asking for more digits is no use."""
        self._has_simulated = False
        self._graphs: dict[Any, tuple[Outputs, Node]] = {}
        self._solutions: dict[Node, Solution] = {}
        self._rewriters: dict[int | None, tuple[Rewriter, Quadrature | None]] = {}

    def graph(
        self, outputs: Outputs, weights: tuple[float, ...], to_sample: bool = False, plain: bool = False
    ) -> Node:
        """The law of some terms. One that is only to be sampled, or has no graph, is a leaf that samples the model.

        A `plain` graph, as any that leaves the run must be, has no leaf for a table of factors.
        """
        batched = self.strategy.takes_batches and not plain
        # Equal names in different states of the world are different variables, so the sources are in the key.
        sources = frozenset(id(s.source) for terms in outputs.values() for t in terms for s in t.symbols)  # type: ignore[attr-defined]
        key = (tuple(outputs.items()), weights, sources, to_sample, batched)
        if not batched and (known := self._graphs.get((*key[:-1], True))) and not _has_sectors(known[1]):
            return known[1]
        if key not in self._graphs:
            cases = [dict(zip(outputs, terms, strict=True)) for terms in zip(*outputs.values(), strict=True)]
            try:
                graph = None if to_sample else mixture((lower(case, batched) for case in cases), weights)
            except NoGraph:
                graph = None
            if graph is None:
                from .._sampling.models import Sampled

                graph = Sampled(cases, weights)
            self._graphs[key] = outputs, graph
        return self._graphs[key][1]

    def answer(self, outputs: Outputs, weights: tuple[float, ...], question: Question) -> Figure:
        if self.checking:
            raise NotComputed
        graph = self.graph(outputs, weights, to_sample=self.settings.strategy == "simulation")
        if graph not in self._solutions:
            self._solutions[graph] = self.strategy.solve(graph, self.settings)
        figure = self._solutions[graph].answer(question, self.tolerance)
        if not _is_figure(figure):
            raise CannotCompute(
                f"the strategy {self.settings.strategy} gave {figure!r:.80}, which is no figure"
            )
        if not figure.strategy:
            figure = attrs.evolve(figure, strategy=self.settings.strategy)
        self.has_missed |= not figure.meets(self.tolerance)
        self._has_simulated |= "simulation" in figure.strategy
        return figure

    @property
    def is_approximate(self) -> bool:
        solvers = (each for each in self.settings.shared.values() if isinstance(each, Solver))
        return self._has_simulated or any(solver.is_approximate for solver in solvers)

    def _rewriter(self, level: int | None) -> tuple[Rewriter, Quadrature | None]:
        if level not in self._rewriters:
            quadrature = None if level is None else Quadrature(level, lambda node, _: as_distribution(node))
            extra = [Rule(quadrature.condition_on_draws, Given, "normal")] if quadrature else []
            first = book_rules(self.settings.shared.setdefault("portfolios", {})) if quadrature else []
            self._rewriters[level] = Rewriter("normal", extra, ("split_sectors",), first), quadrature
        return self._rewriters[level]

    def exact(self, outputs: Outputs, weights: tuple[float, ...], order: int) -> Figure | None:
        """A cumulant of one axis or the covariance of two, with no grid; None if one is needed."""
        if self.checking:
            raise NotComputed
        graph = self.graph(outputs, weights, plain=len(outputs) > 1)

        def moment(node: Node) -> Figure:
            if any(isinstance(each, Solved) for each in walk(node)):
                raise moments.NeedsGrid
            if len(outputs) == 1:
                return moments.cumulant_figure(node, order)
            value = moments.covariance(node, "x1", "x2")
            scale = (
                math.sqrt(moments.cumulant(node, 2, "x1")) * math.sqrt(moments.cumulant(node, 2, "x2"))
                if value
                else 0.0
            )
            return Figure(value).widened(
                8 * moments.relative_error(node) * (scale if math.isfinite(scale) else abs(value))
            )

        def at_level(level: int, _: bool) -> tuple[Figure, Integrand | None]:
            rewrite, quadrature = self._rewriter(level)
            assert quadrature is not None
            quadrature.renew()
            normal = rewrite(graph)
            is_integral = quadrature.used and _has_draws(self._rewriter(None)[0](graph))
            return moment(normal), quadrature.integrand if is_integral else None

        # A joint law knows its own marginals, and perhaps its covariances, better than its graph does.
        attempts: list[Callable[[], Figure]] = [lambda: over_quadrature(at_level, self.tolerance / 100)]
        if any(isinstance(node, JointLaw) for node in walk(graph)):
            attempts.insert(0, lambda: moment(graph))
        for attempt in attempts:
            try:
                figure = attempt()
            except (moments.NeedsGrid, CannotCompute):
                continue
            return attrs.evolve(
                figure,
                strategy="exact"
                if figure.error <= 1e-9 * abs(figure.value) + 1e-300 or not _has_draws(graph)
                else "quadrature",
            )
        return None

    def mean_is_infinite(self, outputs: Outputs, weights: tuple[float, ...]) -> bool:
        if self.checking:
            raise NotComputed
        graph = self.graph(outputs, weights)
        if not any(map(_may_lack_a_mean, walk(graph))):
            return False
        for is_raw in (True, False):
            try:
                return (
                    moments.cumulant(graph if is_raw else self._rewriter(None)[0](graph), 1, SCALAR)
                    == math.inf
                )
            except (moments.NeedsGrid, CannotCompute):
                continue
        return False

    def caution(self, outputs: Outputs, weights: tuple[float, ...], tail: float) -> None:
        if not self.checking:
            for node in walk(self.graph(outputs, weights)):
                if isinstance(node, Distribution) and (warning := node.caution(tail)):
                    self.warnings[warning] = None

    @contextmanager
    def for_model(self) -> Iterator[None]:
        """Compute figures that the model itself needs: even in a check, and with digits to spare."""
        before = self.checking, self.tolerance
        self.checking, self.tolerance = False, max(self.settings.tolerance / 100, 1e-13)
        try:
            yield
        finally:
            self.checking, self.tolerance = before

    def measure(self, label: str, compute: Callable[[], Any]) -> Any:
        """A measure's figures. If its parts met the tolerance and it did not, they are asked for more digits."""
        wanted, missed = self.tolerance, self.has_missed
        self.settings.notes.clear()
        try:
            for attempt in range(_TIGHTENINGS + 1):
                self.has_missed = False
                result = compute()
                short = [
                    f for f in figures_in(result) if not f.meets(wanted) and f.strategy not in ("exact", "")
                ]
                if not short or self.has_missed or attempt == _TIGHTENINGS:
                    break
                worst = max(f.error / (abs(f.value) or f.error) for f in short)
                self.tolerance = max(self.tolerance * max(min(wanted / worst / 4, 0.25), 1e-3), 1e-13)
        finally:
            self.tolerance, self.has_missed = wanted, missed
        short = [figure for figure in short if not figure.meets(self.settings.tolerance)]
        if short or self.settings.notes:
            self.warnings[_shortfall(label, short, self.settings.tolerance, list(self.settings.notes))] = None
        return result


def _is_figure(value: Any) -> bool:
    return isinstance(value, Figure) and not math.isnan(value.value) and value.error >= 0


def require_figures(result: Any, measure: str) -> Any:
    """A measure's result, unless it holds something that is no figure."""
    if isinstance(result, Mapping | list | tuple) and not hasattr(result, "worst"):
        for item in result.values() if isinstance(result, Mapping) else result:
            require_figures(item, measure)
    elif not (
        hasattr(result, "worst") or _is_figure(Figure(result) if isinstance(result, int | float) else result)
    ):
        raise CannotCompute(f"the measure `{measure}` gave {result!r:.80}, which is no figure")
    return result


def _may_lack_a_mean(node: Node) -> bool:
    if isinstance(node, Distribution) and not isinstance(node, Solved) and not children(node):
        return node.support()[1] == math.inf and not math.isfinite(moments.cumulant(node, 1))
    return isinstance(node, Parametric) and not node._free


def _has_sectors(graph: Node) -> bool:
    return any(isinstance(node, Sectors) for node in walk(graph))


def _has_draws(graph: Node) -> bool:
    return any(isinstance(node, Given) for node in walk(graph))


def _shortfall(label: str, short: list[Figure], tolerance: float, notes: list[str]) -> str:
    if not short:
        return f"{label}: {'; '.join(notes)}"
    worst = max(
        short, key=lambda f: f.error / abs(f.value) if f.value and not math.isnan(f.value) else math.inf
    )
    if math.isinf(worst.error) or math.isnan(worst.value):
        reached = "its error is not known"
    else:
        reached = (
            f"its relative error is {worst.error / abs(worst.value):.1e}"
            if worst.value
            else f"it is 0 ± {worst.error:.1e}"
        )
    if "simulation" in worst.strategy:
        notes.append("it is simulated, and its error is a 95% interval, which more --samples narrow")
    why = "; ".join(notes) or (
        f"{worst.strategy} got no closer within its budget: the law may be too lumpy there, or the tail too far out"
        if math.isfinite(worst.error)
        else f"{worst.strategy} states none"
    )
    return f"{label} misses the tolerance {tolerance:g}: {reached}; {why}"
