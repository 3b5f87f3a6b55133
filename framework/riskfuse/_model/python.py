"""The functions of the language, called from Python."""

import functools
from collections.abc import Callable
from typing import Any

from .._base.errors import ModelError, suggestion
from .._base.registry import Entry, registry
from .._graph.signatures import signature_of
from .expressions import Argument, Call, Expr, expression, holds_expression


class UnknownName(ModelError, AttributeError):
    __str__ = ModelError.__str__


def call(name: str, /, *unnamed: Any, **named: Any) -> Expr:
    arguments = [Argument(None, expression(value)) for value in unnamed]
    return Call(name, (*arguments, *(Argument(key, expression(value)) for key, value in named.items())))


def names_of(kinds: tuple[str, ...]) -> list[str]:
    return [name for name, entry in registry().functions.items() if entry.kind in kinds]


def function_named(name: str, kinds: tuple[str, ...]) -> Callable[..., Any]:
    """With plain arguments it gives a node at once; with a model's expressions, an expression. So does a copula
    without its laws, which is for `join`."""
    entry = None if name.startswith("__") else registry().functions.get(name)
    if entry is None or entry.kind not in kinds:
        hint = "" if name.startswith("__") else suggestion(name, names_of(kinds))
        raise UnknownName(f"unknown {kinds[0]} `{name}`", hint=hint)
    return _function(entry)


@functools.lru_cache(maxsize=1024)
def _function(entry: Entry) -> Callable[..., Any]:
    name, signature = entry.name, signature_of(entry.target)

    @functools.wraps(entry.target, updated=())
    def function(*unnamed: Any, **named: Any) -> Any:
        if (
            signature.unnamed[:1] == ["laws"]
            and not unnamed
            and "laws" not in named
            and entry.kind == "family"
        ):
            signature.named(name, [()], named)
            return call(name, **named)
        arguments = signature.named(name, unnamed, named)
        return call(name, *unnamed, **named) if holds_expression(arguments) else signature.call(arguments)

    function.registered_as = name  # type: ignore[attr-defined]
    return function
