"""`a.b` and `a[b]`."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Ints
from .._base.errors import ModelError, require, suggestion
from .._graph.linear import linear
from .._graph.nodes import Map, Node, axis_names, independent
from .._graph.signatures import kind_of
from .._graph.terms import Apply, Axis, Column, Const, Term, apply, select, term, value_of
from .._tables import Table
from .._tables.names import loose_key
from .values import (
    MOST_MEMBERS,
    Cells,
    GroupValue,
    Members,
    Row,
    entry_of,
    is_list,
    is_number,
    items_of,
    key_of,
    key_text,
    numeric,
    plain,
)

_ROWS_SEARCHED = 5000


class OneRowAtATime(Exception):
    """A look-up that cannot be made for a whole column of keys."""


def attribute(owner: Any, word: str, lines: Sequence[str]) -> Any:
    if isinstance(owner, Table | Row):
        row = owner if isinstance(owner, Row) else Row(owner, None)
        return Cells(row, row.table.column(word), is_list=isinstance(owner, Table))
    if isinstance(owner, Mapping):
        return entry_of(owner, word)
    if not isinstance(owner, GroupValue):
        raise ModelError(f"{kind_of(plain(owner))} has no `.{word}`")
    if word == "count":
        return owner.on(None)
    if word == "intensity":
        return _intensity(owner)
    if word not in lines:
        raise ModelError(f"a group has no `.{word}`", hint=suggestion(word, [*lines, "count", "intensity"]))
    return owner.on(word)


def _intensity(group: GroupValue) -> Term:
    events = group.events
    if events.kind != "intensity" or not isinstance(events.frequency, Term):
        raise ModelError(
            f"`{events.name}` has a {events.kind}, not an intensity",
            hint=f"its number of events is `{events.name}.count`",
        )
    each = events.members * events.frequency
    if events.size is None or group.member is not None:
        return select(each, group.member)
    each *= events.amount(None)
    sums: list[Any] = []
    for part, weight in linear(each).items():
        weights = np.broadcast_to(weight, events.size)
        if isinstance(part, Apply) and part.operation == "pick":
            totals = np.bincount(value_of(part.operands[0]).astype(np.intp), weights)
            sums += [
                total * option for total, option in zip(totals.tolist(), part.operands[1:], strict=False)
            ]
        elif part is not None and part.has_columns:
            sums.append(apply("sum_rows", part * term(weights)))
        else:
            sums.append(float(weights.sum()) * (Const(1.0) if part is None else part))
    return apply("add", 0.0, *sums)


def index(owner: Any, key: Any) -> Any:
    if isinstance(owner, Row):
        return attribute(owner, key_text(key_of(key)), ())
    if isinstance(owner, Cells):
        owner = owner.plain()
    if isinstance(key, Column) or (
        isinstance(key, Cells) and not isinstance(key.row.rows, int) and not key.is_list
    ):
        return _for_each_row(owner, key)
    if is_list(owner):
        return _item(owner, numeric(key))
    text = key.codes()[1][0] if isinstance(key, Cells) and not key.is_list else None
    if isinstance(owner, Mapping):
        text = None if text is None else _spelt(text, owner)
        return entry_of(owner, text if text is not None and text in owner else key_of(key))
    rows = _rows_of(owner)
    (place,) = _found(rows, [key_text(key_of(key)) if text is None else text], key).tolist()
    if isinstance(owner, Table):
        return Row(owner, place)
    return owner.terms[place] if isinstance(owner, Members) else attrs.evolve(owner, member=place)


def members_of(group: GroupValue) -> Members:
    """A table group's losses, row by row."""
    rows = _rows_of(group)
    require(
        len(rows) <= MOST_MEMBERS, f"a row can look up a group of at most {MOST_MEMBERS:,} rows", len(rows)
    )
    return Members(group.events.name, rows, group.row_totals())


def _item(items: Any, position: Any) -> Any:
    if not (is_number(position) and float(position).is_integer() and 1 <= float(position) <= len(items)):
        raise ModelError(f"a list of {len(items)} has no item {kind_of(position)}", hint="items count from 1")
    item = items[int(float(position)) - 1]
    return float(item) if isinstance(item, np.number) else item


