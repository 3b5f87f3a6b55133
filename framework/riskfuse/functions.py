"""The language's measures and functions, for models built in Python: `functions.VaR(total, 0.99)`,
`functions.layer(claim, limit=30)`. Each gives an expression."""

import functools
from collections.abc import Callable
from typing import Any

from ._errors import suggestion
from ._model.calls import SPECIAL
from ._model.expressions import Comprehension, Expr, Loop, Name, expression
from ._model.functions import FUNCTIONS, GATHERING
from ._model.python import UnknownName, call, names_of

_depth = [0]


def each(source: Any, item: Callable[[Expr], Any], where: Callable[[Expr], Any] | None = None) -> Expr:
    """The list `[ITEM for NAME in SOURCE if CONDITION]`, over a list or a table."""
    _depth[0] += 1
    try:
        turn = Name(name := f"item{_depth[0]}_")
        return Comprehension(
            expression(item(turn)),
            Loop(name, expression(source), None if where is None else expression(where(turn))),
        )
    finally:
        _depth[0] -= 1


def __dir__() -> list[str]:
    return ["each", *GATHERING, *FUNCTIONS, *SPECIAL, *names_of(("measure",))]


def __getattr__(name: str) -> Callable[..., Expr]:
    if name.startswith("__") or name not in __dir__():
        raise UnknownName(
            f"unknown function `{name}`", hint="" if name.startswith("__") else suggestion(name, __dir__())
        )
    return functools.partial(call, name)
