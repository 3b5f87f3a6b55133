"""A sum with annual terms on layers that lie one above the other.

An event that passes a layer fills it. So given how many events lie in each layer and between them, the layers are
independent sums, and the law of the whole is a mixture over those numbers, from the top layer down.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

import attrs
import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import CannotCompute
from .._base.registry import registry
from .._graph.discrete import constant
from .._graph.distribution import Distribution
from .._graph.nodes import ZERO, Compound, Map, Node, X, convolution, mixture
from .._graph.pieces import lines_of
from .._graph.quadrature import spend_cases
from .._graph.terms import Const, Term, evaluate, substitute

_MOST_EVENTS = 150


@attrs.frozen
class Layer:
    taken: Term
    """Of one event's amount."""
    result: Term
    """What the layer adds to the whole, as a function of its sum."""


@attrs.frozen
class Band:
    """The events with low < amount ≤ high. `layer` is the one that they fill in part, if any."""

    low: float
    high: float
    layer: Layer | None = None


def _at(function: Term, x: float) -> float:
    return float(evaluate(function, {X: x}))


def _lines(function: Term) -> tuple[Floats, Floats, Floats]:
    lines = lines_of(function, X)
    assert lines is not None
    return lines


def _kinks(function: Term) -> Floats:
    breaks, slopes, _ = _lines(function)
    return floats(breaks[~np.isclose(slopes[1:], slopes[:-1], rtol=1e-13, atol=1e-15)])


def bands_of(kept: Term, layers: Sequence[Layer]) -> list[Band] | None:
    """From the top down. None unless the layers do not overlap, and within each `kept` is straight in what it takes."""
    if any(
        lines_of(each, X) is None
        for each in (kept, *(f for layer in layers for f in attrs.astuple(layer, recurse=False)))
    ):
        return None
    found = []
    for layer in layers:
        breaks, slopes, _ = _lines(layer.taken)
        edges, rising = [-math.inf, *breaks.tolist(), math.inf], np.flatnonzero(slopes)
        if not rising.size or slopes.min() < 0 or slopes[0] or _at(layer.taken, edges[1]):
            return None
        band = Band(edges[rising[0]], edges[rising[-1] + 1], layer)
        points = floats([x for x in (*breaks, *_kinks(kept)) if band.low <= x <= band.high])
        points = np.append(points, min(band.high, 2 * points.max() + 1))
        base, slope = _line(kept, band)
        gaps = evaluate(kept, {X: points}) - base - slope * evaluate(layer.taken, {X: points})
        if np.abs(gaps).max() > 1e-12 * points.max():
            return None
        found.append(band)
    found.sort(key=lambda band: -band.low)
    bands, top = [], math.inf
    for band in found:
        if band.high > top * (1 + 1e-13):
            return None
        bands += [Band(band.high, top)] * (band.high < top * (1 - 1e-13)) + [
            attrs.evolve(band, high=min(band.high, top))
        ]
        top = band.low
    return [*bands, Band(-math.inf, top)]


def _line(kept: Term, band: Band) -> tuple[float, float]:
    """Within a layer's band, `kept` is the first plus the second times what the layer takes."""
    assert band.layer is not None
    end = band.high if band.high < math.inf else 2 * float(np.max(_kinks(band.layer.taken))) + 1
    return _at(kept, band.low), (_at(kept, end) - _at(kept, band.low)) / _at(band.layer.taken, end)


def _straight(function: Term, low: float, high: float) -> Term:
    """The function, as a straight line if it has no kink between these ends."""
    kinks = _kinks(function)
    if np.any((kinks > low * (1 + 1e-13)) & (kinks < high * (1 - 1e-13))):
        return function
    breaks, slopes, intercepts = _lines(function)
    piece = breaks.searchsorted((low + min(high, 2 * low + 1)) / 2)
    return slopes[piece] * X + intercepts[piece] if slopes[piece] else Const(_at(function, low))


