"""A run's results as files."""

import json
from collections.abc import Iterable, Iterator, Sequence

import attrs

from .._model.results import Result, results_json
from .._model.session import Session
from .files import FilePath, check_outputs, format_of, write_text
from .inputs import input_paths, inputs_of
from .overview import Overview
from .report import holds_shares, write_report
from .sheets import Row, Sheet, write_csv, write_xlsx
from .sketch import Missing
from .terminal import CHECK_COLUMNS, checked_rows

_FIGURES = ("name", "key", "value", "error", "strategy", "expression")


def save(
    session: Session, results: Sequence[Result], warnings: Sequence[str], *paths: FilePath, command: str = ""
) -> None:
    """Write the results of a model's session to each file, as .json, .csv, .xlsx or .html by its suffix."""
    check_outputs(paths, input_paths(session))
    overview = Overview(session)
    for path in paths:
        match format_of(path):
            case "json":
                write_text(path, json.dumps(results_json(results, warnings)) + "\n")
            case "csv":
                write_csv(path, _header(session, _FIGURES), _figures(results))
            case "xlsx":
                write_xlsx(path, _sheets(session, results, warnings, overview))
            case "html":
                write_report(
                    path, results, warnings, overview, inputs_of(session), session.accounts(), command
                )


def _header(session: Session, columns: Sequence[str]) -> tuple[str, ...]:
    return (*columns, *CHECK_COLUMNS * session.run.settings.verify)


def _figures(results: Iterable[Result]) -> Iterator[Row]:
    for result in results:
        for key, value, error, *check in checked_rows(result):
            yield result.name, key, value, error, result.strategy, result.expression, *check


def _sheets(
    session: Session, results: Sequence[Result], warnings: Sequence[str], overview: Overview
) -> Iterator[Sheet]:
    yield Sheet("Figures", _header(session, _FIGURES), _figures(r for r in results if not holds_shares(r)))
    shares = ((r.name, *row) for r in results if holds_shares(r) for row in checked_rows(r))
    yield Sheet("Contributions", _header(session, _FIGURES[:4]), shares)
    yield Sheet("Distribution", ("variable", "x", "P(X ≤ x)", "P(X > x)", "error"), _distribution(overview))
    yield Sheet("Inputs", ("kind", "name", "value", "note"), map(attrs.astuple, inputs_of(session)))
    if warnings:
        yield Sheet("Warnings", ("warning",), ([text] for text in warnings))


def _distribution(overview: Overview) -> Iterator[Row]:
    if isinstance(overview.portrait, Missing):
        yield [f"Not computed: {overview.portrait}."]
        return
    curve = overview.portrait.curve
    for x, above, error in zip(curve.x.tolist(), curve.above.tolist(), curve.errors.tolist(), strict=True):
        yield overview.name, x, 1 - above, above, error
