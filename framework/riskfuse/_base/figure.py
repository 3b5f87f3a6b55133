"""A number with its error."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self, TypeAlias, TypeVar, cast

import attrs
import numpy as np

from .arrays import EPSILON, Floats, floats
from .records import record
from .workspace import current

_ROUNDING = 1e-11
_ESTIMATED = 1.09
"""Student's 95% point over the normal one, as how noises cancel is estimated from 16 parts."""
_Operand: TypeAlias = "Figure | float"
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _float(number: Any) -> float:
    """attrs reads a converter's signature, which for a built-in takes a sixtieth of a small model's run."""
    return float(number)


def _on_checks_too(operation: _Function) -> _Function:
    @functools.wraps(operation)
    def both(*operands: Any) -> Any:
        for operand in operands:
            if isinstance(operand, Figure) and operand.check is not None:
                checks = (getattr(each, "check", None) or each for each in operands)
                return attrs.evolve(operation(*operands), check=operation(*checks))
        return operation(*operands)

    return cast(_Function, both)


@record
class Figure:
    """A value and its absolute error, which is `inf` unless it is stated. Arithmetic propagates the error."""

    value: float = attrs.field(converter=_float)
    error: float = attrs.field(default=math.inf, converter=_float)
    strategy: str = ""
    method: str = ""
    sampled: bool = False
    """Whether the error is the half-width of a 95% interval."""
    notes: tuple[str, ...] = ()
    """What users should know of how it was computed."""
    check: "Figure | None" = None
    """Under `--verify`: the same figure by the second route. Arithmetic is done on it too."""

    noise: Floats | None = attrs.field(default=None, eq=False, repr=False)
    """The sampled part of the error, spread over independent parts of the draws. Where two figures share their
    draws, it cancels in their difference."""

    @staticmethod
    def exact(value: float) -> "Figure":
        return Figure(value, 0.0)

    def meets(self, tolerance: float) -> bool:
        """Whether the relative error is within a tolerance."""
        return self.error <= tolerance * abs(self.value) + 1e-300 and math.isfinite(self.error)

    @property
    def entries(self) -> tuple[Any, Any]:
        """All that it holds: the value and the error, or arrays of them."""
        return self.value, self.error

    @property
    def looseness(self) -> float:
        """Of two estimates of one thing, the better has less."""
        return self.error

    def restated(self, value: Any, error: Any) -> Self:
        """Other entries, of the same origin."""
        return type(self)(value, error, self.strategy, self.method, self.sampled, self.notes)

    def widened(self, error: Any) -> Self:
        value, own = self.entries
        if math.isinf(self.value):
            return self
        wider = self.restated(value, own + error)
        return wider if self.noise is None else attrs.evolve(wider, noise=self.noise)

    def __float__(self) -> float:
        """The number that stands for it in a model or an argument. The run notes the error that is left behind."""
        if (space := current()) is None or not _ROUNDING * abs(self.value) < self.error:
            return self.value
        space.has_lost_error = True
        return self.value + space.lean * self.error if math.isfinite(self.error) else self.value

    @_on_checks_too
    def __add__(self, other: _Operand) -> "Figure":
        other = as_figure(other)
        return _joined(self.value + other.value, self.error + other.error, self, other, slopes=(1.0, 1.0))

    __radd__ = __add__

    @_on_checks_too
    def __neg__(self) -> "Figure":
        return attrs.evolve(
            self, value=-self.value, check=None, noise=None if self.noise is None else -self.noise
        )

    def __sub__(self, other: _Operand) -> "Figure":
        return self + -as_figure(other)

    def __rsub__(self, other: float) -> "Figure":
        return -self + other

    @_on_checks_too
    def __mul__(self, other: _Operand) -> "Figure":
        other = as_figure(other)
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
        return _joined(self.value * other.value, error, self, other, slopes=(other.value, self.value))

    __rmul__ = __mul__

    @_on_checks_too
    def __truediv__(self, other: _Operand) -> "Figure":
        other = as_figure(other)
        if other.value == 0:
            return _joined(math.nan, math.inf, self, other)
        value, least = self.value / other.value, abs(other.value) - other.error
        error = (self.error + abs(value) * other.error) / least if least > 0 else math.inf
        return _joined(value, error, self, other, slopes=(1 / other.value, -value / other.value))

    def __rtruediv__(self, other: float) -> "Figure":
        return as_figure(other) / self

    def sqrt(self) -> "Figure":
        return propagate(lambda x: math.sqrt(max(x, 0.0)), self)


