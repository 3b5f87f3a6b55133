"""The language's measures and functions, for models built in Python: `functions.VaR(total, 0.99)`,
`functions.layer(claim, limit=30)`.

Each gives an expression; but a function of plain numbers and laws gives its number or law at once.
"""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from ._api.arguments import expect
from ._api.building import applied
from ._api.fitting import fit as _fit
from ._base.errors import suggestion
from ._model.calls import SPECIAL
from ._model.expressions import (
    Comprehension,
    Expr,
    ListOf,
    Loop,
    MapComprehension,
    Name,
    Operation,
    expression,
)
from ._model.functions import FUNCTIONS, GATHERING
from ._model.python import UnknownName, call, names_of

_depth = ContextVar("depth", default=0)
"""How many loops are open, so that an inner one does not hide the item of an outer one."""


def each(
    source: Any,
    item: Callable[[Expr], Any],
    where: Callable[[Expr], Any] | None = None,
    *,
    key: Callable[[Expr], Any] | None = None,
) -> Expr:
    """The list `[ITEM for NAME in SOURCE if CONDITION]`, over a list or a table; with a `key`, the map."""
    expect(key, Callable | None, "key", "a function of one item")
    expect(item, Callable, "item", "a function of one item")
    expect(where, Callable | None, "where", "a function of one item")
    outer = _depth.set(_depth.get() + 1)
    try:
        turn = Name(name := f"item{_depth.get()}_")
        loop = Loop(name, expression(source), None if where is None else expression(where(turn)))
        if key is None:
            return Comprehension(expression(item(turn)), loop)
        return MapComprehension(ListOf((expression(key(turn)), expression(item(turn)))), loop)
    finally:
        _depth.reset(outer)


def is_in(x: Any, items: Any) -> Any:
    """`X in LIST`."""
    return applied(Operation("in", (expression(x), expression(items))), [x, items])


def _applied(name: str, /, *unnamed: Any, **named: Any) -> Any:
    return applied(call(name, *unnamed, **named), [unnamed, named])


def __dir__() -> list[str]:
    return ["each", "is_in", *GATHERING, *FUNCTIONS, *SPECIAL, *names_of(("measure",))]


def __getattr__(name: str) -> Callable[..., Any]:
    if name.startswith("__") or name not in __dir__():
        raise UnknownName(
            f"unknown function `{name}`", hint="" if name.startswith("__") else suggestion(name, __dir__())
        )
    if name in names_of(("measure",)) or name == "law":
        return functools.partial(call, name)
    return _fit if name == "fit" else functools.partial(_applied, name)
