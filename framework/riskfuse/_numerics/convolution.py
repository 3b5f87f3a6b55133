"""Truncated convolutions that keep the relative accuracy of every non-negative entry."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._base.arrays import Floats
from .direct_lags import BLOCK, NEAR, TINY
from .lags import LongLags, lags_work

_BLOCK = 256
_LONG = 8 * NEAR
"""Above this length of both arrays, transforms beat BLAS."""
_SPARSE = 1 / 24
"""Below this share of non-zero entries, adding shifted copies beats BLAS."""


def trimmed(masses: Floats) -> Floats:
    """Without the zeros at the far end of each axis."""
    if masses.ndim == 1 and masses[-1]:
        return masses
    return masses[tuple(slice(int(index.max(initial=0)) + 1) for index in np.nonzero(masses))]


def padded(masses: Floats, shape: tuple[int, ...]) -> Floats:
    if masses.shape == shape:
        return masses
    result = np.zeros(shape)
    common = tuple(slice(min(have, want)) for have, want in zip(masses.shape, shape, strict=True))
    result[common] = masses[common]
    return result


def is_sparse(masses: Floats) -> bool:
    return bool(np.count_nonzero(masses) <= max(4, _SPARSE * masses.size))


def convolution_work(first: Floats, second: Floats, limit: tuple[int, ...]) -> float:
    """Roughly what `convolve` costs, in floating-point operations at the speed of BLAS."""
    size = math.prod(min(a + b - 1, n) for a, b, n in zip(first.shape, second.shape, limit, strict=True))
    if _are_long(first, second, limit):
        return size * (2e3 + 2 * NEAR) + lags_work(min(len(first), len(second)), size)
    fewest = min(np.count_nonzero(first), np.count_nonzero(second))
    return min(size * min(first.size, second.size), (size + 2000) * fewest / _SPARSE) + 3e5


def _are_long(first: Floats, second: Floats, limit: tuple[int, ...]) -> bool:
    is_long = first.ndim == 1 and min(len(first), len(second), limit[0]) > _LONG
    return is_long and not is_sparse(first) and not is_sparse(second)


def convolve(first: Floats, second: Floats, limit: tuple[int, ...], noise: Floats | None = None) -> Floats:
    """The convolution of two arrays of any one dimension, cut off at a shape.

    On one axis, the relative error that transforms give to each entry is added to `noise`.
    """
    if not _are_long(first, second, limit):
        return convolve_directly(first, second, limit)
    size = min(len(first) + len(second) - 1, limit[0])
    short, long = sorted((first[:size], second[:size]), key=len)
    length = -(-size // BLOCK) * BLOCK
    far = LongLags(short[None], padded(long, (length,))[None])
    result, doubts = _blocked(short[:NEAR], long, length), np.zeros(length)
    for start in range(0, length, BLOCK):
        block = slice(start, start + BLOCK)
        result[block], doubts[block] = far.added_to(result[block], start)
    result[np.abs(result) < TINY] = 0
    if noise is not None:
        noise[:size] += doubts[:size]
    return result[:size]


def convolve_directly(first: Floats, second: Floats, limit: tuple[int, ...]) -> Floats:
    """The same with no transform, and so with no noise but that of the sums."""
    shape = tuple(min(a + b - 1, n) for a, b, n in zip(first.shape, second.shape, limit, strict=True))
    if np.count_nonzero(first) > np.count_nonzero(second):
        first, second = second, first
    if first.ndim == 1 and first.size * second.size <= 2**21:
        return np.convolve(first, second)[: shape[0]]
    result = np.zeros(shape)
    if is_sparse(first):
        for index in zip(*np.nonzero(first), strict=True):
            add_shifted(result, second, index, first[index])
    elif first.ndim == 1:
        result = _blocked(first, second, shape[0])
    else:
        for shift in np.flatnonzero(first.reshape(len(first), -1).any(axis=1)[: shape[0]]):  # type: ignore[index]
            rows = second[: shape[0] - shift]
            result[shift : shift + len(rows)] += convolve_rows(rows, first[shift], shape[1:])
    return result


def add_shifted(total: Floats, masses: Floats, shift: tuple[int, ...], weight: float) -> None:
    room = [
        max(0, min(have, size - at)) for have, size, at in zip(masses.shape, total.shape, shift, strict=True)
    ]
    target = tuple(slice(at, at + length) for at, length in zip(shift, room, strict=True))
    total[target] += weight * masses[tuple(map(slice, room))]


def convolve_rows(rows: Floats, kernel: Floats, shape: tuple[int, ...]) -> Floats:
    """Each entry along the first axis convolved with one kernel, all at once and to exactly this shape."""
    if is_sparse(kernel):
        result = np.zeros((len(rows), *shape))
        for index in zip(*np.nonzero(kernel), strict=True):
            add_shifted(result, rows, (0, *index), kernel[index])
        return result
    if kernel.ndim > 1:
        result = np.zeros((len(rows), *shape))
        for shift in range(min(len(kernel), shape[0])):
            part = rows[:, : shape[0] - shift]
            folded = convolve_rows(part.reshape(-1, *part.shape[2:]), kernel[shift], shape[1:])
            result[:, shift : shift + part.shape[1]] += folded.reshape(*part.shape[:2], *shape[1:])
        return result
    (size,) = shape
    width = min(rows.shape[1], size)
    toeplitz = sliding_window_view(np.append(np.zeros(width - 1), padded(kernel, shape)), size)[::-1]
    result = np.empty((len(rows), size))
    # The matrix is triangular: by columns in blocks, its empty corner is never multiplied.
    for start in range(0, size, 128):
        used = min(start + 128, width)
        np.matmul(
            rows[:, :used], toeplitz[:used, start : start + 128].copy(), out=result[:, start : start + 128]
        )
    return result


def _blocked(first: Floats, second: Floats, size: int) -> Floats:
    """One matrix product for each block of the shorter array."""
    short, long = sorted((first[:size], second[:size]), key=len)
    blocks = -(-size // _BLOCK)
    rows = padded(long, (-(-len(long) // _BLOCK) * _BLOCK,)).reshape(-1, _BLOCK)
    windows = sliding_window_view(np.concatenate([np.zeros(_BLOCK - 1), short, np.zeros(2 * _BLOCK)]), _BLOCK)
    result = np.zeros((blocks, _BLOCK))
    for shift in range(min(blocks, -(-(len(short) - 1) // _BLOCK) + 1)):
        toeplitz = windows[shift * _BLOCK : (shift + 1) * _BLOCK][::-1].copy()
        part = rows[: blocks - shift]
        result[shift : shift + len(part)] += part @ toeplitz
    return result.ravel()[:size]
