"""The law of some draws, with the uncertainty that it has as an estimate: the half-widths of 95% intervals."""

import math
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats
from .._base.cached import cached
from .._base.figure import Figure
from .._base.workspace import charge
from .._graph.discrete import Discrete

Z = 1.959963984540054
_FEWEST = 9.5
HEAVY = "a few periods make up most of the variance, so the interval may be too narrow"


def wilson(share: Any, size: float) -> Any:
    """The longer side of Wilson's interval, which does not vanish where nothing was seen."""
    share = np.minimum(share, 1 - share)
    return (Z * np.sqrt(np.maximum(share * (1 - share) * size, 0) + Z**2 / 4) + Z**2 * (0.5 - share)) / (
        size + Z**2
    )


@attrs.frozen(eq=False)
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

    def _mean(self, terms: Floats, chances: Floats) -> Figure:
        """Of terms that are 0 with the chance that is left."""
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
        start = int(self.values.searchsorted(threshold, side="right"))
        chances = self.probabilities[start:]
        figure = self._mean((self.values[start:] - threshold) ** order, chances)
        if chances.size or self.probabilities[-1] * self.size < _FEWEST or len(self.values) == 1:
            return figure
        # A top that is reached again and again is most likely a cap; at worst, a few periods lie as far beyond.
        return Figure(0.0, 3 / self.size * float(np.ptp(self.values)) ** order)

    def estimate(self, order: int) -> Figure:
        centred = self.values - self.cumulant(1)
        if order == 3:
            return self._mean(centred * (centred**2 - 3 * self.cumulant(2)), self.probabilities)
        return self._mean(self.values if order == 1 else centred**2, self.probabilities)
