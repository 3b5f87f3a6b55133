"""Derivatives with respect to a param.

Only figures at a fixed threshold are differenced, as they are smooth in the param. Those of VaR and TVaR follow
from them, so they are right however close the next step of a lattice is.
"""

import numpy as np
from scipy import stats

from .case import LEVELS, Case, between, log_between, pick, short
from .compounds import lattice_claim
from .counts import N, trimmed
from .factors import default_chance, normal_rule
from .reference import Known, derived, known, weighted
from .series import Gammas, Points, on_lattice

STEP = 5e-4


def _case(rng, model, base, law_at):
    laws, (level, tail) = (
        {k: law_at(base * (1 + k * STEP)) for k in range(-3, 4)},
        pick(rng, list(LEVELS.items())[3:]),
    )

    def slope(figure):
        """Central differences of sixth order, checked by those of fourth."""
        values = [figure(laws[k]) for k in laws]
        fine = weighted(np.array([-1, 9, -45, 0, 45, -9, 1]) / (60 * STEP * base), values).value
        coarse = weighted(np.array([0, 1, -8, 0, 8, -1, 0]) / (12 * STEP * base), values).value
        return Known(fine, abs(fine - coarse) + 2 * values[3].accuracy / (STEP * base))

    law = laws[0]
    quantile = law.quantile(tail).value
    x = short(quantile + 0.1 * law.spread * rng.random(), 6)
    slopes = {
        f"P(total > {x})": slope(lambda each: each.sf(x)),
        "sd(total)": slope(lambda each: known(each.spread, each.moment_accuracy)),
        f"TVaR(total, {level})": weighted([1 / tail], [slope(lambda each: each.stop_loss(quantile))]),
        f"VaR(total, {level})": known(0)
        if isinstance(law, Points) or quantile == 0
        else derived(np.divide, slope(lambda each: each.sf(quantile)), law.density(quantile)),
    }
    answers = {f"sensitivity({figure}, to=p)": right for figure, right in slopes.items()}
    return Case(f"param p = {base}\n{model}", answers, "differences of a series")


def smooth_sensitivity(rng):
    """The param is any one of the numbers of a mixed Poisson sum of gamma claims."""
    ranges = {"mean": (0.3, 50), "variance": (0.02, 1), "shape": (0.5, 5), "scale": (0.1, 1e4)}
    numbers, varied = {name: log_between(rng, *ends) for name, ends in ranges.items()}, pick(rng, ranges)

    def law(mean, variance, shape, scale):
        chances = trimmed(stats.nbinom.pmf(N, 1 / variance, 1 / (1 + variance * mean)))
        return Gammas(chances, shape * N[: len(chances)], scale)

    model = (
        "factor f ~ gamma(mean=1, variance={variance})\n"
        "group g {{ intensity = {mean} * f; loss = gamma(shape={shape}, scale={scale}) }}"
    ).format(**numbers | {varied: "p"})
    return _case(rng, model, numbers[varied], lambda p: law(**numbers | {varied: p}))


def lattice_sensitivity(rng):
    (claim, total), mean = lattice_claim(rng), log_between(rng, 0.3, 60)
    model = f"group g {{ intensity = p; loss = {claim} }}"
    return _case(rng, model, mean, lambda p: total(trimmed(stats.poisson.pmf(N, p))))


def default_sensitivity(rng):
    """To the default probability or the correlation of like loans."""
    numbers = {"q": log_between(rng, 2e-3, 0.1), "rho": between(rng, 0.05, 0.4)}
    members, varied, (z, weights) = int(log_between(rng, 10, 300)), pick(rng, numbers), normal_rule(0.05)

    def law(q, rho):
        chances = stats.binom.pmf(N[: members + 1, None], members, default_chance(q, rho, z)) @ weights
        return on_lattice(chances, 1, 1e-11)

    chance = "gaussian_factor({q}, {rho}, z)".format(**numbers | {varied: "p"})
    model = f"factor z ~ normal(mean=0, sd=1)\ngroup g {{ members = {members}; probability = {chance}; loss = 1 }}"
    return _case(rng, model, numbers[varied], lambda p: law(**numbers | {varied: p}))


KINDS = [smooth_sensitivity, lattice_sensitivity, default_sensitivity]
