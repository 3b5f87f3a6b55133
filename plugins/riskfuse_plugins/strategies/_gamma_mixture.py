"""Mixtures of gamma laws with one rate, and perhaps an atom at 0. Inside, z is the rate times an amount."""

import math
import sys
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from scipy import special

import riskfuse as rf
from riskfuse import toolkit
from riskfuse_plugins.counts._saddle import poisson_term
from riskfuse_plugins.sizes.gamma import Gamma

from ._shape_series import MOST_TERMS, Shapes

_EPSILON = sys.float_info.epsilon
_TINY = sys.float_info.min
_POINTS_AT_ONCE = 32
_NEWTON_STEPS, _HALVINGS = 50, 64
_MOST_RIPPLES = 2048


def gamma_mixture(rate: float, shapes: Shapes, unsigned: Shapes) -> "GammaMixture":
    """The law with these shapes. `unsigned` is the same series with every mixture's signs dropped."""
    envelope = None if unsigned is shapes else gamma_mixture(rate, unsigned, unsigned)
    return (_UnitSteps if shapes.step == 1 else GammaMixture)(rate, shapes, envelope)


@attrs.frozen(eq=False)
class GammaMixture(rf.Distribution):
    """The gamma law with a random shape. Where weights cancel, `envelope` shows the size of the terms."""

    rate: float
    series: Shapes = attrs.field(repr=False)
    envelope: "GammaMixture | None" = attrs.field(repr=False)

    @cached_property
    def _atom(self) -> float:
        return float(self.series.weights[0]) if self.series.first == 0 else 0.0

    @cached_property
    def _shapes(self) -> rf.Floats:
        return self.series.values[int(self.series.first == 0) :]

    @cached_property
    def _weights(self) -> rf.Floats:
        return self.series.weights[int(self.series.first == 0) :]

    @cached_property
    def _peaks(self) -> rf.Floats:
        return poisson_term(self._shapes, self._shapes)

    def _terms(self, z: Any, which: slice = slice(None)) -> Any:
        """exp(−z) · z^s / Γ(s + 1) for each shape s, relative to its peak so that no large logs cancel."""
        shapes = self._shapes[which]
        return np.exp(shapes * np.log(z / shapes) + (shapes - z)) * self._peaks[which]

    def _above(self, z: Any) -> Any:
        """P(X > x), for one number or a column of them; so too `_between` and `_slope`."""
        return special.gammaincc(self._shapes, z) @ self._weights

    def _between(self, z: Any) -> Any:
        """P(0 < X ≤ x)."""
        return special.gammainc(self._shapes, z) @ self._weights

    def _slope(self, z: Any) -> Any:
        """The density times x."""
        return self._terms(z) @ (self._weights * self._shapes)

    def _each(self, formula: Any, x: rf.Floats) -> rf.Floats:
        toolkit.charge(5e-5 + 1e-8 * np.size(x) * min(len(self._shapes), 2000))
        with np.errstate(all="ignore"):
            if x.size == 1:
                return np.full(x.shape, formula(min(max(self.rate * x.item(), 0.0), 1e300)))
            z = np.clip(self.rate * x, 0, 1e300).reshape(-1, 1)
            values = np.empty(len(z))
            for start in range(0, len(z), _POINTS_AT_ONCE):
                values[start : start + _POINTS_AT_ONCE] = formula(z[start : start + _POINTS_AT_ONCE])
        return values.reshape(x.shape)

    def sf(self, x: rf.Floats) -> rf.Floats:
        return self._each(self._above, np.asarray(x))

    def cdf(self, x: rf.Floats) -> rf.Floats:
        return self._atom + self._each(self._between, np.asarray(x))

    def _checked(self, values: rf.Floats, x: rf.Floats) -> rf.Floats:
        # A signed family that users have allowed may stray a little below 0.
        return np.clip(values, 0, 1) if self.envelope else super()._checked(values, x)

    def isf(self, q: rf.Floats) -> rf.Floats:
        return self._quantile(1 - q, q)

    def ppf(self, p: rf.Floats) -> rf.Floats:
        return self._quantile(p, 1 - p)

    def _quantile(self, below: rf.Floats, above: rf.Floats) -> rf.Floats:
        x = np.zeros(np.shape(below))
        upper = (above <= 0.5) & (above * (1 + 64 * _EPSILON) < self._weights.sum())
        lower = (above > 0.5) & (below * (1 - 64 * _EPSILON) > self._atom)
        if upper.any():
            x[upper] = self._solve(above[upper], upper=True)
        if lower.any():
            x[lower] = self._solve(below[lower] - self._atom, upper=False)
        return x

    def _solve(self, level: rf.Floats, upper: bool) -> rf.Floats:
        """Where `_above` or `_between` meets a level: Newton's method in logs, kept inside a bracket."""
        formula, sign = (self._above, -1) if upper else (self._between, 1)
        top, mass = self._shapes[-1], self._weights.sum()
        low = np.full(level.shape, _TINY)
        high = np.full(level.shape, (top + 40 * math.sqrt(top) + 800) / self.rate)
        with np.errstate(all="ignore"):
            # The start is the quantile of a gamma law with the moments of the part above 0.
            mean = self._weights @ self._shapes / mass
            scale = 1 + self._weights @ (self._shapes - mean) ** 2 / (mass * mean)
            inverse = special.gammainccinv if upper else special.gammaincinv
            x = inverse(mean / scale, level / mass) * scale / self.rate
            x = np.where((x > low) & (x < high), x, mean / self.rate)
            done = np.zeros(level.shape, bool)
            for attempt in range(_NEWTON_STEPS + _HALVINGS):
                chance = self._each(formula, x)
                short = sign * chance < sign * level
                low, high = np.where(short, x, low), np.where(short, high, x)
                step = sign * np.log(level / chance) * chance / self._each(self._slope, x)
                newton, close = x * np.exp(step), np.abs(step) < 1e-10
                useful = close | ((newton > low) & (newton < high) & (attempt < _NEWTON_STEPS))
                x = np.where(done, x, np.where(useful, newton, np.sqrt(low) * np.sqrt(high)))
                done |= close | (high <= low * (1 + 4 * _EPSILON))
                if done.all():
                    break
        return np.asarray(x)

    def defines(self, formula: str) -> bool:
        return self.series.first == 0 if formula == "atoms" else super().defines(formula)

    def atoms(self, low: float, high: float) -> tuple[rf.Floats, rf.Floats]:
        if self.series.first == 0 and low <= 0 <= high:
            return np.zeros(1), np.array([self._atom])
        return super().atoms(low, high)

    def cumulant(self, order: int) -> float:
        shapes, weights = self.series.values, self.series.weights
        mean = weights @ shapes
        variance, third = (weights @ (shapes - mean) ** n for n in (2, 3))
        return float((mean, mean + variance, 2 * mean + 3 * variance + third)[order - 1] / self.rate**order)

    def landmarks(self) -> rf.Floats:
        mean, deviation = self.cumulant(1), math.sqrt(abs(self.cumulant(2)))
        marks = mean + max(deviation, 1 / self.rate) * np.array([-7, -4, -1.5, 0, 1.5, 4, 8, 16, 32])
        # Shapes that lie far apart for their spread make ripples, which a wide panel would pass over.
        step = self.series.step
        ripples = self._shapes[(self._shapes < 2 * step**2) & (step > 2)][:_MOST_RIPPLES] / self.rate
        return np.sort(np.concatenate([marks[marks > 0], mean * np.array([1e-6, 1e-3, 0.1]), ripples]))

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if order != 1:
            return super().excess(threshold, order)
        if threshold <= 0:
            return self.estimate(1) - threshold
        z = min(self.rate * threshold, 1e300)
        with np.errstate(all="ignore"):
            value, size = self._excess(z)
            size = self.envelope._excess(z)[1] if self.envelope else size
        error = self._rounding(z) * size + self.series.lost * self._reach + _TINY
        return rf.Figure(max(value, 0) / self.rate, error / self.rate)

    def _excess(self, z: float) -> tuple[float, float]:
        """The stop-loss premium at the rate 1, and the size of the terms that it is the sum of."""
        gaps = self._weights * (self._shapes - z) * special.gammaincc(self._shapes, z)
        slope = self._slope(z)
        return slope + gaps.sum(), slope + np.abs(gaps).sum()

    @property
    def _reach(self) -> float:
        """More than the typical shape of the terms left out, whose weights fall geometrically."""
        return float(2 * self._shapes[-1] + MOST_TERMS)

    def _rounding(self, z: Any) -> Any:
        """The relative error of a sum of positive terms: powers as high as the shapes that matter at z."""
        return 2e-13 + 2 * _EPSILON * (np.minimum(z, self._reach) + abs(self._weights @ self._shapes))

    def doubt(self, x: rf.Floats) -> rf.Floats:
        x, sizes, start = np.asarray(x), self.envelope or self, self.series.lost_from
        z = self.rate * np.clip(x, 0, 1e300 / max(self.rate, 1))
        upper = self.sf(x) < 0.5
        # The terms left out have large shapes, so they hardly touch the lower tail.
        reached = np.where(upper, 1.0, special.gammainc(start, z)) if 0 < start < math.inf else 1.0
        error = self._rounding(z) * np.where(upper, sizes.sf(x), sizes.cdf(x)) + self.series.lost * reached
        return np.where((x < 0) | (x == math.inf), 0.0, error)

    def doubt_at(self, x: float) -> float:
        if x != 0 or self.series.first:
            return 0.0
        lost = self.series.lost if self.series.lost_from == 0 else 0.0
        return float(self._rounding(0.0) * (self.envelope or self)._atom + lost)

    def moment_error(self) -> float:
        lost = self.series.lost * self._reach**3 / max(abs(self.rate * self.cumulant(1)), 1e-200)
        cancelled = self.envelope.cumulant(1) / abs(self.cumulant(1)) if self.envelope else 1.0
        return float(self._rounding(0.0) * cancelled + lost)


