"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import reduce
from itertools import compress
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    MergedCellsNotSupported,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from .._base.errors import ModelError
from .cells import ListCells, text_of
from .header import TOP_ROWS, find_header, under_header
from .names import loose, named
from .notation import readings
from .table import Table
from .units import SIGNED, unit_of_format

_BROKEN = (CalamineError, zipfile.BadZipFile, zlib.error, SyntaxError, KeyError, RuntimeError, EOFError)
_CHOOSE = "read the table with hidden=true to {}, or hidden=false to {}"
_MOST_CELLS = 50_000_000
_MOST_UNPACKED = 4 << 30
_SAVE = "open the workbook, calculate it and save it"
_ZERO = "is a formula saved as 0: it may be 0, or never have been calculated"
_STALE = "is a formula that was not calculated on saving: its value may be current, or stale"
_TRUST = f"{_SAVE}; if the saved values are right, read it with calculated=true"

# A parser would take longer over a large sheet than calamine does, so the few cells that matter are searched for.
_TAG = rb"<(?:\w+:)?"
_HIDDEN = rb'(?=[^>]*\bhidden="(?:1|true)")'
_PLACE = rb'(?=[^>]*\br="([A-Z]{1,3})([0-9]{1,7})")([^>]*)(?<!/)>\s*'
_FORMULA = _TAG + rb"f\b[^>]*?(?:/>|>[^<]*<[^>]*>)\s*"
_VALUE = rb"(?:%bv>([^<]*))?" % _TAG


