"""The value of a param at which a figure meets a target, or is least."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .._base.errors import CannotCompute, ModelError, require
from .._base.figure import Figure, as_figure, origin_of
from .._base.records import record
from .._base.workspace import warn
from .._graph.signatures import kind_of
from .._model.expressions import Expr, ListOf, Operation
from .._model.handles import Written
from .._model.values import is_number
from .varying import Varying

_PART = 1 / 16
"""Of the budget, for each value that is tried."""
_SCANNED, _MOST_STEPS, _ROUNDS = 9, 40, 3


@record
class _Flat(Figure):
    """The place of a least value. The figure is flat there, so the place is known to half the digits."""

    def meets(self, tolerance: float) -> bool:
        return super().meets(math.sqrt(tolerance))


class _Curve:
    """A figure less its target, at the values that have been tried."""

    def __init__(self, measure: str, sides: Sequence[Expr], by: Written, between: Sequence[float]) -> None:
        is_range = len(between) == 2 and -math.inf < between[0] < between[1] < math.inf
        require(is_range, "`between` must be two finite numbers, the lower first")
        self.low, self.high = between
        self._varying = Varying.of(ListOf(tuple(sides)), by, measure, "by")
        self.name, self.tolerance = self._varying.param, self._varying.run.tolerance.computed
        self.sides: dict[float, list[Figure]] = {}
        self._precision = self.tolerance

    def tighten(self, factor: float) -> None:
        self._precision = max(self._precision * max(factor, 1e-3), 1e-13)
        self.sides.clear()

    def figure(self, x: float) -> Figure:
        if x not in self.sides:
            try:
                found = self._varying.at(float(x), self._precision, _PART, self._varying.run.space.cache)[0]
            except ModelError as error:
                first = error.diagnostics[0]
                hint = first.hint or "narrow `between`"
                raise ModelError(
                    f"where `{self.name}` is {x:.12g}: {first.message}", first.span, hint
                ) from None
            for each in found:
                require(is_number(each), f"this needs a figure that is one number, not {kind_of(each)}")
            self.sides[x] = list(map(as_figure, found))
        figure, *target = self.sides[x]
        return figure - target[0] if target else figure

    def __call__(self, x: float) -> float:
        if math.isnan(value := self.figure(x).value):
            raise CannotCompute(f"the figure is not a number where `{self.name}` is {x:.12g}")
        return min(max(value, -1e300), 1e300)

    def scanned(self) -> list[float]:
        if self.high > 10 * self.low > 0:
            return list(np.geomspace(self.low, self.high, _SCANNED).tolist())
        # A range that starts at 0 may be far wider than the scale on which the figure moves.
        small = self.high * np.geomspace(1e-4, 0.04, 5 * (self.low == 0))
        return sorted(np.append(np.linspace(self.low, self.high, _SCANNED), small).tolist())

    def size(self, x: float) -> float:
        """What the tolerance of a value of the param is relative to."""
        return max(abs(x), 1e-6 * (self.high - self.low))

    @property
    def is_sampled(self) -> bool:
        return any(figure.sampled for sides in self.sides.values() for figure in sides)

    @property
    def is_spent(self) -> bool:
        budget = self._varying.run.space.budget
        return budget.spent > budget.seconds / 2

    def reach(self, x: float, step: float, shortfall: Callable[[float], float]) -> float:
        """The nearest place, a step or more from x, that is clearly not the answer; or the end of the range.

        `shortfall` is by what factor the distance of a place seems too small.
        """
        while True:
            place = min(max(x + step, self.low), self.high)
            if place in (self.low, self.high) or (factor := shortfall(place)) < 1:
                return place
            step *= min(max(1.5 * factor, 2.0), 30.0)

    def stated(self, kind: type[Figure], value: float, error: float) -> Figure:
        return kind(value, error, **origin_of(figure for sides in self.sides.values() for figure in sides))


def solve(equation: Written, *, by: Written, between: Sequence[float]) -> Figure:
    """The base value of the param `by`, between two ends, at which `FIGURE == TARGET` holds."""
    from scipy.optimize import brentq

    expr = equation.expr
    if not (isinstance(expr, Operation) and expr.operator == "=="):
        raise ModelError("`solve` needs an equation", expr.span, "write it as in mean(ceded) == 12")
    curve = _Curve("solve", expr.operands, by, between)
    left, right = _bracket(curve)
    first_slope = abs(curve(right) - curve(left)) / ((right - left) or 1.0)

    def unclear(x: float) -> float:
        return curve.figure(x).error / (abs(curve(x)) or 1e-300) if curve(x) else math.inf

    for last in [False] * (_ROUNDS - 1) + [True]:
        aim = (100 if curve.is_sampled else 1) * curve.tolerance / 4
        root = left
        if curve(left) * curve(right) <= 0 < right - left:
            root = brentq(
                curve,
                left,
                right,
                xtol=aim * curve.size(0) / 8,
                rtol=max(aim / 8, 1e-15),
                maxiter=_MOST_STEPS,
                disp=False,
            )
        left, right = (curve.reach(root, side * aim * curve.size(root), unclear) for side in (-1, 1))
        error = max(root - left, right - root)
        figure = curve.stated(Figure, root, error)
        is_flat = not any(curve.figure(x).error > 1e-12 * abs(curve.sides[x][0].value) for x in (left, right))
        if (
            last
            or error <= curve.tolerance * curve.size(root)
            or is_flat
            or curve.is_sampled
            or curve.is_spent
        ):
            break
        curve.tighten(aim * curve.size(root) / error)
    before, after = (curve.sides[x][0] if curve.figure(x) else figure for x in (left, right))
    if abs(curve(root)) > 4 * (before.error + after.error) + 300 * first_slope * (right - left):
        warn(
            f"the figure jumps from {before.value:.6g} to {after.value:.6g} "
            f"where `{curve.name}` is {root:.6g}, and never equals its target"
        )
    if left == curve.low or right == curve.high:
        warn(f"the answer for `{curve.name}` lies at an end of `between`")
    return figure


def _bracket(curve: _Curve) -> tuple[float, float]:
    """Two places with the answer between them."""
    if curve(curve.low) * curve(curve.high) < 0:
        return curve.low, curve.high
    places = curve.scanned()
    crossings = [(a, b) for a, b in pairwise(places) if curve(a) * curve(b) < 0]
    touched = [(x, x) for x in places if abs(curve(x)) <= curve.figure(x).error]
    if len(crossings) > 1:
        warn(f"several values of `{curve.name}` solve the equation, and the least is given")
    if crossings or touched:
        return (crossings or touched)[0]
    at = min(range(len(places)), key=lambda index: abs(curve(places[index])))
    nearest, sign = places[at], math.copysign(1, curve(places[at]))
    if 0 < at < len(places) - 1:
        from scipy.optimize import minimize_scalar

        # It may dip to its target between two of the places.
        ends = places[at - 1], places[at + 1]
        nearest = float(
            minimize_scalar(lambda x: sign * curve(x), bounds=ends, options={"maxiter": _SCANNED}).x
        )
        if sign * curve(nearest) < 0:
            warn(f"several values of `{curve.name}` solve the equation, and the least is given")
            return ends[0], nearest
    figure, target = curve.sides[nearest]
    raise CannotCompute(
        f"no value of `{curve.name}` from {curve.low:.12g} to {curve.high:.12g} solves the equation: "
        f"of those tried, {nearest:.6g} comes nearest, with {figure.value:.6g} against {target.value:.6g}",
        hint="widen `between`, or change the target",
    )


def minimize(figure: Written, *, by: Written, between: Sequence[float]) -> Any:
    """A map of `at`, the base value of the param `by` between two ends at which a figure is least, and that `value`."""
    from scipy.optimize import minimize_scalar

    curve = _Curve("minimize", [figure.expr], by, between)
    places = curve.scanned()
    at = min(range(len(places)), key=lambda index: curve(places[index]))
    if abs(curve(best := places[at])) == 1e300:
        raise CannotCompute(
            f"the figure is infinite where `{curve.name}` is {best:.12g}, and so has no least value"
        )
    left, right = places[max(at - 1, 0)], places[min(at + 1, len(places) - 1)]
    aim = math.sqrt(curve.tolerance * (100 if curve.is_sampled else 1)) / 8
    if not curve.is_sampled:
        curve.tighten(1 / 30)

    def unclear(x: float) -> float:
        rise, doubt = curve(x) - curve(best), curve.figure(x).error + curve.figure(best).error
        return math.sqrt(doubt / rise) if rise > 0 else math.inf

    for _ in range(_ROUNDS):
        step = aim * curve.size(best)
        inward = {curve.low: best + step / 100, curve.high: best - step / 100}.get(best)
        if inward is None or curve(inward) < curve(best) or curve((left + right) / 2) < curve(best):
            options = {"xatol": step / 2, "maxiter": _MOST_STEPS}
            found = minimize_scalar(curve, bounds=(left, right), method="bounded", options=options)  # type: ignore[call-overload]
            best = min(best, float(found.x), key=curve)
        else:
            step = curve.tolerance * curve.size(best) / 2
        left, right = (curve.reach(best, side * step, unclear) for side in (-1, 1))
        least = curve.figure(best)
        # Between these places a convex figure cannot dip by more than it rises.
        dip = max(abs(curve(x) - least.value) for x in (left, right)) * (curve.low < best < curve.high)
        if dip <= max(curve.tolerance * abs(least.value) / 2, 20 * least.error) or curve.is_spent:
            break
        aim /= 30
    if left == curve.low or right == curve.high:
        warn(f"the best `{curve.name}` lies at an end of `between`, and there may be a better one beyond")
    return {"at": curve.stated(_Flat, best, max(best - left, right - best)), "value": least.widened(dip)}
