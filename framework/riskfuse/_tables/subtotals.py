"""Rows within a table that hold the sum of a block of other rows."""

import re
from collections import Counter
from collections.abc import Iterator

import attrs
import numpy as np

from riskfuse._base.arrays import Floats, Ints
from riskfuse._tables.labels import (
    COMPANY,
    IN_LABEL,
    LABEL,
    LONG,
    SUBTOTAL,
    distinct,
    empty_rows,
    labelled_rows,
)
from riskfuse._tables.notation import readings
from riskfuse._tables.table import Table

_END_ROWS = 1000
_REACH = 1000
"""How far back, in rows and in earlier marked rows, a block with no other sign of its start may begin."""
_TRIES = 20
_EXACT, _ROUNDED = 1e-9, 5e-3


@attrs.define
class Subtotals:
    sure: list[int] = attrs.Factory(list)
    doubtful: dict[int, str] = attrs.Factory(dict)
    """Rows that only the user can decide on, each with what is odd about it."""
    odd: list[int] = attrs.Factory(list)
    """Rows that are most likely data, in spite of their label."""


def find_subtotals(table: Table) -> Subtotals:
    """The subtotals under their blocks or, as in a pivot table, over them. A lone last row is none."""
    last = len(table) - 1
    marked = _marked_rows(table)
    if last < 2 or not (marked < last).any():
        return Subtotals()
    found = _Search(table, marked, upwards=False).run()
    if len(found.sure) < len(marked):
        other = _Search(table, marked[marked < last], upwards=True).run()
        if len(other.sure) > len(set(found.sure) - {last}):
            found = other
    if found.sure in ([], [last]):
        found.sure.clear()
        found.doubtful.pop(last, None)
        found.odd = [row for row in found.odd if row != last]
    return found


def _marked_rows(table: Table) -> Ints:
    """The rows with a label or without a key.

    A layout with subtotals shows at a table's ends, so of a long one only such columns and the keys are searched.
    """
    keys, columns = table.cells[table.key_position], table.cells
    if len(table) > LONG:
        ends = (slice(_END_ROWS), slice(len(table) - _END_ROWS, None))
        shown = [cells for cells in columns if any(labelled_rows(cells.take(end)).size for end in ends)]
        columns = (keys, *(cells for cells in shown if cells is not keys))
    rows = [labelled_rows(cells) for cells in columns]
    blank = empty_rows(keys)
    # Where most rows have no key, the lack of one says nothing.
    rows += [blank] * (2 * len(blank) <= len(table))
    return distinct(np.concatenate(rows))


@attrs.frozen
class _Block:
    start: int
    column: int
    parts: int
    set_apart: bool
    """Whether something besides the sum shows that it starts there."""
    digits: int
    """Those of the sum: the more there are, the less likely is chance."""


class _Mark:
    """What a marked row shows by itself, and beside the row before it."""

    def __init__(self, texts: list[str], before: list[str], key: int) -> None:
        self.texts, self.before = texts, before
        labels = [text for text in texts if IN_LABEL.search(text)]
        self.label = labels[0].casefold() if labels else ""
        self.outright = any(map(SUBTOTAL.search, labels))
        self.plain = self.outright or any(map(LABEL.fullmatch, labels))
        self.company = bool(COMPANY.search(self.label)) and not self.outright
        self.gaps = any(before[at] and not text for at, text in enumerate(texts) if at != key)
        sizes = {at: readings(text) for at, text in enumerate(texts)}
        # An amount comes first, and a key, or a year that the row merely repeats, comes last.
        self.columns = sorted(
            (at for at, values in sizes.items() if any(values.values())),
            key=lambda at: (at == key, texts[at] == before[at], -max(map(abs, sizes[at].values()))),
        )

    def digits(self, column: int) -> int:
        return len(re.sub(r"\D", "", self.texts[column]).strip("0"))