class _Markup:
    """What calamine does not tell of an xlsx sheet. Lines count from 1, and columns from 0."""

    def __init__(self, content: bytes, name: str, shown: str) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
        if self._archive and sum(part.file_size for part in self._archive.infolist()) > _MOST_UNPACKED:
            raise ModelError(f"{shown} unpacks to more than 4 GB", hint="save it as CSV or Parquet")
        ids = [set(each.values()) for each in self._elements("workbook.xml", "sheet") if each["name"] == name]
        links = self._elements("_rels/workbook.xml.rels", "Relationship")
        self._xml = b"".join(self._part(link["Target"]) for link in links if ids and link["Id"] in ids[0])
        # calamine allocates the whole rectangle, and running out of memory there is fatal.
        corner = re.search(rb'dimension ref="(?:\w+:)?([A-Z]{1,3})([0-9]{1,9})"', self._xml[:4096])
        if corner and int(corner[2]) * (_column(corner[1]) + 1) > _MOST_CELLS:
            filled = [(0, 0), *(place for place, _ in self._cells(b"", _TAG + b"[vfi]"))]
            _check_span(max(line for line, _ in filled), max(at for _, at in filled) + 1, shown)

    def _part(self, name: str) -> bytes:
        name = name[1:] if name.startswith("/") else f"xl/{name}"
        return self._archive.read(name) if self._archive and name in self._archive.namelist() else b""

    def _elements(self, part: str, path: str) -> list[dict[str, str]]:
        root = ElementTree.fromstring(self._part(part) or "<none/>")
        return [each.attrib for each in root.iterfind(".//{*}" + path.replace("/", "/{*}"))]

    def _cells(self, having: bytes, content: bytes) -> Iterator[tuple[tuple[int, int], re.Match[bytes]]]:
        for cell in re.finditer(_TAG + b"c " + having + _PLACE + content, self._xml):
            yield (int(cell[2]), _column(cell[1])), cell

    def hidden(self) -> tuple[list[int], set[int]]:
        """The rows and the columns."""
        xml = self._xml if b"hidden=" in self._xml else b""
        rows = re.findall(_TAG + rb'row %b[^>]*?\br="(\d+)"' % _HIDDEN, xml)
        spans = re.findall(_TAG + rb'col %b(?=[^>]*\bmin="(\d{1,5})")[^>]*?\bmax="(\d{1,5})"' % _HIDDEN, xml)
        return list(map(int, rows)), {at for first, last in spans for at in range(int(first) - 1, int(last))}

    def faults(self, trusted: bool) -> Iterator[tuple[tuple[int, int], str, tuple[str, str]]]:
        """The cells with no sure value: their places, their texts if calamine finds them empty, and their doubts."""
        content = b"(?:%b)?%b" % (_FORMULA, _VALUE)
        for place, cell in self._cells(rb'(?=[^>]*\bt="e")', content) if b't="e"' in self._xml else ():
            text = (cell[4] or b"#N/A").decode("ascii", "replace")
            yield place, text, (f"is the error `{text}`", "correct the cell, or leave the row out with `if`")
        # A program that cannot calculate stores no value, or 0, and asks Excel to calculate on opening.
        mode = next(iter(self._elements("workbook.xml", "calcPr")), {})
        zeros = not trusted and mode.get("fullCalcOnLoad") in ("1", "true")
        stale = not trusted and mode.get("calcMode") == "manual" and mode.get("calcOnSave") in ("0", "false")
        has_formulas = re.search(rb"f(?<=[<:]f)", self._xml)
        for place, cell in self._cells(b"", _FORMULA + _VALUE) if has_formulas else ():
            if not cell[4] and b't="str"' not in cell[3]:
                yield place, "=…", ("is a formula that was saved without its value", _SAVE)
            elif stale or (zeros and cell[4] == b"0"):
                yield place, "", (_STALE if stale else _ZERO, _TRUST)

    def formats(self) -> dict[int, NDArray[np.str_]]:
        """The unit shown beside each number, by column and line."""
        codes = self._elements("styles.xml", "numFmts/numFmt")
        units = {"9": SIGNED, "10": SIGNED} | {x["numFmtId"]: unit_of_format(x["formatCode"]) for x in codes}
        styles = [units.get(xf.get("numFmtId", ""), "") for xf in self._elements("styles.xml", "cellXfs/xf")]
        wanted = b"|".join(b"%d" % style for style, unit in enumerate(styles) if unit)
        found: dict[int, dict[int, str]] = {}
        having = rb'(?=[^>]*\bs="(?:%b)")(?![^>]*\bt="[^n])' % wanted
        for (line, at), cell in self._cells(having, b"") if wanted else ():
            found.setdefault(at, {})[line] = styles[int(re.findall(rb'\bs="(\d+)', cell[3])[0])]
        return {at: np.array([by.get(line, "") for line in range(max(by) + 2)]) for at, by in found.items()}


def _column(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - 64, letters, 0) - 1


def _check_span(height: int, width: int, shown: str) -> None:
    if height * width > _MOST_CELLS:
        problem = f"{shown} has a sheet of {height:,} rows by {width:,} columns: over {_MOST_CELLS:,} cells"
        raise ModelError(problem, hint="clear stray cells far from the table, or save it as CSV or Parquet")


