"""The points z at which a damped real FFT evaluates a generating function."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

import riskfuse as rf
from riskfuse.toolkit import Tails


def _unless_faint(function: np.ufunc, log: Any, peak: float) -> Any:
    """exp or expm1, skipping the points far below the peak: for a sum of many amounts, nearly all."""
    log = np.asarray(log, dtype=np.complex128)
    return function(log, out=np.full(log.shape, function(-np.inf), complex), where=~(log.real < peak - 60))


class Frequencies:
    """z = exp(−(damping + 2πi·j) / length) for j from 0 to length / 2."""

    def __init__(self, length: int, damping: float) -> None:
        self.length, self.rate = length, damping / length
        self._index = np.arange(length // 2 + 1)
        self.log = -self.rate - 2j * np.pi * self._index / length
        self.less_one = np.expm1(self.log)
        self.amounts: dict[float, rf.Complexes] = {}
        """z^x − 1 for some amounts that are met again and again."""
        self.modulus = np.abs(self.log)
        self.distance = np.abs(self.less_one)

    def log_power(self, exponent: int) -> rf.Complexes:
        """log z^exponent, with its angle reduced in whole numbers so that a large exponent loses nothing."""
        turns = (exponent % self.length * self._index + self.length // 2) % self.length - self.length // 2
        return np.asarray(-self.rate * exponent - 2j * np.pi * turns / self.length, dtype=np.complex128)

    def series(self, first: int, coefficients: rf.Floats) -> rf.Complexes:
        """Σ coefficients[i] · z^(first + i)."""
        places = np.arange(first, first + len(coefficients))
        damped = coefficients * np.exp(np.minimum(-self.rate * places, 700))
        return np.fft.rfft(np.bincount(places & (self.length - 1), damped, self.length))

    @staticmethod
    def mixed(logs: Iterable[Any], weights: Iterable[float]) -> Any:
        """log Σ wᵢ · exp(logᵢ), with one exponential a part. A transform is largest at its first point, and
        needs no digits beyond that one's."""
        near: Any = 0.0
        far: Any = 0.0
        near_weight, far_weight, top = 0.0, 0.0, -1e300
        for log, weight in zip(logs, weights, strict=True):
            if (peak := float(np.ravel(log)[0].real)) > -0.7:
                near = near + weight * _unless_faint(np.expm1, log, peak)
                near_weight += abs(weight)
            else:
                part = _unless_faint(np.exp, log - max(top, peak), peak - max(top, peak))
                far = far * math.exp(min(top - peak, 0)) + weight * part
                far_weight, top = far_weight + weight, max(top, peak)
        return rf.log1p(near + far * math.exp(top) - far_weight) if near_weight else np.log(far + 0j) + top

    def log_of(self, tails: Tails) -> rf.Complexes:
        """The logarithm of a lattice law's generating function."""
        log = rf.log1p(self.less_one * self.series(tails.first, tails.values))
        return log + self.log_power(tails.origin) if tails.origin else log
