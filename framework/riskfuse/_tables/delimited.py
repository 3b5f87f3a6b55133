"""CSV and its kin: the encoding, the separator and the records."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from riskfuse._base.arrays import Ints
from riskfuse._base.errors import ModelError
from riskfuse._tables.cells import Cells, ListCells
from riskfuse._tables.header import TOP_ROWS, find_header, under_header
from riskfuse._tables.notation import readings
from riskfuse._tables.series import SeriesCells
from riskfuse._tables.table import Table

LARGE_FILE = 1 << 20
"""Bytes from which polars repays the time of importing it."""

_SEPARATORS = "\t;|,"  # Commas last: they are the likeliest to stand inside cells.
_NO_SEPARATOR = "\x1f"
_SPLIT_NUMBER = re.compile(r"^-?([1-9][0-9]{0,2})\n([0-9]{3}(?:\.[0-9]+)?)$", re.MULTILINE)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_delimited(
    content: bytes, shown: str, separator: str | None, encoding: str | None, header: int | None
) -> Table:
    data = _as_utf8(content, encoding, shown)
    if declared := re.match(rb'"?sep=([ -~\t])"?[,;\t ]*(?=\r?\n)', data, re.IGNORECASE):
        data, separator = data[declared.end() :], separator or declared[1].decode()
    separator = separator or _detect_separator(data, header)

    top = list(islice(_records(data, separator, shown), TOP_ROWS + (header or 0)))
    at = find_header([record for _, record in top], [line for line, _ in top], header, shown)
    names = top[at][1]
    body = None
    if len(data) >= LARGE_FILE and at + 1 < len(top):
        body = _large_body(data, separator, names, first_line=top[at + 1][0])
    body = body or _body(islice(_records(data, separator, shown), at + 1, None), names, separator, shown)
    return under_header(names, *body, shown=shown, place="line", separator=separator)


def _as_utf8(content: bytes, encoding: str | None, shown: str) -> bytes:
    """The text in UTF-8, with every line ended by LF or CRLF."""
    data = content.removeprefix(codecs.BOM_UTF8)
    if encoding or b"\0" in data[:1024] or not data.isascii():
        for candidate in [encoding] if encoding else _likely_encodings(data):
            try:
                data = data.decode(candidate).replace("\ufeff", "").encode()
                break
            except LookupError:
                raise ModelError(f"unknown encoding `{encoding}`", hint='try "utf-8" or "cp1252"') from None
            except ValueError:
                continue
        else:
            raise ModelError(
                f"{shown} is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}",
                hint='save it as CSV in UTF-8, or name its encoding with encoding="…"',
            )
    if b"\0" in data:
        raise ModelError(f"{shown} is not a text file", hint="save it as CSV, xlsx or Parquet")
    if b"\r" in data and re.search(rb"\r(?!\n)", data):
        data = re.sub(rb"\r\r\n|\r\n?", b"\n", data)
    return data.removesuffix(b"\x1a")  # The end-of-file mark of old exports.


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return [encoding]
    even, odd = data[0:1024:2].count(0), data[1:1024:2].count(0)
    if 8 * max(even, odd) > len(data[:1024]):
        return ["utf-16-le" if odd > even else "utf-16-be"]
    return ["utf-8", "cp1252"]


def _detect_separator(data: bytes, header: int | None) -> str:
    """The separator that most lines hold, preferring one that also stands between words, as in a header."""
    skipped = (header or 1) - 1
    top = b"".join(islice(io.BytesIO(data), skipped, skipped + TOP_ROWS)).decode()
    unquoted = re.sub(r'(?<![^\n\t;|, ])"[^"]*(?:""[^"]*)*"', "_", top)
    lines = [line for line in unquoted.split("\n") if line.strip()]
    holding = {mark: [line for line in lines if mark in line] for mark in _SEPARATORS}
    most = max(map(len, holding.values()))
    common = [mark for mark in _SEPARATORS if 2 * len(holding[mark]) > most]
    if most < 2 < len(lines) and not any(lines[0] in held for held in holding.values()):
        return _NO_SEPARATOR
    for mark in common:
        if any(not any(readings(cell.strip()) for cell in re.split("[\t;|,]", x)) for x in holding[mark]):
            return mark
    if not common or (common == [","] and all(readings(line.strip()) for line in holding[","])):
        return _NO_SEPARATOR
    return common[0]


def _records(data: bytes, separator: str, shown: str) -> Iterator[tuple[int, list[str]]]:
    """Each record, with the line on which it starts."""
    consumed: list[str] = []

    def lines() -> Iterator[str]:
        for text in io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n"):
            consumed.append(text)
            yield text
        # A quote left open on the last line runs into this one, and so is checked.
        consumed.append("\n")
        yield "\n"

    line = 1
    try:
        for record in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if len(consumed) > 1:
                # A stray quote would swallow the rows after it, so a record of several lines must be exact.
                next(csv.reader(consumed, delimiter=separator, skipinitialspace=True, strict=True))
            yield line, record
            line += len(consumed)
            consumed.clear()
    except csv.Error:
        raise ModelError(
            f"{shown}, line {line}: a quote is not closed, or a cell is over 131,072 characters long",
            hint='close the quote; inside a quoted cell, write " as ""',
        ) from None


def _named_width(names: list[str]) -> int:
    return max(at for at, name in enumerate(names) if name.strip()) + 1


def _body(
    records: Iterator[tuple[int, list[str]]], names: list[str], separator: str, shown: str
) -> tuple[list[Cells], Ints | range]:
    width, named = len(names), _named_width(names)
    lines: list[int] = []
    cells: list[str] = []
    lengths: list[int] = []
    for line, record in records:
        if len(record) > width and "".join(record[named:]).strip():
            raise ModelError(
                f"{shown}, line {line}: {len(record)} cells, but the header names {named}",
                hint=f"put quotes around a cell that holds `{separator}`; "
                "if the table was misread, set separator= or header=",
            )
        if record:
            lines.append(line)
            cells += record if len(record) == width else (record + [""] * width)[:width]
            lengths.append(len(record))
    if separator == ",":
        _refuse_split_numbers(cells, width, lines, lengths, shown)
    return [ListCells(cells[at::width]) for at in range(width)], np.array(lines, dtype=np.intp)


def _refuse_split_numbers(
    cells: list[str], width: int, lines: list[int], lengths: list[int], shown: str
) -> None:
    """Where lines leave out their last cells, an unquoted 1,500 takes the room of one and shifts the rest."""
    counts = Counter(min(length, width) for length in lengths if length > 1)
    if len(counts) < 2:
        return
    shortest = min(counts)
    for row in (row for row, length in enumerate(lengths) if length > shortest):
        own = cells[row * width : (row + 1) * width]
        # A note in the last cell is ordinary. A number that was pushed there is not.
        if readings(own[shortest].strip()) and (found := _SPLIT_NUMBER.search("\n".join(own))):
            raise ModelError(
                f"{shown}, line {lines[row]}: `{found[1]},{found[2]}` may be one number or two cells, "
                "as other lines have fewer cells",
                hint="put quotes around such a number, or give every line all its commas",
            )


def _large_body(
    data: bytes, separator: str, names: list[str], first_line: int
) -> tuple[list[Cells], Ints | range] | None:
    """The body as polars reads it, or None unless each line is one plain record."""
    import polars as pl

    quoted = b'"' in data
    if quoted and not _plainly_quoted(data, separator, first_line):
        return None
    try:
        frame = pl.read_csv(
            data,
            has_header=False,
            separator=separator,
            quote_char='"' if quoted else None,
            skip_lines=first_line - 1,
            schema={str(at): pl.String for at in range(len(names))},
        )
    except pl.exceptions.PolarsError:
        return None
    if separator == "," and 0 < frame[:, -1].null_count() < frame.height and not quoted:
        # polars fills short lines up unseen.
        head = sum(line.count(b",") for line in islice(io.BytesIO(data), first_line - 1))
        if data.count(b",") - head != frame.height * (len(names) - 1):
            return None
    return [SeriesCells(series) for series in frame], range(first_line, first_line + frame.height)


def _plainly_quoted(data: bytes, separator: str, first_line: int) -> bool:
    """Whether all quotes enclose whole cells within one line. Parsers differ on any other use."""
    import polars as pl

    mark = f"\\x{ord(separator):02x}"
    cell = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
    lines = pl.read_csv(
        data,
        has_header=False,
        separator="\0",
        quote_char=None,
        skip_lines=first_line - 1,
        schema={"line": pl.String},
    )
    return bool(lines["line"].str.contains(f"^{cell}(?:{mark}{cell})*$").all())
