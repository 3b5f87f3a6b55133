"""Panjer's recursion, and Sundt's in several dimensions, blocked for BLAS.

With f the law of one claim, both solve, along the first axis,

    x · g(x) = Σ f(u) · [a · (x − u) + (a + b) · u] · g(x − u) + source · x · f(x)

in which no term is negative for a Poisson, negative binomial or logarithmic count.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._base.arrays import Floats
from .convolution import add_shifted, convolve, convolve_rows, is_sparse, padded

_BLOCK = 128
_LARGE = 2.0**200
_TINY = 1e-305
_LOG_2 = math.log(2)


def recursion_work(claim: Floats, shape: tuple[int, ...], a: float) -> float:
    """Roughly what `recursion` costs, in floating-point operations at the speed of BLAS."""
    size, band = math.prod(shape), min(len(claim), shape[0])
    dense = size * (2 - band / shape[0]) * band * math.prod(n / 2 + 1 for n in shape[1:])
    if claim.ndim == 1:
        return (dense + 2e4 * size) * (2 if a else 1)
    return min(dense, np.count_nonzero(claim) * (48 * size + 1e5 * shape[0])) + 5e5 * shape[0]


def recursion(
    a: float,
    b: float,
    source: float,
    claim: Floats,
    log_pgf: Callable[[float], float],
    shape: tuple[int, ...],
) -> Floats:
    """The compound law up to `shape`. `log_pgf` is the logarithm of the count's generating function."""
    masses, exponents = _scaled(a, b, source, claim, log_pgf(float(claim.flat[0])), shape)
    return np.asarray(np.ldexp(masses, exponents.reshape(-1, *[1] * (masses.ndim - 1))))


def _scaled(
    a: float, b: float, source: float, claim: Floats, log_start: float, shape: tuple[int, ...]
) -> tuple[Floats, np.ndarray]:
    """The law as entries times powers of two, one power for each slice: P(0) underflows past 745 claims."""
    exponent = 0 if source or log_start > -300 or math.isinf(log_start) else math.floor(log_start / _LOG_2)
    if claim.ndim == 1:
        return _line(a, b, source, claim, math.exp(log_start - exponent * _LOG_2), exponent, shape[0])
    first, exponents = _scaled(a, b, source, claim[0], log_start, shape[1:])
    exponent = int(exponents.max())
    first = np.ldexp(first, (exponents - exponent).reshape(-1, *[1] * (first.ndim - 1)))
    return _slices(a, b, source, claim, first, exponent, shape)


