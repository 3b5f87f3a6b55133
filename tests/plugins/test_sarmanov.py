"""The Sarmanov law and the FGM copula."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import riskfuse as rf
from riskfuse import laws
from riskfuse_plugins.families._corners import lowest_corner
from riskfuse_plugins.families._kernels import KERNELS
from riskfuse_plugins.sizes.mixed_erlang import MixedErlang

EXPONENTIAL = laws.exponential(mean=1)
# Ratovomirija (2021), Tables 3.1 and 3.2.
RISKS = [
    laws.mixed_erlang(rate=rate, weights=[first, 1 - first])
    for rate, first in ((0.12, 0.4), (0.14, 0.3), (0.15, 0.5), (0.16, 0.8))
]
SETS = [members for size in (2, 3, 4) for members in itertools.combinations((1, 2, 3, 4), size)]
FGM = dict(zip(SETS, [0.6, 0.1, 0.1, 0.1, 0.04, 0.5, 0.11, 0.12, 0.1, 0.15, 0.07], strict=True))
LAPLACE = dict(zip(SETS, [16, 5, 3, 5, 3, 8, 56, 30, 15, 20, 170], strict=True))


def both_portfolios_exceed(joint):
    return rf.evaluate(rf.Map(lambda a, b, c, d: (a + b > 20) & (c + d > 15), joint), tolerance=1e-8).mean()


def test_an_admissible_law_has_the_reference_joint_tail():
    joint = laws.sarmanov(RISKS, kernel="fgm", alpha={key: value / 4 for key, value in FGM.items()})
    assert_allclose(both_portfolios_exceed(joint), 0.2926024283709, rtol=1e-8)


def test_a_signed_law_is_integrated_with_a_warning_and_never_sampled():
    with pytest.warns(rf.RiskWarning, match="negative"):
        joint = laws.sarmanov(RISKS, kernel="laplace", alpha=LAPLACE, allow_signed=True)
    assert_allclose(both_portfolios_exceed(joint), 0.3071842019583, rtol=1e-8)
    with pytest.raises(rf.CannotCompute, match="negative"):
        joint.sample(np.random.default_rng(0), 10)


@pytest.mark.parametrize(
    ("kernel", "alpha", "message"),
    [
        ("fgm", FGM, "x1 → inf, x2 → 0, x3 → inf, x4 → 0.* is -0.15"),
        ("laplace", LAPLACE, "x1 → inf, x2 → 0, x3 → 0, x4 → inf.* is -0.1113"),
        ("power", {(1, 2): 1e-9}, "without bound"),
        ("fgm", {(1, 5): 0.1}, "from 1 to 4"),
        ("fgm", {(2, 2): 0.1}, "different positions"),
        ("fgm", {(1, 2): 0.1, (2, 1): 0.1}, "twice"),
        ("gauss", {(1, 2): 0.1}, "kernel must be"),
    ],
)
def test_bad_parameters_are_refused(kernel, alpha, message):
    with pytest.raises(rf.ModelError, match=message):
        laws.sarmanov(RISKS, kernel=kernel, alpha=alpha)


def test_the_lowest_corner_is_that_of_a_full_search():
    random = np.random.default_rng(0)
    ends = random.normal(size=(6, 2))
    alpha = {members: random.normal() for members in [(0, 1), (1, 2, 5), (0, 5), (3, 4)]}

    def bracket(corner):
        return 1 + sum(value * np.prod([ends[i, corner[i]] for i in key]) for key, value in alpha.items())

    least, corner = lowest_corner(alpha, ends)
    assert_allclose([least, bracket(corner)], min(map(bracket, itertools.product((0, 1), repeat=6))))


def test_a_long_chain_of_pairs_stays_sparse():
    joint = laws.sarmanov([EXPONENTIAL] * 30, kernel="fgm", alpha={(i, i + 1): 0.03 for i in range(1, 30)})
    assert len(joint.graph().parts) == 1 + 30 + 29


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("law", "density"),
    [
        (
            RISKS[0],
            lambda x: (
                0.4 * stats.gamma.pdf(x, 1, scale=1 / 0.12) + 0.6 * stats.gamma.pdf(x, 2, scale=1 / 0.12)
            ),
        ),
        (laws.lomax(shape=3.5, scale=2), lambda x: 1.75 * (1 + x / 2) ** -4.5),
    ],
)
def test_a_reweighted_law_is_the_integral_of_its_density(kernel, law, density):
    found = KERNELS[kernel](law, 2.0)
    g = {"fgm": lambda x: 2 * law.above(x), "laplace": lambda x: np.exp(-2 * x), "power": np.square}[kernel]

    def integral(low, high):
        return integrate.quad(lambda x: g(x) * density(x), low, high, epsabs=0, epsrel=1e-11)[0]

    assert_allclose(found.mean * found.reweighted.above(30), integral(30, np.inf), rtol=1e-10)
    assert_allclose(found.mean * found.reweighted.at_most(1e-4), integral(0, 1e-4), rtol=1e-10)
    assert isinstance(found.reweighted, MixedErlang) == isinstance(law, MixedErlang)


def test_the_laplace_kernel_tilts_a_poisson_law_into_another():
    found, k = KERNELS["laplace"](laws.poisson(3), 1.0), np.arange(12.0)
    assert_allclose(found.mean, np.exp(3 * np.expm1(-1)), rtol=1e-12)
    assert_allclose(found.reweighted.above(k), stats.poisson.sf(k, 3 / np.e), rtol=1e-10)


def test_fgm_exponentials_with_tied_rates_have_the_reference_values():
    joint = laws.fgm([laws.exponential(rate=0.1), laws.exponential(rate=0.2)], theta=-1)
    total = rf.evaluate(rf.Map(lambda a, b: a + b, joint), tolerance=1e-8)
    assert_allclose([total.sf(60), total.tvar(0.995)], [0.003372589263276, 66.01317199121], rtol=1e-8)


def test_fgm_is_the_copula_at_atoms_in_graph_and_draws():
    joint = laws.fgm([laws.discrete({0: 0.3, 1: 0.7}), laws.poisson(1)], theta=1)
    chance = 0.3 / np.e * (1 + 0.7 * (1 - 1 / np.e))
    assert_allclose(rf.evaluate(rf.Map(lambda a, b: a + b, joint)).pmf(0), chance, rtol=1e-10)
    assert abs((joint.sample(np.random.default_rng(0), 40_000) == 0).all(axis=1).mean() - chance) < 0.008


def test_draws_have_the_mixed_moments_of_the_kernels():
    alpha = {(1, 2): 0.9, (2, 3): -0.8, (1, 2, 3): 3.0}
    joint = laws.sarmanov([EXPONENTIAL] * 3, kernel="laplace", alpha=alpha)
    kernels = np.exp(-joint.sample(np.random.default_rng(1), 200_000)) - 0.5
    for key, value in {**alpha, (1, 3): 0, (3,): 0}.items():
        products = kernels[:, np.array(key) - 1].prod(axis=1)
        assert abs(products.mean() - value / 12 ** len(key)) < 4 * products.std() / np.sqrt(len(products))


def test_the_range_of_theta_narrows_with_more_laws():
    with pytest.raises(rf.ModelError, match="from -0.333333333333 to 1"):
        laws.fgm([EXPONENTIAL] * 3, theta=-0.5)
