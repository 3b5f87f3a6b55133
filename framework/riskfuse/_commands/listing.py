"""`riskfuse list`."""

import inspect
import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

import click

from .._base.errors import ModelError, RiskError, suggestion
from .._base.registry import registry
from .._graph.signatures import signature_of
from .._model.calls import SPECIAL
from .._model.functions import FUNCTIONS, GATHERING
from . import options

TITLES = {
    "law": "Laws",
    "family": "Dependence families",
    "measure": "Measures",
    "function": "Functions",
    "strategy": "Strategies",
    "method": "Methods",
    "plugin": "Plugins",
}


class Item(NamedTuple):
    kind: str
    name: str
    usage: str
    text: str


def _described(target: Any) -> str:
    """Its own docstring, and not one that it inherits."""
    own = (
        target.__doc__
        if inspect.isroutine(target)
        else vars(target if isinstance(target, type) else type(target)).get("__doc__")
    )
    return inspect.cleandoc(own or "")


def items() -> Iterator[Item]:
    for name, entry in registry().functions.items():
        try:
            yield Item(
                entry.kind, name, f"{name}({signature_of(entry.target).usage()})", _described(entry.target)
            )
        except RiskError as error:
            yield Item(entry.kind, name, name, error.diagnostics[0].message)
    yield from (
        Item("function", name, f"{name}(…)", _described(target)) for name, target in GATHERING.items()
    )
    yield from (
        Item("function", name, f"{name}({signature_of(f).usage()})", _described(f))
        for name, f in (FUNCTIONS | {name: each[0] for name, each in SPECIAL.items()}).items()
    )
    yield from (
        Item("method" if entry.target.is_general else "strategy", name, name, _described(entry.target))
        for name, entry in registry().methods.items()
    )
    yield from (Item("plugin", name, name, "") for name in registry().plugins())


@click.command("list")
@click.argument("word", required=False)
@options.plugin_option
def list_(word: str | None, plugins: tuple[str, ...]) -> None:
    """Show the laws, measures, strategies and plugins, or those that match WORD."""
    options.load_plugins(plugins)
    everything = list(items())
    wanted = (word or "").lower()
    found = [
        item
        for item in everything
        if wanted in item.name.lower() or wanted in (item.kind, TITLES[item.kind].lower().split()[-1])
    ]
    found = found or [item for item in everything if wanted in item.text.lower()]
    if not found:
        raise ModelError(
            f"nothing matches `{word}`", hint=suggestion(wanted, [item.name for item in everything])
        )
    sections = []
    for kind, title in TITLES.items():
        lines = []
        for item in (item for item in found if item.kind == kind):
            paragraphs = item.text.split("\n\n")[: None if len(found) <= 3 else 1]
            lines += [
                f"  {item.usage}",
                *(textwrap.indent(textwrap.fill(each, 100), " " * 6) for each in paragraphs if each),
            ]
        sections += ["\n".join([title, *lines])] * bool(lines)
    print("\n\n".join(sections))
