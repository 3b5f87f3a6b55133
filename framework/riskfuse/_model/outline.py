"""A model's structure, checked before anything is evaluated: its names, their links, its scenarios."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import attrs

from .._base.errors import Diagnostic, Span, suggestion
from .._base.records import record
from .._base.registry import registry
from .declarations import (
    Control,
    Declaration,
    Define,
    Definition,
    Drawn,
    Field,
    Group,
    Join,
    Lines,
    Report,
    Scenario,
    Title,
    Word,
)
from .defines import UNKNOWN, Defines
from .expressions import Expr, Loop, Name
from .mentions import mentions

FREQUENCIES = ("intensity", "count", "probability")
FIELDS = (*FREQUENCIES, "members", "loss")
_ASSIGNED = (*FIELDS, "together")
"""Unlike the others, `together` may also be a name of a group's own."""
_MOST_HINTS = 40
"""Each takes a search through all names, and only the first faults are shown."""
_RANDOM = ("factor", "group", "line", "risk")
Path = tuple[str, ...]


def path_of(field: Field, index: int = 0) -> Path:
    return tuple(word.text for word in field.paths[index])


def span_of(field: Field) -> Span | None:
    return field.paths[0][0].span


def title_of(scenario: Scenario) -> str:
    return f"{scenario.set_name.text}.{scenario.name.text}" if scenario.set_name else scenario.name.text


def set_of(scenario: Scenario) -> str:
    return scenario.set_name.text if scenario.set_name else ""


def kind_of(declaration: Any) -> str:
    if isinstance(declaration, Definition | Drawn):
        return declaration.kind
    return "line" if isinstance(declaration, Lines) else type(declaration).__name__.lower()


@record
class ScenarioSet:
    scenarios: list[Scenario] = attrs.field(eq=False)


