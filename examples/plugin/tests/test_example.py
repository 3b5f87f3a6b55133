"""Run with the plugin installed: riskfuse finds it through its entry points."""

import math
from pathlib import Path

import pytest
from scipy import special, stats

import riskfuse as rf
from riskfuse import laws, testing


@pytest.mark.parametrize("shape", [1.5, 5])
def test_the_law_conforms(shape):
    law = laws.log_logistic(shape=shape, median=2)
    testing.check_law(law)
    assert rf.evaluate(law).sf(3) == pytest.approx(stats.fisk(shape, scale=2).sf(3))


def test_the_family_keeps_its_marginals_and_has_its_correlation():
    marginals = [laws.uniform(low=0, high=1), laws.uniform(low=0, high=2)]
    joint = laws.frechet(marginals, weight=0.6)
    testing.check_family(joint, marginals=marginals)
    assert rf.evaluate(rf.Map(lambda x, y: x + y, joint)).var() == pytest.approx((1 + 4 + 2 * 0.6 * 2) / 12)


@pytest.mark.parametrize("strategy", ["normal_power", "translated_gamma"])
def test_the_strategies_claim_no_accuracy_that_they_lack(strategy):
    testing.check_strategy(strategy)


# Poisson(50) claims of mean 1, exponential: the cumulants are 50, 100 and 300.
Z = special.ndtri(0.99)


@pytest.mark.parametrize(
    ("strategy", "expected"),
    [
        ("normal_power", 50 + 10 * (Z + 0.3 * (Z * Z - 1) / 6)),
        ("translated_gamma", stats.pearson3(0.3, loc=50, scale=10).ppf(0.99)),
    ],
)
def test_the_approximations_follow_their_formulas_and_warn(strategy, expected):
    loss = rf.evaluate(rf.Compound(laws.poisson(50), laws.exponential(mean=1)), strategy=strategy)
    with pytest.warns(rf.RiskWarning, match="not known"):
        found = loss.measure("VaR", 0.99)
    assert (found.value, found.error) == (pytest.approx(expected), math.inf)


def test_the_expectile_of_a_sum():
    found = rf.evaluate(laws.binomial(n=1, p=0.5) + laws.discrete({0: 0.9, 10: 0.1})).measure(
        "expectile", 0.95
    )
    expected = stats.expectile([0, 1, 10, 11], 0.95, weights=[0.45, 0.45, 0.05, 0.05])
    assert found.value == pytest.approx(expected, rel=1e-9)


def test_the_model_runs():
    results = rf.load(Path(__file__).parents[1] / "book.risk").run(tolerance=1e-3)
    mean = 10 * stats.fisk(5, scale=2).mean() + 5 * stats.fisk(4, scale=3).mean()
    assert results["mean(total)"].value == pytest.approx(mean)
    assert mean < results["expectile(total, 99%)"].value < results["VaR(total, 99%)"].value
