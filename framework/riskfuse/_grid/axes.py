"""How a function of several sums depends on each of them, which tells how far a joint grid must reach."""

from collections.abc import Mapping
from typing import Any

from .._graph.bounds import interval, is_event
from .._graph.pieces import lines_of
from .._graph.terms import Apply, Axis, Term


def breaks_along(subject: Term, axis: Axis) -> list[float] | None:
    """The breaks of a term along an axis, if it is constant beyond them."""
    if axis not in subject.symbols:
        return []
    if subject.symbols == {axis}:
        lines = lines_of(subject, axis)
        return lines[0].tolist() if lines is not None and lines[1][-1] == 0 else None
    found = [breaks_along(operand, axis) for operand in subject.operands]  # type: ignore[attr-defined]
    return None if None in found else [point for points in found for point in points or ()]


def is_stepwise(subject: Term) -> bool:
    """Whether a term takes only a few values, being made of events."""
    return is_event(subject) or (
        all(map(is_stepwise, subject.operands)) if isinstance(subject, Apply) else not subject.symbols
    )


def is_settled(subject: Term, axis: Axis, ranges: Mapping[Any, tuple[float, float]], top: float) -> bool:
    """Whether, within these ranges, a term's value up to `top` does not depend on an axis."""
    if axis not in subject.symbols or interval(subject, ranges.__getitem__)[0] > top:
        return True
    is_extreme = isinstance(subject, Apply) and subject.operation in ("min", "max")
    return is_extreme and all(is_settled(each, axis, ranges, top) for each in subject.operands)  # type: ignore[attr-defined]
