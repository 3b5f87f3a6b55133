"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from typing import TYPE_CHECKING, Any

import numpy as np

from riskfuse._base.errors import ModelError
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
        warnings = []
        if content.startswith(b"PK"):
            _check_size(archive := zipfile.ZipFile(io.BytesIO(content)), shown)
            if _never_calculated(archive):
                warnings.append(
                    f"{shown} has formulas that were never calculated and count as 0: open and save it"
                )
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        page = _only_table(book, shown) if sheet is None else _named_sheet(book, sheet, shown)
        last_row, last_column = page.end or (0, 0)
        _check_span(last_row + 1, last_column + 1, shown)
        lines, rows = _filled_rows(page)
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise ModelError(
            f"{shown} cannot be read as a workbook: {error}", hint="save it again as xlsx, with no password"
        ) from None
    # An empty row sets a title apart from the header.
    filled = dict(zip(lines[: TOP_ROWS + (header or 0)], rows, strict=False))
    top = range(1, min(max(filled, default=0), TOP_ROWS + (header or 0)) + 1)
    at = lines.index(
        1 + find_header([filled.get(n, []) for n in top], top, header, f"{shown}, sheet {page.name}")
    )
    body = rows[at + 1 :]
    columns = [ListCells([row[column] for row in body]) for column in range(len(rows[at]))]
    about = {"shown": shown, "place": f"sheet {page.name}, row", "warnings": tuple(warnings)}
    return under_header(rows[at], columns, np.array(lines[at + 1 :], np.intp), **about)


def _filled_rows(page: "CalamineSheet") -> tuple[list[int], list[list[Any]]]:
    """The rows with content, and their numbers. One stray cell far away would fill the memory with the others."""
    lines, rows = [], []
    if page.end is not None:
        for line, row in enumerate(page.iter_rows(), 1):
            if row.count("") < len(row):
                lines.append(line)
                rows.append([""] * (page.end[1] + 1 - len(row)) + row)
    return lines, rows


def _never_calculated(archive: zipfile.ZipFile) -> bool:
    """A program that writes formulas but cannot calculate them stores 0, and asks Excel to do so."""
    if "xl/workbook.xml" not in archive.namelist() or b'fullCalcOnLoad="1"' not in archive.read(
        "xl/workbook.xml"
    ):
        return False
    for name in _sheet_parts(archive):
        with archive.open(name) as part:
            if set(re.findall(rb"</f><v>([^<]*)</v>", part.read(1 << 20))) == {b"0"}:
                return True
    return False


def _sheet_parts(archive: zipfile.ZipFile) -> list[str]:
    return [
        name for name in archive.namelist() if name.startswith("xl/worksheets/") and name.endswith(".xml")
    ]


def _check_size(archive: zipfile.ZipFile, shown: str) -> None:
    """Refuse before calamine allocates a sheet's whole rectangle: running out of memory there is fatal."""
    if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED:
        raise ModelError(f"{shown} unpacks to more than 4 GB", hint="save it as CSV or Parquet")
    for name in _sheet_parts(archive):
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
