"""`assert`: conditions that a model's params, cells and figures must meet."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.errors import ModelError, RiskError, at
from .._base.figure import Figure, as_figure
from .._graph.signatures import kind_of
from .._graph.terms import Column
from .._tables import Table
from .arithmetic import may_be_event
from .declarations import Control
from .evaluation import evaluate, rows_of, turns_of
from .expressions import Attribute, Expr, Index, Literal, Name, Operation
from .mentions import parts_of
from .scope import Scope
from .unparse import source_of
from .values import Row, is_list, is_number, items_of, numeric, plain

_MOST_NAMED = 5
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=", "in")


def require_control(control: Control, scope: Scope) -> str:
    """What was looked at, such as "240 rows". Raises a `ModelError` if the control fails."""
    condition, loop = control.condition, control.loop
    with at(condition.span):
        if loop is None:
            failing, count, unit = [] if _holds(condition, scope).all() else [("", scope)], 1, ""
            failures = len(failing)
        elif isinstance(source := evaluate(loop.source, scope), Table):
            rows = rows_of(loop, scope, source)
            places = np.flatnonzero(
                ~np.broadcast_to(_holds(condition, scope.for_rows(loop.name, rows), True), len(rows))
            )
            failing = [
                (rows.where(at), scope.having(**{loop.name: rows.at(at)}))
                for at in places[:_MOST_NAMED].tolist()
            ]
            failures, count, unit = len(places), len(rows), "row"
        else:
            turns = list(turns_of(loop, scope, source))
            failing = [("", turn) for turn in turns if not _holds(condition, turn).all()]
            failures, count, unit = len(failing), len(turns), "item"
    looked_at = f"{count:,} {unit}{'s' * (count != 1)}" if unit else ""
    if not failures:
        return looked_at
    lines = [
        ": ".join(filter(None, [place, _values(control, turn)])) for place, turn in failing[:_MOST_NAMED]
    ]
    lines += [f"and {failures - _MOST_NAMED:,} more"] * (failures > _MOST_NAMED)
    problem = "the control fails" + f" for {failures:,} of {looked_at}" * bool(unit)
    raise ModelError(
        f"{control.message}: {problem}" if control.message else problem, condition.span, "\n  ".join(lines)
    )


def _holds(condition: Expr, scope: Scope, by_row: bool = False) -> Any:
    """Figures that are within their errors of each other are equal."""
    if isinstance(condition, Operation) and condition.operator == "and":
        return np.logical_and(*(_holds(part, scope, by_row) for part in condition.operands))
    value = numeric(evaluate(condition, scope))
    items = items_of(value) if isinstance(value, list) and not by_row else [value]
    truths = []
    for item in items:
        item = Column(item) if isinstance(item, np.ndarray) and not by_row else item
        if not ((is_number(item) or isinstance(item, Column)) and may_be_event(getattr(item, "value", item))):
            hint = "compare params, cells or figures; for an outcome, take a measure such as P(…)"
            raise ModelError(
                f"a control must be true or false, and this is {kind_of(item)}", condition.span, hint
            )
        truths.append(item.values > 0 if isinstance(item, Column) else np.bool_(as_figure(item).value))
    if (
        isinstance(value, Figure)
        and isinstance(condition, Operation)
        and condition.operator in _COMPARISONS[:5]
    ):
        first, second = (as_figure(numeric(evaluate(side, scope))) for side in condition.operands)
        if 0 < (gap := first - second).error >= abs(gap.value) and not first.meets(1e-12) & second.meets(
            1e-12
        ):
            if condition.operator != "==":
                scope.worlds.warn("this control holds only within the error of its figures", condition.span)
            return np.True_
    return truths[0] if by_row else np.bool_(all(map(np.all, truths)))


def _sides(expr: Expr) -> Iterator[Expr]:
    if not isinstance(expr, Operation) or expr.operator not in ("and", "or", "not", *_COMPARISONS):
        yield from [] if isinstance(expr, Literal) else [expr]
        return
    for part in expr.operands[: 1 if expr.operator == "in" else None]:
        yield from _sides(part)


def _cells(expr: Expr, row: str) -> Iterator[Expr]:
    if isinstance(expr, Attribute | Index) and isinstance(expr._owner, Name) and expr._owner._name == row:
        yield expr
    for part in parts_of(expr):
        yield from _cells(part, row)


def _values(control: Control, scope: Scope) -> str:
    """The sides of the comparisons, and the cells that they are made of."""
    name = control.loop.name if control.loop else ""
    own = [Name(name)] if name and not isinstance(scope.local[name], Row) else []
    found = {}
    for part in (*own, *_sides(control.condition), *_cells(control.condition, name)):
        try:
            found[source_of(part)] = _text(plain(evaluate(part, scope)))
        except RiskError:
            continue  # It is in the branch of a `where` that this row does not take.
    return ", ".join(f"{text} is {value}" for text, value in found.items() if text != value)


def _text(value: Any) -> str:
    if is_list(value):
        return f"[{', '.join([*map(_text, value[:8]), *['…'] * (len(value) > 8)])}]"
    if is_number(value) and not isinstance(value, bool):
        figure = as_figure(value)
        return f"{figure.value:,.15g}" if figure.meets(1e-12) else f"{figure.value:,.8g} ± {figure.error:.2g}"
    return f'"{value[:60]}"' if isinstance(value, str) else kind_of(value)
