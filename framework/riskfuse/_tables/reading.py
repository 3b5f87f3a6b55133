"""The ways in: a local file, or data in memory."""

import re
import stat
from pathlib import Path
from typing import Any

import attrs

from .._base.errors import ModelError, suggestion
from .frames import from_frame, read_parquet
from .names import named
from .shelf import shelved
from .table import Fingerprint, Table
from .totals import without_totals

_MOST_BYTES = 8 << 30
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@shelved
def read_table(
    path: Path,
    *,
    shown: str,
    sheet: str | int | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    hidden: bool | None = None,
    calculated: bool | None = None,
    **common: Any,
) -> Table:
    """Read a CSV, xlsx or Parquet file, told apart by content. `shown` is its name in messages.

    Whatever is left as None is detected. `sheet` and `header` (a line) count from 1.
    """
    separator = "\t" if separator in ("tab", r"\t") else separator
    _check(decimal, "decimal", decimal in (".", ","), '"." or ","')
    _check(separator, "separator", separator in list(",;\t|: ~^"), 'one of , ; | : ~ ^, a space or "tab"')
    _check(encoding, "encoding", isinstance(encoding, str), 'a name such as "cp1250"')
    _check(header, "header", _is_count(header), "the number of the header's line, from 1")
    _check(sheet, "sheet", isinstance(sheet, str) or _is_count(sheet), "a name, or a number from 1")
    hidden, calculated = _switch(hidden, "hidden"), _switch(calculated, "calculated")
    header = None if header is None else int(header)
    sheet = sheet if sheet is None or isinstance(sheet, str) else int(sheet)
    try:
        content = _content(path, shown)
        if content.startswith(_WORKBOOK_STARTS):
            from .workbook import read_workbook

            _refuse(f"the workbook {shown}", separator=separator, encoding=encoding)
            table = read_workbook(content, shown, sheet, header, hidden, calculated)
        elif content.startswith(b"PAR1") and b"\0" in content[:4096]:
            _refuse(shown, sheet=sheet, separator=separator, encoding=encoding, header=header)
            table = read_parquet(content, shown)
        else:
            from .delimited import read_delimited

            _refuse(f"the text file {shown}", sheet=sheet)
            table = read_delimited(content, shown, separator, encoding, header)
    except MemoryError:
        raise ModelError(f"{shown} does not fit in memory", hint="drop the columns not in use") from None
    table = attrs.evolve(table, decimal=decimal, path=path, fingerprint=Fingerprint(content))
    return _finished(table, **common)


def table_from(data: Any, *, shown: str, **common: Any) -> Table:
    """The table of a pandas or polars frame, a dict of arrays or lists, or another table."""
    if isinstance(data, Table):
        return _keyed(data, common.get("key"))
    return _finished(from_frame(data, shown), **common)


def _finished(table: Table, key: str | None = None, totals: Any = None, units: Any = None) -> Table:
    table = attrs.evolve(_keyed(table, key), checks_units=_switch(units, "units") is not False)
    return without_totals(table, _switch(totals, "totals"))


def _switch(value: Any, option: str) -> bool | None:
    _check(value, option, value in (True, False), "true or false")
    return None if value is None else bool(value)


def _keyed(table: Table, key: str | None) -> Table:
    if key is None:
        return table
    _check(key, "key", isinstance(key, str), "a column's name in quotes")
    return attrs.evolve(table, key_position=named(key, table.columns, "column", table.shown))


def _is_count(value: Any) -> bool:
    return isinstance(value, int | float) and 1 <= value <= 1e6 and value == int(value)


def _check(value: Any, option: str, valid: bool, expected: str) -> None:
    if value is not None and not valid:
        raise ModelError(f"{option}= must be {expected}, not `{value}`")


def _refuse(what: str, **options: Any) -> None:
    for option, value in options.items():
        if value is not None:
            raise ModelError(f"{option}= does not apply to {what}", hint="remove it")


def _content(path: Path, shown: str) -> bytes:
    """The file's bytes. The libraries get only these, as they would take a path for a URL or a glob."""
    if re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+://", shown):
        raise ModelError(f"{shown} is a URL, and only local files are read", hint="download it first")
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise ModelError(f"{shown} is not a regular file", hint="name a CSV, xlsx or Parquet file")
        if status.st_size > _MOST_BYTES:
            raise ModelError(f"{shown} is larger than 8 GB", hint="drop the columns not in use")
        return path.read_bytes()
    except FileNotFoundError:
        if "\\" in path.name:
            raise ModelError(f"cannot find the file {shown}", hint="write a path with `/`") from None
        tables = [near.name for near in path.parent.glob("*") if near.suffix == path.suffix]
        hint = suggestion(path.name, sorted(tables)) or f"looked for {path}"
        raise ModelError(f"cannot find the file {shown}", hint=hint) from None
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot read {shown}: {getattr(error, 'strerror', error)}") from None
