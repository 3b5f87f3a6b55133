"""Excel and OpenDocument workbooks."""

import io
import zipfile

from riskfuse._errors import ModelError
from riskfuse._tables.cells import ListCells
from riskfuse._tables.header import TOP_ROWS, find_header, under_header
from riskfuse._tables.table import Table, named

_MOST_CELLS = 50_000_000
_MOST_UNPACKED = 4 << 30


def read_workbook(content: bytes, shown: str, sheet: str | int | None, header: int | None) -> Table:
    import python_calamine as calamine

    try:
        if content.startswith(b"PK"):
            unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            if unpacked > _MOST_UNPACKED:
                raise ModelError(f"{shown} unpacks to more than 4 GB", hint="save it as CSV or Parquet")
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is None:
            visible = [
                about.name
                for about in book.sheets_metadata
                if about.visible == calamine.SheetVisibleEnum.Visible
                and about.typ == calamine.SheetTypeEnum.WorkSheet
            ]
            filled = [page for page in map(book.get_sheet_by_name, visible) if page.height]
            if len(filled) > 1:
                raise ModelError(
                    f"{shown} has several sheets: {', '.join(page.name for page in filled[:12])}",
                    hint=f'name one, as in sheet="{filled[0].name}"',
                )
            page = filled[0] if filled else book.get_sheet_by_index(0)
        else:
            page = book.get_sheet_by_index(_position(sheet, book.sheet_names, shown))
        last_row, last_column = page.end or (0, 0)
        if last_row * last_column > _MOST_CELLS:
            raise ModelError(
                f"{shown}, sheet {page.name} spans more than {_MOST_CELLS:,} cells",
                hint="clear stray cells far from the table, or save it as CSV or Parquet",
            )
        rows = page.to_python(skip_empty_area=False)
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise ModelError(
            f"{shown} cannot be read as a workbook: {error}", hint="save it again as xlsx, with no password"
        ) from None
    top = rows[: TOP_ROWS + (header or 0)]
    at = find_header(top, range(1, len(top) + 1), header, f"{shown}, sheet {page.name}")
    body = rows[at + 1 :]
    columns = [ListCells([row[column] for row in body]) for column in range(len(rows[at]))]
    lines = range(at + 2, len(rows) + 1)
    return under_header(rows[at], columns, lines, shown=shown, place=f"sheet {page.name}, row")


def _position(sheet: str | int, names: list[str], shown: str) -> int:
    if not isinstance(sheet, str) and 1 <= sheet <= len(names):
        return sheet - 1
    return named(str(sheet), names, "sheet", shown)
