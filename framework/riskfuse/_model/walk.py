"""From one model to another in steps, with what each does to the figures that are numbers."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from .._base.errors import RiskError
from .._base.figure import Figure, as_figure
from .._tables.versions import versions_between
from .changes import Change, Step, difference
from .declarations import Control, Declaration, Definition, Report, Title
from .expressions import Expr, Literal
from .session import Session, label_of
from .unparse import source_of
from .values import is_number

_LONGEST_VALUE = 20
_REST = "other statements"


def _are_alike(first: Any, second: Any) -> bool:
    """Apart from their places in a file."""
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(_are_alike, first, second))
    if isinstance(first, Literal) and isinstance(second, Literal):
        return bool(np.array_equal(first._value, second._value))
    if isinstance(first, Report) and isinstance(second, Report):
        return _are_alike(first.value, second.value)
    if type(first) is not type(second) or not attrs.has(type(first)):
        return type(first) is type(second) and first == second
    ignored = ("span", "folder", "text") if isinstance(first, Expr) else ("span", "folder")
    names = [field.name for field in attrs.fields(type(first)) if field.name not in ignored]
    return all(_are_alike(getattr(first, name), getattr(second, name)) for name in names)


def _definitions(session: Session, kind: str) -> dict[str, Definition]:
    return {d.name.text: d for d in session.declarations if isinstance(d, Definition) and d.kind == kind}


def _replacements(old: Session, new: Session) -> Iterator[tuple[str, str, Expr]]:
    """A label for each step, the name that it changes, and its new value."""
    for name in (name for name in _definitions(old, "table") if name in _definitions(new, "table")):
        for words, table in versions_between(old.worlds.value(name, {}), new.worlds.value(name, {})):
            yield f"{name}: {words}", name, Literal(table)
    before = _definitions(old, "param")
    for name, param in _definitions(new, "param").items():
        if name in before and not _are_alike(before[name].value, param.value):
            texts = [source_of(each.value) for each in (before[name], param)]
            is_short = max(map(len, texts)) <= _LONGEST_VALUE
            yield f"param {name}" + f": {' → '.join(texts)}" * is_short, name, param.value


def _others(session: Session, reports: Sequence[str]) -> tuple[Declaration, ...]:
    def counts(each: Declaration) -> bool:
        if isinstance(each, Report):
            return each.name is not None or label_of(each) in reports
        return not isinstance(each, Control | Title) and getattr(each, "kind", "") not in ("param", "table")

    return tuple(filter(counts, session.declarations))


def with_steps(changes: Sequence[Change], old: Session, new: Session) -> tuple[list[Change], list[str]]:
    """Both sessions have been computed. Gives the warnings of the models between them too."""
    names = [
        c.name for c in changes if is_number(old.figures.get(c.name)) and is_number(new.figures.get(c.name))
    ]
    if not names:
        return list(changes), []
    # A control ties a quarter's data to that quarter's totals, so it cannot hold on the way.
    declarations = [each for each in old.declarations if not isinstance(each, Control)]
    unwanted = [each for each in declarations if isinstance(each, Report) and label_of(each) not in names]
    declarations = [each for each in declarations if each not in unwanted]
    replacements, labels, warnings = list(_replacements(old, new)), list[str](), list[str]()
    has_rest = not replacements or not _are_alike(_others(old, names), _others(new, names))
    stages: list[tuple[str, dict[str, Any]]] = [("", old.figures)]
    for label, name, value in replacements if has_rest else replacements[:-1]:
        declarations = [
            attrs.evolve(each, value=value)
            if isinstance(each, Definition) and each.name.text == name
            else each
            for each in declarations
        ]
        labels.append(label)
        between = Session(declarations, attrs.evolve(old.run.settings, verify=False), old.tables)
        between.also_used, between.least_periods = [*old.also_used, *unwanted], old.periods
        try:
            between.results()
        except RiskError:
            continue
        if all(is_number(between.figures.get(each)) for each in names):
            stages.append((", and ".join(labels), between.figures))
            warnings += [
                f"after {stages[-1][0]}: {text}"
                for text in between.run.caveats.texts()
                if "misses the tolerance" in text
            ]
            labels = []
    stages.append((", and ".join([*labels, _REST if has_rest else replacements[-1][0]]), new.figures))

    def figure(stage: tuple[str, dict[str, Any]], name: str) -> Figure:
        return as_figure(stage[1][name])

    def moves(before: Any, after: Any) -> bool:
        pairs = ((figure(before, name).value, figure(after, name).value) for name in names)
        return any(first != second for first, second in pairs)

    kept = [pair for pair in pairwise(stages) if moves(*pair)]

    def walked(change: Change) -> Change:
        steps = (
            Step(after[0], *difference(figure(before, change.name), figure(after, change.name)))
            for before, after in kept
        )
        whole, error = difference(figure(stages[0], change.name), figure(stages[-1], change.name))
        return attrs.evolve(change, change=whole, error=error, steps=tuple(steps))

    return [walked(change) if change.name in names else change for change in changes], warnings
