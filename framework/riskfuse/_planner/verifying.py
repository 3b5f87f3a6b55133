"""Setting the figures of a second route beside those of the first."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from .._base.figure import Figure

_FALSE_ALARMS = 1e-4
"""The chance that a right figure, or any of many right shares, is said to disagree."""


def agrees(figure: Figure, check: Figure) -> Any:
    """Whether two routes are within their errors of each other; for many figures, entry by entry."""
    (value, error), (other, other_error) = figure.entries, check.entries
    intervals = math.sqrt(2 * math.log(np.size(value) / _FALSE_ALARMS)) / 1.96
    slack = error * (intervals if figure.sampled else 1) + other_error * (intervals if check.sampled else 1)
    with np.errstate(invalid="ignore"):
        return np.logical_not(np.abs(value - other) > slack + 1e-12 * np.abs(value))


def with_checks(result: Any, second: Any) -> Any:
    """A measure's result, each figure with its check. Where `second` is None the checks are unknown."""
    if isinstance(result, Figure):
        check = (
            second if isinstance(second, Figure) else result.restated(result.entries[0] * math.nan, math.inf)
        )
        if math.isinf(result.value) and check.sampled:
            # A sample is finite whatever its law is, and so says nothing here.
            check = check.restated(check.value, math.inf)
        return attrs.evolve(
            result, check=attrs.evolve(check, check=None, method="" if second is None else check.method)
        )
    if hasattr(result, "figures"):
        return result.of_same_keys(with_checks(result.figures, getattr(second, "figures", None)))
    if isinstance(result, Mapping):
        return {
            key: with_checks(item, None if second is None else second.get(key))
            for key, item in result.items()
        }
    others = second if isinstance(second, list) and len(second) == len(result) else [None] * len(result)
    return list(map(with_checks, result, others))
