"""Ranges: of a term over ranges of its symbols, and of a law on each axis."""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from .._base.workspace import ieee
from .batch import Batch
from .discrete import table_of
from .distribution import Distribution
from .joint import JointLaw
from .nodes import SCALAR, Compound, Convolution, Map, Mixture, Node, children
from .operations import EVENTS, RISING
from .symbolic import Given, Parametric, Rows, RowSum
from .terms import Apply, Axis, Column, Const, Term, compute, value_of

Range: TypeAlias = tuple[Any, Any]
ANYTHING = (-math.inf, math.inf)


def interval(subject: Term, range_of: Callable[[Term], Range], by_row: bool = True) -> Range:
    """Bounds on a term, for each row or, far quicker, for all together. They are safe, and need not be sharp."""
    if isinstance(subject, Const | Column):
        return (value_of(subject),) * 2 if by_row or isinstance(subject, Const) else subject.extremes
    if not isinstance(subject, Apply):
        return range_of(subject)
    by_row = by_row or subject.operation == "sum_rows"
    ranges = [interval(operand, range_of, by_row) for operand in subject.operands]
    if subject.operation == "pick" and not by_row:
        return min(low for low, _ in ranges[1:]), max(high for _, high in ranges[1:])
    with ieee():
        low, high = _applied(subject, ranges)
    return np.where(np.isnan(low), -np.inf, low)[()], np.where(np.isnan(high), np.inf, high)[()]


def _applied(subject: Apply, ranges: list[Range]) -> Range:
    operation = subject.operation
    lows, highs = [low for low, _ in ranges], [high for _, high in ranges]
    if operation in RISING or operation == "pick":
        return compute(operation, lows), compute(operation, highs)
    if operation in ("t_cdf", "t_quantile"):
        return _student(operation, *ranges)
    if operation == "sum_rows":
        return np.sum(lows[0]), np.sum(highs[0])
    if operation == "mul":
        result = ranges[0]
        for other in ranges[1:]:
            result = _product(result, other)
        return result
    if operation == "div":
        low, high = np.float64(lows[1]), np.float64(highs[1])
        one_sign = (low >= 0) | (high < 0)
        return _product(
            ranges[0], (np.where(one_sign, 1 / high, -np.inf), np.where(one_sign, 1 / low, np.inf))
        )
    if operation == "abs" or (
        operation == "pow" and np.all(lows[1] == highs[1]) and np.all(lows[1] % 2 == 0)
    ):
        size = np.maximum(0, np.maximum(lows[0], -highs[0])), np.maximum(-lows[0], highs[0])
        if operation == "abs":
            return size
        ranges = [size, ranges[1]]
    if operation == "pow" and np.all(ranges[0][0] >= 0):
        corners = np.broadcast_arrays(*(np.power(np.float64(b), e) for b in ranges[0] for e in ranges[1]))
        return np.min(corners, axis=0), np.max(corners, axis=0)
    if operation in ("lt", "le"):
        return compute(operation, [highs[0], lows[1]]), compute(operation, [lows[0], highs[1]])
    return (0.0, 1.0) if operation in EVENTS else ANYTHING


def _student(operation: str, x: Range, df: Range) -> Range:
    """Both functions rise with x, and for each x they are monotone in df."""
    lows, highs = ([compute(operation, [end, np.clip(each, 1e-300, 1e300)]) for each in df] for end in x)
    return np.minimum(*lows), np.maximum(*highs)


def _product(first: Range, second: Range) -> Range:
    if all(isinstance(end, float) for end in (*first, *second)):
        ends = [a * b if a and b else 0.0 for a in first for b in second]
        return min(ends), max(ends)
    corners = np.broadcast_arrays(*(np.where((a == 0) | (b == 0), 0.0, a * b) for a in first for b in second))
    return np.min(corners, axis=0), np.max(corners, axis=0)


