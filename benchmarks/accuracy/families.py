"""Dependence families of any dimension, each as a weighted sum of terms in which the laws are independent."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from .case import between, log_between, pick, shares, short
from .factors import normal_rule


class Family(NamedTuple):
    name: str
    parameters: str
    weights: np.ndarray
    terms: Callable
    """From a law's place, its distribution function on a grid and the span, to its chances in each term."""


def _frailty(name, theta, values, weights, inverse):
    """Given the frailty m, each distribution function is exp(−m · inverse(u)): Marshall and Olkin's construction."""

    def terms(place, steps, span):
        return np.diff(np.exp(-np.outer(values, inverse(steps))), prepend=0)

    return Family(name, f"theta={theta}", weights, terms)


def clayton(theta):
    logs = np.arange(-34 * theta, 4.5, 0.25)
    weights = 0.25 * stats.loggamma.pdf(logs, 1 / theta)
    return _frailty("clayton", theta, np.exp(logs), weights, lambda u: np.expm1(-theta * np.log(u)))


def frank(theta):
    p = -math.expm1(-theta)
    values = np.arange(1, 32 / -math.log(p))
    weights = p**values / values / theta
    return _frailty("frank", theta, values, weights, lambda u: -np.log(np.expm1(-theta * u) / -p))


def gumbel(theta):
    """The frailty is stable. Its density is Zolotarev's integral over an angle, here with a logistic scale."""
    alpha, power = 1 / theta, 1 / (theta - 1)
    step, turn = 0.27 / max(power, 1), 0.2 * (1 - alpha)
    logs, w = np.arange(-5 / power - 2, 33 * theta, step), np.arange(-36, 45, turn)
    angle, rest = math.pi * special.expit(w), math.pi * special.expit(-w)
    sine = np.sin(np.minimum(angle, rest))
    kanter = (np.sin(alpha * angle) / sine) ** power * np.sin((1 - alpha) * angle) / sine
    rates = np.outer(np.exp(-power * logs), kanter)
    weights = step * power * (rates * np.exp(-rates)) @ (turn * angle * rest / math.pi**2)
    return _frailty("gumbel", theta, np.exp(logs), weights, lambda u: (-np.log(u)) ** theta)


def gaussian(loadings, correlation):
    z, weights = normal_rule(0.1, 8.5)

    def terms(place, steps, span):
        own = special.ndtri(steps) - loadings[place] * z[:, None]
        return np.diff(special.ndtr(own / math.sqrt(1 - loadings[place] ** 2)), prepend=0)

    return Family("gaussian_copula", f"correlation={correlation}", weights, terms)


def any_copula(rng, size):
    name, rho = pick(rng, ["clayton", "frank", "gumbel", "equal", "one factor"]), between(rng, 0.05, 0.8)
    if name == "equal":
        return gaussian([math.sqrt(rho)] * size, rho)
    if name == "one factor":
        loadings = rng.uniform(0.2, 0.9, size).round(2) * rng.choice([1, 1, 1, -1], size)
        matrix = np.where(np.eye(size), 1, np.outer(loadings, loadings).round(4))
        return gaussian(loadings, matrix.tolist())
    if name == "gumbel":
        return gumbel(between(rng, 1.3, 3))
    return (clayton if name == "clayton" else frank)(log_between(rng, 0.4, 3))


def sarmanov(rng, kernel, marginals):
    """Each set of laws takes a share of the room that keeps the density positive."""
    t = log_between(rng, 0.03, 1) if kernel == "laplace" else pick(rng, [1, 2, between(rng, 1, 3)])

    def centred(steps, span):
        chances, points = np.diff(steps, prepend=0), span * np.arange(len(steps))
        values = {"fgm": chances - 2 * steps, "laplace": np.exp(-t * points), "power": points**t}[kernel]
        return chances, values - chances @ values

    def largest(marginal):
        span = 1 if marginal.whole else marginal.reach / 1000
        values = centred(marginal.steps(span), span)[1]
        return {"fgm": 1, "laplace": max(values[0], 1 - values[0]), "power": np.abs(values).max()}[kernel]

    places, sizes = range(len(marginals)), np.array([largest(marginal) for marginal in marginals])
    sets = [list(s) for count in places[1:] for s in itertools.combinations(places, count + 1)]
    alphas = [
        short(0.95 * share * pick(rng, [1, 1, -1]) / sizes[members].prod())
        for members, share in zip(sets, shares(rng, len(sets)), strict=True)
    ]

    def terms(place, steps, span):
        chances, values = centred(steps, span)
        return np.array([chances * values if place in members else chances for members in [[], *sets]])

    entries = ", ".join(f"{[i + 1 for i in s]}: {alpha}" for s, alpha in zip(sets, alphas, strict=True))
    parameters = f'kernel="{kernel}", alpha={{{entries}}}' + ("" if kernel == "fgm" else f", t={t}")
    return Family("sarmanov", parameters, np.array([1, *alphas]), terms)
