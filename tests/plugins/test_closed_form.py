import math
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import riskfuse as rf
from riskfuse import laws
from riskfuse_plugins.strategies.closed_form import STRATEGY


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(120):
        yield


def closed(graph):
    return rf.evaluate(graph, strategy="closed_form", tolerance=1e-9)


def law_of(graph):
    return STRATEGY.law_of(rf.optimize(graph))


def gamma(shape, rate):
    return laws.gamma(shape=shape, rate=rate)


def ceded(law, retention, share=1):
    return rf.Map(lambda x: share * np.maximum(x - retention, 0), law)


def assert_tails(law, survival, points):
    """The smaller tail has eleven digits, and is within the stated error."""
    for x in points:
        above = survival(mp.mpf(x))
        truth, formula = (above, law.above) if above < 0.5 else (1 - above, law.at_most)
        for value in (float(formula(x)), formula([0.3 * x, x, 2 * x])[1]):
            assert abs(value - truth) <= law.tail(x, upper=above < 0.5).error <= 1e-11 * truth, x


def two_exponentials(x, slow=0.1, fast=0.25):
    slow, fast = mp.mpf(slow), mp.mpf(fast)
    return (fast * mp.exp(-slow * x) - slow * mp.exp(-fast * x)) / (fast - slow)


EXPONENTIALS = gamma(1, 0.1) + gamma(1, 0.25)
FIRE = laws.mixed_erlang(rate=0.12, weights=[0.4, 0.6]) + laws.mixed_erlang(rate=0.14, weights=[0.3, 0.7])
MOTOR = laws.mixed_erlang(rate=0.15, weights=[0.5, 0.5]) + laws.mixed_erlang(rate=0.16, weights=[0.8, 0.2])


def test_normal_laws_add_up():
    one, other = laws.normal(mean=1, sd=2), laws.normal(mean=-3, sd=0.5)
    graph = rf.Convolution([3 * one + 2, -other, rf.Compound(4, one + other)])
    truth = stats.norm(5 + 3 - 8, math.sqrt(36 + 0.25 + 17))
    assert_allclose(STRATEGY.law_of(graph).above([-5, 100]), truth.sf([-5, 100]), rtol=1e-12)
    assert_allclose(closed(graph).quantile(0.995), truth.ppf(0.995), rtol=1e-12)


def test_exponentials_keep_their_digits_in_both_tails():
    assert_tails(law_of(EXPONENTIALS), two_exponentials, [1e-20, 1e-3, 5, 60, 200, 1350])


@pytest.mark.parametrize("fast", [0.1 + 1e-16, 0.1 + 1e-9, 2.0])
def test_rates_may_be_close_or_well_apart(fast):
    law = law_of(gamma(1, 0.1) + gamma(1, fast))
    assert_tails(law, lambda x: two_exponentials(x, fast=fast), [0.01, 20, 900])


def test_tied_rates_give_a_gamma_law():
    law = law_of(gamma(1.5, 0.1) + 3 * gamma(2, 0.3))
    assert_allclose(law.above([1, 500]), stats.gamma(3.5, scale=10).sf([1, 500]), rtol=1e-12)


def test_the_doubt_covers_the_tail_beyond_the_series():
    law = law_of(EXPONENTIALS)
    for x in (1600.0, 1800.0, 2500.0, 6000.0):
        assert abs(float(law.above(x)) - two_exponentials(x)) <= float(law.doubt(np.array(x))) < 1e-70
        premium = law.excess(x)
        assert abs(premium.value - mp.exp(-x / 10) * 50 / 3) <= premium.error


@pytest.mark.parametrize(("a", "b", "points"), [(0.3, 2.4, [1e-9, 1, 9, 90]), (30.5, 20, [12, 38, 90])])
def test_gammas_of_any_shape_match_the_confluent_density(a, b, points):
    law = law_of(gamma(a, 1) + gamma(b, 2.5))

    def density(t):
        return (
            mp.power(2.5, b)
            * mp.power(t, a + b - 1)
            * mp.exp(-t)
            * mp.hyp1f1(b, a + b, -1.5 * t)
            / mp.gamma(a + b)
        )

    with mp.workdps(20):
        for x in points:
            upper = x > law.cumulant(1)
            edges = x + np.array([0, 3, 10, 30, 90, 300]) if upper else x * np.array([0, 0.5, 0.8, 0.95, 1])
            truth = mp.quad(lambda t, x=x: density(t) / density(x), edges.tolist()) * density(x)
            assert_allclose(law.above(x) if upper else law.at_most(x), float(truth), rtol=2e-12)


