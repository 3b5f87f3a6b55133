"""One run: its methods, its budget and cache, and what it has to say of the figures that it gives."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import attrs

from .._base.budget import Budget, OverBudget
from .._base.errors import CannotCompute, RiskError, Signal
from .._base.figure import Figure
from .._base.workspace import Cache, Workspace
from .._graph.inspection import has_sectors
from .._graph.nodes import Node, mixture
from .._lowering.joined import lower_tied
from .._lowering.sources import outcomes
from .caveats import Caveats, figures_in, stop_text
from .checks import FailedCheck
from .loop import Outcome, in_order, solve
from .methods import Declined, Method, Plan
from .requests import OfLaw, Question, Request, Subject
from .settings import BUDGET, SAMPLED_TOLERANCE, Settings, Tolerance
from .strategy import Solution, methods_for, strategy_named
from .verifying import with_checks

_Offers = list[Plan | Declined]
_TIGHTENINGS, _REFINEMENTS, _OF_WHOLE = 2, 6, 100
_FOR_COMPARED = 0.7
_FOR_GIVEN_SAMPLES = 1000.0
"""A number of samples that is given, with no budget beside it, is drawn unless it takes more seconds than this."""


class NotComputed(Signal):
    """Raised in place of a figure while a model is only being checked."""


class Run:
    def __init__(
        self, settings: Settings, cache: Cache | None = None, strategy: Method | None = None
    ) -> None:
        self.settings = settings
        self.tolerance = Tolerance(settings.tolerance, settings.sampled_tolerance)
        self.methods: Sequence[Method] = methods_for(strategy or strategy_named(settings.strategy))
        self.space = Workspace(
            memory=settings.memory, cache=Cache() if cache is None else cache, threads=settings.threads
        )
        self.caveats = Caveats(settings, self.space.warnings)
        self.asked: list[Request] | None = None
        """While a model is being checked: the requests that would have been solved."""
        self._graphs: dict[Any, Node] = {}
        self._passed_over: dict[Any, dict[int, _Offers]] = {}
        """By subject: the methods that have no plan for its law, whatever is asked of that."""
        self._is_reporting = self._is_measuring = False
        self._compared = 0
        self._checking_budget = self.space.budget
        self._solved: list[Figure] = []
        self._out_of_reach: dict[Any, OverBudget] = {}

    def graph(self, subject: Subject, plain: bool = False) -> Node:
        """A subject's law; if it has no graph, a leaf that samples the model."""
        if plain and (known := self._graphs.get((subject.key, False))) and not has_sectors(known):
            return known
        if (key := (subject.key, plain)) not in self._graphs:
            # Lowering is no method's work: it takes a pass or two over the model, and all of them need it.
            with self.space.budget.regardless():
                parts = [
                    lower_tied(*each, batched=not plain)
                    for each in zip(subject.cases, subject.felt, strict=True)
                ]
            self._graphs[key] = (
                subject.as_written
                if any(part is None for part in parts)
                else mixture(filter(None, parts), subject.weights)
            )
        return self._graphs[key]

    @contextmanager
    def report(self, budget: Budget | None = None) -> Iterator[None]:
        """Work on one budget. Inside another report it is part of that."""
        if self._is_reporting:
            yield
            return
        self.space.budget = budget or Budget(self.settings.budget or BUDGET)
        self._checking_budget = Budget(min(self.settings.budget or BUDGET, BUDGET))
        self._solved, self._out_of_reach, self._is_reporting = [], {}, True
        try:
            with self.space.entered():
                yield
        finally:
            self._is_reporting = False

    def plans(self, request: Request, only_shortcuts: bool = False) -> tuple[list[Plan], list[Declined]]:
        offers: _Offers = []
        passed = self._passed_over.setdefault(request.subject.key, {}) if type(request) is OfLaw else {}
        with self.space.budget.allowing(self.space.budget.left / 2):
            for method in self.methods:
                if method.is_shortcut or not only_shortcuts:
                    offers += (
                        passed[id(method)] if id(method) in passed else self._offers(method, request, passed)
                    )
        for place, offer in enumerate(offers if self._out_of_reach else ()):
            if earlier := self._out_of_reach.get((offer.method, type(request), request.subject.key)):
                offers[place] = Declined(offer.method, earlier.reason)
        return in_order(offers, self.space)

    def _offers(self, method: Method, request: Request, passed: dict[int, _Offers]) -> _Offers:
        try:
            offers = list(method.plans(request, self))
        except CannotCompute as stop:
            offers = [Declined(method.name, stop_text(stop))]
        except OverBudget as stop:
            return [Declined(method.name, stop_text(stop))]
        if not offers or all(isinstance(each, Declined) for each in offers):
            passed[id(method)] = offers
        return offers

    def solve(self, request: Request) -> Figure:
        """The best figure within the budget. If it misses the tolerance, its notes say why."""
        if self.asked is not None:
            self.asked.append(request)
            raise NotComputed
        with self.report():
            for only_shortcuts in True, False:
                plans, declined = self.plans(request, only_shortcuts)
                if only_shortcuts and not plans:
                    continue
                outcome = solve(request, plans, self.tolerance, self.space, self._sampling_time(request))
                if outcome.figure is not None and self.tolerance.is_met(outcome.figure):
                    break
            figure = self._concluded(request, outcome, declined)
            self._solved.append(figure)
            if self._compared and figure.sampled:
                self.space.least_periods = max(self.space.least_periods, self.space.most_periods)
            return figure

    def _sampling_time(self, request: Request) -> float | None:
        """In place of the usual share of the budget."""
        if self.settings.samples and self.settings.budget is None:
            return _FOR_GIVEN_SAMPLES
        if self._compared and type(request) is OfLaw:
            return _FOR_COMPARED * self.space.budget.seconds / self._compared
        return None

    @contextmanager
    def comparing(self, requests: Iterable[Request]) -> Iterator[None]:
        """Figures of several variables that meet in arithmetic. Any that are sampled get the same periods."""
        count = len({request.subject.key for request in requests if type(request) is OfLaw})
        self._compared = count * (count > 1)
        try:
            yield
        finally:
            self._compared = 0

    def _concluded(self, request: Request, outcome: Outcome, declined: list[Declined]) -> Figure:
        figure = outcome.figure
        if figure is not None and self.tolerance.is_met(figure) and not figure.sampled:
            return figure
        overruns = {plan: stop for plan, stop in outcome.stops if isinstance(stop, OverBudget)}
        self.space.budget.overruns += bool(overruns)
        for plan, stop in overruns.items():
            if plan.kind != "sampled" and (figure is None or figure.sampled):
                self._out_of_reach[plan.method, type(request), request.subject.key] = stop
        return self.caveats.explained(outcome, declined)

    def explain(self, request: Request) -> Iterator[str]:
        """The plans in the order in which `solve` takes them, and why the other methods are passed over."""
        with self.report():
            plans, declined = self.plans(request)
            lines: list[str] = []
            for plan in plans:
                try:
                    with self.space.budget.allowing(
                        math.inf if plan.kind == "composed" else self.space.budget.left
                    ):
                        outline = [] if lines else list(plan.outline())
                except (CannotCompute, OverBudget, FailedCheck) as stop:
                    declined.append(Declined(plan.method, stop_text(stop)))
                    continue
                cost = f"about {plan.seconds:.1g} s and {max(plan.memory / 1e6, 1):,.0f} MB"
                lead = "if that falls short, " if lines else ""
                lines += [f"{lead}{plan.method}" + f", {cost}" * (plan.kind != "composed")]
                lines += [f"  {line}" for line in outline]
        yield from lines
        yield from (f"not {each.method}: {each.reason}" for each in dict.fromkeys(declined))

    @contextmanager
    def for_model(self) -> Iterator[None]:
        """Compute figures that the model itself needs: even in a check, and with digits to spare."""
        before = self.asked, self.tolerance
        self.asked = None
        enough = Tolerance(self.settings.tolerance / 4, self.settings.sampled_tolerance)
        self.tolerance = Tolerance(max(self.settings.tolerance / 100, 1e-13), enough.sampled, enough)
        try:
            yield
        finally:
            self.asked, self.tolerance = before

    def measure(self, label: str, compute: Callable[[], Any]) -> Any:
        """A measure's figures; under `--verify`, each with its check."""
        with self.report():
            is_outermost, self._is_measuring = not self._is_measuring, True
            had_lost_error = self.space.has_lost_error
            try:
                result, parts = self._tightened(compute)
                self.caveats.record(label, result, parts)
                return (
                    self._verified(label, result, compute)
                    if self.settings.verify and is_outermost
                    else result
                )
            finally:
                # A measure answers for the errors of the figures that it uses itself.
                self._is_measuring, self.space.has_lost_error = not is_outermost, had_lost_error

    def _verified(self, label: str, result: Any, compute: Callable[[], Any]) -> Any:
        """The second route draws the model as it is written, with another seed and a budget of its own."""
        first = self.settings, self.methods, self.caveats, self.tolerance, self.space.budget
        self.settings = attrs.evolve(
            self.settings, strategy="simulation", seed=self.settings.seed + 2**40, verify=False
        )
        self.methods = [
            method for method in methods_for(strategy_named("simulation")) if method.needs_no_graph
        ]
        self.caveats, self.space.budget = Caveats(self.settings, {}), self._checking_budget
        self.tolerance = Tolerance(self.tolerance.computed, max(self.tolerance.sampled, SAMPLED_TOLERANCE))
        start, second = len(self._solved), None
        try:
            second = compute()
        except RiskError as error:
            self.space.warnings[f"{label} cannot be verified: {error.diagnostics[0].message}"] = None
        finally:
            self.settings, self.methods, self.caveats, self.tolerance, self.space.budget = first
        result = with_checks(result, second)
        self.caveats.record_check(label, result, self._solved[start:])
        return result

    def refined_whole(self, result: Any, compute: Callable[[], Any]) -> Any:
        """A result of arithmetic, in which figures may have cancelled: it is computed again until it is within a
        hundred times the tolerance. Sampled figures are first brought to the same number of draws."""
        wanted, caveats, space = self.tolerance, self.caveats, self.space

        def excess(found: Any) -> tuple[float, bool]:
            figures = [
                f for f in figures_in(found) if f.method and f.strategy != "exact" and f.error < math.inf
            ]
            ratios = (
                (f.error / (_OF_WHOLE * wanted.of(f) * abs(f.value) + 1e-300), f.sampled) for f in figures
            )
            return max(ratios, default=(0.0, False))

        # The figures have had their say, at the tolerance that was asked for.
        self.caveats, last, least = Caveats(self.settings, {}), 0.0, space.least_periods
        try:
            for attempt in range(_REFINEMENTS):
                (short, is_sampled), start = excess(result), space.budget.spent
                if short <= 1 or space.budget.seconds - start < max(5 * last, space.budget.seconds / 4):
                    break
                if is_sampled:
                    space.least_periods = int(
                        space.most_periods * (min(1.3 * short**2, 4) if attempt > 1 else 1)
                    )
                else:
                    self.tolerance = self.tolerance.times(max(0.3 / short, 1e-2))
                finer, last = compute(), space.budget.spent - start
                if _errors(finer) < _errors(result):
                    result = finer
                elif attempt > 1 or not is_sampled:
                    break
        except CannotCompute:
            pass
        finally:
            self.tolerance, self.caveats, space.least_periods = wanted, caveats, least
        return result

    def _tightened(self, compute: Callable[[], Any]) -> tuple[Any, list[Figure]]:
        """A result, and the figures that it is made of. If they met the tolerance and it did not, they are asked for
        more digits."""
        wanted = self.tolerance
        try:
            for _ in range(_TIGHTENINGS + 1):
                start = len(self._solved)
                result, parts = compute(), self._solved[start:]
                short = [f for f in figures_in(result) if not wanted.is_met(f) and math.isfinite(f.error)]
                if not short or not parts or not all(map(self.tolerance.is_met, parts)):
                    break
                gain = min(wanted.of(f) * (abs(f.value) or f.error) / f.error for f in short)
                self.tolerance = self.tolerance.times(max(gain / (1.2 if short[0].sampled else 4), 1e-3))
        finally:
            self.tolerance = wanted
        return result, parts


def _errors(result: Any) -> float:
    return sum(figure.error for figure in figures_in(result))


class Planned(Solution):
    """A graph's solution by the planner, with one strategy."""

    def __init__(self, graph: Node, settings: Settings, strategy: Method) -> None:
        self._run = Run(attrs.evolve(settings, strategy=strategy.name), strategy=strategy)
        self._subject = Subject.of(outcomes(graph))

    def answer(self, question: Question, tolerance: float) -> Figure:
        self._run.tolerance = Tolerance(tolerance, tolerance)
        return self._run.solve(OfLaw(self._subject, question))