def _line(
    a: float, b: float, source: float, claim: Floats, start: float, exponent: int, size: int
) -> tuple[Floats, np.ndarray]:
    block = min(_BLOCK, size)
    blocks = -(-size // block)
    band = min(blocks, -(-len(claim) // block))
    f = padded(claim[: band * block], ((band + 1) * block,)) / (1 - a * claim[0])
    f[0] = 0
    place = np.arange(blocks * block, dtype=float).reshape(blocks, block)
    by_size = (a + b) * np.arange(len(f)) * f
    # Each kernel goes with a history: the masses themselves, and if a ≠ 0 the masses times their places.
    kernels = [by_size, a * f] if a else [by_size]
    near = [_toeplitz(kernel, block) for kernel in kernels]
    reverse = np.stack([kernel.reshape(-1, block)[::-1] for kernel in kernels], axis=1)
    wrap = np.hstack(
        [np.triu(_toeplitz(np.tile(kernel[:block], 2), 2 * block)[block:, :block], 1) for kernel in kernels]
    )
    history = np.zeros((blocks, len(kernels), block))
    masses, exponents = np.zeros((blocks, block)), np.zeros((blocks, block), dtype=np.int64)
    skew, carry = np.zeros((block, 2 * block + 1)), np.zeros(block)
    sheared, ones = skew.ravel()[: 2 * block * block].reshape(block, -1), np.ones(block)
    matrix, diagonal = np.asfortranarray(-near[0]), np.arange(block)
    for i in range(blocks):
        low = max(0, i - band)
        if i:
            # One product gives all that the past adds; its anti-diagonals are this block and the next.
            past, weights = (
                history[low:i].reshape(-1, block),
                reverse[band - (i - low) : band].reshape(-1, block),
            )
            np.matmul(past.T, weights, out=skew[:, :block])
            sums = ones @ sheared
            right, carry = sums[:block] + carry + wrap @ history[i - 1].ravel(), sums[block:]
        else:
            right = np.append(start, np.zeros(block - 1))
        if source and i <= band:
            right += source * place[i] * f[i * block : (i + 1) * block]
        if a:
            matrix = np.asfortranarray(-(near[0] + near[1] * place[i]))
        matrix[diagonal, diagonal] = np.maximum(place[i], 1)
        solved, shift = _solve(matrix, right)
        solved[np.abs(solved) < _TINY] = 0
        if shift:
            exponent += shift
            history[low:i], carry = _shrunk(history[low:i], shift), _shrunk(carry, shift)
        masses[i], exponents[i], history[i, 0] = solved, exponent, solved
        if a:
            history[i, 1] = solved * place[i]
    return masses.ravel()[:size], np.maximum(exponents.ravel()[:size], -2200)


def _toeplitz(kernel: Floats, size: int) -> Floats:
    """The lower triangular matrix with kernel[i − j] at (i, j)."""
    return sliding_window_view(np.append(np.zeros(size - 1), kernel[:size]), size)[:, ::-1].copy()


def _shrunk(values: Floats, shift: int) -> Floats:
    values = np.ldexp(values, -min(shift, 2200))
    values[np.abs(values) < _TINY] = 0
    return values


def _solve(matrix: Floats, right: Floats) -> tuple[Floats, int]:
    """A triangular solve, and the power of two by which its result has been divided."""
    from scipy.linalg.blas import dtrsv

    values = dtrsv(matrix, right, lower=1)
    peak = float(np.abs(values).max())
    if not math.isfinite(peak):
        return _by_rows(matrix, right)
    shift = math.frexp(peak)[1] if peak > _LARGE else 0
    return (np.ldexp(values, -shift) if shift else values), shift


def _by_rows(matrix: Floats, right: Floats) -> tuple[Floats, int]:
    """The same one row at a time, for a block that grows by more than floats can hold."""
    values, total = right.copy(), 0
    for row in range(len(values)):
        values[row] = (values[row] - matrix[row, :row] @ values[:row]) / matrix[row, row]
        if values[row] > _LARGE:
            shift = math.frexp(values[row])[1]
            values, total = _shrunk(values, shift), total + shift
    return values, total


def _slices(
    a: float, b: float, source: float, claim: Floats, first: Floats, exponent: int, shape: tuple[int, ...]
) -> tuple[Floats, np.ndarray]:
    """Sundt's recursion: each finished slice is convolved with all later slices of the claim in one product."""
    inner = shape[1:]
    claim = claim[tuple(map(slice, shape))]
    masses, exponents = np.zeros(shape), np.zeros(shape[0], dtype=np.int64)
    masses[0] = first
    column = (-1, *[1] * len(inner))
    steps = np.arange(1.0, len(claim)).reshape(column)
    if source:
        masses[1:] = padded(source * steps * claim[1:], masses[1:].shape)
    # Claims that add nothing to the first axis act within a slice: 1 / (1 − a·f₀) is a geometric compound.
    within = None
    if a and claim[0].ravel()[1:].any():
        within = recursion(a, 0.0, 0.0, claim[0], lambda f0: -math.log1p(-a * f0), inner)
    entries = (
        [(index, claim[index]) for index in zip(*np.nonzero(claim), strict=True) if index[0]]
        if is_sparse(claim) or claim.size < 64
        else None
    )
    weighted = (a + b) * steps * claim[1:]
    for x in range(shape[0]):
        if x:
            row = masses[x] / x
            masses[x] = (
                row / (1 - a * claim.flat[0])
                if within is None
                else padded(convolve(row, within, inner), inner)
            )
            if (peak := masses[x].max()) > _LARGE:
                shift = math.frexp(peak)[1]
                masses[x:], exponent = _shrunk(masses[x:], shift), exponent + shift
            masses[x][np.abs(masses[x]) < _TINY] = 0
        exponents[x] = exponent
        ahead = min(len(claim), shape[0] - x) - 1
        if entries is not None:
            for index, chance in entries:
                if index[0] <= ahead:
                    add_shifted(
                        masses[x + index[0]], masses[x], index[1:], chance * (a * x + (a + b) * index[0])
                    )
        elif ahead:
            weights = weighted[:ahead] + a * x * claim[1 : ahead + 1] if a else weighted[:ahead]
            masses[x + 1 : x + 1 + ahead] += convolve_rows(weights, masses[x], inner)
    return masses, np.maximum(exponents, -2200)
