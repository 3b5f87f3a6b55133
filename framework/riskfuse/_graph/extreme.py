"""The least of several independent laws."""

import math
from collections.abc import Sequence

import numpy as np

from .._base.arrays import EPSILON, Floats, floats
from .._base.records import record
from .._numerics import tails
from .discrete import merged
from .distribution import Distribution


@record(cache_hash=True)
class Least(Distribution):
    """It is above x if each of the parts is."""

    parts: tuple[Distribution, ...]

    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(part.support() for part in self.parts), strict=True)
        return min(lows), min(highs)

    def has_density(self) -> bool:
        return any(part.has_density() for part in self.parts)

    def defines(self, formula: str) -> bool:
        if formula in ("atoms", "doubt"):
            return any(part.defines(formula) for part in self.parts)
        return super().defines(formula)

    def sf(self, x: Floats) -> Floats:
        return floats(math.prod(part.above(x) for part in self.parts))

    def cdf(self, x: Floats) -> Floats:
        return floats(-np.expm1(sum(np.log1p(-part.at_most(x)) for part in self.parts)))

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        found = [part.atoms(low, min(high, self.support()[1])) for part in self.parts]
        values, chances = [], []
        for first, (own, masses) in enumerate(found):
            # The first part that is at the least value: those before it are above, and those after it not below.
            others = (
                part.above(own if index < first else tails.short_of(part, own))
                for index, part in enumerate(self.parts)
                if index != first
            )
            values.append(own)
            chances.append(masses * math.prod(others))
        return merged(np.concatenate(values), np.concatenate(chances))

    def kinks(self) -> Sequence[float]:
        return [x for part in self.parts for x in (*part.support(), *part.kinks()) if math.isfinite(x)]

    def landmarks(self) -> Floats:
        marks = [tails.landmarks(part) for part in self.parts]
        found = np.concatenate(marks)
        return floats(found[found <= min(each[-1] for each in marks)])

    def doubt(self, x: Floats) -> Floats:
        above, doubts = [part.above(x) for part in self.parts], [part.doubt(x) for part in self.parts]
        most = [
            chance + doubt + EPSILON * (chance > 0.5) for chance, doubt in zip(above, doubts, strict=True)
        ]
        return floats(sum(doubt * math.prod(most[:i] + most[i + 1 :]) for i, doubt in enumerate(doubts)))

    def doubt_at(self, x: float) -> float:
        own = sum(part.doubt_at(x) for part in self.parts)
        return own + sum(part.at(x) for part in self.parts) * sum(
            float(p.doubt(floats(x))) for p in self.parts
        )
