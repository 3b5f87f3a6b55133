"""What every independent calculation offers, and the figures that follow from it."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

EPSILON = 2.0**-52


class Known(NamedTuple):
    """An independent value, and how far it may itself be from the truth."""

    value: float
    accuracy: float


def known(value, relative=1e-13):
    value = float(value)
    return Known(value, relative * abs(value) if math.isfinite(value) else 0.0)


def compared(fine, coarse, relative=1e-12):
    """The finer of two calculations, with their gap as its accuracy."""
    return Known(float(fine), float(abs(fine - coarse) + relative * abs(fine)))


def weighted(weights, parts):
    return Known(*map(float, np.asarray(weights) @ np.array(parts)))


def derived(function, *parts):
    """A function of known values, with the changes that their accuracies can make in it."""
    values = np.array([part.value for part in parts])
    value = function(*values)
    changes = [abs(function(*values + shift) - value) for shift in np.diag([part.accuracy for part in parts])]
    return Known(float(value), float(sum(changes) + 8 * EPSILON * abs(value)))


def integral(function, breaks, scale=1.0):
    """The double-exponential rule between each two breaks, of which the last may be infinite."""
    step = 1 / 32
    t = np.arange(-160, 161) * step
    growth, slope = np.exp(np.pi * np.sinh(t)), step * np.pi * np.cosh(t)
    terms = np.zeros_like(t)
    for low, high in zip(breaks, breaks[1:], strict=False):
        if math.isinf(high):
            x, width = low + scale * growth, scale * growth
        else:
            x = np.where(t < 0, low + (high - low) / (1 + 1 / growth), high - (high - low) / (1 + growth))
            width = (high - low) / (growth + 2 + 1 / growth)
        terms += np.nan_to_num(function(x) * width * slope, posinf=0.0)
    result = compared(terms.sum(), 2 * terms[::2].sum())
    return Known(result.value, result.accuracy + 32 * abs(terms[-1]))


class Reference:
    """A law known by `sf(x)` = P(X > x) and, where it is cheap, by `stop_loss(d)` = E[max(X − d, 0)]."""

    mean = variance = stop_loss = None
    moment_accuracy = 1e-12
    centre, spread = 1.0, 1.0
    """Where the search for a quantile starts, and its first step."""
    signed = False
    resolution = 4 * EPSILON

    def sf(self, x):
        raise NotImplementedError

    def quantile(self, tail):
        """The smallest x with P(X > x) ≤ tail."""
        x = self._root(tail)
        if x == 0:
            return Known(0.0, 0.0)
        step = 1e-3 * min(self.spread, abs(x))
        left, right = self.sf(x - step), self.sf(x + step)
        blur = 2 * step * left.accuracy / max(left.value - right.value, left.accuracy, 1e-300)
        for reach in max(2 * blur, 4 * self.resolution * abs(x)) * 4.0 ** np.arange(12):
            left, right = self.sf(x - reach), self.sf(x + reach)
            if left.value - left.accuracy > tail and right.value + right.accuracy < tail:
                return Known(x, reach)
        return Known(x, math.inf)

    def _root(self, tail):
        @cache
        def excess(x):
            return math.log(max(self.sf(x).value, 1e-300) / tail)

        if excess(0.0) <= 0 and (not self.signed or excess(-1e-300) > 0):
            return 0.0
        low = high = self.centre
        step = self.spread
        while excess(high) > 0:
            low, high, step = high, high + step, 3 * step
        while excess(low) <= 0:
            high, low, step = low, low - step if self.signed else max(low - step, low / 16), 3 * step
        return brentq(excess, low, high, xtol=1e-300, rtol=self.resolution, maxiter=2000)

    def tvar(self, tail, quantile):
        if self.mean == math.inf:
            return known(math.inf)
        at = quantile.value + quantile.accuracy
        premium = self.stop_loss(at)
        drift = 2 * quantile.accuracy * abs(1 - self.sf(at).value / tail)
        value = at + premium.value / tail
        accuracy = premium.accuracy / tail + drift + 4 * EPSILON * abs(at)
        return Known(value, accuracy)


class Blend(Reference):
    """One of several laws, by chance."""

    def __init__(self, weights, parts):
        self.weights, self.parts = np.array(weights), parts
        self.centre, self.spread = parts[0].centre, parts[0].spread
        self.signed = any(part.signed for part in parts)
        self.mean = float(self.weights @ [part.mean for part in parts])

    def sf(self, x):
        return weighted(self.weights, [part.sf(x) for part in self.parts])

    def stop_loss(self, d):
        return weighted(self.weights, [part.stop_loss(d) for part in self.parts])


class Above(Reference):
    """A law given that it is above a threshold."""

    def __init__(self, base, threshold):
        self.base, self.threshold, self.chance = base, threshold, base.sf(threshold)
        self.centre, self.spread = threshold, base.spread
        self.mean, accuracy = self.stop_loss(0.0)
        self.moment_accuracy = accuracy / self.mean

    def _given(self, part):
        value = part.value / self.chance.value
        return Known(value, (part.accuracy + value * self.chance.accuracy) / self.chance.value)

    def sf(self, x):
        return self._given(self.base.sf(x)) if x > self.threshold else Known(1.0, 0.0)

    def stop_loss(self, d):
        value, accuracy = self._given(self.base.stop_loss(max(d, self.threshold)))
        return Known(value + max(self.threshold - d, 0), accuracy + 4 * EPSILON * self.threshold)


class Net(Reference):
    """What is left of a non-negative law after a layer is taken out of it."""

    def __init__(self, base, limit, attachment):
        self.base, self.limit, self.attachment = base, limit, attachment
        self.centre, self.spread = base.centre, base.spread
        self.mean, accuracy = self.stop_loss(0.0)
        self.moment_accuracy = accuracy / self.mean

    def sf(self, x):
        return self.base.sf(x if x < self.attachment else x + self.limit)

    def stop_loss(self, d):
        if d >= self.attachment:
            return self.base.stop_loss(d + self.limit)
        whole, start, end = map(self.base.stop_loss, (d, self.attachment, self.attachment + self.limit))
        return Known(whole.value - start.value + end.value, whole.accuracy + start.accuracy + end.accuracy)
