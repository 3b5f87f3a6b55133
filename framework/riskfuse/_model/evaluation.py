"""Evaluating expressions in one state of the world."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Bools
from .._base.errors import Diagnostic, ModelError, RiskError, place
from .._graph.nodes import Node, as_node
from .._graph.signatures import kind_of
from .._graph.terms import Column, Term
from .._lowering.sources import outcomes
from .._planner.run import NotComputed
from .._tables import Table
from .arithmetic import count_items, may_be_event, operate
from .expressions import (
    Attribute,
    Call,
    Comprehension,
    Expr,
    Index,
    ListOf,
    Literal,
    Loop,
    MapComprehension,
    MapOf,
    ModelName,
    Name,
    Once,
    Operation,
)
from .functions import FUNCTIONS, GATHERING
from .lookups import OneRowAtATime, attribute, index, members_of
from .matches import in_rows, matches_of
from .membership import is_among
from .mentions import calls_in
from .scope import Lazy, Scope
from .slips import split_numbers
from .texts import is_text, same_text
from .values import (
    Cells,
    GroupValue,
    Members,
    Row,
    is_list,
    is_number,
    items_of,
    key_of,
    key_text,
    numeric,
    plain,
)

_MOST_ITEMS = 1_000_000
_DEEPEST_LIST = 20
_OPERATIONS = {"+": "add", "*": "mul", "/": "div", "^": "pow", "<": "lt", "<=": "le", "==": "eq"}
_FLIPPED = {">": "lt", ">=": "le"}


def _forced(value: Any) -> Any:
    return value.get() if isinstance(value, Lazy) else value


def evaluate(expr: Expr, scope: Scope) -> Any:
    if scope.shared and id(expr) in scope.shared:
        return scope.shared[id(expr)]
    try:
        return _evaluate(expr, scope)
    except RiskError as error:
        raise located(error, expr.span, scope) from None


def located(error: RiskError, span: Any, scope: Scope) -> RiskError:
    """An error with its place in the model and, if one row is at fault, in the table."""
    row = getattr(error, "row", None)
    if row is not None and scope.row is not None and row < len(scope.row):
        first = error.diagnostics[0]
        error.diagnostics = (attrs.evolve(first, message=f"{scope.row.where(row)}: {first.message}"),)
    error.row = None  # type: ignore[attr-defined]
    place(error, span)
    return error


def all_of(tasks: Iterable[Callable[[], Any]]) -> list[Any]:
    """The results of some tasks, or one error with the faults of them all."""
    values, stopped = [], None
    faults: dict[Diagnostic, None] = {}
    for task in tasks:
        try:
            values.append(task())
        except ModelError as error:
            faults |= dict.fromkeys(error.diagnostics)
            if len(faults) > 100:
                break
        except NotComputed as reason:
            stopped = reason
    if faults:
        raise ModelError.of(list(faults))
    if stopped:
        raise stopped
    return values


def evaluate_all(exprs: Iterable[Expr], scope: Scope) -> list[Any]:
    return all_of(partial(evaluate, expr, scope) for expr in exprs)


def _evaluate(expr: Expr, scope: Scope) -> Any:
    match expr:
        case Literal():
            if isinstance(law := expr._value, Node) and "fit" in law._memo:
                scope.worlds.fits.setdefault(
                    ((scope.worlds.unfinished or [""])[-1], id(law)), law._memo["fit"]
                )
            return _literal(expr._value)
        case Name():
            if expr._name not in scope.local or isinstance(expr, ModelName):
                return scope.worlds.value(expr._name, scope.world)
            return _forced(scope.local[expr._name])
        case Once():
            return _once(expr, scope)
        case Operation():
            return _operation(expr, scope)
        case Call():
            return scope.worlds.call(expr, scope)
        case Attribute():
            is_call = isinstance(expr._owner, Call)
            inner = attrs.evolve(scope, wanted={id(expr._owner): expr._word}) if is_call else scope
            return _forced(
                attribute(evaluate(expr._owner, inner), expr._word, list(scope.worlds.outline.lines))
            )
        case Index():
            return _looked_up(expr, scope)
        case ListOf():
            refuse_split_numbers(expr.items)
            return _bounded([plain(item) for item in evaluate_all(expr.items, scope)])
        case MapOf():
            return _map(expr, scope)
        case MapComprehension():
            return _map_by_loop(expr, scope)
        case Comprehension():
            return _comprehension(expr, scope)
    raise ModelError(f"{expr!r:.60} is not an expression")


def _once(expr: Once, scope: Scope) -> Any:
    _, last, value = scope.worlds.evaluated.get(id(expr), (None, None, None))
    if last is None or last.local is not scope.local or last.world != scope.world:
        value = evaluate(expr._inner, scope)
        scope.worlds.evaluated[id(expr)] = expr, scope, value
    return value


def refuse_split_numbers(items: Sequence[Expr]) -> None:
    for written, span in split_numbers(items):
        hint = "one number has no comma: write 1_500 or 1.5; between two, put a space after the comma"
        raise ModelError(f"`{written}` may be one number or {written.count(',') + 1}", span, hint)


def _looked_up(expr: Index, scope: Scope) -> Any:
    owner, key = evaluate_all([expr._owner, expr._key], scope)
    try:
        return _forced(index(owner, key))
    except OneRowAtATime:
        if scope.local.get("#vectorized"):
            raise
        if isinstance(owner, GroupValue):
            return index(members_of(owner), key)
        raise ModelError(
            "this cannot be looked up for each row",
            hint="a row can look up numbers, variables, laws and rows",
        ) from None


def _literal(value: Any) -> Any:
    if isinstance(value, bool | str | float | Node | Table):
        return value
    if isinstance(value, int | np.number):
        return float(value)
    if hasattr(value, "dist"):
        return as_node(value)
    if hasattr(value, "__array__") or isinstance(value, range):
        array = np.asarray(value)
        return array.astype(float) if array.dtype.kind in "biuf" and array.ndim == 1 else array.tolist()
    raise ModelError(f"a model cannot hold {value!r:.60}")


def _bounded(items: Any) -> Any:
    nested = [
        item
        for item in (items.values() if isinstance(items, dict) else items)
        if isinstance(item, list | dict)
    ]
    if nested and (count_items(nested) > _MOST_ITEMS or _depth(nested) > _DEEPEST_LIST):
        raise ModelError(
            f"this list is too large: the limits are {_MOST_ITEMS:,} items, {_DEEPEST_LIST} deep"
        )
    return items


def _depth(level: list[Any]) -> int:
    depth = 0
    while level and depth <= _DEEPEST_LIST:
        inner = (item for each in level for item in (each.values() if isinstance(each, dict) else each))
        level = list({id(item): item for item in inner if isinstance(item, list | dict)}.values())
        depth += 1
    return depth


def _map(expr: MapOf, scope: Scope) -> dict[Any, Any]:
    values = evaluate_all((part for entry in expr.entries for part in entry), scope)
    return _entries(zip((key for key, _ in expr.entries), values[::2], values[1::2], strict=True))


def _map_by_loop(expr: MapComprehension, scope: Scope) -> dict[Any, Any]:
    key, value = expr.item.items
    return _entries((key, *evaluate_all([key, value], inner)) for inner in turns_of(expr.loop, scope))


def _entries(triples: Iterable[Sequence[Any]]) -> dict[Any, Any]:
    """A map from each key as it is written, that key, and its value."""
    entries: dict[Any, Any] = {}
    for written, key, value in triples:
        key = plain(key)
        if is_list(key) and any(isinstance(part, Term) for part in key):
            key = tuple(part if isinstance(part, Term) else key_of(part) for part in key)
        elif not isinstance(key, Term):
            key = key_of(key)
        if key in entries:
            raise ModelError(f"the key {key_text(key)} is in this map twice", written.span)
        entries[key] = plain(value)
    return _bounded(entries)  # type: ignore[no-any-return]


def only_in(taken: Bools, expr: Expr, scope: Scope) -> Any:
    """An expression for all rows, with one of those that are `taken` standing in for the others."""
    rows = np.where(taken, np.arange(len(taken)), taken.argmax())
    local = {name: in_rows(value, rows) for name, value in scope.local.items()}
    inner = attrs.evolve(scope, local=local, row=in_rows(scope.row, rows), shared={})
    try:
        value = evaluate(expr, inner)
        return value if is_text(value) else numeric(value)
    except RiskError as error:
        raise located(error, expr.span, inner) from None


def _operation(expr: Operation, scope: Scope) -> Any:
    if expr.operator not in ("and", "or"):
        return _on_all_operands(expr, scope)
    try:
        return _on_all_operands(expr, _with_middles(expr, scope) if expr.operator == "and" else scope)
    except ModelError:
        # A cell need not be readable in a row that the first side has settled.
        first = numeric(evaluate(expr.operands[0], scope))
        if len(expr.operands) > 2 or not (isinstance(first, Column) and scope.row and may_be_event(first)):
            raise
        undecided = (first.values > 0) == (expr.operator == "and")
        if undecided.all():
            raise
    return (
        operate(expr.operator, first, only_in(undecided, expr.operands[1], scope))
        if undecided.any()
        else first
    )


def _on_all_operands(expr: Operation, scope: Scope) -> Any:
    operator = expr.operator
    values = evaluate_all(expr.operands, scope)
    for value in values:
        require_one_member(value, scope)
    if operator == "in":
        return is_among(*values)
    if operator == "neg":
        return operate("mul", -1.0, *values)
    if operator in ("==", "!=") and any(map(is_text, values)):
        same = same_text(values[0], values[1])
        return same if operator == "==" else operate("not", same)
    if operator == "!=":
        return operate("not", operate("eq", *values))
    return (
        operate(_FLIPPED[operator], *values[::-1])
        if operator in _FLIPPED
        else operate(_OPERATIONS.get(operator, operator), *values)
    )


def require_one_member(value: Any, scope: Scope) -> None:
    """In a row, the bare name of a factor with many members is a forgotten key rather than their sum."""
    if isinstance(value, Members) and scope.row is not None:
        name = value.name
        if scope.worlds.outline.names[name].kind == "factor":
            raise ModelError(
                f"the factor `{name}` has a member for each row",
                hint=f"choose one, as in {name}[KEY], or write sum({name})",
            )


def _with_middles(chain: Operation, scope: Scope) -> Scope:
    """In a < x <= b both comparisons hold the same x, so a law there is drawn once."""
    sides: list[Expr] = []
    waiting: list[Expr] = [chain]
    while waiting and len(sides) < 64:
        if isinstance(current := waiting.pop(), Operation):
            (waiting if current.operator == "and" else sides).extend(current.operands)
    shared = dict(scope.shared)
    for side in sides:
        if id(side) not in shared and sum(other is side for other in sides) > 1:
            value = evaluate(side, scope)
            shared[id(side)] = outcomes(value, span=side.span)[0] if isinstance(value, Node) else value
    return attrs.evolve(scope, shared=shared)


def rows_of(loop: Loop, scope: Scope, source: Any = None) -> Row:
    """The rows of a table that a loop's condition chooses."""
    table = evaluate(loop.source, scope) if source is None else source
    if not isinstance(table, Table):
        raise ModelError(f"this loop needs a table, not {kind_of(plain(table))}", loop.source.span)
    rows = Row(table, None)
    if loop.condition is None:
        return rows
    chosen = _truth(loop.condition, scope.for_rows(loop.name, rows))
    return Row(table, np.flatnonzero(np.broadcast_to(chosen, len(table))))


