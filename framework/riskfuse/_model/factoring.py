"""Scenario sets that act on independent parts of a variable. Each part is one draw from a mixture over its own sets,
and the sets are not multiplied out."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

from .._graph.nodes import axis_names
from .._graph.terms import apply, term
from .._lowering.covers import opened
from .._lowering.sources import Draw
from .._planner.requests import Subject
from .declarations import Definition, Group, Lines
from .evaluation import evaluate
from .expressions import Attribute, Call, Expr, Index, ModelName
from .mentions import mentions, parts_of
from .outline import Outline, kind_of, set_of
from .scope import Lazy, Scope
from .values import plain

_FEW_STATES, MOST_STATES = 8, 4096
_OF_EVENTS = ("largest", "xl", "reinstatement_premium")


def _walked(expr: Expr) -> Iterator[Expr]:
    waiting, seen = [expr], set()
    while waiting:
        if id(current := waiting.pop()) not in seen:
            seen.add(id(current))
            waiting += parts_of(current)
            yield current


def _read(exprs: Sequence[Expr], scope: Scope) -> tuple[list[str], dict[str, Expr]] | None:
    """The sums and draws that some expressions read, and the formulas through which they do. None unless they read
    those only as numbers, and nothing else that a scenario changes."""
    outline, waiting, names, formulas = (
        scope.worlds.outline,
        list(exprs),
        dict[str, None](),
        dict[str, Expr](),
    )
    replaced = {name for by_name in outline.replacements.values() for name in by_name}
    while waiting:
        expr = waiting.pop()
        if any(
            isinstance(e, Attribute | Index) or (isinstance(e, Call) and e.function in _OF_EVENTS)
            for e in _walked(expr)
        ):
            return None
        for mention, _ in mentions(expr, frozenset(scope.local)):
            name = mention._name
            declared = outline.names.get(name)
            is_random = name == "total" or kind_of(declared) in (
                "factor",
                "risk",
                "group",
                "line",
                "severity",
            )
            if name in formulas or not (is_random or outline.touching.get(name)):
                continue
            if isinstance(mention, ModelName) or not is_random or kind_of(declared) == "severity":
                return None
            if isinstance(declared, Definition) and declared.loop is None and name not in replaced:
                waiting.append(formulas.setdefault(name, declared.value))
            else:
                names[name] = None
    return list(names), formulas


def _parts(name: str, outline: Outline) -> list[tuple[str, str | None]]:
    """What a name adds up: other names, each with the line that it is taken on if it is a group."""
    declared = outline.names.get(name)
    if isinstance(declared, Lines):
        return [(group, name) for group in outline.hits[name]]
    if declared is not None:
        return [(name, None)]
    own = outline.summed()
    return [
        part
        for n in own
        for part in ([(n, "")] if isinstance(outline.names[n], Group) else _parts(n, outline))
    ]


def _apart(names: set[str], outline: Outline) -> list[tuple[set[str], set[Any]]]:
    """Names in sets that share no draw and no scenario set; each with what stands behind it."""
    found: list[tuple[set[str], set[Any]]] = []
    for name in sorted(names):
        own = {name}
        drawn = (
            n
            for n in outline.ancestors([name], only_random=True)
            if kind_of(outline.names.get(n)) != "severity" or _is_uncertain(n, outline)
        )
        behind: set[Any] = {*drawn, *((set_of(scenario),) for scenario in outline.touching[name])}
        for other in [each for each in found if each[1] & behind]:
            own, behind = own | other[0], behind | other[1]
            found.remove(other)
        found.append((own, behind))
    return found


def _is_uncertain(severity: str, outline: Outline) -> bool:
    return any(
        isinstance(e, Call) and e.function == "fit"
        for expr, _ in outline.expressions(severity)
        for e in _walked(expr)
    )


def factored(exprs: Sequence[Expr], scope: Scope) -> Scope | None:
    """A scope in which these expressions have their joint law over all scenarios; None where that gains nothing."""
    worlds, outline = scope.worlds, scope.worlds.outline
    if len(outline.sets) < 2 or outline.joins or worlds.depth or (read := _read(exprs, scope)) is None:
        return None
    parts = {name: _parts(name, outline) for name in read[0]}
    blocks = _apart({part for own in parts.values() for part, _ in own}, outline)
    sizes = [
        math.prod(len(outline.sets[each[0]]) for each in behind if isinstance(each, tuple))
        for _, behind in blocks
    ]
    # The second route of `--verify` is to share no lowering with the first.
    if math.prod(sizes) <= max(
        MOST_STATES if worlds.run.settings.verify else _FEW_STATES, max(sizes, default=0)
    ):
        return None

    def value(part: str, line: str | None, world: Any) -> Any:
        found = worlds.value(part, world)
        return opened(term(plain(found) if line is None else found.on(line)))

    sums: dict[str, list[Any]] = {name: [] for name in parts}
    for (block, _), size in zip(blocks, sizes, strict=True):
        own = {
            name: chosen
            for name in parts
            if (chosen := tuple(part for part in parts[name] if part[0] in block))
        }
        states = worlds.states(block)
        terms = [
            tuple(apply("add", 0.0, *(value(*part, world) for part in each)) for world, _ in states)
            for each in own.values()
        ]
        found = [each[0] for each in terms]
        if size > 1:
            subject = Subject(
                dict(zip(axis_names(len(own)), terms, strict=True)), tuple(weight for _, weight in states)
            )
            law = (
                subject.as_written
                if worlds.run.settings.strategy == "simulation"
                else worlds.run.graph(subject, plain=True)
            )
            found = list(Draw(tuple(f"{name} of {min(block)}" for name in own), law, "risk").variables)
        for name, each in zip(own, found, strict=True):
            sums[name].append(each)
    local: dict[str, Any] = {name: apply("add", 0.0, *each) for name, each in sums.items()}

    def formula(expr: Expr) -> Any:
        return evaluate(expr, Scope(worlds, local=local))

    local |= {name: Lazy(cache(partial(formula, expr))) for name, expr in read[1].items()}
    return scope.having(**local)
