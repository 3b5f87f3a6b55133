"""The law whose distribution function is g(F), for a rising g from [0, 1] onto itself."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

import riskfuse as rf

from ._levels import TINY, Levels, landmarks_of, short_of
from ._tabulated import shared_levels, tabulated

_TIE = 2.0**-46
"""Levels closer than this, relatively, are equal: rounding must not move a quantile past an atom."""


class Distortion:
    """g and its inverse."""

    def forward(self, levels: Levels) -> Levels:
        raise NotImplementedError

    def backward(self, levels: Levels) -> Levels:
        raise NotImplementedError


@attrs.frozen(cache_hash=True)
class Reweighted(rf.Distribution):
    """A law with the values of `base`, and other probabilities."""

    base: rf.Distribution

    keeps_values = True

    def support(self) -> tuple[Any, Any]:
        return self.base.support()

    def has_density(self) -> bool:
        return self.base.has_density()

    def span(self) -> float | None:
        return self.base.span()

    def kinks(self) -> Sequence[float]:
        return self.base.kinks()

    def landmarks(self) -> rf.Floats:
        return landmarks_of(self.base)

    def caution(self, tail: float) -> str | None:
        return self.base.caution(tail)

    def defines(self, formula: str) -> bool:
        return self.base.defines(formula) if formula in ("atoms", "doubt") else super().defines(formula)


@attrs.frozen(cache_hash=True)
class Distorted(Reweighted):
    """P(X ≤ x) = g(F(x)), where F is that of `base`."""

    distortion: Distortion

    def _forward(self, levels: Levels) -> Levels:
        with np.errstate(all="ignore"):
            return self.distortion.forward(levels)

    def _inverse_at(self, levels: Levels) -> rf.Floats:
        with np.errstate(all="ignore"):
            below, above = self.distortion.backward(levels).floored(TINY)
        slack = _TIE * self.defines("atoms")
        return Levels(below * (1 - slack), above * (1 + slack)).quantiles(self.base)

    def sf(self, x: rf.Floats) -> Any:
        return self._forward(shared_levels(self.base, x)).above

    def cdf(self, x: rf.Floats) -> Any:
        return self._forward(shared_levels(self.base, x)).below

    def isf(self, q: rf.Floats) -> rf.Floats:
        return self._inverse_at(Levels(1 - q, q))

    def ppf(self, p: rf.Floats) -> rf.Floats:
        return self._inverse_at(Levels(p, 1 - p))

    def atoms(self, low: float, high: float) -> tuple[rf.Floats, rf.Floats]:
        values, masses = self.base.atoms(low, high)
        if not len(values):
            return values, masses
        before, after = (self._forward(shared_levels(self.base, x)) for x in (short_of(values), values))
        return values, np.maximum(after.since(before), 0)

    @cached_property
    def _from_table(self) -> dict[int, rf.Figure]:
        """The cumulants that have been read from a table of the base."""
        return {}

    def cumulant(self, order: int) -> Any:
        if (table := tabulated(self.base)) is None:
            return super().cumulant(order)
        if order not in self._from_table:
            self._from_table[order] = table.cumulant(self._forward, order)
        return self._from_table[order].value

    def estimate(self, order: int) -> rf.Figure:
        self.cumulant(order)
        return self._from_table.get(order) or super().estimate(order)

    def moment_error(self) -> float:
        finite = [figure for figure in self._from_table.values() if 0 < abs(figure.value) < math.inf]
        return max([super().moment_error(), *(figure.error / abs(figure.value) for figure in finite)])

    def defines(self, formula: str) -> bool:
        return formula != "cumulant" and super().defines(formula)

    def doubt(self, x: rf.Floats) -> Any:
        doubt = self.base.doubt(x)
        if not np.any(doubt):
            return doubt
        below, above = shared_levels(self.base, x)
        less, more = (self._forward(Levels(*np.clip([below + d, above - d], 0, 1))) for d in (-doubt, doubt))
        return np.abs(more.since(less))

    def doubt_at(self, x: float) -> float:
        return 2 * float(self.doubt(np.array(x))) if self.base.doubt_at(x) else 0.0


def distorted(base: rf.Distribution, distortion: Distortion) -> rf.Node:
    law = Distorted(base, distortion)
    return rf.discrete_law(*law.atoms(*base.support())) if isinstance(base, rf.Discrete) else law
