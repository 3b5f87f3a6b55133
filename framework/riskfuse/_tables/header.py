"""Finding the header among title rows, and making a table of what is under it."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.errors import ModelError
from .cells import Cells, text_of
from .notation import readings
from .table import Table

TOP_ROWS = 100


def find_header(top: Sequence[Sequence[Any]], lines: Sequence[int], line: int | None, shown: str) -> int:
    """The header's position among the first rows: the row that best names the columns in use."""
    rows = [[text_of(cell) for cell in row] for row in top]
    filled = {at: {i for i, text in enumerate(row) if text} for at, row in enumerate(rows) if any(row)}
    if not filled:
        raise ModelError(f"{shown} is empty", hint="a table needs a header row that names its columns")
    if line is not None:
        if line not in lines or lines.index(line) not in filled:
            raise ModelError(f"{shown} has no header on line {line}", hint="header= counts lines from 1")
        return lines.index(line)

    wide = [columns for columns in filled.values() if len(columns) > 1] or list(filled.values())
    body = wide[len(wide) // 2 :]
    used = {i for i, count in Counter(i for row in body for i in row).items() if 2 * count >= len(body)}
    cover = {at: len(columns & used) for at, columns in filled.items()}
    numeric = {at for at in filled if any(map(readings, rows[at]))}

    best = next(iter(filled))
    for at in filled:
        if at in numeric and cover[at] == len(used):
            # The data have begun, unless nothing so far could be a header and this one holds years.
            unnamed_index = cover[best] == len(used) - 1 and min(used) not in filled[best]
            if 2 * cover[best] <= len(used) and not unnamed_index:
                best = at
                break
            if at != best or at + 1 in numeric:
                break
        elif at not in numeric and not rows[at][min(filled[at])].startswith("#"):
            after_title = at - 1 not in filled or rows[best][min(filled[best])].endswith(":")
            if cover[at] > cover[best] or (cover[at] == cover[best] and after_title and numeric):
                best = at
    # A name of the header with a number under it, further up, is no title.
    names = {text.casefold() for text in rows[best] if text}
    for at in (at for at in filled if at + 1 < best and len(filled[at]) > 1):
        if any(a.casefold() in names and readings(b) for a, b in zip(rows[at], rows[at + 1], strict=False)):
            hint = f"put all the rows under one, or read only the second table with header={lines[best]}"
            raise ModelError(f"{shown} has a header on line {lines[at]} and on line {lines[best]}", hint=hint)
    return best


def under_header(header: Sequence[Any], columns: Sequence[Cells], **about: Any) -> Table:
    """The table without its empty rows, and without columns that have neither name nor content."""
    names = [" ".join(text_of(cell).split()) for cell in header]
    kept = [at for at, name in enumerate(names) if name or not columns[at].blank().all()]
    for by_column in about.keys() & {"doubts", "formats"}:
        about[by_column] = {kept.index(at): each for at, each in about[by_column].items() if at in kept}
    shown = tuple(names[at] or f"column {at + 1}" for at in kept)
    table = Table(columns=shown, cells=tuple(columns[at] for at in kept), **about)
    empty = np.flatnonzero(table.cells[0].blank())
    for cells in table.cells[1:]:
        empty = empty[cells.take(empty).blank()]
    return table.without(empty.tolist(), "empty")
