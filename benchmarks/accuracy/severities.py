"""Models over every size law: alone, in pairs, in layers, heavy-tailed and in very large numbers."""

import math

import numpy as np
from scipy import special, stats

from . import sizes
from .case import Case, between, discrete, figures, log_between, pick, shares, short
from .counts import N, any_count, trimmed
from .inversion import Euler, Layers, Saddle, compound_on_grid, size_complement, spread_on_grid
from .reference import Known, Reference, integral, known
from .series import Points, compound_lattice, on_lattice


def one_law(rng):
    size = sizes.any_size(rng)
    return Case(f"risk x ~ {size.text}", figures(rng, size), "closed form and quadrature")


class Pair(Reference):
    """X + Y, split by which of the two is below half of the threshold."""

    def __init__(self, one, other):
        self.one, self.other = one.frozen, other.frozen
        self.centre, self.spread = one.centre + other.centre, one.spread + other.spread
        self.mean, self.variance = one.mean + other.mean, one.variance + other.variance

    def sf(self, x):
        value, accuracy = self.one.sf(x / 2) * self.other.sf(x / 2), 0.0
        for small, large in (self.one, self.other), (self.other, self.one):
            start = small.support()[0]
            if start < x / 2:
                inner = {*small.isf([0.5, 1e-3, 1e-7]), x - large.support()[0]}
                breaks = [start, *sorted(t for t in inner if start < t < x / 2), x / 2]
                part = integral(lambda t, small=small, large=large: small.pdf(t) * large.sf(x - t), breaks)
                value, accuracy = value + part.value, accuracy + part.accuracy
        return Known(value, accuracy + 1e-12 * value)


def two_laws(rng):
    one, other = (sizes.any_size(rng, sizes.UNBOUNDED, log_between(rng, 1, 1000)) for _ in range(2))
    return Case(f"risk x ~ {one.text}\nrisk y ~ {other.text}", figures(rng, Pair(one, other)), "quadrature")


class Rare(Reference):
    """So few events that a second one only counts in the accuracy."""

    def __init__(self, intensity, size):
        self.intensity, self.size, self.centre, self.spread = intensity, size, size.centre, size.spread
        self.mean, self.moment_accuracy = intensity * size.mean, size.moment_accuracy

    def sf(self, x):
        one = self.size.sf(x)
        rest = 2 * self.intensity * self.size.sf(x / 2).value
        return Known(self.intensity * one.value, self.intensity * (one.accuracy + rest))

    def stop_loss(self, d):
        one = self.size.stop_loss(d) if d else known(self.size.mean, self.moment_accuracy)
        rest = 4 * self.intensity * self.size.stop_loss(d / 2).value
        return Known(self.intensity * one.value, self.intensity * (one.accuracy + rest))


def rare(rng):
    intensity, size = log_between(rng, 1e-12, 1e-9), sizes.any_size(rng)
    law, x = Rare(intensity, size), short(size.quantile(log_between(rng, 0.01, 0.9)).value * 0.99)
    answers = figures(rng, law) | {f"P(total > {x})": law.sf(x)}
    return Case(
        f"group g {{ intensity = {intensity}; loss = {size.text} }}", answers, "first term of the series"
    )


def _analytic_size(rng):
    """A heavy-tailed law, with its survival function for complex arguments."""
    scale, name = log_between(rng, 0.1, 1e5), pick(rng, ["lomax", "lognormal", "weibull"])
    if name == "lomax":
        size = sizes.lomax(rng, scale)
        return size, lambda x: (1 + x / scale) ** -size.frozen.args[0]
    if name == "weibull":
        shape = between(rng, 0.25, 0.9)
        text = f"weibull(shape={shape}, scale={scale})"
        return sizes.from_scipy(text, stats.weibull_min(shape, scale=scale)), lambda x: np.exp(
            -((x / scale) ** shape)
        )
    mu, sigma = short(math.log(scale)), between(rng, 0.8, 3)
    size = sizes.from_scipy(f"lognormal(mu={mu}, sigma={sigma})", stats.lognorm(sigma, scale=math.exp(mu)))
    return size, lambda x: special.erfc((np.log(x) - mu) / sigma / math.sqrt(2)) / 2