def read_workbook(
    content: bytes, shown: str, sheet: str | int | None, header: int | None, hidden: Any, calculated: Any
) -> Table:
    doubts: dict[int, dict[int, tuple[str, str]]] = {}
    try:
        markup, page = _only_table(content, sheet, shown)
        faults, formats = list(markup.faults(bool(calculated))), markup.formats()
        grid = _filled_rows(page, {place: text for place, text, _ in faults if text}, shown)
    except _BROKEN as error:
        hint = "save it again as xlsx, with no password"
        raise ModelError(f"{shown} cannot be read as a workbook: {error}", hint=hint) from None
    for (line, at), _, doubt in faults:
        doubts.setdefault(at, {})[line] = doubt
    # An empty row sets a title apart from the header.
    top = range(1, min(max(grid, default=0), TOP_ROWS + (header or 0)) + 1)
    first = 1 + find_header([grid.get(line, []) for line in top], top, header, f"{shown}, sheet {page.name}")
    heads, lines = list(map(text_of, grid[first])), sorted(line for line in grid if line > first)
    columns = [ListCells([row[at] for row in map(grid.__getitem__, lines)]) for at in range(len(heads))]

    hidden_rows, hidden_columns = ([], set()) if hidden else markup.hidden()
    visible = {loose(name): name for at, name in enumerate(heads) if name and at not in hidden_columns}
    for at, name in enumerate(heads):
        if at in hidden_columns and (rival := visible.get(loose(name))):
            hint = _CHOOSE.format("use it", f"use `{rival}`")
            doubts[at] = dict.fromkeys(lines, (f"is a hidden column, and `{rival}` a visible one", hint))
            heads[at] = name if hidden is None else ""
    about = {"shown": shown, "place": f"sheet {page.name}, row", "doubts": doubts, "formats": formats}
    table = under_header(heads, columns, lines=np.array(lines, np.intp), **about)
    if (rows := np.flatnonzero(np.isin(table.lines, hidden_rows)).tolist()) and hidden is None:
        problem = f"is hidden: the table has {len(table):,} rows, or {len(table) - len(rows):,} visible ones"
        raise ModelError(f"{table.where(rows[0])} {problem}", hint=_CHOOSE.format("count all", "count those"))
    return table.without(rows, "hidden")


def _filled_rows(page: CalamineSheet, texts: dict[tuple[int, int], str], shown: str) -> dict[int, list[Any]]:
    """The rows with content, by number. One stray cell far away would fill the memory with the others."""
    last_row, last_column = page.end or (0, 0)
    _check_span(last_row + 1, width := max([last_column, *(at for _, at in texts)]) + 1, shown)
    grid = {
        line: [""] * (last_column + 1 - len(row)) + row + [""] * (width - 1 - last_column)
        for line, row in enumerate(page.iter_rows() if page.end else (), 1)
        if row.count("") < len(row)
    }
    for (line, at), text in texts.items():
        grid.setdefault(line, [""] * width)[at] = text
    # A name that is merged over several rows is that of each. An amount might be shared, so it is not copied.
    for (first, at), (last, _) in _merged(page):
        if first + 1 in grid and at < width and not readings(text := text_of(grid[first + 1][at])):
            for line in filter(grid.__contains__, range(first + 2, last + 2)):
                grid[line][at] = text
    return grid


def _merged(page: CalamineSheet) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    try:
        return page.merged_cell_ranges or []
    except MergedCellsNotSupported:
        return []


def _page(book: CalamineWorkbook, name: str) -> CalamineSheet:
    try:
        return book.get_sheet_by_name(name, load_merged_cells=True)
    except MergedCellsNotSupported:
        return book.get_sheet_by_name(name, load_merged_cells=False)


def _only_table(content: bytes, sheet: str | int | None, shown: str) -> tuple[_Markup, CalamineSheet]:
    """The sheet named, or the one visible sheet with content, or else the one with numbers."""
    _Markup(content, "", shown)  # It refuses what would unpack to too much.
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names, usual = book.sheet_names, (SheetVisibleEnum.Visible, SheetTypeEnum.WorkSheet)
    if sheet is None:
        names = [each.name for each in book.sheets_metadata if (each.visible, each.typ) == usual] or names[:1]
    else:
        numbered = isinstance(sheet, int) and sheet <= len(names)
        names = [names[int(sheet) - 1 if numbered else named(str(sheet), names, "sheet", shown)]]
    pages = [(_Markup(content, name, shown), _page(book, name)) for name in names]
    pages = [each for each in pages if each[1].height] or pages[:1]
    tops = [(cell for row in page.to_python(nrows=TOP_ROWS) for cell in row) for _, page in pages]
    pages = list(compress(pages, (any(map(readings, map(text_of, top))) for top in tops))) or pages
    if len(pages) != 1:
        listed = ", ".join(page.name for _, page in pages[:12])
        raise ModelError(f"{shown} has {len(pages)} sheets: {listed}", hint='name one with sheet="…"')
    return pages[0]
