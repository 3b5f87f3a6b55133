"""Checks that every figure passes. A method that fails one is dropped, and none of its figures is given."""

from typing import Any

from .._base.errors import Signal
from .._base.figure import Figure, Figures

INTERVALS = 3
"""How many times its 95% half-width a sampled figure may be off before it contradicts another."""


class FailedCheck(Signal):
    """Its text says what was found."""


def slack_of(figure: Figure) -> Any:
    value, error = figure.entries
    return error * (INTERVALS if figure.sampled else 1) + 1e-12 * abs(value)


def require_within(figure: Figure, low: float, high: float, what: str) -> None:
    """Of many figures it is the sum that is bounded."""
    value, slack = figure.entries[0], 2 * slack_of(figure)
    if isinstance(figure, Figures):
        value, slack = float(value.sum()), float(slack.sum())
    if value + slack + 1e-9 * abs(low) < low or value - slack - 1e-9 * abs(high) > high:
        raise FailedCheck(f"it gave {value:.6g} for {what}, which must be from {low:.6g} to {high:.6g}")