def _truth(condition: Expr, scope: Scope) -> Any:
    """Whether a loop's condition holds: one answer, or one for each row in scope."""
    holds = numeric(evaluate(condition, scope))
    known = holds.values if isinstance(holds, Column) else float(holds) if is_number(holds) else np.nan
    if not np.all((known == 0) | (known == 1)):
        raise ModelError("a condition must be true or false, before anything is drawn", condition.span)
    return known


def _is_arithmetic(expr: Expr) -> bool:
    """Whether it calls no plugin, and has no loop but those that may join tables."""
    return all(
        each.function in (*FUNCTIONS, *GATHERING, "where")
        if isinstance(each, Call)
        else each.loop.condition is not None
        for each in calls_in(expr)
    )


def _comprehension(expr: Comprehension, scope: Scope) -> Any:
    loop, source = expr.loop, evaluate(expr.loop.source, scope)
    rows = None
    if isinstance(source, Table):
        if scope.row is not None and loop.condition is not None:
            if (matches := matches_of(expr, source, scope, evaluate, _truth)) is not None:
                return matches
            if scope.local.get("#vectorized"):
                raise OneRowAtATime
        if scope.row is None:
            rows = rows_of(loop, scope, source)
            if _is_arithmetic(expr.item) and (column := _by_column(expr, rows, scope)) is not None:
                return column
    return _bounded([plain(evaluate(expr.item, inner)) for inner in turns_of(loop, scope, source, rows)])


