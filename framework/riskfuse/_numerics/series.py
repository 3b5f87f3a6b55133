"""Sums over a count's probabilities, and logarithms of complex numbers that keep their digits near 1."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._base.arrays import Complexes, Floats, floats
from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.workspace import charge, ieee, reserve
from .law import Law
from .quadrature import gauss_legendre

DENSE = 2**17


def log1p(z: Any) -> Complexes:
    """log(1 + z) for complex z. NumPy's own forms 1 + z first, and so loses a small z."""
    z = np.asarray(z, dtype=np.complex128)
    x, y = z.real, z.imag
    result = np.empty(z.shape, dtype=np.complex128)
    with ieee():
        square = x * (2 + x) + y * y
        result.real = 0.5 * np.log1p(square)
        if (far := ~((square > -0.75) & (square < 1e100))).any():
            size = (1 + x) ** 2 + y * y
            usable = size.min() > 1e-280 and size.max() < 1e280
            np.copyto(result.real, 0.5 * np.log(size) if usable else np.log(np.hypot(1 + x, y)), where=far)
        result.imag = np.arctan2(y, 1 + x)
    return result


def mixed_logs(logs: Iterable[Any], weights: Iterable[float]) -> Any:
    """log Σ wᵢ · exp(logᵢ) for weights that add to 1, accurate both near 0 and far below it."""
    near: Any = 0.0
    far: Any = 0.0
    top: Any = -1e300
    with ieee():
        for log, weight in zip(logs, weights, strict=True):
            near = near + weight * np.expm1(log)
            higher = np.maximum(top, np.real(log))
            far, top = far * np.exp(top - higher) + weight * np.exp(log - higher), higher
        return np.where(np.abs(near) < 0.5, log1p(near), np.log(far + 0j) + top)


