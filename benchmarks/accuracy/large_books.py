"""Books of up to 5,000 different loans under one factor, with amounts in cents."""

import math

import numpy as np
from scipy import special, stats
from scipy.optimize import brentq

from .books import book_case
from .case import between, log_between, pick, short
from .factors import at_scores, default_chance, normal_rule
from .reference import Known, Reference, known

CENT = 0.01


class NearQuantile(Reference):
    """The tail of a book near one quantile.

    `chances` has a row of default probabilities for each point of the factor, and `rules` two sets of weights
    for those points: a fine one and a coarse one. At each point the inversion integral runs along a line
    through the saddle point. A point is left out if Chernoff's bound shows that all its mass is on one side.
    """

    resolution = 1e-13

    def __init__(self, chances, exposure, rules, tail):
        self.rules, self.means = rules, chances @ exposure
        sds = np.sqrt((chances * (1 - chances)) @ exposure**2) + CENT
        self.centre = brentq(
            lambda x: rules[0] @ special.ndtr((self.means - x) / sds) - tail, 0, exposure.sum()
        )
        self.spread = sds[np.argmin(np.abs(self.means - self.centre))]
        self.sides = np.where(self.means > self.centre, -1, 1)
        self.far_tilts, self.far_cumulants = self._chernoff(chances, exposure)
        self.near = rules[0] * self._bounds(self.centre - self.sides * self.spread) > 1e-12 * tail

        self.step = 0.08 / self.spread
        frequencies = self.step * np.arange(max(160, 100_000 // len(exposure)))
        turns = special.expm1(1j * np.outer(exposure, frequencies))
        self.lines, self.cumulants = [], []
        for row, side in zip(chances[self.near], self.sides[self.near], strict=True):
            tilt = self._tilt(row, exposure, side)
            tilted = special.expit(special.logit(row) + tilt * exposure)
            level = np.logaddexp(np.log1p(-row), np.log(row) + tilt * exposure).sum()
            self.lines.append(tilt + 1j * frequencies)
            self.cumulants.append(level + np.log((1 + tilted[:, None] * turns).prod(axis=0) + 1e-300))

    def _chernoff(self, chances, exposure):
        """The best of some tilts for each point, with the Poisson bound on the cumulant function there."""
        tilts = np.outer([-1, 1], np.geomspace(0.1, 60, 30)).ravel() / self.spread
        cumulants = chances @ np.expm1(np.minimum(np.outer(exposure, tilts), 600))
        best = np.where(np.outer(self.sides, tilts) > 0, cumulants - tilts * self.centre, np.inf).argmin(
            axis=1
        )
        return tilts[best], cumulants[np.arange(len(best)), best]

    def _bounds(self, x):
        return np.exp(np.minimum(self.far_cumulants - self.far_tilts * x, 0))

    def _tilt(self, row, exposure, side):
        """Towards the saddle point, but clear of the pole at 0."""
        odds = special.logit(row)

        def beyond(size):
            return side * (
                special.expit(odds + side * size / self.spread * exposure) @ exposure - self.centre
            )

        size = 1 if beyond(1) > 0 else 30 if beyond(30) < 0 else brentq(beyond, 1, 30, rtol=1e-2)
        return side * size / self.spread

    def _invert(self, x, power, residues):
        s = np.array(self.lines)
        terms = np.exp(self.cumulants - s * x) / s**power * self.step / math.pi
        terms[:, 0] /= 2
        values = np.where(self.sides < 0, residues, 0.0)
        values[self.near] += terms.sum(axis=1).real
        doubts = self._bounds(x) / np.abs(self.far_tilts) ** (power - 1)
        doubts[self.near] = (
            np.abs(terms.sum(axis=1).real - 2 * terms[:, ::2].sum(axis=1).real)  # the step along the line
            + s.shape[1] * np.abs(terms[:, -30:]).max(axis=1)  # its end, which leaves out the lumps
            + np.abs(terms * s).sum(axis=1) * CENT * (power == 1)  # the steps from cent to cent
        )
        fine, coarse = self.rules @ values
        return Known(float(fine), float(abs(fine - coarse) + self.rules[0] @ doubts + 1e-10 * abs(fine)))

    def sf(self, x):
        if abs(x - self.centre) > 5 * self.spread:
            return Known(float(x < self.centre), 1.0)
        return self._invert(x, 1, 1.0)

    def stop_loss(self, d):
        return self._invert(d, 2, self.means - d)


def _loans(rng):
    """At least five defaults are expected, so that the tail is not a handful of atoms."""
    rows = int(log_between(rng, 100, 5000))
    typical = log_between(rng, max(0.003, 5 / rows), 0.08)
    pd = np.minimum(typical * rng.lognormal(0, 0.7, rows), 0.5).round(6)
    exposure = rng.lognormal(math.log(log_between(rng, 1e3, 1e6)), between(rng, 0.3, 1), rows).round(2)
    return pd, exposure


def _normal_rules(rows):
    """The more loans, the narrower their sum is at each point, and the more points it takes."""
    z, weights = normal_rule(0.6 / math.sqrt(rows), 7.6)
    return z, np.array([weights, 2 * weights * (np.arange(len(z)) % 2)])


def _case(rng, factor, chance, pd, exposure, chances, rules):
    level, tail = pick(rng, [("99%", 0.01), ("99.9%", 1e-3), ("99.97%", 3e-4)])
    law = NearQuantile(chances, exposure, rules, tail)
    quantile = law.quantile(tail)
    x, mean = short(quantile.value, 3), pd @ exposure
    variance = rules[0] @ ((chances * (1 - chances)) @ exposure**2 + (law.means - mean) ** 2)
    answers = {
        f"VaR(total, {level})": quantile,
        f"TVaR(total, {level})": law.tvar(tail, quantile),
        f"P(total > {x})": law.sf(x),
        "sd(total)": known(math.sqrt(variance), 1e-9),
    }
    model = f"factor {factor}\ngroup loan for row in book {{ probability = {chance}; loss = row.exposure }}"
    source = "saddle-point inversion at each point of the factor"
    return book_case(model, answers, source, pd=pd, exposure=exposure)


def gaussian_book(rng):
    (pd, exposure), rho = _loans(rng), between(rng, 0.03, 0.3)
    z, rules = _normal_rules(len(pd))
    factor, chance = "z ~ normal(mean=0, sd=1)", f"gaussian_factor(row.pd, {rho}, z)"
    return _case(rng, factor, chance, pd, exposure, default_chance(pd, rho, z[:, None]), rules)


def frailty_book(rng):
    """For a gamma or a logarithmic factor, the r with E[r^f] = 1 − pd has a closed form."""
    (pd, exposure), shape, p = _loans(rng), log_between(rng, 0.7, 8), between(rng, 0.3, 0.9)
    if rng.random() < 0.7:
        z, rules = _normal_rules(len(pd))
        factor, values = f"f ~ gamma(shape={shape}, rate=1)", at_scores(stats.gamma(shape), z)
        rates = np.expm1(-np.log1p(-pd) / shape)
    else:
        factor, values = f"f ~ logarithmic({p})", np.arange(1, 350)
        rules = np.array(2 * [stats.logser.pmf(values, p)])
        rates = -np.log1p(-(1 - p) / p * np.expm1(-pd * math.log1p(-p)))
    chances = -np.expm1(-np.outer(values, rates))
    return _case(rng, factor, "common_mixture(row.pd, f)", pd, exposure, chances, rules)


KINDS = [gaussian_book, frailty_book]
