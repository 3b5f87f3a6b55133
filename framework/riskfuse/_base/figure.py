"""A number with its error."""

import itertools
import math
from collections.abc import Callable
from typing import TypeAlias

import attrs

from .arrays import EPSILON

_Operand: TypeAlias = "Figure | float"


@attrs.frozen
class Figure:
    """A value, its absolute error, and the strategies behind it. Arithmetic propagates the error."""

    value: float = attrs.field(converter=float)
    error: float = attrs.field(default=0.0, converter=float)
    strategy: str = ""

    def meets(self, tolerance: float) -> bool:
        """Whether the relative error is within a tolerance."""
        return self.error <= tolerance * abs(self.value) + 1e-300 and math.isfinite(self.error)

    def widened(self, error: float) -> "Figure":
        return self if math.isinf(self.value) else Figure(self.value, self.error + error, self.strategy)

    def __float__(self) -> float:
        return self.value

    def __add__(self, other: _Operand) -> "Figure":
        other = _figure(other)
        return _joined(self.value + other.value, self.error + other.error, self, other)

    __radd__ = __add__

    def __neg__(self) -> "Figure":
        return Figure(-self.value, self.error, self.strategy)

    def __sub__(self, other: _Operand) -> "Figure":
        return self + -_figure(other)

    def __rsub__(self, other: float) -> "Figure":
        return -self + other

    def __mul__(self, other: _Operand) -> "Figure":
        other = _figure(other)
        if (self.value == 0 and self.error == 0) or (other.value == 0 and other.error == 0):
            return _joined(0.0, 0.0, self, other)
        error = sum(
            first * second
            for first, second in (
                (self.error, abs(other.value) + other.error),
                (other.error, abs(self.value)),
            )
            if first and second
        )
        return _joined(self.value * other.value, error, self, other)

    __rmul__ = __mul__

    def __truediv__(self, other: _Operand) -> "Figure":
        other = _figure(other)
        if other.value == 0:
            return _joined(math.nan, math.inf, self, other)
        value, least = self.value / other.value, abs(other.value) - other.error
        error = (self.error + abs(value) * other.error) / least if least > 0 else math.inf
        return _joined(value, error, self, other)

    def __rtruediv__(self, other: float) -> "Figure":
        return _figure(other) / self

    def sqrt(self) -> "Figure":
        return propagate(lambda x: math.sqrt(max(x, 0.0)), self)


def propagate(function: Callable[..., float], *operands: _Operand) -> Figure:
    """A function of figures, with the largest change that their errors can make at its corners."""
    figures = [_figure(operand) for operand in operands]
    value = function(*(figure.value for figure in figures))
    ends = [{f.value - f.error, f.value + f.error} if f.error else {f.value} for f in figures]
    changes = (abs(function(*corner) - value) for corner in itertools.product(*ends))
    error = max(math.inf if math.isnan(change) else change for change in changes)
    return _joined(value, error, *figures)


def _figure(operand: _Operand) -> Figure:
    return operand if isinstance(operand, Figure) else Figure(operand)


def _joined(value: float, error: float, *operands: Figure) -> Figure:
    names = {name for operand in operands if operand.strategy for name in operand.strategy.split(", ")}
    if len(names) > 1:
        names.discard("exact")
    return Figure(value, 0.0 if math.isinf(value) else error + EPSILON * abs(value), ", ".join(sorted(names)))
