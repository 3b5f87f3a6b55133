"""The parts of statements, from what Python callers give the builder."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from .._base.errors import ModelError, require
from .._base.figure import Figure
from .._base.workspace import ieee
from .._model.declarations import Definition, Field, Word
from .._model.evaluation import evaluate
from .._model.expressions import Expr, Literal, Name, expression, holds_expression
from .._model.python import call
from .._model.scope import Scope
from .._model.session import Session
from .._model.unparse import source_of
from .._planner.settings import Settings
from .arguments import expect


def path_of(key: Any) -> str:
    expect(key, str | Expr, "a key", 'a name or a path, such as "homes.intensity"')
    return source_of(key) if isinstance(key, Expr) else str(key)


def _words(path: str) -> tuple[Word, ...]:
    return tuple(Word(word.strip()) for word in path.split("."))


def names_in(names: str | Sequence[str]) -> tuple[Word, ...]:
    expect(names, Sequence, "names", "a name or a list of names")
    listed = [name.strip() for name in names.split(",")] if isinstance(names, str) else list(names)
    require(len(listed) > 0, "give at least one name")
    for name in listed:
        if not isinstance(name, str) or not name.isidentifier():
            raise ModelError(
                f"{name!r} is not a name", hint="use letters, digits and _, starting with a letter"
            )
    return tuple(map(Word, listed))


def handles_of(words: Sequence[Word]) -> Any:
    return Name(words[0].text) if len(words) == 1 else tuple(Name(word.text) for word in words)


def fields_of(form: Any, values: Mapping[Any, Any] | None, argument: str = "") -> list[Field]:
    expect(values, Mapping | None, argument, "a dict by name")
    fields = []
    for key, value in (values or {}).items():
        paths = map(path_of, key if isinstance(key, tuple) else [key])
        fields.append(
            Field(form, tuple(_words(path) for each in paths for path in each.split(",")), expression(value))
        )
    return fields


def applied(expr: Expr, arguments: Any) -> Any:
    """A call's value if its arguments are plain numbers and laws, and else the call."""
    if holds_expression(arguments):
        return expr
    session = Session([], Settings(), {})
    with ieee():
        value = evaluate(expr, Scope(session.worlds))
    if isinstance(value, dict):
        return {key: item.value if isinstance(item, Figure) else item for key, item in value.items()}
    return value


def other_table(old: Definition, source: Any) -> Definition:
    from .._tables.reading import table_from

    options = (
        [a for a in getattr(old.value, "arguments", ()) if a.name not in (None, "file")]
        if not isinstance(old.value, Literal)
        else []
    )
    if isinstance(source, str | os.PathLike):
        read: Any = call("read", os.fspath(source))
        return attrs.evolve(
            old, value=attrs.evolve(read, arguments=(*read.arguments, *options)), folder=Path()
        )
    given = {a.name: a.value._value for a in options if isinstance(a.value, Literal)}
    kept = {name: given.get(name) for name in ("key", "totals", "units")}
    return attrs.evolve(old, value=Literal(table_from(source, shown=old.name.text, **kept)))