def turns_of(loop: Loop, scope: Scope, source: Any = None, rows: Row | None = None) -> Iterator[Scope]:
    """A scope for each turn of a loop. `rows` are those of its table that the condition has chosen."""
    source, condition = evaluate(loop.source, scope) if source is None else source, loop.condition
    if isinstance(source, Table):
        if rows is None and scope.row is None:
            rows = rows_of(loop, scope, source)
        rows, condition = (Row(source, None), condition) if rows is None else (rows, None)
        turns: Any = (rows.at(position) for position in range(len(rows)))
        count = len(rows)
    elif is_list(source := plain(source)) or isinstance(source, Mapping):
        turns, count = items_of(source), len(source)
    else:
        raise ModelError(f"a loop needs a list or a table, not {kind_of(source)}", loop.source.span)
    scope.worlds.spend_turns(count, scope.world)

    def chosen(inner: Scope) -> bool:
        if condition is None:
            return True
        if np.ndim(holds := _truth(condition, inner)):
            if scope.local.get("#vectorized"):
                raise OneRowAtATime
            raise ModelError(
                "this condition differs from row to row",
                condition.span,
                "multiply by it instead, as in sum(x * (CONDITION) for …)",
            )
        return bool(holds)

    return filter(chosen, (scope.having(**{loop.name: turn}) for turn in turns))


def _by_column(expr: Comprehension, rows: Row, scope: Scope) -> Any:
    """A list over a table in one step; None if its items are not plain numbers or text."""
    try:
        value = evaluate(expr.item, scope.for_rows(expr.loop.name, rows).having(**{"#vectorized": True}))
    except OneRowAtATime:
        return None
    if isinstance(value, Cells) and not value.is_list and not isinstance(value.row.rows, int):
        return attrs.evolve(value, is_list=True).plain()
    if isinstance(value, Column):
        return value.values
    return np.full(len(rows), value) if isinstance(value, float) else None
