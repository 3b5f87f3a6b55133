"""Random laws and copulas, some with extreme parameters."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from .outcomes import Law, Table, TooMany


def pick(random, options):
    return options[random.integers(len(options))]


def table(random, pool):
    values = sorted(random.choice(pool, min(random.integers(2, 5), len(pool)), replace=False).tolist())
    chances = pick(random, [[0.5, 0.3, 0.15], [0.9, 0.05, 0.04], [0.25, 0.25, 0.25], [0.099, 0.9, 0.0009]])[
        : len(values) - 1
    ]
    return Table(values, [*chances, round(1 - sum(chances), 10)])


def listed_size(random):
    match random.integers(7):
        case 0 | 1:
            return table(random, [1, 2, 3, 5, 8, 10, 20])
        case 2:
            return table(random, [-7, -2, -1, 0, 2, 3, 12])
        case 3:
            return table(random, [0.1, 0.2, 0.3, 1.15, 2.5, 4.35, 10.01])
        case 4:
            return table(random, [-0.3, 0.1, 0.2, 7.77, 1234.56, 25000.1])
        case 5:
            return Law(f"poisson({(mean := pick(random, [0.3, 2]))})", stats.poisson(mean))
    n, p = pick(random, [(1, 0.2), (3, 0.5), (4, 0.98)])
    return Law(f"binomial(n={n}, p={p})", stats.binom(n, p))


def dense_size(random):
    scale = pick(random, [1, 3, 5, 10])
    match random.integers(8):
        case 0:
            return Law(f"exponential(mean={scale})", stats.expon(scale=scale))
        case 1:
            # With a smaller shape, draws are often so small that a judge's sums lose them.
            shape = pick(random, [0.35, 0.5, 2, 400])
            return Law(
                f"gamma(shape={shape}, scale={scale / shape!r})", stats.gamma(shape, scale=scale / shape)
            )
        case 2:
            sigma = pick(random, [0.01, 0.5, 1, 2])
            law = stats.lognorm(sigma, scale=math.exp(1))
            return Law(f"lognormal(mu=1, sigma={sigma})", law, np.inf if sigma < 1 else 5 / sigma)
        case 3:
            shape = pick(random, [0.8, 1.5, 3, 6])
            return Law(f"lomax(shape={shape}, scale={scale})", stats.lomax(shape, scale=scale), shape)
        case 4:
            low = pick(random, [-scale / 2, 0, scale / 2])
            return Law(f"uniform(low={low}, high={scale})", stats.uniform(low, scale - low))
        case 5:
            mean, sd = pick(random, [(0, 1), (scale, 2), (-2, 0.5), (100, 1)])
            return Law(f"normal(mean={mean}, sd={sd})", stats.norm(mean, sd))
        case 6:
            a, b = pick(random, [(2, 3), (0.5, 4), (0.3, 0.3)])
            return Law(f"beta(a={a}, b={b})", stats.beta(a, b))
    shape = pick(random, [0.6, 3])
    return Law(
        f"weibull(shape={shape}, scale={scale})",
        stats.weibull_min(shape, scale=scale),
        5 if shape < 1 else np.inf,
    )


def expert_size(random):
    """Laws for estimates, and laws through two quantiles."""
    low, mode, high = pick(random, [(0, 1, 10), (1, 1, 5), (-2, 3, 3), (2, 2.5, 400)])
    match random.integers(8):
        case 0:
            shape, peak = pick(random, [4, 1, 20]), (mode - low) / (high - low)
            law = stats.beta(1 + shape * peak, 1 + shape * (1 - peak), low, high - low)
            return Law(f"pert(low={low}, mode={mode}, high={high}, shape={shape})", law)
        case 1:
            law = stats.triang((mode - low) / (high - low), low, high - low)
            return Law(f"triangular(low={low}, mode={mode}, high={high})", law)
        case 2:
            df = pick(random, [1, 2.5, 5, 30])
            return Law(f"student_t(df={df}, location={mode}, scale=2)", stats.t(df, mode, 2), df)
        case 3:
            shape = pick(random, [0.8, 2, 6])
            return Law(f"loglogistic(shape={shape}, scale={mode})", stats.fisk(shape, scale=mode), shape)
        case 4:
            low = pick(random, [1e-3, 0.5, 2.5])
            return Law(f"loguniform(low={low}, high={high})", stats.loguniform(low, high))
    levels, values = pick(random, [([0.05, 0.95], [1, 12]), ([0.5, 0.99], [2, 9]), ([0.1, 0.3], [4.9, 5])])
    # Each family is one of location and scale, for the values or for their logarithms.
    family, scores, scale_of, law_of = pick(
        random,
        [
            ("normal", special.ndtri(levels), np.array, stats.norm),
            ("lognormal", special.ndtri(levels), np.log, lambda m, s: stats.lognorm(s, scale=np.exp(m))),
            (
                "weibull",
                np.log(-np.log1p(-np.array(levels))),
                np.log,
                lambda m, s: stats.weibull_min(1 / s, scale=np.exp(m)),
            ),
        ],
    )
    spread, location = np.polyfit(scores, scale_of(values), 1)
    text = f"fit({family}(), quantiles={dict(zip(levels, values, strict=True))})"
    return Law(text, law_of(location, spread))


def factor(random, is_listed):
    """A positive factor with a mean near 1."""
    match 0 if is_listed else random.integers(4):
        case 0:
            return table(random, [0.5, 0.8, 1, 1.25, 2])
        case 1:
            variance = pick(random, [0.01, 0.25, 0.5, 2])
            return Law(f"gamma(mean=1, variance={variance})", stats.gamma(1 / variance, scale=variance))
        case 2:
            return Law("uniform(low=0.8, high=1.3)", stats.uniform(0.8, 0.5))
    return Law("lognormal(mu=0, sigma=0.3)", stats.lognorm(0.3))


class Copula(NamedTuple):
    call: str
    """With `{}` for the two laws."""
    levels: Callable
    cdf: Callable

    @property
    def bare(self):
        """The call without its laws."""
        return self.call.replace("[{}], ", "").replace("[{}]", "")


def _unlisted(u, v):
    raise TooMany


def _elliptical(rho, df=None):
    def levels(random, size):
        first, own = random.standard_normal((2, size))
        pair = np.array([first, rho * first + math.sqrt(1 - rho * rho) * own])
        return (
            special.ndtr(pair)
            if df is None
            else special.stdtr(df, pair / np.sqrt(random.chisquare(df, size) / df))
        )

    return levels


def copula(random):
    match random.integers(6):
        case 0:
            return Copula("comonotonic([{}])", lambda random, size: [random.random(size)] * 2, np.minimum)
        case 1:

            def opposed(random, size):
                return (u := random.random(size)), 1 - u

            return Copula("countermonotonic([{}])", opposed, lambda u, v: np.maximum(u + v - 1, 0))
        case 2:
            theta = pick(random, [0.5, 2, 8])

            def frail(random, size):
                return (1 + random.exponential(size=(2, size)) / random.gamma(1 / theta, size=size)) ** (
                    -1 / theta
                )

            return Copula(
                f"clayton([{{}}], theta={theta})",
                frail,
                lambda u, v: (u**-theta + v**-theta - 1) ** (-1 / theta),
            )
        case 3:
            theta = pick(random, [-5, 3])

            def conditional(random, size):
                u, w = random.random((2, size))
                return u, -np.log1p(w * math.expm1(-theta) / (w + (1 - w) * np.exp(-theta * u))) / theta

            def frank(u, v):
                return -np.log1p(np.expm1(-theta * u) * np.expm1(-theta * v) / math.expm1(-theta)) / theta

            return Copula(f"frank([{{}}], theta={theta})", conditional, frank)
        case 4:
            rho = pick(random, [-0.6, 0.3, 0.99])
            return Copula(f"gaussian_copula([{{}}], correlation={rho})", _elliptical(rho), _unlisted)
    return Copula("t_copula([{}], correlation=0.5, df=4)", _elliptical(0.5, 4), _unlisted)
