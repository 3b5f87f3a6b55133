"""A function of one number, cut into pieces on which it is constant, linear, or at least monotone."""

import math
from functools import partial
from typing import Any, TypeAlias

import attrs
import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import CannotCompute, ModelError
from .._base.records import record
from .._base.workspace import charge, ieee, remembered
from .._numerics.inversion import first_true, narrowed, spread_over
from .._numerics.rounding import same
from .linear import linear
from .terms import Apply, Const, Term, compute, evaluate, subterms

_Lines: TypeAlias = tuple[Floats, Floats, Floats]
"""Rising breaks, and the slope and the intercept before, between and after them."""

NOT_A_NUMBER = (
    "0 / 0 and the logarithm of a negative amount have no value; leave such outcomes out with `given=`"
)
_SWITCHES = ("min", "max", "lt", "le", "eq", "abs")


def _inside(breaks: Floats) -> Floats:
    """A point in each stretch that the breaks make."""
    if breaks.size == 0:
        return np.zeros(1)
    return np.concatenate(
        [[breaks[0] - 1 - abs(breaks[0])], (breaks[1:] + breaks[:-1]) / 2, [breaks[-1] + 1 + abs(breaks[-1])]]
    )


def _recut(lines: _Lines, breaks: Floats) -> _Lines:
    index = np.searchsorted(lines[0], _inside(breaks))
    return breaks, lines[1][index], lines[2][index]


def _distinct(breaks: Floats) -> Floats:
    breaks = np.unique(breaks[np.isfinite(breaks)])
    return np.asarray(breaks[np.append(True, np.diff(breaks) > 1e-14 * np.abs(breaks[1:]))[: len(breaks)]])


def lines_of(subject: Term, symbol: Term) -> _Lines | None:
    """A term as a piecewise linear function of its one symbol; None if it is not one."""
    if subject == symbol or isinstance(subject, Const):
        slope, intercept = (0.0, subject.value) if isinstance(subject, Const) else (1.0, 0.0)
        return np.empty(0), np.array([slope]), np.array([intercept])
    if not isinstance(subject, Apply) or subject.has_columns or subject.operation == "sum_rows":
        return None
    found = [lines_of(operand, symbol) for operand in subject.operands]
    if any(lines is None for lines in found):
        return None
    operands = [lines for lines in found if lines is not None]
    with ieee():
        if subject.operation in ("add", "mul", "min", "max"):
            result: _Lines | None = operands[0]
            for other in operands[1:]:
                result = result and _combined(subject.operation, [result, other])
            return result
        return _combined(subject.operation, operands)


def _combined(operation: Any, operands: list[_Lines]) -> _Lines | None:
    charge(1.2e-4)
    breaks = _distinct(np.concatenate([lines[0] for lines in operands]))
    operands = [_recut(lines, breaks) for lines in operands]
    if operation in _SWITCHES:
        other = operands[1] if len(operands) > 1 else (breaks, 0.0, 0.0)
        crossing = (other[2] - operands[0][2]) / (operands[0][1] - other[1]) + 0.0
        edges = np.concatenate([[-np.inf], breaks, [np.inf]])
        breaks = _distinct(np.append(breaks, crossing[(crossing > edges[:-1]) & (crossing < edges[1:])]))
        operands = [_recut(lines, breaks) for lines in operands]
    slopes, intercepts = [lines[1] for lines in operands], [lines[2] for lines in operands]
    values = [
        slope * _inside(breaks) + intercept for slope, intercept in zip(slopes, intercepts, strict=True)
    ]
    if operation == "add":
        slope = slopes[0] + slopes[1]
        return (
            breaks,
            np.where(np.abs(slope) < 1e-15 * np.abs(slopes[0]), 0.0, slope),
            intercepts[0] + intercepts[1],
        )
    if operation in ("min", "max"):
        first = (values[0] <= values[1]) == (operation == "min")
        return breaks, np.where(first, *slopes), np.where(first, *intercepts)
    if operation == "abs":
        return breaks, np.sign(values[0]) * slopes[0], np.sign(values[0]) * intercepts[0]
    if operation == "mul" and not np.any(slopes[0] * slopes[1]):
        return breaks, slopes[0] * intercepts[1] + slopes[1] * intercepts[0], intercepts[0] * intercepts[1]
    if operation == "div" and not slopes[1].any():
        return breaks, slopes[0] / intercepts[1], intercepts[0] / intercepts[1]
    if (
        operation in _SWITCHES
        or operation in ("and", "or", "not")
        or not any(slope.any() for slope in slopes)
    ):
        return breaks, np.zeros(len(breaks) + 1), compute(operation, values)
    return None