def _rows_of(owner: Any) -> Row:
    if isinstance(owner, Table):
        return Row(owner, None)
    whole = isinstance(owner, Members) or (isinstance(owner, GroupValue) and owner.member is None)
    if whole and isinstance(owner.row, Row):
        return owner.row
    raise ModelError(f"{kind_of(owner)} has nothing to look up with [ ]")


def _found(rows: Row, keys: Sequence[str], asker: Any) -> Ints:
    places = rows.table.find(keys, rows.positions)
    if (places < 0).any():
        missing = int(np.argmax(places < 0))
        where = (
            f"{asker.row.where(int(np.argmax(asker.codes()[0] == missing)))}: "
            if isinstance(asker, Cells)
            else ""
        )
        problem, hint = _why_missing(keys[missing], rows)
        raise ModelError(f"{where}`{keys[missing]}` {problem}", hint=hint)
    return places


def _why_missing(key: str, rows: Row) -> tuple[str, str]:
    table = rows.table
    if rows.positions is not None and key in table.cells[table.key_position].texts():
        return (
            f"is a row of {table.shown} that the `if` leaves out",
            "widen the condition, or use another key",
        )
    problem = f"is not in the column `{table.key}` of {table.shown}"
    for column, cells in zip(table.columns, table.cells, strict=True):
        texts = cells.take(slice(_ROWS_SEARCHED)).texts()
        if key in texts and len(set(texts)) == len(texts):
            return problem, f'to look rows up by `{column}`, read the table with key="{column}"'
    near = slice(_ROWS_SEARCHED) if rows.positions is None else rows.positions[:_ROWS_SEARCHED]
    return problem, suggestion(key, filter(None, table.cells[table.key_position].take(near).texts()))


def _for_each_row(owner: Any, key: Cells | Column) -> Any:
    if isinstance(key, Cells):
        codes, texts = key.codes()
    else:
        distinct, codes = np.unique(key.values, return_inverse=True)
        texts = [key_text(value) for value in distinct.tolist()]
    if isinstance(owner, GroupValue):
        raise OneRowAtATime
    if isinstance(owner, Table):
        return Row(owner, _found(Row(owner, None), texts, key)[codes])
    if isinstance(owner, Members):
        return _picked([owner.terms[place] for place in _found(owner.row, texts, key).tolist()], codes)
    if not is_list(owner) and not isinstance(owner, Mapping):
        raise ModelError(f"{kind_of(owner)} has nothing to look up with [ ]")
    options = []
    for number, text in enumerate(texts):
        try:
            options.append(
                entry_of(owner, _spelt(text, owner))
                if isinstance(owner, Mapping)
                else _item(items_of(owner), _number(text))
            )
        except ModelError as error:
            error.row = int(np.argmax(codes == number))
            raise
    return _picked([numeric(option) for option in options], codes)


def _spelt(text: str, entries: Mapping[Any, Any]) -> str:
    """A cell as a map spells it, if only one key fits apart from case and spaces, as in a table."""
    if text in entries:
        return text
    fitting = [key for key in map(key_text, entries) if loose_key(key) == loose_key(text)]
    return fitting[0] if len(fitting) == 1 else text


def _number(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text


def _picked(options: list[Any], codes: Ints) -> Any:
    if all(map(is_number, options)):
        return Column(np.array([float(option) for option in options])[codes])
    if not all(
        is_number(o) or (isinstance(o, Term | Node) and len(getattr(o, "axes", ())) <= 1) for o in options
    ):
        raise OneRowAtATime
    laws = [option for option in options if isinstance(option, Node)]
    axes = iter(axis_names(len(laws)))
    terms = [
        Axis(next(axes)) if isinstance(o, Node) else o if isinstance(o, Term) else float(o) for o in options
    ]
    picked = apply("pick", codes, *terms)
    return Map(picked, independent(laws)) if laws else picked
