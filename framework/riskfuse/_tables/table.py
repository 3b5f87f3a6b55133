"""A table: named columns that are read as numbers, text or keys when a model uses them."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats, Ints
from .._base.errors import ModelError
from .._base.records import record
from .account import Account, ColumnRead, LeftOut, Use
from .cells import Cells, NumberCells
from .marks import decimal_of
from .names import loose, loose_key, named, shortened
from .notation import readings
from .sums import TOTALS_HINT, unlabelled_sums
from .units import Units

T = TypeVar("T")
_TITLE_ROWS = 10
_HASHES = "key hashes"
_ERROR = re.compile(r"#(?:N/A|NV|(?:DIV/0|VALUE|WERT|REF|BEZUG|NUM|ZAHL|NULL|SPILL|CALC)!|NAME\?)")
_FILL_IN = "fill the cell in, or leave the row out with `if`"


class Keys(Sequence[str]):
    """Keys that become Python strings only when they are looked at."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, at: Any) -> Any:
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
        import hashlib

        content = self._content
        self._content = content if isinstance(content, str) else hashlib.sha256(content).hexdigest()
        return self._content

    def __reduce__(self) -> tuple[Any, ...]:
        return Fingerprint, (str(self),)


@record(eq=False, slots=False, repr=False, kw_only=True)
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
    separator: str | None = None
    path: Path | None = None
    fingerprint: Fingerprint | None = None
    warnings: tuple[str, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    doubts: Mapping[int, Mapping[int, tuple[str, str]]] = attrs.field(factory=dict)
    """What is wrong with a cell and what to do about it, by column and line."""
    formats: Mapping[int, NDArray[np.str_]] = attrs.field(factory=dict)
    """The unit that a workbook shows beside each cell of a column, by line; the last is for all later lines."""
    checks_units: bool = True
    checks_sums: bool = False
    """Whether a column is searched for sums without a label when it is first used."""
    use: Use = attrs.field(factory=Use)
    _memo: dict[Any, Any] = attrs.field(init=False, factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """What was worked out from the cells is worked out again."""
        stored = {field.name for field in attrs.fields(Table) if field.init} & state.keys()
        self.__dict__.update(vars(Table(**{name: state[name] for name in stored})))

    def __len__(self) -> int:
        return len(self.lines)

    def __repr__(self) -> str:
        return f"<Table {self.shown}: {len(self):,} rows of {', '.join(self.columns)}>"

    @property
    def key(self) -> str:
        return self.columns[self.key_position]

    def digest(self) -> str:
        """The sha256 of the file's bytes, or else of the data."""
        return str(self.fingerprint or self.kept("digest", self._data_digest))

    def for_run(self, use: Use) -> "Table":
        """The same table for one run, which keeps its own record of what it reads."""
        table = attrs.evolve(self, use=use)
        table.__dict__["_memo"] = self._memo
        return table

    def kept(self, key: Any, work: Callable[[], T]) -> T:
        """Something that depends only on the cells, worked out once for all runs."""
        if key not in self._memo:
            self._memo[key] = work()
        return self._memo[key]  # type: ignore[no-any-return]

    def account(self) -> Account:
        """The rows kept and left out, and what the run has read of each column so far."""
        columns = []
        for at, text in sorted(key for key, rows in self.use.read.items() if rows.any()):
            name, rows = self.columns[at], self.use.read[at, text]
            if text:
                codes = self.factorised(at)[0][rows]
                columns.append(ColumnRead(name, len(codes), distinct=len(np.unique(codes))))
            else:
                read = self.numbers_or_nan(at)[rows]
                figures = map(float, (read.sum(), read.min(), read.max()))
                columns.append(ColumnRead(name, len(read), *figures))  # type: ignore[arg-type]
        return Account(self.shown, self.place, len(self), self.left_out, tuple(columns))

    def column(self, name: str) -> str:
        """The header meant by a name: exact, or else apart from case, spaces and underscores."""
        return self.columns[self._position(name)]

    def is_numeric(self, column: str) -> bool:
        """Whether the column's non-empty cells are mostly numbers."""
        return self.cells[self._position(column)].is_numeric

    def numbers(self, column: str, rows: Ints | None = None) -> Floats:
        """The cells as finite numbers. The result may be shared: do not write to it."""
        position = self._position(column)
        self._require_no_doubt(position, rows)
        values = self.numbers_or_nan(position)
        values = values if rows is None else values[rows]
        if not (finite := np.isfinite(values)).all():
            row = _row(rows, int(np.argmin(finite)))
            raise self._not_a_number(position, row, others=int(np.count_nonzero(~finite)) - 1)
        scaled = loose(self.columns[position]) in self.use.scaled
        units = self.kept(("units", position), lambda: self._units(position))
        if fault := units.fault(rows, scaled, self.checks_units):
            raise self._fault(position, _row(rows, fault[0]), *fault[1:])
        if self.checks_sums:
            sums = self.kept(("sums", position), lambda: unlabelled_sums(self.numbers_or_nan(position)))
            if counted := sums.keys() if rows is None or not sums else sums.keys() & rows.tolist():
                raise self._fault(position, min(counted), sums[min(counted)], TOTALS_HINT)
        self.use.record(position, rows, len(self), text=False)
        return values

    def codes(self, column: str, rows: Ints | None = None) -> tuple[Ints, Sequence[str]]:
        """Each row's index into the distinct texts, and those texts in order of first appearance."""
        return self._codes(self._position(column), rows)

    def factorised(self, position: int) -> tuple[Ints, list[str]]:
        return self.kept(("codes", position), self.cells[position].factorised)

    def keys(self, rows: Ints | None = None) -> Sequence[str]:
        """The keys of these rows, which must differ."""
        cells = self.cells[self.key_position] if rows is None else self.cells[self.key_position].take(rows)
        if not cells.are_keys:
            codes, texts = self._codes(self.key_position, rows)
            if len(texts) < len(codes):
                again = int(np.argmax(codes != np.arange(len(codes))))
                raise self._repeated(_row(rows, int(codes[again])), _row(rows, again))
        return Keys(cells)

    def key_hashes(self) -> NDArray[np.uint64]:
        return self.kept(_HASHES, self.cells[self.key_position].hashes)

    def find(self, keys: Sequence[str], rows: Ints | None = None) -> Ints:
        """The place among these rows of each key, or -1. Case and spaces count only where they tell keys apart."""
        self.use.record(self.key_position, rows, len(self), text=True)
        if rows is not None:
            cells, lines = (self.cells[self.key_position].take(rows),), self._lines_of(rows)
            chosen = Table(shown=self.shown, columns=(self.key,), cells=cells, lines=lines, place=self.place)
            return chosen.find(keys)
        codes, texts = self.factorised(self.key_position)
        index = self.kept("index", lambda: {text: code for code, text in enumerate(texts) if text})
        found = np.array([index.get(key, -1) for key in keys], dtype=np.intp)
        for at in np.flatnonzero(found < 0).tolist():
            found[at] = self.kept("loose", lambda: _loose_index(index)).get(loose_key(keys[at]), -1)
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

    def without(self, rows: list[int], reason: str) -> "Table":
        """The table of the other rows, whose account says why."""
        if not rows:
            return self
        lines, kept = np.asarray(self.lines), np.delete(np.arange(len(self)), rows)
        left_out = (*self.left_out, LeftOut(reason, tuple(lines[rows].tolist())))
        cells = tuple(column.take(kept) for column in self.cells)
        return attrs.evolve(self, cells=cells, lines=lines[kept], left_out=left_out)

    def of_rows(self, rows: Ints) -> "Table":
        """Some of its rows, in this order. Their numbers are read as they are in the whole table."""
        cells, lines = tuple(column.take(rows) for column in self.cells), self._lines_of(rows)
        table = attrs.evolve(self, cells=cells, lines=lines, checks_sums=False, fingerprint=None, warnings=())
        table._memo.update(
            {at: values[rows] for at, values in self._memo.items() if isinstance(at, int) or at == _HASHES}
        )
        return table

    def numbers_or_nan(self, position: int) -> Floats:
        values = self.kept(position, lambda: self.cells[position].numbers(self._decimal(position)))
        values.flags.writeable = False
        return values

    def _lines_of(self, rows: Ints) -> Ints:
        lines = self.lines
        return lines.start + lines.step * rows if isinstance(lines, range) else lines[rows]

    def _position(self, name: str) -> int:
        try:
            return named(name, self.columns, "column", self.shown)
        except ModelError as error:
            # A title as wide as the table passes for its header.
            for row in range(min(len(self), _TITLE_ROWS)):
                if any(loose(cells.text(row)) == loose(name) for cells in self.cells):
                    hint = f"if {self.place} {self.lines[row]} is the header, read it with header={self.lines[row]}"
                    raise ModelError(error.diagnostics[0].message, hint=hint) from None
            raise

    def _units(self, at: int) -> Units:
        formats = self.formats[at].take(self.lines, mode="clip") if at in self.formats else None
        return Units(self.columns[at], self.cells[at], self.numbers_or_nan(at), formats)

    def _codes(self, position: int, rows: Ints | None) -> tuple[Ints, list[str]]:
        self._require_no_doubt(position, rows)
        self.use.record(position, rows, len(self), text=True)
        cells = self.cells[position]
        codes, texts = self.factorised(position) if rows is None else cells.take(rows).factorised()
        for code, text in enumerate(texts):
            if not text or (text[0] == "#" and _ERROR.fullmatch(text)):
                problem = f"is the error `{text}`" if text else "is empty"
                raise self._fault(position, _row(rows, int(np.argmax(codes == code))), problem, _FILL_IN)
        return codes, texts

    def _require_no_doubt(self, position: int, rows: Ints | None) -> None:
        if doubts := self.doubts.get(position):
            doubted = self.kept(("doubted", position), lambda: np.isin(self.lines, list(doubts)))
            if (found := doubted if rows is None else doubted[rows]).any():
                row = _row(rows, int(np.argmax(found)))
                raise self._fault(position, row, *doubts[self.lines[row]])

    def _data_digest(self) -> str:
        import hashlib

        digest = hashlib.sha256(repr((self.columns, len(self))).encode())
        for cells in self.cells:
            if isinstance(cells, NumberCells):
                digest.update(cells.array.dtype.str.encode() + cells.array.tobytes())
            else:
                digest.update(repr(cells.texts()).encode())
        return digest.hexdigest()

    def _decimal(self, position: int) -> str | None:
        return self.decimal or decimal_of(self.cells[position], self.cells, self.separator)

    def _fault(self, position: int, row: int, problem: str, hint: str) -> ModelError:
        return ModelError(f"{self.where(row)}: `{self.columns[position]}` {problem}", hint=hint)

    def _not_a_number(self, position: int, row: int, others: int) -> ModelError:
        text = self.cells[position].text(row)
        problem, hint = f"is `{shortened(text)}`, not a number", "correct the cell"
        if not text:
            problem, hint = "is empty or nan", _FILL_IN
        elif loose(text) == loose(self.columns[position]):
            problem, hint = "repeats the header", "put all the rows under one header"
        elif values := readings(text):
            mark = self._decimal(position)
            problem += f' with the decimal mark "{mark}"' if mark else " until its decimal mark is known"
            hint = "read it with " + " or ".join(f'decimal="{x}" for {values[x]:.12g}' for x in values)
            hint = f"correct the cell, or {hint}" if mark else hint
        more = f" ({others:,} more in this column cannot be read)" if others else ""
        return self._fault(position, row, problem + more, hint)

    def _repeated(self, first: int, again: int) -> ModelError:
        problem = f"{self.where(again)}: duplicate key, already on {self.place} {self.lines[first]}"
        return ModelError(problem, hint='make the keys differ, or name another column with key="…"')


def _loose_index(index: dict[str, int]) -> dict[str, int]:
    counts = Counter(keys := list(map(loose_key, index)))
    return {key: code for key, code in zip(keys, index.values(), strict=True) if counts[key] == 1}


def _row(rows: Ints | None, at: int) -> int:
    return at if rows is None else int(rows[at])
