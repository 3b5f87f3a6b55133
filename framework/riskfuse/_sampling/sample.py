"""The law of some draws, with the uncertainty that it has as an estimate: the half-widths of 95% intervals."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats, floats
from .._base.cached import cached
from .._base.figure import Figure
from .._base.records import record
from .._base.workspace import charge
from .._graph.discrete import Discrete
from .._numerics.rounding import just_above, same

Z = 1.959963984540054
_FEWEST = 9.5
HEAVY = "a few periods make up most of the variance, so the interval may be too narrow"


def wilson(share: Any, size: float) -> Any:
    """The longer side of Wilson's interval, which does not vanish where nothing was seen."""
    share = np.minimum(share, 1 - share)
    return (Z * np.sqrt(np.maximum(share * (1 - share) * size, 0) + Z**2 / 4) + Z**2 * (0.5 - share)) / (
        size + Z**2
    )


def spread(by_part: Floats) -> Any:
    """The half-width for the mean of independent estimates, which are in the rows."""
    from scipy.special import stdtrit

    return stdtrit(len(by_part) - 1, 0.975) * by_part.std(axis=0, ddof=1) / math.sqrt(len(by_part))


def _first_above(values: Floats, threshold: float) -> int:
    """What passes a threshold only by rounding has not been seen above it."""
    return int(values.searchsorted(just_above(threshold), side="right")) if threshold > -math.inf else 0


@record(eq=False)
class Sample(Discrete):
    """Distinct values, rising, each with the share of the `size` draws that gave it."""

    size: int = 0
    notes: dict[str, None] = attrs.field(factory=dict, init=False)
    """What the figures that were read off it need to say."""

    __hash__ = object.__hash__
    __eq__ = object.__eq__

    @cached
    def _sorted(self) -> tuple[Floats, Floats]:
        return self.values, self.probabilities

    def doubt(self, x: Floats) -> Floats:
        return wilson(self.above(x), self.size)  # type: ignore[no-any-return]

    def doubt_at(self, x: float) -> float:
        return float(wilson(self.at(x), self.size))

    def _mean(self, function: Callable[[Floats], Floats], threshold: float = -math.inf) -> Figure:
        """Of a function that is 0 up to a threshold."""
        start = _first_above(self.values, threshold)
        terms, chances = function(self.values[start:]), self.probabilities[start:]
        charge(1.5e-8 * len(terms))
        mean, rest = float(chances @ terms), max(1 - float(chances.sum()), 0.0)
        if not math.isfinite(mean):
            return Figure(mean)
        gaps = terms - mean
        squares = gaps * gaps
        variance = float(chances @ squares) + rest * mean**2
        # Terms that hardly ever differ say nothing of what was not seen.
        if (1 - max(rest, chances.max(initial=0))) * self.size < _FEWEST or not 0 < variance < math.inf:
            return Figure(mean)
        # Where the variance is infinite, the largest few squares are a fair share of their sum.
        ends = np.unique(
            np.clip([0, 1, 2, len(terms) - 3, len(terms) - 2, len(terms) - 1], 0, len(terms) - 1)
        )
        largest = np.sort(squares[ends] * (chances[ends] * self.size < 1.5))[-3:].sum() if len(terms) else 0.0
        if np.count_nonzero(terms) >= 1000 and largest > 0.25 * variance * self.size:
            self.notes[HEAVY] = None
        # A few skewed terms are far from normal: the interval is widened by the first Edgeworth term.
        skew = abs(float((chances * squares) @ gaps) - rest * mean**3) / (variance**1.5 or 1)
        return Figure(
            mean, Z * math.sqrt(variance / (self.size - 1)) * (1 + 0.74 * skew / math.sqrt(self.size))
        )

    def excess(self, threshold: float, order: int = 1) -> Figure:
        figure = self._mean(lambda values: (values - threshold) ** order, threshold)
        if (
            self.values[-1] > just_above(threshold)
            or self.probabilities[-1] * self.size < _FEWEST
            or len(self.values) == 1
        ):
            return figure
        # A top that is reached again and again is most likely a cap; at worst, a few periods lie as far beyond.
        return Figure(0.0, 3 / self.size * float(np.ptp(self.values)) ** order)

    def estimate(self, order: int) -> Figure:
        mean = self.cumulant(1)
        if order == 3:
            return self._mean(lambda values: (values - mean) * ((values - mean) ** 2 - 3 * self.cumulant(2)))
        return self._mean(lambda values: values if order == 1 else (values - mean) ** 2)


@record(eq=False)
class Replicated(Sample):
    """Draws that are weighted, or depend on each other. Errors come from the spread between independent `parts`.

    `squares` has the sum of the squared weights at each value.
    """

    parts: Sequence[Discrete] = ()
    squares: Floats = attrs.field(factory=lambda: np.empty(0))
    asked: list[float] = attrs.field(factory=list, init=False)
    """The points at which a tail has been looked at."""

    __hash__ = object.__hash__
    __eq__ = object.__eq__

    @cached
    def _squares_beyond(self) -> tuple[Floats, Floats]:
        return np.append(0.0, self.squares.cumsum()), np.append(self.squares[::-1].cumsum()[::-1], 0.0)

    def _error(self, by_part: Any, mass: Any, squares: Any) -> Any:
        """A few draws say little of their spread, so about four more of their weight are allowed for."""
        weight = np.where(mass > 0, squares / np.maximum(mass, 1e-300), 1 / self.size)
        return np.hypot(spread(floats(by_part)), Z**2 * weight)

    def doubt(self, x: Floats) -> Floats:
        self.asked.extend([] if np.ndim(x) else [float(x)])
        charge(1e-4 + 1e-6 * np.size(x))
        x = just_above(floats(x))
        at = self.values.searchsorted(x, side="right")
        side = self._sums[1][at] < 0.5
        mass, squares = (
            np.where(side, each[1][at], each[0][at]) for each in (self._sums, self._squares_beyond)
        )
        tails = [part._sums[1][part.values.searchsorted(x, side="right")] for part in self.parts]
        return floats(self._error(tails, mass, squares))

    def doubt_at(self, x: float) -> float:
        here = same(self.values, x)
        return float(self._error([part.at(x) for part in self.parts], self.at(x), self.squares[here].sum()))

    def _mean(self, function: Callable[[Floats], Floats], threshold: float = -math.inf) -> Figure:
        self.asked.extend([threshold] if threshold > -math.inf else [])
        starts = [_first_above(law.values, threshold) for law in (self, *self.parts)]
        terms, chances = function(self.values[starts[0] :]), self.probabilities[starts[0] :]
        charge(2e-4 + 2e-8 * len(terms))
        mean = float(chances @ terms)
        squares = self.squares[starts[0] :]
        draws = chances**2 / squares
        if not math.isfinite(mean) or draws.sum() - (starts[0] == 0) * draws.max(initial=0) < _FEWEST:
            return Figure(mean)
        means = floats(
            [
                p.probabilities[at:] @ function(p.values[at:])
                for p, at in zip(self.parts, starts[1:], strict=True)
            ]
        )
        # The spread misses a heavy tail's next, larger draw. One as large as the largest so far is allowed for.
        own = (terms - mean) ** 2 * squares
        single = own / draws
        if np.count_nonzero(terms) >= 1000 and np.partition(single, -3)[-3:].sum() > 0.25 * own.sum():
            self.notes[HEAVY] = None
        return Figure(mean, math.hypot(spread(means), 2 * math.sqrt(single.max())))
