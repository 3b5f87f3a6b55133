"""Collective models whose sum of n claims has a closed form."""

import itertools
import math

import numpy as np
from scipy import special, stats

from .case import Case, between, discrete, figures, log_between, pick, shares, short
from .counts import N, any_count, trimmed
from .reference import Above, Blend, Net, known
from .series import Gammas, InverseGaussians, Normals, Points, compound_lattice, on_lattice


def summable_claim(rng, signed=True, cv=None):
    """A claim's text, and the function from a count's chances to the law of the sum."""
    mean, cv = log_between(rng, 1e-2, 1e6), cv or log_between(rng, 0.15, 4)
    name = pick(rng, ["gamma", "inverse_gaussian", "normal"][: 3 if signed else 2])
    sd = short(mean * cv)
    if name == "normal" and rng.random() < 0.3:
        mean = -mean

    def total(count):
        n = np.arange(len(count))
        if name == "gamma":
            return Gammas(count, n * (mean / sd) ** 2, sd**2 / mean)
        return (Normals if name == "normal" else InverseGaussians)(count, n * mean, n * sd**2)

    return f"{name}(mean={mean}, sd={sd})", total


def lattice_claim(rng, largest=25):
    steps = sorted(rng.choice(largest + 1, rng.integers(2, 6), replace=False).tolist())
    span, weights = pick(rng, [1, 1, 0.25, 1000]), shares(rng, len(steps))

    def total(count):
        return on_lattice(compound_lattice(count, steps, weights), span, 2e-11)

    return discrete([span * step for step in steps], weights), total


def series(rng, cv=None):
    (count, chances), (claim, total) = any_count(rng), summable_claim(rng, cv=cv)
    model = f"group g {{ count = {count}; loss = {claim} }}"
    return Case(model, figures(rng, total(chances)), "series in the count")


def narrow(rng):
    return series(rng, cv=log_between(rng, 1e-4, 0.1))


def lattice(rng):
    (count, chances), (claim, total) = any_count(rng), lattice_claim(rng)
    model = f"group g {{ count = {count}; loss = {claim} }}"
    return Case(model, figures(rng, total(chances)), "convolution powers")


def far_tail(rng):
    mean, whole = log_between(rng, 0.1, 200), rng.random() < 0.5
    claim, total = lattice_claim(rng) if whole else summable_claim(rng, cv=log_between(rng, 0.3, 1.5))
    law = total(trimmed(stats.poisson.pmf(N, mean), 1e-300))
    x = short(law.quantile(10 ** -rng.uniform(15, 250 if whole else 50)).value, 6)
    answers = {f"P(total > {x})": law.sf(x), f"stop_loss(total, {x})": law.stop_loss(x)}
    return Case(f"group g {{ intensity = {mean}; loss = {claim} }}", answers, "series in the count")


def _poisson_amounts(amounts, means):
    """Σ amountᵢ · Nᵢ for independent Poisson counts, by listing every outcome."""
    law = Points([0], [1.0])
    for amount, mean in zip(amounts, means, strict=True):
        chances = stats.poisson.pmf(N, mean)
        law += Points(amount * N, np.where(chances > 1e-28, chances, 0))
    return law


def _few_amounts(rng, amounts, mean):
    weights = shares(rng, len(amounts))
    model = f"group g {{ intensity = {mean}; loss = {discrete(amounts, weights)} }}"
    return Case(model, figures(rng, _poisson_amounts(amounts, mean * np.array(weights))), "enumeration")


def off_lattice(rng):
    return _few_amounts(rng, [log_between(rng, 1, 300, 13) for _ in range(3)], log_between(rng, 0.05, 20))


def near_lattice(rng):
    nudge = log_between(rng, 1e-9, 1e-2)
    amounts = [short(k * (1 + nudge * rng.normal()), 14) for k in rng.choice(9, 3, replace=False) + 1]
    return _few_amounts(rng, amounts, log_between(rng, 0.2, 20))


def far_apart(rng):
    """Many small gamma claims, and rare fixed ones up to nine orders of magnitude larger."""
    often, shape = log_between(rng, 0.5, 100), log_between(rng, 0.5, 5)
    seldom, huge = log_between(rng, 1e-4, 0.5), log_between(rng, 1e3, 1e9)
    small, large = trimmed(stats.poisson.pmf(N, often)), trimmed(stats.poisson.pmf(N, seldom))
    law = Gammas(np.outer(large, small), shape * N[: len(small)], 1.0, huge * N[: len(large), None])
    model = (
        f"group small {{ intensity = {often}; loss = gamma(shape={shape}, scale=1) }}\n"
        f"group large {{ intensity = {seldom}; loss = {huge} }}"
    )
    return Case(model, figures(rng, law), "double series in the counts")


