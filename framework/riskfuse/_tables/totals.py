"""Rows that are not data: totals, and notes under the table."""

import re

import attrs
import numpy as np

from riskfuse._base.errors import ModelError
from riskfuse._tables.labels import IN_LABEL, LABEL
from riskfuse._tables.notation import readings
from riskfuse._tables.subtotals import find_subtotals
from riskfuse._tables.table import Table

_FOOT_ROWS = 8
_SAMPLE = 200
_WHOLE = re.compile(r"(?:all|alle|overall|portfolio|combined|aggregate)\W*", re.IGNORECASE)
_AVERAGE = re.compile(r"(?:average|avg|mean|mittelwert|durchschnitt|moyenne)\W*", re.IGNORECASE)
_STATISTIC = re.compile(r"(?:average|avg|mean|median|count|min|max|mittelwert|anzahl)\W*", re.IGNORECASE)


def without_totals(table: Table, totals: bool | None, *, may_refuse: bool) -> Table:
    """Leave out totals, subtotals and notes, with a warning. `totals` settles the rows in doubt."""
    if totals is False or len(table) < 2:
        return table
    if notes := _count_notes(table):
        end = len(table) - notes
        what = "a note" if notes == 1 else f"the first of {notes} notes"
        table = _warned(table.only(slice(end)), f"{table.where(end)} is {what} under the table: left out")
    if len(table) > 2 and any(map(LABEL.fullmatch, _texts(table, 0))) and _sums(table, 0, slice(1, None)):
        table = _warned(table.only(slice(1, None)), f"{table.where(0)} is a totals row: left out")

    last, within = len(table) - 1, find_subtotals(table)
    doubtful = {} if totals else within.doubtful
    for row, doubt in list(doubtful.items())[:3]:
        if may_refuse:
            hint = "read the table with totals=true to leave such rows out, or totals=false to keep every row"
            raise ModelError(f"{table.where(row)} {doubt}", hint=hint)
        table = _warned(table, f"{table.where(row)} {doubt}; it counts as data")
    for row in within.odd[:3]:
        table = _warned(
            table, f"{table.where(row)} is labelled as a total but holds no sum; it counts as data"
        )
    if rows := sorted({*within.sure, *within.doubtful} - doubtful.keys()):
        table = _without_subtotals(table, rows)
    if last in rows or last in doubtful:
        return table
    # Where the option was needed for a row in the middle, it says nothing of the last.
    if totals and not within.doubtful:
        return table.only(slice(len(table) - 1))
    return _without_foot(table, bool(totals), may_refuse=may_refuse)


def _without_subtotals(table: Table, rows: list[int]) -> Table:
    what = "is a subtotal"
    if more := rows[1:]:
        lines = ", ".join(str(table.lines[row]) for row in more[:8]) + ", …" * (len(more) > 8)
        what = f"and {len(more):,} more ({table.place} {lines}) are subtotals or totals"
    warning = f"{table.where(rows[0])} {what}: left out"
    if not more and 0 < rows[0] < len(table) - 1:
        warning += f"; the rows from {table.place} {table.lines[rows[0] + 1]} on count as data"
    return _warned(table.only(np.delete(np.arange(len(table)), rows)), warning)


