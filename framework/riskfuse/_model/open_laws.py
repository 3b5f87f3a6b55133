"""A call of `fit`, whose first argument is a law with parameters left out."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from .._base.errors import ModelError, at
from .._base.registry import registry
from .._fitting.open_law import OpenLaw
from .._graph.signatures import signature_of
from .._planner.run import NotComputed
from .arguments import arguments_of, bare, built, is_open
from .evaluation import all_of, evaluate, evaluate_all
from .expressions import Call, Expr, ListOf
from .fits import fitted_law
from .mentions import is_plugin_call
from .scope import Scope
from .values import numeric


def _given_or_open(expr: Expr, scope: Scope) -> Any:
    try:
        return bare(evaluate(expr, scope))
    except ModelError:
        if isinstance(expr, ListOf):
            return [_given_or_open(item, scope) for item in expr.items]
        if not (isinstance(expr, Call) and is_plugin_call(expr)):
            raise
        return _open_law(expr, scope)


def _open_law(expr: Expr, scope: Scope) -> OpenLaw:
    """The first argument of `fit`. A law that is its argument may be open too."""
    entry = registry().functions.get(expr.function) if isinstance(expr, Call) else None
    if entry is None or entry.kind != "law":
        evaluate(expr, scope)
        raise ModelError(
            "`fit` needs a law with parameters left out",
            expr.span,
            "write it here, as in fit(lognormal(), …)",
        )
    assert isinstance(expr, Call)
    signature, given = signature_of(entry.target), {}
    with at(expr.span):
        for key, value in arguments_of(expr, signature, is_whole=False).items():
            given[key] = _given_or_open(value, scope)
        if is_open(given):
            raise ModelError(
                "the parameters that `fit` is given must be numbers, the same for all rows and outcomes"
            )
    return OpenLaw(expr.function, signature, given)


def written_fit(written: Mapping[str, Expr], scope: Scope) -> Any:
    law, rest = written["law"], {key: value for key, value in written.items() if key != "law"}
    opened, values = all_of([partial(_open_law, law, scope), partial(evaluate_all, rest.values(), scope)])
    if not scope.worlds.run.space.may_solve:
        raise NotComputed
    options = dict(zip(rest, (bare(numeric(value)) for value in values), strict=True))
    return fitted_law(opened, options, scope, law.span, partial(built, span=law.span, scope=scope))