def heavy_tail(rng):
    (size, survival), mean = _analytic_size(rng), log_between(rng, 0.05, 300)
    claim, spread = size_complement(survival), pick(rng, [0, 0, log_between(rng, 0.05, 2)])

    def complement(lost):
        return -special.expm1(-special.log1p(spread * mean * lost) / spread if spread else -mean * lost)

    count = f"count = negative_binomial(size=1 / {spread}, mean={mean})" if spread else f"intensity = {mean}"
    variance = mean * size.variance + (mean + spread * mean**2) * size.mean**2
    law = Euler(
        lambda s: complement(claim(s)),
        complement(1.0),
        mean * size.mean,
        variance,
        (1 + mean) * size.centre,
        24 + int(3 * math.sqrt(mean)),
    )
    answers = figures(rng, law, smallest_tail=1e-6)
    return Case(f"group g {{ {count}; loss = {size.text} }}", answers, "Laplace inversion")


class Shifted(Reference):
    def __init__(self, base, shift, mean, variance):
        self.base, self.shift, self.mean, self.variance = base, shift, mean, variance
        self.centre, self.spread, self.moment_accuracy = shift + base.centre, base.spread, 1e-10
        self.resolution = base.resolution * base.centre / self.centre + 1e-15

    def sf(self, x):
        return self.base.sf(x - self.shift)

    def stop_loss(self, d):
        return self.base.stop_loss(d - self.shift)


def many_heavy(rng):
    """The inversion starts where, by Chernoff's bound, all but exp(−60) of the mass lies above."""
    (size, survival), mean = _analytic_size(rng), log_between(rng, 1e3, 1e8)
    claim, t = size_complement(survival), np.geomspace(1e-18, 1, 150) / size.centre
    bounds = (mean * claim(t + 0j).real - 60) / t
    shift, width = bounds.max(), 100 / t[bounds.argmax()]
    first, second = mean * size.mean, mean * (size.variance + size.mean**2)
    rest = Euler(lambda s: -special.expm1(shift * s - mean * claim(s)), 1.0, first - shift, second, width, 60)
    answers = figures(rng, Shifted(rest, shift, first, second), smallest_tail=1e-4)
    return Case(f"group g {{ intensity = {mean}; loss = {size.text} }}", answers, "Laplace inversion")


def many_limited(rng):
    size, mean = sizes.any_size(rng, [sizes.lognormal, sizes.lomax, sizes.burr]), log_between(rng, 3e3, 1e8)
    attachment, limit = map(short, size.frozen.isf([rng.uniform(0.3, 0.9), log_between(rng, 0.003, 0.1)]))
    nodes, weights = special.roots_sh_legendre(16)
    edges = np.append(0, limit * np.geomspace(1e-7, 1, 14))
    x = (edges[:-1, None] + np.outer(np.diff(edges), nodes)).ravel()
    masses = mean * np.outer(np.diff(edges), weights).ravel() * size.survival(attachment + x)
    law = Saddle(lambda s: s * (np.exp(np.outer(s, x)) @ masses), masses.sum(), 2 * masses @ x, 9 / limit)
    claim = f"layer({size.text}, limit={limit}, attachment={attachment})"
    model = f"group g {{ intensity = {mean}; loss = {claim} }}"
    return Case(model, figures(rng, law), "saddle-point inversion")


def large_count(rng):
    mean, kind = log_between(rng, 1e3, 1e9), pick(rng, ["poisson", "binomial", "mixed"])
    shape, scale = log_between(rng, 0.1, 20), log_between(rng, 0.01, 1e4)
    n, p, size = int(mean), between(rng, 0.05, 0.95), log_between(rng, 30, 1e5)
    count, outer, expected, excess = {
        "poisson": (f"poisson({mean})", lambda w: mean * w, mean, 0),
        "binomial": (f"binomial(n={n}, p={p})", lambda w: n * special.log1p(p * w), n * p, -n * p * p),
        "mixed": (
            f"negative_binomial(size={size}, mean={mean})",
            lambda w: -size * special.log1p(-mean / size * w),
            mean,
            mean**2 / size,
        ),
    }[kind]
    law = Saddle(
        lambda s: outer(special.expm1(-shape * special.log1p(-scale * s))),
        expected * shape * scale,
        (expected * shape * (1 + shape) + excess * shape**2) * scale**2,
        (-math.expm1(-math.log1p(size / mean) / shape) if kind == "mixed" else 1) / scale,
    )
    model = f"group g {{ count = {count}; loss = gamma(shape={shape}, scale={scale}) }}"
    return Case(model, figures(rng, law), "saddle-point inversion")


