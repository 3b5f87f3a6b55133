"""Rounding: when two amounts are one, and sums that it does not spoil."""

from typing import Any

import numpy as np

from .._base.arrays import Floats

SAME = 1e-13
"""Amounts closer than this, relatively, are one amount: 0.1 + 0.2 is 0.3."""


def same(first: Any, second: Any) -> Any:
    with np.errstate(invalid="ignore"):
        return (first == second) | (np.abs(first - second) < SAME * np.minimum(np.abs(first), np.abs(second)))


def just_above(x: Any) -> Any:
    """Past every amount that counts as x."""
    return x + SAME * abs(x) if isinstance(x, float) and x > -np.inf else x * (1 + SAME * np.sign(x))


def just_below(x: Any) -> Any:
    """Short of every amount that counts as x."""
    return np.nextafter(x * (1 - SAME * np.sign(x)), -np.inf)


def running_sum(terms: Floats) -> Floats:
    """`cumsum`, right to the last digit: what each addition rounds away is summed too (Knuth's two-sum)."""
    sums = terms.cumsum()
    added = sums[1:] - sums[:-1]
    sums[1:] += ((sums[:-1] - (sums[1:] - added)) + (terms[1:] - added)).cumsum()
    return sums
