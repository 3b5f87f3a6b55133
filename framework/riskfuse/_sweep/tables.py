"""A sweep's outcomes as tables: a row per number for programs, a row per case for people."""

import itertools
import math
import shutil
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from .._model.results import FORMAT
from .._output.digits import error_text, with_right_digits
from .._output.rows import CHECK_COLUMNS, MOST_ROWS, checked_rows
from .._output.sheets import Sheet
from .._output.terminal import printable, table
from .cases import Outcome
from .runner import param_text

Column: TypeAlias = list[tuple[float, float] | None]
"""A figure's value and error in each case that has it."""

_FIGURE_COLUMNS = ("figure", "key", "value", "error", "strategy", "message")
_MOST_COLUMNS = 60
_MOST_RANGES = 8


def to_json(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    return {"format": FORMAT, "cases": [outcome.to_json() for outcome in outcomes]}


def case_columns(outcomes: Sequence[Outcome]) -> tuple[list[str], list[list[str | float]]]:
    """The header and the rows that tell the cases apart: number, label if any, and params."""
    labelled = any(outcome.label for outcome in outcomes)
    own = ["case", *["label"] * labelled]
    # From Python, each case may set other params.
    varied = dict.fromkeys(name for outcome in outcomes for name in outcome.params)
    names = [f"param {name}" if name in (*own, *_FIGURE_COLUMNS) else name for name in varied]
    rows: list[list[str | float]] = [
        [
            number,
            *[outcome.label] * labelled,
            *(
                value if isinstance(value, float) else param_text(value)
                for value in (outcome.params.get(name, math.nan) for name in varied)
            ),
        ]
        for number, outcome in enumerate(outcomes, 1)
    ]
    return [*own, *names], rows


def tidy(outcomes: Sequence[Outcome]) -> Sheet:
    """A row for each number of each case, and one for each case that failed."""
    header, leads = case_columns(outcomes)

    def rows() -> Iterator[list[Any]]:
        for lead, outcome in zip(leads, outcomes, strict=True):
            if outcome.error is not None:
                yield [*lead, None, None, None, None, None, failure(outcome)]
            warnings = "; ".join(f"warning: {text}" for text in outcome.results.warnings)
            for result in outcome.results.results:
                for key, value, error, *check in checked_rows(result):
                    yield [*lead, result.name, key, value, error, result.strategy, warnings, *check]

    return Sheet("Figures", [*header, *_FIGURE_COLUMNS, *CHECK_COLUMNS * bool(_verdicts(outcomes))], rows())


def _verdicts(outcomes: Sequence[Outcome]) -> Counter[str]:
    results = (result for outcome in outcomes for result in outcome.results.results if result.check)
    return Counter(row[-1] for result in results for row in checked_rows(result))


def failure(outcome: Outcome) -> str:
    return f"error: {outcome.error.diagnostics[0].message}" if outcome.error else ""


def figure_columns(outcomes: Sequence[Outcome]) -> tuple[dict[str, Column], bool]:
    """As many figures as people can take in, and whether there are more."""
    columns: dict[str, Column] = {}
    more = False
    for number, outcome in enumerate(outcomes):
        for result in outcome.results.results:
            if isinstance(result.value, Mapping) and len(result.value) > MOST_ROWS:
                more = True
                continue
            for key, value, error in result.rows(labelled=True):
                name = f"{result.name} {key}".strip()
                if name not in columns and len(columns) == _MOST_COLUMNS:
                    more = True
                    continue
                if name not in columns:
                    columns[name] = [None] * len(outcomes)
                columns[name][number] = value, error
    return columns, more


def as_text(outcomes: Sequence[Outcome]) -> str:
    """Figures that do not fit the terminal's width go on in further tables."""
    header, leads = case_columns(outcomes)
    lead = [
        [printable(name), *(printable(param_text(cell), 30) for cell in cells)]
        for name, *cells in zip(header, *leads, strict=True)
    ]
    numeric = [
        at for at, cells in enumerate(zip(*leads, strict=True)) if not any(isinstance(c, str) for c in cells)
    ]
    figures, more = figure_columns(outcomes)
    room = max(shutil.get_terminal_size((160, 0)).columns, 80) - _width(lead)
    pages: list[list[list[str]]] = [[]]
    for name, column in figures.items():
        pair = [
            [printable(name), *(with_right_digits(*cell) if cell else "" for cell in column)],
            ["error", *(error_text(*cell) if cell else "" for cell in column)],
        ]
        if pages[-1] and _width(pages[-1] + pair) > room:
            pages.append([])
        pages[-1] += pair
    texts = []
    for page in pages:
        right = [*numeric, *range(len(lead), len(lead) + len(page), 2)]
        titles, *rows = zip(*lead, *page, strict=True)
        lines = table(titles, rows, right).split("\n")
        # A failed case's row ends after its params, which leaves room for the reason.
        reasons = ["", "", *(printable(failure(outcome), max(room, 60)) for outcome in outcomes)]
        texts.append(
            "\n".join(f"{line}  {reason}".rstrip() for line, reason in zip(lines, reasons, strict=True))
        )
    if verdicts := _verdicts(outcomes):
        texts += ["the second route agrees: " + ", ".join(f"{n:,} {word}" for word, n in verdicts.items())]
    return "\n\n".join(texts + ["… and more figures, in --json and --output"] * more)


def _width(columns: list[list[str]]) -> int:
    return sum(max(map(len, column)) + 3 for column in columns)


def messages(outcomes: Sequence[Outcome]) -> list[tuple[str, str]]:
    """Each distinct error and then each distinct warning, after the cases that have it."""
    found: dict[str, list[int]] = defaultdict(list)
    for number, outcome in enumerate(outcomes, 1):
        if outcome.error is not None:
            found[str(outcome.error)].append(number)
    for number, outcome in enumerate(outcomes, 1):
        for text in outcome.results.warnings:
            found[f"warning: {text}"].append(number)
    return [(_ranges(numbers), text) for text, numbers in found.items()]


def _ranges(numbers: list[int]) -> str:
    runs = [[n for _, n in run] for _, run in itertools.groupby(enumerate(numbers), lambda at: at[1] - at[0])]
    shown = [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_MOST_RANGES]]
    return f"case{'s' * (len(numbers) > 1)} {', '.join(shown)}{', …' * (len(runs) > _MOST_RANGES)}"