def large_lattice(rng):
    mean, steps = log_between(rng, 1e3, 1e6), (rng.choice(6, 2, replace=False) + 1).tolist()
    weights, start, parts = shares(rng, 2), 0, []
    for step, weight in zip(steps, weights, strict=True):
        centre = mean * weight
        first = max(int(centre - 11 * math.sqrt(centre)), 0)
        n = np.arange(first + 1, centre + 12 * math.sqrt(centre) + 40)
        chances = np.cumprod(np.append(1, centre / n))
        parts.append(np.kron(chances / chances.sum(), np.arange(step) == 0))
        start += step * first
    chances = np.convolve(*parts)
    law = Points(start + np.arange(len(chances)), chances, 2e-11)
    model = f"group g {{ intensity = {mean}; loss = {discrete(steps, weights)} }}"
    return Case(model, figures(rng, law), "convolution of two Poisson counts")


def layered_claims(rng):
    """A model of claims in a layer, and the law of their sum."""
    size = sizes.any_size(rng, [*sizes.UNBOUNDED, sizes.piecewise_pareto, sizes.spliced, sizes.mixed_erlang])
    attachment = short(size.quantile(rng.uniform(0.1, 0.9)).value)
    limit = short(size.quantile(log_between(rng, 0.003, 0.07)).value - attachment, 3)
    count, chances = any_count(rng, longest=90)
    while chances[0] > 0.99:
        count, chances = any_count(rng, longest=90)
    chances = trimmed(chances, 1e-16)
    below, exhausted = 1 - size.survival(attachment), size.survival(attachment + limit)

    def build(cells):
        claim = spread_on_grid(lambda x: size.survival(attachment + x), limit, cells)
        whole = compound_on_grid(chances, claim)
        atoms = np.zeros_like(whole)
        atoms[: cells * len(chances) : cells] = compound_lattice(chances, [0, 1], [below, exhausted])
        return whole, atoms

    model = (
        f"group g {{ count = {count}; loss = layer({size.text}, limit={limit}, attachment={attachment}) }}"
    )
    return model, Layers(build, limit, 2**14)


def layered(rng):
    model, law = layered_claims(rng)
    return Case(model, figures(rng, law, smallest_tail=1e-4), "fine grid")


def discretized(rng):
    size = sizes.any_size(rng, [sizes.gamma, sizes.exponential, sizes.inverse_gaussian], scale=1)
    span = short(size.quantile(1e-30).value / rng.uniform(40, 150), 2)
    method, (count, chances) = pick(rng, ["round", "floor", "ceil"]), any_count(rng, longest=120)
    edges = span * (np.arange(160) + {"round": 0.5, "floor": 1, "ceil": 0}[method])
    claim = -np.diff(size.survival(edges), prepend=1)
    law = on_lattice(compound_lattice(trimmed(chances, 1e-30), range(160), claim), span, 1e-9)
    model = f'group g {{ count = {count}; loss = discretize({size.text}, span={span}, method="{method}") }}'
    return Case(model, figures(rng, law), "convolution powers")


class Largest(Reference):
    def __init__(self, chances, size):
        self.chances, self.size, self.centre, self.spread = chances, size, size.centre, size.spread

    def sf(self, x):
        one = self.size.sf(x)
        some = -np.expm1(N[1 : len(self.chances)] * np.log1p(-min(one.value, 1)))
        return known(self.chances[1:] @ some, 1e-11 + one.accuracy / (one.value or 1))


def largest_event(rng):
    size, (count, chances) = sizes.any_size(rng), any_count(rng)
    answers = figures(rng, Largest(chances, size), of="largest(total)")
    return Case(f"group g {{ count = {count}; loss = {size.text} }}", answers, "closed form")


KINDS = [
    one_law,
    one_law,
    one_law,
    two_laws,
    rare,
    heavy_tail,
    heavy_tail,
    heavy_tail,
    large_count,
    large_count,
]
KINDS += [many_heavy, many_limited, large_lattice, layered, layered, discretized, largest_event]
