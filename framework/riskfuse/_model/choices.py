"""`where(CONDITION, A, B)`."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Bools
from .._base.errors import ModelError, RiskError
from .._base.figure import as_figure
from .._graph.nodes import Node
from .._graph.signatures import kind_of
from .._graph.terms import Column, Term
from .arithmetic import bounded, may_be_event, of_draws, operate
from .evaluation import all_of, evaluate, evaluate_all, located
from .expressions import Expr
from .matches import in_rows
from .scope import Scope
from .values import is_list, is_number, items_of, numeric


def where(condition: Any, a: Any, b: Any) -> Any:
    """`a` where the condition holds, and `b` elsewhere. A cell in the branch that is not taken is not read."""
    if is_list(condition):
        lists = [items_of(x) if is_list(x) else [x] * len(condition) for x in (condition, a, b)]
        if len(set(map(len, lists))) > 1:
            raise ModelError("the lists of `where` have different lengths")
        return [where(*case) for case in zip(*lists, strict=True)]
    if not may_be_event(condition):
        raise ModelError(
            f"`where` needs a condition, not {kind_of(condition)}", hint="compare, as in `x > 0`"
        )
    if is_number(condition) and not as_figure(condition).error:
        return a if float(condition) else b
    for value in a, b:
        if not (is_number(value) or isinstance(value, Term | Node)):
            raise ModelError(
                f"where the condition varies, a branch must be a number, an outcome or a law, not {kind_of(value)}"
            )
    if is_number(condition):
        return operate("add", b, operate("mul", condition, operate("add", a, operate("mul", -1.0, b))))
    if isinstance(condition, Column) and all(is_number(x) or isinstance(x, Column) for x in (a, b)):
        return Column(
            np.where(condition.values, *(x.values if isinstance(x, Column) else float(x) for x in (a, b)))
        )
    found = of_draws(lambda holds, first, second: holds * first + (1 - holds) * second, [condition, a, b])
    return bounded(found) if isinstance(found, Node) else found


def chosen(written: Mapping[str, Expr], scope: Scope) -> Any:
    condition, branches = numeric(evaluate(written["condition"], scope)), (written["a"], written["b"])
    if is_number(condition) and not as_figure(condition).error:
        return evaluate(where(condition, *branches), scope)
    if not (isinstance(condition, Column) and scope.row is not None and may_be_event(condition)):
        return where(condition, *map(numeric, evaluate_all(branches, scope)))
    holds = condition.values > 0
    if holds.all() or not holds.any():
        return evaluate(branches[not holds.any()], scope)
    first, second = all_of(
        [lambda: _only_in(holds, branches[0], scope), lambda: _only_in(~holds, branches[1], scope)]
    )
    return where(condition, first, second)


def _only_in(taken: Bools, expr: Expr, scope: Scope) -> Any:
    """An expression for all rows, with one of those that are `taken` standing in for the others."""
    rows = np.where(taken, np.arange(len(taken)), taken.argmax())
    local = {name: in_rows(value, rows) for name, value in scope.local.items()}
    inner = attrs.evolve(scope, local=local, row=in_rows(scope.row, rows), shared={})
    try:
        return numeric(evaluate(expr, inner))
    except RiskError as error:
        raise located(error, expr.span, inner) from None
