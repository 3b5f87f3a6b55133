"""Laws that are weighted sums of gamma, normal or inverse Gaussian laws, or of points."""

import math

import numpy as np
from scipy import special, stats

from .reference import EPSILON, Known, Reference


class Series(Reference):
    """Σ weightᵢ · lawᵢ. Its accuracy is relative to the sum of the terms' sizes, so it shows cancellation."""

    relative = 2e-11

    def __init__(self, weights, means, variances):
        self.weights, self.moment_accuracy = weights, self.relative
        self.mean = float(weights @ means)
        self.variance = float(weights @ (variances + (means - self.mean) ** 2))
        self.centre, self.spread = self.mean, math.sqrt(self.variance)

    def _sum(self, added, taken=0.0):
        sizes = np.abs(self.weights)
        rounding = self.relative * (sizes @ np.abs(added - taken)) + 1e-13 * (sizes @ np.abs(added))
        return Known(float(self.weights @ (added - taken)), float(rounding))


class Gammas(Series):
    """Terms shift + gamma(shape, scale), where shape 0 is a point."""

    def __init__(self, weights, shapes, scales, shifts=0.0):
        terms = map(np.ravel, np.broadcast_arrays(weights, shapes, scales, shifts))
        weights, self.shapes, self.scales, self.shifts = terms
        super().__init__(weights, self.shifts + self.shapes * self.scales, self.shapes * self.scales**2)

    def _tails(self, x, extra=0):
        z = (x - self.shifts) / self.scales
        tails = special.gammaincc(np.where(self.shapes > 0, self.shapes + extra, 1), np.maximum(z, 0))
        return np.where(self.shapes > 0, tails, z < 0)

    def sf(self, x):
        return self._sum(self._tails(x))

    def stop_loss(self, d):
        return self._sum(self.shapes * self.scales * self._tails(d, 1), (d - self.shifts) * self._tails(d))

    def density(self, x):
        """Of the terms that are not points."""
        terms = stats.gamma.pdf(x, self.shapes, self.shifts, self.scales)
        return self._sum(np.where(self.shapes > 0, terms, 0))


class Normals(Series):
    signed = True

    def __init__(self, weights, means, variances):
        self.means, self.sds = means, np.sqrt(variances)
        super().__init__(weights, means, variances)

    def sf(self, x):
        return self._sum(np.where(self.sds > 0, special.ndtr((self.means - x) / self.sds), self.means > x))

    def stop_loss(self, d):
        z = (d - self.means) / self.sds
        density = np.where(self.sds > 0, self.sds * np.exp(-z * z / 2) / math.sqrt(2 * math.pi), 0)
        return self._sum(density, (d - self.means) * np.where(self.sds > 0, special.ndtr(-z), self.means > d))


class InverseGaussians(Series):
    def __init__(self, weights, means, variances):
        self.means, self.shapes = means, means**3 / variances
        super().__init__(weights, means, variances)

    def _halves(self, x):
        if x <= 0:
            return 1.0 * (self.means > x), 0.0 * self.means
        root = np.sqrt(self.shapes / x)
        below, above = root * (x / self.means - 1), root * (x / self.means + 1)
        mirror = np.exp(-(below**2) / 2) * special.erfcx(above / math.sqrt(2)) / 2
        return np.nan_to_num(special.ndtr(-below)), np.nan_to_num(mirror)

    def sf(self, x):
        return self._sum(*self._halves(x))

    def stop_loss(self, d):
        main, mirror = self._halves(d)
        return self._sum((self.means + d) * mirror, (d - self.means) * main)


class Points(Series):
    """Values with their chances, found by adding non-negative terms only."""

    def __init__(self, values, chances, relative=1e-12):
        values, chances = np.ravel(values).astype(float), np.ravel(chances)
        self.values, places = np.unique(values[chances > 0], return_inverse=True)
        self.relative, chances = relative, np.bincount(places, chances[chances > 0])
        super().__init__(chances, self.values, 0.0)
        self.tails = np.append(np.cumsum(chances[::-1])[::-1], 0.0)

    def sf(self, x):
        # Unless the sums are exact in binary, one within rounding of x may be read as either side of it.
        margin = 8 * EPSILON * abs(x) * np.any(self.values % 0.25)
        most, least = self.tails[np.searchsorted(self.values, [x - margin, x + margin], side="right")]
        return Known(float(least), float(most - least + self.relative * least))

    def stop_loss(self, d):
        return self._sum(np.maximum(self.values, d) * (self.values > d), d * (self.values > d))

    def density(self, x):
        """The chance of the value x."""
        return self._sum(1.0 * np.isclose(self.values, x, rtol=1e-13, atol=0))

    def expect(self, function):
        return self._sum(function(self.values))

    def quantile(self, tail):
        doubt = self.relative * tail
        low, high = self.values[np.searchsorted(-self.tails[1:], [-tail - doubt, -tail + doubt])]
        return Known(float(low), float(high - low + 8 * EPSILON * abs(low)))

    def __add__(self, other):
        return Points(
            np.add.outer(self.values, other.values),
            np.outer(self.weights, other.weights),
            self.relative + other.relative,
        )


def on_lattice(chances, span=1.0, relative=1e-12):
    return Points(span * np.arange(len(chances)), chances, relative)


def add_lattice(chances, steps, weights):
    """The convolution with a few whole steps, by shifting."""
    result = np.zeros(len(chances) + max(steps))
    for step, weight in zip(steps, weights, strict=True):
        result[step : step + len(chances)] += weight * chances
    return result


def compound_lattice(count, steps, weights):
    """Σ P(N = n) · f^{*n} by Horner's rule."""
    chances = count[-1:]
    for chance in count[-2::-1]:
        chances = add_lattice(chances, steps, weights)
        chances[0] += chance
    return chances
