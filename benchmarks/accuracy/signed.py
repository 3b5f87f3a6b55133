"""Profits and losses: narrow laws far from 0 and of either sign, alone and summed, with their lower tails."""

import math

import numpy as np
from scipy import stats

from .case import Case, figures, log_between, pick, short
from .grids import Grids
from .reference import derived, known


def _narrow(rng):
    """The text of a smooth law, and the same law from SciPy."""
    centre, shape = log_between(rng, 1, 20), log_between(rng, 5, 40)
    width = short(centre / shape)
    return pick(
        rng,
        [
            (f"normal(mean={centre}, sd={width})", stats.norm(centre, width)),
            (f'scipy("logistic", loc={centre}, scale={width})', stats.logistic(centre, width)),
            (f'scipy("gumbel_r", loc={centre}, scale={width})', stats.gumbel_r(centre, width)),
            (f"weibull(shape={shape}, scale={centre})", stats.weibull_min(shape, scale=centre)),
            (f"{centre} * beta(a=10 * {shape}, b=6)", stats.beta(10 * shape, 6, scale=centre)),
            (f"{centre} * lognormal(mu=0, sigma=1 / {shape})", stats.lognorm(1 / shape, scale=centre)),
        ],
    )


def _count(rng):
    """A group's fields for its number of events, their generating function, and a number that is hardly passed."""
    n, mean, p = pick(rng, [1, 1, 1, 3, 10]), log_between(rng, 0.2, 10), pick(rng, [0.01, 0.5, 0.999])
    return [
        (f"count = {n}", lambda z: z**n, n),
        (f"intensity = {mean}", lambda z: np.exp(mean * (z - 1)), stats.poisson.isf(1e-15, mean)),
        (f"members = {n}; probability = {p}", lambda z: (1 - p + p * z) ** n, n),
    ]


def signed_sum(rng):
    """The first group always has events, so the sum has no atom. A constant lifts the sum above 0."""
    parts, lines, low, high = [], [], 0.0, 0.0
    for place in range(pick(rng, [2, 3, 4])):
        (text, law), sign, counts = _narrow(rng), pick(rng, [1, 1, -1]), _count(rng)
        fields, generating, most = pick(rng, counts) if place else counts[0]
        ends = sorted(sign * np.array([law.ppf(1e-16), law.isf(1e-16)]))
        low, high = low + most * min(ends[0], 0), high + most * max(ends[1], 0)
        parts.append((law, sign, generating))
        lines.append(f"group g{place} {{ {fields}; loss = {sign} * {text} }}")
    grids = Grids(1.1 * (high - low), False, 2**17)
    coarsest = grids.shapes[-1][0]
    lift = short(coarsest * math.ceil(-low / coarsest), 12)

    def transform(span, cells):
        product = np.exp(-2j * np.pi * np.fft.rfftfreq(cells) * round(lift / span))
        for law, sign, generating in parts:
            places = np.arange(math.floor(law.ppf(1e-16) / span), math.ceil(law.isf(1e-16) / span) + 1)
            chances = law.cdf((places + 0.5) * span) - law.cdf((places - 0.5) * span)
            product = product * generating(np.fft.rfft(np.bincount(sign * places % cells, chances, cells)))
        return product

    total = grids.law(grids.each(transform))
    answers = figures(rng, total, "s", 1e-4)
    x = short(total.quantile(1 - pick(rng, [1e-2, 1e-3])).value, 9)
    mean = known(total.mean, total.moment_accuracy)
    answers[f"P(s <= {x})"] = derived(lambda above: 1 - above, total.sf(x))
    answers[f"mean(max({x} - s, 0))"] = derived(lambda a, b: a - b + x, total.stop_loss(x), mean)
    return Case("\n".join([*lines, f"risk s = total + {lift}"]), answers, "grids")


KINDS = [signed_sum, signed_sum]
