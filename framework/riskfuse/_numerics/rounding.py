"""Rounding: when two amounts are one, and sums that it does not spoil."""

import math
from typing import Any

import numpy as np

from .._base.arrays import EPSILON, Floats

SAME = 1e-13
"""Amounts closer than this, relatively, are one amount: 0.1 + 0.2 is 0.3."""

TIE = 1e-12
"""A probability this close to a level, relatively, is at that level: sums and integrals of chances round."""


def same(first: Any, second: Any) -> Any:
    if type(first) is type(second) is float:
        return first == second or abs(first - second) < SAME * min(abs(first), abs(second))
    with np.errstate(invalid="ignore"):
        return (first == second) | (np.abs(first - second) < SAME * np.minimum(np.abs(first), np.abs(second)))


def just_above(x: Any) -> Any:
    """Past every amount that counts as x."""
    return x + SAME * abs(x) if isinstance(x, float) and x > -math.inf else x * (1 + SAME * np.sign(x))


def just_below(x: Any) -> Any:
    """Short of every amount that counts as x."""
    return np.nextafter(x * (1 - SAME * np.sign(x)), -np.inf)


def running_sum(terms: Floats) -> Floats:
    """`cumsum`, right to the last digit: what each addition rounds away is summed too (Knuth's two-sum)."""
    sums = terms.cumsum()
    gains = sums[1:] - sums[:-1]
    sums[1:] += ((sums[:-1] - (sums[1:] - gains)) + (terms[1:] - gains)).cumsum()
    return sums


def decimal_sum(total: Any, scale: Any) -> Any:
    """A sum whose terms, of up to this size, have cancelled, as the decimal that it is but for their rounding.

    250000.10 − 250000 is 0.1, and 0.1 + 0.2 − 0.3 is 0.
    """
    if not np.any(cancelled := (np.abs(total) < scale / 8) & ((total != np.rint(total)) | (scale > 1e11))):
        return total
    if not np.ndim(total):
        return decimal_sum(np.array([total]), scale)[0]
    sums, sizes = total[cancelled], np.broadcast_to(scale, total.shape)[cancelled]
    digits = np.clip(12 - np.floor(np.log10(sizes)), -22, 22)
    up, down = 10.0 ** np.maximum(digits, 0), 10.0 ** np.maximum(-digits, 0)
    nearest = np.rint(sums * up / down) * down / up
    total = total.copy()
    total[cancelled] = np.where(np.abs(nearest - sums) <= 4 * EPSILON * sizes, nearest + 0.0, sums)
    return total


def added(first: Any, second: Any) -> Any:
    total = np.add(first, second)
    if np.min(first, initial=0) >= 0 <= np.min(second, initial=0):
        return total
    return decimal_sum(total, np.abs(first))
