"""Kinds of model for which the plain grid is too slow, each against a value that SciPy gives."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import riskfuse as rf


def _t_plus_normal():
    return integrate.quad(lambda z: stats.norm.pdf(z) * stats.t.cdf(-2 - z, 5), -12, 12)[0]


def _narrow():
    numbers = np.arange(1, 30)
    return stats.poisson.pmf(numbers, 1.5) @ stats.norm.sf(2e5 + 0.3, 1e5 * numbers, 0.2 * np.sqrt(numbers))


def _steep_pair():
    return integrate.quad(
        lambda u: stats.gamma.sf((0.8 - (a := stats.beta.ppf(u, 0.4, 3))) / (1 - a), 0.3, scale=0.2),
        0,
        1,
        points=[stats.beta.cdf(0.8, 0.4, 3)],
        epsabs=1e-12,
    )[0]


def _spiked_pair():
    def given(z):
        level = 0.8 * stats.norm.cdf(1 - z, -3, 0.004) + 0.2 * stats.norm.cdf(1 - z, 0, 2)
        u = special.ndtr(z)
        return stats.norm.pdf(z) * u**-3 * (u**-2 + level**-2 - 1) ** -1.5

    return integrate.quad(given, -8, 9, points=[3.95, 4, 4.05], epsabs=1e-12)[0]


def _steps():
    z = np.arange(-8, 8, 0.01)
    return stats.binom.sf(6, 40, special.ndtr((-1.5 - 0.6 * z) / 0.8)) @ stats.norm.pdf(z) * 0.01


KINDS = {
    "heavy gains": ('report it = P(scipy("t", df=5) + normal(mean=0, sd=1) <= -2)', _t_plus_normal),
    "narrow amounts": (
        "group g { intensity = 1.5; loss = normal(mean=1e5, sd=0.2) }\nreport it = P(total > 200_000.3)",
        _narrow,
    ),
    "a steep pair": (
        "risk a ~ beta(a=0.4, b=3)\nrisk b ~ gamma(shape=0.3, scale=0.2)\nreport it = P(a + (1 - a) * b > 0.8)",
        _steep_pair,
    ),
    "a spike under a copula": (
        "severity spiked = mixture([normal(mean=-3, sd=0.004), normal(mean=0, sd=2)], weights=[0.8, 0.2])\n"
        "risk a, b ~ clayton([normal(mean=0, sd=1), spiked], theta=2)\nreport it = P(total <= 1)",
        _spiked_pair,
    ),
    "thresholds": (
        "factor z ~ normal(mean=0, sd=1)\ngroup g { members = 40; count = 1; e ~ normal(mean=0, sd=1)\n"
        "loss = 1 + 3 * (0.6 * z + 0.8 * e < -1.5) }\nreport it = P(total > 58)",
        _steps,
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_computed_to_the_tolerance_on_a_small_budget(kind):
    text, right = KINDS[kind]
    results = rf.loads(text).run(budget=3)
    assert not results.warnings
    assert math.isclose(results["it"].value, right(), abs_tol=2 * results["it"].error + 1e-10)
