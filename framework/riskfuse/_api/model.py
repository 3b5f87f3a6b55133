"""A model: read from a file, or built in Python with all that the language can say."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import attrs

from .._base.arrays import Floats
from .._base.errors import ModelError, suggestion
from .._base.registry import registry
from .._base.workspace import Cache
from .._graph.nodes import Node
from .._model.declarations import (
    Control,
    Declaration,
    Define,
    Definition,
    Drawn,
    Group,
    Join,
    Lines,
    Report,
    Scenario,
    Style,
    StyledReport,
    Title,
    Word,
)
from .._model.expressions import Attribute, Expr, Literal, Loop, Name, expression
from .._model.python import call
from .._model.session import Session
from .._model.unparse import source_of
from .._planner.settings import MEMORY, Settings
from .._tables import Table
from .arguments import expect, settings_from
from .building import fields_of, handles_of, names_in, other_table, path_of
from .results import Results


class Model:
    """Each method adds the statement of its name, and returns what it declares for use in later expressions.

    `for_each` is what `model.rows(table)` gave, and makes one member for each of those rows.
    """

    def __init__(self) -> None:
        self._declarations: list[Declaration] = []
        self._sources: dict[str, str] = {}
        self._tables: dict[Any, Table] = {}
        self._loops: dict[str, Loop] = {}
        self._replaced_reports: list[Report] = []

    def _loop(self, row: Expr | None) -> Loop | None:
        if row is not None and not (isinstance(row, Name) and row._name in self._loops):
            raise ModelError("`for_each` must be what `model.rows(table)` gave")
        return None if row is None else self._loops[row._name]

    def _define(self, kind: Any, name: str, value: Any, for_each: Expr | None = None) -> Expr:
        (word,) = names_in([name])
        self._declarations.append(Definition(kind, word, expression(value), self._loop(for_each)))
        return Name(name)

    def _draw_or_define(
        self, kind: Any, names: str | Sequence[str], law: Any, equals: Any, for_each: Expr | None
    ) -> Any:
        words = names_in(names)
        if (law is None) == (equals is None) or (law is None and len(words) > 1):
            raise ModelError(f"a {kind} takes a law to draw from, or one name and `equals=`")
        if law is None:
            return self._define(kind, words[0].text, equals, for_each)
        self._declarations.append(Drawn(kind, words, expression(law), self._loop(for_each)))
        return handles_of(words)

    def param(self, name: str, value: Any) -> Expr:
        return self._define("param", name, value)

    def severity(self, name: str, law: Any) -> Expr:
        return self._define("severity", name, law)

    def lines(self, *names: str, memo: bool = False) -> Any:
        self._declarations.append(Lines(words := names_in(names), memo))
        return handles_of(words)

    def table(self, name: str, source: Any, **options: Any) -> Expr:
        """`source` is a file, with the options of `read`, a pandas or polars frame, or a dict of columns."""
        from .._tables.reading import table_from

        if isinstance(source, str | os.PathLike):
            return self._define("table", name, call("read", os.fspath(source), **options))
        if unknown := sorted(options.keys() - {"key", "totals", "units"}):
            raise ModelError(
                f"a table in memory has no option `{unknown[0]}`", hint="it takes key, totals, units"
            )
        return self._define("table", name, Literal(table_from(source, shown=name, **options)))

    def rows(self, table: Expr, where: Callable[[Expr], Any] | None = None) -> Expr:
        """The row of `for ROW in TABLE if CONDITION`: `row.pd` and `row["Book value"]` read its cells."""
        expect(table, Expr, "table", "what `model.table(…)` gave")
        expect(where, Callable | None, "where", "a function of the row")
        row = Name(name := f"row{len(self._loops) + 1}_")
        self._loops[name] = Loop(name, expression(table), None if where is None else expression(where(row)))
        return row

    def factor(
        self, names: str | Sequence[str], law: Any = None, *, equals: Any = None, for_each: Expr | None = None
    ) -> Any:
        """`factor A, B ~ law`, or with `equals` a function of other factors. Several names give a tuple."""
        return self._draw_or_define("factor", names, law, equals, for_each)

    def risk(
        self, names: str | Sequence[str], law: Any = None, *, equals: Any = None, for_each: Expr | None = None
    ) -> Any:
        """`risk A, B ~ law`, or with `equals` a function of other variables."""
        return self._draw_or_define("risk", names, law, equals, for_each)

    def group(
        self,
        name: str,
        *,
        loss: Any,
        intensity: Any = None,
        count: Any = None,
        probability: Any = None,
        members: Any = None,
        together: Any = None,
        let: Mapping[str, Any] | None = None,
        draws: Mapping[Any, Any] | None = None,
        for_each: Expr | None = None,
    ) -> Expr:
        """`loss` may be a dict by line. `draws` has the laws drawn once per event by name, as in
        `{"claim": law}` or `{"a, b": joint_law}`; `model["claim"]` then stands for the outcome.
        The names of `let` are used in the same way."""
        given = {"intensity": intensity, "count": count, "probability": probability}
        given |= {"members": members, "together": together}
        by_line = loss.items() if isinstance(loss, Mapping) else [("", loss)]
        losses = {f"loss.{path_of(line)}".rstrip("."): value for line, value in by_line}
        fields = fields_of("let", let, "let") + fields_of("~", draws, "draws")
        fields += fields_of("=", {k: v for k, v in given.items() if v is not None} | losses)
        self._declarations.append(Group(names_in([name])[0], tuple(fields), self._loop(for_each)))
        return Name(name)

    def scenario(
        self,
        name: str,
        probability: Any,
        *,
        values: Mapping[Any, Any] | None = None,
        draws: Mapping[Any, Any] | None = None,
    ) -> Expr:
        """`name` may be "SET.NAME". `values` replaces paths like "homes.intensity", `draws` factors' laws."""
        expect(name, str, "name", "text")
        *owner, word = names_in(name.split(".", 1))
        fields = fields_of("=", {"probability": probability})
        fields += fields_of("=", values, "values") + fields_of("~", draws, "draws")
        self._declarations.append(Scenario(word, tuple(fields), *owner))
        return Attribute(Name(owner[0].text), word.text) if owner else Name(word.text)

    def join(self, *variables: Expr | str, by: Expr) -> None:
        """`by` is a copula without its laws, such as `rf.laws.t_copula(correlation=0.3, df=5)`."""
        expect(by, Expr, "by", "a copula from rf.laws, called without its laws")
        self._declarations.append(Join(names_in([path_of(each) for each in variables]), by))

    def define(self, name: str, function: Callable[..., Any]) -> Callable[..., Expr]:
        """`define NAME(A, B) = …`, from a Python function of expressions. Gives what calls it."""
        expect(function, Callable, "function", "a function of expressions")
        words = tuple(map(Word, inspect.signature(function).parameters))
        body = expression(function(*(Name(word.text) for word in words)))
        self._declarations.append(Define(names_in([name])[0], words, body))
        return partial(call, name)

    def control(self, condition: Any, message: str = "", *, for_each: Expr | None = None) -> None:
        """`assert CONDITION for …, "message"`."""
        expect(message, str, "message", "text")
        self._declarations.append(Control(expression(condition), self._loop(for_each), message))

    def title(self, text: str) -> None:
        expect(text, str, "text", "text")
        self._declarations = [*(d for d in self._declarations if not isinstance(d, Title)), Title(Word(text))]

    def report(
        self,
        figure: Expr | str,
        name: str | None = None,
        *,
        label: str = "",
        unit: str = "",
        format: str = "",
    ) -> Expr:
        """`figure` is an expression, or the text that follows `report` in the language."""
        if isinstance(figure, str):
            report = registry().language.parse_report(figure, "<report>")
        else:
            report = Report(None, attrs.evolve(expr := expression(figure), text=source_of(expr)))
        if name is not None:
            report = attrs.evolve(report, name=names_in([name])[0])
        if style := {key: text for key, text in Style(label, unit, format)._asdict().items() if text}:
            report = StyledReport(report.name, report.value, tuple(fields_of("=", style)))
        self._declarations.append(report)
        return Name(report.name.text) if report.name else report.value

    def include(self, path: str | os.PathLike[str]) -> None:
        """Add the statements of a file."""
        expect(path, str | os.PathLike, "path", "a file's name")
        parsed = registry().language.parse_file(Path(path))
        self._declarations += parsed.declarations
        self._sources.update(parsed.sources)

    def __getitem__(self, name: str) -> Expr:
        """Any name of the model, declared yet or not; `model["total"]` is the total."""
        return Name(names_in([name])[0].text)

    def replace(
        self,
        *,
        params: Mapping[str, Any] | None = None,
        tables: Mapping[str, Any] | None = None,
        reports: Sequence[Expr | str] | None = None,
    ) -> "Model":
        """A copy with other base values for some params, other data for some tables, or other reports."""
        copy = Model()
        copy._sources, copy._tables, copy._loops = dict(self._sources), self._tables, dict(self._loops)
        copy._declarations, copy._replaced_reports = list(self._declarations), list(self._replaced_reports)
        for kind, values in (("param", params), ("table", tables)):
            expect(values, Mapping | None, f"{kind}s", "a dict by name")
            places = {
                d.name.text: i
                for i, d in enumerate(copy._declarations)
                if isinstance(d, Definition) and d.kind == kind
            }
            for name, value in (values or {}).items():
                if name not in places:
                    raise ModelError(f"the model has no {kind} `{name}`", hint=suggestion(str(name), places))
                old: Any = copy._declarations[places[name]]
                new = (
                    other_table(old, value) if kind == "table" else attrs.evolve(old, value=expression(value))
                )
                copy._declarations[places[name]] = new
        if reports is not None:
            expect(reports, Sequence, "reports", "a list")
            copy._replaced_reports += [each for each in copy._declarations if isinstance(each, Report)]
            copy._declarations = [each for each in copy._declarations if not isinstance(each, Report)]
            for report in [reports] if isinstance(reports, str) else reports:
                copy.report(report)
        return copy

    def _session(self, settings: Settings, cache: Cache | None = None) -> Session:
        session = Session(self._declarations, settings, self._tables, self._sources, cache)
        session.also_used = self._replaced_reports
        return session

    def check(self) -> tuple[str, ...]:
        """Raise a `ModelError` with every fault, without computing; otherwise give the warnings."""
        session = self._session(Settings())
        session.check()
        return session.warning_texts()

    def run(
        self,
        *,
        tolerance: float | None = None,
        strategy: str = "auto",
        optimize: bool = True,
        seed: int = 0,
        samples: int | None = None,
        memory: float = MEMORY,
        budget: float | None = None,
        verify: bool = False,
        threads: int | None = None,
    ) -> Results:
        """The model's reports, or without any a summary of the total and its lines."""
        settings = settings_from(
            tolerance, strategy, optimize, memory, budget, seed, samples, verify, threads
        )
        session = self._session(settings)
        # A copy, as the model may be added to.
        return Results(
            session.results(),
            session.warning_texts(),
            session.outline.title,
            origin=partial(self.replace()._session, settings),
        )

    def graph(self, variable: Expr | str = "total", *others: Expr | str) -> Node:
        """The law of a variable or an expression; of several, their joint law on axes named after them."""
        written = (variable, *others)
        for each in written:
            expect(each, str | Expr, "variable", "a name or an expression")
        exprs = [
            registry().language.parse_expression(each, "<graph>") if isinstance(each, str) else each
            for each in written
        ]
        return self._session(Settings()).graph(
            exprs, [each if isinstance(each, str) else source_of(each) for each in written]
        )

    def sample(self, n: int, *variables: Expr | str, seed: int = 0) -> dict[str, Floats]:
        """`n` simulated periods: for each expression, or else for the total, an array under its text."""
        from .draws import joint_draws

        return joint_draws(self._session, n, variables or ["total"], seed)

    def __str__(self) -> str:
        """The model in the language."""
        return "\n".join(map(source_of, self._declarations))

    def __repr__(self) -> str:
        return f"<Model\n{self}>"


def load(
    path: str | os.PathLike[str],
    *,
    params: Mapping[str, Any] | None = None,
    tables: Mapping[str, Any] | None = None,
) -> Model:
    """Read a `.risk` file. `params` replaces base values, and `tables` data: frames, dicts or files."""
    model = Model()
    model.include(path)
    return model.replace(params=params, tables=tables)


def loads(
    text: str, *, params: Mapping[str, Any] | None = None, tables: Mapping[str, Any] | None = None
) -> Model:
    """The same for a model's text. Its files are looked for in the working folder."""
    expect(text, str, "text", "a model's text")
    model, parsed = Model(), registry().language.parse_text(text, "<model>", Path())
    model._declarations, model._sources = list(parsed.declarations), dict(parsed.sources)
    return model.replace(params=params, tables=tables)
