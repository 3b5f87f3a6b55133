"""The Marshall–Olkin, Teicher, CRMM gamma and multivariate normal laws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import riskfuse as rf
from riskfuse import laws

COVARIANCE = [[9, 6, -1.8], [6, 16, 1.6], [-1.8, 1.6, 4]]


def total(joint, **settings):
    return rf.evaluate(rf.Map(lambda *x: sum(x), joint), **settings)


def test_marshall_olkin_has_the_reference_values():
    joint = laws.marshall_olkin(rates=[0.1, 0.25], common=0.06)
    assert_allclose(total(joint).sf(60), 0.005079498279865, rtol=1e-5)
    assert_allclose(rf.evaluate(rf.Map(lambda a, b: a - b, joint)).pmf(0), 0.06 / 0.29, rtol=1e-9)


def test_marshall_olkin_agrees_with_itself_in_three_dimensions():
    joint = laws.marshall_olkin(rates=[1, 2, 0.5], common=0.5)
    draws = joint.sample(np.random.default_rng(0), 100_000)
    assert abs((draws > [0.2, 0.1, 1]).all(axis=1).mean() - np.exp(-0.1 - 0.15 - 0.5)) < 0.006
    assert_allclose(np.cov(draws.T), joint.covariance(), rtol=0.06)
    assert_allclose(total(joint.graph()).var(), joint.covariance().sum(), rtol=1e-12)


def test_teicher_has_the_reference_values_also_as_counts():
    joint = laws.teicher(means=[2, 3], common=1)
    assert_allclose(total(joint).pmf(5), 0.1469830020821, rtol=1e-10)
    sizes = laws.discrete({0: 0.1, 1: 0.5, 2: 0.3, 3: 0.1}), laws.discrete({1: 0.4, 2: 0.2, 4: 0.4})
    losses = rf.Compound(joint, dict(zip(joint.axes, sizes, strict=True)))
    assert_allclose(rf.evaluate(losses).pmf(80), 5.132679400146e-13, rtol=1e-9)


def test_crmm_gamma_has_the_reference_values_also_as_factors():
    joint = laws.crmm_gamma(shapes=[2, 4], rates=[0.1, 0.2], common=0.5)
    assert_allclose(total(joint).tvar(0.995), 121.4649370493, rtol=1e-5)
    factors = laws.crmm_gamma(shapes=[2, 4], rates=[2, 4], common=1.5)
    counts = rf.Compound(factors, {"x1": laws.poisson(2), "x2": laws.poisson(3)})
    assert_allclose(rf.evaluate(counts).pmf(10), 0.03067200792855, rtol=1e-10)


def test_a_sum_of_normals_is_normal_and_draws_have_the_covariance():
    joint = laws.multivariate_normal(means=[10, 20, 5], covariance=COVARIANCE)
    assert_allclose(total(joint).sf(60), stats.norm.sf(60, 35, np.sqrt(40.6)), rtol=1e-12)
    assert_allclose(total(joint.graph()).var(), 40.6, rtol=1e-12)
    assert_allclose(np.cov(joint.sample(np.random.default_rng(0), 100_000).T), COVARIANCE, atol=0.2)


def test_two_normals_have_sheppards_orthant_probability():
    joint = laws.multivariate_normal(means=[1, 2], covariance=[[4, -1.8], [-1.8, 9]])
    found = rf.evaluate(rf.Map(lambda a, b: (a > 1) & (b > 2), joint)).mean()
    assert_allclose(found, 0.25 + np.arcsin(-0.3) / (2 * np.pi), rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("marshall_olkin", {"rates": [1, 2], "common": 1.5}, "least of the rates"),
        ("marshall_olkin", {"rates": [0, 2], "common": 0}, "above 0"),
        ("teicher", {"means": [1, 2], "common": -1}, "common must be"),
        ("teicher", {"means": [1], "common": 0}, "two or more"),
        ("crmm_gamma", {"shapes": [1, 2], "rates": [1, 2, 3], "common": 0}, "must list 2"),
        ("multivariate_normal", {"means": [0, 0], "covariance": [[1, 2], [2, 1]]}, "semi-definite"),
        ("multivariate_normal", {"means": [0, 0], "covariance": [[0, 0.1], [0.1, 1]]}, "semi-definite"),
        ("multivariate_normal", {"means": [0, 0], "covariance": [1, 1]}, "2 rows"),
    ],
)
def test_bad_parameters_are_refused(name, parameters, message):
    with pytest.raises(rf.ModelError, match=message):
        getattr(laws, name)(**parameters)
