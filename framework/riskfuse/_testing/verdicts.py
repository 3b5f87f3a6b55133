"""Failing with a reason. `assert` is not used, since `python -O` drops it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base.errors import RiskError

DEVIATIONS = 6
"""Draws may stray by this many standard deviations; a sound law's do once in 500 million times."""


def expect(holds: Any, fault: str) -> None:
    if not np.all(holds):
        raise AssertionError(fault)


def expect_close(formula: str, points: Any, given: Any, right: Any, slack: Any, source: str) -> None:
    """Fail at the first point where a formula is further from the right value than the slack."""
    points, given, right, slack = map(np.ravel, np.broadcast_arrays(points, given, right, slack))
    with np.errstate(invalid="ignore"):
        close = (given == right) | (np.isfinite(right) & (np.abs(given - right) <= slack))
    if not close.all():
        at = np.argmin(close)
        place = formula.format(f"{points[at]:.9g}")
        raise AssertionError(f"{place} is {given[at]:.12g}, but {source} gives {right[at]:.12g}")


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Name the subject in any failure inside. One that riskfuse itself notices is a failure too."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (AssertionError, RiskError) as error:
        reason = error.diagnostics[0].message if isinstance(error, RiskError) else error
        raise AssertionError(f"{subject!s:.1000}: {reason}") from error
