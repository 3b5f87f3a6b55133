"""`where(CONDITION, A, B)`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.arrays import Bools
from .._base.errors import ModelError
from .._base.figure import as_figure
from .._graph.nodes import Node
from .._graph.signatures import kind_of
from .._graph.terms import Column, Term
from .._tables import Table
from .._tables.cells import ListCells
from .arithmetic import bounded, may_be_event, of_draws, operate
from .evaluation import all_of, evaluate, evaluate_all, only_in
from .expressions import Expr
from .scope import Scope
from .texts import is_text
from .values import Cells, Row, is_list, is_number, items_of, numeric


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
    if isinstance(condition, Column) and is_text(a) and is_text(b):
        return _texts(condition.values > 0, a, b)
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


def _texts(holds: Bools, *branches: Any) -> Cells:
    """Each row's text, as the cells of a table of the texts that occur."""
    (first, own), (second, others) = (
        each.codes() if isinstance(each, Cells) else (0, [each]) for each in branches
    )
    texts = [*own, *others]
    table = Table(
        shown="`where`", columns=("its value",), cells=(ListCells(texts),), lines=range(1, len(texts) + 1)
    )
    return Cells(Row(table, np.where(holds, first, len(own) + second)), "its value")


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
        [lambda: only_in(holds, branches[0], scope), lambda: only_in(~holds, branches[1], scope)]
    )
    return where(condition, first, second)
