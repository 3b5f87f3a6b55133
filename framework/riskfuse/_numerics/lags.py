"""Σ kernel(u) · history(x − u) over the long lags u, a block of x at a time, relative to the size of each sum.

The lags are cut into ranges [s, 8s), and each range is summed by transforms for s places at once. That needs only
the history before those places, so a recursion can write it as it goes, and n sums take O(n log² n). A transform's
noise is absolute. Where it is not small beside a sum, that block is summed directly, so a 0 stays 0.
"""

import math
from typing import TypeVar

import numpy as np

from .._base.arrays import Complexes, Floats
from .._base.workspace import charge, ieee
from .direct_lags import BLOCK, NEAR, TINY, cheaper_sums, shrunk

ALLOWED = 1e-12
"""The relative noise up to which a block's transforms are used."""

_RADIX = 8
_NOISE = 12 * float(np.finfo(float).eps)
"""Of a cyclic convolution with no negative term, over its greatest entry: twice the worst that trials show."""
_STEEPEST = 200.0
"""The logarithm of the most that a tilt may rise over a stretch, so that nothing overflows."""
_FLOPS = 2.5e10
"""In a nominal second."""
_FLOPS_PER_TRANSFORMED = 200

_Array = TypeVar("_Array", Floats, Complexes)


def lags_work(band: int, size: int) -> float:
    """What the transforms cost, in operations at the speed of BLAS. A direct block is charged when it is needed."""
    ranges = _ranges(min(band, size))
    return sum(_FLOPS_PER_TRANSFORMED * (20.0 * size + 4 * end) for _, end in ranges)


def _ranges(band: int) -> list[tuple[int, int]]:
    """The last range may be longer than the others: a few more products cost less than more transforms."""
    ranges, start = [], NEAR
    while start < band:
        end = band if band <= 3 * _RADIX * start else _RADIX * start
        ranges.append((start, end))
        start = end
    return ranges


class LongLags:
    """Each row of `kernels` goes with a row of `history`, whose length is a multiple of `BLOCK`."""

    def __init__(self, kernels: Floats, history: Floats, allowed: float = ALLOWED) -> None:
        self._allowed = allowed
        self._direct = cheaper_sums(kernels, history)
        self._expected = len(kernels) * lags_work(kernels.shape[1], history.shape[1])
        self._end, self._paid, self._credit = history.shape[1], 0.0, 0.0
        if not allowed or self._direct.work(0, self._end) <= self._expected:
            self._ranges, self._credit = [], self._expected
        else:
            self._ranges = [_Range(kernels, history, *ends) for ends in _ranges(kernels.shape[1])]
        self._before = np.zeros(BLOCK)

    def added_to(self, near: Floats, start: int) -> tuple[Floats, float]:
        """The whole sums of the block at `start`, from those of the short lags; and their relative noise."""
        if start < NEAR:
            return near, 0.0
        parts = {each: each.block(start) for each in self._ranges if each.stretch <= start}
        sums, noise = near, math.inf
        if parts:
            far, absolute = sum(parts.values(), np.zeros((2, 1)))
            sums = near + far
            with ieee():
                noise = float((absolute / np.maximum(sums, TINY)).max())
        if not noise <= self._allowed:
            work = self._pay(start)
            sums, noise = near + self._direct.block(start), 0.0
            self._level(parts, sums, work)
        self._before = sums.copy()
        return sums, noise

    def _pay(self, start: int) -> float:
        """Charge for a direct block. Once these have cost more than was expected of all, charge for the rest at
        the same rate, so that work beyond the budget is refused while another method can still take it."""
        work = self._direct.work(start, start + BLOCK)
        self._paid += work
        if self._credit < work:
            due = work
            if self._paid > 2 * self._expected:
                share = self._paid / self._direct.work(0, start + BLOCK)
                due = max(share * self._direct.work(start, self._end), work)
            charge(due / _FLOPS)
            self._credit += due
        self._credit -= work
        return work

    def _level(self, parts: "dict[_Range, Floats]", sums: Floats, work: float) -> None:
        """Tell the noisy ranges how fast the sums fall. No tilt helps a sum that is 0."""
        if parts and sums.min() > 0 and (before := float(self._before.sum())) > 0:
            for each, (_, noise) in parts.items():
                if not (noise * len(parts) <= self._allowed * sums).all():
                    each.blame(work, (math.log(before) - math.log(sums.sum())) / BLOCK)

    def shrink(self, shift: int) -> None:
        """Follow a history that has been divided by 2^shift."""
        self._before = shrunk(self._before, shift)
        for each in (self._direct, *self._ranges):
            each.shrink(shift)


