"""Random laws that a grid can hold: non-negative, with light tails, and smooth or on whole numbers."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from .case import between, discrete, log_between, pick, shares, short
from .counts import N, trimmed
from .series import Gammas, compound_lattice

NEGLIGIBLE = 1e-15


class Marginal(NamedTuple):
    text: str
    cdf: Callable
    reach: float
    """Above it lies a negligible chance, or none."""
    whole: bool = False
    needs: str = ""
    """A statement that the text refers to."""

    def steps(self, span):
        """The distribution function at 0, span, 2 · span, …, when the law is rounded to those points."""
        return np.append(self.cdf(span * (np.arange(math.ceil(self.reach / span)) + 0.5)), 1).clip(0, 1)

    def chances(self, span):
        return np.diff(self.steps(span), prepend=0)


def continuous(text, law):
    return Marginal(text, law.cdf, law.isf(NEGLIGIBLE))


def counted(text, chances, needs=""):
    steps = np.cumsum(trimmed(np.asarray(chances), NEGLIGIBLE / 100))
    return Marginal(text, lambda x: steps[x.astype(int)], len(steps) - 1, True, needs)


def scaled_beta(scale, a, b):
    return Marginal(f"{scale} * beta(a={a}, b={b})", stats.beta(a, b, scale=scale).cdf, scale)


def bounded_size(rng):
    return scaled_beta(log_between(rng, 3, 30), between(rng, 2, 5), between(rng, 2, 6))


def light_size(rng):
    mean, shape, cv = log_between(rng, 3, 15), between(rng, 1, 4), between(rng, 0.2, 0.5)
    lognormal = stats.lognorm(math.sqrt(math.log1p(cv**2)), scale=mean / math.hypot(1, cv))
    return pick(
        rng,
        [
            continuous(f"exponential(rate=1 / {mean})", stats.expon(scale=mean)),
            continuous(
                f"gamma(shape={shape}, rate={shape} / {mean})", stats.gamma(shape, scale=mean / shape)
            ),
            continuous(f"weibull(shape={shape}, scale={mean})", stats.weibull_min(shape, scale=mean)),
            continuous(f"lognormal(mean={mean}, cv={cv})", lognormal),
            bounded_size(rng),
        ],
    )


def few_amounts(rng):
    steps, weights = np.sort(rng.choice(20, 3, replace=False)).tolist(), shares(rng, 3)
    return counted(discrete(steps, weights), np.bincount(steps, weights))


def bounded_count(rng):
    n, p = int(rng.integers(1, 12)), between(rng, 0.1, 0.9)
    return pick(rng, [few_amounts(rng), counted(f"binomial(n={n}, p={p})", stats.binom.pmf(N, n, p))])


def light_count(rng):
    mean, ratio = log_between(rng, 0.5, 20), between(rng, 1.2, 4)
    spread = stats.nbinom.pmf(N, mean / (ratio - 1), 1 / ratio)
    return pick(
        rng,
        [
            counted(f"poisson({mean})", stats.poisson.pmf(N, mean)),
            counted(f"negative_binomial(mean={mean}, variance={ratio} * {mean})", spread),
            bounded_count(rng),
        ],
    )


def group_total(rng, name, whole):
    """`law(x)` of a compound Poisson group."""
    mean, shape, scale = log_between(rng, 1, 15), between(rng, 1, 3), short(rng.uniform(1, 4), 2)
    count, amounts = trimmed(stats.poisson.pmf(N, mean), 1e-18), few_amounts(rng)
    claim = amounts.text if whole else f"gamma(shape={shape}, scale={scale})"
    text, group = f"law({name})", f"group {name} {{ intensity = {mean}; loss = {claim} }}"
    if whole:
        return counted(text, compound_lattice(count, range(amounts.reach + 1), amounts.chances(1)), group)
    shapes = shape * N[: len(count)]

    def cdf(x):
        return count[0] + special.gammainc(shapes[1:], x[:, None] / scale) @ count[1:]

    return Marginal(text, cdf, Gammas(count, shapes, scale).quantile(NEGLIGIBLE).value, needs=group)