class _UnitSteps(GammaMixture):
    """Shapes that rise by 1. Neighbouring gamma tails differ by a Poisson term, which is quick to compute."""

    @cached_property
    def _from(self) -> rf.Floats:
        """The weight of each shape and all greater ones, with a last 0."""
        return np.append(self._weights[::-1].cumsum()[::-1], 0.0)

    @cached_property
    def _up_to(self) -> rf.Floats:
        return self._weights.cumsum()

    def _index(self, z: Any, side: int) -> int:
        """The place, above or below z, past which Poisson terms are under 1e-21 of their peak."""
        z = z if isinstance(z, float) else z.max() if side > 0 else z.min()
        return int(min(max(z + side * (10 * math.sqrt(z) + 40) - self._shapes[0], 0), len(self._shapes)))

    def _above(self, z: Any) -> Any:
        end = self._index(z, 1)
        least = special.gammaincc(self._shapes[:1], z) @ self._from[:1]
        return least + self._terms(z, slice(end)) @ self._from[1 : end + 1]

    def _between(self, z: Any) -> Any:
        which = slice(self._index(z, -1), -1)
        greatest = special.gammainc(self._shapes[-1:], z) @ self._up_to[-1:]
        return greatest + self._terms(z, which) @ self._up_to[which]

    def _excess(self, z: float) -> tuple[float, float]:
        # Each further exponential stage adds its mean if it is made and ends past z: nothing cancels.
        least = Gamma(float(self._shapes[0]), 1.0).excess(z)
        value = self._from[0] * least.value + self._from[1:-1] @ special.gammaincc(self._shapes[1:], z)
        return value, value + self._from[0] * least.error / self._rounding(z)
