"""Readings of a law that its many distortions share.

A mixture over a frailty has hundreds of distortions of each marginal, and a law on a grid is slow to read.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

import riskfuse as rf
from riskfuse import toolkit

from ._levels import Levels, is_approximate

_NODES = 8
_LEAST_TAIL = 1e-24
_MOST_REMEMBERED = 2**15


class Tabulated:
    """A law that has a least value, at Gauss points out to where its tail sinks into its own error."""

    def __init__(self, law: rf.Distribution) -> None:
        self._law, (low, high) = law, law.support()
        marks = np.unique(np.clip(law.landmarks(), low, high))
        reach = marks[-1] - low
        while reach < 1e100 and law.above(x := np.array(low + reach)) > _LEAST_TAIL + 1e3 * law.doubt(x):
            reach *= 2
        reach, self._is_whole = min(reach, high - low), reach >= high - low
        octaves = np.arange(0, 30 + math.log2(reach / (marks[-1] - low)), 0.25)
        inner: list[Any] = [
            np.linspace(marks[:-1], marks[1:], 5).ravel(),
            law.kinks(),
            law.atoms(low, marks[-1])[0][:4096],
        ]
        # Given a strong factor a law is narrow, and may lie anywhere in the far tail.
        octaves = np.append(octaves, np.arange(0, 3, 1 / 32))
        edges = np.unique(np.concatenate([[0], np.concatenate(inner) - low, reach * 2.0**-octaves]))
        nodes, weights = toolkit.gauss_legendre(_NODES)
        nodes, self._weights = 2 * nodes - 1, 2 * weights
        # The top Legendre coefficients show how far from smooth the law is on a panel.
        self._roughness = np.polynomial.legendre.legvander(nodes, _NODES - 1)[:, -2:] * self._weights[:, None]
        self._halves = np.diff(edges)[:, None] / 2
        self._heights = edges[:-1, None] + self._halves * (1 + nodes)
        self._stretch = np.floor(4 * np.log2(reach / self._heights[:, 0]))
        self._levels, self._doubt = Levels.at(law, low + self._heights), law.doubt(low + self._heights)

    def cumulant(self, forward: Callable[[Levels], Levels], order: int) -> rf.Figure:
        first, *higher = (self._moment(forward, n + 1) for n in range(order))
        if order == 1:
            return first + float(self._law.support()[0])
        if math.isinf(higher[-1].value):
            return higher[-1]
        if order == 2:
            return higher[0] - first * first
        return higher[1] - first * (3 * higher[0] - 2 * first * first)

    def _moment(self, forward: Callable[[Levels], Levels], order: int) -> rf.Figure:
        """E[(X − least value)^order] under a distortion."""
        slopes = order * self._heights ** (order - 1) * self._halves
        below, above = self._levels
        values = slopes * forward(self._levels).above
        raised = slopes * forward(Levels(*np.clip([below - self._doubt, above + self._doubt], 0, 1))).above
        parts = values @ self._weights
        # The rule is exact to twice the degree of those coefficients, so its error is about their share squared.
        rough = np.abs(values @ self._roughness).sum(axis=1)
        rough *= np.minimum(1e3 * rough / (np.abs(parts) + 1e-300), 1)
        error = (np.abs(raised - values) @ self._weights).sum() + rough.sum()
        last, before = parts[self._stretch == 0].sum(), parts[self._stretch == 1].sum()
        if self._is_whole or not last:
            return rf.Figure(parts.sum(), error)
        if last < before:
            rest = last * last / (before - last)
            return rf.Figure(parts.sum() + rest, error + rest)
        return (
            rf.Figure.exact(math.inf)
            if math.isinf(self._law.cumulant(order))
            else rf.Figure(parts.sum(), parts.sum())
        )


@toolkit.remembered(128)
def _levels_at(law: rf.Distribution, points: bytes, shape: tuple[int, ...]) -> Levels:
    return Levels.at(law, np.frombuffer(points).reshape(shape))


def shared_levels(law: rf.Distribution, x: Any) -> Levels:
    """`Levels.at`, remembered: a lattice asks each distortion of a law for the same points."""
    x = np.asarray(x, dtype=float)
    return _levels_at(law, x.tobytes(), x.shape) if x.size <= _MOST_REMEMBERED else Levels.at(law, x)


@toolkit.remembered(64)
def tabulated(law: rf.Distribution) -> Tabulated | None:
    """None for a law that needs no table, or suits none."""
    suits = is_approximate(law) and law.has_density() and math.isfinite(law.support()[0])
    return Tabulated(law) if suits else None
