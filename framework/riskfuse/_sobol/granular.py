"""A sum of many small losses, drawn in one piece from its first four cumulants."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.records import record
from .._base.workspace import charge
from .._numerics.spans import common_span, multiples

_BINS = 2**12


def raw_moments(first: Any, second: Any, third: Any) -> list[Any]:
    """From cumulants. The fourth is taken to be a gamma law's; what it does is counted as error anyway."""
    fourth = 1.5 * third * third / np.where(second > 0, second, 1.0)
    square = first * first
    return [
        first,
        second + square,
        third + first * (3 * second + square),
        fourth + 4 * first * third + 3 * second * second + square * (6 * second + square),
    ]


def by_power(moments: Sequence[Any], is_trial: bool) -> list[list[Any]]:
    """Each cumulant of a row's loss is a polynomial in its chance, or its intensity. These are the coefficients."""
    a, b, c, d = moments
    if not is_trial:
        return [[a], [b], [c], [d]]
    square = a * a
    return [
        [a],
        [b, -square],
        [c, -3 * a * b, 2 * a * square],
        [d, -4 * a * c - 3 * b * b, 12 * square * b, -6 * square * square],
    ]


@record
class Grain:
    """How lumpy such a sum is: the span of its lattice if it has one, and else how far its ripple moves an amount."""

    span: float = 0.0
    ripple: float = 0.0
    low: float = -math.inf

    @classmethod
    def of(cls, amounts: Floats, variances: Floats, rates: Floats, low: float) -> "Grain":
        """From each row's mean amount, the variance of that, and how many events it typically has."""
        if not variances.any() and (span := common_span(amounts)) and span > 1e-2 * np.abs(amounts).max():
            return cls(span, 0.0, low)
        # A near lattice shows as a frequency at which the transform comes back up.
        width = float(np.abs(amounts).max()) / _BINS or 1.0
        counts = np.bincount(
            np.rint(np.abs(amounts) / width).astype(np.intp), rates * (variances == 0), _BINS + 1
        )
        decay = counts.sum() - np.fft.rfft(counts, 16 * _BINS).real[: 2 * _BINS]
        frequencies = 2 * math.pi * np.arange(2 * _BINS) / (16 * _BINS * width)
        if (random := np.flatnonzero(variances)).size:
            some = random[:: 1 + len(random) // 32]
            damped = np.exp(-np.outer(frequencies**2, variances[some]) / 2) * np.cos(
                np.outer(frequencies, amounts[some])
            )
            decay += rates[random].sum() * (1 - damped.mean(axis=1))
        start = int(np.argmax(np.diff(decay) < 0)) or len(decay)
        return cls(
            0.0, float(np.max(np.exp(-decay[start:]) * math.pi / frequencies[start:], initial=0.0)), low
        )

    def drawn(self, cumulants: Sequence[Floats], scores: Floats) -> tuple[Floats, Floats]:
        """By Cornish and Fisher's series; and again without its last term, with the ripple, and with the atom at 0."""
        from scipy.special import log_ndtr

        charge(3e-4 + 1e-7 * len(scores))
        mean, variance, third, fourth = cumulants
        deviation = np.sqrt(np.maximum(variance - self.span**2 / 12, 0))
        scale = np.where(deviation > 1e-60, deviation, 1.0)
        skew, kurtosis = np.clip(third / scale**3, -2, 2), np.clip(fourth / scale**4, -1, 6)
        square = scores * scores

        def at(skew: Floats, kurtosis: Floats) -> Floats:
            a, b = skew / 6, kurtosis / 24 - skew * skew / 18
            own = np.sqrt(np.maximum(1 - 2 * a * a - 6 * b * b, 0))
            values = mean + deviation * (scores * (own + b * (square - 3)) + a * (square - 1))
            return multiples(np.round(values / self.span), self.span) if self.span else floats(values)

        squared = np.minimum(skew * skew, 1)
        rougher = at(skew * (1 - squared), kurtosis - np.minimum(np.maximum(np.abs(kurtosis), squared), 2))
        # mean² / variance is about the number of events, and for a Poisson sum no more than that.
        is_empty = log_ndtr(scores) * np.maximum(variance, 0) < -mean * mean
        return at(skew, kurtosis), np.where(
            is_empty & (mean > 0), 0.0, np.maximum(rougher + self.ripple, self.low)
        )


def regression_weights(cumulants: Floats, drawn: Floats) -> Floats:
    """Given a granular sum, a row's mean is its first three cumulants times these. Over all rows they give the sum."""
    mean, variance, third, _ = cumulants
    inverse, gap = np.where(variance > 1e-100, 1 / variance, 0.0), drawn - mean
    second = (gap * gap - variance - third * gap * inverse) * inverse * inverse / 2
    # With next to no events the series has no meaning, and what it would move is next to nothing.
    second = np.where(third * third * inverse**3 < 1, second, 0.0)
    return floats([np.ones(len(gap)), (gap - second * third) * inverse, second])
