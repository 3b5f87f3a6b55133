"""Draws from each built-in law give back its parameters, within the stated standard errors at the nominal rate."""

import functools
import zlib

import numpy as np
import pytest
from scipy import special, stats

import riskfuse as rf
from riskfuse import functions
from riskfuse._base.registry import registry

SIZE = 1500
SLOW = {"discretize", "extended_logarithmic", "extended_negative_binomial"}
WAYS = {"plain": (0, 1), "truncated and capped": (0.2, 0.95)}
K = np.arange(400.0)


def count(weights):
    """The quantile function of the count whose probabilities are in proportion to these."""
    return lambda p: K[(weights.cumsum() / weights.sum()).searchsorted(p)]


def tabulated(cdf, points):
    return lambda p: np.interp(p, cdf(points), points)


def swiss_re(p, c=3.0):
    b, g = np.exp(3.1 - 0.15 * c * (1 + c)), np.exp((0.78 + 0.12 * c) * c)
    inside = 1 - np.log(((1 - b) / np.maximum(1 - p, 1 / g) - 1 + g * b) / (g - 1)) / np.log(b)
    return np.where(p < 1 - 1 / g, inside, 1.0)


def two_erlangs(x):
    return 0.4 * stats.gamma.cdf(x, 1, scale=4) + 0.6 * stats.gamma.cdf(x, 2, scale=4)


POISSON = stats.poisson.pmf(K, 4)
LAWS = {
    "beta": ("beta()", {"a": 2, "b": 5}, stats.beta(2, 5).ppf),
    "binomial": ("binomial(n=20)", {"p": 0.3}, stats.binom(20, 0.3).ppf),
    "burr": ("burr()", {"c": 3, "k": 0.8, "scale": 1e6}, stats.burr12(3, 0.8, scale=1e6).ppf),
    "discretize": (
        'discretize(exponential(), span=1, method="floor")',
        {"mean": 5},
        lambda p: np.floor(stats.expon.ppf(p, scale=5)),
    ),
    "exponential": ("exponential()", {"mean": 1e12}, stats.expon(scale=1e12).ppf),
    "extended_logarithmic": (
        "extended_logarithmic(k=2)",
        {"p": 0.9},
        count((K >= 2) * 0.9**K / np.maximum(special.binom(K, 2), 1)),
    ),
    "extended_negative_binomial": (
        "extended_negative_binomial(k=1)",
        {"alpha": -0.3, "p": 0.9},
        count((K >= 1) * np.abs(special.binom(K - 1.3, K)) * 0.9**K),
    ),
    "gamma": ("gamma()", {"shape": 2.5, "rate": 1e3}, stats.gamma(2.5, scale=1e-3).ppf),
    "generalized_pareto": (
        "generalized_pareto(threshold=10)",
        {"shape": 0.5, "scale": 7},
        stats.genpareto(0.5, 10, 7).ppf,
    ),
    "geometric": ("geometric()", {"prob": 0.2}, stats.geom(0.2, loc=-1).ppf),
    "inverse_gaussian": (
        "inverse_gaussian()",
        {"mean": 3, "shape": 6},
        tabulated(stats.invgauss(0.5, scale=6).cdf, np.geomspace(0.05, 100, 20_000)),
    ),
    "logarithmic": ("logarithmic()", {"p": 0.9}, count(stats.logser.pmf(K, 0.9))),
    "loglogistic": ("loglogistic()", {"shape": 2, "scale": 5e4}, stats.fisk(2, scale=5e4).ppf),
    "lognormal": ("lognormal()", {"mu": 20, "sigma": 1.5}, stats.lognorm(1.5, scale=np.exp(20)).ppf),
    "lomax": ("lomax()", {"shape": 1.5, "scale": 1e9}, stats.lomax(1.5, scale=1e9).ppf),
    "mbbefd": ("mbbefd()", {"c": 3}, swiss_re),
    "mixed_erlang": (
        "mixed_erlang(weights=[0.4, 0.6])",
        {"rate": 0.25},
        tabulated(two_erlangs, np.linspace(0, 100, 20_000)),
    ),
    "negative_binomial": ("negative_binomial()", {"size": 4, "prob": 0.3}, stats.nbinom(4, 0.3).ppf),
    "normal": ("normal()", {"mean": -40, "sd": 25}, stats.norm(-40, 25).ppf),
    "pareto": ("pareto(minimum=1e-3)", {"shape": 1.3}, stats.pareto(1.3, scale=1e-3).ppf),
    "pert": ("pert(low=1)", {"mode": 2.5, "high": 5}, stats.beta(2.5, 3.5, 1, 4).ppf),
    "poisson": ("poisson()", {"mean": 4}, count(POISSON)),
    "student_t": ("student_t()", {"df": 4}, stats.t(4).ppf),
    "triangular": ("triangular(low=1, mode=2)", {"high": 5}, stats.triang(0.25, 1, 4).ppf),
    "truncated": ("truncated(exponential(), high=9)", {"mean": 3}, stats.truncexpon(3, scale=3).ppf),
    "weibull": ("weibull()", {"shape": 0.7, "scale": 2e3}, stats.weibull_min(0.7, scale=2e3).ppf),
    "zero_modified": (
        "zero_modified(poisson(), p0=0.1)",
        {"mean": 4},
        count(np.r_[POISSON[1:].sum() / 9, POISSON[1:]]),
    ),
    "zero_truncated": ("zero_truncated(poisson())", {"mean": 4}, count(POISSON * (K > 0))),
}
WITH_ENDS = {
    "uniform": ({"low": 2, "high": 7}, stats.uniform(2, 5).ppf),
    "loguniform": ({"low": 2, "high": 700}, stats.loguniform(2, 700).ppf),
    "pareto": ({"minimum": 3}, stats.pareto(2, scale=3).ppf),
}
UNFITTABLE = {
    "compound": "it has no formula for its density",
    "discrete": "its parameter is a map",
    "empirical": "it is the data",
    "mixture": "its parameters are lists",
    "multivariate_logarithmic": "it is a joint law",
    "negative_multinomial": "it is a joint law",
    "piecewise_pareto": "its parameters are lists",
    "scipy": "its parameters are not declared",
    "spliced": "its parameters are lists",
    "sundt": "its parameters are lists",
    "tempered_stable": "each value of its density is an integral, which is too slow for this test",
    "yearly": "it is the data",
}


