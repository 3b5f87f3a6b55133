"""A variable's whole law, for code that will ask it many questions."""

from collections.abc import Sequence

import numpy as np

from .._base.figure import Figure, Figures
from .._base.workspace import Workspace, current
from .._graph.distribution import Distribution
from .requests import OfLaw, Subject
from .run import Run


def whole_law(subject: Subject, run: Run, tails: Sequence[float]) -> tuple[Distribution, float]:
    """The law that a run of its own ends with when it is asked for these tails, and their worst relative error."""
    marks: list[float] = []
    seen: list[tuple[Distribution, Figures]] = []

    def question(law: Distribution) -> Figure:
        marks[:] = marks or law.upper_quantile(tails).tolist()
        found = [law.tail(mark) for mark in marks]
        seen.append(
            (law, Figures.of([f.value for f in found], [f.error for f in found], lambda _: min(tails)))
        )
        return seen[-1][1]

    wanted = run.tolerance
    try:
        with run.report():
            for share in 1, 1 / 16, 1 / 256:
                run.tolerance = wanted.times(share)
                figure = run.solve(OfLaw(subject, question))
                values, errors = figure.entries
                # The figure may be extrapolated beyond the last law.
                gaps = [
                    figure.restated(values, errors + np.abs(own.values - values)).looseness for _, own in seen
                ]
                best = len(seen) - 1 - int(np.argmin(gaps[::-1]))
                if gaps[best] <= 3 * wanted.of(figure) or not run.tolerance.is_met(figure):
                    break
    finally:
        (current() or Workspace()).budget.spent += run.space.budget.spent
    return seen[best][0], gaps[best]
