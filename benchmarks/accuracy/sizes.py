"""Random size laws, each with formulas written apart from riskfuse's own."""

import math

import numpy as np
from scipy import special, stats

from .case import between, log_between, pick, shares, short
from .reference import Reference, integral, known


class Size(Reference):
    """A law given by its survival function, which is smooth between its `breaks`."""

    moment_accuracy = 1e-10

    def __init__(self, text, survival, breaks, mean=None, variance=None, frozen=None):
        self.text, self.survival, self.breaks, self.frozen = text, survival, sorted(breaks), frozen
        self.signed = self.breaks[0] < 0
        self.centre = self.breaks[1]
        self.spread = min(self.breaks[2] - self.breaks[1], abs(self.centre) or 1.0)
        self.mean, self.variance = mean, variance
        if mean is None:
            excess = self.stop_loss(self.breaks[0])
            self.mean = self.breaks[0] + excess.value
            self.moment_accuracy = excess.accuracy / self.mean

    def sf(self, x):
        chance = float(self.survival(np.float64(x)))
        nearby = float(self.survival(np.float64(x * (1 + 2e-15))))
        return known(chance, 1e-12 + abs(nearby - chance) / (chance or 1))

    def stop_loss(self, d):
        breaks = [d, *(x for x in self.breaks if x > d)]
        return integral(self.survival, breaks, self.spread + abs(d))


def from_scipy(text, law):
    low, high = law.support()
    mean, variance = (math.inf if math.isnan(moment) else float(moment) for moment in law.stats("mv"))
    return Size(text, law.sf, [low, *law.isf([0.5, 0.01]), high], mean, variance, law)


def _tail_index(rng):
    return pick(rng, [log_between(rng, 0.6, 1), log_between(rng, 1.2, 6), log_between(rng, 1.2, 6)])


def gamma(rng, scale):
    shape = log_between(rng, 0.1, 100)
    return from_scipy(f"gamma(shape={shape}, scale={scale})", stats.gamma(shape, scale=scale))


def exponential(rng, scale):
    return from_scipy(f"exponential(mean={scale})", stats.expon(scale=scale))


def lognormal(rng, scale):
    mu, sigma = short(math.log(scale)), log_between(rng, 0.2, 2.8)
    return from_scipy(f"lognormal(mu={mu}, sigma={sigma})", stats.lognorm(sigma, scale=math.exp(mu)))


def weibull(rng, scale):
    shape = log_between(rng, 0.3, 5)
    return from_scipy(f"weibull(shape={shape}, scale={scale})", stats.weibull_min(shape, scale=scale))


def lomax(rng, scale):
    shape = _tail_index(rng)
    return from_scipy(f"lomax(shape={shape}, scale={scale})", stats.lomax(shape, scale=scale))


def pareto(rng, scale):
    shape = _tail_index(rng)
    return from_scipy(f"pareto(shape={shape}, minimum={scale})", stats.pareto(shape, scale=scale))


def generalized_pareto(rng, scale):
    shape, start = between(rng, -0.6, 0.8), pick(rng, [0, scale])
    text = f"generalized_pareto(shape={shape}, scale={scale}, threshold={start})"
    return from_scipy(text, stats.genpareto(shape, start, scale))


def burr(rng, scale):
    c, k = between(rng, 0.8, 4), between(rng, 1.5, 3)
    size = from_scipy(f"burr(c={c}, k={k}, scale={scale})", stats.burr12(c, k, scale=scale))
    size.variance = size.variance if c * k > 2 else math.inf
    return size


def inverse_gaussian(rng, scale):
    shape = short(scale * log_between(rng, 0.2, 20))
    text = f"inverse_gaussian(mean={scale}, shape={shape})"
    return from_scipy(text, stats.invgauss(scale / shape, scale=shape))


def beta(rng, scale):
    a, b = log_between(rng, 0.4, 10), log_between(rng, 0.6, 10)
    return from_scipy(f"{scale} * beta(a={a}, b={b})", stats.beta(a, b, scale=scale))


def uniform(rng, scale):
    low = pick(rng, [0, short(scale * rng.uniform(0, 0.9))])
    return from_scipy(f"uniform(low={low}, high={scale})", stats.uniform(low, scale - low))


def gompertz(rng, scale):
    c = log_between(rng, 0.1, 3)
    size = Size(
        f'scipy("gompertz", c={c}, scale={scale})',
        lambda x: np.exp(-c * np.expm1(np.maximum(x, 0) / scale)),
        [0, scale, 3 * scale, math.inf],
    )
    return size


