"""The comonotonic and countermonotonic laws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import riskfuse as rf
from riskfuse import laws

PAIR = [laws.exponential(rate=0.1), laws.exponential(rate=0.25)]


def total(joint, **settings):
    return rf.evaluate(rf.Map(lambda *x: sum(x), joint), **settings)


def test_comonotonic_exponentials_add_up_to_an_exponential():
    law, x = total(laws.comonotonic(PAIR)), np.array([1e-9, 5, 60, 4000])
    assert_allclose(law.sf(x), np.exp(-x / 14), rtol=1e-11)
    assert_allclose(law.cdf(x), -np.expm1(-x / 14), rtol=1e-11)
    assert_allclose(law.tvar(0.995), 14 * (1 - np.log(0.005)), rtol=1e-11)


def test_the_countermonotonic_sum_has_the_reference_values():
    law = total(laws.countermonotonic(PAIR))
    assert_allclose(law.sf([12, 60]), [0.4178505983357, 0.002481522489004], rtol=1e-9)


def test_covariances_reach_the_bounds():
    assert_allclose(laws.countermonotonic(PAIR).covariance()[0, 1], 40 * (1 - np.pi**2 / 6), rtol=1e-12)
    joint = laws.comonotonic([laws.lognormal(mu=0, sigma=1), laws.lognormal(mu=0, sigma=2)])
    assert_allclose(joint.covariance()[0, 1], np.exp(2.5) * np.expm1(2), rtol=1e-12)


def test_finite_laws_give_a_table_in_which_equal_levels_meet():
    pair = [laws.discrete({0: 0.1, 1: 0.2, 2: 0.7}), laws.discrete({0: 0.3, 10: 0.7})]
    assert_allclose(total(laws.comonotonic(pair)).pmf([0, 1, 2, 11, 12]), [0.1, 0.2, 0, 0, 0.7], rtol=1e-14)
    assert_allclose(total(laws.countermonotonic(pair)).pmf([2, 10, 11, 12]), [0.3, 0.1, 0.2, 0.4], rtol=1e-14)


def test_a_count_beside_a_continuous_law_keeps_its_atoms():
    joint = laws.comonotonic([laws.discrete({0: 0.2, 1: 0.3, 2: 0.5}), laws.uniform(low=0, high=1)])
    assert_allclose(
        rf.evaluate(rf.Map(lambda n, u: (n >= 1) & (n < 2) & (u > 0.4), joint)).mean(), 0.1, rtol=1e-10
    )
    assert_allclose(total(joint).cdf([0.1, 0.9, 1.3]), [0.1, 0.2, 0.3], rtol=1e-10)


def test_the_sum_has_an_atom_where_all_parts_have_one():
    capped = [
        rf.Map(lambda x, cap=cap: np.minimum(x, cap), law) for law, cap in zip(PAIR, (10, 8), strict=True)
    ]
    law = total(laws.comonotonic(capped))
    assert_allclose(law.pmf(18), np.exp(-2), rtol=1e-10)
    assert_allclose(law.sf(16), np.exp(-1.5), rtol=1e-10)


def test_quantiles_of_comonotonic_sums_add_up():
    cell = rf.Compound(laws.geometric(0.25), laws.exponential(mean=1))
    law = total(laws.comonotonic([cell, laws.poisson(4)]))
    assert_allclose(law.quantile(0.999), 4 * np.log(750) + stats.poisson.ppf(0.999, 4), rtol=1e-5)


def test_draws_lie_on_one_curve():
    first, second = laws.countermonotonic(PAIR).sample(np.random.default_rng(0), 1000).T
    assert_allclose(np.exp(-0.1 * first) + np.exp(-0.25 * second), 1)
    assert stats.kstest(first, stats.expon(scale=10).cdf).pvalue > 0.001


def test_three_laws_cannot_be_countermonotonic():
    with pytest.raises(rf.ModelError, match="exactly two"):
        laws.countermonotonic([*PAIR, PAIR[0]])


def test_stretches_whose_chance_underflows_are_left_out():
    count = laws.zero_truncated(laws.poisson(0.438))
    graph = laws.countermonotonic([laws.exponential(mean=1), count]).graph()
    assert min(graph.weights) > 1e-300
    assert sum(graph.weights) == pytest.approx(1, rel=1e-14)
