"""The options that commands share, and the model and settings that they describe."""

import math
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from attrs import evolve

from .._api.model import Model, load
from .._api.values import value_from
from .._base.errors import CannotCompute, Diagnostic, ModelError, RiskError, SyntaxFaults
from .._base.registry import registry
from .._base.workspace import Workspace
from .._model.session import Session
from .._planner.settings import BUDGET, MEMORY, SAMPLED_TOLERANCE, TOLERANCE, Settings

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
_MISSPELT = re.compile(
    r"(?:unknown name|unknown law or function|no parameter|no column|a group has no field"
    r"|(?=`[^`]*` is not (?:a declared line|in the column))) ?`([^`.]*)"
)


def _all(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


plugin_option = click.option(
    "--plugin", "plugins", multiple=True, metavar="FILE.py", help="Load a plugin from a file."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
output_option = click.option(
    "--output",
    "outputs",
    multiple=True,
    metavar="FILE",
    help="Also write a .json, .csv, .xlsx or .html file.",
)
strict_option = click.option("--strict", is_flag=True, help="Turn warnings into errors.")

model_options = _all(
    click.argument("path", metavar="MODEL"),
    click.option("--set", "sets", multiple=True, metavar="NAME=VALUE", help="Change a param's base value."),
    plugin_option,
)
report_option = click.option(
    "--report", "reports", multiple=True, metavar="EXPR", help="Report this, and not the model's own reports."
)
planning_options = _all(
    click.option(
        "--strategy",
        default="auto",
        metavar="NAME",
        help="auto, panjer, fft, closed_form, simulation, or a plugin's.",
    ),
    click.option(
        "--tolerance",
        type=float,
        help=f"The relative error to aim at.  [default: {TOLERANCE:g}; {SAMPLED_TOLERANCE:g} if sampled]",
    ),
    click.option(
        "--budget",
        type=float,
        metavar="SECONDS",
        help=f"The work that one report may take.  [default: {BUDGET:g}; none under --strict]",
    ),
    click.option("--threads", type=int, metavar="N", help="The cores that one run may use.  [default: all]"),
    click.option("--no-optimize", is_flag=True, help="Do not fuse the graph."),
    click.option("--seed", type=int, default=0, show_default=True, help="The seed of a simulation."),
    click.option("--samples", type=float, help="Periods to simulate.  [default: as the tolerance needs]"),
    click.option(
        "--memory",
        type=float,
        default=MEMORY / 1e9,
        show_default=True,
        metavar="GB",
        help="The memory that computing may take.",
    ),
)
computing_options = _all(
    planning_options,
    click.option(
        "--verify", is_flag=True, help="Compute every figure again, by simulating the model as written."
    ),
    click.option(
        "--scheduler", metavar="ADDRESS", help="Run sweeps and simulations on this Dask scheduler's workers."
    ),
)


def load_plugins(plugins: Sequence[str]) -> None:
    with Workspace().entered():
        for reason in registry().broken:
            print(f"warning: {reason}", file=sys.stderr)
    for plugin in plugins:
        registry().add_file(Path(plugin))


def assignment(text: str, option: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and name.strip() and value.strip()):
        raise ModelError(f"{option} takes NAME=VALUE, not `{text[:60]}`")
    return name.strip(), value.strip()


def model_from(path: str, sets: Sequence[str], plugins: Sequence[str], reports: Sequence[str] = ()) -> Model:
    load_plugins(plugins)
    try:
        model = load(path)
    except SyntaxFaults as error:
        faults = [*error.diagnostics, *_misspellings(error, sets)]
        if len(faults) == len(error.diagnostics):
            raise
        faults.sort(key=lambda d: (d.span.file, d.span.line, d.span.column) if d.span else ("", 0, 0))
        raise ModelError.of(faults) from None
    return _replaced(model, sets, reports)


def _misspellings(error: SyntaxFaults, sets: Sequence[str]) -> list[Diagnostic]:
    """The wrong names in the statements that could be read. Any other fault may be an echo of the rest."""
    model = Model()
    model._declarations = list(error.readable)
    try:
        _replaced(model, sets, ())._session(Settings()).check()
    except RiskError as more:
        return [fault for fault in more.diagnostics if is_misspelling(fault, error)]
    return []


def is_misspelling(fault: Diagnostic, error: SyntaxFaults) -> bool:
    return bool(
        fault.span and (word := _MISSPELT.search(fault.message)) and word[1] not in error.unread_words
    )


def _replaced(model: Model, sets: Sequence[str], reports: Sequence[str]) -> Model:
    pairs = [assignment(text, "--set") for text in sets]
    if twice := [name for index, (name, _) in enumerate(pairs) if name in dict(pairs[:index])]:
        raise ModelError(f"--set gives `{twice[0]}` twice")
    return model.replace(
        params={name: value_from(value, model, "--set") for name, value in pairs}, reports=reports or None
    )


@contextmanager
def computing(scheduler: str | None, **others: Any) -> Iterator[Settings]:
    """The settings of `computing_options`. With a scheduler, simulations run on its workers."""
    settings = settings_from(**others)
    if scheduler is None:
        yield settings
        return
    from .._sweep.cluster import connected

    with connected(scheduler) as cluster:
        yield evolve(settings, starmap=cluster.starmap)


def settings_from(
    strategy: str,
    tolerance: float | None,
    budget: float | None,
    no_optimize: bool,
    seed: int,
    samples: float | None,
    memory: float,
    threads: int | None,
    strict: bool = False,
    verify: bool = False,
) -> Settings:
    if samples is not None and not samples.is_integer():
        raise ModelError(f"--samples must be a whole number, not {samples:g}")
    count = None if samples is None else int(samples)
    return Settings.of(
        tolerance,
        budget=math.inf if strict and budget is None else budget,
        verify=verify,
        threads=threads,
        strategy=strategy,
        optimize=not no_optimize,
        seed=seed,
        samples=count,
        memory=memory * 1e9,
    )


def warnings_of(session: Session, strict: bool) -> list[Diagnostic]:
    """A session's warnings; under --strict they are raised.

    A slip in the model is then a fault, and a missed tolerance is not.
    """
    found = [
        *session.worlds.warnings,
        *(Diagnostic(text, severity="warning") for text in session.run.caveats.texts()),
    ]
    if strict and (session.worlds.warnings or session.run.caveats.are_faults):
        kind = ModelError if session.worlds.warnings or not session.has_computed else CannotCompute
        raise kind.of([evolve(warning, severity="error") for warning in found])
    return found


def show_warnings(session: Session, strict: bool) -> None:
    found = warnings_of(session, strict)
    for warning in found[:20]:
        print(warning, file=sys.stderr)
    if len(found) > 20:
        print(f"… and {len(found) - 20:,} more warnings", file=sys.stderr)