def switch_points(subject: Term, symbol: Term) -> list[float]:
    """Where the piecewise linear parts of a term that hold only this symbol have their breaks."""
    if symbol not in subject.symbols or not isinstance(subject, Apply):
        return []
    if subject.symbols == {symbol} and (lines := lines_of(subject, symbol)) is not None:
        return [float(point) for point in lines[0]]
    return [point for operand in subject.operands for point in switch_points(operand, symbol)]


@record
class Piece:
    """The function on the open stretch from `left` to `right`, where it goes from `start` to `end`."""

    left: float
    right: float
    start: float
    end: float
    slope: float | None
    """None where it is curved."""
    intercept: float = 0.0

    @property
    def is_flat(self) -> bool:
        return self.start == self.end

    @property
    def rises(self) -> bool:
        return self.end > self.start


def _nudged(x: float, sign: int) -> float:
    """Beyond all that counts as x."""
    return x + sign * (4e-13 * abs(x) + 1e-300) if math.isfinite(x) else x


@record
class Pieces:
    subject: Term
    symbol: Term
    pieces: tuple[Piece, ...]
    _sampled: dict[Piece, tuple[Floats, Floats]] = attrs.field(factory=dict, init=False, eq=False, repr=False)

    def __call__(self, x: Any) -> Floats:
        return floats(evaluate(self.subject, {self.symbol: floats(x)}) + np.zeros(np.shape(x)))

    def _within(self, piece: Piece, x: Floats) -> Floats:
        """On a curved piece. At its ends, and just inside them, a switch may take the other branch."""
        low, high = (_nudged(end, sign) for end, sign in ((piece.left, 1), (piece.right, -1)))
        return np.where(x <= low, piece.start, np.where(x >= high, piece.end, self(x)))

    def _samples(self, piece: Piece) -> tuple[Floats, Floats]:
        """Points of a curved piece, and its values there, turned so that they rise."""
        if piece not in self._sampled:
            points = spread_over(max(piece.left, -1e300), min(piece.right, 1e300), 2048)
            values = self._within(piece, points) * (1 if piece.rises else -1)
            ends = np.array([piece.start, piece.end]) * (1 if piece.rises else -1)
            values[[0, -1]] = ends
            self._sampled[piece] = points, np.fmax.accumulate(np.clip(values, *ends))
        return self._sampled[piece]

    def inverse(self, piece: Piece, y: Floats) -> Floats:
        """Where a piece that is not flat passes y; its nearer end if it does not."""
        if piece.slope is not None:
            return floats(np.clip((y - piece.intercept) / piece.slope, piece.left, piece.right))
        points, values = self._samples(piece)
        sign, own = 1 if piece.rises else -1, partial(self._within, piece)
        low, high = narrowed(
            lambda x: sign * own(x), np.nextafter(-y, -np.inf) if sign < 0 else y, points, values
        )
        found = first_true(lambda x: own(x) > y if piece.rises else own(x) <= y, low, high, np.shape(y))
        before, after = (
            (y < piece.start, y >= piece.end) if piece.rises else (y >= piece.start, y <= piece.end)
        )
        return np.where(before, piece.left, np.where(after, piece.right, found))


@remembered(64)
def straight_pieces(subject: Term, symbol: Term, low: float, high: float) -> Pieces | None:
    lines = lines_of(subject, symbol)
    if lines is None:
        return None
    edges = [low, *(float(point) for point in lines[0] if low < point < high), high]
    pieces = []
    for left, right in zip(edges[:-1], edges[1:], strict=True):
        index = np.searchsorted(lines[0], left, side="right")
        slope, intercept = float(lines[1][index]), float(lines[2][index])
        if not math.isfinite(slope + intercept):
            raise ModelError(f"{subject} is not a finite number for every outcome")
        start, end = (slope * x + intercept if slope else intercept for x in (left, right))
        pieces.append(Piece(left, right, start, end, slope, intercept))
    return Pieces(subject, symbol, tuple(pieces))


