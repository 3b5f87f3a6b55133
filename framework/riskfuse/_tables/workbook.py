"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from typing import TYPE_CHECKING

from riskfuse._errors import ModelError
from riskfuse._tables.cells import ListCells, text_of
from riskfuse._tables.header import TOP_ROWS, find_header, under_header
from riskfuse._tables.notation import readings
from riskfuse._tables.table import Table, named

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

_MOST_CELLS = 50_000_000
_MOST_UNPACKED = 4 << 30


def read_workbook(content: bytes, shown: str, sheet: str | int | None, header: int | None) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_size(zipfile.ZipFile(io.BytesIO(content)), shown)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        page = _only_table(book, shown) if sheet is None else _named_sheet(book, sheet, shown)
        last_row, last_column = page.end or (0, 0)
        _check_span(last_row + 1, last_column + 1, shown)
        rows = page.to_python(skip_empty_area=False)
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise ModelError(
            f"{shown} cannot be read as a workbook: {error}", hint="save it again as xlsx, with no password"
        ) from None
    top = rows[: TOP_ROWS + (header or 0)]
    at = find_header(top, range(1, len(top) + 1), header, f"{shown}, sheet {page.name}")
    body = rows[at + 1 :]
    columns = [ListCells([row[column] for row in body]) for column in range(len(rows[at]))]
    lines = range(at + 2, len(rows) + 1)
    return under_header(rows[at], columns, lines, shown=shown, place=f"sheet {page.name}, row")


def _check_size(archive: zipfile.ZipFile, shown: str) -> None:
    """Refuse before calamine allocates a sheet's whole rectangle: running out of memory there is fatal."""
    if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED:
        raise ModelError(f"{shown} unpacks to more than 4 GB", hint="save it as CSV or Parquet")
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            with archive.open(name) as part:
                corner = re.search(rb'dimension ref="\w+:([A-Z]{1,3})([0-9]{1,9})"', part.read(4096))
            if corner:
                width = sum((letter - 64) * 26**at for at, letter in enumerate(reversed(corner[1])))
                _check_span(int(corner[2]), width, shown)


def _check_span(height: int, width: int, shown: str) -> None:
    if height * width > _MOST_CELLS:
        raise ModelError(
            f"{shown} has a sheet of {height:,} rows by {width:,} columns: over {_MOST_CELLS:,} cells",
            hint="clear stray cells far from the table, or save it as CSV or Parquet",
        )


def _named_sheet(book: "CalamineWorkbook", sheet: str | int, shown: str) -> "CalamineSheet":
    if isinstance(sheet, int) and sheet <= len(book.sheet_names):
        return book.get_sheet_by_index(sheet - 1)
    return book.get_sheet_by_index(named(str(sheet), book.sheet_names, "sheet", shown))


def _only_table(book: "CalamineWorkbook", shown: str) -> "CalamineSheet":
    """The one visible sheet with content, or else the one with numbers."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    pages = [
        book.get_sheet_by_name(about.name)
        for about in book.sheets_metadata
        if about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet
    ]
    pages = [page for page in pages if page.height]
    if len(pages) > 1:
        pages = [page for page in pages if _has_numbers(page)] or pages
    if len(pages) > 1:
        raise ModelError(
            f"{shown} has several sheets: {', '.join(page.name for page in pages[:12])}",
            hint=f'name one, as in sheet="{pages[0].name}"',
        )
    return pages[0] if pages else book.get_sheet_by_index(0)


def _has_numbers(page: "CalamineSheet") -> bool:
    return any(readings(text_of(cell)) for row in page.to_python(nrows=TOP_ROWS) for cell in row)
