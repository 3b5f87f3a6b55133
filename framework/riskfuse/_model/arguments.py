"""A call's arguments, and the law that they build."""

from collections.abc import Mapping
from typing import Any

import attrs

from .._base.errors import ModelError, Span
from .._base.figure import Figure
from .._graph.nodes import Node
from .._graph.signatures import Signature
from .._graph.symbolic import Parametric, columns_in, distinct_rows, for_rows
from .._graph.terms import Term
from .._lowering.sources import Draw, range_of
from .arithmetic import bounded
from .expressions import Call, Expr
from .scope import Scope
from .values import Cells, plain

ROWS_TRIED = 2000


def arguments_of(
    expr: Call, signature: Signature, beside: tuple[str, ...] = (), is_whole: bool = True
) -> dict[str, Expr]:
    """A call's arguments by name. Those named in `beside` are allowed too."""
    named = {a.name: a.value for a in expr.arguments if a.name is not None}
    extra = {key: named.pop(key) for key in beside if key in named and key not in signature.defaults}
    if (
        expr.function == "P"
        and not any(a.name is None for a in expr.arguments)
        and named
        and "event" not in named
    ):
        raise ModelError("`=` names an argument", expr.arguments[0].span, "write `==` to compare")
    places = {a.name: a.span for a in expr.arguments if a.name is not None}
    return (
        signature.named(
            expr.function, [a.value for a in expr.arguments if a.name is None], named, places, is_whole
        )
        | extra
    )


def bare(value: Any) -> Any:
    """An argument as a plugin sees it."""
    value = plain(value)
    if isinstance(value, Cells):
        return value.numbers()
    if isinstance(value, list):
        return [bare(item) for item in value]
    if isinstance(value, dict):
        return {key: bare(item) for key, item in value.items()}
    return float(value) if isinstance(value, Figure) else value


def built(signature: Signature, arguments: Mapping[str, Any], span: Span | None, scope: Scope) -> Node:
    law = Parametric(signature.target, arguments, span=span) if is_open(arguments) else None
    return bounded(signature.build(arguments) if law is None else _checked(law, scope))


def is_open(value: Any) -> bool:
    """Whether arguments hold outcomes or columns."""
    if isinstance(value, Mapping):
        return is_open([*value, *value.values()])
    if isinstance(value, list | tuple):
        return any(map(is_open, value))
    return isinstance(value, Term) or (isinstance(value, Node) and bool(value._free or value._has_columns))


def _checked(law: Parametric, scope: Scope) -> Parametric:
    """A law with open parameters, tried for its rows and for typical outcomes, and told its dimension."""
    law = attrs.evolve(law, dimension=0)
    for symbol in law._free:
        if not isinstance(symbol.source, Draw):  # type: ignore[attr-defined]
            raise ModelError(
                f"a law's parameter cannot depend on `{symbol}`",
                hint="it may use params, cells, factors and draws",
            )
        if symbol.source.kind == "unnamed":  # type: ignore[attr-defined]
            raise ModelError(
                "a parameter needs an outcome, and this is a law", hint="draw from it first, with `~`"
            )
    if law._has_columns and not law._free:
        size = len(columns_in(law)[0])
        if law.is_vectorized:
            law.batches(size, {}, None)
        else:
            for row in (distinct_rows(columns_in(law)) or [[]])[0][:ROWS_TRIED]:
                try:
                    for_rows(law, row)
                except ModelError as error:
                    error.row = int(row)
                    raise
    if law._has_columns and not len(columns_in(law)[0]):
        return attrs.evolve(law, dimension=1)
    return attrs.evolve(
        law,
        dimension=max(1, len(law.typical({s: range_of(s) for s in law._free}, must=True).axes)),  # type: ignore[union-attr]
    )