def _without_foot(table: Table, settled: bool, *, may_refuse: bool) -> Table:
    """With `settled`, a last row in doubt is a totals row."""
    last = len(table) - 1
    if last < 1:
        return table
    texts, above = _texts(table, last), _texts(table, last - 1)
    labelled = any(map(LABEL.fullmatch, texts))
    keyless = not texts[table.key_position] and bool(above[table.key_position])
    hinted = labelled or keyless or any(map(IN_LABEL.search, set(texts) - set(above)))
    if _AVERAGE.fullmatch(texts[table.key_position]) and _sums(table, last, slice(last), times=last):
        return _warned(table.only(slice(last)), f"{table.where(last)} is an average: left out")
    whole = _WHOLE.fullmatch(texts[table.key_position])
    sums = _sums(table, last, slice(last), chance=not (hinted or whole))
    if sums and (labelled or (hinted and last > 1)):
        return _warned(table.only(slice(last)), f"{table.where(last)} is a totals row: left out")
    if not (sums or hinted):
        return table
    if settled:
        return _warned(table.only(slice(last)), f"{table.where(last)} is taken for a totals row: left out")

    gaps = any(before and not text for text, before in zip(texts, above, strict=True))
    doubt = f"{table.where(last)} looks like a totals row, but it is not the sum of the rows above"
    if sums:
        doubt = f"{table.where(last)} may be a totals row: its `{sums[0]}` is the sum of the rows above"
    elif labelled and _sums(table, last, slice(last), times=2):
        doubt = f"{table.where(last)} holds half the sum of the rows above, so they seem to include subtotals"
        if may_refuse:
            raise ModelError(
                doubt, hint="delete those, or put `Total` in their labels; totals=true drops this row alone"
            )
    if not may_refuse:
        return _warned(table, f"{doubt}; it counts as data")
    hint = "read the table with totals=true to leave the row out, or totals=false to keep it"
    if labelled or len(sums) > 1 or (gaps and (sums or not keyless)):
        raise ModelError(doubt, hint=hint)
    return _warned(table, f"{doubt}; it counts as data ({hint})")


def _warned(table: Table, warning: str) -> Table:
    return attrs.evolve(table, warnings=(*table.warnings, warning))


def _texts(table: Table, row: int) -> list[str]:
    return [cells.text(row) for cells in table.cells]


def _count_notes(table: Table) -> int:
    """The last rows that are notes or statistics, if an empty line or a totals row sets them apart.

    A row with only its key that follows the data directly may be a loan with empty cells, so it stays.
    """
    notes = 0
    for row in range(len(table) - 1, max(0, len(table) - 1 - _FOOT_ROWS), -1):
        filled = [text for text in _texts(table, row) if text]
        words = len(filled) == 1 < len(table.columns) and " " in filled[0] and not readings(filled[0])
        if not (words or (filled and _STATISTIC.fullmatch(filled[0]))):
            break
        after_gap = table.lines[row] > table.lines[row - 1] + 1
        if (words and after_gap) or any(map(LABEL.fullmatch, _texts(table, row - 1))):
            notes = len(table) - row
    return notes


def _sums(table: Table, row: int, others: slice, *, chance: bool = False, times: int = 1) -> list[str]:
    """The columns in which a row holds the sum of the others, as far as rounding lets one tell.

    With `chance`, nothing else marks the row, so matches that ordinary data often have do not count.
    With `times`, the sum is that many times the row.
    """
    found = []
    for position, text in enumerate(_texts(table, row)):
        written = readings(text)
        if not any(written.values()):
            continue
        if chance and len(table) > _SAMPLE + 1:
            # Nearly every long table is cleared by its first rows, without reading the column.
            first = table.cells[position].take(slice(_SAMPLE))
            if all(np.nansum(first.numbers(mark)) > 1.01 * value > 0 for mark, value in written.items()):
                continue
        values = table.numbers_or_nan(position)
        parts = values[others][np.isfinite(values[others])]
        parts = parts[parts != 0]
        digits = len(re.sub(r"\D", "", text).strip("0"))
        # Towers of layers and lists of probabilities often end in a round sum.
        if chance and (len(parts) < 3 or (digits < 3 and len(parts) < 20) or values[row] == 0.5):
            continue
        if len(parts) < 2 < len(values) - 1:
            continue
        # Each part may be shown rounded, while the total is of the unrounded ones.
        slack = 1e-9 if chance else 5e-3
        with np.errstate(over="ignore", invalid="ignore"):
            if abs(parts.sum() / times - values[row]) <= slack * abs(values[row]):
                found.append(table.columns[position])
    return found
