"""Non-negative laws with light tails, from their discrete Fourier transforms on grids that hold all the mass."""

import math

import numpy as np
from scipy.interpolate import CubicSpline

from .reference import Known, Reference, known
from .series import Points

NOISE = 1e-8
"""The relative accuracy that a transform's rounding leaves, down to tails of 1e-4."""


class Noisy(Points):
    """A law on a lattice, from its transform. Rounding has added about as much mass as it has put below 0."""

    def __init__(self, transform, span=1.0):
        chances = np.fft.irfft(transform)
        super().__init__(span * np.arange(len(chances)), chances, NOISE)
        self.stray, self.reach = -3 * chances[chances < 0].sum(), span * len(chances)
        self.moment_accuracy += self.stray * (self.reach / self.mean + self.reach**2 / self.variance)

    def sf(self, x):
        value, accuracy = super().sf(x)
        return Known(value, accuracy + self.stray)

    def stop_loss(self, d):
        value, accuracy = super().stop_loss(d)
        return Known(value, accuracy + self.stray * self.reach)


def extrapolated(fine, middle, coarse):
    """The limit of values whose errors go with the square of a span that doubles from each to the next."""
    best, rough = fine + (fine - middle) / 3, middle + (middle - coarse) / 3
    return Known(float(best), float(abs(best - rough) + abs(fine - middle) / 1000 + 1e-10 * abs(best)))


class Smooth(Reference):
    """A law on [0, reach], smooth but for an atom at 0, from its chances when rounded to three grids."""

    resolution = 1e-12

    def __init__(self, grids, reach):
        self.reach, self.tails, moments = reach, [], []
        for chances in grids:
            points, span = np.linspace(0, reach, len(chances), endpoint=False, retstep=True)
            self.tails.append(CubicSpline(points + span / 2, np.append(np.cumsum(chances[:0:-1])[::-1], 0)))
            mean = chances @ points
            moments.append([chances.sum(), mean, chances @ (points - mean) ** 2])
        self.mass, mean, variance = (extrapolated(*values) for values in np.transpose(moments))
        self.mean, self.variance = mean.value, variance.value
        self.moment_accuracy = NOISE + max(mean.accuracy / mean.value, variance.accuracy / variance.value)
        self.centre, self.spread = self.mean, math.sqrt(self.variance)

    def _limit(self, figure, unit):
        value, accuracy = extrapolated(*map(figure, self.tails))
        return Known(value, accuracy + 1e-12 * self.mass.value * unit)

    def sf(self, x):
        return self._limit(lambda tail: tail(min(x, self.reach)), 1) if x >= 0 else self.mass

    def density(self, x):
        return self._limit(lambda tail: -tail(x, 1), 1 / self.reach)

    def stop_loss(self, d):
        return self._limit(lambda tail: tail.integrate(d, self.reach), self.reach / 10)


class Grids:
    """One grid of whole numbers for a lattice model, or three ever coarser ones for a continuous model."""

    def __init__(self, reach, whole, cells=2**13):
        self.whole = whole
        if whole:
            self.shapes = [(1.0, 2 ** math.ceil(math.log2(reach + 2)))]
        else:
            span = float(f"{1.06 * reach / cells:.2g}")
            self.shapes = [(span * k, cells // k) for k in (1, 2, 4)]

    def each(self, function):
        """function(span, cells) on each grid."""
        return [function(*shape) for shape in self.shapes]

    def law(self, transforms):
        if self.whole:
            return Noisy(transforms[0])
        return Smooth([np.fft.irfft(transform) for transform in transforms], math.prod(self.shapes[0]))

    def limit(self, values):
        """Of a figure found on each grid with no transform."""
        return known(values[0], 1e-10) if self.whole else extrapolated(*values)

    def laws(self, transforms):
        """The laws by key, for a function of span and cells that gives their transforms by key."""
        found = self.each(transforms)
        return {key: self.law([each[key] for each in found]) for key in found[0]}
