"""The value of each of a model's names in each state of the world: one scenario from each set."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from .._base.errors import Diagnostic, ModelError, RiskError, Span, at, require
from .._base.registry import registry
from .._graph.discrete import constant
from .._graph.nodes import Node
from .._graph.signatures import kind_of, signature_of
from .._graph.symbolic import for_rows
from .._graph.terms import Term, apply, select
from .._lowering.sources import Draw
from .._lowering.ties import Ties
from .._planner.run import Run
from .._tables import Table
from .arguments import arguments_of
from .calls import checked_call
from .declarations import Definition, Drawn, Field, Group, Lines, Scenario
from .evaluation import evaluate, evaluate_all, located, rows_of
from .expressions import Call, Expr, Literal
from .factoring import MOST_STATES
from .groups import group_value
from .joins import join_value, joins_near, ties_of
from .mentions import mentions
from .outline import Outline, ScenarioSet, set_of, title_of
from .requirements import law_for, require_factors
from .scope import Lazy, Reported, Scope, World
from .uses import use_of
from .values import MOST_MEMBERS, Members, Named, Row, as_term, is_number, numeric, plain

MOST_TURNS = 200_000


def _read(
    file: str,
    *,
    sheet: Any = None,
    key: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    totals: bool | None = None,
    hidden: bool | None = None,
    calculated: bool | None = None,
    units: bool | None = None,
) -> dict[str, Any]:
    return locals()


class Worlds:
    def __init__(self, outline: Outline, run: Run, tables: dict[Any, Table]) -> None:
        self.outline, self.run, self._tables = outline, run, tables
        self.warnings: dict[Diagnostic, None] = {}
        self.depth, self.is_drawing = 0, False

        self._values: dict[tuple[str, frozenset[Scenario]], Any] = {}
        self._probabilities: dict[str, list[float]] = {}
        self._turns: Counter[frozenset[Scenario]] = Counter()
        self._ties: dict[tuple[Any, ...], Ties] = {}
        self.unfinished: list[str] = []
        self.fits: dict[tuple[str, Any], Any] = {}
        self.evaluated: dict[int, tuple[Expr, Scope, Any]] = {}

    def take_over(self, other: "Worlds", but: str) -> None:
        """Reuse another evaluation's values, except for all that follows from one name."""
        stale = {but}
        for name in self.outline.order:
            stale.update([name] * (not stale.isdisjoint(self.outline.depends[name])))
        self._values |= {
            k: v for k, v in other._values.items() if not k[1] and k[0].removesuffix(" ~") not in stale
        }

    def warn(self, message: str, span: Span | None = None, hint: str = "") -> None:
        self.warnings[Diagnostic(message, span, hint, "warning")] = None

    def call(self, expr: Call, scope: Scope) -> Any:
        return checked_call(expr, scope)

    def spend_turns(self, count: int, world: World) -> None:
        self._turns[state := frozenset(world.values())] += count
        require(
            self._turns[state] <= MOST_TURNS,
            f"the model's loops take more than {MOST_TURNS:,} turns",
            hint="a group for each row of a table needs no loop",
        )

    def _key(self, name: str, world: World) -> tuple[str, frozenset[Scenario]]:
        return name, self.outline.touching[name].intersection(world.values())

    def value(self, name: str, world: World) -> Any:
        if name not in self.outline.depends:
            raise Reported
        key = self._key(name, world)
        if key not in self._values:
            # What it depends on comes first, without recursion: a chain of names may be long.
            needed, waiting = {name}, [name]
            while waiting:
                fresh = [
                    n
                    for n in self.outline.depends[waiting.pop()]
                    if n not in needed and self._key(n, world) not in self._values
                ]
                needed.update(fresh)
                waiting += fresh
            for each in sorted(needed, key=self.outline.order.__getitem__):
                self._settle(each, world)
        if isinstance(value := self._values[key], Reported):
            raise value
        return value

    def _settle(self, name: str, world: World) -> None:
        key = self._key(name, world)
        if key in self._values:
            return
        self._values[key] = Reported()
        if name in self.outline.broken:
            return
        self.depth += 1
        self.unfinished.append(name)
        declaration, was_drawing = self.outline.names.get(name), self.is_drawing
        self.is_drawing = isinstance(declaration, Group) or getattr(declaration, "kind", "") in (
            "factor",
            "severity",
        )
        try:
            with at(self.outline.places.get(name)):
                self._values[key] = self._declared(name, Scope(self, {set_of(s): s for s in key[1]}))
        except ModelError as error:
            self.outline.faults += error.diagnostics
        except RecursionError:
            self.outline.fault(
                f"`{name}` is nested too deeply", self.outline.places.get(name), "build it in fewer steps"
            )
        except Reported:
            pass
        finally:
            self.depth, self.is_drawing = self.depth - 1, was_drawing
            self.unfinished.pop()

    def joins_near(self, names: Iterable[str]) -> list[str]:
        return joins_near(names, self.outline, self.unfinished)

    def ties(self, joins: Iterable[str], world: World) -> Ties:
        if (key := tuple(self.value(name, world) for name in joins)) not in self._ties:
            self._ties[key] = ties_of(key)
        return self._ties[key]

    def _declared(self, name: str, scope: Scope) -> Any:
        if name in self.outline.joins:
            return join_value(self.outline.joins[name], scope)
        declaration = self.outline.names.get(name)
        fields = [
            f for scenario in scope.world.values() for f in self.outline.replacements[scenario].get(name, ())
        ]
        match declaration:
            case None:
                own = (self.value(n, scope.world) for n in self.outline.summed())
                return apply("add", 0.0, *(v.on("") if hasattr(v, "on") else plain(v) for v in own))
            case Lines():
                return apply(
                    "add",
                    0.0,
                    *(self.value(group, scope.world).on(name) for group in self.outline.hits[name]),
                )
            case Scenario():
                return scope.world.get("") is declaration
            case ScenarioSet():
                chosen = {each.name.text: scope.world.get(name) is each for each in declaration.scenarios}
                return Named(chosen, f"the set `{name}` has no scenario")
            case Group():
                return group_value(declaration, fields, scope)
            case Definition(kind="table"):
                return self._table(declaration, scope)
            case Drawn() if name != declaration.names[0].text:
                first = self._key(declaration.names[0].text, scope.world)
                self.value(first[0], scope.world)
                return self._values[f"{first[0]} ~", first[1]][name]
        values = self._defined(declaration, fields[0] if fields else None, scope)
        self._values[f"{name} ~", self._key(name, scope.world)[1]] = values
        return values[name]

    def _defined(self, declaration: Definition | Drawn, field: Field | None, scope: Scope) -> dict[str, Any]:
        """The values of a declaration's names. In a scenario's field, each name stands for its base value."""
        drawn = isinstance(declaration, Drawn)
        names = (
            [word.text for word in declaration.names]
            if isinstance(declaration, Drawn)
            else [declaration.name.text]
        )
        expr = declaration.law if isinstance(declaration, Drawn) else declaration.value
        if declaration.loop is not None:
            rows = rows_of(declaration.loop, scope)
            require(
                len(rows) <= MOST_MEMBERS,
                f"a {declaration.kind} can have at most {MOST_MEMBERS:,} members",
                len(rows),
                "use a group for a long table",
            )
            scope = scope.for_rows(declaration.loop.name, rows)
        if field is not None:
            base: dict[str, Any] = {}

            def base_value(name: str, outer: Scope = scope) -> Any:
                if not base:
                    base.update(
                        self._by_row(declaration.kind, [f"{n} (base)" for n in names], expr, drawn, outer)
                    )
                value = base[f"{name} (base)"]
                return (
                    apply("pick", list(range(len(value.terms))), *value.terms)
                    if isinstance(value, Members)
                    else value
                )

            inner = scope.having(**{name: Lazy(partial(base_value, name)) for name in names})
            return self._by_row(declaration.kind, names, field.value, field.form == "~", inner)
        return self._by_row(declaration.kind, names, expr, drawn, scope)

    def _by_row(self, kind: str, names: list[str], expr: Expr, drawn: bool, scope: Scope) -> dict[str, Any]:
        value = evaluate(expr, scope)
        try:
            if drawn:
                return self._drawn(kind, names, law_for(value, len(names)), expr.span, scope.row)
            value = _definition(kind, names[0], value)
        except RiskError as error:
            raise located(error, expr.span, scope) from None
        if scope.row is None:
            return {names[0]: value}
        return {names[0]: Members(names[0], scope.row, [select(value, row) for row in range(len(scope.row))])}

    @staticmethod
    def _drawn(kind: Any, names: list[str], law: Node, span: Span | None, row: Row | None) -> dict[str, Any]:
        if row is None:
            return dict(zip(names, Draw(tuple(names), law, kind, span).variables, strict=True))
        codes, texts = row.table.codes(row.table.key, row.positions)
        labels = [
            texts[code] if len(texts) == len(codes) else f"{texts[code]}#{i + 1}"
            for i, code in enumerate(codes)
        ]
        draws = [
            Draw(tuple(f"{n}[{label}]" for n in names), for_rows(law, i), kind, span)
            for i, label in enumerate(labels)
        ]
        return {
            name: Members(name, row, [draw.variables[i] for draw in draws]) for i, name in enumerate(names)
        }

    def _table(self, declaration: Definition, scope: Scope) -> Table:
        from .._tables.reading import read_table

        expr = declaration.value
        if isinstance(expr, Literal) and isinstance(expr._value, Table):
            table = expr._value
        elif isinstance(expr, Call) and expr.function == "read":
            signature = signature_of(_read)
            written = arguments_of(expr, signature)
            with at(written["file"].span):
                options = signature.call(
                    dict(zip(written, map(plain, evaluate_all(written.values(), scope)), strict=True))
                )
                file = options.pop("file")
                # A stored model finds its tables by this key, so options added to it count only where given.
                settled = [
                    (n, options[n]) for n in ("hidden", "calculated", "units") if options[n] is not None
                ]
                key = (str(declaration.folder), file, *map(repr, [*options.values()][:7] + settled))
                if key not in self._tables:
                    self._tables[key] = read_table(Path(declaration.folder, file), shown=file, **options)
            table = self._tables[key]
        else:
            raise ModelError(
                "a table is read from a file",
                expr.span,
                f'write `table {declaration.name.text} = read("file.csv")`',
            )
        for warning in table.warnings:
            self.warn(warning, declaration.name.span)
        return table.for_run(use_of(self.outline, table))

    def require_fixed(self, expr: Expr, scope: Scope, what: str) -> None:
        for mention, _ in mentions(expr, frozenset(scope.local), self._is_measure):
            if (scenarios := self.outline.touching.get(mention._name)) and not self.depth:
                first = min(map(title_of, scenarios))
                raise ModelError(
                    f"{what} cannot use `{mention._name}`, which the scenario `{first}` changes",
                    mention.span,
                    "use a param of its own",
                )

    @staticmethod
    def _is_measure(expr: Expr) -> bool:
        return (
            isinstance(expr, Call)
            and getattr(registry().functions.get(expr.function), "kind", "") == "measure"
        )

    def probabilities(self, set_name: str) -> list[float]:
        if set_name not in self._probabilities:
            scenarios, depth = self.outline.sets[set_name], self.depth
            self._probabilities[set_name] = []
            self.depth = 0
            try:
                self._probabilities[set_name] = found = [
                    self._probability(scenario) for scenario in scenarios
                ]
                with at(scenarios[-1].name.span):
                    names = ", ".join(map(title_of, scenarios[:8]))
                    require(
                        abs(math.fsum(found) - 1) <= 1e-9,
                        f"the probabilities of the scenarios {names} must add to 1",
                        math.fsum(found),
                    )
            except ModelError as error:
                self.outline.faults += error.diagnostics
                self._probabilities[set_name] = []
            finally:
                self.depth = depth
        if not self._probabilities[set_name]:
            raise Reported
        return self._probabilities[set_name]

    def _probability(self, scenario: Scenario) -> float:
        if not (fields := self.outline.replacements[scenario].get("")):
            raise Reported
        expr = fields[0].value
        self.outline.known(expr)
        self.require_fixed(expr, Scope(self), "a scenario's probability")
        with at(expr.span), self.run.for_model():
            value = numeric(evaluate(expr, Scope(self)))
            require(is_number(value), "a scenario's probability must be a number", kind_of(value))
            require(
                0 <= float(value) <= 1,
                "a scenario's probability must be from 0 to 1",
                float(value),
                "write per cent with %",
            )
        return float(value)

    def states(self, names: Iterable[str]) -> list[tuple[World, float]]:
        """The states of the world in which some names can differ. Other scenarios count as one."""
        touching = frozenset[Scenario]().union(*(self.outline.touching.get(name, ()) for name in names))
        choices = []
        for set_name, scenarios in self.outline.sets.items():
            if touching.intersection(scenarios):
                merged: dict[Scenario | None, float] = {}
                for scenario, chance in zip(scenarios, self.probabilities(set_name), strict=True):
                    key = scenario if scenario in touching else None
                    merged[key] = merged.get(key, 0.0) + chance
                total = math.fsum(merged.values())
                choices.append([(scenario, chance / total) for scenario, chance in merged.items() if chance])
        count = math.prod(map(len, choices))
        require(
            count <= MOST_STATES,
            f"the scenario sets may make at most {MOST_STATES:,} combinations",
            count,
            "use a discrete factor for some of them",
        )
        return [
            (
                {set_of(scenario): scenario for scenario, _ in case if scenario},
                math.prod(chance for _, chance in case),
            )
            for case in itertools.product(*choices)
        ]


def _definition(kind: str, name: str, value: Any) -> Any:
    value = plain(value) if kind == "param" else numeric(value)
    if kind == "param":
        if isinstance(value, Term | Node):
            remedy = (
                f"`severity {name} = …` names a law"
                if isinstance(value, Node)
                else f"write `factor {name} = …` or `risk {name} = …`"
            )
            raise ModelError(f"a param is a number, text, list or map, not {kind_of(value)}", hint=remedy)
        return value
    if kind == "severity":
        if not (isinstance(value, Node | Term) or is_number(value)):
            raise ModelError(f"a severity must be a law, not {kind_of(value)}")
        law = (
            value if isinstance(value, Node) else constant(value if isinstance(value, Term) else float(value))
        )
        require_factors(law._free, "a severity")
        return law
    if isinstance(value, Node):
        raise ModelError(
            f"a {kind} is an outcome, and this is a law", hint=f"draw from it: `{kind} {name} ~ …`"
        )
    subject = as_term(value, f"a {kind}")
    if kind == "factor":
        require_factors(subject.symbols, "a factor")
    return subject
