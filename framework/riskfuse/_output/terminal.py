"""Results as a table of text."""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence

from .._model.results import Result
from .digits import shown
from .rows import Grid, checks_of, shown_rows

_WIDEST_NAME, _WIDEST_TABLE = 60, 110


def printable(text: str, most: int = _WIDEST_NAME) -> str:
    """Users' text without control characters, which a terminal would obey."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= most else text[: most - 1] + "…"


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], right: Sequence[int] = (), at_point: bool = True
) -> str:
    """Columns of text; those in `right` are numbers, and may be aligned at the decimal point."""
    columns = [list(column) for column in zip(*rows, strict=True)] or [[] for _ in header]
    for index in right if at_point else ():
        tails = [len(re.sub(r"^[^.e]*", "", cell)) for cell in columns[index]]
        columns[index] = [
            cell + " " * (max(tails) - tail) for cell, tail in zip(columns[index], tails, strict=True)
        ]
    lines = [list(header), *map(list, zip(*columns, strict=True))]
    widths = [max(_width(line[index]) for line in lines) for index in range(len(header))]
    lines.insert(1, ["─" * width for width in widths])

    def cell(text: str, index: int) -> str:
        padding = " " * (widths[index] - _width(text))
        return padding + text if index in right else text + padding

    return "\n".join(
        "  ".join(cell(text, index) for index, text in enumerate(line)).rstrip() for line in lines
    )


def _rows(result: Result) -> Iterator[list[str]]:
    check, (_, unit, format) = checks_of(result), result.style

    def row(name: str, key: str, value: float, error: float, strategy: str = "") -> list[str]:
        number, doubt = shown(value, error, format)
        return [printable(name), number, printable(unit), doubt, strategy, *check(key)]

    if isinstance(result.value, float):
        yield row(result.title, "", result.value, result.error, result.strategy)
        return
    yield [printable(result.title), "", "", "", result.strategy]
    rows, more = shown_rows(result)
    yield from (row(f"  {key}", key, value, error) for key, value, error in rows)
    if more > 0:
        yield [f"  … {more:,} more, in --json and --output"]


def _figures(results: Sequence[Result]) -> str:
    is_verified, has_units = any(r.check for r in results), any(r.style.unit for r in results)
    header = ["figure", "value", "unit", "error", "strategy", *["check", "error", "agrees"] * is_verified]
    lines = [header, *(row + [""] * (len(header) - len(row)) for result in results for row in _rows(result))]
    header, *rows = ([*line[:2], *line[2:3] * has_units, *line[3:]] for line in lines)
    return table(header, rows, [1, 4 + has_units] if is_verified else [1])


def _grid(result: Result, grid: Grid) -> str:
    """Errors stand beside their values, or where that is too wide, beneath them."""
    places = range(len(grid.columns))
    header = ["", *(text for name in grid.columns for text in (printable(name), ""))]
    rows = [[printable(name), *(text for cell in cells for text in cell)] for name, cells in grid.rows]
    kept = [0, *(at for at in range(1, len(header)) if at % 2 or any(row[at] != "exact" for row in rows))]
    header, *rows = ([line[at] for at in kept] for line in (header, *rows))
    text = table(header, rows, [place for place, at in enumerate(kept) if at % 2])
    is_exact = len(kept) == len(places) + 1
    if not is_exact and max(map(len, text.splitlines())) > _WIDEST_TABLE:
        sides = (
            (name * (not side), [cell[side] for cell in cells])
            for name, cells in grid.rows
            for side in (0, 1)
        )
        rows = [[printable(name), *cells] for name, cells in sides]
        text = table(["", *map(printable, grid.columns)], rows, [at + 1 for at in places], at_point=False)
    has_bare = len(kept) < 2 * len(places) + 1 and len(rows) == len(grid.rows)
    notes = [
        result.style.unit,
        result.strategy,
        "exact" if is_exact else "exact where no error is shown" * has_bare,
    ]
    heading = (
        f"{printable(result.title, 200)}  ({printable('; '.join(dict.fromkeys(filter(None, notes))), 200)})"
    )
    return "\n".join([heading, text, *[f"… {grid.left_out}, in --json and --output"] * bool(grid.left_out)])


def results_table(results: Sequence[Result], title: str = "") -> str:
    """Each result that has rows and columns is a table of its own, in its place among the others."""
    parts = [printable(title, 200)] * bool(title)
    for grid, run in itertools.groupby(results, Grid.of):
        alike = list(run)
        parts += [_grid(result, grid) for result in alike] if grid else [_figures(alike)]
    return "\n\n".join(parts if results else [*parts, _figures([])])
