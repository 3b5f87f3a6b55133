"""`riskfuse lsp`."""

import sys
from contextlib import redirect_stdout
from importlib.metadata import entry_points
from importlib.util import find_spec

import click

from .._base.errors import ModelError
from . import options


@click.command()
@options.plugin_option
@click.option("--stdio", is_flag=True, hidden=True, expose_value=False)  # Some editors always pass it.
def lsp(plugins: tuple[str, ...]) -> None:
    """Serve an editor with faults, completion, formulas and definitions, on standard input and output."""
    if find_spec("pygls") is None:
        raise ModelError(
            "`riskfuse lsp` needs the extra `lsp`", hint='in the checkout, run pip install ".[lsp]"'
        )
    # The server belongs to the language, which the framework does not import.
    serve = entry_points(group="riskfuse.language_server")["risk"].load()
    # The server closes its stream; and what a plugin prints would break the protocol.
    with open(sys.stdout.fileno(), "wb", closefd=False) as to_editor, redirect_stdout(sys.stderr):
        options.load_plugins(plugins)
        serve(sys.stdin.buffer, to_editor)