class Outline:
    def __init__(self, declarations: Sequence[Declaration]) -> None:
        self.faults: list[Diagnostic] = []
        self.broken: set[str] = set()
        """Names whose faults have been reported, and which are not to be evaluated."""
        self.malformed: set[str] = set()
        """Groups with a wrong or missing field. Their fields are evaluated only to find more faults."""
        self.names: dict[str, Any] = {}
        self.places: dict[str, Span | None] = {}
        self.defines = Defines(declarations, self.faults)
        declarations = [
            self.defines.written_out(each) for each in declarations if not isinstance(each, Define)
        ]
        self.reports = [each for each in declarations if isinstance(each, Report)]
        self.controls = [each for each in declarations if isinstance(each, Control)]
        self.title = ""
        self.sets: dict[str, list[Scenario]] = defaultdict(list)
        self.lines: dict[str, bool] = {}
        """Each declared line, and whether it is a memo line."""
        self.hits: dict[str, dict[str, None]] = defaultdict(dict)
        """The groups with a loss on each line; a plain loss is on the line ""."""
        self.replacements: dict[Scenario, dict[str, list[Field]]] = {}
        self.joins: dict[str, Join] = {}
        """Each by a name that no model can have. Like a declared name, it has dependencies and a value."""
        self.joined: set[str] = set()
        self.depends: dict[str, set[str]] = {}
        self.touching: dict[str, frozenset[Scenario]] = {}
        for declaration in declarations:
            self._declare(declaration)
        for group in self.groups():
            self._check_fields(group.name.text, group.fields, group.name.span)
        for scenarios in self.sets.values():
            for scenario in scenarios:
                self.replacements[scenario] = self._replacements(scenario)
        self._check_sets_apart()
        self._link()
        for define in self.defines.by_name.values():
            self.known(define.value, [word.text for word in define.parameters])
        self.order = self._ordered()

    def fault(self, message: str, span: Span | None, hint: str = "", name: str | None = None) -> None:
        self.faults.append(Diagnostic(message, span, hint))
        if name is not None:
            self.malformed.add(name)

    def _suggestion(self, name: str, known: Iterable[str]) -> str:
        return suggestion(name, known) if len(self.faults) < _MOST_HINTS else ""

    def _close_to(self, name: str, known: Iterable[str]) -> str:
        hint = self._suggestion(name, known)
        return hint if hint.endswith("?") else ""

    def groups(self) -> list[Group]:
        return [each for each in self.names.values() if isinstance(each, Group)]

    def _name(self, word: Word, declaration: Any) -> bool:
        if word.text in self.names:
            first = self.places[word.text]
            where = f"it is already a {kind_of(self.names[word.text])}" + (
                f", at line {first.line}" if first else ""
            )
            self.fault(f"`{word.text}` is declared twice", word.span, where)
            return False
        if word.text == "total" and kind_of(declaration) != "risk":
            self.fault(
                "`total` is the sum of the lines", word.span, "choose another name, or write `risk total = …`"
            )
            return False
        self.names[word.text], self.places[word.text] = declaration, word.span
        return True

    def _declare(self, declaration: Declaration) -> None:
        if isinstance(declaration, Definition | Group):
            self._name(declaration.name, declaration)
        elif isinstance(declaration, Drawn | Lines):
            for word in declaration.names:
                if self._name(word, declaration) and isinstance(declaration, Lines):
                    self.lines[word.text] = declaration.memo
        elif isinstance(declaration, Title):
            if self.title:
                self.fault("the model has two titles", declaration.words.span, "keep one of them")
            self.title = declaration.words.text
        elif isinstance(declaration, Join):
            name = f"join {len(self.joins) + 1}"
            self.joins[name], self.places[name] = declaration, declaration.members[0].span
        elif isinstance(declaration, Scenario):
            peers = self.sets[set_of(declaration)]
            if declaration.set_name is None:
                fresh = self._name(declaration.name, declaration)
            elif not (fresh := all(peer.name.text != declaration.name.text for peer in peers)):
                self.fault(f"the scenario `{title_of(declaration)}` is declared twice", declaration.name.span)
            elif not peers:
                self._name(declaration.set_name, ScenarioSet(peers))
            if fresh:
                peers.append(declaration)

    def _check_fields(
        self, name: str, fields: Sequence[Field], span: Span | None, whole: bool = True
    ) -> None:
        seen: dict[Path, None] = {}
        for field in fields:
            for words in field.paths:
                path, place = tuple(word.text for word in words), words[0].span
                local = field.form != "="
                if (key := ("let", *path) if local else path) in seen:
                    self.fault(f"`{'.'.join(path)}` is given twice in `{name}`", place, "", name)
                seen[key] = None
                if local and (len(path) > 1 or path[0] in FIELDS and field.form == "~"):
                    hint = f"write `{'.'.join(path)} = …`" if path[0] in FIELDS else ""
                    self.fault(f"`{'.'.join(path)}` cannot be drawn or named here", place, hint, name)
                elif not local and (path[0] not in _ASSIGNED or len(path) > 1 + (path[0] == "loss")):
                    own = f"{self._suggestion(path[0], _ASSIGNED)}; a name of your own is `let {path[0]} = …`"
                    hint = self._close_to(path[0], _ASSIGNED) or own
                    self.fault(f"a group has no field `{'.'.join(path)}`", place, hint, name)
                elif not local and path[0] == "loss":
                    line = path[1] if len(path) > 1 else ""
                    if line and line not in self.lines:
                        hint = self._close_to(line, self.lines) or f"declare it with `lines {line}`"
                        self.fault(f"`{line}` is not a declared line", words[1].span, hint, name)
                    self.hits[line][name] = None
        given = [field for field in FREQUENCIES if (field,) in seen]
        if len(given) > 1:
            second = next(span_of(f) for f in reversed(fields) if f.form == "=" and path_of(f)[0] in given)
            self.fault(
                f"`{name}` has both {' and '.join(f'`{g}`' for g in given)}", second, "keep one of them", name
            )
        if whole and name not in self.malformed:
            if not given:
                self.fault(
                    f"`{name}` does not say how many events it has",
                    span,
                    "add `intensity`, `count` or `probability`",
                    name,
                )
            elif not any(path[0] == "loss" for path in seen):
                self.fault(
                    f"`{name}` has no loss", span, "add `loss = …`; to count its events, `loss = 1`", name
                )

    def _replacements(self, scenario: Scenario) -> dict[str, list[Field]]:
        """A scenario's fields by the name that they replace. A group's paths lose that name."""
        found: dict[str, list[Field]] = defaultdict(list)
        for field in scenario.fields:
            path, place = path_of(field), span_of(field)
            target = self.names.get(path[0])
            if path == ("probability",) and field.form == "=":
                found[""].append(field)
            elif field.form == "let":
                self.fault("a scenario has no `let`", place, "declare a param instead")
            elif target is None:
                self.fault(
                    f"unknown name `{path[0]}`",
                    place,
                    self._suggestion(path[0], chain(self.names, ["probability"])),
                )
            elif isinstance(target, Group) and all(
                len(words) > 1 and words[0].text == path[0] for words in field.paths
            ):
                locals_ = {path_of(f, i) for f in target.fields if f.form != "=" for i in range(len(f.paths))}
                form = (
                    "let"
                    if field.form == "=" and path[1:] in locals_ and path[1] not in FIELDS
                    else field.form
                )
                found[path[0]].append(Field(form, tuple(words[1:] for words in field.paths), field.value))
                if field.form == "~" and path[1:] not in locals_ and path[1] not in FIELDS:
                    self.fault(
                        f"`{path[0]}` draws no `{path[1]}`",
                        place,
                        suggestion(path[1], [p[0] for p in locals_]),
                    )
            elif (fault := _unreplaceable(target, field)) is not None:
                self.fault(fault[0], place, fault[1])
            else:
                for words in field.paths:
                    found[words[0].text].append(field)
        for name, fields in found.items():
            if isinstance(self.names.get(name), Group):
                self._check_fields(name, fields, None, whole=False)
            elif len(fields) > 1:
                self.fault(
                    f"`{name or 'probability'}` is given twice in `{title_of(scenario)}`", span_of(fields[1])
                )
        if "" not in found:
            self.fault(
                f"the scenario `{title_of(scenario)}` has no probability",
                scenario.name.span,
                "add `probability = …`",
            )
        return dict(found)

    def _check_sets_apart(self) -> None:
        owners: dict[Path, Scenario] = {}
        for scenario, by_name in self.replacements.items():
            for name, fields in by_name.items():
                for field in fields if name else ():
                    path = (name, *path_of(field)) if isinstance(self.names[name], Group) else (name,)
                    key = (name, "intensity") if path[-1] in FREQUENCIES and len(path) == 2 else path
                    if set_of(other := owners.setdefault(key, scenario)) != set_of(scenario):
                        message = f"`{'.'.join(path)}` is replaced by two scenario sets"
                        self.fault(
                            message,
                            span_of(field),
                            f"`{title_of(other)}` replaces it too, and sets are independent",
                        )

    def summed(self) -> list[str]:
        """What `total` adds up: lines, groups that are lines of their own, and drawn risks."""
        risks = [name for name, each in self.names.items() if isinstance(each, Drawn) and each.kind == "risk"]
        return [*(line for line, memo in self.lines.items() if not memo), *self.hits[""], *risks]

    def expressions(self, name: str) -> Iterator[tuple[Expr, frozenset[str]]]:
        """Every expression behind a name, in any scenario, with the names that are bound in it."""
        declaration = self.names[name]
        loop: Loop | None = getattr(declaration, "loop", None)
        bound = frozenset([loop.name] if loop else [])
        if loop:
            yield loop.source, frozenset()
            if loop.condition is not None:
                yield loop.condition, bound
        if isinstance(declaration, Group):
            bound |= {words[0].text for f in declaration.fields if f.form != "=" for words in f.paths}
            yield from ((field.value, bound) for field in declaration.fields)
        elif isinstance(declaration, Definition | Drawn):
            yield declaration.value if isinstance(declaration, Definition) else declaration.law, bound
        for by_name in self.replacements.values():
            yield from ((field.value, bound | {name}) for field in by_name.get(name, ()))

    def _link(self) -> None:
        for name, declaration in self.names.items():
            self.depends[name] = set(self.hits[name]) if isinstance(declaration, Lines) else set()
            if isinstance(declaration, Drawn) and name != declaration.names[0].text:
                self.depends[name] = {declaration.names[0].text} & self.names.keys()
            for expr, bound in self.expressions(name):
                self.depends[name] |= self.known(expr, bound, name)
        if "total" not in self.names:
            self.depends["total"] = set(self.summed())
        for name, join in self.joins.items():
            faults = len(self.faults)
            self.depends[name] = self.known(join.copula).union(*map(self._member, join.members))
            self.broken.update([name] * (len(self.faults) > faults))

    def _member(self, word: Word) -> set[str]:
        found = self.known(Name(word.text, span=word.span))
        if word.text in self.joined:
            self.fault(f"`{word.text}` is joined twice", word.span, "a variable is in one join at most")
        elif word.text in self.names and (kind := kind_of(self.names[word.text])) not in _RANDOM:
            self.fault(
                f"`{word.text}` is a {kind}", word.span, "a join takes factors, groups, lines and risks"
            )
        self.joined.add(word.text)
        return found

    def ancestors(self, names: Iterable[str], only_random: bool = False) -> set[str]:
        """These names and all that they depend on."""
        found, waiting = set[str](), list(names)
        while waiting:
            name = waiting.pop()
            is_fixed = name in self.names and kind_of(self.names[name]) not in (*_RANDOM, "severity")
            if name not in found and not (only_random and is_fixed):
                found.add(name)
                waiting += self.depends.get(name, ())
        return found

    def known(self, expr: Expr, bound: Iterable[str] = (), owner: str | None = None) -> set[str]:
        """The model's names in an expression. Any other is a fault."""
        found = set()
        for mention, _ in mentions(expr, frozenset(bound)):
            if mention._name in self.names or mention._name == "total":
                found.add(mention._name)
            elif mention._name != UNKNOWN:
                hint = self._hint_for(mention._name, bound, owner) if len(self.faults) < _MOST_HINTS else ""
                self.fault(f"unknown name `{mention._name}`", mention.span, hint)
        return found

    def _hint_for(self, name: str, bound: Iterable[str], owner: str | None) -> str:
        declaration, known = self.names.get(owner or ""), [*self.names, *bound, "total"]
        if name in self.defines.by_name:
            return f"`{name}` is a function: call it, as in {name}(…)"
        if name in registry().functions:
            return f"`{name}` is a {registry().functions[name].kind}: call it, as in {name}(…)"
        if any(report.name and report.name.text == name for report in self.reports):
            return f"`{name}` is a report, which only a later report can use"
        if isinstance(declaration, Group) and name in FIELDS:
            return f"name the value with `let`; in a scenario, `{owner}.{name}` is the field's base value"
        for group in self.groups():
            if any(f.form != "=" and words[0].text == name for f in group.fields for words in f.paths):
                return f"only the group `{group.name.text}` can use its `{name}`"
        if close := self._close_to(name, known):
            return close
        if loop := getattr(declaration, "loop", None):
            return f'a cell is `{loop.name}.{name}`, and text goes in quotes: "{name}"'
        return suggestion(name, known)

    def _ordered(self) -> dict[str, int]:
        """Each name's place in an order that has it after all that it depends on."""
        order: dict[str, int] = {}
        direct: dict[str, set[Scenario]] = defaultdict(set)
        for scenario, by_name in self.replacements.items():
            for name in [*by_name, set_of(scenario) or scenario.name.text]:
                direct[name].add(scenario)
        for root in self.depends:
            trail = {root: iter(sorted(self.depends[root]))}
            while trail and root not in order:
                name = next(reversed(trail))
                following = next((each for each in trail[name] if each not in order), None)
                if following is None:
                    del trail[name]
                    order[name] = len(order)
                    inherited = (self.touching.get(each, ()) for each in self.depends[name])
                    self.touching[name] = frozenset(direct.get(name, ())).union(*inherited)
                elif following in trail:
                    self._cycle([*list(trail)[list(trail).index(following) :], following])
                else:
                    trail[following] = iter(sorted(self.depends[following]))
        return order

    def _cycle(self, names: list[str]) -> None:
        shown = names if len(names) <= 8 else [*names[:4], "…", *names[-3:]]
        declared = next(name for name in names if name in self.places)
        self.fault(
            f"`{declared}` depends on itself: {' → '.join(shown)}",
            self.places[declared],
            "declarations cannot form a cycle",
        )
        self.broken.update(names)


def _unreplaceable(target: Any, field: Field) -> tuple[str, str] | None:
    name, kind = path_of(field)[0], kind_of(target)
    if kind == "group":
        return (
            f"a scenario replaces a field of the group `{name}`",
            f"write `{name}.intensity = …`, or another field",
        )
    if len(path_of(field)) > 1 or kind not in ("param", "severity", "factor", "risk"):
        return (
            f"a scenario cannot replace `{'.'.join(path_of(field))}`",
            "it replaces params, severities, factors and group fields",
        )
    if field.form == "~" and kind in ("param", "severity"):
        return f"the {kind} `{name}` is not drawn", f"write `{name} = …`"
    names = [word.text for word in target.names] if isinstance(target, Drawn) else [name]
    if [path_of(field, index)[0] for index in range(len(field.paths))] != names:
        return f"a scenario must replace {', '.join(names)} together", f"write `{', '.join(names)} ~ …`"
    return None
