"""The request for joint probabilities, from the ends and the spans that users give."""

import math
from collections.abc import Mapping
from contextlib import suppress

from .._base.arrays import floats
from .._base.budget import OverBudget
from .._base.errors import CannotCompute, ModelError, require
from .._base.figure import Figure
from .._base.registry import registry
from .._graph.bounds import has_density, support
from .._graph.nodes import Map, Node
from .._graph.terms import Axis, apply
from .._lowering.sampled import Sampled
from .._planner.refinement import FIRST_POINTS
from .._planner.requests import JointTable, OfLaw, Subject
from .._planner.run import Run
from .grids import GridSolver
from .planning import atom_span


def joint_request(
    subject: Subject, graph: Node, run: Run, ends: Mapping[str, float], spans: Mapping[str, float]
) -> JointTable:
    """`ends` has the subject's axes, in order."""
    for name, amounts in ("upto", ends), ("span", spans):
        for amount in amounts.values():
            require(0 <= amount < math.inf, f"`{name}` must be finite and not negative", amount)
    require(all(spans.values()), "a span must be above 0")
    with run.report():
        steps = {axis: _step(graph, axis, run) for axis in ends}
    for axis in ends:
        if (
            support(graph, axis)[0] < 0
            and not isinstance(graph, Sampled)
            and _falls_below_0(subject, axis, run)
        ):
            raise CannotCompute(f"joint probabilities start at 0, and `{axis}` can be negative")
        if axis not in spans and steps[axis] is None:
            hint = "give `span=`, the distance between points"
            raise ModelError(f"the amounts of `{axis}` lie on no lattice", hint=hint)
    widths = tuple(spans.get(axis) or steps[axis] or 1.0 for axis in ends)
    lengths = [min(end / width, 1e18) for end, width in zip(ends.values(), widths, strict=True)]
    sizes = tuple(math.floor(length + 1e-9) + 1 for length in lengths)
    if 8 * math.prod(sizes) > run.settings.memory:
        message = (
            f"a joint grid of {' × '.join(f'{size:,}' for size in sizes)} points does not fit in `memory`"
        )
        raise CannotCompute(message, hint="lower `upto`, or give a wider `span`")
    return JointTable(subject, widths, sizes, tuple(steps.values()))


def _falls_below_0(subject: Subject, axis: str, run: Run) -> bool:
    """Bounds cannot see that a loss less its recoveries does not."""
    event = subject.having([apply("lt", each, 0.0) for each in subject.outputs[axis]])
    request = OfLaw(event, lambda law: Figure.exact(float(law.tail(0.5).value > law.doubt(floats(0.5)))))
    return run.solve(request).value > 0


def _step(graph: Node, axis: str, run: Run) -> float | None:
    """The span of the lattice that an axis lies on, if it can be seen to lie on one."""
    solver = GridSolver(registry().methods["fft"].target.engine(run.settings), 0, "fuse")
    with suppress(CannotCompute, OverBudget), run.space.budget.allowing(run.space.budget.left / 4):
        marginal = solver.resolved(solver.rewrite(Map(Axis(axis), graph)), FIRST_POINTS)
        return None if has_density(marginal) else atom_span(marginal, math.inf)
    return None