def random_for(*words):
    return np.random.default_rng(zlib.crc32(" ".join(words).encode()))


def sample_scores(name, way):
    """How many standard errors each estimate is from the truth."""
    (law, truth, quantile), (low, high) = LAWS[name], WAYS[way]
    above, cap = float(quantile(low)) if low else -np.inf, float(quantile(high)) if high < 1 else np.inf
    options = f", above={above!r}" * (low > 0) + f", capped={cap!r}" * (high < 1)
    text = f"""
        table seen = read("seen.csv")
        severity it = fit({law}, seen.x{options})
        report found = estimates(it)
        report errors = standard_errors(it)
    """
    values = quantile(random_for(name, way).random(SIZE))
    results = rf.loads(text, tables={"seen": {"x": np.minimum(values[values > above], cap)}}).run()
    found, errors = results["found"].value, results["errors"].value
    assert list(found) == list(truth)
    return [(found[key] - truth[key]) / errors[key] for key in truth]


@functools.cache
def scores(name):
    return np.array(
        [sample_scores(name, way) for way in (["truncated and capped"] if name in SLOW else WAYS)]
    )


def test_every_built_in_law_is_covered_or_has_a_reason():
    entries = registry().functions.values()
    built_in = {e.name for e in entries if e.kind == "law" and e.plugin.startswith("riskfuse_plugins.")}
    assert built_in == {*LAWS, *WITH_ENDS, *UNFITTABLE}
    assert not {*LAWS, *WITH_ENDS} & {*UNFITTABLE}


@pytest.mark.parametrize("name", LAWS)
def test_a_law_s_parameters_are_recovered(name):
    found = scores(name)
    low, high = stats.chi2.ppf([1e-4, 1 - 1e-4], len(found))
    squares = (found**2).sum(axis=0)
    assert np.all((low < squares) & (squares < high))


def test_the_standard_errors_hold_at_the_nominal_rate():
    # The estimates from one sample are correlated, so each sample gives one score.
    found = np.array([row[at % len(row)] for name in LAWS for at, row in enumerate(scores(name))])
    for width in 1, 2:
        inside = int(np.sum(np.abs(found) < width))
        assert stats.binomtest(inside, len(found), 2 * stats.norm.cdf(width) - 1).pvalue > 0.005
    assert stats.kstest(found, "norm").pvalue > 0.005


@pytest.mark.parametrize("name", WITH_ENDS)
def test_an_end_of_the_support_is_missed_by_an_exponential_number_of_standard_errors(name):
    (truth, quantile), random, gaps = WITH_ENDS[name], random_for(name), []
    for _ in range(6):
        law = rf.fit(name, quantile(random.random(200)))
        found, errors = functions.estimates(law), functions.standard_errors(law)
        gaps += [abs(found[key] - truth[key]) / errors[key] for key in truth]
    low, high = stats.gamma.ppf([1e-3, 1 - 1e-3], len(gaps))
    assert low < sum(gaps) < high
