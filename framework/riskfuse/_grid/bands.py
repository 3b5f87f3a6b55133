"""Layers that lie one above the other, as bands of an event's amount; and the numbers of events in those."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import CannotCompute
from .._base.records import record
from .._base.registry import registry
from .._graph.distribution import Distribution
from .._graph.nodes import Node, X
from .._graph.pieces import lines_of
from .._graph.terms import Term, evaluate


@record
class Layer:
    taken: Term
    """Of one event's amount."""
    result: Term
    """What the layer adds to the whole, as a function of its sum."""


@record
class Band:
    """The events with low < amount ≤ high. `layer` is the one that they fill in part, if any."""

    low: float
    high: float
    layer: Layer | None = None


def value_at(function: Term, x: float) -> float:
    return float(evaluate(function, {X: x}))


def _lines(function: Term) -> tuple[Floats, Floats, Floats]:
    lines = lines_of(function, X)
    assert lines is not None
    return lines


def kinks_of(function: Term) -> Floats:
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
        if not rising.size or slopes.min() < 0 or slopes[0] or value_at(layer.taken, edges[1]):
            return None
        band = Band(edges[rising[0]], edges[rising[-1] + 1], layer)
        points = floats([x for x in (*breaks, *kinks_of(kept)) if band.low <= x <= band.high])
        points = np.append(points, min(band.high, 2 * points.max() + 1))
        base, slope = line_in(kept, band)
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


def line_in(kept: Term, band: Band) -> tuple[float, float]:
    """Within a layer's band, `kept` is the first plus the second times what the layer takes."""
    assert band.layer is not None
    end = band.high if band.high < math.inf else 2 * float(np.max(kinks_of(band.layer.taken))) + 1
    return value_at(kept, band.low), (value_at(kept, end) - value_at(kept, band.low)) / value_at(
        band.layer.taken, end
    )


@record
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
