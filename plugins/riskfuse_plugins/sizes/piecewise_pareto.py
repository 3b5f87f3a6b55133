"""The piecewise Pareto law: P(X > x) = P(X > tᵢ) · (tᵢ / x)^shapeᵢ from each threshold tᵢ to the next."""

import math
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from scipy import special

import riskfuse as rf

from ._formulas import ByHazard
from ._parameters import numbers, require_not_negative, require_positive


@attrs.frozen(cache_hash=True)
class PiecewisePareto(ByHazard):
    """P(X > x) = P(X > tᵢ) · (tᵢ / x)^shapeᵢ from each threshold tᵢ to the next."""

    thresholds: tuple[float, ...] = attrs.field(converter=numbers)
    shapes: tuple[float, ...] = attrs.field(converter=numbers)

    def __attrs_post_init__(self) -> None:
        rf.require(len(self.thresholds) > 0, "thresholds must list at least one number")
        rf.require(len(self.shapes) == len(self.thresholds), "shapes must list one number for each threshold")
        require_positive(thresholds=np.array(self.thresholds))
        rf.require(
            np.diff(self.thresholds) > 0, "each threshold must be above the one before", self.thresholds[1:]
        )
        require_not_negative(shapes=np.array(self.shapes))
        rf.require(self.shapes[-1] > 0, "the last shape must be above 0", self.shapes[-1])

    @cached_property
    def _pieces(self) -> tuple[rf.Floats, rf.Floats, rf.Floats]:
        """The start of each piece, its shape, and the hazard at its start."""
        starts, shapes = np.array(self.thresholds), np.array(self.shapes)
        return starts, shapes, np.append(0, np.cumsum(shapes[:-1] * np.log1p(np.diff(starts) / starts[:-1])))

    def support(self) -> tuple[float, float]:
        return self.thresholds[int(np.flatnonzero(self.shapes)[0])], math.inf

    def kinks(self) -> tuple[float, ...]:
        return tuple(point for point in self.thresholds if point > self.support()[0])

    def hazard(self, x: rf.Floats) -> Any:
        starts, shapes, hazards = self._pieces
        i = np.searchsorted(starts[1:], x)
        return hazards[i] + shapes[i] * np.log1p((x - starts[i]) / starts[i])

    def inverse_hazard(self, h: rf.Floats) -> Any:
        starts, shapes, hazards = self._pieces
        i = np.searchsorted(hazards[1:], np.maximum(h, 5e-324))
        return starts[i] * np.exp((h - hazards[i]) / shapes[i])

    def moment(self, order: int) -> float:
        return self.thresholds[0] ** order + self._tail_integral(self.thresholds[0], order)

    def moment_error(self) -> float:
        # A steep law is narrow, and its raw moments cancel in the central ones.
        return 1e-14 * (1 + max(self.shapes)) ** 2

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if self.shapes[-1] <= order:
            return rf.Figure.exact(math.inf)
        if order != 1:
            return super().excess(threshold, order)
        start = max(threshold, self.thresholds[0])
        value = start - threshold + self._tail_integral(start, 1) if start < math.inf else 0.0
        return rf.Figure(value, 2e-13 * value)

    def _tail_integral(self, start: float, order: int) -> float:
        """The integral of P(X > x) against d(x^order), from a point in the support onwards."""
        if self.shapes[-1] <= order:
            return math.inf
        starts, shapes = np.maximum(self._pieces[0], start), self._pieces[1]
        logs = np.log1p(np.diff(starts) / starts[:-1])
        growth = np.append(logs * special.exprel((order - shapes[:-1]) * logs), 1 / (shapes[-1] - order))
        return float(order * (self.above(starts) * starts**order) @ growth)


def piecewise_pareto(*, thresholds: rf.Floats, shapes: rf.Floats) -> rf.Node:
    """P(X > x) = P(X > tᵢ) · (tᵢ / x)^shapeᵢ from each of the rising `thresholds` tᵢ to the next.
    The law starts at the first threshold, and the last shape holds from the last one on.
    """
    return PiecewisePareto(thresholds, shapes)
