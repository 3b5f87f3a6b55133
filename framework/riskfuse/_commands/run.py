"""`riskfuse run` and `riskfuse check`."""

import json
import shlex
from typing import Any

import click

from .._api.results import Results
from .._model.session import Session
from .._output.files import check_outputs
from .._planner.settings import Settings
from . import options
from .faults import print_faults
from .progress import progress


@click.command()
@options.model_options
@options.report_option
@options.json_option
@options.output_option
@options.computing_options
@options.strict_option
def run(
    path: str,
    sets: tuple[str, ...],
    plugins: tuple[str, ...],
    reports: tuple[str, ...],
    as_json: bool,
    outputs: tuple[str, ...],
    strict: bool,
    **computing: Any,
) -> None:
    """Compute a model's reports."""
    check_outputs(outputs, [path, *plugins])
    with progress() as update:
        model = options.model_from(path, sets, plugins, reports)
        with options.computing(strict=strict, **computing) as settings:
            session = model._session(settings)
            session.check()
            if outputs:
                from .._output.inputs import input_paths

                check_outputs(outputs, input_paths(session))
            if strict:
                options.show_warnings(session, strict)
            results = Results(session.results(update), session.warning_texts(), session.outline.title)
    options.show_warnings(session, strict)
    # Neither a full disk nor a closed pipe may cost the other its copy of the figures.
    try:
        print(json.dumps(results.to_json()) if as_json else results, flush=True)
    finally:
        if outputs:
            from .._output.saving import save

            with progress() as update:
                update(f"writing {', '.join(outputs)}", 0, 1)
                save(session, results.results, results.warnings, *outputs, command=_command_line())


def _command_line() -> str:
    """The command that gives these figures again, wherever they are then to go."""
    context, words = click.get_current_context(), ["riskfuse", "run"]
    for option in context.command.params:
        name = option.name or ""
        given = context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE
        if given and name not in ("outputs", "as_json", "scheduler"):
            for value in context.params[name] if option.multiple else [context.params[name]]:
                words += option.opts[:1] * isinstance(option, click.Option) + [str(value)] * (
                    value is not True
                )
    return shlex.join(words)


@click.command()
@options.model_options
@options.report_option
@options.json_option
@options.strict_option
def check(
    path: str,
    sets: tuple[str, ...],
    plugins: tuple[str, ...],
    reports: tuple[str, ...],
    as_json: bool,
    strict: bool,
) -> int:
    """Find every fault in a model, and show what it reads of its tables, without computing."""
    from .._output.accounts import texts

    def checked() -> Session:
        session = options.model_from(path, sets, plugins, reports)._session(Settings())
        session.check()
        return session

    if as_json:
        return print_faults(lambda: options.warnings_of(checked(), strict), path)
    options.show_warnings(session := checked(), strict)
    print(*texts(session.accounts()), f"{path}: no faults", sep="\n")
    return 0
