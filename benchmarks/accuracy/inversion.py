"""Laws found from their transforms, or on a very fine grid."""

import math

import numpy as np
from scipy import fft, special
from scipy.optimize import brentq

from .reference import Known, Reference, compared


class Saddle(Reference):
    """A smooth law with light tails: the inversion integral along a line through the saddle point.

    `cumulant(s)` is log E[exp(s X)], finite for real parts below `pole`.
    """

    signed = True

    def __init__(self, cumulant, mean, variance, pole):
        self.cumulant, self.pole, self.mean, self.variance = cumulant, pole, mean, variance
        self.centre, self.spread = mean, math.sqrt(variance)

    def _slope(self, s):
        step = 1e-20 / self.spread
        return self.cumulant(np.array([s + 1j * step]))[0].imag / step

    def _invert(self, x, power):
        top = min(0.9 * self.pole, 40 / self.spread)
        line = min(1 / self.spread, top / 2)
        if self._slope(line) < x:
            line = top if self._slope(top) < x else brentq(lambda s: self._slope(s) - x, line, top, rtol=1e-3)
        step = min(line, self.pole - line, 2 / self.spread) / 14
        s = line + 1j * step * np.arange(601)
        terms = np.exp(self.cumulant(s) - s * x) / s**power * step / math.pi
        terms[0] /= 2
        value, gap = compared(terms.sum().real, 2 * terms[::2].sum().real)
        rounding = np.abs(terms) @ (1e-15 * np.abs(s * x) + 1e-14)
        return Known(value, gap + rounding + 600 * np.abs(terms[-30:]).max())

    def sf(self, x):
        # Chebyshev's bound serves where the integrand would overflow.
        return self._invert(x, 1) if x > self.mean - 100 * self.spread else Known(1.0, 1e-4)

    def stop_loss(self, d):
        return self._invert(d, 2)


class Euler(Reference):
    """A non-negative smooth law with a heavy tail: the Euler method of Abate and Whitt.

    `complement(s)` is 1 − E[exp(−s X)]. The aliasing term exp(−A) · f(3x) is taken off, and two
    values of A give the accuracy.
    """

    resolution = 1e-10

    def __init__(self, complement, positive, mean, variance, centre, terms):
        self.terms = terms
        self.complement, self.positive, self.mean, self.variance = complement, positive, mean, variance
        self.centre, self.spread, self.moment_accuracy = centre, centre, 1e-10

    @staticmethod
    def _series(transform, x, damping, terms):
        k = np.arange(terms + 17)
        values = (-1.0) ** k * transform((damping / 2 + 1j * math.pi * k) / x).real
        partial = np.cumsum(values) - values[0] / 2
        return math.exp(damping / 2) / x * (partial[terms:] @ special.comb(16, np.arange(17))) / 2**16

    def _invert(self, transform, x):
        alias = self._series(transform, 3 * x, 14, 12)
        fine = self._series(transform, x, 13, self.terms) - math.exp(-13) * alias
        coarse = self._series(transform, x, 14, self.terms - 6) - math.exp(-14) * alias
        value, gap = compared(fine, coarse, 1e-10)
        return Known(value, 2 * gap)

    def _tail_transform(self, s):
        return self.complement(s) / s

    def sf(self, x):
        return self._invert(self._tail_transform, x) if x > 0 else Known(self.positive, 1e-15)

    def stop_loss(self, d):
        if d <= 0:
            return Known(self.mean - d, 1e-10 * self.mean)
        capped = self._invert(lambda s: self._tail_transform(s) / s, d)
        return Known(self.mean - capped.value, capped.accuracy)


def size_complement(survival):
    """1 − E[exp(−s X)] = s ∫ exp(−s x) P(X > x) dx, along a ray turned halfway towards the real s x."""
    step = 0.125
    radii = np.exp(np.arange(-45, 4.2, step))

    def complement(s):
        y = np.exp(0.5j * np.angle(s))[:, None] * radii
        return step * np.sum(y * np.exp(-y) * survival(y / s[:, None]), axis=1)

    return complement


class Layers(Reference):
    """Sums of amounts in [0, limit] on three fine grids, with the atoms at multiples of the limit kept apart.

    `build(cells)` gives the chances of the whole sum and of its atoms, at `cells` points for each limit.
    """

    def __init__(self, build, limit, cells):
        self.limit, self.built = limit, [(*build(n), limit / n) for n in (cells, cells // 2, cells // 4)]
        self.grids = [self._tabulate(*grid) for grid in self.built]
        self.mean, accuracy = self.stop_loss(0.0)
        self.moment_accuracy = accuracy / self.mean
        self.centre, self.spread = self.mean, limit

    @staticmethod
    def _tabulate(whole, atoms, span):
        points = span * np.arange(len(whole))
        smooth, jumps = (np.append(np.cumsum(part[::-1])[::-1], 0) for part in (whole - atoms, atoms))
        premiums = span * np.cumsum((smooth + jumps)[:0:-1])[::-1]
        return points, np.append(0, points + span / 2), smooth, jumps, premiums

    @staticmethod
    def _finest(fine, middle, coarse):
        """One gap can be small by chance, so the one before it counts too."""
        value, gap = compared(fine, middle)
        return Known(value, max(gap, abs(middle - coarse) / 2))

    def sf(self, x):
        value, gap = self._finest(
            *(
                np.interp(x, edges, smooth) + jumps[np.searchsorted(points, x, side="right")]
                for points, edges, smooth, jumps, _ in self.grids
            )
        )
        return Known(value, gap + 1e-13)

    def stop_loss(self, d):
        value, gap = self._finest(*(np.interp(d, grid[0], grid[-1]) for grid in self.grids))
        return Known(value, gap + 1e-12 * self.limit)

    def expect(self, function):
        """The mean of a continuous, bounded and rising function."""
        value, gap = self._finest(
            *(whole @ function(span * np.arange(len(whole))) for whole, _, span in self.built)
        )
        return Known(value, gap + 1e-13 * function(math.inf))


def spread_on_grid(survival, limit, cells):
    """The chances of min(X, limit) on a grid, keeping the mean of each cell."""
    nodes, weights = special.roots_sh_legendre(4)
    averages = survival((np.arange(cells)[:, None] + nodes) * limit / cells) @ weights
    return -np.diff(averages, prepend=1, append=0)


def compound_on_grid(count, claim):
    size = fft.next_fast_len(len(count) * len(claim), real=True)
    return fft.irfft(np.polynomial.polynomial.polyval(fft.rfft(claim, size), count), size)
