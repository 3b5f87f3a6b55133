"""Derivatives with respect to a param, by differences."""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from .._base.errors import CannotCompute, ModelError
from .._base.figure import Figure, as_figure
from .._grid.solver import Solver
from .._model.handles import Written
from .._planner.caveats import figures_in
from .._planner.run import Run
from .varying import Varying

_PART = 1 / 6
_FINE_STEPS = (1e-5, 7e-7)
_STEPS = (4e-3, 5e-4, 3e-2)
# Two differences of second order each, with steps h and 2h: their gap is the error of the first.
_CENTRAL = ({1: 1 / 2, -1: -1 / 2}, {2: 1 / 4, -2: -1 / 4}, {4: 1 / 8, -4: -1 / 8})
_FORWARD = ({0: -3 / 2, 1: 2, 2: -1 / 2}, {0: -3 / 4, 2: 1, 4: -1 / 4}, {0: -3 / 8, 4: 1 / 2, 8: -1 / 8})


def sensitivity(measure: Written, *, to: Written) -> Any:
    """The derivative of a figure, or of a list or map of them, with respect to a param's base value.

    On a lattice it is the slope between two steps: a VaR that stays on its atom has the derivative 0.
    """
    varying = Varying.of(measure.expr, to, "sensitivity", "to")
    base, tolerance, found = varying.base, varying.run.tolerance.computed, list[Any]()
    # A figure of a lattice law has kinks and jumps in the param. It is also exact, and so allows very small steps.
    is_exact = _is_exact(*varying.at(base, tolerance, _PART))
    for relative in (_FINE_STEPS if is_exact else ()) + _STEPS:
        step = relative * (abs(base) or 0.01)
        precision = max(tolerance * relative / 8, 1e-13)
        latest = _derivative(lambda x, p=precision: varying.at(x, p, _PART)[0], base, step)  # type: ignore[misc]
        if is_exact and found and not _agree(found[0], latest):
            break
        found.append(latest)
        budget = varying.run.space.budget
        if budget.spent > budget.seconds / 2 or all(
            figure.meets(tolerance) or figure.value == 0 for figure in figures_in(latest)
        ):
            break
    return min(found, key=lambda result: sum(figure.error for figure in figures_in(result)))


def _is_exact(result: Any, run: Run) -> bool:
    """Whether figures took neither a sample nor a lattice on which the amounts do not lie."""
    solvers = (each for each in run.space.cache.values() if isinstance(each, Solver))
    return not any(f.sampled for f in figures_in(result)) and not any(each.is_approximate for each in solvers)


def _agree(first: Any, second: Any) -> bool:
    gaps = map(operator.sub, figures_in(first), figures_in(second))
    return all(abs(gap.value) <= gap.error for gap in gaps)


def _derivative(figure_at: Callable[[float], Any], base: float, step: float) -> Any:
    """Central differences; one-sided ones where the param is at the end of its range."""
    known: dict[float, Any] = {}
    for rules, sign in ((_CENTRAL, 1), (_FORWARD, 1), (_FORWARD, -1)):
        try:
            for place in sorted({sign * place for rule in rules for place in rule}, key=abs):
                if place not in known:
                    known[place] = figure_at(base + place * step)
        except ModelError as error:
            fault = error
            continue
        return _each({place: known[sign * place] for rule in rules for place in rule}, rules, sign * step)
    raise CannotCompute(f"the param cannot be varied: {fault.diagnostics[0].message}")


def _each(results: dict[int, Any], rules: Any, step: float) -> Any:
    first = next(iter(results.values()))
    if isinstance(first, Mapping | list):
        keys = first if isinstance(first, Mapping) else range(len(first))
        inner = {
            key: _each({place: result[key] for place, result in results.items()}, rules, step) for key in keys
        }
        return inner if isinstance(first, Mapping) else list(inner.values())
    figures = list(map(as_figure, results.values()))
    if any(math.isinf(figure.value) for figure in figures):
        raise CannotCompute("an infinite figure has no derivative")
    if all(f.value == figures[0].value and f.error <= 1e-13 * abs(f.value) for f in figures):
        return as_figure(first).restated(0.0, 0.0)
    fine, middle, coarse = (
        sum((results[place] * w for place, w in rule.items()), Figure.exact(0.0)) / step for rule in rules
    )
    better, rougher = fine + (fine.value - middle.value) / 3, middle.value + (middle.value - coarse.value) / 3
    return better.widened(middle.error / 3 + abs(better.value - rougher) / 2)
