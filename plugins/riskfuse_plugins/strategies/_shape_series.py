"""The law of a random gamma shape. At one common rate, adding gamma laws is adding their shapes."""

import math
from collections.abc import Sequence

import attrs
import numpy as np
from scipy import special

import riskfuse as rf
from riskfuse import toolkit
from riskfuse_plugins.counts._saddle import poisson_term

MOST_TERMS = 4096
_NEGLIGIBLE = 1e-75
_MOST_CONVOLUTIONS = 640
_MOST_PRODUCTS = 1.5e8
_DEVIATIONS = math.sqrt(-2 * math.log(_NEGLIGIBLE))
"""How far out a normal tail becomes negligible. These laws are skewed, and need more."""


class NoSeries(Exception):
    """The series would be too long, or its shapes would not be evenly spaced."""


def _require(condition: object) -> None:
    if not condition:
        raise NoSeries


@attrs.frozen(eq=False)
class Shapes:
    """The shape first + k · step has the weight weights[k]; the shape 0 stands for the amount 0.

    The terms left out weigh `lost` at most, and none has a shape below `lost_from`.
    """

    first: float
    weights: rf.Floats
    lost: float = 0.0
    lost_from: float = math.inf
    step: float = 1.0

    @property
    def values(self) -> rf.Floats:
        return self.first + self.step * np.arange(len(self.weights))

    @property
    def bulk(self) -> float:
        """The total of the weights without their signs."""
        return float(np.abs(self.weights).sum()) + self.lost

    def shifted(self, shape: float) -> "Shapes":
        return attrs.evolve(self, first=self.first + shape, lost_from=self.lost_from + shape)

    def trimmed(self) -> "Shapes":
        """Without the negligible terms at the end."""
        beyond = np.abs(self.weights[:0:-1]).cumsum()
        dropped = int(beyond.searchsorted(_NEGLIGIBLE))
        kept = len(self.weights) - dropped
        _require(kept <= MOST_TERMS)
        if not dropped:
            return self
        lost, lost_from = self.lost + beyond[dropped - 1], min(self.lost_from, self.first + self.step * kept)
        return Shapes(self.first, self.weights[:kept], lost, lost_from, self.step)


def only(shape: float) -> Shapes:
    return Shapes(shape, np.ones(1))


def _whole(number: float) -> int:
    """A whole number, which a sum of shapes may miss by rounding."""
    _require(abs(number - round(number)) <= 1e-15 * max(1.0, abs(number)))
    return round(number)


def of_count(count: rf.Distribution) -> Shapes:
    """The probabilities of a law on the whole numbers."""
    low, high = count.support()
    _require(low >= 0 and not count.defines("doubt"))
    lost = 0.0
    if high - low > 64:
        _require(count.cumulant(1) - low + count.cumulant(2) ** 0.5 < MOST_TERMS)
        ends = low + np.floor(np.geomspace(16, MOST_TERMS - 1, 25))
        beyond = count.above(ends)
        _require(beyond[-1] < _NEGLIGIBLE)
        enough = np.argmax(beyond < _NEGLIGIBLE)
        high, lost = min(high, ends[enough]), float(beyond[enough])
    values, chances = count.atoms(low, high)
    _require(np.all(values == np.floor(values)))
    weights = np.bincount((values - low).astype(int), chances).astype(float)
    return Shapes(float(low), weights, lost, high + 1 if lost else math.inf).trimmed()


def added(one: Shapes, other: Shapes) -> Shapes:
    """The sum of two independent shapes."""
    _require(one.step == other.step == 1)
    lost = one.lost * other.bulk + other.lost * one.bulk
    toolkit.charge(5e-5 + 3e-10 * len(one.weights) * len(other.weights))
    weights = np.convolve(one.weights, other.weights)
    return Shapes(one.first + other.first, weights, lost, min(one.lost_from, other.lost_from)).trimmed()


def mixed(parts: Sequence[Shapes], weights: Sequence[float]) -> Shapes:
    _require(all(part.step == 1 for part in parts))
    first = min(part.first for part in parts)
    starts = [_whole(part.first - first) for part in parts]
    _require(max(starts) < MOST_TERMS)
    total = np.zeros(max(start + len(part.weights) for start, part in zip(starts, parts, strict=True)))
    lost = 0.0
    for start, part, weight in zip(starts, parts, weights, strict=True):
        total[start : start + len(part.weights)] += weight * part.weights
        lost += abs(weight) * part.lost
    return Shapes(first, total, lost, min(part.lost_from for part in parts))


def repeated(each: Shapes, times: int) -> Shapes:
    """The sum of a fixed number of draws, by squaring."""
    if times <= 1:
        return each if times else only(0.0)
    half = repeated(each, times // 2)
    return added(added(half, half), each) if times % 2 else added(half, half)


def compounded(count: Shapes, each: Shapes) -> Shapes:
    """The sum of a random number of draws."""
    if len(each.weights) == 1 and not each.lost and each.first:
        return _multiplied(count, each.first)
    if len(count.weights) > 1:
        _whole(each.first)
        # Refuse before the work is done, and not after.
        draws, (shape, spread) = _mean_and_variance(count), _mean_and_variance(each)
        terms = draws[0] * shape + _DEVIATIONS * math.sqrt(draws[0] * spread + draws[1] * shape**2)
        _require(terms - count.first * each.first < MOST_TERMS and len(count.weights) <= _MOST_CONVOLUTIONS)
        _require(len(count.weights) * len(each.weights) * max(terms, 2 * len(each.weights)) < _MOST_PRODUCTS)
    # Horner's rule, in which no term cancels another.
    total, nothing = Shapes(0.0, count.weights[-1:]), only(0.0)
    for chance in count.weights[-2::-1]:
        total = mixed([nothing, added(total, each)], [chance, 1.0])
    total = added(total, repeated(each, int(count.first)))
    if not count.lost:
        return total
    lost_from = min(total.lost_from, count.lost_from * each.first)
    return attrs.evolve(total, lost=total.lost + count.lost, lost_from=lost_from)


def _mean_and_variance(shapes: Shapes) -> tuple[float, float]:
    chances = np.abs(shapes.weights) / shapes.bulk
    mean = float(chances @ shapes.values)
    return mean, float(chances @ (shapes.values - mean) ** 2)


def _multiplied(count: Shapes, shape: float) -> Shapes:
    """A count times a fixed shape, in steps of 1 where that is possible."""
    weights, step = count.weights, shape if len(count.weights) > 1 else 1.0
    if step.is_integer() and (terms := (len(weights) - 1) * int(step) + 1) <= MOST_TERMS:
        weights = np.zeros(terms)
        weights[:: int(step)], step = count.weights, 1.0
    return Shapes(count.first * shape, weights, count.lost, count.lost_from * shape, step)


def beyond(shapes: Shapes, retention: float) -> Shapes:
    """The shape of max(X − retention, 0) at the rate 1 (Ratovomirija 2021, Lemma A.1).

    X is a whole number of exponential stages, of which a Poisson number end within the retention.
    """
    first = _whole(shapes.first)
    _require(shapes.step == 1 and first < MOST_TERMS)
    weights = np.append(np.zeros(first), shapes.weights)
    stages = np.arange(1.0, len(weights))
    ended = np.append(math.exp(-retention), poisson_term(stages, retention))
    left = np.convolve(weights[::-1], ended)[len(weights) - 1 :: -1].copy()
    left[0] = weights[0] + weights[1:] @ special.gammainc(stages, retention)
    return Shapes(0.0, left, shapes.lost, 0.0 if shapes.lost else math.inf).trimmed()