class _Range:
    """The lags from `stretch` to `end`, by overlap and save. Both factors may be tilted by exp(tilt · place)."""

    def __init__(self, kernels: Floats, history: Floats, stretch: int, end: int) -> None:
        self.stretch, self._kernels, self._history = stretch, kernels[:, :end], history
        self._reach = -(-end // stretch)
        self._tilt, self._rise = 0.0, np.ones(2 * stretch)
        self._windows: dict[int, Complexes] = {}
        self._pieces: dict[int, tuple[Complexes, int]] = {}
        self._index, self._sums = 0, np.zeros((2, stretch))
        self._wasted, self._patience = 0.0, 1.0
        # What is kept goes with the history's shift at that time, and is scaled only when it is read.
        self._shift = self._shift_of_sums = 0

    def block(self, start: int) -> Floats:
        """Two rows: this range's part of the sums, and its absolute noise."""
        index, offset = divmod(start, self.stretch)
        if index != self._index:
            if self._index and not self._wasted:
                # The last tilt has served a whole stretch, so the next may come sooner.
                self._patience = max(self._patience / 2, 1.0)
            self._transform(index)
        sums = self._sums[:, offset : offset + BLOCK]
        return self._rescaled(sums, self._shift_of_sums)

    def _transform(self, index: int) -> None:
        size, total = self.stretch, np.zeros((len(self._kernels), self.stretch + 1), dtype=np.complex128)
        self._pieces.pop(index - self._reach - 1, None)
        with ieee():
            for back in range(1, min(self._reach, index) + 1):
                total += self._window(back) * self._piece(index - back)
            cyclic = np.fft.irfft(total.sum(axis=0))
            self._sums[0], self._sums[1] = cyclic[size:], _NOISE * cyclic.max(initial=0.0)
            if self._tilt:
                self._sums /= self._rise[size:]
        self._index, self._shift_of_sums = index, self._shift

    def _window(self, back: int) -> Complexes:
        """The transform of the lags that lead from a stretch of the history to the one so many later."""
        if back not in self._windows:
            size = self.stretch
            lags = self._kernels[:, (back - 1) * size : (back + 1) * size]
            lags = lags * self._rise[: lags.shape[1]]
            if back == 1:
                lags[:, :size] = 0
            self._windows[back] = np.fft.rfft(lags, 2 * size)
        return self._windows[back]

    def _piece(self, index: int) -> Complexes:
        if index not in self._pieces:
            size = self.stretch
            piece = self._history[:, index * size : (index + 1) * size] * self._rise[:size]
            self._pieces[index] = np.fft.rfft(piece, 2 * size), self._shift
        spectrum, shift = self._pieces[index]
        return self._rescaled(spectrum, shift)

    def _rescaled(self, values: _Array, shift: int) -> _Array:
        if shift == self._shift:
            return values
        return np.ldexp(values.view(np.float64), max(shift - self._shift, -2200)).view(values.dtype)

    def blame(self, work: float, slope: float) -> None:
        """Once direct sums have cost as much as new transforms would, tilt so that a fall at this slope is level."""
        self._wasted += work
        price = _FLOPS_PER_TRANSFORMED * 4.0 * self.stretch * self._reach * len(self._kernels)
        if self._wasted < self._patience * price:
            return
        self._wasted, self._patience = 0.0, 2 * self._patience
        # With few bits, its products with the places are exact, and so the tilt adds no noise of its own.
        tilt = float(np.float32(min(max(slope, 0.0), _STEEPEST / self.stretch)))
        if abs(tilt - self._tilt) * self.stretch > 0.25:
            charge(price / _FLOPS)
            self._tilt, self._rise = tilt, np.exp(tilt * np.arange(2 * self.stretch))
            self._windows, self._pieces, self._index = {}, {}, 0

    def shrink(self, shift: int) -> None:
        self._shift += shift