def limited_exponentials(means, limits):
    """Poisson sums of min(X, limit) for standard exponential X.

    With g = 1 / (1 + s), such a claim has the transform g + exp(−limit · (1 + s)) · (1 − g). Expanding
    the sum's transform in powers of the second term gives shifted Erlang laws with signed weights.
    """
    plain = trimmed(stats.poisson.pmf(N, sum(means)), 1e-25)
    rates, terms = np.array(means) * np.exp(-np.array(limits)), []
    for hits in itertools.product(range(24), repeat=len(limits)):
        weight, k = np.prod(rates**hits / special.factorial(hits)), sum(hits)
        if weight > 1e-22:
            signed = weight * np.convolve(plain, special.comb(k, N[: k + 1]) * (-1.0) ** N[: k + 1])
            terms.append([signed, N[: len(signed)], np.full(len(signed), np.dot(hits, limits))])
    weights, shapes, shifts = np.hstack(terms)
    law = Gammas(weights, shapes, 1.0, shifts)
    law.relative = 1e-13
    return law


def unrelated_limits(rng):
    means = [log_between(rng, 0.1, 2) for _ in range(2)]
    limits = [log_between(rng, 0.5, 3, 12) for _ in means]
    model = "\n".join(
        f"group g{i} {{ intensity = {mean}; loss = min(exponential(mean=1), {limit}) }}"
        for i, (mean, limit) in enumerate(zip(means, limits, strict=True))
    )
    answers = figures(rng, limited_exponentials(means, limits), smallest_tail=1e-4)
    hit = means[0] * math.exp(-limits[0] - sum(means))
    return Case(model, answers | {f"P(total == {limits[0]})": known(hit)}, "signed Erlang series")


def scenarios(rng):
    mean, stress = log_between(rng, 0.1, 60), log_between(rng, 1.2, 20)
    chance = log_between(rng, 1e-5, 0.3)
    (claim, total), (worse, worse_total) = (pick(rng, [summable_claim, lattice_claim])(rng) for _ in range(2))
    if rng.random() < 0.6:
        worse, worse_total = claim, total
    calm = total(trimmed(stats.poisson.pmf(N, mean)))
    crisis = worse_total(trimmed(stats.poisson.pmf(N, mean * stress)))
    model = (
        f"group g {{ intensity = {mean}; loss = {claim} }}\n"
        f"scenario calm {{ probability = 1 - {chance} }}\n"
        f"scenario crisis {{ probability = {chance}\n"
        f"  g.intensity = {stress} * g.intensity; g.loss = {worse} }}"
    )
    answers = figures(rng, Blend([1 - chance, chance], [calm, crisis]))
    return Case(model, answers | {"VaR(total, 99%, given=crisis)": crisis.quantile(0.01)}, "series")


def gross_loss(rng):
    mean = log_between(rng, 0.5, 100)
    claim, total = summable_claim(rng, signed=False) if rng.random() < 0.7 else lattice_claim(rng)
    return f"group g {{ intensity = {mean}; loss = {claim} }}", total(trimmed(stats.poisson.pmf(N, mean)))


def conditional(rng):
    model, law = gross_loss(rng)
    threshold = short(law.quantile(log_between(rng, 1e-6, 0.2)).value + 0.01 * law.spread)
    answers = figures(rng, Above(law, threshold), smallest_tail=1e-4, given=f"total > {threshold}")
    return Case(model, answers, "series in the count")


def annual_limit(rng):
    model, law = gross_loss(rng)
    attachment, limit = (
        short(law.mean + between(rng, 0, 2) * law.spread),
        short(rng.uniform(0.3, 4) * law.spread),
    )
    model += f"\nrisk net = total - layer(total, limit={limit}, attachment={attachment})"
    return Case(model, figures(rng, Net(law, limit, attachment), of="net"), "series in the count")


KINDS = [
    series,
    series,
    series,
    narrow,
    lattice,
    lattice,
    far_tail,
    off_lattice,
    near_lattice,
]
KINDS += [far_apart, unrelated_limits, scenarios, conditional, annual_limit]