@attrs.frozen
class Counts:
    """A Poisson, binomial or negative binomial number: its variance is mean + contagion · mean²."""

    mean: float
    contagion: float

    @classmethod
    def of(cls, law: Node) -> "Counts":
        kinds = (
            registry().law("poisson")(mean=1.0),
            registry().law("binomial")(n=2.0, p=0.5),
            registry().law("negative_binomial")(size=1.0, mean=1.0),
        )
        if not isinstance(law, Distribution) or not (type(law) in map(type, kinds) or law.cumulant(2) == 0):
            raise CannotCompute("the number of events is not Poisson, binomial or negative binomial")
        mean = float(law.cumulant(1))
        contagion = 0.0 if type(law) is type(kinds[0]) else (float(law.cumulant(2)) - mean) / mean**2
        return cls(mean, contagion)

    def among(self, share: float, seen: int, seen_share: float) -> Distribution:
        """The number in a share of the events, given that in another share."""
        growth = max(1 + self.contagion * seen, 0.0)
        mean = self.mean * share * growth / max(1 + self.contagion * self.mean * seen_share, 1e-300)
        if not self.contagion or growth < 1e-9 or not mean:
            return registry().law("poisson")(mean=mean * (growth >= 1e-9))  # type: ignore[no-any-return]
        size = growth / self.contagion
        if size > 0:
            return registry().law("negative_binomial")(size=size, mean=mean)  # type: ignore[no-any-return]
        return registry().law("binomial")(n=float(round(-size)), p=min(mean / round(-size), 1.0))  # type: ignore[no-any-return]


def tower(
    bands: Sequence[Band],
    kept: Term,
    counts: Counts,
    amount: Distribution,
    other: Node,
    covered: float,
    least: float,
) -> tuple[Node, float]:
    """The law of the whole, and the chance of the cases that it lacks, each of which is rarer than `least`.

    The share `covered` of the events has the `amount`; the rest add `other` as it is.
    """
    neglected: list[float] = []
    tails = [float(amount.above(band.low)) if band.low > -math.inf else 1.0 for band in bands]
    shares = [covered * max(after - before, 0.0) for before, after in pairwise([0.0, *tails])]
    above = [0.0, *(covered * tail for tail in tails)]

    @cache
    def within(low: float, high: float) -> Node:
        return registry().law("truncated")(amount, low=low, high=high)  # type: ignore[no-any-return]

    def filled(band: Band, seen: int) -> float:
        return seen * _at(band.layer.taken, band.high) if seen and band.layer else 0.0

    def plain_below(index: int, seen: int) -> Node | None:
        """All from this band down as one compound sum, if the events above have used up the annual terms."""
        each, shift = kept, 0.0
        for band in bands[index:]:
            if (layer := band.layer) is not None:
                start = filled(band, seen)
                if (line := _straight(layer.result, start, math.inf)) is layer.result:
                    return None
                shift, each = (
                    shift + _at(layer.result, start),
                    each + (_at(line, 1) - _at(line, 0)) * layer.taken,
                )
        own = sum(shares[index:])
        if not (share := own + 1 - covered):
            return constant(shift)
        event: Node = Map(each, within(-math.inf, bands[index].high)) if own else ZERO
        event = mixture([event, other], [own, 1 - covered])
        return convolution([Compound(counts.among(share, seen, above[index]), event), constant(shift)])

    def of_band(band: Band, seen: int, number: int) -> Node:
        if (layer := band.layer) is None:
            return Compound(number, Map(kept, within(band.low, band.high))) if number else ZERO
        start, (base, slope) = filled(band, seen), _line(kept, band)
        if not number:
            return constant(_at(layer.result, start))
        whole = substitute(layer.result, {X: X + start}) + slope * X + number * base
        width = _at(layer.taken, band.high) if band.high < math.inf else math.inf
        taken = Map(layer.taken, within(band.low, band.high))
        return Map(_straight(whole, 0.0, number * width), Compound(number, taken))

    def numbers(index: int, seen: int) -> Iterator[tuple[int, float]]:
        law = counts.among(shares[index], seen, above[index])
        weight = counts.among(above[index], 0, 0.0).at(float(seen))
        if (beyond := weight * float(law.above(float(_MOST_EVENTS)))) > least:
            raise CannotCompute("too many events reach a layer to list their numbers")
        values, chances = law.atoms(0.0, float(_MOST_EVENTS))
        kept = (weight * chances > least) | (chances == chances.max())
        neglected.append(beyond + weight * float(chances.sum(where=~kept)))
        spend_cases(4 * int(kept.sum()))
        return zip(values[kept].astype(int).tolist(), chances[kept].tolist(), strict=True)

    @cache
    def below(index: int, seen: int) -> Node:
        """All from this band down, given the number of events above it."""
        if (plain := plain_below(index, seen)) is not None:
            return plain
        cases = dict(numbers(index, seen))
        parts = [convolution([of_band(bands[index], seen, n), below(index + 1, seen + n)]) for n in cases]
        return mixture(parts, cases.values())

    return below(0, 0), sum(neglected)