@pytest.mark.parametrize("shape", [2, 0.7, 45])
def test_poisson_gamma_matches_the_sum_over_the_count(shape):
    law = law_of(rf.Compound(laws.poisson(10), gamma(shape, 0.5)))
    chances = [(n * mp.mpf(shape), mp.exp(-10) * mp.mpf(10) ** n / mp.factorial(n)) for n in range(1, 120)]

    def survival(x, more=0):
        return sum(p * s**more * mp.gammainc(s + more, x / 2, regularized=True) for s, p in chances)

    with mp.workdps(30):
        assert_tails(law, survival, [0.01, 20 * shape, 100 * shape])
        premium, d = law.excess(100.0 * shape), mp.mpf(100.0 * shape)
        assert abs(premium.value - 2 * survival(d, 1) + d * survival(d)) <= premium.error
    assert premium.meets(1e-10)
    assert_allclose(law.at(0), math.exp(-10), rtol=1e-13)
    moments = [10 * 2**n * math.prod(shape + k for k in range(n)) for n in (1, 2, 3)]
    assert_allclose([law.cumulant(n) for n in (1, 2, 3)], moments, rtol=1e-12)


def test_a_geometric_number_of_two_stage_claims():
    # With P(N = 0) = 1/2 and rates 1 and 3, the transform has its poles at −2 ± √2.5.
    law = law_of(rf.Compound(laws.geometric(0.5), gamma(1, 1) + gamma(1, 3)))
    slow, fast = 2 - mp.sqrt(2.5), 2 + mp.sqrt(2.5)
    assert_tails(law, lambda x: two_exponentials(x, slow, fast) / 2, [0.1, 5, 300])


def test_stop_losses_of_exponentials_are_exponential_or_nothing():
    law = law_of(ceded(gamma(1, 0.1), 20) + ceded(gamma(1, 0.125), 8, share=0.5))
    p, q = mp.exp(-20 * mp.mpf(0.1)), mp.exp(-1)

    def survival(x):
        alone = p * (1 - q) * mp.exp(-mp.mpf(0.1) * x) + q * (1 - p) * mp.exp(-x / 4)
        return alone + p * q * two_exponentials(x)

    assert_tails(law, survival, [1e-6, 3, 100, 1200])
    assert abs(law.at(0) - (1 - p) * (1 - q)) <= law.doubt_at(0) < 1e-12
    assert law.quantile(0.5) == 0
    assert law.defines("atoms")
    assert not law_of(EXPONENTIALS).defines("atoms")


def test_the_doubt_grows_where_signed_weights_cancel():
    signed = rf.Mixture([gamma(1, 1), gamma(1, 2)], [2, -1], signed=True)
    law = STRATEGY.law_of(rf.Convolution([signed, gamma(1, 3)]))

    def survival(x):
        return 1 - (1 - mp.exp(-x)) ** 3

    assert_tails(law, survival, [0.5, 3, 100])
    assert abs(float(law.at_most(1e-9)) - (1 - survival(mp.mpf(1e-9)))) <= law.doubt(np.array(1e-9)) < 1e-29


@pytest.mark.parametrize(
    "graph",
    [
        EXPONENTIALS,
        gamma(0.05, 1) + gamma(0.1, 7),
        gamma(900, 1) + gamma(3, 1.5),
        rf.Compound(laws.poisson(30), gamma(0.7, 2)),
        rf.Compound(laws.poisson(0.5), gamma(80, 2)),
        ceded(FIRE, 40) + ceded(MOTOR, 30),
    ],
)
def test_quantiles_invert_both_tails(graph):
    law, levels = law_of(graph), np.array([1e-40, 1e-9, 0.01, 0.25, 0.5, 0.6, 0.9, 0.999])
    assert_allclose(law.above(law.upper_quantile(levels)), np.minimum(levels, 1 - law.at(0)), rtol=1e-11)
    assert_allclose(law.at_most(law.quantile(levels)), np.maximum(levels, law.at(0)), rtol=1e-11)


