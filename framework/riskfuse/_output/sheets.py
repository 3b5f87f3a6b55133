"""CSV and xlsx files in which numbers are numbers, and users' text is never a formula."""

import csv
import io
import itertools
import math
import re
import tempfile
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from .._base.records import record
from .digits import number_format, shown
from .files import FilePath, written_atomically


class Formatted(NamedTuple):
    """A number with an Excel format, and about how many characters that takes."""

    value: float
    format: str
    width: int


class Heading(str):
    """Bold text. Alone in its row it may run over the next columns."""

    __slots__ = ()


Cell: TypeAlias = str | float | Formatted | None
Row: TypeAlias = Sequence[Cell]

MOST_ROWS = 2**20 - 1
"""What a sheet holds below its header."""

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?[0-9.]+(e[+-]?[0-9]+)?%?")
_ROWS_MEASURED = 200
_WIDEST_COLUMN = 70
_NUMBER_WIDTH = 14


@record
class Sheet:
    name: str
    header: Sequence[str]
    """A sheet that is laid out for reading has none."""
    rows: Iterable[Row]


def write_csv(path: FilePath, header: Sequence[str], rows: Iterable[Row]) -> None:
    """UTF-8, with every digit. Text that a spreadsheet would run gets an apostrophe in front."""
    with written_atomically(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", errors="replace", newline="")
        try:
            csv.writer(text).writerows(map(_inert, row) for row in itertools.chain([header], rows))
        finally:
            text.detach()


def figure_cells(value: float, error: float, format: str = "") -> tuple[Formatted, Formatted]:
    """With every digit, and shown to those that the error allows unless a format is given."""
    text, _ = shown(value, error, format)
    scale = format[len(format.rstrip(",% ")) :]
    size = error * (100 if "%" in scale else 1) / 1000 ** scale.count(",")
    own = number_format(size, 0.1 * size) + scale if 1e-5 <= size < 1e15 else "0.0E+00" if error else "0"
    return Formatted(value, format or number_format(value, error), len(text) + 2), Formatted(
        error, own, _NUMBER_WIDTH
    )


def _inert(cell: Cell) -> Cell:
    runs = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if runs else cell


def write_xlsx(path: FilePath, sheets: Iterable[Sheet], title: str = "") -> None:
    """A sheet that is too long for Excel goes on in `NAME 2`, `NAME 3` and so on."""
    import xlsxwriter  # type: ignore[import-untyped]

    with tempfile.TemporaryDirectory() as scratch:
        packed = io.BytesIO()
        with xlsxwriter.Workbook(packed, {"constant_memory": True, "tmpdir": scratch}) as book:
            book.set_properties({"title": "".join(filter(str.isprintable, title))})
            for sheet in sheets:
                _add_sheet(book, sheet)
    with written_atomically(path) as file:
        file.write(packed.getbuffer())


def _add_sheet(book: Any, sheet: Sheet) -> None:
    heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E9EEF4"})
    rows, bold = iter(sheet.rows), book.add_format({"bold": True})
    formats = cache(lambda format: book.add_format({"num_format": format}))

    def style(cell: Cell, row: Row) -> Any:
        if isinstance(cell, Formatted):
            return formats(cell.format)
        return (heading if len(row) > 1 else bold) if isinstance(cell, Heading) else None

    for number in itertools.count(1):
        part = itertools.islice(rows, MOST_ROWS)
        first = list(itertools.islice(part, _ROWS_MEASURED))
        if number > 1 and not first:
            return
        page = book.add_worksheet(sheet.name if number == 1 else f"{sheet.name} {number}")
        header = [list(map(Heading, sheet.header))] * bool(sheet.header)
        page.freeze_panes(len(header), 0)
        page.fit_to_pages(1, 0)
        for column, cells in enumerate(
            itertools.zip_longest(*header, *(r for r in first if len(r) > 1 or header))
        ):
            page.set_column(column, column, min(max(map(_width, cells)), _WIDEST_COLUMN) + 2)
        for line, row in enumerate(itertools.chain(header, first, part)):
            for column, cell in enumerate(row):
                _write_cell(page, line, column, getattr(cell, "value", cell), style(cell, row))


def _width(cell: Cell) -> int:
    return (
        len(cell)
        if isinstance(cell, str)
        else 0
        if cell is None
        else max(getattr(cell, "width", 0), _NUMBER_WIDTH)
    )


def _write_cell(page: Any, line: int, column: int, cell: Any, style: Any) -> None:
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
