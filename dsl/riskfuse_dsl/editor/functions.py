"""The laws, families, measures and functions that a model may call, as `riskfuse list` shows them."""

import re
from typing import NamedTuple

from riskfuse._commands.listing import Item, items
from riskfuse._graph.signatures import signature_of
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
            found.setdefault(item.name, Function(item.kind, item.usage, item.text, _parameters(item)))
    return found


def _parameters(item: Item) -> tuple[str, ...]:
    """From its usage, which is the one form that all kinds of function have."""
    own = re.findall(r"(?:\(|, )([^\W\d]\w*)(?=[,=)])", item.usage)
    return tuple(dict.fromkeys([*own, *["given"] * (item.kind == "measure")]))
