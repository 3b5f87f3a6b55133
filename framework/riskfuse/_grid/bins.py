"""Long lists of amounts, binned once for all the lattices of a refinement."""

import math
from collections.abc import Sequence

import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.workspace import charge, remembered, reserve

_MOST_CELLS = 2**13

_CHUNK = 2**15
"""Amounts at a time, so that the passes over them stay in the processor's cache."""

Stream = tuple[Floats, Ints | None, int]
"""A weight for each amount, the list that each belongs to if there are several, and the number of lists."""


class Bins:
    """For each list and each cell, Σ weight · u^j up to j = 3, where u is an amount's place within its cell.

    The cells are finer than those asked for, by a power of two, and their sums add up exactly to coarser ones.
    """

    def __init__(self, amounts: Floats, top: float, streams: Sequence[Stream]) -> None:
        self._amounts, self._top, self._streams = amounts, top, streams
        self._lists = sum(count for _, _, count in streams)
        self._span = math.inf
        self._sums: Floats = np.empty(0)

    def powers(self, span: float, last: int) -> Floats:
        """The sums as j × list × cell. The last cell holds only what lies beyond the cell `last`."""
        needed = math.floor(self._top / span) + 1
        if needed > min(last, _MOST_CELLS):
            return self._binned(span, min(needed, last) + 1, last).transpose(2, 0, 1)
        fraction, exponent = math.frexp(span / self._span)
        if fraction != 0.5 or exponent < 1:
            cells = min(len(self._amounts) // (4 * self._lists), _MOST_CELLS)
            self._span = math.ldexp(span, 1 - max(cells // needed, 1).bit_length())
            self._sums = self._binned(self._span, 1 << math.floor(self._top / self._span).bit_length())
        ratio = round(span / self._span)
        width = min(ratio, self._sums.shape[1])
        merged = self._sums.reshape(self._lists, -1, 4 * width) @ _merger(width, ratio)
        powers = np.zeros((4, self._lists, needed + 1))
        powers[..., :needed] = merged[:, :needed].transpose(2, 0, 1)
        return powers

    def _binned(self, span: float, size: int, last: float = math.inf) -> Floats:
        reserve(120.0 * self._lists * size, f"a grid of {size:,} points for each of {self._lists:,} lists")
        charge(2e-8 * len(self._amounts) * len(self._streams) + 6e-8 * self._lists * size)
        sums = np.zeros((4, self._lists * size))
        step = max(_CHUNK, 2 * self._lists * size)
        for rows in (slice(start, start + step) for start in range(0, len(self._amounts), step)):
            places = self._amounts[rows] / span
            if self._top / span > last:
                np.minimum(places, last, out=places)
            cells = places.astype(np.intp)
            places -= cells
            done = 0
            for weights, lists, count in self._streams:
                index, power = cells if lists is None else cells + size * lists[rows], weights[rows]
                for j in range(4):
                    power = power * places if j else power
                    sums[j, done : done + count * size] += np.bincount(index, power, count * size)
                done += count * size
        return np.ascontiguousarray(sums.T).reshape(self._lists, size, 4)


@remembered(32)
def _merger(width: int, ratio: int) -> Floats:
    """The matrix that takes the sums of `width` neighbouring cells to those of one that is `ratio` times as wide."""
    offsets = np.arange(width, dtype=float)
    matrix = np.zeros((width, 4, 4))
    for j in range(4):
        for inner in range(j + 1):
            matrix[:, inner, j] = math.comb(j, inner) * offsets ** (j - inner) / float(ratio) ** j
    return floats(matrix.reshape(-1, 4))
