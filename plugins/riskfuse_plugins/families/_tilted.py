"""A law whose density is weighted by a smooth function g."""

import math
from functools import cached_property
from typing import Any

import attrs
import numpy as np

import riskfuse as rf
from riskfuse import toolkit

from ._distorted import Reweighted

_LISTED_TAIL = 1e-20
_FAR = 1e280


class Weight:
    """A monotone function g ≥ 0, and its derivative."""

    def __call__(self, x: Any) -> Any:
        raise NotImplementedError

    def slope(self, x: Any) -> Any:
        raise NotImplementedError


@attrs.frozen(cache_hash=True)
class Tilted(Reweighted):
    """P(X ∈ dx) ∝ g(x) · P(base ∈ dx), for a base with a least value.

    By parts, E[g; X > x] = g(x) · S(x) + ∫ g′ · S from x up,
    and E[g; X ≤ x] = g(x) · F(x) − ∫ g′ · F up to x.
    """

    weight: Weight

    @cached_property
    def _edges(self) -> rf.Floats:
        """Points between which the base is smooth, out to where nothing is left."""
        base, (low, high) = self.base, self.base.support()
        marks = np.concatenate([[low, high], base.landmarks(), base.kinks()])
        marks = marks[(marks >= low) & (marks <= min(high, _FAR))]
        reach = marks.max() - low or 1.0
        found = [marks, low + reach * 2.0 ** -np.arange(80.0)]
        while low + reach < min(high, _FAR) and self._beyond(low + reach) > 0:
            found.append(low + reach * np.array([1.5, 2]))
            reach *= 2
        if base.defines("atoms"):
            found.append(base.atoms(low, min(high, float(base.upper_quantile(_LISTED_TAIL))))[0])
        return np.unique(np.minimum(np.concatenate(found), high))

    def _beyond(self, x: float) -> float:
        with np.errstate(all="ignore"):
            value = float(self.weight(np.float64(x)) * self.base.above(x))
        return value if math.isfinite(value) else 0.0

    def _integrals(self, edges: rf.Floats, upper: bool) -> rf.Floats:
        """∫ g′ · S from each edge to the last, or −∫ g′ · F from the first to each."""
        tail = self.base.above if upper else self.base.at_most
        if len(edges) < 2:
            return np.zeros(len(edges))
        with np.errstate(all="ignore"):
            floor = 1e-300 + 1e-3 * float(self.base.doubt(edges[len(edges) // 2]) * self.weight(edges).min())
            parts = toolkit.integrals(
                lambda x: np.nan_to_num(self.weight.slope(x) * tail(x), posinf=0), edges, floor
            )
        return np.append(parts[::-1].cumsum()[::-1], 0) if upper else -np.append(0, parts.cumsum())

    @cached_property
    def _at_edges(self) -> dict[bool, rf.Floats]:
        return {upper: self._integrals(self._edges, upper) for upper in (False, True)}

    def _partial_mean(self, x: rf.Floats, upper: bool) -> Any:
        x = np.clip(x, self._edges[0], self._edges[-1])
        first = int(np.searchsorted(self._edges, x.min(), side="right")) - 1
        last = int(np.searchsorted(self._edges, x.max()))
        edges = np.union1d(self._edges[first : last + 1], x)
        rest = self._integrals(edges, upper) + self._at_edges[upper][last if upper else first]
        tail = self.base.above(x) if upper else self.base.at_most(x)
        return np.maximum(np.where(tail > 0, self.weight(x) * tail, 0) + rest[np.searchsorted(edges, x)], 0)

    @cached_property
    def mean_weight(self) -> float:
        """E[g(base)], from the side on which no term is negative."""
        low, high = self._edges[[0, -1]]
        with np.errstate(all="ignore"):
            if self.weight(high) > self.weight(low):
                return float(self.weight(low) + self._at_edges[True][0])
            return float(self.weight(high) + self._at_edges[False][-1])

    def sf(self, x: rf.Floats) -> Any:
        return np.minimum(self._partial_mean(x, True) / self.mean_weight, 1) if x.size else x

    def cdf(self, x: rf.Floats) -> Any:
        return np.minimum(self._partial_mean(x, False) / self.mean_weight, 1) if x.size else x

    def atoms(self, low: float, high: float) -> tuple[rf.Floats, rf.Floats]:
        values, masses = self.base.atoms(low, high)
        return values, masses * self.weight(values) / self.mean_weight

    def doubt(self, x: rf.Floats) -> Any:
        doubt = self.base.doubt(x)
        with np.errstate(all="ignore"):
            return np.where(doubt > 0, 2 * doubt * self.weight(x) / self.mean_weight, 0.0)

    def doubt_at(self, x: float) -> float:
        doubt = self.base.doubt_at(x)
        return doubt and doubt * float(self.weight(x)) / self.mean_weight
