"""The joint probabilities of a law with several axes, as an array."""

import math
import warnings
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np

from .._base.arrays import EPSILON, Floats, floats
from .._base.errors import CannotCompute, ModelError, RiskWarning, require, suggestion
from .._base.frames import pandas
from .._base.registry import registry
from .._graph.bounds import has_density, support
from .._graph.nodes import Map, Node, as_node, walk
from .._graph.terms import Axis
from .._grid.box import Box
from .._grid.planning import atom_span
from .._grid.solution import FIRST_POINTS, GridStrategy
from .._grid.solver import Solver
from .._numerics.spans import multiples
from .._planner.strategy import MEMORY, TOLERANCE, Settings
from .arguments import expect, settings_from

_MOST_REFINEMENTS = 10
_MOST_CELLS_RECURSED = 2**16
_SPAN_HINT = "give `span=`, the distance between points"


@attrs.frozen(eq=False, repr=False)
class JointLoss:
    """`pmf[i, j]` is the probability of `points[0][i]` on `axes[0]` with `points[1][j]` on `axes[1]`.

    `error` has the shape of `pmf` and is absolute. What lies beyond the last points is left out.
    """

    axes: tuple[str, ...]
    points: tuple[Floats, ...]
    pmf: Floats
    error: Floats
    strategy: str

    def to_pandas(self) -> Any:
        """A frame with the columns `probability` and `error`, and a level of its index for each axis."""
        index = pandas().MultiIndex.from_product(self.points, names=self.axes)
        return pandas().DataFrame({"probability": self.pmf.ravel(), "error": self.error.ravel()}, index)

    def __repr__(self) -> str:
        sides = (
            f"{axis} 0 to {points[-1]:g} ({len(points):,} points)"
            for axis, points in zip(self.axes, self.points, strict=True)
        )
        held = f"probability {self.pmf.sum():.6g} in all, each within {self.error.max():.0e}"
        return f"<JointLoss of {' × '.join(sides)}; {held}>"


def evaluate_joint(
    graph: Node,
    *,
    upto: float | Mapping[str, float],
    span: float | Mapping[str, float] | None = None,
    tolerance: float = TOLERANCE,
    strategy: str = "auto",
    optimize: bool = True,
    memory: float = MEMORY,
) -> JointLoss:
    """The probabilities of the points from 0 to `upto`: a number, or a dict that picks and orders the axes.

    Amounts on a lattice need no `span`. With one, each outcome is shared between the points around it so that
    its mean is kept. The tolerance is relative to the largest probability.
    """
    from .._sampling.models import Sampled

    graph, settings = as_node(graph), settings_from(tolerance, strategy, optimize, memory)
    if strategy not in ("auto", "panjer", "fft"):
        raise ModelError(f"the strategy `{strategy}` gives no joint laws", hint="choose auto, panjer or fft")
    ends, spans = (
        _by_axis(upto, "upto", graph.axes),
        {} if span is None else _by_axis(span, "span", graph.axes),
    )
    require(len(ends) > 0, "`upto` must name an axis of this law")
    require(all(spans.values()), "a span must be above 0")
    if any(isinstance(node, Sampled) for node in walk(graph)):
        raise CannotCompute("these variables have a joint law that can only be sampled")
    graph = Map({axis: Axis(axis) for axis in ends}, graph)
    solver = _solver("fft", settings, graph, 0)
    steps = {axis: _step(solver, graph, axis) for axis in ends}
    for axis in ends:
        if support(graph, axis)[0] < 0:
            raise CannotCompute(f"joint probabilities start at 0, and `{axis}` can be negative")
        if axis not in spans and steps[axis] is None:
            raise ModelError(f"the amounts of `{axis}` lie on no lattice", hint=_SPAN_HINT)
    widths = tuple(spans.get(axis) or steps[axis] or 1.0 for axis in ends)
    lengths = [min(end / width, 1e18) for end, width in zip(ends.values(), widths, strict=True)]
    box = Box(tuple(ends), widths, tuple(math.floor(length + 1e-9) + 1 for length in lengths))
    joint = _computed(
        graph, box, [_parts(*pair) for pair in zip(widths, steps.values(), strict=True)], settings
    )
    if (worst := joint.error.max()) > tolerance * joint.pmf.max():
        message = (
            f"the joint probabilities miss the tolerance {tolerance:g}: their error is up to {worst:.1e}"
        )
        warnings.warn(
            f"{message}; fewer points or more `memory` allow a finer grid", RiskWarning, stacklevel=2
        )
    return joint


def _by_axis(given: Any, name: str, axes: tuple[str, ...]) -> dict[str, float]:
    amounts = given if isinstance(given, Mapping) else dict.fromkeys(axes, given)
    for axis, amount in amounts.items():
        if axis not in axes:
            raise ModelError(f"this law has no axis `{axis}`", hint=suggestion(str(axis), axes))
        expect(amount, Real, name, "a number, or a dict of numbers by axis")
        require(0 <= amount < math.inf, f"`{name}` must be finite and not negative", amount)
    return {axis: float(amount) for axis, amount in amounts.items()}


