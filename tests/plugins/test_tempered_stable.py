"""The tempered stable law against its closed forms, its Laplace transform and mpmath."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import riskfuse as rf
from riskfuse_plugins.stable import riskfuse_distributions

tempered_stable = riskfuse_distributions()["tempered_stable"]

LEVELS = np.array([1e-250, 1e-40, 1e-9, 0.01, 0.4, 0.9])
PLAIN = [
    (0.5, 5, 10),
    (0.7, 1, 2),
    (0.6, 1, 0),
    (0.05, 2, 0.3),
    (0.3, 1, 1e-6),
    (0.95, 1, 1e-3),
    (0.999, 1, 1),
    (0.2, 1e4, 1e4),
    (0.8, 1e4, 1e4),
]


def build(alpha, sigma, tau, r=0.0):
    return tempered_stable(alpha=alpha, sigma=sigma, tau=tau, r=r)


def log_transform(alpha, sigma, tau, s):
    alpha, tau = mp.mpf(alpha), mp.mpf(tau)
    return -(sigma**alpha) * ((tau + s) ** alpha - tau**alpha) / mp.cospi(alpha / 2)


def test_untempered_half_is_levy():
    law, x = build(0.5, 3, 0), np.geomspace(3e-3, 1e200, 300)
    assert_allclose(law.above(x), special.erf(np.sqrt(1.5 / x)), rtol=1e-12)
    assert_allclose(law.at_most(x), special.erfc(np.sqrt(1.5 / x)), rtol=1e-12)
    assert law.cumulant(1) == math.inf


@pytest.mark.parametrize(("sigma", "tau"), [(5, 10), (1, 1e-9), (1e3, 1e4)])
@mp.workdps(60)
def test_tempered_half_is_inverse_gaussian(sigma, tau):
    law, mean = build(0.5, sigma, tau), mp.sqrt(mp.mpf(sigma) / (2 * tau))
    for x in np.append(law.quantile(LEVELS), law.upper_quantile(LEVELS)):
        root = mp.sqrt(sigma / mp.mpf(x))
        reflected = mp.exp(2 * sigma / mean) * mp.ncdf(-root * (x / mean + 1))
        assert_allclose(law.at_most(x), float(mp.ncdf(root * (x / mean - 1)) + reflected), rtol=1e-11)
        assert_allclose(law.above(x), float(mp.ncdf(-root * (x / mean - 1)) - reflected), rtol=1e-11)


@pytest.mark.parametrize("alpha", [0.02, 0.3, 0.75, 0.97])
@mp.workdps(150)
def test_stable_tail_matches_its_series(alpha):
    law, a = build(alpha, 1, 0), mp.mpf(alpha)
    for x in law.upper_quantile(np.array([0.6, 0.3, 0.05, 1e-5] if alpha < 0.9 else [0.05, 0.02, 1e-5])):
        z = -(mp.mpf(x) ** -a) / mp.cospi(a / 2)
        expected = (
            -sum(mp.gamma(k * a) / mp.factorial(k) * mp.sinpi(k * a) * z**k for k in range(1, 250)) / mp.pi
        )
        assert_allclose(law.above(x), float(expected), rtol=1e-12)


@pytest.mark.parametrize("parameters", PLAIN)
@mp.workdps(50)
def test_transform_and_quantiles(parameters):
    law = build(*parameters)
    s = np.array([1e-14, 1e-9j, 0.3 + 2j, 1e5 - 1e7j])
    assert_allclose(
        law.log_laplace(s), [complex(log_transform(*parameters, mp.mpc(z))) for z in s], rtol=1e-13
    )
    assert law.log_laplace(np.array([0, np.inf], dtype=complex)).tolist() == [0, -np.inf]
    assert_allclose(law.power(2.5).log_laplace(s), 2.5 * law.log_laplace(s), rtol=1e-14)
    assert_allclose(law.at_most(law.quantile(LEVELS)), LEVELS, rtol=1e-9)
    assert_allclose(law.above(law.upper_quantile(LEVELS[1:])), LEVELS[1:], rtol=1e-9)
    values, weights = law.points(6)
    rate = 1 / float(law.quantile(0.5))
    assert_allclose(
        weights @ np.exp(-rate * values), float(mp.exp(log_transform(*parameters, rate))), rtol=1e-10
    )
    assert pickle.loads(pickle.dumps(law)) == law


@pytest.mark.parametrize("parameters", [each for each in PLAIN if each[2]])
@mp.workdps(60)
def test_cumulants(parameters):
    for order in (1, 2, 3):
        expected = float((-1) ** order * mp.diff(lambda s: log_transform(*parameters, s), 0, order))
        assert_allclose(build(*parameters).cumulant(order), expected, rtol=1e-13)
        # A weight this slight changes nothing, but the moments then come from the density.
        assert_allclose(
            build(*parameters, r=1e-30).cumulant(order), expected, rtol=1e-11 if order < 3 else 1e-10
        )


@pytest.mark.parametrize(("tau", "r"), [(10, 1), (0.01, 2.5), (10, 300), (0, 4)])
@mp.workdps(40)
def test_weighted_half_is_generalised_inverse_gaussian(tau, r):
    def integral(power):
        order = mp.mpf(power) - r - 0.5
        if not tau:
            return mp.gamma(-order) * mp.mpf(2.5) ** order
        return 2 * (mp.mpf(2.5) / tau) ** (order / 2) * mp.besselk(order, 2 * mp.sqrt(mp.mpf(2.5) * tau))

    law = build(0.5, 5, tau, r)
    assert_allclose(
        [law.moment(j) for j in (1, 2, 3)], [float(integral(j) / integral(0)) for j in (1, 2, 3)], rtol=1e-12
    )
    assert not law.defines("log_laplace")


def test_weighted_moments_diverge_without_tempering():
    law = build(0.5, 5, 0, 1)
    assert [law.cumulant(j) for j in (1, 2, 3)] == pytest.approx([5, math.inf, math.inf], rel=1e-13)


@pytest.mark.parametrize(
    ("parameters", "rate", "count", "expected"),
    [
        ((0.5, 5, 10, 1), 20, 0, 0.001102271469272),
        ((0.5, 5, 10, 1), 20, 15, 0.02860672312272),
        ((0.7, 1, 2, 3), 10, 2, 0.01015052603967),
        ((0.7, 1, 2, 3), 10, 40, 8.435331674035e-06),
        ((0.7, 1, 2, 0), 10, 15, 0.05416632361825),
    ],
)
def test_mixed_poisson_probabilities_by_quadrature(parameters, rate, count, expected):
    values, weights = build(*parameters).points(4)
    assert_allclose(weights @ stats.poisson.pmf(count, rate * values), expected, rtol=1e-10)


@pytest.mark.parametrize("parameters", PLAIN)
def test_mixed_poisson_has_the_transform_of_the_mixture(parameters):
    law, s = build(*parameters), np.array([1e-10, 0.2 + 1j, 3])
    count = law.mixed_poisson(7.0)
    assert_allclose(
        count.count.log_laplace(-count.summand.log_laplace(s)), law.log_laplace(-7 * np.expm1(-s)), rtol=1e-12
    )


@pytest.mark.parametrize(
    "parameters", [*PLAIN, (0.5, 1, 0.6), (0.01, 1, 9), (0.7, 1, 2, 3), (0.4, 1, 0, 0.5)]
)
def test_draws_follow_the_law(parameters):
    law = build(*parameters)
    assert stats.kstest(law.sample(np.random.default_rng(1), 50_000), law.at_most).pvalue > 1e-3


@pytest.mark.parametrize(
    "parameters", [(0, 1, 1), (1, 1, 1), (math.nan, 1, 1), (0.5, -1, 1), (0.5, 1, math.inf), (0.5, 1, 1, -1)]
)
def test_bad_parameters_are_refused(parameters):
    with pytest.raises(rf.ModelError, match="must be"):
        build(*parameters)
