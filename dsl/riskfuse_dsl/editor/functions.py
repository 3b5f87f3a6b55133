"""The laws, families, measures and functions that a model may call, as `riskfuse list` shows them."""

from typing import NamedTuple

from riskfuse._base.errors import RiskError
from riskfuse._base.registry import registry
from riskfuse._commands.listing import items
from riskfuse._graph.signatures import signature_of
from riskfuse._model.functions import FUNCTIONS
from riskfuse._model.worlds import _read

_CALLED = ("law", "family", "measure", "function")


class Function(NamedTuple):
    kind: str
    usage: str
    text: str
    parameters: tuple[str, ...]


def offered_functions() -> dict[str, Function]:
    read = signature_of(_read)
    about = "A table from a CSV, xlsx or Parquet file, found relative to the model."
    found = {"read": Function("function", f"read({read.usage()})", about, tuple(read.defaults))}
    # A plugin is listed before the function that it hides.
    for item in items():
        if item.kind in _CALLED:
            found.setdefault(item.name, Function(item.kind, item.usage, item.text, _parameters(item.name)))
    return found


def _parameters(name: str) -> tuple[str, ...]:
    entry = registry().functions.get(name)
    try:
        target = entry.target if entry else FUNCTIONS.get(name)
    except RiskError:
        return ()  # Its text says why the plugin failed.
    own = signature_of(target).defaults if target else {}
    return tuple(dict.fromkeys([*own, *["given"] * bool(entry and entry.kind == "measure")]))
