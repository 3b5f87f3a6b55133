"""CSV and xlsx files in which numbers are numbers, and users' text is never a formula."""

import csv
import io
import itertools
import math
import re
import tempfile
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import attrs

from .files import FilePath, written_atomically

Row: TypeAlias = Sequence[str | float | None]

MOST_ROWS = 2**20 - 1
"""What a sheet holds below its header."""

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?[0-9.]+(e[+-]?[0-9]+)?%?")
_ROWS_MEASURED = 200
_WIDEST_COLUMN = 70
_NUMBER_WIDTH = 14


@attrs.frozen
class Sheet:
    name: str
    header: Sequence[str]
    rows: Iterable[Row]


def write_csv(path: FilePath, header: Sequence[str], rows: Iterable[Row]) -> None:
    """UTF-8, with every digit. Text that a spreadsheet would run gets an apostrophe in front."""
    with written_atomically(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", errors="replace", newline="")
        try:
            csv.writer(text).writerows(map(_inert, row) for row in itertools.chain([header], rows))
        finally:
            text.detach()


def _inert(cell: str | float | None) -> str | float | None:
    runs = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if runs else cell


def write_xlsx(path: FilePath, sheets: Iterable[Sheet]) -> None:
    """A sheet that is too long for Excel goes on in `NAME 2`, `NAME 3` and so on."""
    import xlsxwriter  # type: ignore[import-untyped]

    with tempfile.TemporaryDirectory() as scratch:
        packed = io.BytesIO()
        with xlsxwriter.Workbook(packed, {"constant_memory": True, "tmpdir": scratch}) as book:
            for sheet in sheets:
                _add_sheet(book, sheet)
    with written_atomically(path) as file:
        file.write(packed.getbuffer())


def _add_sheet(book: Any, sheet: Sheet) -> None:
    heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E9EEF4"})
    rows = iter(sheet.rows)
    for number in itertools.count(1):
        part = itertools.islice(rows, MOST_ROWS)
        first = list(itertools.islice(part, _ROWS_MEASURED))
        if number > 1 and not first:
            return
        page = book.add_worksheet(sheet.name if number == 1 else f"{sheet.name} {number}")
        page.freeze_panes(1, 0)
        for column, cells in enumerate(itertools.zip_longest(sheet.header, *first)):
            width = max(len(cell) if isinstance(cell, str) else _NUMBER_WIDTH for cell in cells)
            page.set_column(column, column, min(width, _WIDEST_COLUMN) + 2)
        for line, row in enumerate(itertools.chain([sheet.header], first, part)):
            for column, cell in enumerate(row):
                _write_cell(page, line, column, cell, None if line else heading)


def _write_cell(page: Any, line: int, column: int, cell: str | float | None, style: Any) -> None:
    if cell is None or cell == "":
        return
    if not isinstance(cell, str) and math.isfinite(cell):
        page.write_number(line, column, cell, style)
        return
    text = str(cell).encode(errors="replace").decode()
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such text for its own markup, and would not escape it.
        page.write_rich_string(line, column, *text[:2], text[2:])
    else:
        page.write_string(line, column, text, style)
