"""A law on the line, tabulated from its log density, with relative accuracy in both tails."""

from collections.abc import Callable

import numpy as np

import riskfuse as rf
from riskfuse.toolkit import gauss_legendre

_DEPTH = 750
_MOST_RISE = 2.0
_NODES, _WEIGHTS = 2 * gauss_legendre(10)[0] - 1, 2 * gauss_legendre(10)[1]


class DensityTable:
    """Cells so narrow that a Gauss rule is exact on any part of one, and the mass on either side of each.

    The log density may lack a constant, and `edges` must resolve its bends; steep stretches are split here.
    The cells also cover the density times exp(`growth` · v), for the sake of moments.
    """

    def __init__(self, log_density: Callable[[rf.Floats], rf.Floats], edges: rf.Floats, growth: int) -> None:
        self._log_density = log_density
        for _ in range(100):
            points = np.stack([edges[:-1], (edges[:-1] + edges[1:]) / 2, edges[1:]])
            logs = log_density(points)
            grown = logs + growth * points
            wanted = (logs.max(axis=0) >= logs.max() - _DEPTH) | (grown.max(axis=0) >= grown.max() - 50)
            first, last = np.flatnonzero(wanted)[[0, -1]]
            steep = wanted & (np.ptp(logs, axis=0) > _MOST_RISE)
            edges = np.union1d(edges[first : last + 2], points[1, steep])
            if not steep.any():
                break
        self._edges, self._offset = edges, logs.max()
        self._offset += np.log(self._mass(edges[:-1], edges[1:]).sum())
        self._ceilings = logs.max(axis=0)[first : last + 1] + _MOST_RISE / 4
        masses = self._mass(edges[:-1], edges[1:])
        self._below = np.append(0, masses.cumsum())
        self._above = np.append(masses[::-1].cumsum()[::-1], 0)

    def _rule(self, starts: rf.Floats, ends: rf.Floats) -> tuple[rf.Floats, rf.Floats, rf.Floats]:
        half = (ends - starts)[..., None] / 2
        points = starts[..., None] + half * (1 + _NODES)
        return points, half * _WEIGHTS, self._log_density(points) - self._offset

    def _mass(self, starts: rf.Floats, ends: rf.Floats) -> rf.Floats:
        masses = np.empty(len(starts))
        for first in range(0, len(starts), 2048):
            _, weights, logs = self._rule(starts[first : first + 2048], ends[first : first + 2048])
            masses[first : first + 2048] = (weights * np.exp(logs)).sum(axis=1)
        return masses

    def log_rule(self) -> tuple[rf.Floats, rf.Floats]:
        """Points, and the logarithms of weights, that stand for the law."""
        points, weights, logs = self._rule(self._edges[:-1], self._edges[1:])
        return points.ravel(), (logs + np.log(weights)).ravel()

    def tail(self, v: rf.Floats, *, upper: bool) -> rf.Floats:
        """The mass above or below each point."""
        edges = self._edges
        inside = np.clip(np.ravel(v), edges[0], edges[-1])
        cell = np.clip(np.searchsorted(edges, inside) - 1, 0, len(edges) - 2)
        if upper:
            masses = self._above[cell + 1] + self._mass(inside, edges[cell + 1])
        else:
            masses = self._below[cell] + self._mass(edges[cell], inside)
        return np.asarray(np.minimum(masses, 1).reshape(np.shape(v)))

    def inverse(self, mass: rf.Floats, *, upper: bool) -> rf.Floats:
        """The point with this mass above or below it."""
        mass = np.asarray(mass)
        points, small = np.empty(mass.shape), mass <= 0.5
        points[small] = self._solve(mass[small], upper=upper)
        points[~small] = self._solve(1 - mass[~small], upper=not upper)
        return points

    def _solve(self, mass: rf.Floats, *, upper: bool) -> rf.Floats:
        edges, sums = (self._edges[::-1], self._above[::-1]) if upper else (self._edges, self._below)
        cell = np.clip(np.searchsorted(sums, mass) - 1, 0, len(edges) - 2)
        start, width, wanted = edges[cell], edges[cell + 1] - edges[cell], mass - sums[cell]
        share = wanted / (sums[cell + 1] - sums[cell])
        for _ in range(20):
            point = start + share * width
            slope = np.maximum(np.abs(width) * np.exp(self._log_density(point) - self._offset), 5e-324)
            step = (np.abs(self._mass(start, point)) - wanted) / slope
            share = np.clip(share - step, 0, 1)
            if not np.any(np.abs(step) > 1e-8):
                break
        return np.asarray(start + share * width)

    def sample(self, random: np.random.Generator, size: int) -> rf.Floats:
        """A cell by its mass, and a point in it by rejection."""
        cells = np.searchsorted(self._below[1:-1], random.random(size), side="right")
        points, waiting = np.empty(size), np.arange(size)
        while len(waiting):
            cell = cells[waiting]
            points[waiting] = random.uniform(self._edges[cell], self._edges[cell + 1])
            shortfall = self._ceilings[cell] - self._log_density(points[waiting])
            waiting = waiting[random.standard_exponential(len(waiting)) < shortfall]
        return points
