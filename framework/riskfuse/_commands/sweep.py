"""`riskfuse sweep`."""

import json
import sys
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any

import attrs
import click

from .._api.results import Results
from .._base.errors import CannotCompute, Diagnostic, ModelError
from . import options
from .progress import progress

if TYPE_CHECKING:
    from .._sweep.cases import Outcome
    from .._sweep.driver import Sweep
    from .._sweep.journal import Journal

_MOST_MESSAGES = 20


@click.command()
@options.model_options
@click.option(
    "--vary", "varies", multiple=True, metavar="NAME=V1,V2,…", help="A param's values. Several make a grid."
)
@click.option("--cases", "file", metavar="FILE", help="A table with a row per case and a column per param.")
@options.report_option
@options.json_option
@click.option(
    "--output", "outputs", multiple=True, metavar="FILE", help="Write a json, csv, xlsx or html file."
)
@options.computing_options
@click.option(
    "--jobs", type=click.IntRange(1, 1024), metavar="N", help="Processes to use.  [default: as many as pay]"
)
@options.strict_option
def sweep(
    path: str,
    sets: tuple[str, ...],
    plugins: tuple[str, ...],
    varies: tuple[str, ...],
    file: str | None,
    reports: tuple[str, ...],
    as_json: bool,
    outputs: tuple[str, ...],
    scheduler: str | None,
    jobs: int | None,
    strict: bool,
    **computing: Any,
) -> int:
    """Compute a model's reports for many values of its params.

    An interrupted sweep resumes when the same command is run again.
    """
    from .._output.files import check_outputs
    from .._output.inputs import input_paths
    from .._sweep import tables, writing
    from .._sweep.driver import Sweep
    from .._sweep.journal import Journal
    from .cases import cases_of, read_cases

    if not varies and file is None:
        raise ModelError("there is nothing to sweep", hint="give --vary NAME=V1,V2,… or --cases FILE")
    with progress() as update:
        model = options.model_from(path, sets, plugins, reports)
        table = None if file is None else read_cases(file)
        planned = Sweep(
            model, cases_of(model, varies, table, sets), options.settings_from(strict=strict, **computing)
        )
        check_outputs(outputs, [*input_paths(model._session(planned.settings)), *([file] if file else [])])
        journal = Journal(planned)
        outcomes = _finish(planned, journal, update, jobs=jobs, scheduler=scheduler)
    outcomes = [_strictly(each) if strict else each for each in outcomes]
    _show_messages(outcomes)
    # Neither a full disk nor a closed pipe may cost the other its copy of the figures.
    try:
        print(json.dumps(tables.to_json(outcomes)) if as_json else tables.as_text(outcomes), flush=True)
    finally:
        for output in outputs:
            writing.write(output, outcomes, planned, table)
    journal.remove()
    return max(
        0 if each.error is None else 1 if isinstance(each.error, CannotCompute) else 2 for each in outcomes
    )


def _finish(
    planned: "Sweep", journal: "Journal", update: Callable[[str, int, int], None], **where: Any
) -> "list[Outcome]":
    """Every outcome: from the journal, or computed and added to it."""
    count = len(planned.cases)
    if done := journal.read():
        print(f"resuming: {len(done):,} of {count:,} cases are done", file=sys.stderr)
    update("cases", len(done), count)
    try:
        with closing(planned.run(done=done, **where)) as finished:
            for number, outcome in finished:
                if trouble := journal.add(number, outcome):
                    print(f"warning: this sweep cannot be resumed: {trouble}", file=sys.stderr)
                done[number] = outcome
                update("cases", len(done), count)
    except (KeyboardInterrupt, CannotCompute):
        if done and journal.is_kept:
            print(f"\n{len(done):,} of {count:,} cases are done; the same command resumes", file=sys.stderr)
        raise
    return [done[number] for number in range(count)]


def _strictly(outcome: "Outcome") -> "Outcome":
    if not outcome.results.warnings:
        return outcome
    kind = ModelError if outcome._has_slips else CannotCompute
    error = kind.of([Diagnostic(text) for text in outcome.results.warnings])
    return attrs.evolve(outcome, results=Results(()), error=error)


def _show_messages(outcomes: Sequence["Outcome"]) -> None:
    from .._sweep.tables import messages

    found = messages(outcomes)
    for cases, text in found[:_MOST_MESSAGES]:
        print(f"{text}\n  (in {cases})", file=sys.stderr)
    if len(found) > _MOST_MESSAGES:
        print(f"… and {len(found) - _MOST_MESSAGES:,} more, in --json and --output", file=sys.stderr)
    if failures := sum(each.error is not None for each in outcomes):
        print(f"{failures:,} of {len(outcomes):,} cases failed", file=sys.stderr)
