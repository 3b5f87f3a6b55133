"""Operators and functions, on numbers, figures, lists, outcomes and laws alike."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from .._base.errors import ModelError, require
from .._base.figure import Figure, as_figure, propagate
from .._graph.bounds import is_event
from .._graph.nodes import Convolution, Map, Node, axis_names, independent
from .._graph.operations import EVENTS
from .._graph.signatures import kind_of
from .._graph.terms import Axis, Column, Term, apply, compute, term
from .results import Labelled, like
from .texts import is_text, same_text
from .values import is_list, is_number, items_of, numeric

_FIGURE_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "mul": operator.mul,
    "div": operator.truediv,
}
_LARGEST_LAW = 1_000_000
_DEEPEST_LAW = 60
_WORDS = {"add": "+", "mul": "*", "div": "/", "pow": "^", "lt": "<", "le": "<=", "eq": "=="}


def operate(operation: str, *operands: Any) -> Any:
    if operation == "eq" and any(map(is_text, operands)):
        return same_text(*operands)
    values = [numeric(operand) for operand in operands]
    if any(is_list(value) or isinstance(value, Mapping) for value in values):
        return _item_by_item(operation, values)
    for value in values:
        if not (is_number(value) or isinstance(value, Term | Node)):
            raise ModelError(
                f"`{_WORDS.get(operation, operation)}` needs numbers, outcomes or laws, not {kind_of(value)}"
            )
        if operation in ("and", "or", "not") and not may_be_event(value):
            raise ModelError(
                f"`{operation}` needs comparisons, not {kind_of(value)}",
                hint="compare each side, as in `a > 1 and b > 1`",
            )
    if any(isinstance(value, Node) for value in values):
        return bounded(_of_laws(operation, values))
    if any(isinstance(value, Term) for value in values):
        result = apply(operation, *map(_as_term, values))
        if isinstance(result, Column):
            require(
                np.isfinite(result.values) | (np.isinf(result.values) & _has_infinity(values)),
                f"`{_WORDS.get(operation, operation)}` must give a finite number",
                result.values,
            )
        return result
    return _of_numbers(operation, values)


def may_be_event(value: Any) -> bool:
    if isinstance(value, Column):
        return bool(np.all((value.values == 0) | (value.values == 1)))
    return float(value) in (0, 1) if is_number(value) else is_yes_or_no(value)


def _has_infinity(values: list[Any]) -> Any:
    """Where an operand is infinite, so that an infinite result is no overflow."""
    arrays = (value.values if isinstance(value, Column) else value for value in values)
    return reduce(np.logical_or, (np.isinf(a if is_list(a) else float(a)) for a in arrays))


def _as_term(value: Any) -> Term:
    return value if isinstance(value, Term) else term(float(value))


def _of_numbers(operation: str, values: list[Any]) -> Any:
    numbers = [as_figure(value).value for value in values]
    result = float(compute(operation, numbers))
    if math.isnan(result) or (math.isinf(result) and all(map(math.isfinite, numbers))):
        shown = (
            f" {_WORDS[operation]} ".join(f"{n:g}" for n in numbers[:8])
            if operation in _WORDS
            else f"{operation}({', '.join(f'{n:g}' for n in numbers[:2])})"
        )
        undefined = math.isnan(result) or 0 in numbers or operation in ("normal_quantile", "t_quantile")
        raise ModelError(f"{shown} is {'not a number' if undefined else 'too large a number'}")
    if not any(isinstance(value, Figure) for value in values):
        return bool(result) if operation in EVENTS else result
    if operation in _FIGURE_OPERATORS:
        return reduce(_FIGURE_OPERATORS[operation], map(as_figure, values))
    if operation in ("min", "max"):
        return reduce(lambda a, b: propagate(min if operation == "min" else max, a, b), values)
    return propagate(lambda *each: float(compute(operation, list(each))), *values)


def _item_by_item(operation: str, values: list[Any]) -> Any:
    whole = [value for value in values if is_list(value) or isinstance(value, Mapping)]
    if any(isinstance(value, Mapping) for value in whole):
        if not all(isinstance(value, Mapping) and value.keys() == whole[0].keys() for value in whole):
            raise ModelError("two maps can be combined only if they have the same keys")
        return {
            key: operate(operation, *(v[key] if isinstance(v, Mapping) else v for v in values))
            for key in whole[0]
        }
    if len({len(value) for value in whole}) > 1:
        raise ModelError(
            f"these lists have different lengths: {' and '.join(str(len(value)) for value in whole)}"
        )
    if all(isinstance(value, np.ndarray | float) for value in values):
        result = compute(operation, values)
        require(
            np.isfinite(result) | (np.isinf(result) & _has_infinity(values)),
            f"`{_WORDS.get(operation, operation)}` must give a finite number",
            result,
        )
        return result
    if count_items(whole[0]) > _LARGEST_LAW:
        raise ModelError(f"this list is too large: the limit is {_LARGEST_LAW:,} items")
    columns = [items_of(value) if is_list(value) else [value] * len(whole[0]) for value in values]
    labelled = next((value for value in whole if isinstance(value, Labelled)), None)
    return like(labelled, (operate(operation, *case) for case in zip(*columns, strict=True)))


def count_items(value: Any, known: dict[int, int] | None = None) -> int:
    """How many items nested lists hold when written out. Arrays count as one."""
    known = {} if known is None else known
    if not isinstance(value, list | dict):
        return 1
    if id(value) not in known:
        known[id(value)] = 1 + sum(
            count_items(item, known) for item in (value.values() if isinstance(value, dict) else value)
        )
    return known[id(value)]


def _of_laws(operation: str, values: list[Any]) -> Node:
    """Each law is a new, independent draw."""
    laws = [value for value in values if isinstance(value, Node)]
    if len({max(len(law.axes), 1) for law in laws}) > 1 or (
        len(laws) > 1 and len(laws[0].axes) > 1 and operation != "add"
    ):
        raise ModelError(
            "joint laws can only be added to others of their size",
            hint="draw their parts first: `a, b ~ LAW`",
        )
    if operation == "add" and len(laws) > 1:
        laws = [Convolution(laws)]
        values = [*laws, *(value for value in values if not isinstance(value, Node))]
    if len(values) == 1 and operation == "add":
        return laws[0]
    return of_draws(partial(apply, operation), values)  # type: ignore[no-any-return]


def of_draws(function: Callable[..., Term], values: Sequence[Any]) -> Any:
    """A function of terms, of numbers, outcomes and laws. Each law is one new draw, however often it is used."""
    laws = [value for value in values if isinstance(value, Node)]
    if not laws:
        return function(*map(_as_term, values))
    if len(laws) == 1:
        (law,) = laws
        return law._each_axis(lambda axis: function(*(axis if v is law else _as_term(v) for v in values)))
    axes = iter(axis_names(len(laws)))
    return Map(
        function(*(Axis(next(axes)) if isinstance(v, Node) else _as_term(v) for v in values)),
        independent(laws),
    )


def bounded(law: Node) -> Node:
    """A law, unless names that build on each other have made it too large to work with."""

    def measure(node: Node) -> tuple[int, int]:
        if "extent" not in node._memo:
            below = [measure(child) for child in node._contents[0]]
            node._memo["extent"] = (
                1 + sum(size for size, _ in below),
                1 + max((depth for _, depth in below), default=0),
            )
        return node._memo["extent"]  # type: ignore[no-any-return]

    size, depth = measure(law)
    if size > _LARGEST_LAW or depth > _DEEPEST_LAW:
        raise ModelError(
            f"this law is too large: the limits are {_LARGEST_LAW:,} parts, {_DEEPEST_LAW} deep",
            hint="for a sum of many equal draws write compound(n, LAW)",
        )
    return law


def is_yes_or_no(value: Any) -> bool:
    """Whether a value is an event, or the law of one."""
    if isinstance(value, Map):
        return all(map(is_event, value.outputs.values()))
    return isinstance(value, bool) or (isinstance(value, Term) and is_event(value))
