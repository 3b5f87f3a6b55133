"""A table: named columns that are read as numbers, text or keys when a model uses them."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, ClassVar, overload

import attrs
import numpy as np

from riskfuse._base.arrays import Floats, Ints
from riskfuse._base.errors import ModelError, suggestion
from riskfuse._tables import notation
from riskfuse._tables.cells import Cells, NumberCells

_TITLE_ROWS = 10
_MARK_NAMES = {".": "point", ",": "comma"}


def _loose(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def _loose_key(key: str) -> str:
    # Three zeros are left alone: 24.000 may be 24 thousand.
    return re.sub(r"^(-?[0-9]+)[.,]00?$", r"\1", _loose(key))


def shortened(text: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text[:61])
    return text if len(text) <= 60 else text[:59] + "…"


def named(name: str, known: Sequence[str], what: str, shown: str) -> int:
    """The position of the column or sheet meant by a name."""
    loose = _loose(name).replace("_", "")
    found = [at for at, option in enumerate(known) if option == name]
    found = found or [at for at, option in enumerate(known) if _loose(option).replace("_", "") == loose]
    if not found:
        raise ModelError(f"{shown} has no {what} `{name}`", hint=suggestion(name, map(shortened, known)))
    if len(found) > 1:
        options = " and ".join(f"`{known[at]}` ({what} {at + 1})" for at in found[:3])
        raise ModelError(
            f"{shown} has more than one {what} `{name}`: {options}", hint="give them different names"
        )
    return found[0]


class Keys(Sequence[str]):
    """Keys that become Python strings only when they are looked at."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells

    def __len__(self) -> int:
        return len(self._cells)

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[str]: ...
    def __getitem__(self, at: int | slice) -> str | Sequence[str]:
        if isinstance(at, slice):
            return Keys(self._cells.take(np.arange(*at.indices(len(self)))))
        return self._cells.text(range(len(self))[at])

    def __iter__(self) -> Iterator[str]:
        return iter(self._cells.texts())


class Fingerprint:
    """The sha256 of a file's bytes, worked out when first needed. Only the hash is pickled."""

    def __init__(self, content: bytes | str) -> None:
        self._content = content

    def __str__(self) -> str:
        content = self._content
        self._content = content if isinstance(content, str) else hashlib.sha256(content).hexdigest()
        return self._content

    def __reduce__(self) -> tuple[Any, ...]:
        return Fingerprint, (str(self),)


