"""A continuous law's tail, integrated over the cells of a lattice."""

import math
from functools import cache

import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.workspace import charge, kept, retain
from .._graph.distribution import Distribution
from .._numerics import quadrature, tails

_FINE = 512
"""A shorter lattice reads its cells off those of about so long a one, so the first three grids share one integral."""
_BLOCK = 16
"""Where the tail is smooth, one polynomial through so many values stands for it on as many cells."""
_SMOOTH = 1e-13
_GRADED = 1.6 ** -np.delete(np.arange(-2.0, 48), 2)


def cell_means(law: Distribution, span: float, origin: int, first: int, last: int, size: int) -> Floats:
    """The means of T, T·u and T·u² over u in (0, 1), with a row for each cell from `first` to `last` − 1.

    Cells are counted from the point `origin`. T is P(X > x) after it and −P(X ≤ x) before. `size` is the lattice's.
    """
    if noise := float(law.doubt(floats((origin + last / 2) * span))):
        # A computed law is another on each grid, and nowhere as smooth as a block must be.
        return _Integral(law, span, origin, first, last).by_cell(np.arange(first, last), noise)
    if origin or size >= 2 * _FINE:
        return _Integral(law, span, origin, first, last).by_block()
    parts = 4 if size < _FINE / 2 else 2 if size < _FINE else 1
    span, first, last = span / parts, first * parts, last * parts
    known: dict[float, tuple[int, Floats]] = kept(("cells", law), dict)
    start, means = known.get(span) or (last, np.empty(0))
    if first < start or last > start + len(means):
        retain(24.0 * (last - first), "the cells of a law")
        start, means = known[span] = first, _Integral(law, span, 0, first, last).by_block()
    means = means[first - start : last - start]
    return means.reshape(-1, 3 * parts).dot(_joining(parts)) if parts > 1 else means


@cache
def _joining(parts: int) -> Floats:
    """From the means of so many cells side by side to those of the one that they make up."""
    powers = [[[1, k, k * k], [0, 1, 2 * k], [0, 0, 1]] for k in range(parts)]
    return floats(np.concatenate(powers) / parts ** np.arange(1, 4))


@cache
def _block_rule() -> tuple[Floats, Floats]:
    """Chebyshev's points in a block, and the matrix that gives a function's top two coefficients and the means of each
    cell from its last value, and the others less that: so a flat tail has no rounding. The outer points all but touch
    the ends, and no fall of a tail can hide beyond them."""

    def polynomials(places: Floats) -> Floats:
        return floats(np.cos(np.arccos(2 * places / _BLOCK - 1)[..., None] * np.arange(_BLOCK)))

    places = _BLOCK / 2 * (1 - (1 - 1e-9) * np.cos(np.linspace(0, np.pi, _BLOCK)))
    nodes, weights = quadrature.gauss_legendre(_BLOCK // 2 + 1)
    means = weights * nodes ** np.arange(3)[:, None] @ polynomials(np.arange(_BLOCK)[:, None] + nodes)
    rows = np.concatenate([np.eye(_BLOCK)[-2:], means.reshape(-1, _BLOCK)])
    matrix = floats(np.linalg.solve(polynomials(places).T, rows.T))
    matrix[-1] = 0, 0, *[1, 1 / 2, 1 / 3] * _BLOCK
    return places, matrix


class _Integral:
    """Places are counted in spans from the origin."""

    def __init__(self, law: Distribution, span: float, origin: int, first: int, last: int) -> None:
        charge(2e-4)
        self._law, self._span, self._zero, self._first, self._last = law, span, origin * span, first, last
        low, high = law.support()
        marks = [landmarks := tails.landmarks(law) / span - origin]
        for end, sign in (low, 1), (high, -1):
            if math.isfinite(end):
                marks.append(end / span - origin + sign * _GRADED)
        self._floor = 1e-14
        if law.defines("atoms"):
            self._floor *= float(law.above(0.0)) or 1.0
            if law.has_density():
                marks.append(
                    law.atoms(self._zero + first * span, self._zero + last * span)[0] / span - origin
                )
        self._typical = min(1.0, max(map(abs, landmarks.tolist()), default=0.0) or 1.0)
        inner = np.concatenate(marks)
        self._marks = inner[(inner > first) & (inner < last)]

    def _tail(self, places: Floats) -> Floats:
        """Each row lies on one side of the origin."""
        x = self._zero + self._span * places
        if self._first == 0:
            return self._law.above(x)
        values, before = np.empty(x.shape), places[:, 4] < 0
        values[before], values[~before] = -self._law.at_most(x[before]), self._law.above(x[~before])
        return values

    def by_block(self) -> Floats:
        places, matrix = _block_rule()
        first, last = self._first, self._last
        start = first - first % _BLOCK
        values = self._tail(np.arange(start, last, _BLOCK, dtype=float)[:, None] + places)
        nearest, level = np.abs(values[:, 0]), np.abs(values[:, -1])
        offsets = values - values[:, -1:]
        offsets[:, -1] = values[:, -1]
        sums = offsets.dot(matrix)
        # Near 1 it is the other tail that must keep what digits it has.
        allowed = _SMOOTH * np.minimum(np.minimum(nearest, level), 1.01 - np.maximum(nearest, level))
        is_rough = np.abs(sums[:, 0]) + np.abs(sums[:, 1]) > allowed
        is_rough[(np.floor(self._marks).astype(np.intp) - start) // _BLOCK] = True
        means = sums[:, 2:].reshape(-1, 3)[first - start : last - start]
        if (rough := is_rough.repeat(_BLOCK)[first - start : last - start].nonzero()[0]).size:
            means[rough] = self.by_cell(rough + first)
        return floats(means)

    def by_cell(self, cells: Ints, noise: float = 0.0) -> Floats:
        """Adaptive panels within some cells, among which are all that hold a mark."""
        starts = floats(np.concatenate([cells, self._marks]))
        starts.sort()
        ends = np.floor(starts) + 1
        np.minimum(ends[:-1], starts[1:], out=ends[:-1])
        floor = self._typical * (self._floor + noise)
        origins, places, widths, means = quadrature.panels(
            self._tail, starts, ends, floor, quadrature.inset_for(self._law), 1e-5
        )
        own = np.floor(starts)[origins]
        index, u = cells.searchsorted(own), places - own
        m0, m1, m2 = means.T * widths
        m1 = m1 * widths
        first = u * m0 + m1
        moments = m0, first, u * (first + m1) + m2 * widths * widths
        return floats([np.bincount(index, each, len(cells)) for each in moments]).T
