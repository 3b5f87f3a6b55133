"""One evaluation of a model: checking it, and computing its reports."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache, cached_property, partial
from typing import Any

import attrs

from .._base.budget import OverBudget
from .._base.errors import CannotCompute, Diagnostic, ModelError, RiskError, at
from .._base.figure import Figure
from .._base.workspace import Cache
from .._graph.nodes import Node, axis_names
from .._graph.signatures import kind_of
from .._planner.requests import Request, Subject
from .._planner.run import NotComputed, Run
from .._planner.settings import Settings
from .._tables import Table
from .._tables.account import Account
from .across import Across
from .controls import require_control
from .declarations import Control, Declaration, Definition, Report, Scenario, Style
from .evaluation import all_of, evaluate
from .expressions import Call, Comprehension, Expr, Literal, Name, Operation
from .lints import warn_of_unused, warn_of_years_apart, warn_of_years_never_drawn
from .mentions import is_plugin_call, mentions
from .outline import Outline, ScenarioSet, set_of
from .outline import kind_of as declared_as
from .python import call
from .results import Result, Shares, like, widened_to
from .scope import Lazy, Scope
from .styles import style_of
from .values import is_list, is_number, items_of, plain
from .worlds import Worlds

_MOST_SUMMARIZED = 12


def label_of(report: Report) -> str:
    return report.name.text if report.name else report.value.text


class Session:
    def __init__(
        self,
        declarations: Sequence[Declaration],
        settings: Settings,
        tables: dict[Any, Table],
        sources: Mapping[str, str] | None = None,
        cache: Cache | None = None,
    ) -> None:
        self.declarations, self.tables, self.sources = declarations, tables, sources or {}
        self.outline, self.run = Outline(declarations), Run(settings, cache)
        self.first_requests: dict[str, list[Request]] = {}
        """After the check: what each report asks before it has any answer."""
        self.worlds = Worlds(self.outline, self.run, tables)
        self.reports = self.outline.reports or self._summary()
        self.held: dict[Control, str] = {}
        """The controls that have held, each with what it looked at."""
        self.figures: dict[str, Any] = {}
        """Of each report that has been computed."""
        self.periods: dict[str, int] = {}
        """The largest sample that each has been read from."""
        self.least_periods: Mapping[str, int] = {}
        """Those of another model, whose draws the reports are to share."""
        self._styles: dict[Report, Style] = {}
        self._checked = self.has_computed = False
        self.also_used: Sequence[Report] = ()
        """Reports that were replaced: others may use them by name, and what only they use is no slip."""

    def _own_reports(self) -> dict[str, Any]:
        """Replaced reports by name. One is computed only if a report that replaces it uses it."""
        hidden = {*self.outline.depends, *(report.name.text for report in self.reports if report.name)}
        return {name: value for name, value in self._lazily(self.also_used).items() if name not in hidden}

    def _lazily(self, reports: Sequence[Report]) -> dict[str, Any]:
        earlier: dict[str, Any] = {}
        for report in reports:
            if report.name is not None:
                own = report if report in self.reports else self.outline.defines.written_out(report)
                earlier[report.name.text] = Lazy(cache(partial(self._figures, own, dict(earlier))))
        return earlier

    @contextmanager
    def _collecting(self) -> Iterator[None]:
        try:
            with self.run.space.entered():
                yield
        except RecursionError:
            raise ModelError("the model is nested too deeply to evaluate") from None
        except MemoryError:
            raise CannotCompute("there is not enough memory", hint="lower --memory") from None
        except OverBudget as stop:
            raise CannotCompute(stop.reason) from None

    def _summary(self) -> list[Report]:
        names = ["total", *(name for name in self.outline.summed() if name != "total")]
        reports = []
        for name in names[: 1 if len(names) == 2 else _MOST_SUMMARIZED + 1]:
            levels = ("99", "99.5", "99.9") if name == "total" else ("99.5",)
            figures = {f"{measure}({name})": call(measure, Name(name)) for measure in ("mean", "sd")}
            for measure, p in itertools.product(("VaR", "TVaR"), levels):
                figures[f"{measure}({name}, {p}%)"] = call(measure, Name(name), float(f"{p}e-2"))
            reports += [Report(None, attrs.evolve(figure, text=text)) for text, figure in figures.items()]
        return reports

    @property
    def main_variable(self) -> Expr | None:
        """The total; in a model that has none, the first thing that a report measures."""
        if self.outline.summed() or "total" in self.outline.names:
            return Name("total")
        calls = (report.value for report in self.outline.reports if isinstance(report.value, Call))
        return next((c.arguments[0].value for c in calls if c.arguments and c.function != "P"), None)

    def check(self) -> None:
        """Raise one error with every fault that can be found without computing a report."""
        if self._checked:
            return
        outline = self.outline
        with self._collecting():
            for world in [{}, *({set_of(scenario): scenario} for scenario in outline.replacements)]:
                for name in outline.order:
                    if not world or outline.touching[name].intersection(world.values()):
                        self._attempt(lambda name=name, world=world: self.worlds.value(name, world))
                if not outline.faults:
                    self._attempt(lambda world=world: self.worlds.ties(sorted(outline.joins), world))
            for set_name in outline.sets:
                self._attempt(lambda set_name=set_name: self.worlds.probabilities(set_name))
            self._check_reports()
        if outline.faults:
            places = {
                id(d): (d.span.file, d.span.line, d.span.column) if d.span else ("", 0, 0)
                for d in outline.faults
            }
            raise ModelError.of(sorted(dict.fromkeys(outline.faults), key=lambda fault: places[id(fault)]))
        self._checked = True
        warn_of_unused(self.worlds, [*self.reports, *self.also_used], list(map(_whole, outline.controls)))
        warn_of_years_apart(self.worlds)
        with self._collecting(), suppress(NotComputed):
            warn_of_years_never_drawn(self.worlds)

    def accounts(self) -> dict[str, Account]:
        """After the check: what the model reads of each of its tables."""
        names = (d.name.text for d in self.declarations if isinstance(d, Definition) and d.kind == "table")
        with self._collecting():
            return {name: self.worlds.value(name, {}).account() for name in names}

    def _attempt(self, task: Any) -> Any:
        try:
            return task()
        except ModelError as error:
            self.outline.faults += error.diagnostics
        except NotComputed:
            pass
        return Lazy(_not_computed)

    def _check_reports(self) -> None:
        outline, earlier = self.outline, self._own_reports()
        if (
            not outline.reports
            and not outline.summed()
            and "total" not in outline.names
            and not outline.faults
        ):
            outline.fault(
                "the model has no losses and no reports", None, "add a group, a `risk NAME ~ LAW` or a report"
            )
        for report in self.reports:
            self.run.asked = self.first_requests.setdefault(label_of(report), [])
            faults = len(outline.faults)
            outline.known(report.value, earlier)
            for mention, _ in mentions(report.value):
                if mention._name in earlier and mention._name in outline.depends:
                    kind = (
                        declared_as(outline.names[mention._name])
                        if mention._name in outline.names
                        else "variable"
                    )
                    outline.fault(
                        f"`{mention._name}` is both a report and a {kind}",
                        mention.span,
                        "rename the report",
                    )
            for mention, _ in mentions(report.value, frozenset(earlier), is_plugin_call):
                if isinstance(outline.names.get(mention._name), Scenario | ScenarioSet):
                    outline.fault(
                        f"the scenario `{mention._name}` is an event, not a figure",
                        mention.span,
                        "write P(…), or `given=` in a measure",
                    )
            self._styles[report] = self._attempt(partial(style_of, report, Scope(self.worlds)))
            value = Lazy(_not_computed)
            if len(outline.faults) == faults:
                value = self._attempt(lambda report=report: self._figures(report, earlier))
            if report.name is not None:
                if report.name.text in earlier:
                    outline.fault(f"the report `{report.name.text}` is declared twice", report.name.span)
                earlier[report.name.text] = value
        self.run.asked = []
        for control in outline.controls:
            faults = len(outline.faults)
            outline.known(_whole(control), earlier)
            if len(outline.faults) == faults:
                self._attempt(partial(self._require, control, earlier))
        self.run.asked = None

    def _scope(self, label: str, earlier: Mapping[str, Any]) -> Scope:
        return Scope(self.worlds, local={**earlier, "#report": f"`{label}`", "#session": self})

    def _figures(self, report: Report, earlier: Mapping[str, Any]) -> Any:
        with at(report.value.span):
            return _reportable(evaluate(report.value, self._scope(label_of(report), earlier)))

    def _require(self, control: Control, earlier: Mapping[str, Any]) -> None:
        self.held[control] = require_control(control, self._scope(control.condition.text, earlier))

    def with_param(
        self,
        name: str,
        value: float,
        expr: Expr,
        scope: Scope,
        tolerance: float,
        part: float,
        cache: Cache | None = None,
    ) -> tuple[Any, Run]:
        """An expression of a report, and the earlier reports that it uses, at another base value of a param; and the
        run that computed it, on a part of the report's budget."""
        changed = [
            attrs.evolve(each, value=Literal(value))
            if isinstance(each, Definition) and each.name.text == name
            else each
            for each in self.declarations
        ]
        settings = attrs.evolve(self.run.settings, tolerance=tolerance, verify=False)
        other = Session(changed, settings, self.tables, cache=cache)
        other.run.methods = self.run.methods
        other.worlds.take_over(self.worlds, but=name)
        earlier = {**scope.local, **other._lazily([*self.also_used, *other.reports])}
        earlier = {key: earlier[key] for key in scope.local}
        with self.run.space.budget.share(part) as budget, other.run.report(budget):
            return other._guarded(lambda: other._figures(Report(None, expr), earlier)), other.run

    def warning_texts(self) -> tuple[str, ...]:
        located = (
            f"{w.span.file}:{w.span.line}: {w.message}" if w.span else w.message for w in self.worlds.warnings
        )
        return (*located, *self.run.caveats.texts())

    def results(self, progress: Any = None) -> tuple[Result, ...]:
        self.check()
        self.has_computed = True
        found: list[Result] = []
        earlier = self._own_reports()
        for report in self.reports:
            if progress:
                progress(label_of(report), len(found), len(self.reports))
            space = self.run.space
            space.least_periods, space.most_periods = self.least_periods.get(label_of(report), 0), 0
            with self._collecting(), self.run.report():
                is_arithmetic = isinstance(report.value, Operation)
                with self.run.comparing(self.first_requests[label_of(report)] if is_arithmetic else ()):
                    figures = self._guarded(lambda report=report: self._figures(report, earlier))
                if is_arithmetic:
                    figures = self.run.refined_whole(figures, partial(self._afresh, report))
                stated = self._with_lost_errors(report, figures)
            self.figures[label_of(report)], self.periods[label_of(report)] = stated, space.most_periods
            result = Result.of(label_of(report), report.value.text, stated, self.run.settings.verify)
            found.append(attrs.evolve(result, style=self._styles[report]))
            if report.name is not None:
                earlier[report.name.text] = figures

        def require(control: Control) -> None:
            with self._collecting(), self.run.report():
                self._guarded(partial(self._require, control, earlier))

        all_of(partial(require, control) for control in self.outline.controls if control not in self.held)
        return tuple(found)

    def _afresh(self, report: Report) -> Any:
        """A report's figures, with those of the earlier reports that it uses computed again."""
        earlier = self.reports[: self.reports.index(report)]
        return self._guarded(lambda: self._figures(report, self._own_reports() | self._lazily(earlier)))

    @cached_property
    def _leaning(self) -> list[tuple["Session", dict[str, Any]]]:
        """This model with the figures that it uses as plain numbers at either end of their errors; and its reports."""
        found = []
        for lean in -1.0, 1.0:
            settings = attrs.evolve(self.run.settings, verify=False)
            other = Session(self.declarations, settings, self.tables, cache=self.run.space.cache)
            other.run.space.lean = lean
            found.append((other, other._lazily([*self.also_used, *other.reports])))
        return found

    def _with_lost_errors(self, report: Report, figures: Any) -> Any:
        """A VaR that is a threshold or a limit is a plain number there. What its error changes is added here."""
        stated = figures
        for other, earlier in self._leaning if self.run.space.has_lost_error else ():
            # One end may be no valid argument.
            with (
                suppress(RiskError, NotComputed),
                self.run.space.budget.share(1 / 4) as budget,
                other._collecting(),
                other.run.report(budget),
            ):
                stated = widened_to(stated, other._figures(report, earlier))
        return stated

    def _guarded(self, task: Any) -> Any:
        """A fault may show only where scenarios of several sets meet."""
        try:
            return task()
        except NotComputed:
            raise ModelError.of(
                self.outline.faults or [Diagnostic("a figure could not be computed")]
            ) from None

    def graph(self, exprs: Sequence[Expr], names: Sequence[str] | None = None) -> Node:
        """The joint law of some expressions."""
        subject = self.subject(exprs, names)
        with self._collecting():
            return self.run.graph(subject, plain=True)

    def subject(self, exprs: Sequence[Expr], names: Sequence[str] | None = None) -> Subject:
        self.check()
        exprs = list(map(self.outline.defines.written_out, exprs))
        for expr in exprs:
            self.outline.known(expr)
        if self.outline.faults:
            faults, self.outline.faults = self.outline.faults, []
            raise ModelError.of(faults)

        def written() -> Subject:
            across = Across.of(list(exprs), Scope(self.worlds), as_laws=True)
            axes = names if names and len(exprs) > 1 else axis_names(len(exprs))
            terms = {
                axis: across.variable(expr, "a graph's variable")._terms
                for axis, expr in zip(axes, exprs, strict=True)
            }
            return Subject(terms, across.weights, across.ties)

        with self._collecting():
            return self._guarded(written)  # type: ignore[no-any-return]


def _whole(control: Control) -> Expr:
    return control.condition if control.loop is None else Comprehension(control.condition, control.loop)


def _not_computed() -> Any:
    raise NotComputed


def _reportable(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, Shares | Figure):
        return value
    if is_list(value):
        return like(value, map(_reportable, items_of(value)))
    if isinstance(value, Mapping):
        return {key: _reportable(item) for key, item in value.items()}
    if not is_number(value):
        raise ModelError(
            f"a report must be a figure, and this is {kind_of(value)}",
            hint="apply a measure, as in mean(…), VaR(…, 99%) or P(…)",
        )
    return float(value)
