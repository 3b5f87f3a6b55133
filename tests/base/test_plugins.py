"""A law with only `sf`, and a count with only `pmf`, serve in every role, strategy and measure."""

import functools
import math
import sys

import attrs
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import riskfuse as rf


@attrs.frozen
class Rayleigh(rf.Continuous):
    """P(X > x) = exp(−(x / scale)² / 2)."""

    scale: float

    def sf(self, x):
        return np.exp(-0.5 * (x / self.scale) ** 2)


@attrs.frozen
class PoissonLindley(rf.Count):
    theta: float

    def pmf(self, k):
        return self.theta**2 * (k + self.theta + 2) / (self.theta + 1) ** (k + 3)


@rf.hookimpl
def riskfuse_distributions():
    return {"bare_rayleigh": Rayleigh, "bare_lindley": PoissonLindley}


@pytest.fixture(autouse=True, scope="module")
def registered():
    rf.register(sys.modules[__name__])


K = np.arange(400.0)
NODES, WEIGHTS = special.roots_legendre(300)
# Rayleigh(1) as points and weights; the square crowds them near 0, where gamma laws change fastest.
R = 9 * ((NODES + 1) / 2) ** 2
R_WEIGHTS = WEIGHTS * 9 * (NODES + 1) / 2 * stats.rayleigh.pdf(R)


def lindley(theta):
    """The Poisson–Lindley law is a mixture of two negative binomial laws."""
    p = theta / (theta + 1)
    return p * stats.nbinom.pmf(K, 1, p) + (1 - p) * stats.nbinom.pmf(K, 2, p)


class OnLattice:
    def __init__(self, pmf):
        self.tails = np.append(pmf[:0:-1].cumsum()[::-1], 0)
        self.pmf = pmf

    def sf(self, x):
        return self.tails[int(x)]

    def quantile(self, p):
        return float(np.argmax(self.tails <= 1 - p))

    def excess(self, d, order=1):
        return self.pmf @ np.maximum(K - d, 0) ** order

    def distorted(self, power):
        return (self.tails**power).sum()


class BySurvival:
    def __init__(self, sf):
        self.sf = sf

    def quantile(self, p):
        return optimize.brentq(lambda x: self.sf(x) - (1 - p), 0, 100, xtol=1e-13)

    def excess(self, d, order=1):
        return integrate.quad(lambda x: order * (x - d) ** (order - 1) * self.sf(x), d, 200, epsrel=1e-11)[0]

    def distorted(self, power):
        return integrate.quad(lambda x: self.sf(x) ** power, 0, 200, epsrel=1e-11)[0]


def rayleigh_size(scale):
    def sf(x):
        z = x / scale
        return 0.75 * np.exp(-z * z / 2) + np.sqrt(np.pi) / 8 * z * np.exp(-z * z / 4) * special.erf(z / 2)

    return BySurvival(sf)


def lindley_size(theta):
    total, power = np.zeros(len(K)), (K == 0) * 1.0
    for chance in stats.poisson.pmf(np.arange(60), 2):
        total, power = total + chance * power, np.convolve(power, lindley(theta))[: len(K)]
    return OnLattice(total)


def lindley_count(theta):
    chances = lindley(theta)[1:]
    return BySurvival(lambda x: chances @ special.gammaincc(K[1:], x))


ROLES = {
    "rayleigh size": (
        "group book { count = binomial(n=2, p=0.5); loss = bare_rayleigh(k) }",
        rayleigh_size,
    ),
    "rayleigh count": (
        "risk book ~ compound(bare_rayleigh(k), gamma(shape=2, rate=1))",
        lambda scale: BySurvival(lambda x: R_WEIGHTS @ special.gammaincc(2 * scale * R, x)),
    ),
    "rayleigh factor": (
        "factor f ~ bare_rayleigh(k)\ngroup book { intensity = 2 * f; loss = 1 }",
        lambda scale: OnLattice(stats.poisson.pmf(K[:, None], 2 * scale * R) @ R_WEIGHTS),
    ),
    "lindley size": ("group book { intensity = 2; loss = bare_lindley(k) }", lindley_size),
    "lindley count": ("group book { count = bare_lindley(k); loss = exponential(mean=1) }", lindley_count),
    "lindley factor": (
        "factor f ~ bare_lindley(k)\ngroup book { intensity = 2 * f; loss = 1 }",
        lambda theta: OnLattice(stats.poisson.pmf(K[:, None], 2 * K) @ lindley(theta)),
    ),
}


