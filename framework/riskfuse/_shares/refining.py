"""Shares on ever finer grids and quadratures, until they settle."""

from collections.abc import Callable, Mapping

import numpy as np

from .._base.arrays import Floats
from .._base.errors import CannotCompute
from .._graph.nodes import SCALAR
from .._graph.terms import Term
from .._grid.solution import FIRST_POINTS, GridStrategy
from .._grid.solver import Solver
from .._model.variable import Variable
from .._numerics.extrapolation import FEWEST_GRIDS, Integrand, rough_error
from .aims import Aim, unsigned
from .weighing import TooFine, Weigher

_MOST_POINTS = 2**18
_MOST_LEVELS = 10


def refined_shares(
    strategy: GridStrategy,
    total: Variable,
    outputs: Mapping[str, tuple[Term, ...]],
    axes: tuple[str, ...],
    size: int,
    aim: Aim,
) -> tuple[Floats, Floats]:
    """E[L · f(S)] and its error for the parts L on some axes of `outputs`, or if there are none, for `size` rows."""
    run = total._run
    try:
        values, errors = _refined(_weighers(strategy, total, outputs, axes, size, False), aim, run.tolerance)
    except TooFine:
        values, errors = _refined(_weighers(strategy, total, outputs, axes, size, True), aim, run.tolerance)
    run.has_missed |= _worst(values, errors) > run.tolerance
    return values, errors


def _weighers(
    strategy: GridStrategy,
    total: Variable,
    outputs: Mapping[str, tuple[Term, ...]],
    axes: tuple[str, ...],
    size: int,
    plain: bool,
) -> Callable[[int], tuple[Weigher, Solver]]:
    """The weigher at each level of quadrature. Other levels of a measure walk the same sites, so they are kept."""
    run = total._run
    graph, law = (run.graph(each, total._weights, plain=plain) for each in (outputs, {SCALAR: total._terms}))

    def at(level: int) -> tuple[Weigher, Solver]:
        solver = strategy.solver(run.settings, level, law)
        solver.quadrature.renew()
        if (key := (solver, graph, axes, plain)) not in run.settings.shared:
            run.settings.shared[key] = Weigher(graph, law, axes, size, solver, plain)
        return run.settings.shared[key], solver

    return at


def _errors(history: list[Floats]) -> Floats:
    earlier, last = np.abs(history[-2] - history[-3]), np.abs(history[-1] - history[-2])
    if len(history) > 3 and 8 * last.sum() < earlier.sum() < np.abs(history[-3] - history[-4]).sum() / 8:
        # Twice in a row the gap fell eightfold, so what is left is at most a seventh of the last.
        return np.maximum(last / 2, earlier / 32)
    quick = last.sum() <= 0.3 * earlier.sum()
    return np.asarray(np.maximum(2 * last, earlier / 8) if quick else np.maximum(3 * last, 1.5 * earlier))


def _quadrature_errors(levels: list[Floats], integrand: Integrand | None) -> Floats:
    """Once a rule resolves a smooth integrand, each level about squares the error."""
    if integrand == "rough":
        return np.asarray(np.maximum(rough_error(levels), _errors(levels)))
    earlier, last = np.abs(levels[-2] - levels[-3]), np.abs(levels[-1] - levels[-2])
    return last if last.sum() <= 0.02 * earlier.sum() else _errors(levels)


def _worst(values: Floats, errors: Floats) -> float:
    sizes = np.abs(values)
    return float((errors / np.maximum(sizes, 1e-3 * sizes.mean() + 1e-300)).max())


def _refined(
    weigher_at: Callable[[int], tuple[Weigher, Solver]], aim: Aim, tolerance: float
) -> tuple[Floats, Floats]:
    """The shares and their errors, over levels of quadrature and, within each, over grids."""
    weigher, solver = weigher_at(0)
    probes = weigher.probe_keys()
    keys, wanted = slice(None), None
    if probes is not None:
        keys, wanted = np.concatenate(probes), np.zeros(weigher._size, dtype=bool)  # type: ignore[assignment]
        wanted[keys] = True
    levels: list[Floats] = []
    for level in range(_MOST_LEVELS):
        try:
            found = weigher_at(level) if level else (weigher, solver)
            found[1].tolerance = tolerance
            values, errors, points = _on_grids(
                *found,
                lambda aim, p, w=found[0]: w.shares(aim, p, wanted)[keys],  # type: ignore[misc]
                aim,
                tolerance,
            )
        except CannotCompute:
            if len(levels) < FEWEST_GRIDS:
                raise
            break
        (weigher, solver), own = found, errors
        levels.append(values)
        best = values, errors, points
        if not solver.quadrature.used:
            break
        if len(levels) >= FEWEST_GRIDS:
            best = values, errors + _quadrature_errors(levels, solver.quadrature.integrand), points
            if _worst(values, best[1]) <= max(tolerance, 1.5 * _worst(values, own)):
                break
    values, errors, points = best
    if probes is None:
        return values, errors
    shares = weigher.shares(aim, points)
    spread = slice(len(probes[0]), None)
    unsure = 2 * _worst(values[spread], errors[spread]) * np.abs(shares)
    unsure[keys] = errors
    return shares, unsure


def _on_grids(
    weigher: Weigher, solver: Solver, at: Callable[[Aim, int], Floats], aim: Aim, tolerance: float
) -> tuple[Floats, Floats, int]:
    history: list[Floats] = []
    worst: list[float] = []
    points = FIRST_POINTS
    while True:
        try:
            history.append(at(aim, points))
        except CannotCompute:
            if len(history) < FEWEST_GRIDS:
                raise
            return history[-1], _errors(history), points // 2
        if not (solver.is_approximate or weigher.is_approximate):
            # The chance of one atom is a difference of tails, and keeps their rounding.
            cancels = weigher.cancels and not solver.quadrature.used
            sizes = 4 * at(unsigned(aim), points) if cancels else history[-1]
            return history[-1], 1e-11 * np.maximum(np.abs(sizes), np.abs(history[-1])), points
        if len(history) >= FEWEST_GRIDS:
            worst.append(_worst(history[-1], _errors(history)))
            if (
                worst[-1] <= tolerance / (2.5 if weigher.is_long else 1.5)
                or points >= _MOST_POINTS
                or (len(worst) > 4 and worst[-1] > worst[-5] / 2)
            ):
                return history[-1], _errors(history), points
        points *= 2
