"""The largest step of which amounts are all whole multiples."""

import math
from fractions import Fraction

import numpy as np

from .._base.arrays import Floats, floats

EXACT_POINTS = 2**20
"""A sum that fits this many points of its own lattice is computed on that lattice."""

_SAMPLE = 64
_FINEST = 2.0**-26
"""A long list whose span is a smaller share of its largest amount than this is taken to have none."""


def common_span(amounts: Floats) -> float | None:
    """0 if every amount is 0, and None if there is no such step, to rounding."""
    if len(amounts) > _SAMPLE:
        head = common_span(amounts[:_SAMPLE])
        if head is None or 0 < head < _FINEST * np.abs(amounts[:_SAMPLE]).max():
            return None
    if (amounts := amounts[amounts.nonzero()]).size <= 1:
        return abs(float(amounts.item())) if amounts.size else 0.0
    amounts = np.abs(amounts)
    if not amounts.min() > 1e-16 * (top := float(amounts.max())):
        return None
    for digits in range(-max(0, math.ceil(math.log10(top)) - 14), 14 - math.floor(math.log10(top))):
        if digits > -math.log10(amounts.min()) + 9:
            break
        if _whole(amounts[:_SAMPLE] * 10.0**digits) and _whole(scaled := amounts * 10.0**digits):
            return int(np.gcd.reduce(np.round(scaled).astype(np.int64))) / 10.0**digits
    span = float(amounts.min())
    while not _whole(ratios := amounts / span):
        misfit = ratios[np.argmax(np.abs(ratios - np.round(ratios)) / ratios)]
        fraction = Fraction(misfit).limit_denominator(100_000)
        span /= fraction.denominator
        if (
            fraction.denominator == 1
            or abs(fraction - Fraction(misfit)) > 4e-15 * misfit
            or span < _FINEST * top
        ):
            return None
    return span


def span_within(amounts: Floats, reach: float) -> float | None:
    """The same for the amounts that a sum within reach can hold. Of a long list, all count."""
    if len(amounts) <= 1000:
        return common_span(amounts[amounts <= max(amounts.min(), 0) + reach])
    return common_span(amounts)


def _whole(numbers: Floats) -> bool:
    return bool(np.all(np.abs(numbers - np.round(numbers)) <= 4e-15 * numbers))


def multiples(indices: Floats, span: float) -> Floats:
    """Lattice points as they would be written: 3 × 0.1 is 0.3."""
    for digits in range(1, 10) if not span.is_integer() else ():
        if abs((scaled := span * 10**digits) - round(scaled)) < 1e-14 * scaled:
            return floats(indices * round(scaled) / 10**digits)
    return floats(indices * span)
