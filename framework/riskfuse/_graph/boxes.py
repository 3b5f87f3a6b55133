"""Events that bound each of some variables by itself."""

import math
from typing import NamedTuple

from .linear import is_affine, linear
from .terms import Apply, Term


class Bounds(NamedTuple):
    """The ends that an event's conditions set for each variable, and whether those are all of its conditions."""

    ends: dict[Term, tuple[float, float]]
    is_whole: bool


def bounds_of(event: Term, holds: bool = True) -> Bounds:
    """Where the event holds, or else where it fails. Whether an end itself counts is not kept."""
    found: dict[Term, tuple[float, float]] = {}
    waiting, is_whole = [(event, holds)], True
    while waiting:
        part, is_true = waiting.pop()
        operation, operands = (part.operation, part.operands) if isinstance(part, Apply) else ("", ())
        if operation == "not" or operation == ("and" if is_true else "or"):
            waiting += [(each, is_true != (operation == "not")) for each in operands]
            continue
        is_comparison = operation in ("lt", "le") or (operation == "eq" and is_true)
        if (
            not is_comparison
            or len(part.symbols) != 1
            or not is_affine(form := linear(operands[0] - operands[1]))
        ):
            is_whole = False
            continue
        (symbol,) = part.symbols
        if not (slope := form.get(symbol, 0.0)):
            return Bounds(found, False)
        at, (low, high) = -form.get(None, 0.0) / slope, found.get(symbol, (-math.inf, math.inf))
        is_upper = (slope > 0) == is_true
        found[symbol] = (
            max(low, at) if operation == "eq" or not is_upper else low,
            min(high, at) if operation == "eq" or is_upper else high,
        )
    return Bounds(found, is_whole)
