"""A mixture of laws of one number, read straight off them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.arrays import EPSILON, Complexes, Floats, floats
from .._base.figure import Figure
from .._base.records import record
from .._numerics import series, tails
from .._numerics.cumulants import mixed_cumulant
from .discrete import merged
from .distribution import Distribution


@record(cache_hash=True)
class Blend(Distribution):
    """A mixture of laws of one number. `errors` are those of the weights."""

    parts: tuple[Distribution, ...]
    weights: tuple[float, ...]
    errors: tuple[float, ...] = ()

    def _sum(self, each: Any, weights: Sequence[float] | None = None) -> Any:
        return sum(w * each(part) for part, w in zip(self.parts, weights or self.weights, strict=True) if w)

    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(part.support() for part in self.parts), strict=True)
        return min(lows), max(highs)

    def has_density(self) -> bool:
        return any(part.has_density() for part in self.parts)

    def defines(self, formula: str) -> bool:
        if formula in ("atoms", "log_laplace"):
            return (any if formula == "atoms" else all)(part.defines(formula) for part in self.parts)
        return super().defines(formula)

    def sf(self, x: Floats) -> Floats:
        return floats(self._sum(lambda part: part.above(x)))

    def cdf(self, x: Floats) -> Floats:
        return floats(self._sum(lambda part: part.at_most(x)))

    def _checked(self, values: Floats, x: Floats) -> Floats:
        # A signed family that users have allowed may stray a little below 0.
        return np.clip(values, 0, 1)

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        found = [part.atoms(low, high) for part in self.parts]
        masses = [weight * atoms[1] for weight, atoms in zip(self.weights, found, strict=True)]
        return merged(np.concatenate([values for values, _ in found]), np.concatenate(masses))

    def kinks(self) -> Sequence[float]:
        ends = (x for part in self.parts for x in (*part.support(), *part.kinks()) if math.isfinite(x))
        return sorted(set(ends))

    def landmarks(self) -> Floats:
        found = np.unique(np.concatenate([tails.landmarks(part) for part in self.parts]))
        return np.append(found[:: 1 + len(found) // 64], found[-1:])

    def cumulant(self, order: int) -> Any:
        return mixed_cumulant(
            [[part.cumulant(k + 1) for k in range(order)] for part in self.parts], self.weights
        )

    def moment_error(self) -> float:
        scale = abs(self._sum(lambda part: abs(part.cumulant(1)))) or 1.0
        doubtful = (
            self._sum(lambda part: abs(part.cumulant(1)), self.errors) / scale if any(self.errors) else 0.0
        )
        return float(max(part.moment_error() for part in self.parts) * sum(map(abs, self.weights)) + doubtful)

    def excess(self, threshold: float, order: int = 1) -> Figure:
        return self._expected(lambda part: part.excess(threshold, order))

    def shortfall(self, threshold: float, order: int = 1) -> Figure:
        return self._expected(lambda part: part.shortfall(threshold, order))

    def _expected(self, each: Any) -> Figure:
        errors = self.errors or (0.0,) * len(self.parts)
        return sum(
            (each(p) * Figure(w, e) for p, w, e in zip(self.parts, self.weights, errors, strict=True)),
            Figure.exact(0.0),
        )

    def log_laplace(self, s: Complexes) -> Complexes:
        return series.mixed_logs((part.log_laplace(s) for part in self.parts), self.weights)  # type: ignore[no-any-return]

    def doubt(self, x: Floats) -> Floats:
        total = self._sum(lambda part: part.doubt(x), [abs(weight) for weight in self.weights])
        if any(self.errors) or min(self.weights) < 0:
            slack = self.errors or [8 * EPSILON * abs(weight) for weight in self.weights]
            above, below = (
                self._sum(lambda part, side=side: getattr(part, side)(x), slack)
                for side in ("above", "at_most")
            )
            total = total + np.where(self.above(x) < 0.5, above, below)
        return floats(total)

    def doubt_at(self, x: float) -> float:
        total = self._sum(lambda part: part.doubt_at(x), [abs(weight) for weight in self.weights])
        return float(total + (self._sum(lambda part: part.at(x), self.errors) if any(self.errors) else 0.0))
