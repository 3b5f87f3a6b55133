"""Steps for the methods that have a grid to refine, an integral over factors, or both."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

from .._base.budget import OverBudget
from .._base.errors import CannotCompute, Undefined
from .._base.figure import Figure
from .._numerics.extrapolation import FEWEST_GRIDS, Integrand, limit_of_grids, limit_of_quadrature
from .loop import until_settled
from .settings import Tolerance

FIRST_POINTS = 128
_SKETCH = 1e-2


class Reader(Protocol):
    """A figure at one level of quadrature. What it has read so far tells what is left to refine.

    It may have a `least_error`, relative, that no grid gets below.
    """

    def read(self, points: int) -> Figure:
        """The figure on grids of so many points, with the doubt that they show by themselves."""

    @property
    def is_approximate(self) -> bool:
        """Whether a finer grid would give another figure."""

    @property
    def integrand(self) -> Integrand | None:
        """The worst kind that has been integrated over."""


def refined(
    reader_at: Callable[[int], Reader], tolerance: float, extrapolate: bool = True
) -> Iterator[Figure]:
    """Ever finer grids; and if the figure is an integral, ever finer rules, each with grids of its own.

    A rule that is plainly too coarse makes a lumpy law, on which fine grids are slow and of no use. So each level
    is sketched first, and only the last three are computed in full.
    """
    first = reader_at(0)
    for figure in () if first.integrand else _on_grids(first, extrapolate):
        if first.integrand:
            break
        yield figure
    if not first.integrand:
        return

    def at(level: int, share: float) -> Figure:
        found: list[Figure] = []
        try:
            found.extend(until_settled(_on_grids(reader_at(level), extrapolate), Tolerance(share, share)))
        except (CannotCompute, OverBudget):
            if not found:
                raise
        return found[-1]

    figures: list[Figure] = []
    sketched: set[int] = set()
    worst: Integrand = "smooth"
    skipped = 0
    for level in itertools.count():
        try:
            figures.append(figure := at(level, max(tolerance / 2, _SKETCH)))
        except Undefined:
            # A coarse rule may put a level on the wrong side of a tie.
            if figures or (skipped := skipped + 1) > FEWEST_GRIDS:
                raise
            continue
        if not math.isfinite(figure.value) or not (integrand := reader_at(level).integrand):
            yield figure
            return
        worst = "rough" if integrand == "rough" else worst
        if not figure.meets(tolerance / 2) and figure.meets(_SKETCH):
            sketched.add(level)
        if len(figures) < FEWEST_GRIDS:
            continue
        if _is_unseen(figures):
            yield figure.restated(figure.entries[0], math.inf)
            continue
        if _differ(figure, figures[-2], tolerance):
            yield _limit(figures, worst).widened(sum(2 * each.entries[1] for each in figures[-3:]))
            continue
        for last in sorted(sketched.intersection(range(level + 1)[-FEWEST_GRIDS:])):
            figures[last - skipped] = at(last, tolerance / 2)
            sketched.remove(last)
        found = _limit(figures, worst)
        yield found.widened(figures[-1].entries[1])
        if found.looseness < figures[-1].looseness / 2:
            return


def _on_grids(reader: Reader, extrapolate: bool) -> Iterator[Figure]:
    readings: list[Figure] = []
    for step in itertools.count():
        readings.append(figure := reader.read(FIRST_POINTS << step))
        if not reader.is_approximate or not math.isfinite(figure.value):
            yield figure
            return
        if len(readings) >= FEWEST_GRIDS:
            values, doubts = zip(*(each.entries for each in readings), strict=True)
            yield (figure := figure.restated(*limit_of_grids(values, doubts, extrapolate)))
            if (least := getattr(reader, "least_error", 0.0)) and figure.meets(1.5 * least):
                return


def _is_unseen(figures: Sequence[Figure]) -> bool:
    """Whether the rules have met only the far flanks of a peak, if any, which may stand between their points."""
    values = [each.value for each in figures[-FEWEST_GRIDS:]]
    is_faint = min(values) >= 0 and max(values) < 1e-9
    return is_faint and figures[-1].error > 0 and abs(values[-1] - values[-2]) >= values[-1] / 2


def _differ(figure: Figure, before: Figure, tolerance: float) -> bool:
    (value, error), (earlier, earlier_error) = figure.entries, before.entries
    return not figure.restated(value, abs(value - earlier) - error - earlier_error).meets(tolerance)


def _limit(figures: Sequence[Figure], integrand: Integrand) -> Figure:
    return figures[-1].restated(*limit_of_quadrature([each.entries[0] for each in figures], integrand))
