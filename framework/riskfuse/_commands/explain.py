"""`riskfuse explain`."""

import json
from typing import Any

import click

from .._base.errors import ModelError
from .._base.registry import registry
from .._graph.nodes import ZERO
from .._output.explanation import explanation_of, plan_of, plans_of
from . import options


@click.command()
@options.model_options
@options.report_option
@click.option(
    "--of", "variable", metavar="EXPR", help="Explain this variable, and not the total and the reports."
)
@options.planning_options
@options.json_option
@click.option("--dot", is_flag=True, help="Print both graphs in Graphviz's DOT language.")
def explain(
    path: str,
    sets: tuple[str, ...],
    plugins: tuple[str, ...],
    reports: tuple[str, ...],
    variable: str | None,
    as_json: bool,
    dot: bool,
    **planning: Any,
) -> None:
    """Show the graph before and after fusing, the rules applied, and the plan."""
    if dot and as_json:
        raise ModelError("--dot and --json each take all of the output", hint="give one of them")
    session = options.model_from(path, sets, plugins, reports)._session(options.settings_from(**planning))
    session.check()
    expr = registry().language.parse_expression(variable, "<graph>") if variable else session.main_variable
    graph = ZERO if expr is None else session.graph([expr])
    plan = (
        plan_of(session.subject([expr]), session.run) if expr is not None and variable else plans_of(session)
    )
    explanation = explanation_of(graph, plan, session.run)
    if dot:
        from .._output.dot import as_dot

        print(as_dot(explanation))
    else:
        print(json.dumps(explanation.to_json()) if as_json else explanation)
