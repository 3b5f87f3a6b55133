"""`riskfuse explain`."""

import json

import click

from .._base.errors import ModelError
from .._output.explanation import explain as explanation_of
from . import options


@click.command()
@options.model_options
@click.option(
    "--of", "variable", default="total", show_default=True, metavar="EXPR", help="The variable to explain."
)
@options.json_option
@click.option("--dot", is_flag=True, help="Print both graphs in Graphviz's DOT language.")
def explain(
    path: str, sets: tuple[str, ...], plugins: tuple[str, ...], variable: str, as_json: bool, dot: bool
) -> None:
    """Show the graph before and after fusing, the rules applied, and the plan."""
    if dot and as_json:
        raise ModelError("--dot and --json each take all of the output", hint="give one of them")
    explanation = explanation_of(options.model_from(path, sets, plugins).graph(variable))
    if dot:
        from .._output.dot import as_dot

        print(as_dot(explanation))
    else:
        print(json.dumps(explanation.to_json()) if as_json else explanation)
