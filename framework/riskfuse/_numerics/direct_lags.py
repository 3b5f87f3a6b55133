"""Σ kernel(u) · history(x − u) over the long lags u, a block of x at a time, with no transform.

Each row of the kernels goes with a row of the history, whose length is a multiple of `BLOCK`.
"""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._base.arrays import Floats

BLOCK = 256
NEAR = 1024
"""The lags below this are left to the caller."""
TINY = 1e-305

_GATHERED = 256
"""So many stretches stay in the cache."""


def shrunk(values: Floats, shift: int) -> Floats:
    values = np.ldexp(values, -min(shift, 2200))
    values[np.abs(values) < TINY] = 0
    return values


def cheaper_sums(kernels: Floats, history: Floats) -> "DenseSums | SparseSums":
    ways: list[DenseSums | SparseSums] = [DenseSums(kernels, history), SparseSums(kernels, history)]
    return min(ways, key=lambda way: way.work(0, history.shape[1]))


class DenseSums:
    """One matrix product gives all that the past adds; its anti-diagonals are this block and the next."""

    def __init__(self, kernels: Floats, history: Floats) -> None:
        self._blocks: int = -(-kernels.shape[1] // BLOCK)
        self._kernels, self._history = kernels, history.reshape(len(history), -1, BLOCK)
        self._next, self._carry = 0, np.zeros(BLOCK)

    @cached_property
    def _reversed(self) -> Floats:
        whole = np.pad(self._kernels, ((0, 0), (0, -self._kernels.shape[1] % BLOCK)))
        return whole.reshape(len(whole), -1, BLOCK)[:, ::-1].copy()

    @cached_property
    def _skewed(self) -> Floats:
        return np.zeros((BLOCK, 2 * BLOCK + 1))

    def work(self, start: int, end: int) -> float:
        """Operations at the speed of BLAS, for the blocks between two places."""
        first, last = start // BLOCK, end // BLOCK
        growing = max(min(last, self._blocks) - first, 0)
        rows = growing * (first + growing / 2) + (last - first - growing) * self._blocks
        return len(self._kernels) * 2.0 * BLOCK**2 * (rows + 12 * (last - first))

    def block(self, start: int) -> Floats:
        index = start // BLOCK
        carry = self._carry if index == self._next else self._diagonals(index - 1)[BLOCK:]
        sums = self._diagonals(index)
        self._next, self._carry = index + 1, sums[BLOCK:]
        return sums[:BLOCK] + carry

    def _diagonals(self, index: int) -> Floats:
        low, high = max(0, index + 1 - self._blocks), index + 1 - NEAR // BLOCK
        first, sums = self._blocks - 1 - index, np.zeros(2 * BLOCK)
        sheared = self._skewed.ravel()[: 2 * BLOCK * BLOCK].reshape(BLOCK, -1)
        for past, weights in zip(self._history, self._reversed, strict=True):
            np.matmul(past[low:high].T, weights[first + low : first + high], out=self._skewed[:, :BLOCK])
            sums += np.ones(BLOCK) @ sheared
        return sums

    def shrink(self, shift: int) -> None:
        self._carry = shrunk(self._carry, shift)


class SparseSums:
    """One stretch of the history for each lag that has a weight."""

    def __init__(self, kernels: Floats, history: Floats) -> None:
        self._lags = NEAR + np.flatnonzero(kernels[:, NEAR:].any(axis=0))
        self._kernels, self._history = kernels, history
        self._stretches = sliding_window_view(history, BLOCK, axis=1)

    def work(self, start: int, end: int) -> float:
        return len(self._kernels) * (end - start) * (1e3 + 30.0 * len(self._lags))

    def block(self, start: int) -> Floats:
        whole, reached = self._lags.searchsorted((start + 1, start + BLOCK))
        sums = np.zeros(BLOCK)
        for first in range(0, whole, _GATHERED):
            lags = self._lags[first : min(first + _GATHERED, whole)]
            for kernel, stretches in zip(self._kernels, self._stretches, strict=True):
                sums += kernel[lags] @ stretches[start - lags]
        # A lag that is first reached inside the block has only a part of a stretch.
        for lag in self._lags[whole:reached].tolist():
            sums[lag - start :] += self._kernels[:, lag] @ self._history[:, : start + BLOCK - lag]
        return sums

    def shrink(self, shift: int) -> None:
        """It keeps nothing of the history."""
