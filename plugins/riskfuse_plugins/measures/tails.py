"""Quantiles, and the means of what lies beyond them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import riskfuse as rf
from riskfuse.toolkit import Level, Undefined

Numbers = float | Sequence[float]


def each(numbers: Numbers, prepare: Callable[[float], Any], compute: Callable[[Any], rf.Figure]) -> Any:
    """One figure for a number, and a list for a list. All are checked before any is computed."""
    if isinstance(numbers, float):
        return compute(prepare(numbers))
    return [compute(prepared) for prepared in [prepare(number) for number in numbers]]


def quantile(law: rf.Distribution, level: Level) -> rf.Figure:
    x = level.quantile(law)
    if math.isinf(x):
        return rf.Figure.exact(x)
    doubt, smaller = float(law.doubt(np.asarray(x))), min(level.p, level.tail)
    if is_atom := law.defines("atoms") and law.at(x) > 0:
        doubt = max(doubt, float(law.doubt(np.asarray(x - 1e-12 * abs(x) - 1e-300))))
        if doubt <= 1e-9 * smaller:
            return rf.Figure(x, 0.0 if x == round(x, 6) else 2e-16 * abs(x))
    # A coarse grid may put the quantile past an end of the law, where it is held and shows no doubt.
    if is_atom or doubt > 1e-4 * smaller or (law.defines("doubt") and x in law.support()):
        return rf.Figure(x, max(_clearance(law, level, x, side) for side in (-1, 1)))

    if doubt and (density := float(law.pdf(np.asarray(x)))) > 0:
        return rf.Figure(x, 1.5 * doubt / density + 1e-13 * abs(x))
    shifts = () if doubt == 0 else (doubt,) if doubt < 1e-9 * smaller else (doubt, -doubt)
    error = max((abs(level.quantile(law, shift) - x) for shift in shifts), default=0.0)
    return rf.Figure(x, error + (1e-13 * abs(x) if error or not law.at(x) else 0.0))


def _clearance(law: rf.Distribution, level: Level, x: float, side: int) -> float:
    """How far from x the tail is, beyond its doubt, on the right side of the level."""

    # To be on the wrong atom is to be off by a whole step, so that must be far less likely than the doubt allows.
    margin = 2 if law.defines("atoms") and not law.has_density() and law.at(x) > 2 * law.doubt_at(x) else 1

    def is_clear(distance: float) -> bool:
        upper = level.tail <= 0.5
        tail = law.tail(x + side * distance, upper)
        return side * (level.tail - tail.value if upper else tail.value - level.p) >= margin * tail.error

    scale = abs(x) or float(np.abs(law.landmarks()).max()) or 1.0
    if (density := float(law.pdf(np.asarray(x)))) > 0 and not law.at(x):
        likely = 1.5 * float(law.doubt(np.asarray(x))) / density
        if likely < scale and is_clear(likely):
            return likely
    near, far = 0.0, 1e-12 * scale
    while not is_clear(far):
        near, far = far, 8 * far
        if far > 1e3 * scale:
            return math.inf
    for _ in range(6 if near else 0):
        middle = (near + far) / 2
        near, far = (near, middle) if is_clear(middle) else (middle, far)
    return far if near else 0.0


def _step_before(law: rf.Distribution, atom: float) -> float:
    """The distance to the atom before, or 0. All the earlier ones may be too many to list."""
    low = law.support()[0]
    for start in atom - (atom - low) * np.array([1e-7, 1e-5, 1e-3]):
        if len(earlier := law.atoms(start, atom)[0]) > 1:
            break
    else:
        earlier = law.atoms(low, atom)[0]
    return float(atom - earlier[-2]) if len(earlier) > 1 else 0.0


def _interpolated(law: rf.Distribution, level: Level) -> rf.Figure:
    figure = quantile(law, level)
    mass, step = law.at(figure.value), law.span()
    if law.has_density() or not mass:
        return figure
    step = step or _step_before(law, figure.value)
    if figure.value - step < law.support()[0]:
        return figure
    short = (law.tail(figure.value) - level.tail) / rf.Figure(mass, law.doubt_at(figure.value))
    return figure + short * step


def _at_level(
    x: rf.Variable, level: Level, question: Callable[[rf.Distribution, Level], rf.Figure]
) -> rf.Figure:
    x.caution(level.tail)
    return x.ask(lambda law: question(law, level), x.quantile_bounds(level) if question is quantile else None)


def value_at_risk(x: rf.Variable, p: Numbers, *, interpolate: bool = False) -> Any:
    """The smallest v with P(x ≤ v) ≥ p. `interpolate=true` joins the points of a lattice by straight lines."""
    return each(p, Level.of, lambda level: _at_level(x, level, _interpolated if interpolate else quantile))


def return_level(x: rf.Variable, years: Numbers) -> Any:
    """The loss that is passed once in this many years: VaR(x, 1 − 1/years)."""
    return each(years, Level.once_in, lambda found: _at_level(x, found, quantile))


def _tail_mean(law: rf.Distribution, level: Level) -> rf.Figure:
    # v + E[(x − v)₊] / (1 − p) is least at the quantile, so an error in v is felt only at second order.
    start = quantile(law, level)
    if math.isinf(start.value):
        return start
    # A quantile that is held at the end of the law has its doubt below it.
    places = (start.value, start.value - start.error)[: 1 + (start.value >= law.support()[1])]
    slope = max(float(law.doubt(np.asarray(x))) for x in places) / level.tail if start.error else 0.0
    return (law.excess(start.value) / level.tail + start.value).widened(
        start.error * min(slope, 1.0) if slope else 0.0
    )


def _tail_expectation(law: rf.Distribution, level: Level) -> rf.Figure:
    start = quantile(law, level)
    if (
        not law.defines("atoms")
        or not law.at(start.value)
        and not law.doubt_at(start.value) > 0.1 * level.tail
    ):
        return _tail_mean(law, level)
    beyond = law.tail(start.value)
    if beyond.value == 0:
        raise Undefined("the CTE does not exist: nothing lies above the VaR", hint="TVaR is defined here")
    figure = law.excess(start.value) / beyond + start
    # The VaR may be another atom, and the mean above that one very different.
    for side in (-1, 1) if 0 < start.error < math.inf else ():
        rivals = law.atoms(
            *sorted([start.value, start.value + side * _clearance(law, level, start.value, side)])
        )[0]
        if rivals.size and (chance := float(law.above(rival := float(rivals[-(side > 0)])))):
            gap = abs(rival + law.excess(rival).value / chance - figure.value)
            figure = figure.widened(max(gap - figure.error / 2, 0.0))
    return figure


def _unless_infinite(x: rf.Variable, compute: Callable[[Any], rf.Figure]) -> Callable[[Any], rf.Figure]:
    return lambda argument: (
        rf.Figure(math.inf, 0.0, "exact", "moments") if x.has_infinite_mean() else compute(argument)
    )


def tail_value_at_risk(x: rf.Variable, p: Numbers) -> Any:
    """The mean of VaR(x, u) over u from p to 1: the expected shortfall. It is right at atoms too."""
    return each(p, Level.of, _unless_infinite(x, lambda level: _at_level(x, level, _tail_mean)))


def conditional_tail_expectation(x: rf.Variable, p: Numbers) -> Any:
    """The mean of x given x > VaR(x, p). It is TVaR unless the VaR is an atom."""
    return each(p, Level.of, _unless_infinite(x, lambda level: _at_level(x, level, _tail_expectation)))


def stop_loss(x: rf.Variable, d: Numbers) -> Any:
    """The stop-loss premium: the mean of max(x − d, 0)."""

    def retention(number: float) -> float:
        rf.require(number > -math.inf, "a retention must be a number", number)
        return number

    return each(d, retention, _unless_infinite(x, lambda at: x.ask(lambda law: law.excess(at))))