@attrs.frozen(eq=False, slots=False, repr=False, kw_only=True)
class Table:
    """Rows count from 0, and `rows=None` means all. A bad cell is an error only where it is asked for."""

    described: ClassVar[str] = "a table"

    shown: str
    columns: tuple[str, ...]
    cells: tuple[Cells, ...]
    lines: Ints | range
    """Each row's number in its source."""
    place: str = "row"
    """What stands before that number in a message."""
    key_position: int = 0
    decimal: str | None = None
    """The decimal mark, if the user named it."""
    separator: str | None = None
    path: Path | None = None
    fingerprint: Fingerprint | None = None
    warnings: tuple[str, ...] = ()
    _numbers: dict[int, Floats] = attrs.field(init=False, factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def __repr__(self) -> str:
        return f"<Table {self.shown}: {len(self):,} rows of {', '.join(self.columns)}>"

    @property
    def key(self) -> str:
        return self.columns[self.key_position]

    def digest(self) -> str:
        """The sha256 of the file's bytes, or else of the data."""
        return str(self.fingerprint or self._data_digest)

    def column(self, name: str) -> str:
        """The header meant by a name: exact, or else apart from case, spaces and underscores."""
        return self.columns[self._position(name)]

    def is_numeric(self, column: str) -> bool:
        """Whether the column's non-empty cells are mostly numbers."""
        return self.cells[self._position(column)].is_numeric

    def numbers(self, column: str, rows: Ints | None = None) -> Floats:
        """The cells as finite numbers. The result may be shared: do not write to it."""
        position = self._position(column)
        values = self.numbers_or_nan(position)
        values = values if rows is None else values[rows]
        if not (finite := np.isfinite(values)).all():
            row = _row(rows, int(np.argmin(finite)))
            raise self._not_a_number(position, row, others=int(np.count_nonzero(~finite)) - 1)
        self._require_one_currency(position, rows)
        return values

    def codes(self, column: str, rows: Ints | None = None) -> tuple[Ints, Sequence[str]]:
        """Each row's index into the distinct texts, and those texts in order of first appearance."""
        return self._codes(self._position(column), rows)

    def keys(self, rows: Ints | None = None) -> Sequence[str]:
        """The keys of these rows, which must differ."""
        cells = self._take(self.key_position, rows)
        if not cells.are_keys:
            codes, texts = self._codes(self.key_position, rows)
            if len(texts) < len(codes):
                again = int(np.argmax(codes != np.arange(len(codes))))
                raise self._repeated(_row(rows, int(codes[again])), _row(rows, again))
        return Keys(cells)

    def find(self, keys: Sequence[str], rows: Ints | None = None) -> Ints:
        """The place among these rows of each key, or -1. Case and spaces count only where they tell keys apart."""
        if rows is not None:
            column = attrs.evolve(
                self, columns=(self.key,), cells=(self.cells[self.key_position],), key_position=0
            )
            return column.only(rows).find(keys)
        codes, index = self._index
        found = np.array([index.get(key, -1) for key in keys], dtype=np.intp)
        for at in np.flatnonzero(found < 0).tolist():
            found[at] = self._loose_index.get(_loose_key(keys[at]), -1)
        if len(index) == len(self):
            return found
        _, first, counts = np.unique(codes, return_index=True, return_counts=True)
        if (repeated := found[(found >= 0) & (counts[found] > 1)]).size:
            raise self._repeated(*np.flatnonzero(codes == repeated[0])[:2].tolist())
        return np.where(found >= 0, first[found], -1)

    def where(self, row: int) -> str:
        """A row's place for a message, such as `loans.csv, line 13 (id 1013)`."""
        key = shortened(self.cells[self.key_position].text(row))
        return f"{self.shown}, {self.place} {self.lines[row]}" + (f" ({self.key} {key})" if key else "")

    def only(self, rows: Ints | slice) -> "Table":
        """The table of these rows."""
        lines = self.lines[rows] if isinstance(rows, slice) else np.asarray(self.lines)[rows]
        return attrs.evolve(self, cells=tuple(cells.take(rows) for cells in self.cells), lines=lines)

    def numbers_or_nan(self, position: int) -> Floats:
        if position not in self._numbers:
            values = self.cells[position].numbers(self._decimal_of(position))
            values.flags.writeable = False
            self._numbers[position] = values
        return self._numbers[position]

    def _position(self, name: str) -> int:
        try:
            return named(name, self.columns, "column", self.shown)
        except ModelError as error:
            # A title as wide as the table passes for its header.
            for row in range(min(len(self), _TITLE_ROWS)):
                if any(_loose(cells.text(row)) == _loose(name) for cells in self.cells):
                    hint = f"if {self.place} {self.lines[row]} is the header, read it with header={self.lines[row]}"
                    raise ModelError(error.diagnostics[0].message, hint=hint) from None
            raise

    def _take(self, position: int, rows: Ints | None) -> Cells:
        return self.cells[position] if rows is None else self.cells[position].take(rows)

    def _codes(self, position: int, rows: Ints | None) -> tuple[Ints, list[str]]:
        codes, texts = self._take(position, rows).factorised()
        if "" in texts:
            row = _row(rows, int(np.argmax(codes == texts.index(""))))
            raise self._fault(position, row, "is empty", "fill the cell in, or leave the row out with `if`")
        return codes, texts

    @cached_property
    def _index(self) -> tuple[Ints, dict[str, int]]:
        codes, texts = self.cells[self.key_position].factorised()
        return codes, {text: code for code, text in enumerate(texts) if text}

    @cached_property
    def _loose_index(self) -> dict[str, int]:
        index: dict[str, int] = {}
        for text, code in self._index[1].items():
            loose = _loose_key(text)
            index[loose] = -1 if loose in index else code
        return index

    @cached_property
    def _data_digest(self) -> str:
        digest = hashlib.sha256(repr((self.columns, len(self))).encode())
        for cells in self.cells:
            if isinstance(cells, NumberCells):
                digest.update(cells.array.dtype.str.encode() + cells.array.tobytes())
            else:
                digest.update(repr(cells.texts()).encode())
        return digest.hexdigest()

    def _decimal_of(self, position: int) -> str | None:
        """The column's decimal mark: by its own cells, or else by the rest of the table."""
        cells = self.cells[position]
        if self.decimal or next(cells.marked(), None) is None:
            return self.decimal or "."
        own = notation.votes(cells.marked())
        if own["."] != own[","]:
            return max(own, key=own.__getitem__)
        return self._table_decimal

    @cached_property
    def _table_decimal(self) -> str | None:
        numeric = [cells for cells in self.cells if cells.is_numeric]
        ballots = [notation.votes(cells.marked()) for cells in numeric if not self._is_numbering(cells)]
        marks = Counter(max(own, key=own.__getitem__) for own in ballots if own)
        if marks:
            return next(iter(marks)) if len(marks) == 1 else None
        # Between commas 1.234 is a decimal, but a quoted "1,234" could still be either.
        points = (text for cells in numeric for text in cells.marked() if "." in text)
        return "." if self.separator == "," and any(map(notation.readings, points)) else None

    def _is_numbering(self, cells: Cells) -> bool:
        """Whether a column's points are those of a date, 01.02, or of a key, 1.2, in a file of decimal commas."""
        if self.separator != ";" or not (first := list(islice(cells.marked(), 100))):
            return False
        dotted = all(re.fullmatch(r"[0-9]+\.[0-9]+", text) for text in first)
        return dotted and (
            cells is self.cells[self.key_position] or any(re.match("0[0-9]", x) for x in first)
        )

    def _require_one_currency(self, position: int, rows: Ints | None) -> None:
        signs = self.cells[position].currencies
        if signs is None:
            return
        signs = signs if rows is None else signs[rows]
        signed = np.flatnonzero(signs != "")
        if (other := signed[signs[signed] != signs[signed[:1]]]).size:
            row = _row(rows, int(other[0]))
            problem = f"is `{self.cells[position].text(row)}`, but earlier rows are in {signs[signed[0]]}"
            raise self._fault(position, row, problem, "convert the column to one currency")

    def _fault(self, position: int, row: int, problem: str, hint: str) -> ModelError:
        return ModelError(f"{self.where(row)}: `{self.columns[position]}` {problem}", hint=hint)

    def _not_a_number(self, position: int, row: int, others: int) -> ModelError:
        text, decimal = self.cells[position].text(row), self._decimal_of(position)
        readings = notation.readings(text)
        problem, hint = f"is `{shortened(text)}`, not a number", "correct the cell"
        if not text:
            problem, hint = "is empty or nan", "fill the cell in, or leave the row out with `if`"
        elif readings and decimal is None:
            problem = f"is `{text}`, and the table does not show whether its decimal mark is . or ,"
            choices = (f'decimal="{mark}" for {value:.12g}' for mark, value in readings.items())
            hint = f"read it with {' or '.join(choices)}"
        elif readings and decimal:
            problem += f" with a decimal {_MARK_NAMES[decimal]}"
            hint += f', or read the table with decimal="{notation.OTHER_MARK[decimal]}"'
        more = f" ({others:,} more in this column cannot be read)" if others else ""
        return self._fault(position, row, problem + more, hint)

    def _repeated(self, first: int, again: int) -> ModelError:
        return ModelError(
            f"{self.where(again)}: duplicate key, already on {self.place} {self.lines[first]}",
            hint='make the keys differ, or name another column with key="…"',
        )


def _row(rows: Ints | None, at: int) -> int:
    return at if rows is None else int(rows[at])
