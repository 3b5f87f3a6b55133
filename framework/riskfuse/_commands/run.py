"""`riskfuse run` and `riskfuse check`."""

import json
from typing import Any

import click

from .._strategy import Settings
from . import options
from .progress import progress


@click.command()
@options.model_options
@options.report_option
@options.json_option
@options.computing_options
@options.strict_option
def run(
    path: str,
    sets: tuple[str, ...],
    plugins: tuple[str, ...],
    reports: tuple[str, ...],
    as_json: bool,
    strict: bool,
    **computing: Any,
) -> None:
    """Compute a model's reports."""
    with progress() as update:
        session = options.model_from(path, sets, plugins, reports)._session(
            options.settings_from(**computing)
        )
        session.check()
        if strict:
            options.show_warnings(session, strict)
        results = session.results(update)
    options.show_warnings(session, strict)
    print(json.dumps(results.to_json()) if as_json else results)


@click.command()
@options.model_options
@options.report_option
@options.strict_option
def check(
    path: str, sets: tuple[str, ...], plugins: tuple[str, ...], reports: tuple[str, ...], strict: bool
) -> None:
    """Find every fault in a model and its tables, without computing."""
    session = options.model_from(path, sets, plugins, reports)._session(Settings())
    session.check()
    options.show_warnings(session, strict)
    print(f"{path}: no faults")