@functools.cache
def right_answers(role):
    oracle = ROLES[role][1]
    law = oracle(1.5)
    mean, second, third = (law.excess(0, order) for order in (1, 2, 3))
    variance, var = second - mean**2, law.quantile(0.95)
    tvar = var + law.excess(var) / 0.05
    return {
        "P(book > 3)": law.sf(3),
        "mean(book)": mean,
        "mean(book, given=book > 3)": 3 + law.excess(3) / law.sf(3),
        "variance(book)": variance,
        "sd(book)": math.sqrt(variance),
        "skewness(book)": (third - 3 * mean * variance - mean**3) / variance**1.5,
        "cov(book, book + coin)": variance,
        "corr(book, book + coin)": math.sqrt(variance / (variance + 0.25)),
        "VaR(book, 95%)": var,
        "return_level(book, 20)": var,
        "TVaR(book, 95%)": tvar,
        "ES(book, 95%)": tvar,
        "CTE(book, 95%)": var + law.excess(var) / law.sf(var),
        "stop_loss(book, 3)": law.excess(3),
        "distorted_mean(book, hazard=0.9)": law.distorted(0.9),
        "treaty(book, 2, deductible=1).mean": law.excess(1) - law.excess(3),
        'contributions(sd(book + coin), by=[book, coin])["book"]': variance / math.sqrt(variance + 0.25),
        'contributions(TVaR(book + fee, 95%), by=[book, fee])["book"]': tvar,
        "sensitivity(mean(book), to=k)": (oracle(1.5001).excess(0) - oracle(1.4999).excess(0)) / 2e-4,
    }


@pytest.mark.filterwarnings("ignore::riskfuse.RiskWarning")
@pytest.mark.parametrize("strategy", ["auto", "panjer", "fft", "simulation"])
@pytest.mark.parametrize("role", ROLES)
def test_every_measure_is_right_to_its_stated_error(role, strategy):
    expected, simulated = right_answers(role), strategy == "simulation"
    if simulated and not role.endswith("factor"):
        # Simulated shares are slow, and use a law only through its sampler, so one role of each law will do.
        expected = {report: right for report, right in expected.items() if "contributions" not in report}
    text = "\n".join(
        [
            "param k = 1.5",
            ROLES[role][0],
            "group coin { probability = 0.5; loss = 1 }",
            "group fee { count = 1; loss = 1 }",
            *(f"report {report}" for report in expected),
        ]
    )
    results = rf.loads(text).run(strategy=strategy, tolerance=1e-4, samples=10_000)
    for report, right in expected.items():
        found = results[report]
        # A simulation states a 95% interval, and twice that is four standard deviations.
        assert abs(found.value - right) <= (2 if simulated else 1) * found.error + 1e-7 * abs(right), report
        assert found.error <= (0.3 if simulated else 1e-4) * abs(right), report


def test_closed_form_serves_the_law_itself_and_refuses_its_sums():
    law = rf.laws.bare_rayleigh(2)
    loss = rf.evaluate(law, strategy="closed_form")
    assert loss.quantile(0.99) == pytest.approx(stats.rayleigh(scale=2).ppf(0.99), rel=1e-12)
    assert loss.std() == pytest.approx(stats.rayleigh(scale=2).std(), rel=1e-11)
    with pytest.raises(rf.CannotCompute, match="closed_form"):
        rf.evaluate(rf.Compound(rf.laws.poisson(2), law), strategy="closed_form").quantile(0.99)


def test_a_bare_factor_drives_a_default_probability():
    results = rf.loads("""
        factor f ~ bare_rayleigh(1)
        group loans { members = 10; probability = 1 - exp(-0.1 * f); loss = 2 }
        report none = P(loans == 0)
        report bound = poisson_bounds(loans).total_variation
    """).run()
    assert results["none"].value == pytest.approx(R_WEIGHTS @ np.exp(-R), rel=1e-5)
    assert results["bound"].value == pytest.approx(10 * R_WEIGHTS @ np.expm1(-0.1 * R) ** 2, rel=1e-5)


def test_draws_follow_the_law():
    draws = rf.evaluate(rf.laws.bare_rayleigh(2)).rvs(5000, random_state=1)
    assert stats.kstest(draws, stats.rayleigh(scale=2).cdf).pvalue > 0.01


def test_list_shows_the_laws_with_their_parameters_and_formulas(command):
    status, output, _ = command("list", "bare_")
    assert status == 0
    assert "bare_rayleigh(scale)" in output
    assert "exp(−(x / scale)² / 2)" in output
    assert "bare_lindley(theta)" in output