class _Search:
    """One pass over the marked rows. Going upwards, rows count from the foot."""

    def __init__(self, table: Table, marked: Ints, *, upwards: bool) -> None:
        self._table, self._step = table, -1 if upwards else 1
        self._marked = self._row(marked[:: self._step])
        self._data = np.ones(len(table), bool)
        self._running: dict[int, tuple[Floats, int]] = {}
        if upwards and any(LABEL.fullmatch(cells.text(len(table) - 1)) for cells in table.cells):
            self._data[0] = False

    def _row(self, rows: Ints) -> Ints:
        return rows if self._step > 0 else len(self._table) - 1 - rows

    def run(self) -> Subtotals:
        seen: dict[int, tuple[_Mark, _Block | None]] = {}
        tries, hits = Counter[str](), Counter[str]()
        for number, (row, mark) in enumerate(zip(self._marked.tolist(), self._marks(), strict=True)):
            if tries[mark.label] >= max(_TRIES, 2 * hits[mark.label] + 1) or not mark.columns:
                continue
            block = self._block(row, mark, self._marked[max(0, number - _REACH) : number])
            seen[row] = mark, block
            tries[mark.label] += 1
            hits[mark.label] += block is not None
            if block and (mark.plain or block.set_apart or block.digits > 4) and not mark.company:
                self._data[row] = False

        for row, (mark, block) in list(seen.items()):
            # A label that is mostly on rows with no sum is a category, such as `total loss`.
            common = tries[mark.label] > max(2, 2 * hits[mark.label]) and not mark.outright
            striking = block is not None and block.set_apart and block.parts > 1 and block.digits > 4
            if common and not (striking or (mark.plain and mark.gaps)):
                del seen[row]
        return self._verdicts(seen)

    def _verdicts(self, seen: dict[int, tuple[_Mark, _Block | None]]) -> Subtotals:
        summed = {row: block for row, (_, block) in seen.items() if block and not self._data[row]}
        # A row that repeats its neighbour is a sum only among other sums.
        if not any(block.parts > 1 or seen[row][0].outright for row, block in summed.items()):
            summed = {}
        covered = np.zeros(len(self._table), bool)
        for row, each in summed.items():
            covered[each.start : row] = True
        found = Subtotals()
        for row, (mark, block) in seen.items():
            place = int(self._row(np.array(row)))
            if row in summed:
                found.sure.append(place)
            elif covered[row]:
                continue
            elif block and block.parts > 1 and (block.set_apart or not mark.company):
                column, side = self._table.columns[block.column], "above" if self._step > 0 else "below"
                reason = f"may be a subtotal: its `{column}` is the sum of {block.parts:,} rows {side}"
                found.doubtful[place] = reason
            elif mark.outright or (mark.plain and mark.gaps) or (summed and not mark.company):
                found.doubtful[place] = "looks like a subtotal, but it is not the sum of the rows beside it"
            elif mark.plain:
                found.odd.append(place)
        found.sure.sort()
        return found

    def _marks(self) -> Iterator[_Mark]:
        rows, cells = self._marked, self._table.cells
        own, before = (
            zip(*(column.take(self._row(each)).texts() for column in cells), strict=True)
            for each in (rows, np.abs(rows - 1))
        )
        return (_Mark(list(a), list(b), self._table.key_position) for a, b in zip(own, before, strict=True))

    def _block(self, row: int, mark: _Mark, earlier: Ints) -> _Block | None:
        """The block that a row adds up. Small columns such as a PD often add up by chance."""
        for column in mark.columns if row else ():
            telling = column == mark.columns[0] or mark.outright or mark.digits(column) > 4
            if telling and (block := self._block_in(column, row, mark, earlier)):
                return block
        return None

    def _block_in(self, column: int, row: int, mark: _Mark, earlier: Ints) -> _Block | None:
        values = self._table.numbers_or_nan(column)[:: self._step]
        value, running = values[row], self._sums_before(row, column, values)
        edges = np.append(earlier + 1, 0)
        far = np.searchsorted(running, running[row] - value) + np.array([-1, 0])
        starts = np.concatenate([edges, far, np.arange(max(0, row - _REACH), row)])
        starts = starts[(starts >= 0) & (starts < row)]
        with np.errstate(over="ignore", invalid="ignore"):
            misses = np.abs(running[row] - running[starts] - value) / abs(value)
        near = np.flatnonzero(misses <= _ROUNDED)
        loose = None
        for at in near[np.argsort(misses[near], kind="stable")[:8]].tolist():
            start = int(starts[at])
            parts = values[start:row][self._data[start:row]]
            parts = parts[np.isfinite(parts) & (parts != 0)]
            miss = abs(parts.sum() - value)
            exact = miss <= _EXACT * abs(value)
            # Each part may be shown rounded, while the sum is of the unrounded ones.
            fits = exact or mark.plain or (len(parts) > 1 and miss <= _unit(parts) * (len(parts) + 1) / 2)
            if fits and (start in edges or self._starts_a_run(start, row)):
                return _Block(start, column, len(parts), True, mark.digits(column))
            if exact and (len(parts) > 1 or mark.outright):
                loose = loose or _Block(start, column, len(parts), False, mark.digits(column))
        return loose

    def _sums_before(self, row: int, column: int, values: Floats) -> Floats:
        """The sums of a column's first 0, 1, … `row` data rows."""
        running, done = self._running.get(column) or (np.zeros(len(values) + 1), 0)
        fresh = values[done:row]
        with np.errstate(over="ignore", invalid="ignore"):
            sums = np.where(self._data[done:row] & np.isfinite(fresh), fresh, 0).cumsum()
            running[done + 1 : row + 1] = running[done] + sums
        self._running[column] = running, row
        return running[: row + 1]

    def _starts_a_run(self, start: int, row: int) -> bool:
        """Whether a block comes after an empty line, or is just the rows that share a text such as a sector."""
        before, first, last = self._row(np.array([start - 1, start, row - 1])).tolist()
        if abs(self._table.lines[first] - self._table.lines[before]) > 1:
            return True
        return first != last and any(
            cells.text(before) != cells.text(first) == cells.text(last) and not cells.is_numeric
            for cells in self._table.cells
        )


def _unit(values: Floats) -> float:
    """The last decimal place in use."""
    with np.errstate(over="ignore", invalid="ignore"):
        return next((10.0**-n for n in range(7) if np.array_equal(np.round(values, n), values)), 0.0)
