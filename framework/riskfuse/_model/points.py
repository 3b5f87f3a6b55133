"""Conditions of probability 0: `given=x == c`, where x has a density."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from typing import Any

import attrs
import numpy as np

from .._base.errors import CannotCompute, ModelError
from .._base.figure import Figure
from .._base.records import record
from .._base.workspace import Workspace, current
from .._graph.distribution import Distribution
from .._graph.terms import Apply, Const, Term, apply
from .._lowering.pinning import Pin, pinned
from .._lowering.ties import Ties
from .._planner.settings import Tolerance

_WIDEST = 0.4
"""The first band reaches this share of the way through the tail beyond its point."""
_MOST_BANDS = 8


@record(eq=False)
class Case:
    """A state of the world, and the event that is given in it."""

    scope: Any
    weight: float
    ties: Ties
    event: Term


def conjuncts(event: Term) -> list[Term]:
    is_both = isinstance(event, Apply) and event.operation == "and"
    return [part for operand in event.operands for part in conjuncts(operand)] if is_both else [event]  # type: ignore[attr-defined]


def all_hold(events: Sequence[Term]) -> Term:
    left = [event for event in events if event != Const(1.0)] or [Const(1.0)]
    return Const(0.0) if Const(0.0) in left else reduce(partial(apply, "and"), left)


def equation(event: Term) -> tuple[Term, float] | None:
    """x and c, if an event is x == c."""
    if not isinstance(event, Apply) or event.operation != "eq":
        return None
    left, right = sorted(event.operands, key=lambda side: isinstance(side, Const))
    return (left, right.value) if isinstance(right, Const) else (left - right, 0.0)


def at_points(cases: Sequence[Case]) -> list[Case]:
    """The cases that can happen. A draw that is given a value gets it, and weighs each case by its density there."""
    cases = [attrs.evolve(case, event=all_hold(conjuncts(case.event))) for case in cases]
    cases = [case for case in cases if case.event != Const(0.0)]
    while cases and all(found := [next(_pins(case), None) for case in cases]):
        pins = list(filter(None, found))
        differ = len({pin[1:] for _, pin in pins}) > 1
        densities = [_density(pin.law, pin.value) / abs(pin.slope) for _, pin in pins]
        cases = [
            attrs.evolve(case, weight=case.weight * (density if differ else 1.0))
            for (case, _), density in zip(pins, densities, strict=True)
            if density > 0
        ]
    if not cases:
        raise ModelError("the event after `given=` cannot happen")
    return cases


def _pins(case: Case) -> Iterator[tuple[Case, Pin]]:
    events = conjuncts(case.event)
    for event in events:
        if (found := equation(event)) and (pin := pinned(case.ties, *found)):
            rest = all_hold([each for each in events if each is not event])
            yield attrs.evolve(case, ties=pin.ties, event=rest), pin


def _density(law: Distribution, x: float) -> float:
    step = (1e-3 if law.defines("doubt") else 1e-6) * float(np.ptp(law.quantile([0.1, 0.9])) or abs(x) or 1.0)
    ends = np.array([x - step, x + step])
    return float(np.ptp(law.above(ends) if law.above(x) < 0.5 else law.at_most(ends))) / (2 * step)


def band_width(law: Distribution, x: float) -> float:
    """Half the width of the first band around a point; 0 if that is an atom, or the law has no mass near it."""
    if law.defines("atoms") and law.at(x) > 1e-9 * (1 - law.at(x)):
        return 0.0
    above, below = float(law.above(x)), float(law.at_most(x))
    if above < below:
        return abs(x - float(law.upper_quantile(above * (1 + _WIDEST))))
    return abs(float(law.quantile(below * (1 + _WIDEST))) - x)


def limit_of_bands(in_band: Callable[[float], Figure], tolerance: Tolerance) -> Figure:
    """A figure in bands of this share of the first width. It is even in the width, so one step takes out its square."""
    bands, limits = [in_band(1.0)], list[Any]()
    best, budget = None, (current() or Workspace()).budget
    for number in range(1, _MOST_BANDS):
        try:
            bands.append(narrow := in_band(0.5**number))
        except CannotCompute:
            if best is None:
                raise
            break
        (value, error), (wider, wider_error) = narrow.entries, bands[-2].entries
        if not math.isfinite(narrow.value):
            return narrow
        limits.append(value + (value - wider) / 3)
        gap = np.abs(limits[-1] - limits[-2]) if len(limits) > 1 else np.abs(value - wider)
        if len(limits) == 1 and not narrow.sampled:
            continue
        # Between sampled figures most of the gap is their noise.
        gap = np.maximum(gap - np.hypot(error, wider_error), 0) if narrow.sampled else 1.5 * gap
        found = narrow.restated(limits[-1], gap + (4 * error + wider_error) / 3)
        best = found if best is None or found.looseness < best.looseness else best
        if tolerance.is_met(best) or np.sum(gap) <= np.sum(error) or budget.spent > budget.seconds:
            break
    assert best is not None
    return best
