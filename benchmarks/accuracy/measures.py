"""Models for CTE, ES, return levels, distorted means and treaties."""

import math

import numpy as np
from scipy import stats

from . import functionals, sizes
from .case import FAR_LEVELS, LEVELS, Case, log_between, pick
from .compounds import lattice_claim, summable_claim
from .counts import N, any_count, trimmed
from .reference import derived, known
from .series import Points, compound_lattice, on_lattice
from .severities import layered_claims


def _collective(rng):
    (count, chances), whole = any_count(rng, longest=600), rng.random() < 0.5
    claim, total = lattice_claim(rng) if whole else summable_claim(rng, signed=False)
    return f"group g {{ count = {count}; loss = {claim} }}", total(chances)


def tail_means(rng):
    """CTE and ES differ at an atom. On a lattice there is also the interpolated VaR."""
    (model, law), answers = _collective(rng), {}
    for level, tail in pick(rng, LEVELS.items()), pick(rng, (LEVELS | FAR_LEVELS).items()):
        quantile = law.quantile(tail)
        answers[f"ES(total, {level})"] = law.tvar(tail, quantile)
        if law.sf(quantile.value + 4 * quantile.accuracy).value > 0:
            answers[f"CTE(total, {level})"] = functionals.tail_expectation(law, tail)
    years = pick(rng, [2, 10, 200, 250, 10_000])
    quantile = answers[f"return_level(total, {years})"] = law.quantile(1 / years)
    if isinstance(law, Points) and law.values[0] < quantile.value:
        span, x = np.gcd.reduce((4 * law.values).astype(int)) / 4, quantile.value
        answers[f"VaR(total, 1 - 1 / {years}, interpolate=true)"] = derived(
            lambda above, at: x - span * (1 / years - above) / at, law.sf(x), law.density(x)
        )
    return Case(model, answers, "series in the count")


def distorted_sum(rng):
    (model, law), answers = _collective(rng), {}
    breaks = sorted({0, *(law.quantile(tail).value for tail in (0.99, 0.5, 0.01, 1e-6, 1e-20)), math.inf})
    for distortion, g, _ in functionals.any_distortion(rng), functionals.any_distortion(rng):
        answers[f"distorted_mean(total, {distortion})"] = functionals.distorted_mean(law, g, breaks)
    return Case(model, answers, "series in the count, quadrature")


def distorted_size(rng):
    distortion, g, power = functionals.any_distortion(rng)
    size = sizes.size_clear_of(rng, 1 / power)
    finite = sizes.tail_index(size) * power > 1
    right = functionals.distorted_mean(size, g, size.breaks) if finite else known(math.inf)
    return Case(f"risk x ~ {size.text}", {f"distorted_mean(total, {distortion})": right}, "quadrature")


def layer_treaty(rng):
    model, law = layered_claims(rng)
    return Case(model, functionals.treaty(rng, law, law.limit), "fine grid")


def lattice_treaty(rng):
    """Claims in tenths, whose sums meet the deductible and the cover only in decimal arithmetic."""
    mean, size, limit = log_between(rng, 0.1, 6), log_between(rng, 5, 40), int(rng.integers(3, 40))
    claim = np.append(stats.poisson.pmf(N[:limit], size), stats.poisson.sf(limit - 1, size))
    chances = compound_lattice(trimmed(stats.poisson.pmf(N, mean)), range(limit + 1), claim)
    model = f"group g {{ intensity = {mean}; loss = min(0.1 * poisson({size}), {limit / 10}) }}"
    return Case(
        model, functionals.treaty(rng, on_lattice(chances, 0.1, 2e-11), limit / 10), "convolution powers"
    )


KINDS = [tail_means, distorted_sum, distorted_size, layer_treaty, lattice_treaty]
