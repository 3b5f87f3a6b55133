"""CSV and its kin: the separator, the quotes and the records. polars splits the fields, at every size."""

import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from .._base.arrays import Ints
from .._base.errors import ModelError
from .._base.text import as_utf8
from .header import TOP_ROWS, find_header, under_header
from .notation import CURRENCY, readings
from .series import SeriesCells
from .table import Table

_SEPARATORS = "\t;|,"  # Commas last: they are the likeliest to stand inside cells.
_NO_SEPARATOR, _QUOTE, _LINE_END = "\x1f", ord('"'), ord("\n")
_MISREAD = "put quotes around a cell that holds `{}`; if the table was misread, set separator= or header="


def read_delimited(
    content: bytes, shown: str, separator: str | None, encoding: str | None, header: int | None
) -> Table:
    data = as_utf8(content, shown, encoding).removesuffix(b"\x1a")  # DOS ends so.
    if b"\r" in data and re.search(rb"\r(?!\n)", data):
        data = re.sub(rb"\r\r\n|\r\n?", b"\n", data)
    data += b"\n" * (not data.endswith(b"\n"))
    if declared := re.match(rb'"?sep=([ -~\t])"?[,;\t ]*(?=\r?\n)', data, re.IGNORECASE):
        data, separator = data[declared.end() :], separator or declared[1].decode()
    skipped = (header or 1) - 1
    mark = separator or _detect_separator(b"".join(islice(io.BytesIO(data), skipped, skipped + TOP_ROWS)))
    frame, lengths, lines = _split(_well_quoted(data, mark, shown), mark, shown)

    top = frame.head(TOP_ROWS + skipped).rows()
    at = find_header(top, lines[: len(top)].tolist(), header, shown)
    names = [name or "" for name in top[at][: lengths[at]]]
    named = max(column for column, name in enumerate(names) if name.strip()) + 1
    columns, lengths, lines = list(map(SeriesCells, frame[at + 1 :])), lengths[at + 1 :], lines[at + 1 :]
    if (long := np.flatnonzero(lengths > len(names))).size:
        for row in long[np.any([~cells.take(long).blank() for cells in columns[named:]], axis=0)][:1]:
            problem = f"{shown}, line {lines[row]}: {lengths[row]} cells, but the header names {named}"
            raise ModelError(problem, hint=_MISREAD.format(mark))
    columns = columns[: len(names)]
    for row in [*np.flatnonzero(np.diff(lines) > 1), *range(len(lines))[-1:]] if b'"' in data else ():
        # Two stray quotes, such as ditto marks, make one cell of the rows between them.
        for cell in (cells.take(slice(row, row + 1)).values()[0] for cells in columns):
            if 0 < cell.count(mark) == (len(names) - 1) * cell.count("\n") and re.search(r"\d\W", cell):
                problem = f"{shown}, line {lines[row]}: quotes make one cell of what look like several rows"
                raise ModelError(problem, hint="remove the quotes, or the line breaks between them")
    doubts: dict[int, dict[int, tuple[str, str]]] = {}
    for first, row, hint in _split_numbers(columns, lengths, names, bool(separator)) if mark == "," else ():
        problem = (
            f"depends on `{columns[first].text(row)},{columns[first + 1].text(row)}`: one number or two cells"
        )
        for shifted in range(first, len(names)):
            doubts.setdefault(shifted, {}).setdefault(lines[row], (problem, hint))
    return under_header(names, columns, lines=lines, doubts=doubts, shown=shown, place="line", separator=mark)


def _detect_separator(top: bytes) -> str:
    """The separator that most lines hold, preferring one that also stands between words, as in a header."""
    unquoted = re.sub(r'(?<![^\n\t;|, ])"[^"]*(?:""[^"]*)*"', "_", top.decode())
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


