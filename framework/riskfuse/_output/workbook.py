"""The sheets of a run's workbook."""

from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np

from .._model.results import KeyedNumbers, Result
from .._model.session import Session
from .inputs import inputs_of
from .overview import Overview
from .report import holds_shares
from .rows import CHECK_COLUMNS, checked_rows, shown_rows
from .sheets import Formatted, Heading, Row, Sheet, figure_cells
from .sketch import Missing

FIGURES = ("name", "key", "value", "error", "strategy", "expression")
_FORMATTED_APART = 2000


def header_of(session: Session, columns: Sequence[str] = FIGURES) -> tuple[str, ...]:
    return (*columns, *CHECK_COLUMNS * session.run.settings.verify)


def sheets_of(
    session: Session, results: Sequence[Result], warnings: Sequence[str], overview: Overview
) -> list[Sheet]:
    title = session.outline.title
    figures = (
        (r.name, *row[:3], r.strategy, r.expression, *row[3:])
        for r in results
        if not holds_shares(r)
        for row in _rows(r)
    )
    shares = ((r.name, *row) for r in results if holds_shares(r) for row in _rows(r))
    sheets = [
        Sheet("Figures", header_of(session), figures),
        Sheet("Contributions", header_of(session, FIGURES[:4]), shares),
        Sheet("Distribution", ("variable", "x", "P(X ≤ x)", "P(X > x)", "error"), _distribution(overview)),
        Sheet("Inputs", ("kind", "name", "value", "note"), map(attrs.astuple, inputs_of(session))),
        *[Sheet("Warnings", ("warning",), ([text] for text in warnings))] * bool(warnings),
    ]
    report = Sheet("Report", (), _report(title, results))
    if title or any(any(result.style) for result in results):
        return [report, *sheets]
    return [*sheets, *[report] * any(result.as_table() for result in results)]


def _rows(result: Result) -> Iterator[Row]:
    format, values = result.style.format, result.value
    if isinstance(values, KeyedNumbers) and len(values) > _FORMATTED_APART:
        # So many shares all take the formats of a middling one.
        at = int(np.argpartition(np.abs(values.array), len(values) // 2)[len(values) // 2])
        first, second = figure_cells(float(values.array[at]), float(result.error.array[at]), format)
        for key, value, error, *check in checked_rows(result):
            yield key, Formatted(value, first.format, 18), Formatted(error, second.format, 0), *check
        return
    for key, value, error, *check in checked_rows(result):
        yield (
            key,
            *figure_cells(value, error, format),
            *(figure_cells(check[0], check[1], format) if check else ()),
            *check[2:],
        )


def _headings(*texts: str) -> Row:
    return list(map(Heading, texts))


def _report(title: str, results: Sequence[Result]) -> Iterator[Row]:
    """For reading: the labels and the units, and each table with its errors to the right."""
    yield from [_headings(title), ()] * bool(title)
    tables = [(result, result.as_table()) for result in results]
    if plain := [result for result, table in tables if table is None]:
        yield _headings("figure", "value", "unit", "error")
        yield from _plain_rows(plain)
        yield ()
    for result, table in tables:
        if table is not None:
            _, unit, format = result.style
            yield _headings(
                result.title + f" ({unit})" * bool(unit), *table.columns, "errors", *table.columns
            )
            for name, values, errors in zip(table.rows, table.values, table.errors, strict=True):
                numbers, doubts = zip(
                    *(figure_cells(*cell, format) for cell in zip(values, errors, strict=True)), strict=True
                )
                yield name, *numbers, None, *doubts
            yield ()


def _plain_rows(results: Iterable[Result]) -> Iterator[Row]:
    for result in results:
        rows, more = shown_rows(result)
        yield from [] if isinstance(result.value, float) else [(result.title, None)]
        for key, value, error in rows:
            number, doubt = figure_cells(value, error, result.style.format)
            yield (
                result.title if isinstance(result.value, float) else f"    {key}",
                number,
                result.style.unit,
                doubt,
            )
        yield from [[f"    … {more:,} more, in the next sheets"]] * bool(more)


def _distribution(overview: Overview) -> Iterator[Row]:
    if isinstance(overview.portrait, Missing):
        yield [f"Not computed: {overview.portrait}."]
        return
    curve = overview.portrait.curve
    for x, above, error in zip(curve.x.tolist(), curve.above.tolist(), curve.errors.tolist(), strict=True):
        least = max(error, 1e-6 * above)
        chances = (
            figure_cells(1 - above, least)[0],
            figure_cells(above, least)[0],
            figure_cells(above, error)[1],
        )
        yield overview.name, figure_cells(x, 1e-6 * abs(x))[0], *chances
