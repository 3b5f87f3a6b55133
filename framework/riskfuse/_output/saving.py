"""A run's results as files."""

import json
from collections.abc import Sequence

from .._model.results import Result, results_json
from .._model.session import Session
from .files import FilePath, check_outputs, format_of, write_text
from .inputs import input_paths
from .overview import Overview
from .report import write_report
from .rows import checked_rows
from .sheets import write_csv, write_xlsx
from .workbook import header_of, sheets_of


def save(
    session: Session, results: Sequence[Result], warnings: Sequence[str], *paths: FilePath, command: str = ""
) -> None:
    """Write the results of a model's session to each file, as .json, .csv, .xlsx or .html by its suffix."""
    check_outputs(paths, input_paths(session))
    overview, title = Overview(session), session.outline.title
    for path in paths:
        match format_of(path):
            case "json":
                write_text(path, json.dumps(results_json(results, warnings, title)) + "\n")
            case "csv":
                rows = (
                    (r.name, *row[:3], r.strategy, r.expression, *row[3:])
                    for r in results
                    for row in checked_rows(r)
                )
                write_csv(path, header_of(session), rows)
            case "xlsx":
                write_xlsx(path, sheets_of(session, results, warnings, overview), title)
            case "html":
                write_report(path, session, results, warnings, overview, command)
