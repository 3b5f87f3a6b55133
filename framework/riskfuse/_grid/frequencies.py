"""The points z at which a damped real FFT evaluates a generating function."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._base.arrays import Complexes, Floats, floats
from .._base.workspace import charge, remembered
from .._numerics.series import log1p
from .lattice import Tails

_DIRECT = 24
"""A matrix product does better than an FFT if it has no more entries than this, for each point of the FFT."""

_SHORT = 2048

NOTHING = -1e9
"""The logarithm of a transform where it is left out."""

FAINT = 50.0
"""A transform is left out where its logarithm is this far below its greatest."""


def band(log: Any) -> int:
    """The number of frequencies up to the last at which a transform is not faint."""
    return len(log) - int(np.argmin((log.real < log[0].real - FAINT)[::-1]))


def _add_unless_faint(total: Any, weight: float, function: np.ufunc, log: Any, shift: float = 0.0) -> Any:
    """Add weight · exp or expm1 of log − shift, skipping the points far below the peak: for a sum of many amounts,
    nearly all."""
    if np.ndim(log) != 1 or np.size(log) == 1:
        return total + weight * function(log - shift)
    total = total if np.size(total) > 1 else np.full(np.shape(log), total, complex)
    live = band(log)
    total[:live] += weight * function(log[:live] - shift)
    if floor := function(-np.inf):
        total[live:] += weight * floor
    return total


@remembered(8)
def _roots_of_unity(length: int) -> Complexes:
    return np.exp(-2j * np.pi * np.fft.fftfreq(length))


def _kept_if_short(function: Callable[..., Any]) -> Callable[..., Any]:
    """The first grids of all sums have the same few tables. A table's length is the first argument."""
    kept = lru_cache(64)(function)
    return lambda length, *others: (kept if length <= _SHORT else function)(length, *others)


@_kept_if_short
def powers(count: int, first: int, rate: float) -> Floats:
    """exp(rate · k) for so many k from the first."""
    return floats(np.exp(np.minimum(rate * np.arange(first, first + count), 700)))


@_kept_if_short
def _points(length: int, damping: float) -> tuple[Any, ...]:
    index = np.arange(length // 2 + 1)
    log = -damping / length - 2j * np.pi / length * index
    less_one = np.expm1(log)
    return index, log, less_one, np.abs(log), 1 / np.abs(less_one)


class Frequencies:
    """z = exp(−(damping + 2πi·j) / length) for j from 0 to length / 2."""

    def __init__(self, length: int, damping: float) -> None:
        self.length, self.rate = length, damping / length
        self._index, self.log, self.less_one, self.modulus, self.nearness = _points(length, damping)
        """`modulus` is |log z|, and `nearness` 1 / |z − 1|."""
        self.amounts: dict[float, Complexes] = {}
        """z^x − 1 for some amounts that are met again and again."""

    def log_power(self, exponent: int, live: int | None = None) -> Complexes:
        """log z^exponent, with its angle reduced in whole numbers so that a large exponent loses nothing."""
        turns = (
            exponent % self.length * self._index[:live] + self.length // 2
        ) % self.length - self.length // 2
        return np.asarray(-self.rate * exponent - 2j * np.pi * turns / self.length, dtype=np.complex128)

    def series(self, first: int, coefficients: Floats, live: int | None = None) -> Complexes:
        """Σ coefficients[i] · z^(first + i), along the last axis; with `live`, at so many frequencies only."""
        damped = coefficients * powers(count := coefficients.shape[-1], first, -self.rate)
        if live is None or damped.ndim == 1 or live * count > _DIRECT * self.length:
            return self.of_damped(first, damped)[..., :live]
        return np.asarray(damped @ self._turns(first, count, live)).view(complex)

    def _turns(self, first: int, count: int, live: int) -> Floats:
        """Cosines and sines side by side: a row for each point, and two columns for each frequency."""
        angles = np.outer(np.arange(first, first + count), self._index[:live]) & (self.length - 1)
        return np.asarray(_roots_of_unity(self.length).take(angles)).view(float)

    def change_of_tails(self, first: int, tails: Floats, live: int | None = None) -> Complexes:
        """φ − 1 of lattice laws, from tails that start at the point `first`."""
        return np.asarray(self.less_one[:live] * self.series(first, tails, live))

    @cached_property
    def inverse_weights(self) -> Floats:
        """The inverse transform at 0 is the real part of the sum with these weights."""
        return np.where((self._index == 0) | (2 * self._index == self.length), 1.0, 2.0) / self.length

    def of_damped(self, first: int, damped: Floats) -> Complexes:
        """The same for coefficients that are damped already."""
        count, wrapped = damped.shape[-1], np.zeros((*damped.shape[:-1], self.length))
        charge(5e-5 + 3e-8 * wrapped.size)
        done = 0
        while done < count:
            start = (first + done) % self.length
            more = min(count - done, self.length - start)
            wrapped[..., start : start + more] += damped[..., done : done + more]
            done += more
        return np.fft.rfft(wrapped)

    def damped(self, first: int, count: int, transform: Complexes) -> Floats:
        """The inverse of `of_damped`, for so many coefficients. Frequencies that are not given are 0."""
        live = transform.shape[-1]
        if live * count <= _DIRECT * self.length:
            weighted = np.ascontiguousarray(transform * self.inverse_weights[:live])
            return floats(weighted.view(float) @ self._turns(first, count, live).T)
        return floats(
            np.fft.irfft(transform, self.length).take(np.arange(first, first + count), -1, mode="wrap")
        )

    @staticmethod
    def mixed(logs: Iterable[Any], weights: Iterable[float]) -> Any:
        """log Σ wᵢ · exp(logᵢ), with one exponential a part. A transform is largest at its first point, and
        needs no digits beyond that one's."""
        near: Any = 0.0
        far: Any = 0.0
        near_weight, far_weight, top = 0.0, 0.0, -1e300
        for log, weight in zip(logs, weights, strict=True):
            if (peak := float(np.ravel(log)[0].real)) > -0.7:
                near = _add_unless_faint(near, weight, np.expm1, log)
                near_weight += abs(weight)
            else:
                if peak > top:
                    far = far * math.exp(top - peak)
                far = _add_unless_faint(far, weight, np.exp, log, max(top, peak))
                far_weight, top = far_weight + weight, max(top, peak)
        return log1p(near + far * math.exp(top) - far_weight) if near_weight else np.log(far + 0j) + top

    def change_of(self, tails: Tails) -> Complexes:
        """A lattice law's generating function, less 1."""
        if tails.origin:
            return np.expm1(self.log_of(tails))
        return self.change_of_tails(tails.first, tails.values)

    def log_of(self, tails: Tails) -> Complexes:
        """The logarithm of a lattice law's generating function."""
        log = log1p(self.change_of_tails(tails.first, tails.values))
        return log + self.log_power(tails.origin) if tails.origin else log