def _solver(name: str, settings: Settings, graph: Node, level: int) -> Solver:
    strategy = registry().strategy(name)
    assert isinstance(strategy, GridStrategy)
    solver = strategy.solver(settings, level, graph)
    solver.quadrature.renew()
    return solver


def _step(solver: Solver, graph: Node, axis: str) -> float | None:
    """The span of the lattice that an axis lies on, if it lies on one."""
    marginal = solver.resolved(solver.rewrite(Map(Axis(axis), graph)), FIRST_POINTS)
    return None if has_density(marginal) else atom_span(marginal, math.inf)


def _parts(span: float, step: float | None) -> int | None:
    """Into how many parts a span must be cut to hold every amount; None if no few will do."""
    ratio = span / step if step else 1.0
    return round(ratio) if step is not None and ratio <= 64 and math.isclose(ratio, round(ratio)) else None


def _computed(graph: Node, box: Box, parts: list[int | None], settings: Settings) -> JointLoss:
    names = [settings.strategy]
    if settings.strategy == "auto":
        small = math.prod(n * (k or math.inf) for n, k in zip(box.sizes, parts, strict=True))
        names = ["panjer", "fft"] if small <= _MOST_CELLS_RECURSED else ["fft"]
    for name in names:
        try:
            pmf, error = _limit(
                _ever_finer(name, settings, graph, box, parts), None in parts, settings.tolerance
            )
            break
        except CannotCompute as reason:
            if name == names[-1]:
                hint = "lower `upto`, or give a wider `span`"
                message = f"the strategy {name} cannot compute this: {reason.diagnostics[0].message}"
                raise CannotCompute(message, hint=hint * ("joint grid of" in message)) from None
    points = (multiples(np.arange(float(n)), h) for n, h in zip(box.sizes, box.spans, strict=True))
    return JointLoss(box.axes, tuple(points), np.maximum(pmf, 0), error, name)


def _ever_finer(
    name: str, settings: Settings, graph: Node, box: Box, parts: list[int | None]
) -> Iterator[tuple[Floats, Floats, bool]]:
    """The probabilities from ever finer lattices and quadratures, their noise, and whether they are exact."""
    # A joint leaf gives way to its graph only under a map, and one that changes nothing would be dropped.
    renamed = {f"{axis}'": Axis(axis) for axis in box.axes}
    graph = Map(renamed, graph)
    for level in range(_MOST_REFINEMENTS):
        solver, cuts = _solver(name, settings, graph, level), [count or 2**level for count in parts]
        sizes = tuple(size * cut for size, cut in zip(box.sizes, cuts, strict=True))
        solver.afford(math.prod(sizes), sizes)
        fine = Box(
            tuple(renamed), tuple(span / cut for span, cut in zip(box.spans, cuts, strict=True)), sizes
        )
        masses, noise = solver.engine.joint_masses(solver.resolved_joint(solver.rewrite(graph)), fine, True)
        if solver.is_approximate:
            # That sum has a lattice of its own, whose error the refinement here would not see.
            raise CannotCompute("an axis is a nonlinear function of a sum of continuous amounts")
        exact = None not in parts and not solver.quadrature.used
        yield _coarsened(masses, cuts), _coarsened(np.broadcast_to(noise, sizes), cuts), exact


def _coarsened(masses: Floats, cuts: list[int]) -> Floats:
    """Keep every cut-th point, and share those between in proportion to their nearness."""
    for axis, cut in enumerate(cuts):
        rolled = np.moveaxis(masses, axis, -1)
        cells, onward = rolled.reshape(*rolled.shape[:-1], -1, cut), np.arange(cut) / cut
        kept = cells @ (1 - onward)
        kept[..., 1:] += (cells @ onward)[..., :-1]
        masses = np.moveaxis(kept, -1, axis)
    return masses


def _limit(
    rounds: Iterator[tuple[Floats, Floats, bool]], halves_span: bool, tolerance: float
) -> tuple[Floats, Floats]:
    """Refine until the gaps are within the tolerance, or the budget is spent."""
    last, noise, exact = next(rounds)
    if exact:
        return last, noise + EPSILON * np.abs(last)
    values, error = [last], np.full(last.shape, math.inf)
    try:
        for masses, noise, _ in rounds:
            # The linear lattice errs by the square of its span.
            values, last = [*values[-2:], masses + halves_span * (masses - last) / 3], masses
            if len(values) == 3:
                # One gap can be small by chance, so the one before counts too.
                earlier, gap = np.abs(np.diff(values, axis=0))
                error = floats(np.maximum(2 * gap, earlier / 8) + 2 * noise)
                if error.max() <= tolerance * masses.max():
                    break
    except CannotCompute:
        pass
    return values[-1], error
