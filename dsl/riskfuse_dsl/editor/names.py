"""The names that a text and its includes declare, and which of them a word means."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from riskfuse._base.errors import ModelError, Span
from riskfuse._base.records import record
from riskfuse._model.declarations import Field, Word
from riskfuse._model.outline import kind_of

from ..builder import Include
from ..limits import DEEPEST_INCLUDE
from ..parser import _parse
from ..sentences import Sentence
from ..sources import plain, read_source
from ..tokens import Token
from .structure import Spot, Statement, at_one_depth, open_brackets, statements_of


@record
class Declared:
    name: str
    span: Span | None
    kind: str
    statement: Statement
    sentence: Sentence
    table: str = ""
    """The name of what it is, or takes its rows from, should that be a table."""
    parameters: tuple[str, ...] | None = None
    """None unless it is a function."""


class Names:
    def __init__(self, text: str, path: Path) -> None:
        self.path, self.statements = path, statements_of(text, str(path))
        self.values: dict[str, Declared] = {}
        self.functions: dict[str, Declared] = {}
        self.members: dict[str, dict[str, Declared]] = {}
        """The scenarios of each set."""
        self.includes: dict[str, Span] = {}
        """For each file that is included, however deeply: the statement of this text that leads to it."""
        self._seen = {os.path.realpath(path)}
        self._add(self.statements, path.parent, ())

    def _add(self, statements: list[Statement], folder: Path, route: tuple[Span, ...]) -> None:
        for statement in statements:
            declaration = _declaration(statement.head)
            if isinstance(declaration, Include):
                self._include(folder / declaration.name, (*route, declaration.span))
            elif declaration is not None:
                self._declare(declaration, statement)

    def _include(self, path: Path, route: tuple[Span, ...]) -> None:
        if not os.path.isfile(path) or os.path.realpath(path) in self._seen or len(route) > DEEPEST_INCLUDE:
            return
        self._seen.add(os.path.realpath(path))
        self.includes[str(path)] = route[0]
        with suppress(ModelError):
            self._add(statements_of(plain(read_source(path)), str(path)), path.parent, route)

    def _declare(self, declaration: Any, statement: Statement) -> None:
        parameters = tuple(word.text for word in _words(declaration, "parameters"))
        is_function = hasattr(declaration, "parameters")
        names, kind = self.functions if is_function else self.values, kind_of(declaration)
        for word in _words(declaration, "set_name"):
            names.setdefault(word.text, Declared(word.text, word.span, "set", statement, statement.head))
            names = self.members.setdefault(word.text, {})
        for word in _words(declaration, "name", "names"):
            table, takes = word.text if kind == "table" else "", parameters if is_function else None
            names.setdefault(
                word.text, Declared(word.text, word.span, kind, statement, statement.head, table, takes)
            )

    def visible(self, spot: Spot) -> dict[str, Declared]:
        """The names that can stand at a spot. The nearer hide the farther."""
        statement, found = spot.statement, dict(self.values)
        if statement.kind == "scenario":
            # What replaces a group's field has that group's row and names in scope.
            replaced = self.values.get(str(spot.sentence.tokens[0].value))
            statement = replaced.statement if replaced else statement
        nearer = [*_own_names(statement)]
        for bracket in open_brackets(spot.sentence.tokens[: spot.index]):
            nearer += _loop_variables(statement, spot.sentence, bracket + 1)
        return found | {each.name: each for each in nearer}

    def meant(self, spot: Spot) -> Declared | None:
        name = str(spot.token.value)
        if spot.kind_beside(-1) == ".":
            owner = spot.owner()
            return self.after_dot(owner).get(name) if owner else None
        if spot.kind_beside(1) == "(":
            return self.functions.get(name)
        if spot.kind_beside(1) == "=" and (spot.callee() or _is_fields_name(spot)):
            return None
        return self.visible(spot).get(name)

    def after_dot(self, owner: Spot) -> dict[str, Declared]:
        """The declared names that can follow a word and a dot."""
        name = str(owner.token.value)
        lines = {each.name: each for each in self.values.values() if each.kind == "line"}
        if name == "loss" and owner.sentence.start == "field":
            return lines
        if (group := self.values.get(name)) and group.kind == "group":
            own = _own_names(group.statement) if owner.statement.kind == "scenario" else ()
            return lines | {each.name: each for each in own if each.sentence.start == "field"}
        return self.members.get(name, {})

    def table_of(self, owner: Spot) -> str:
        """The table whose columns follow a word and a dot, if there is one."""
        declared = self.meant(owner)
        table = self.values.get(declared.table) if declared else None
        return table.table if table else ""


def _is_fields_name(spot: Spot) -> bool:
    """A scenario's fields are the model's names; those of other blocks are not."""
    return spot.index == 0 and spot.sentence.start == "field" and spot.statement.kind != "scenario"


def _declaration(sentence: Sentence) -> Any:
    """What a sentence declares, with 0 for all after its `=` or `~`, which may be half typed. None if that fails."""
    tokens = sentence.tokens
    sign = next((index for index in at_one_depth(tokens) if tokens[index].kind in ("=", "~")), None)
    if sign is not None:
        last = tokens[sign]
        tokens = [*tokens[: sign + 1], Token("NUMBER", 0.0, last.line, last.start, last.end)]
    try:
        return _parse(Sentence(sentence.start, tokens))
    except ModelError:
        return None


def _words(declaration: Any, *attributes: str) -> Iterator[Word]:
    for attribute in attributes:
        found = getattr(declaration, attribute, None)
        yield from (
            word for word in (found if isinstance(found, tuple) else [found]) if isinstance(word, Word)
        )


def _own_names(statement: Statement) -> Iterator[Declared]:
    """Those that hold throughout a statement: its parameters, its row, and what its block names or draws."""
    for word in _words(_declaration(statement.head), "parameters"):
        yield Declared(word.text, word.span, "parameter", statement, statement.head)
    yield from _loop_variables(statement, statement.head, 0)
    for sentence in statement.fields:
        if isinstance(field := _declaration(sentence), Field) and field.form != "=":
            kind = "let" if field.form == "let" else "draw"
            yield from (Declared(word.text, word.span, kind, statement, sentence) for word, *_ in field.paths)


def _loop_variables(statement: Statement, sentence: Sentence, start: int) -> Iterator[Declared]:
    """The NAME of `for NAME in SOURCE`, at the depth of `start`."""
    for index in at_one_depth(sentence.tokens, start):
        match sentence.tokens[index : index + 4]:
            case [Token(kind="for"), Token(kind="NAME") as name, Token(kind="in"), source]:
                yield Declared(
                    str(name.value), name.span(), "loop variable", statement, sentence, str(source.value)
                )
