"""From one model to another in steps, with what each does to the figures that are numbers."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from .._base.errors import RiskError
from .._base.figure import Figure, as_figure
from .._base.workspace import Workspace
from .._tables.versions import versions_between
from .changes import Change, Step, difference
from .declarations import Control, Declaration, Definition, Report, Title
from .expressions import Expr, Literal
from .mentions import mentions
from .session import Session, label_of
from .unparse import source_of
from .values import is_number

_LONGEST_VALUE = 20
_ROUNDING = 1e-13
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


def _changed(declarations: list[Declaration], name: str, value: Expr, new: Session) -> list[Declaration]:
    """With another value for a name, and with the params and tables of the new model that this needs."""
    found = [
        attrs.evolve(each, value=value) if isinstance(each, Definition) and each.name.text == name else each
        for each in declarations
    ]
    known = {each.name.text for each in found if isinstance(each, Definition)}
    offered, waiting = _definitions(new, "param") | _definitions(new, "table"), [value]
    while waiting:
        for needed in sorted(
            {mention._name for mention, _ in mentions(waiting.pop())} & offered.keys() - known
        ):
            known.add(needed)
            found.append(offered[needed])
            waiting.append(offered[needed].value)
    return found


def _steps(stages: Sequence[tuple[str, Figure]]) -> Iterator[Step]:
    """A step to an infinite figure is joined with the next, unless the walk ends there."""
    (_, before), labels = stages[0], []
    for number, (label, after) in enumerate(stages[1:], 2):
        labels.append(label)
        if math.isinf(after.value) and number < len(stages) and math.isfinite(stages[-1][1].value):
            continue
        if not math.isclose(after.value, before.value, rel_tol=_ROUNDING):
            yield Step(", and ".join(labels), *difference(before, after))
            before = after
        labels = []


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
    declarations: list[Declaration] = [each for each in old.declarations if not isinstance(each, Control)]
    unwanted = [each for each in declarations if isinstance(each, Report) and label_of(each) not in names]
    declarations = [each for each in declarations if each not in unwanted]
    with (space := Workspace()).entered():
        replacements = list(_replacements(old, new))
    labels, warnings = list[str](), list(space.warnings)
    has_rest = not replacements or not _are_alike(_others(old, names), _others(new, names))
    stages: list[tuple[str, dict[str, Any]]] = [("", old.figures)]
    for label, name, value in replacements if has_rest else replacements[:-1]:
        declarations = _changed(declarations, name, value, new)
        labels.append(label)
        between = Session(declarations, old.run.settings, new.tables | old.tables, cache=old.run.space.cache)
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

    def walked(change: Change) -> Change:
        own = [(label, as_figure(figures[change.name])) for label, figures in stages]
        whole, error = difference(own[0][1], own[-1][1])
        return attrs.evolve(change, change=whole, error=error, steps=tuple(_steps(own)))

    return [walked(change) if change.name in names else change for change in changes], warnings
