"""`riskfuse explain`."""

import json

import click

from .._explain import explain as explanation_of
from . import options


@click.command()
@options.model_options
@click.option(
    "--of", "variable", default="total", show_default=True, metavar="EXPR", help="The variable to explain."
)
@options.json_option
def explain(path: str, sets: tuple[str, ...], plugins: tuple[str, ...], variable: str, as_json: bool) -> None:
    """Show the graph before and after fusing, the rules applied, and the plan."""
    explanation = explanation_of(options.model_from(path, sets, plugins).graph(variable))
    print(json.dumps(explanation.to_json()) if as_json else explanation)
