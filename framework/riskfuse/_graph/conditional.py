"""A law given an event."""

import numpy as np

from .._base.arrays import Floats, floats
from .._base.figure import Figure
from .._base.records import record
from .._numerics import tails
from .._numerics.tails import short_of
from .distribution import Distribution


@record
class Conditional(Distribution):
    """X given an event of this `chance`, from the law of X where the event happens and 0 elsewhere."""

    inside: Distribution
    chance: float

    def support(self) -> tuple[float, float]:
        return self.inside.support()

    def has_density(self) -> bool:
        return self.inside.has_density()

    def _outer(self, x: Floats) -> Floats:
        """The tail that lies away from 0, which the event's failures do not touch."""
        return np.minimum(np.where(x < 0, self.inside.at_most(x), self.inside.above(x)) / self.chance, 1)

    def sf(self, x: Floats) -> Floats:
        return np.where(x < 0, 1 - self._outer(x), self._outer(x))

    def cdf(self, x: Floats) -> Floats:
        return np.where(x < 0, self._outer(x), 1 - self._outer(x))

    def isf(self, q: Floats) -> Floats:
        upper = self.inside.upper_quantile(q * self.chance)
        lower = self.inside.quantile((1 - q) * self.chance) if self.support()[0] < 0 else 0.0
        return np.where(upper > 0, upper, np.minimum(lower, 0))

    def ppf(self, p: Floats) -> Floats:
        return self.isf(1 - p)

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        values, chances = self.inside.atoms(low, high)
        at_zero = (
            1 - self._outer(floats(0.0)) - self._outer(floats(short_of(self, 0.0))) if 0 in values else 0.0
        )
        return values, np.where(values == 0, max(float(at_zero), 0), chances / self.chance)

    def landmarks(self) -> Floats:
        return np.append(tails.landmarks(self.inside), self.upper_quantile([0.5, 1e-2, 1e-4]))

    def doubt(self, x: Floats) -> Floats:
        return self.inside.doubt(x) / self.chance

    def excess(self, threshold: float, order: int = 1) -> Figure:
        failures = (1 - self.chance) * max(-threshold, 0) ** order
        return (self.inside.excess(threshold, order) - failures) / self.chance
