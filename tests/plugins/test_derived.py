"""Laws from data and from other laws, against closed forms and sums by brute force."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import riskfuse as rf
from riskfuse_plugins.counts.poisson import Poisson
from riskfuse_plugins.derived.compound import compound
from riskfuse_plugins.derived.discrete import discrete
from riskfuse_plugins.derived.discretize import discretize
from riskfuse_plugins.derived.empirical import empirical
from riskfuse_plugins.derived.mixture import mixture
from riskfuse_plugins.derived.spliced import spliced
from riskfuse_plugins.derived.truncated import truncated
from riskfuse_plugins.derived.yearly import yearly
from riskfuse_plugins.sizes.gamma import Gamma
from riskfuse_plugins.sizes.lomax import Lomax
from riskfuse_plugins.sizes.mbbefd import Mbbefd
from riskfuse_plugins.sizes.normal import Normal
from riskfuse_plugins.sizes.pareto import Pareto
from riskfuse_plugins.sizes.uniform import Uniform

UNIT = Gamma(1, 1)
METHODS = ["round", "floor", "ceil", "mean"]


def test_data():
    assert empirical([3, 1, 3, 3]) == empirical([1, 3], weights=[2, 6]) == discrete({1: 0.25, 3: 0.75})
    assert empirical([[1, 2], [5, 6]]) == discrete({(1, 5): 0.5, (2, 6): 0.5})


def test_years():
    total, worst = (yearly([10, 10, 30], year=[1, 1, 2], years=4, combine=how) for how in ("sum", "max"))
    assert_allclose(total.atoms(0, 99), [[0, 20, 30], [0.5, 0.25, 0.25]])
    assert_allclose(worst.atoms(0, 99), [[0, 10, 30], [0.5, 0.25, 0.25]])
    assert total.caution(0.25) is None
    assert "4 years" in total.caution(0.2)


def test_compound_and_mixture_are_graph_nodes():
    assert compound(2.5, UNIT) == rf.Compound(rf.constant(2.5), UNIT)
    assert mixture([UNIT, Gamma(2, 1)], weights=[0.5, 0.5]) == rf.Mixture([UNIT, Gamma(2, 1)], [0.5, 0.5])


@pytest.mark.parametrize(("low", "high"), [(-1, 2), (20, math.inf), (-math.inf, -20), (8, 9)])
def test_a_truncated_normal(low, high):
    law, twin = truncated(Normal(0, 1), low=low, high=high), stats.truncnorm(low, high)
    x = twin.ppf([0.01, 0.5, 0.99])
    assert_allclose([law.at_most(x), law.above(x)], [twin.cdf(x), twin.sf(x)], rtol=1e-10)
    assert_allclose(law.quantile([0.01, 0.5, 0.99]), x, rtol=1e-12)
    assert_allclose([law.cumulant(1), law.cumulant(2)], twin.stats("mv"), rtol=1e-7)


def test_truncation_respects_atoms():
    assert truncated(empirical([1, 2, 3, 4]), low=1, high=3) == empirical([2, 3])
    count, masses = truncated(Poisson(3), low=1, high=4), stats.poisson(3).pmf([2, 3, 4])
    assert isinstance(count, rf.Count)
    assert_allclose(count.atoms(0, 9), [[2, 3, 4], masses / masses.sum()], rtol=1e-14)
    assert count.cumulant(1) == pytest.approx(masses @ [2, 3, 4] / masses.sum(), rel=1e-13)
    assert list(count.quantile([1e-30, 0.5, 0.999])) == [2, 3, 4]
    assert truncated(Mbbefd(3), low=0.5).at(1) == pytest.approx(math.exp(-3.42) / Mbbefd(3).above(0.5))


def test_a_body_spliced_to_a_tail():
    law = pickle.loads(pickle.dumps(spliced([Uniform(0, 20), Pareto(3, 1)], breaks=[10], weights=[0.9, 0.1])))
    assert_allclose(law.above([5, 10, 1e51]), [0.55, 0.1, 1e-151], rtol=1e-12)
    assert_allclose(law.upper_quantile([0.55, 0.1, 1e-151]), [5, 10, 1e51], rtol=1e-12)
    assert_allclose(law.quantile([0.45, 0.9875]), [5, 20], rtol=1e-12)
    assert_allclose([law.cumulant(1), law.cumulant(2), law.cumulant(3)], [6, 24, math.inf], rtol=1e-11)


def test_spliced_counts_and_data():
    count = spliced([Poisson(1), Poisson(2)], breaks=[0], weights=[0.3, 0.7])
    assert_allclose(count.pmf(np.arange(2.0)), [0.3, 0.7 * 2 / math.expm1(2)], rtol=1e-14)
    assert count.cumulant(1) == pytest.approx(1.4 / -math.expm1(-2), rel=1e-12)
    assert spliced([empirical([1, 5])] * 2, breaks=[1], weights=[0.25, 0.75]) == discrete({1: 0.25, 5: 0.75})


@pytest.mark.parametrize("span", [1e-12, 1e-3, 0.3, 50])
@pytest.mark.parametrize("method", METHODS)
def test_a_discretized_exponential_is_geometric(method, span):
    law, gap = discretize(UNIT, span=span, method=method), -math.expm1(-span)
    first = {"round": math.exp(-span / 2), "floor": math.exp(-span), "ceil": 1, "mean": gap / span}[method]
    k = np.array([0, 1, 7, 500 // span])
    assert_allclose(law.above(k * span), first * np.exp(-k * span), rtol=2e-13)
    mean = span * first / gap
    variance = (
        mean * (span * (2 - gap) / gap - mean) if method != "ceil" else (span / gap) ** 2 * math.exp(-span)
    )
    assert_allclose([law.cumulant(1), law.cumulant(2)], [mean, variance], rtol=1e-12)
    if span > 1e-12:
        assert_allclose(law.upper_quantile(law.above(k[1:] * span)), k[1:] * span, rtol=1e-15)
        assert_allclose(law.at(3 * span), first * math.exp(-2 * span) * gap, rtol=1e-12)


@pytest.mark.parametrize(
    "base", [Normal(-1, 2), Gamma(0.1, 1), Uniform(0.1, 2), Mbbefd(2), Poisson(3)], ids=repr
)
@pytest.mark.parametrize("method", METHODS)
def test_lattice_moments_are_the_sums_over_its_atoms(base, method):
    law = discretize(base, span=0.4 if isinstance(base, Poisson) else 0.02, method=method)
    values, masses = law.atoms(-40, 60)
    mean = values @ masses
    expected = [1, mean, (values - mean) ** 2 @ masses, np.maximum(values - 0.73, 0) @ masses]
    assert_allclose(
        [masses.sum(), law.cumulant(1), law.cumulant(2), law.excess(0.73).value], expected, rtol=1e-12
    )
    assert law.sample(np.random.default_rng(1), 20_000).mean() == pytest.approx(mean, abs=0.05)


def test_a_heavy_tail_is_not_cut_off():
    law = discretize(Lomax(1.1, 1), span=1, method="round")
    assert_allclose([law.cumulant(1), law.cumulant(2)], [special.zeta(1.1, 1.5), math.inf], rtol=1e-12)
    with pytest.raises(rf.CannotCompute, match="larger span"):
        law.atoms(0, 1e9)


def test_discretized_atoms():
    data = empirical([0.3, 0.45])
    expected = {"round": [0.3, 0.4], "floor": [0.3, 0.4], "ceil": [0.3, 0.5], "mean": [0.3, 0.4, 0.5]}
    for method, values in expected.items():
        assert_allclose(discretize(data, span=0.1, method=method).values, values)
    assert discretize(Mbbefd(3), span=0.1, method="floor").at(1) == pytest.approx(math.exp(-3.42), rel=1e-13)
    assert discretize(Poisson(3), span=2, method="floor").at(2) == pytest.approx(9 * math.exp(-3), rel=1e-13)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: discrete({1: 0.5, 2: 0.4}), "must add to 1, not 0.9"),
        (lambda: discrete({1: 1.5, 2: -0.5}), "0 or more"),
        (lambda: discrete({1: 0.5, (1, 2): 0.5}), "of one length"),
        (lambda: discrete({"a": 1}), "must be numbers"),
        (lambda: empirical([]), "at least one"),
        (lambda: empirical([1, math.nan]), "finite"),
        (lambda: yearly([1, 2], year=[1, 2], years=1), "at least the 2"),
        (lambda: compound(-1.0, UNIT), "0 or more"),
        (lambda: mixture([UNIT], weights=[0.5, 0.5]), "one for each law"),
        (lambda: truncated(UNIT, high=-1), "no probability"),
        (lambda: spliced([UNIT, UNIT], breaks=[0, 1], weights=[0.5, 0.5]), "breaks"),
        (lambda: discretize(UNIT, span=0, method="mean"), "span must be above 0"),
        (lambda: discretize(UNIT, span=1, method="up"), "method must be"),
    ],
)
def test_faults_are_named(build, message):
    with pytest.raises(rf.ModelError, match=message):
        build()
