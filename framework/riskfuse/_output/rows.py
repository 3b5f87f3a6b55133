"""A result as the rows that people are shown, and as those that files hold."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import attrs

from .._model.results import KeyedNumbers, Result
from .digits import shown

MOST_ROWS = 12
"""Of a longer map the largest entries are shown."""
_MOST_ITEMS, _MOST_COLUMNS = 60, 14
CHECK_COLUMNS = ("check", "check error", "agrees")


def shown_rows(result: Result) -> tuple[list[tuple[str, float, float]], int]:
    """As many keys, values and errors as a reader can take in, and how many more there are."""
    if isinstance(result.value, KeyedNumbers) and len(result.value) > MOST_ROWS:
        values, errors = result.value, result.error
        rows = [
            (values.key(i), float(values.array[i]), float(errors.array[i])) for i in values.largest(MOST_ROWS)
        ]
        return rows, len(values) - MOST_ROWS
    entries = result.rows(labelled=True)
    return list(itertools.islice(entries, _MOST_ITEMS)), sum(1 for _ in entries)


class Grid(NamedTuple):
    """As much of a table as a reader can take in. Each cell is a value and its error, as texts."""

    columns: list[str]
    rows: list[tuple[str, list[tuple[str, str]]]]
    left_out: str

    @classmethod
    def of(cls, result: Result) -> "Grid | None":
        """None under `--verify`, where each number has a row with its check."""
        if result.check or (table := result.as_table()) is None:
            return None
        # The rows of a distribution need no numbers beside their points.
        is_named = table.columns[0] != "x" or table.rows[0] != "1"
        rows = [
            (
                name * is_named,
                [
                    shown(*cell, result.style.format)
                    for cell in zip(values[:_MOST_COLUMNS], errors, strict=False)
                ],
            )
            for name, values, errors in zip(
                table.rows[:_MOST_ITEMS], table.values, table.errors, strict=False
            )
        ]
        more = (len(table.rows) - _MOST_ITEMS, "row"), (len(table.columns) - _MOST_COLUMNS, "column")
        left_out = " and ".join(
            f"{count:,} more {word}{'s' * (count > 1)}" for count, word in more if count > 0
        )
        return cls(list(table.columns[:_MOST_COLUMNS]), rows, left_out)


def checked_rows(result: Result) -> Iterator[tuple[Any, ...]]:
    """The labelled rows, for files: under `--verify` each goes on with its `CHECK_COLUMNS`."""
    if (check := result.check) is None:
        return result.rows(labelled=True)
    seconds = attrs.evolve(result, value=check["value"], error=check["error"]).rows()
    verdicts = attrs.evolve(result, value=check["agrees"], error=check["agrees"]).rows()
    return (
        (*row, value, error, _verdict(agrees, error))
        for row, (_, value, error), (_, agrees, _) in zip(
            result.rows(labelled=True), seconds, verdicts, strict=True
        )
    )


def _verdict(agrees: Any, error: float) -> str:
    return "NO" if not agrees else "yes" if math.isfinite(error) else "not known"


def checks_of(result: Result) -> Callable[[str], list[str]]:
    """By a row's key: the second route's value and error, and whether it agrees. Nothing without `--verify`."""
    if result.check is None:
        return lambda key: []
    keys = {key for key, _, _ in shown_rows(result)[0]}
    return {
        key: [*shown(value, error, result.style.format), verdict]
        for key, _, _, value, error, verdict in checked_rows(result)
        if key in keys
    }.__getitem__