@record(kw_only=True, eq=False)
class Figures(Figure):
    """Many figures that are refined together. `value` and `error` are those of the least accurate.

    An entry's tolerance is relative to its own size, or to what `scale` gives for all the sizes if that is more.
    """

    values: Floats
    errors: Floats
    scale: Callable[[Floats], float]

    @classmethod
    def of(cls, values: Any, errors: Any, scale: Callable[[Floats], float]) -> "Figures":
        values = floats(values)
        errors = np.broadcast_to(floats(errors), values.shape)
        sizes, unsure = np.abs(values).ravel(), errors.ravel()
        if np.isnan(sizes).any():
            return cls(math.nan, values=values, errors=errors, scale=scale)
        if not (finite := np.isfinite(sizes)).all():
            sizes, unsure = sizes[finite], unsure[finite]
        if not sizes.size:
            return cls(0.0, 0.0, values=values, errors=errors, scale=scale)
        np.maximum(sizes, scale(sizes) + 1e-300, out=sizes)
        worst = np.argmax(unsure / sizes)
        return cls(sizes[worst], unsure[worst], values=values, errors=errors, scale=scale)

    @property
    def entries(self) -> tuple[Any, Any]:
        return self.values, self.errors

    @property
    def looseness(self) -> float:
        return self.error / (self.value or 1.0)

    def restated(self, value: Any, error: Any) -> Self:
        new = Figures.of(value, error, self.scale)
        return attrs.evolve(self, value=new.value, error=new.error, values=new.values, errors=new.errors)


@_on_checks_too
def propagate(function: Callable[..., float], *operands: _Operand) -> Figure:
    """A function of figures, with the largest change that their errors can make at its corners."""
    figures = [as_figure(operand) for operand in operands]
    value = function(*(figure.value for figure in figures))
    ends = [{f.value - f.error, f.value + f.error} if f.error else {f.value} for f in figures]
    changes = (abs(function(*corner) - value) for corner in itertools.product(*ends))
    error = max(math.inf if math.isnan(change) else change for change in changes)
    return _joined(value, error, *figures)


def as_figure(operand: _Operand) -> Figure:
    """A plain number that is written in a formula is exact."""
    return operand if isinstance(operand, Figure) else Figure(operand, 0.0)


def origin_of(figures: Iterable[Figure]) -> dict[str, Any]:
    """The strategies and the methods behind some figures, and whether any is sampled."""
    strategies, methods, sampled = set(), set(), False
    for figure in figures:
        strategies.update(figure.strategy.split(", "))
        methods.update(figure.method.split(", "))
        sampled |= figure.sampled
    named = strategies - {"", "exact"} or strategies - {""}
    return {
        "strategy": ", ".join(sorted(named)),
        "method": ", ".join(sorted(methods - {""})),
        "sampled": sampled,
    }


def _joined(value: float, error: float, *operands: Figure, slopes: Sequence[float] = ()) -> Figure:
    """`error` is that of the worst case, in which the operands' noises all add up."""
    error = 0.0 if math.isinf(value) else error + EPSILON * abs(value)
    for operand in operands:
        if operand.strategy or operand.method:
            noises = [
                slope * f.noise for f, slope in zip(operands, slopes, strict=False) if f.noise is not None
            ]
            noise = sum(noises[1:], noises[0]) if noises and 0 < error < math.inf else None
            if noise is not None and len(noises) > 1:
                worst = float(sum(map(np.linalg.norm, noises)))
                error -= max(worst - _ESTIMATED * float(np.linalg.norm(noise)), 0.0)
            return Figure(value, max(error, 0.0), **origin_of(operands), noise=noise)
    return Figure(value, error)