class PmfTable:
    """A count's probabilities: the first ones term by term, and a long smooth tail by quadrature."""

    def __init__(self, pmf: Callable[[Floats], Floats], low: float, high: float, name: str) -> None:
        self._pmf, self._low = pmf, low
        masses = np.empty(0)
        while len(masses) < min(DENSE * (16 if low > DENSE else 1), high - low + 1):
            size = len(masses)
            more = pmf(low + np.arange(size, min(max(64, 2 * size), high - low + 1)))
            masses = np.append(masses, more)
            if more[len(more) // 2 :].max() < 1e-305 and masses.sum() > 1 - 1e-9:
                high = low + len(masses) - 1
        self._dense = len(masses)
        start = low + self._dense - 0.5
        self._edges = (
            np.minimum(start * 1.1 ** np.arange(3000), high + 0.5) if start < high else np.array([start])
        )
        self._edges = np.unique(self._edges)
        between = self._blocks(self._edges[:-1], self._edges[1:])[1].sum(axis=1)
        self._beyond_edge = np.append(between[::-1].cumsum()[::-1], 0.0)
        far_values, far_weights = self._blocks(self._edges[:-1], self._edges[1:], by_cell=False)
        self.values = np.append(low + np.arange(self._dense), far_values)
        self.weights = np.append(masses, far_weights)
        if far_weights.size:
            # Euler and Maclaurin's term for where the sum turns into an integral.
            self.weights[self._dense - 3 : self._dense] *= 1 + np.array([1, -3, 2]) / 24
        self._below = masses.cumsum()
        self._above = np.append(masses[:0:-1].cumsum()[::-1], 0.0) + self._beyond_edge[0]
        if abs(self.weights.sum() - 1) > 1e-7:
            raise CannotCompute(f"the probabilities of the law {name} add to {self.weights.sum():.9g}, not 1")

    def _blocks(self, starts: Floats, ends: Floats, by_cell: bool = True) -> tuple[Floats, Floats]:
        """Gauss rules for a parabola through the probabilities, or one that has them as its unit cells' areas."""
        nodes, weights = gauss_legendre(8)
        width = (ends - starts)[:, None]
        points = starts[:, None] + width * nodes
        nearest = np.rint(points).ravel()
        offset = points.ravel() - nearest
        before, at, after = (self._pmf(nearest + step) for step in (-1, 0, 1))
        masses = (
            at + offset * (after - before) / 2 + (offset**2 - by_cell / 12) * (after - 2 * at + before) / 2
        )
        return points, np.maximum(masses, 0).reshape(points.shape) * width * weights

    def above(self, k: Floats) -> Floats:
        flat = np.ravel(k)
        result = self._above[np.clip(flat - self._low, 0, self._dense - 1).astype(int)]
        if (far := flat + 0.5 > self._edges[0]).any():
            start = np.minimum(flat[far] + 0.5, self._edges[-1])
            edge = np.searchsorted(self._edges, start)
            result[far] = self._beyond_edge[edge] + self._blocks(start, self._edges[edge])[1].sum(axis=1)
        return np.asarray(result.reshape(np.shape(k)))

    def at_most(self, k: Floats) -> Floats:
        index = np.clip(k - self._low, 0, self._dense - 1).astype(int)
        return np.where(k - self._low < self._dense, self._below[index], 1 - self.above(k))

    def moment_about(self, centre: float, order: int) -> float:
        return self._sum(self.values - centre, order)

    def excess(self, threshold: float, order: int) -> Figure:
        value = self._sum(np.maximum(self.values - threshold, 0), order)
        return Figure(value, 0.0).widened(value * (1e-13 if threshold < self._edges[0] else 1e-4))

    def _sum(self, offsets: Floats, order: int) -> float:
        with ieee():
            terms = np.where(self.weights > 0, self.weights * offsets * np.abs(offsets) ** (order - 1), 0.0)
        terms = np.abs(terms) if order == 2 else terms
        blocks = terms[self._dense :].reshape(-1, 8).sum(axis=1)
        blocks = blocks[self.weights[self._dense :].reshape(-1, 8).min(axis=1) > 1e-200]
        if len(blocks) > 300 and blocks[-1] > 1e-17 * terms.sum():
            ratio = (blocks[-1] / blocks[-101]) ** 0.01
            if ratio > 1 - 1e-7:
                return math.inf
            return float(terms[: self._dense].sum() + blocks.sum() + blocks[-1] * ratio / (1 - ratio))
        return float(terms.sum())


def log_laplace(count: Law, s: Complexes) -> Complexes:
    """log E[exp(−s N)] from the probabilities, with as many terms as the least Re s needs."""
    s = np.asarray(s, dtype=np.complex128)
    moved = s[s != 0]
    decay = float(moved.real.min()) if moved.size else math.inf
    low = float(count.support()[0])
    last = min(float(count.upper_quantile(1e-40)), low + 90 / decay if decay > 0 else math.inf)
    reserve(100 * last, "the transform of a count")
    charge(last * (2e-7 + 2e-9 * s.size))
    k = np.arange(math.ceil(last) + 1.0)
    with ieee():
        s = np.minimum(s.real, 1e300) + 1j * s.imag
        near = np.expm1(-s) * _power_series(count.above(k), s)
        far = np.log(_power_series(count.atoms(low, k[-1])[1], s)) - low * s
        return np.where(np.abs(near) < 0.5, log1p(near), far)


def log_laplace_of_list(chances: Floats, s: Complexes) -> Complexes:
    """The same from the chances of 0, 1, 2, …, to an accuracy that is relative to the greatest of the results."""
    with ieee():
        least = float(s.real.min())
        logs = np.log(chances) - least * np.arange(len(chances))
        far = np.log(_power_series(np.exp(logs - logs.max()), s - least)) + logs.max()
        if abs(logs.max()) > 30:
            return np.asarray(far)
        above = np.exp(np.log(chances[:0:-1].cumsum()[::-1]) - least * np.arange(len(chances) - 1))
        near = np.expm1(-s) * _power_series(above, s - least)
        return np.where(np.abs(near) < 0.5, log1p(near), far)


def _power_series(coefficients: Floats, s: Complexes) -> Complexes:
    """Σ cₖ · exp(−s k), by Horner's rule over blocks so that BLAS does the inner sums."""
    width = min(64, math.isqrt(len(coefficients)) + 1)
    blocks = np.append(coefficients, np.zeros(-len(coefficients) % width)).reshape(-1, width)
    flat, result = s.ravel(), np.zeros(s.size, dtype=np.complex128)
    for start in range(0, s.size, 4096):
        part = flat[start : start + 4096]
        powers, step = np.exp(-np.outer(np.arange(width), part)), np.exp(-width * part)
        total = np.zeros_like(part)
        for block in floats(blocks[::-1]):
            total = total * step + block @ powers
        result[start : start + 4096] = total
    return result.reshape(s.shape)
