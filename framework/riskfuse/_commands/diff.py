"""`riskfuse diff`."""

import json
import sys
from typing import Any

import click

from .._output.files import check_outputs
from . import options
from .progress import progress


@click.command()
@click.argument("old")
@click.argument("new")
@options.plugin_option
@options.json_option
@options.output_option
@options.planning_options
def diff(
    old: str, new: str, plugins: tuple[str, ...], as_json: bool, outputs: tuple[str, ...], **planning: Any
) -> None:
    """Compare two result files in JSON, or walk from one model to another step by step."""
    from .._api.changes import compared

    check_outputs(outputs, [old, new, *plugins])
    options.load_plugins(plugins)
    with progress() as update:
        changes = compared(old, new, options.settings_from(**planning), update)
    for warning in changes.warnings[:20]:
        print(f"warning: {warning}", file=sys.stderr)
    try:
        print(json.dumps(changes.to_json()) if as_json else changes, flush=True)
    finally:
        for path in outputs:
            changes.save(path)
