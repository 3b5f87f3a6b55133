"""Results as a table of text."""

import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs

from .._model.results import KeyedNumbers, Result
from .digits import error_text, with_right_digits

MOST_ROWS = 12
"""Of a longer map the largest entries are shown."""

_MOST_ITEMS = 60
_WIDEST_NAME = 60


def printable(text: str, most: int = _WIDEST_NAME) -> str:
    """Users' text without control characters, which a terminal would obey."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= most else text[: most - 1] + "…"


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def table(header: Sequence[str], rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> str:
    """Columns of text; those in `right` are numbers, and are aligned at the decimal point."""
    columns = [list(column) for column in zip(*rows, strict=True)] or [[] for _ in header]
    for index in right:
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


def item_labels(result: Result) -> list[str] | None:
    """For a measure of a list that is written out, the items as written: 99%, 99.5%."""
    written = re.fullmatch(r"\w+\([^\[\]]*, ?(?:\w+ ?= ?)?\[([^\[\]()]*)\][^\[\]]*\)", result.expression)
    labels = [label.strip() for label in written[1].split(",")] if written else []
    plain = isinstance(result.value, list) and all(isinstance(item, float) for item in result.value)
    return labels if plain and len(labels) == len(result.value) else None


def labelled_rows(result: Result) -> Iterator[tuple[str, float, float]]:
    """Each number with its error, under its level as written, or else its key."""
    labels = item_labels(result)
    return zip(labels, result.value, result.error, strict=True) if labels else result.rows()


def shown_rows(result: Result) -> tuple[list[tuple[str, float, float]], int]:
    """As many of those as a reader can take in, and how many more there are."""
    if isinstance(result.value, KeyedNumbers) and len(result.value) > MOST_ROWS:
        values, errors = result.value, result.error
        rows = [
            (values.key(i), float(values.array[i]), float(errors.array[i])) for i in values.largest(MOST_ROWS)
        ]
        return rows, len(values) - MOST_ROWS
    entries = labelled_rows(result)
    return list(itertools.islice(entries, _MOST_ITEMS)), sum(1 for _ in entries)


CHECK_COLUMNS = ("check", "check error", "agrees")


def checked_rows(result: Result) -> Iterator[tuple[Any, ...]]:
    """The labelled rows, for files: under `--verify` each goes on with its `CHECK_COLUMNS`."""
    if (check := result.check) is None:
        return labelled_rows(result)
    seconds = attrs.evolve(result, value=check["value"], error=check["error"]).rows()
    verdicts = attrs.evolve(result, value=check["agrees"], error=check["agrees"]).rows()
    return (
        (*row, value, error, _verdict(agrees, error))
        for row, (_, value, error), (_, agrees, _) in zip(
            labelled_rows(result), seconds, verdicts, strict=True
        )
    )


def _verdict(agrees: Any, error: float) -> str:
    return "NO" if not agrees else "yes" if math.isfinite(error) else "not known"


def checks_of(result: Result) -> Callable[[str], list[str]]:
    """By a row's key: the second route's value and error, and whether it agrees. Nothing without `--verify`."""
    if result.check is None:
        return lambda key: []
    shown = {key for key, _, _ in shown_rows(result)[0]}
    return {
        key: [with_right_digits(value, error), error_text(value, error), verdict]
        for key, _, _, value, error, verdict in checked_rows(result)
        if key in shown
    }.__getitem__


def _rows(result: Result) -> Iterator[list[str]]:
    check = checks_of(result)

    def row(name: str, key: str, value: float, error: float, strategy: str = "") -> list[str]:
        return [
            printable(name),
            with_right_digits(value, error),
            error_text(value, error),
            strategy,
            *check(key),
        ]

    if isinstance(result.value, float):
        yield row(result.name, "", result.value, result.error, result.strategy)
        return
    yield [printable(result.name), "", "", result.strategy]
    shown, more = shown_rows(result)
    yield from (row(f"  {key}", key, value, error) for key, value, error in shown)
    if more > 0:
        yield [f"  … {more:,} more, in --json and --output"]


def results_table(results: Sequence[Result]) -> str:
    is_verified = any(result.check for result in results)
    header = ["figure", "value", "error", "strategy", *["check", "error", "agrees"] * is_verified]
    rows = [row + [""] * (len(header) - len(row)) for result in results for row in _rows(result)]
    return table(header, rows, [1, 4] if is_verified else [1])
