"""The Archimedean and elliptical copulas, against their formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import riskfuse as rf
from riskfuse import laws
from riskfuse_plugins.families._archimedean import GivenFrailty
from riskfuse_plugins.families._distorted import Distorted
from riskfuse_plugins.families.clayton import ClaytonGenerator
from riskfuse_plugins.families.frank import FrankGenerator
from riskfuse_plugins.families.gaussian_copula import NormalScore
from riskfuse_plugins.families.gumbel import GumbelGenerator

UNIFORM = laws.uniform(low=0, high=1)
EXPONENTIAL = laws.exponential(mean=1)


def clayton(u, theta):
    return max(1 + np.sum(u**-theta - 1), 0) ** (-1 / theta)


def gumbel(u, theta):
    return np.exp(-(np.sum((-np.log(u)) ** theta) ** (1 / theta)))


def frank(u, theta):
    return -np.log1p(np.prod(np.expm1(-theta * u)) / np.expm1(-theta) ** (len(u) - 1)) / theta


def gaussian_copula(u, correlation):
    def given(z):
        mean = correlation * z
        return stats.norm.pdf(z) * stats.norm.cdf(stats.norm.ppf(u[1]), mean, np.sqrt(1 - correlation**2))

    return integrate.quad(given, -np.inf, stats.norm.ppf(u[0]))[0]


def t_copula(u, correlation, df):
    shape = [[1, correlation], [correlation, 1]]
    return stats.multivariate_t(shape=shape, df=df).cdf(stats.t.ppf(u, df), random_state=0)


def assert_share(hits, chance):
    assert abs(hits.mean() - chance) <= 4 * np.sqrt(chance * (1 - chance) / len(hits)) + 1e-4


@pytest.mark.parametrize(
    ("copula", "parameters"),
    [
        (clayton, {"theta": 0.5}),
        (gumbel, {"theta": 1.3}),
        (frank, {"theta": 2.0}),
        (frank, {"theta": -2.0}),
        (gaussian_copula, {"correlation": -0.4}),
    ],
)
def test_the_graph_has_the_copula_also_at_atoms(copula, parameters):
    joint = getattr(laws, copula.__name__)([laws.discrete({0: 0.3, 1: 0.7}), EXPONENTIAL], **parameters)
    found = rf.evaluate(rf.Map(lambda a, b: (a <= 0) & (b <= 1), joint), tolerance=1e-3).measure("mean")
    assert found.strategy != "simulation"
    assert_allclose(found.value, copula(np.array([0.3, 1 - np.exp(-1)]), **parameters), rtol=1e-4)


@pytest.mark.parametrize(
    ("copula", "size", "parameters"),
    [
        (clayton, 3, {"theta": 2.0}),
        (clayton, 2, {"theta": 200.0}),
        (clayton, 2, {"theta": -0.6}),
        (gumbel, 3, {"theta": 2.0}),
        (gumbel, 2, {"theta": 200.0}),
        (frank, 3, {"theta": 5.0}),
        (frank, 2, {"theta": 50.0}),
        (frank, 2, {"theta": -5.0}),
        (gaussian_copula, 2, {"correlation": 0.7}),
        (t_copula, 2, {"correlation": -0.3, "df": 2}),
    ],
)
def test_the_draws_have_the_copula(copula, size, parameters):
    draws = getattr(laws, copula.__name__)([UNIFORM] * size, **parameters).sample(
        np.random.default_rng(1), 40_000
    )
    for corner in np.array([[0.1, 0.15, 0.5], [0.3, 0.9, 0.8]])[:, :size]:
        assert_share((draws <= corner).all(axis=1), copula(corner, **parameters))
    assert_share(draws[:, -1] > 0.95, 0.05)


@pytest.mark.parametrize(
    "distortion",
    [
        GivenFrailty(ClaytonGenerator(2.0), -1.0, False),
        GivenFrailty(GumbelGenerator(2.0), 1.0, False),
        GivenFrailty(FrankGenerator(8.0), 1.0, False),
        GivenFrailty(FrankGenerator(8.0), 1.0, True),
        NormalScore(1.0, 0.5),
    ],
)
def test_a_distorted_law_keeps_its_digits_in_both_tails(distortion):
    law, levels = Distorted(laws.normal(mean=0, sd=1), distortion), np.geomspace(1e-100, 0.5, 30)
    assert_allclose(law.above(law.upper_quantile(levels)), levels, rtol=1e-9)
    assert_allclose(law.at_most(law.quantile(levels)), levels, rtol=1e-9)


def test_a_distorted_count_has_the_same_atoms_with_other_masses():
    values, masses = Distorted(laws.poisson(3), NormalScore(1.0, 0.5)).atoms(0, 8)
    cdf = stats.norm.cdf(stats.norm.ppf(stats.poisson.cdf(np.arange(-1, 9), 3)), 1, 0.5)
    assert_allclose(values, np.arange(9))
    assert_allclose(masses, np.diff(cdf), rtol=1e-9)


def test_normals_under_a_one_factor_copula_add_up_to_a_normal():
    loadings = np.array([0.6, -0.3, 0.5])
    matrix = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    joint = laws.gaussian_copula([laws.normal(mean=0, sd=1)] * 3, correlation=matrix)
    total = rf.evaluate(rf.Map(lambda *x: sum(x), joint), tolerance=1e-3)
    assert_allclose(total.sf(3), stats.norm.sf(3, scale=np.sqrt(matrix.sum())), rtol=1e-3)


def test_a_matrix_of_several_factors_is_sampled():
    matrix = [[1, 0.5, -0.3], [0.5, 1, 0.2], [-0.3, 0.2, 1]]
    joint = laws.gaussian_copula([laws.normal(mean=0, sd=1)] * 3, correlation=matrix)
    assert joint.graph() is None
    assert_allclose(np.corrcoef(joint.sample(np.random.default_rng(2), 40_000).T), matrix, atol=0.02)


def test_sums_as_marginals_are_sampled_with_their_atoms():
    # A geometric sum of exponentials is 0 or exponential.
    smooth = rf.Compound(laws.geometric(0.25), EXPONENTIAL)
    joint = laws.gaussian_copula([smooth, rf.Compound(laws.poisson(2), rf.constant(3))], correlation=0.5)
    first, second = joint.sample(np.random.default_rng(3), 40_000).T
    assert_share(first == 0, 0.25)
    assert_share(first > 8, 0.75 * np.exp(-2))
    assert_share(second == 6, stats.poisson.pmf(2, 2))
    assert_share((first == 0) & (second == 0), gaussian_copula([0.25, np.exp(-2)], 0.5))


def test_a_sum_as_a_marginal_is_integrated_like_its_closed_form():
    computed = rf.Compound(laws.geometric(0.25), EXPONENTIAL)
    closed = rf.Mixture([rf.constant(0), laws.exponential(mean=4)], [0.25, 0.75])
    found = [
        rf.evaluate(
            rf.Map(lambda a, b: a + b, laws.frank([law, EXPONENTIAL], theta=0.1)), tolerance=1e-3
        ).tvar(0.9)
        for law in (computed, closed)
    ]
    assert_allclose(*found, rtol=1e-3)


def test_the_limits_are_independence_and_the_frechet_bounds():
    pair = [UNIFORM, EXPONENTIAL]
    for joint in (laws.clayton(pair, theta=0), laws.frank(pair, theta=0), laws.gumbel(pair, theta=1)):
        assert joint == rf.independent(pair) == laws.gaussian_copula(pair, correlation=0)
    assert laws.gaussian_copula(pair, correlation=1) == laws.comonotonic(pair)
    assert laws.clayton(pair, theta=-1) == laws.countermonotonic(pair)
    assert laws.t_copula(pair, correlation=-1, df=3) == laws.countermonotonic(pair)


@pytest.mark.parametrize(
    ("name", "size", "parameters", "message"),
    [
        ("clayton", 1, {"theta": 1}, "two or more"),
        ("clayton", 3, {"theta": -0.1}, "more than two laws"),
        ("frank", 3, {"theta": -1}, "more than two laws"),
        ("gumbel", 2, {"theta": 0.5}, "1 or more"),
        ("gaussian_copula", 2, {"correlation": 1.5}, "from -1 to 1"),
        ("gaussian_copula", 3, {"correlation": -0.6}, "-0.5 or more"),
        ("gaussian_copula", 3, {"correlation": [[1, 0], [0, 1]]}, "3 rows"),
        ("gaussian_copula", 2, {"correlation": [[1, 0.2], [0.3, 1]]}, "symmetric"),
        ("gaussian_copula", 2, {"correlation": [[0.5, 0], [0, 1]]}, "diagonal"),
        ("t_copula", 3, {"correlation": [[1, 0.9, 0], [0.9, 1, 0.9], [0, 0.9, 1]], "df": 3}, "semi-definite"),
        ("t_copula", 2, {"correlation": 0, "df": 0}, "df must be"),
    ],
)
def test_bad_parameters_are_refused(name, size, parameters, message):
    with pytest.raises(rf.ModelError, match=message):
        getattr(laws, name)([UNIFORM] * size, **parameters)
