"""The joint probabilities of a law with several axes, as an array."""

import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._base.arrays import Floats
from .._base.errors import ModelError, RiskWarning, require, suggestion
from .._base.frames import pandas
from .._base.records import record
from .._graph.nodes import Node, as_node
from .._grid.joint_request import joint_request
from .._lowering.sources import outcomes
from .._numerics.spans import multiples
from .._planner.requests import Subject
from .._planner.run import Run
from .._planner.settings import MEMORY
from .arguments import expect, settings_from


@record(eq=False, repr=False)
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
    tolerance: float | None = None,
    strategy: str = "auto",
    optimize: bool = True,
    memory: float = MEMORY,
    budget: float | None = None,
    threads: int | None = None,
) -> JointLoss:
    """The probabilities of the points from 0 to `upto`: a number, or a dict that picks and orders the axes.

    Amounts on a lattice need no `span`. With one, each outcome is shared between the points around it so that
    its mean is kept. The tolerance is relative to the largest probability.
    """

    graph, settings = (
        as_node(graph),
        settings_from(tolerance, strategy, optimize, memory, budget, threads=threads),
    )
    if strategy not in ("auto", "panjer", "fft", "simulation"):
        raise ModelError(
            f"the strategy `{strategy}` gives no joint laws", hint="choose auto, panjer, fft or simulation"
        )
    ends, spans = (
        _by_axis(upto, "upto", graph.axes),
        {} if span is None else _by_axis(span, "span", graph.axes),
    )
    require(len(ends) > 0, "`upto` must name an axis of this law")
    run, drawn = Run(settings), dict(zip(graph.axes, outcomes(graph, len(graph.axes)), strict=True))
    request = joint_request(Subject({axis: (drawn[axis],) for axis in ends}), graph, run, ends, spans)
    found = run.measure("the joint table", lambda: run.solve(request))
    for message in run.caveats.texts():
        warnings.warn(message, RiskWarning, stacklevel=2)
    points = tuple(
        multiples(np.arange(float(n)), h) for n, h in zip(request.sizes, request.spans, strict=True)
    )
    return JointLoss(tuple(ends), points, np.maximum(found.values, 0), found.errors.copy(), found.strategy)


def _by_axis(given: Any, name: str, axes: tuple[str, ...]) -> dict[str, float]:
    amounts = given if isinstance(given, Mapping) else dict.fromkeys(axes, given)
    for axis, amount in amounts.items():
        if axis not in axes:
            raise ModelError(f"this law has no axis `{axis}`", hint=suggestion(str(axis), axes))
        expect(amount, Real, name, "a number, or a dict of numbers by axis")
    return {axis: float(amount) for axis, amount in amounts.items()}