@pytest.mark.parametrize(
    "graph",
    [
        gamma(2.5, 1) + 2 * gamma(1.2, 3) + 4,
        rf.Compound(5, FIRE),
        rf.Mixture([0, gamma(2, 0.1)], [0.3, 0.7]) + MOTOR,
        rf.Compound(laws.binomial(n=7, p=0.3), MOTOR) + gamma(0.5, 0.2),
        rf.Compound(laws.poisson(3), ceded(gamma(2, 1), 1.5)),
        rf.Compound(laws.poisson(3), gamma(1, 2))
        + rf.Compound(laws.negative_binomial(size=2, mean=1), gamma(2, 1.5)),
        rf.Map(lambda x: np.maximum(2 * x - 50, 0) / 4, FIRE) + MOTOR,
    ],
)
def test_the_transform_agrees(graph):
    exact, grid = closed(graph), rf.evaluate(graph, strategy="fft", tolerance=1e-7)
    assert_allclose([exact.quantile(0.99), exact.tvar(0.9)], [grid.quantile(0.99), grid.tvar(0.9)], rtol=2e-7)


def test_marceau_generalised_erlang():
    loss = closed(EXPONENTIALS)
    assert_allclose(loss.sf([5, 200]), [0.8198812349476, 3.435256037397e-09], rtol=1e-12)
    assert_allclose(loss.stop_loss(20), 2.237620195279, rtol=1e-12)
    assert_allclose([loss.quantile(0.95), loss.tvar(0.995)], [35.04470742456, 68.09116697471], rtol=1e-12)


@pytest.mark.parametrize(
    ("graph", "figures"),
    [
        (gamma(2, 0.1) + gamma(4, 0.2), [5.873392948501e-05, 100.2087629208, 84.50600871724]),
        (
            gamma(1, 0.1) + gamma(3, 0.2) + 15 * gamma(1, 1),
            [0.0004547798797315, 113.653696586, 93.44580221037],
        ),
    ],
)
def test_marceau_example_7(graph, figures):
    loss = closed(graph)
    assert_allclose([loss.sf(150), loss.quantile(0.995), loss.tvar(0.95)], figures, rtol=1e-11)


def test_ratovomirija_independent_portfolios():
    loss = closed(ceded(FIRE, 40) + ceded(MOTOR, 30))
    assert_allclose(loss.pmf(0), 0.7306075465179, rtol=1e-11)
    assert_allclose(loss.quantile([0.95, 0.999]), [19.46711149453, 60.08001525298], rtol=1e-11)
    assert_allclose(loss.tvar(0.99), 46.85517809777, rtol=1e-11)
    assert_allclose(closed(FIRE + MOTOR).tvar(0.99), 109.0101905275, rtol=1e-11)


def test_auto_takes_the_series_for_the_actuar_example():
    loss = rf.evaluate(rf.Compound(laws.poisson(10), gamma(2, 1)))
    assert loss.measure("VaR", 0.99).strategy == "closed_form"
    figures = [loss.sf(40), loss.quantile(0.99), loss.tvar(0.95), loss.stop_loss(30)]
    assert_allclose(figures, [0.012213337, 40.811793, 38.114426, 0.50041854], rtol=1e-7)


@pytest.mark.parametrize(
    "graph",
    [
        gamma(1, 1) + gamma(1, 1000),
        gamma(1, 1) - gamma(1, 2),
        gamma(1, 1) + laws.normal(mean=0, sd=1),
        gamma(1, 1) + ceded(gamma(1.5, 1), 2),
        gamma(1, 1) + rf.Map(lambda x: np.minimum(np.maximum(x - 1, 0), 2), gamma(2, 1)),
        gamma(1, 1) + rf.Map(lambda x: np.maximum(x - 1, 0.5), gamma(2, 1)),
        gamma(1, 1) + rf.Map(lambda x: np.maximum(1 - x, 0), gamma(2, 1)),
        gamma(1, 1) + rf.Map(lambda x: 2 / np.maximum(x, 0), gamma(2, 1)),
        gamma(1, 1) + rf.Mixture([0, gamma(0.5, 1)], [0.5, 0.5]),
        gamma(1, 1) + rf.Compound(laws.poisson(2), gamma(0.5, 1)),
        rf.Compound(laws.poisson(1e6), gamma(2, 1)),
        rf.Compound(laws.poisson(1000), FIRE),
        rf.Compound(laws.logarithmic(0.999999), gamma(2, 1)),
        rf.Compound(laws.poisson(2), laws.normal(mean=0, sd=1)),
    ],
)
def test_other_sums_are_declined(graph):
    assert law_of(graph) is None


def test_declining_imports_no_scipy():
    script = """
import sys, riskfuse as rf
from riskfuse_plugins.strategies.closed_form import STRATEGY
graph = rf.Compound(rf.laws.poisson(3), rf.laws.lomax(shape=3, scale=1))
assert STRATEGY.law_of(graph) is None and "scipy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
