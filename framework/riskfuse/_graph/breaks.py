"""Where an integrand over a draw has steps and kinks. A rule that is cut there converges as fast as on a smooth one."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.workspace import ieee
from .._numerics.inversion import first_true
from .bounds import support
from .discrete import table_of
from .distribution import Distribution
from .nodes import SCALAR, walk
from .pieces import lines_of, switch_points
from .symbolic import Given, terms_in
from .terms import Apply, Axis, Column, Const, Term, apply, evaluate, select, substitute, subterms

MOST_CUTS = 64
_SHORT_TABLE = 100
_MOST_CASES = 16
_ROUNDINGS = ("floor", "ceil", "round")
_BETWEEN = np.arange(8) / 8
_CELLS_AT_ONCE = 2**20


def subjects_of(node: Given) -> set[Term]:
    """The terms that hold a draw. An integral over another symbol smooths a break, except at that symbol's atoms
    and ends, so the terms come with those in its place too."""
    if "subjects" not in node._memo:
        subjects = set(terms_in(node.body, frozenset(node.variables)))
        # A map's own axes are most often bounded at 0.
        subjects |= {
            substitute(t, {s: Const(0.0) for s in t.symbols if isinstance(s, Axis)}) for t in subjects
        }
        inner = dict(_special_values(node))
        for subject in [t for t in subjects if t.symbols & inner.keys() and any(_switches(t))]:
            others = sorted(subject.symbols & inner.keys(), key=str)
            cases = itertools.islice(itertools.product(*(inner[other] for other in others)), MOST_CUTS + 1)
            subjects |= {substitute(subject, dict(zip(others, case, strict=True))) for case in cases}
        node._memo["subjects"] = subjects
    return node._memo["subjects"]  # type: ignore[no-any-return]


def _special_values(node: Given) -> Iterator[tuple[Term, list[Term]]]:
    for inner in walk(node.body):
        if isinstance(inner, Given) and inner.law.axes == (SCALAR,) and not inner.law._free:
            table = table_of(inner.law)
            few = table is not None and len(table[1]) <= _MOST_CASES
            values = table[0][SCALAR].tolist() if table and few else support(inner.law)
            yield inner.variables[0], [Const(float(value)) for value in values if math.isfinite(value)]


def straight_breaks(subjects: set[Term], draw: Term) -> set[float]:
    return {cut for subject in subjects for cut in switch_points(subject, draw)}


def other_switches(subjects: set[Term], draws: frozenset[Term]) -> list[tuple[Term, Term]]:
    """Each subject with each of its states that `straight_breaks` does not cover, and that only the draws decide."""
    return [
        (subject, state)
        for subject in subjects
        for part, state in _switches(subject)
        if state.symbols
        and state.symbols <= draws
        and (len(draws) > 1 or part.symbols != draws or lines_of(part, *draws) is None)
    ]


def leaps(subjects: set[Term], draw: Term, law: Distribution) -> list[tuple[Term, Term]]:
    """Terms that are smooth, but make most of their way between two points of a rule, each with a state that changes
    half-way. All that matters may happen there."""
    found, points = [], None
    for subject in subjects:
        if (
            subject.symbols != {draw}
            or _rows_of(subject) > _SHORT_TABLE
            or lines_of(subject, draw) is not None
        ):
            continue
        if any(_switches(subject)):
            continue
        points = np.unique(law.points(2)[0]) if points is None else points
        values = np.nan_to_num(floats(evaluate(subject, {draw: points[:, None]})))
        leaping = np.abs(np.diff(values[3:-3], axis=0)).max(axis=0, initial=0) > np.ptp(values, axis=0) / 2
        if leaping.any():
            middles = np.where(leaping, (values.min(axis=0) + values.max(axis=0)) / 2, np.inf)
            found.append((subject, apply("lt", subject, middles if subject.has_columns else middles.item())))
    return found


def _switches(subject: Term) -> Iterator[tuple[Term, Term]]:
    """The parts of a term that may break, each with a whole number that changes where it does."""
    for part in subterms(subject):
        if not isinstance(part, Apply):
            continue
        if part.operation in _ROUNDINGS:
            yield part, part
        elif part.operation in ("min", "max", "lt", "le", "abs"):
            operands = (*part.operands, Const(0.0)) if part.operation == "abs" else part.operands
            for first, second in itertools.combinations(operands, 2):
                yield part, apply("lt", first, second)


def _rows_of(subject: Term) -> int:
    sizes = (len(part.values) for part in subterms(subject) if isinstance(part, Column))
    return next(sizes) if subject.has_columns else 1


def _states(state: Term, points: Mapping[Term, Floats]) -> Iterator[tuple[int, Floats]]:
    """Points × rows, for a few rows at a time, with the number of the first."""
    size = len(next(iter(points.values())))
    step = max(_CELLS_AT_ONCE // size, 1)
    for first in range(0, _rows_of(state), step):
        with ieee():
            found = evaluate(state, {s: x[:, None] for s, x in points.items()}, slice(first, first + step))
        yield first, np.nan_to_num(floats(found)) + np.zeros((size, 1))


def changes_among(switches: list[tuple[Term, Term]], points: Mapping[Term, Floats]) -> bool:
    return any(np.ptp(found, axis=0).any() for _, state in switches for _, found in _states(state, points))


def curved_breaks(switches: list[tuple[Term, Term]], draw: Term, points: Floats) -> set[float] | None:
    """Where the states change among the points of a rule; None if there are too many such places to cut at."""
    points, cuts = np.unique(points), set[float]()
    close = np.append(points[:-1, None] + np.diff(points)[:, None] * _BETWEEN, points[-1])
    for subject, state in switches:
        # Each cut takes a rule of its own, and each point of it a pass over the table.
        row_cuts = MOST_CUTS // 2 if _rows_of(state) <= _SHORT_TABLE else 4
        probes, most = (points, row_cuts) if state.has_columns else (close, 4 * MOST_CUTS)
        for first, found in _states(state, {draw: probes}):
            most -= np.abs(steps := np.diff(found, axis=0)).sum()
            if most < 0:
                return None
            for at, row in np.argwhere(steps).tolist():
                own = select(state, first + row)
                places = _crossings(own, draw, probes[at : at + 2], found[at : at + 2, row])
                cuts.update(_felt(subject, draw, places) if _is_rounding(own) else places.tolist())
    return cuts


def _is_rounding(state: Term) -> bool:
    return isinstance(state, Apply) and state.operation in _ROUNDINGS


def _crossings(state: Term, draw: Term, ends: Floats, values: Floats) -> Floats:
    sign = np.sign(values[1] - values[0])
    passed = np.arange(sign * values[0], sign * values[1])
    return first_true(
        lambda x: np.asarray(sign * evaluate(state, {draw: x}) > passed), ends[0], ends[1], passed.shape
    )


def _felt(subject: Term, draw: Term, steps: Floats) -> Any:
    """Those steps of a rounding that show in the whole term; in min(3, floor(z)), few do."""
    if subject.symbols != {draw}:
        return steps.tolist()
    sides = (steps[:, None] + side * (1e-11 * np.abs(steps[:, None]) + 1e-300) for side in (-1, 1))
    before, after = (evaluate(subject, {draw: x}) for x in sides)
    return steps[np.any(before != after, axis=-1)].tolist()
