"""What expressions evaluate to, beyond numbers, text, lists, maps, laws and terms."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Ints
from .._base.errors import ModelError, suggestion
from .._base.figure import Figure
from .._base.records import record
from .._graph.nodes import Node
from .._graph.signatures import kind_of
from .._graph.terms import Column, Const, Term, apply, term
from .._lowering.sources import Events, Line
from .._tables import Table

MOST_MEMBERS, MOST_JOINED = 20_000, 2000


@record(eq=False)
class Row:
    """One row of a table, or, inside a declaration for each row, all the chosen rows at once."""

    described = "a row"

    table: Table
    rows: int | Ints | None

    @property
    def positions(self) -> Ints | None:
        return np.array([self.rows]) if isinstance(self.rows, int) else self.rows

    def __len__(self) -> int:
        return len(self.table) if self.positions is None else len(self.positions)

    def at(self, index: int) -> "Row":
        return Row(self.table, index if self.positions is None else int(self.positions[index]))

    def where(self, index: int) -> str:
        return self.table.where(self.at(index).rows)  # type: ignore[arg-type]


@record(eq=False)
class Cells:
    """A column at a row. Whether it is numbers or text depends on its use. A whole column is a list."""

    described = "a column"

    row: Row
    column: str
    is_list: bool = False

    def numbers(self) -> Any:
        values = self.row.table.numbers(self.column, self.row.positions)
        return (
            values if self.is_list else float(values[0]) if isinstance(self.row.rows, int) else Column(values)
        )

    def codes(self) -> tuple[Ints, Sequence[str]]:
        return self.row.table.codes(self.column, self.row.positions)

    def plain(self) -> Any:
        if self.row.table.is_numeric(self.column):
            return self.numbers()
        codes, texts = self.codes()
        if self.is_list:
            return [texts[code] for code in codes]
        return texts[0] if isinstance(self.row.rows, int) else self


@record(eq=False)
class Members:
    """A factor or a risk with one member for each row."""

    described = "a factor or risk with a member for each row"

    name: str
    row: Row
    terms: list[Term]

    def total(self) -> Term:
        return apply("add", 0.0, *self.terms)


@record(eq=False)
class GroupValue:
    described = "a group"

    events: Events
    row: Row | None
    memo_lines: frozenset[str]
    member: int | None = None
    singles: Sequence[Events] = ()
    """If its rows are joined: each as a group of its own."""

    def on(self, line: Line) -> Term:
        """The period's sum on a line."""
        if isinstance(line, str) and line not in self.events.losses:
            return Const(0.0)
        if not self.singles:
            return self.events.total(line, self.member)
        own = self.singles if self.member is None else [self.singles[self.member]]
        return apply("add", 0.0, *(events.total(line) for events in own))

    def row_totals(self) -> list[Term]:
        return [attrs.evolve(self, member=row).total() for row in range(len(self.row or ()))]

    def total(self) -> Term:
        return apply(
            "add", 0.0, *(self.on(line) for line in self.events.losses if line not in self.memo_lines)
        )


class Named(dict[str, Any]):
    """What the words after a dot stand for, with the message for a word that is missing."""

    def __init__(self, entries: Mapping[str, Any], lacks: str) -> None:
        super().__init__(entries)
        self.lacks = lacks


def plain(value: Any) -> Any:
    """A value without the wrappers that only look-ups need."""
    if isinstance(value, Cells):
        return value.plain()
    if isinstance(value, Members | GroupValue):
        value = value.total()
    return value.value if isinstance(value, Const) else value


def numeric(value: Any) -> Any:
    """The same where text cannot be meant, so that a bad cell is named."""
    return value.numbers() if isinstance(value, Cells) else plain(value)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | Figure | np.number | np.bool_)


def is_list(value: Any) -> bool:
    return isinstance(value, list | np.ndarray)


def items_of(value: Any) -> list[Any]:
    return value.tolist() if isinstance(value, np.ndarray) else list(value)


def as_term(value: Any, what: str) -> Term:
    """An outcome or a number; `what` names the place that needs one."""
    value = numeric(value)
    if isinstance(value, Term):
        if not any(getattr(symbol.source, "kind", "") == "unnamed" for symbol in value.symbols):  # type: ignore[attr-defined]
            return value
    elif is_number(value):
        return term(float(value))
    elif not isinstance(value, Node):
        raise ModelError(f"{what} must be a number or an outcome, not {kind_of(value)}")
    raise ModelError(
        f"{what} needs an outcome, and this is a law",
        hint="draw from it once, as in `factor NAME ~ LAW`, and use NAME here",
    )


def key_of(value: Any) -> Any:
    """A value as the key of a map."""
    value = plain(value)
    if is_list(value):
        return tuple(map(key_of, items_of(value)))
    if not (isinstance(value, str) or is_number(value)):
        raise ModelError(f"a key must be a number, text or a list, not {kind_of(value)}")
    return value if isinstance(value, str) else float(value)


def key_text(key: Any) -> str:
    return key if isinstance(key, str) else f"{key:.15g}" if isinstance(key, float) else str(key)


def entry_of(entries: Mapping[Any, Any], key: Any) -> Any:
    for option in (key, key_text(key)):
        if option in entries:
            return entries[option]
    if isinstance(key, str) and len(entries) < 10_000:
        for option in entries:
            if key_text(option) == key:
                return entries[option]
    lacks = entries.lacks if isinstance(entries, Named) else "the map has no key"
    raise ModelError(f"{lacks} `{key_text(key)}`", hint=suggestion(key_text(key), map(key_text, entries)))
