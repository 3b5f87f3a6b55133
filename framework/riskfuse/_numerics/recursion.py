"""Panjer's recursion in O(n log² n), and Sundt's in several dimensions, blocked for BLAS.

With f the law of one claim, both solve, along the first axis,

    x · g(x) = Σ f(u) · [a · (x − u) + (a + b) · u] · g(x − u) + source · x · f(x)

in which no term is negative for a Poisson, negative binomial or logarithmic count.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._base.arrays import Floats
from .convolution import add_shifted, convolve_directly, convolve_rows, is_sparse, padded
from .direct_lags import BLOCK, NEAR, TINY, shrunk
from .lags import ALLOWED, LongLags, lags_work

_LARGE = 2.0**200
_LOG_2 = math.log(2)


def recursion_work(claim: Floats, shape: tuple[int, ...], a: float) -> float:
    """Roughly what `recursion` costs, in floating-point operations at the speed of BLAS."""
    size, band = math.prod(shape), min(len(claim), shape[0])
    if claim.ndim == 1:
        return (5e5 + size * (4e3 + 4 * min(band, NEAR)) + lags_work(band, size)) * (1.7 if a else 1)
    dense = size * (2 - band / shape[0]) * band * math.prod(n / 2 + 1 for n in shape[1:])
    return min(dense, np.count_nonzero(claim) * (48 * size + 1e5 * shape[0])) + 5e5 * shape[0]


def recursion(
    a: float,
    b: float,
    source: float,
    claim: Floats,
    log_pgf: Callable[[float], float],
    shape: tuple[int, ...],
    noise: Floats | None = None,
) -> Floats:
    """The compound law up to `shape`. `log_pgf` is the logarithm of the count's generating function.

    On one axis, the relative error that transforms give to each mass is added to `noise`.
    """
    if claim.ndim == 1:
        noise = np.zeros(shape) if noise is None else noise
        # Amounts with a common divisor would leave a 0 in every block, and no transform could be used.
        if (step := _common_step(claim)) > 1:
            masses = np.zeros(shape)
            masses[::step] = recursion(
                a, b, source, claim[::step], log_pgf, masses[::step].shape, noise[::step]
            )
            return masses
    return _unscaled(*_scaled(a, b, source, claim, log_pgf(float(claim.flat[0])), shape, noise))


def _common_step(claim: Floats) -> int:
    return 1 if claim[1:2].any() else max(int(np.gcd.reduce(np.flatnonzero(claim))), 1)


def _unscaled(masses: Floats, exponents: np.ndarray) -> Floats:
    return np.asarray(np.ldexp(masses, exponents.reshape(-1, *[1] * (masses.ndim - 1))))


def _scaled(
    a: float,
    b: float,
    source: float,
    claim: Floats,
    log_start: float,
    shape: tuple[int, ...],
    noise: Floats | None,
) -> tuple[Floats, np.ndarray]:
    """The law as entries times powers of two, one power for each slice: P(0) underflows past 745 claims."""
    exponent = 0 if source or log_start > -300 or math.isinf(log_start) else math.floor(log_start / _LOG_2)
    if claim.ndim == 1:
        return _line(a, b, source, claim, math.exp(log_start - exponent * _LOG_2), exponent, shape[0], noise)
    first, exponents = _scaled(a, b, source, claim[0], log_start, shape[1:], None)
    exponent = int(exponents.max())
    first = np.ldexp(first, (exponents - exponent).reshape(-1, *[1] * (first.ndim - 1)))
    return _slices(a, b, source, claim, first, exponent, shape)


def _line(
    a: float,
    b: float,
    source: float,
    claim: Floats,
    start: float,
    exponent: int,
    size: int,
    noise: Floats | None,
) -> tuple[Floats, np.ndarray]:
    """A block at a time: the past gives the right side of a triangular system. With no `noise`, all sums are direct."""
    block = min(BLOCK, size)
    length = -(-size // block) * block
    f = claim[:size] / (1 - a * claim[0])
    f[0] = 0
    # Each kernel goes with a history: the masses themselves, and if a ≠ 0 the masses times their places.
    by_size = (a + b) * np.arange(len(f)) * f
    kernels = np.stack([by_size, a * f] if a else [by_size])
    near = kernels[:, :NEAR][:, ::-1].copy()
    lead = near.shape[1] - 1
    history = np.zeros((len(kernels), lead + length))
    far = LongLags(kernels, history[:, lead:], 0.0 if noise is None else ALLOWED) if len(f) > NEAR else None
    matrix, geometric = _within_block(kernels, block)
    diagonal, places = matrix.ravel(order="F")[:: block + 1], np.arange(length, dtype=float)
    masses, exponents, doubts = (
        np.zeros(length),
        np.zeros(length // block, np.int64),
        np.zeros(length // block),
    )
    oldest = 0
    for i, x in enumerate(range(0, length, block)):
        place = places[x : x + block]
        if x:
            right = np.correlate(history[0, x : x + lead + block], near[0])
            if a:
                right += np.correlate(history[1, x : x + lead + block], near[1])
        else:
            right = np.zeros(block)
        if source and x < len(f):
            right += source * place * padded(f[x : x + block], (block,))
        if far:
            right, doubts[i] = far.added_to(right, x)
        if geometric is not None:
            right = np.convolve(right, geometric)[:block]
        diagonal[:] = place
        if not x:
            diagonal[0], right[0] = 1, start
        solved, shift = _solve(matrix, right)
        if shift:
            exponent += shift
            # A few shifts leave nothing of the oldest masses, which need not be shifted again.
            past = history[:, oldest : lead + x]
            past[:] = shrunk(past, shift)
            oldest += int(past.any(axis=0).argmax()) if past.size else 0
            if far:
                far.shrink(shift)
        masses[x : x + block], exponents[i] = solved, exponent
        history[0, lead + x : lead + x + block] = solved
        if a:
            history[1, lead + x : lead + x + block] = solved * place
    if noise is not None and far:
        # A mass is a sum of earlier ones and inherits their noise, which is independent from block to block.
        noise += np.sqrt(np.square(doubts).cumsum()).repeat(block)[:size]
    return masses[:size], np.maximum(exponents, -2200).repeat(block)[:size]


def _within_block(kernels: Floats, block: int) -> tuple[Floats, Floats | None]:
    """A block's matrix but for its diagonal, and the series 1 / (1 − a·f) by which its right side is multiplied.

    That series takes the places out of the terms in a, so one matrix serves all blocks.
    """
    from scipy.linalg.blas import dtrsv

    by_size, *by_place = padded(kernels[:, :block], (len(kernels), block))
    if not by_place:
        return _toeplitz(-by_size), None
    geometric = dtrsv(_toeplitz(-by_place[0]), padded(np.ones(1), (block,)), lower=1, diag=1)
    return _toeplitz(-np.convolve(by_size, geometric)[:block]), geometric


def _toeplitz(kernel: Floats) -> Floats:
    """The lower triangular matrix with kernel[i − j] at (i, j), by columns."""
    size = len(kernel)
    return sliding_window_view(np.append(np.zeros(size - 1), kernel), size)[::-1].copy().T


def _solve(matrix: Floats, right: Floats) -> tuple[Floats, int]:
    """A triangular solve, and the power of two by which its result has been divided."""
    from scipy.linalg.blas import dtrsv

    values = dtrsv(matrix, right, lower=1)
    sizes = np.abs(values)
    peak = float(sizes.max())
    if not math.isfinite(peak) and len(right) > 1:
        return _by_halves(matrix, right)
    if peak > _LARGE:
        shift = math.frexp(peak)[1]
        return shrunk(values, shift), shift
    values[sizes < TINY] = 0
    return values, 0


def _by_halves(matrix: Floats, right: Floats) -> tuple[Floats, int]:
    """The same for a block that grows by more than floats can hold."""
    half = len(right) // 2
    first, shift = _solve(matrix[:half, :half], right[:half])
    second, more = _solve(matrix[half:, half:], shrunk(right[half:], shift) - matrix[half:, :half] @ first)
    return np.append(shrunk(first, more), second), shift + more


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
        within = _unscaled(*_scaled(a, 0.0, 0.0, claim[0], -math.log1p(-a * claim.flat[0]), inner, None))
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
                else padded(convolve_directly(row, within, inner), inner)
            )
            if (peak := masses[x].max()) > _LARGE:
                shift = math.frexp(peak)[1]
                masses[x:], exponent = shrunk(masses[x:], shift), exponent + shift
            masses[x][np.abs(masses[x]) < TINY] = 0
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