def support(
    node: Node, axis: str = SCALAR, outside: Mapping[Term, Range] | None = None
) -> tuple[float, float]:
    """Bounds on one axis of a law. `outside` has the ranges of its free variables, where they are known."""
    if axis not in node.axes:
        return 0.0, 0.0
    key = ("support", axis)
    if key in node._memo:
        return node._memo[key]  # type: ignore[no-any-return]
    with ieee():
        low, high = _support(node, axis, outside or {})
    found = (float(low), float(high)) if isinstance(low, float) else (float(np.min(low)), float(np.max(high)))
    if not node._free:
        node._memo[key] = found
    return found


def _support(node: Node, axis: str, outside: Mapping[Term, Range]) -> Range:
    match node:
        case Distribution():
            return node.support()
        case Convolution(parts) | Mixture(parts):
            lows, highs = zip(*(support(part, axis, outside) for part in parts), strict=True)
            return (sum(lows), sum(highs)) if isinstance(node, Convolution) else (min(lows), max(highs))
        case Compound(count):
            products = [
                _product(
                    (max(0.0, (n := support(count, name, outside))[0]), n[1]), support(law, axis, outside)
                )
                for name, law in node.summands.items()
            ]
            return sum(low for low, _ in products), sum(high for _, high in products)
        case Map(_, operand):

            def range_of(symbol: Term) -> Range:
                own = isinstance(symbol, Axis)
                return support(operand, symbol.name, outside) if own else outside.get(symbol, ANYTHING)  # type: ignore[attr-defined]

            low, high = interval(node.outputs[axis], range_of)
            return np.min(low), np.max(high)
        case Given(names, law, body):
            drawn = {v: support(law, a, outside) for v, a in zip(node.variables, node.law_axes, strict=True)}
            return support(body, axis, {**outside, **drawn}) if names else support(body, axis, outside)
        case Rows(template):
            return support(template, axis, outside)
        case RowSum(template):
            low, high = support(template, axis, outside)
            return min(low * node.size, 0.0), max(high * node.size, 0.0)
        case Batch():
            return node._range(axis)
        case JointLaw():
            return support(node.marginals()[node.axes.index(axis)])
        case Parametric():
            return _probed(node, axis, outside)
    table = table_of(node)
    return (table[0][axis].min(), table[0][axis].max()) if table else ANYTHING


def _probed(node: Parametric, axis: str, outside: Mapping[Term, Range]) -> Range:
    """The sign of a law with random parameters is that of a typical instance; its size is unknown."""
    instance = node.typical(outside)
    if instance is None:
        return ANYTHING
    low, high = support(instance, axis)
    return 0.0 if low >= 0 else -math.inf, 1.0 if (low, high) == (0, 1) and has_density(
        instance
    ) else math.inf


def has_density(node: Node) -> bool:
    """Whether a law may have mass outside its atoms."""
    if "has_density" not in node._memo:
        if isinstance(node, Distribution):
            found = node.has_density()
        elif isinstance(node, Batch):
            found = node._has_density
        elif isinstance(node, Compound):
            found = any(map(has_density, node.summands.values())) or (
                has_density(node.count) and not all(map(_jumps_only, node.summands.values()))
            )
        elif isinstance(node, Map) and all(is_event(output) for output in node.outputs.values()):
            found = False
        elif isinstance(node, Parametric):
            found = (instance := node.typical({})) is None or has_density(instance)
        elif isinstance(node, JointLaw):
            found = any(map(has_density, node.marginals()))
        else:
            found = any(map(has_density, [node.body] if isinstance(node, Given) else children(node)))
            found |= isinstance(node, Map) and any(
                output.symbols & node._free for output in node.outputs.values()
            )
        node._memo["has_density"] = found
    return bool(node._memo["has_density"])


def _jumps_only(summand: Node) -> bool:
    """Whether a divisible law stays on its atoms at any time, as a compound Poisson law does and a drift does not."""
    if isinstance(summand, Convolution):
        return all(map(_jumps_only, summand.parts))
    if isinstance(summand, Compound):
        return (
            not has_density(summand.count) and table_of(summand.count) is None or _jumps_only(summand.summand)
        )
    return isinstance(summand, Distribution) and table_of(summand) is None and not summand.has_density()


def is_event(subject: Term) -> bool:
    return isinstance(subject, Apply) and subject.operation in EVENTS