def _well_quoted(data: bytes, separator: str, shown: str) -> bytes:
    """With quotes only around whole cells. Any other, as in 5" pipe, would make polars join lines."""
    if separator == " ":  # Columns that are lined up have many spaces between them.
        data = re.sub(rb'(?m)("[^"]*")|^ +|(?<= ) +', rb"\1", data)
    letters, fits = np.frombuffer(data, np.uint8), np.isin(np.arange(256), list(f'{separator}"\r\n'.encode()))
    quotes = np.flatnonzero(letters == _QUOTE) if b'"' in data else np.empty(0, np.intp)
    if len(quotes) % 2 == 0 and (fits[letters[quotes[::2] - 1]] & fits[letters[quotes[1::2] + 1]]).all():
        return data

    def mended(cell: re.Match[bytes]) -> bytes:
        if not cell[1] and cell[0].lstrip().startswith(b'"') and cell[0].count(b'"') % 2:
            line = data.count(b"\n", 0, cell.start()) + 1
            hint = 'close the quote; inside a quoted cell, write " as ""'
            raise ModelError(f"{shown}, line {line}: a quote is not closed", hint=hint)
        return cell[1] or b'"%b"' % cell[0].replace(b'"', b'""')

    pad, ends = "" if separator == " " else " *", rf"\x{ord(separator):02x}\r\n"
    cells = rf'(?<![^{ends}])(?:{pad}("(?:[^"]++|"")*+"){pad}(?=[{ends}])|[^"{ends}]*+"[^{ends}]*)'
    return re.sub(cells.encode(), mended, data)


def _split(data: bytes, separator: str, shown: str) -> tuple[pl.DataFrame, Ints, Ints]:
    """The cells, and what polars does not tell: how many each record has, and on which line it starts."""
    others = bytes(range(256)).translate(None, f'{separator}"\n'.encode())
    skeleton = data.translate(None, others).replace(b'""', b"")
    line, lines = skeleton[: skeleton.index(b"\n") + 1], np.arange(1, skeleton.count(b"\n") + 1)
    lengths = np.broadcast_to(len(line), len(lines))
    if b'"' in line or len(skeleton) != len(line) * len(lines) or skeleton != line * len(lines):
        marks = np.frombuffer(skeleton, np.uint8)
        outside, ends = ~(np.logical_xor.accumulate(quotes := marks == _QUOTE) | quotes), marks == _LINE_END
        lengths = np.diff(np.flatnonzero(ends[outside]), prepend=-1)
        lines = np.append(1, lines[outside[ends]][:-1] + 1)
    if (width := lengths.max()) * len(lengths) > 20 * len(data) + 1e7:
        problem = f"{shown}, line {lines[lengths.argmax()]}: {width:,} cells, far more than the other lines"
        raise ModelError(problem, hint=_MISREAD.format(separator))
    # polars takes the width from the first line.
    first = b"" if lengths[0] == width > 1 else separator.join(map(str, range(width))).encode() + b"\n"
    dialect: dict[str, Any] = {"separator": separator, "quote_char": '"' if b'"' in data else None}
    return pl.read_csv(first + data, has_header=bool(first), infer_schema=False, **dialect), lengths, lines


def _split_numbers(
    columns: list[SeriesCells], lengths: Ints, names: list[str], stated: bool
) -> Iterator[tuple[int, int, str]]:
    """The column and row of each unquoted 1,500 that may have taken the room of a cell left out, and a hint."""
    width, quote = len(names), "put quotes around one number; if they are two cells, "
    if width == 2 and not stated and re.fullmatch(rf" (?:in )?(?:{CURRENCY.pattern}|%)", names[1]):
        for row in np.flatnonzero(columns[0].holding("^-?[0-9.]+$") & columns[1].holding("^[0-9.]+$")):
            yield (
                0,
                int(row),
                f'read it with separator=";" for one column `{",".join(names)}`, or "," for two',
            )
    lone = np.isfinite(columns[0].take(np.flatnonzero(lengths == 1)).numbers(".")).any()
    shortest = 1 if lone else lengths.min(initial=width, where=lengths > 1)
    # It pushes a number into the first cell that other lines leave out, or into a column of words.
    for later, cells in enumerate(columns[1:], 1):
        if later != shortest and (stated or (cells.is_numeric and len(cells) > 100)):
            continue
        rows = cells.unlettered()
        rows = rows[cells.take(rows).holding(r"^[-$€£ ]*[0-9.]+ ?%? *$")]
        found = np.zeros((later, len(rows)), bool)
        for at in range(later):
            found[at] = columns[at].take(rows).holding(r"^[-$€£ ]*[1-9][0-9]{0,2}$")
            found[at] &= columns[at + 1].take(rows).holding(r"^[0-9]{3}(\.[0-9]+)?$")
        words = found.any(axis=0).all() and rows.size and cells.holding(r"^\s*\p{L}").any()
        if later == shortest or words:
            hint = "give every line all its commas" if later == shortest else 'read it with separator=","'
            yield from ((at, rows[place], quote + hint) for at, place in np.argwhere(found))
