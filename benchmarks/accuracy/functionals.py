"""The measures beyond VaR and TVaR, each from its definition and an independent law."""

import math
from functools import cache

import numpy as np
from scipy import special

from .case import between, pick, short
from .reference import Known, derived, integral, known, weighted
from .series import Points


def tail_integral(law, integrand, breaks):
    """∫ integrand(t, P(X > t)) dt for a law that is smooth between the breaks."""
    sf = np.vectorize(cache(law.sf), otypes=[float, float])

    def at(t, shift):
        value, accuracy = sf(t)
        return integrand(t, np.clip(value + shift * accuracy, 0, 1))

    main, moved = (integral(lambda t, s=shift: at(t, s), breaks, law.spread) for shift in (0, 1))
    return Known(main.value, main.accuracy + abs(moved.value - main.value))


def layer_moment(law, power, attachment, limit):
    """E[layer(X, limit, attachment)^power]."""
    if hasattr(law, "expect"):
        return law.expect(lambda x: np.clip(x - attachment, 0, limit) ** power)
    breaks = [attachment, attachment + limit]
    return tail_integral(law, lambda t, tail: power * (t - attachment) ** (power - 1) * tail, breaks)


def skewness(first, second, third):
    """From the three raw moments."""
    return derived(lambda a, b, c: (c - 3 * a * b + 2 * a**3) / (b - a * a) ** 1.5, first, second, third)


def tail_expectation(law, tail):
    """The mean above the quantile."""
    quantile = law.quantile(tail)

    def above(x):
        return derived(lambda excess, chance: x + excess / chance, law.stop_loss(x), law.sf(x))

    near, far = (above(quantile.value + reach * quantile.accuracy) for reach in (2, 4))
    return Known(near.value, near.accuracy + 2 * abs(far.value - near.value))


def any_distortion(rng):
    """An argument of `distorted_mean`, its function g, and the power of s that g is like near 0."""
    wang, hazard = between(rng, -0.5, 1.5), between(rng, 0.4, 1.3)
    return pick(
        rng,
        [
            (f"wang={wang}", lambda s: special.ndtr(special.ndtri(s) + wang), 1),
            (f"hazard={hazard}", lambda s: s**hazard, hazard),
        ],
    )


def distorted_mean(law, g, breaks=()):
    """A law that is not one of points lies between the first break and the last."""
    if not isinstance(law, Points):
        return weighted([1, 1], [known(breaks[0]), tail_integral(law, lambda _, tail: g(tail), breaks)])
    area = np.diff(law.values) @ g(np.minimum(law.tails[1:-1], 1))
    return Known(law.values[0] + area, 4 * law.relative * area + 1e-15 * abs(law.values[0]))


def treaty(rng, law, limit, of="total"):
    """The answer for random terms on a layer of this width."""
    prices = [pick(rng, [0, 0.5, 1, 1.25]) for _ in range(rng.integers(0, 4))]
    deductible = pick(rng, [0, limit, short(limit * rng.uniform(0.1, 2), 3)])
    cover = limit * (1 + len(prices))
    first, second = (layer_moment(law, power, deductible, cover) for power in (1, 2))
    reinstated = [layer_moment(law, 1, deductible + k * limit, limit) for k in range(len(prices))]
    premium = derived(lambda mean, *parts: mean / (1 + np.dot(prices, parts) / limit), first, *reinstated)
    answers = {
        "mean": first,
        "sd": derived(lambda a, b: math.sqrt(max(b - a * a, 0)), first, second),
        "attach": law.sf(deductible * (1 + 1e-13)),
        "exhaust": law.sf((deductible + cover) * (1 - 1e-13)),
        "premium": premium,
        "rate_on_line": weighted([1 / limit], [premium]),
    }
    return {f"treaty({of}, {limit}, reinstatements={prices}, deductible={deductible})": answers}


def sd_share(law, part):
    """cov(X, S) / sd(S). Here and below, `part` is the law of S with each outcome weighted by X ≥ 0."""
    mean, variance = (known(moment, law.moment_accuracy) for moment in (law.mean, law.variance))
    return derived(
        lambda xs, x, s, v: (xs - x * s) / math.sqrt(v), part.stop_loss(0), part.sf(-1), mean, variance
    )


def var_share(law, part, quantile):
    """E[X | S = VaR]."""
    here, beside = (
        derived(np.divide, part.density(x), law.density(x))
        for x in (quantile.value, quantile.value + quantile.accuracy)
    )
    return Known(here.value, here.accuracy + abs(beside.value - here.value))


def tvar_share(law, part, quantile, tail):
    """E[X; S > VaR], and so much of E[X; S = VaR] as fills the tail, over the tail."""
    x = quantile.value * (1 + 1e-14)
    parts = part.sf(x), law.sf(x), var_share(law, part, quantile)
    return derived(lambda above, chance, at: (above + at * (tail - chance)) / tail, *parts)


def contributions(rng, law, parts, by, of="total", smallest_tail=1e-4):
    """Shares of sd, VaR and TVaR, for the keys of `parts`."""
    tails = {"90%": 0.1, "99%": 0.01, "99.9%": 1e-3, "99.99%": 1e-4}
    level, tail = pick(rng, [pair for pair in tails.items() if pair[1] >= smallest_tail])
    quantile, sd = law.quantile(tail), math.sqrt(law.variance)
    measures = [(f"sd({of})", sd, lambda part: sd_share(law, part))]
    if quantile.value > 0:
        measures += [
            (f"VaR({of}, {level})", quantile.value, lambda part: var_share(law, part, quantile)),
            (f"TVaR({of}, {level})", quantile.value, lambda part: tvar_share(law, part, quantile, tail)),
        ]
    answers = {}
    for measure, size, share in measures:
        # The tolerance is not relative to a share that is next to nothing.
        found = {key: share(part) for key, part in parts.items()}
        found = {key: each for key, each in found.items() if abs(each.value) > 1e-3 * size}
        answers[f"contributions({measure}, by={by})"] = found
    return answers