def piecewise_pareto(rng, scale):
    thresholds = [scale, short(scale * rng.uniform(1.5, 4)), short(scale * rng.uniform(5, 30))]
    shapes = [between(rng, 0.3, 3), between(rng, 0.3, 3), between(rng, 1.3, 4)]
    pieces = list(zip(thresholds, [*thresholds[1:], math.inf], shapes, strict=True))
    return Size(
        f"piecewise_pareto(thresholds={thresholds}, shapes={shapes})",
        lambda x: math.prod((low / np.clip(x, low, high)) ** shape for low, high, shape in pieces),
        [*thresholds, math.inf],
    )


def mbbefd(rng, scale):
    c = between(rng, 1, 5)
    b, g = math.exp(3.1 - 0.15 * c * (1 + c)), math.exp((0.78 + 0.12 * c) * c)

    def survival(x):
        return (x < scale) / (1 + (g - 1) * b * np.expm1(-np.clip(x / scale, 0, 1) * math.log(b)) / (1 - b))

    return Size(f"{scale} * mbbefd({c})", survival, [0, scale / 16, scale])


def mixed_erlang(rng, scale):
    rate, weights = short(1 / scale), shares(rng, int(rng.integers(2, 7)))
    return Size(
        f"mixed_erlang(rate={rate}, weights={weights})",
        lambda x: sum(w * special.gammaincc(k, rate * np.maximum(x, 0)) for k, w in enumerate(weights, 1)),
        [0, scale, 9 * scale, math.inf],
    )


def tempered_stable(rng, scale):
    """At alpha = 1/2 it is an inverse Gaussian law."""
    tau = short(log_between(rng, 0.3, 10) / scale)
    text = f"tempered_stable(alpha=0.5, sigma={scale}, tau={tau})"
    return from_scipy(text, stats.invgauss(1 / math.sqrt(2 * tau * scale), scale=scale))


def _between(law, low, high):
    return lambda x: (law.sf(np.clip(x, low, high)) - law.sf(high)) / (law.sf(low) - law.sf(high))


def truncated(rng, scale):
    base = pick(rng, [lognormal, lomax, weibull])(rng, scale)
    low, high = map(short, base.frozen.isf([rng.uniform(0.1, 0.9), log_between(rng, 1e-4, 0.03)]))
    text = f"truncated({base.text}, low={low}, high={high})"
    size = Size(text, _between(base.frozen, low, high), [low, math.sqrt(low * high), high])
    size.sf = lambda x: known(size.survival(x), 1e-12)._replace(accuracy=1e-12 * size.survival(x) + 1e-15)
    return size


def spliced(rng, scale):
    body, shape, weights = lognormal(rng, scale), between(rng, 1.3, 4), shares(rng, 2)
    join = short(body.frozen.isf(rng.uniform(0.02, 0.4)))
    below = _between(body.frozen, 0, join)
    return Size(
        f"spliced([{body.text}, pareto(shape={shape}, minimum={join})], breaks=[{join}], weights={weights})",
        lambda x: weights[0] * below(x) + weights[1] * (join / np.maximum(x, join)) ** shape,
        [0, body.centre, join, math.inf],
    )


def mixture(rng, scale):
    one, other = gamma(rng, scale), lognormal(rng, short(scale * log_between(rng, 1, 100)))
    weights = shares(rng, 2)
    return Size(
        f"mixture([{one.text}, {other.text}], weights={weights})",
        lambda x: weights[0] * one.survival(x) + weights[1] * other.survival(x),
        {*one.breaks, *other.breaks},
    )


UNBOUNDED = [gamma, exponential, lognormal, lognormal, weibull, lomax, pareto, burr]
SIZES = [*UNBOUNDED, generalized_pareto, inverse_gaussian, beta, uniform, gompertz, piecewise_pareto]
SIZES += [mbbefd, mixed_erlang, tempered_stable, truncated, spliced, mixture]


def any_size(rng, choices=SIZES, scale=None):
    return pick(rng, choices)(rng, scale or log_between(rng, 0.1, 1e6))


def tail_index(size):
    """The power with which a tail falls, far out."""
    near, far = size.survival(size.centre * np.array([1e30, 1e31]))
    return math.log10(near / far) if far > 0 else math.inf


def size_clear_of(rng, *indices):
    """A size law whose tail is not so close to one of these powers that an integral would hardly end."""
    while True:
        size = any_size(rng)
        if not any(0.97 * index < tail_index(size) < index + 0.25 for index in indices):
            return size