def curved_pieces(subject: Term, symbol: Term, low: float, high: float, probes: Floats) -> Pieces:
    """The pieces of any function, found by looking at it on rising probes that cover the mass of its argument."""
    function = Pieces(subject, symbol, ())
    breaks = [point for point in switch_points(subject, symbol) if low < point < high]
    for part in subterms(subject):
        if isinstance(part, Apply) and part.operation in ("floor", "ceil", "round"):
            raise CannotCompute(f"{subject} rounds a continuous amount and also uses it otherwise")
        if isinstance(part, Apply) and part.operation in _SWITCHES and lines_of(part, symbol) is None:
            others = part.operands[1:] or (Const(0.0),)
            for index, second in enumerate(others):
                for first in part.operands[: index + 1]:
                    # A gap may also touch 0 and turn back, as in x * x <= 0.
                    gap = Pieces(second - first if part.operation == "lt" else first - second, symbol, ())
                    breaks += _sign_changes(gap, _to_the_ends(gap, probes, low, high)) + [
                        x for x in _turning_points(gap, probes) if not gap(x)
                    ]
        elif isinstance(part, Apply) and part.operation == "div" and None not in linear(part.operands[1]):
            breaks += _sign_changes(Pieces(part.operands[1], symbol, ()), probes)
    edges = [low, *sorted(set(breaks)), high]
    switches = any(getattr(part, "operation", "") in ("lt", "le", "eq") for part in subterms(subject))
    pieces: list[Piece] = []
    for left, right in zip(edges[:-1], edges[1:], strict=True):
        stops = [left, *_turning_points(function, probes[(probes > left) & (probes < right)]), right]
        for a, b in zip(stops[:-1], stops[1:], strict=True):
            # A switch may also lie at an end of the law, as that of (x > 0) / x does.
            inner = [
                _nudged(x, sign) if x in breaks or (switches and math.isfinite(x) and x in edges) else x
                for x, sign in ((a, 1), (b, -1))
            ]
            # An end such as ∞/∞ has no value, even where a comparison turns it into one.
            lacks = np.isnan([Pieces(part, symbol, ())(inner) for part in subterms(subject)]).any(axis=0)
            near = np.clip(inner, probes[0], probes[-1]) if probes.size else inner
            start, end = map(_limit, inner, function(np.where(lacks, near, inner)).tolist())
            pieces.append(Piece(a, b, start, end, 0.0 if start == end else None, start))
    if np.isnan(function(probes)).any():
        raise ModelError(f"{subject} is not a number for every outcome", hint=NOT_A_NUMBER)
    return Pieces(subject, symbol, tuple(pieces))


def _limit(x: float, value: float) -> float:
    """What a value at a piece's end stands for. A piece may end just short of a pole at 0, where a power underflows."""
    is_infinite = abs(value) > (1e40 if 0 < abs(x) < 1e-50 else 1e250)
    return value * math.inf if is_infinite else value * (abs(value) > 1e-100)


def _to_the_ends(gap: Pieces, probes: Floats, low: float, high: float) -> Floats:
    """A switch beyond the probes has no mass behind it, but would give a piece's end the value of another branch."""
    ends = np.clip([_nudged(low, 1), _nudged(high, -1)], -1e300, 1e300)
    return np.union1d(probes, ends[~np.isnan(gap(ends))])


def _sign_changes(function: Pieces, probes: Floats) -> list[float]:
    positive = function(probes) > 0
    at = np.flatnonzero(positive[1:] != positive[:-1])
    found = first_true(lambda x: (function(x) > 0) == positive[at + 1], probes[at], probes[at + 1], at.shape)
    # An atom may sit at the root, which is then a round number, and has the value of neither side.
    plain = floats([float(f"{x:.12g}") if abs(x) > 1e-290 else 0.0 for x in found])
    return list(np.where(same(plain, found) | (plain == 0), plain, found))


def _turning_points(function: Pieces, probes: Floats) -> list[float]:
    values = function(probes)
    with np.errstate(invalid="ignore"):
        steps = np.diff(values)
        moving = np.flatnonzero(np.abs(steps) > 1e-12 * np.abs(values[1:]))
    turns = np.flatnonzero(np.diff(np.sign(steps[moving])))
    points = []
    for turn in turns[:64]:
        left, right, sign = probes[moving[turn]], probes[moving[turn + 1] + 1], np.sign(steps[moving[turn]])
        digits = 6 - math.floor(math.log10(right - left))
        for _ in range(8):
            grid = np.linspace(left, right, 33)
            best = int(np.argmax(sign * function(grid)))
            left, right = grid[max(best - 1, 0)], grid[min(best + 1, 32)]
        # An atom may sit at the turn, which is then a round number, and must not fall just beside it.
        found = float(left + right) / 2
        plain, near = sign * function([round(found, digits) + 0.0, found])
        points.append(round(found, digits) + 0.0 if plain >= near - 1e-15 * abs(near) else found)
    return points
