"""What may be typed at the cursor."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, cast

import attrs
import lark

from riskfuse._base.errors import ModelError, Span
from riskfuse._model.declarations import Style
from riskfuse._model.outline import _ASSIGNED

from .. import lalr
from ..parser import _terminals
from ..words import CONSTANTS, RESERVED
from .functions import Function
from .names import Names
from .structure import Cursor, Spot, at_one_depth, spot_at

_FIELDS: dict[str, Sequence[str]] = {
    "group": _ASSIGNED,
    "scenario": ("probability",),
    "report": Style._fields,
}
_OF_GROUP = ("count", "intensity")


class Offer(NamedTuple):
    label: str
    kind: str
    replaced: Span
    inserted: str
    detail: str = ""
    text: str = ""


class Completion:
    def __init__(self, names: Names, spot: Spot, cursor: Cursor) -> None:
        self._names, self._spot = names, spot
        self._typed = attrs.evolve(spot.token.span(), width=cursor.offset - spot.token.start)
        self._owner = spot.owner()
        self.table = names.table_of(self._owner) if self._owner else ""
        """The table whose columns are wanted, if any."""

    @classmethod
    def at(cls, text: str, path: Path, cursor: Cursor) -> "Completion | None":
        """None in a comment, a text or a number."""
        lines = text.split("\n")
        line = lines[cursor.line - 1]
        # One more letter makes a name of nothing, and of a keyword that may yet grow into a name.
        lines[cursor.line - 1] = f"{line[: cursor.offset]}_{line[cursor.offset :]}"
        names = Names("\n".join(lines), path)
        spot = spot_at(names.statements, cursor)
        is_name = spot and spot.token.kind == "NAME" and spot.token.end > cursor.offset
        return cls(names, spot, cursor) if spot and is_name else None

    def offers(self, functions: Mapping[str, Function], columns: Sequence[str]) -> list[Offer]:
        """The likeliest first."""
        if self._spot.kind_beside(-1) == ".":
            return [*self._columns(columns), *self._after_dot()]
        expected = _expected(self._spot)
        if self._spot.statement.kind != "group":
            expected.discard("let")  # The grammar has it in any block, and the checks only in a group's.
        found = [*self._parameters(functions), *self._fields()]
        takes_value = "CONSTANT" in expected
        if takes_value or ("NAME" in expected and self._refers()):
            found += self._own_names()
        if takes_value:
            found += self._functions(functions)
        words = [word for word in sorted(expected) if word.isalpha() and word.islower()]
        return found + [self._offer(word, "keyword") for word in words + [*CONSTANTS] * takes_value]

    def _offer(self, word: str, kind: str, detail: str = "", text: str = "") -> Offer:
        return Offer(word, kind, self._typed, word, detail or kind, text)

    def _refers(self) -> bool:
        """Whether a name here, though in no expression, is one that is declared elsewhere."""
        kind = self._spot.statement.kind
        return kind == "join" or (kind == "scenario" and self._spot.sentence.start == "field")

    def _columns(self, headers: Sequence[str]) -> Iterator[Offer]:
        """A header that is no name goes in brackets, in the place of the dot. After a table, that would be a key."""
        is_row = self._spot.kind_beside(-2) == "]" or (self._owner and self._owner.token.value != self.table)
        dot = attrs.evolve(self._typed, column=max(self._typed.column - 1, 1), width=self._typed.width + 1)
        for header in headers:
            offer = self._offer(header, "column", f"column of {self.table}")
            if (word := header.replace(" ", "_")).isidentifier():
                yield offer._replace(inserted=word)
            elif is_row:
                yield offer._replace(replaced=dot, inserted=f"[{json.dumps(header, ensure_ascii=False)}]")

    def _after_dot(self) -> Iterator[Offer]:
        if self._owner is None:
            return
        if (declared := self._names.meant(self._owner)) and declared.kind == "group":
            fields = _ASSIGNED if self._spot.statement.kind == "scenario" else _OF_GROUP
            yield from (self._offer(field, "field") for field in fields)
        yield from (self._offer(each.name, each.kind) for each in self._names.after_dot(self._owner).values())

    def _fields(self) -> Iterator[Offer]:
        if self._spot.index == 0 and self._spot.sentence.start == "field":
            yield from (self._offer(field, "field") for field in _FIELDS.get(self._spot.statement.kind, ()))

    def _parameters(self, functions: Mapping[str, Function]) -> Iterator[Offer]:
        if (callee := self._spot.callee()) is None:
            return
        name = str(callee.token.value)
        function = self._names.functions.get(name) or functions.get(name)
        arguments = map(callee.at, at_one_depth(callee.sentence.tokens, callee.index + 2))
        given = {each.token.value for each in arguments if each.kind_beside(1) == "="}
        sign = "" if self._spot.kind_beside(1) == "=" else "="
        for parameter in (function.parameters if function else None) or ():
            if parameter not in given:
                yield self._offer(parameter, "parameter", f"parameter of {name}")._replace(
                    inserted=parameter + sign
                )

    def _own_names(self) -> Iterator[Offer]:
        visible = self._names.visible(self._spot)
        # Only a report, or a control on figures, can use a report; nothing that is declared can.
        is_declaring = any(
            each.statement is self._spot.statement and each.kind != "report"
            for each in self._names.values.values()
        )
        for each in reversed(visible.values()):
            if not (is_declaring and each.kind == "report"):
                yield self._offer(each.name, each.kind)
        if "total" not in visible:
            yield self._offer("total", "variable", "the sum of the lines")

    def _functions(self, functions: Mapping[str, Function]) -> Iterator[Offer]:
        own = self._names.functions
        for name, declared in own.items():
            yield self._offer(name, "function", f"{name}({', '.join(declared.parameters or ())})")
        yield from (
            self._offer(name, f.kind, f.usage, f.text) for name, f in functions.items() if name not in own
        )


def _expected(spot: Spot) -> set[str]:
    """The kinds of token that the grammar takes at a spot; after a fault, those of any expression."""
    parser, terminals = lalr.load().parse_interactive("", spot.sentence.start), _terminals()
    try:
        for token in spot.sentence.tokens[: spot.index]:
            token.type = terminals.get(token.kind, token.kind)
            parser.feed_token(cast(lark.Token, token))
    except (lark.UnexpectedToken, ModelError):
        return {"NAME", "CONSTANT", *RESERVED} - CONSTANTS.keys()
    kinds = {name: kind for kind, name in terminals.items()}
    return {kinds.get(name, name) for name in parser.accepts()}  # type: ignore[no-untyped-call]
