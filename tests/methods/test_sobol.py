"""The sobol method, against values that NumPy and SciPy give alone."""

import math

import numpy as np
import pytest
from benchmarks import coverage
from scipy import special, stats

import riskfuse as rf
from riskfuse._sampling.counts import counts_at

FACTORS = (
    "".join(f"factor {z} ~ normal(mean=0, sd=1)\n" for z in "uvw")
    + "join u, v, w by t_copula(correlation=0.3, df=1e9)\n"
)
NODES = np.arange(-8, 8, 0.05)


@pytest.mark.parametrize("case", [coverage.elliptical, coverage.two_lines, coverage.kept_draws])
def test_the_intervals_hold_the_true_values(case):
    ratios = np.concatenate(list(coverage.ratios(case, seed=7).values()))
    assert ratios.max() < 2.5 and np.mean(ratios <= 1) >= 0.5


@pytest.mark.parametrize("members", [None, 1, 7, 300, 10**7])
def test_counts_by_inversion_are_scipy_s_quantiles(members):
    random = np.random.default_rng(1)
    scores, rates = 2 * random.standard_normal((1, 4000)).clip(-3, 3), random.random((1, 4000)) ** 4
    law = stats.poisson(rates := rates * 500) if members is None else stats.binom(members, rates)
    found = counts_at(scores, rates, members and np.full((1, 1), members))
    right = np.where(scores < 0, law.ppf(special.ndtr(scores)), law.isf(special.ndtr(-scores)))
    assert np.abs(found - right).max() <= (members == 10**7) and np.mean(found == right) > 0.99


def _book(loss, more=""):
    """The weights on u, v and w differ by row, but give each row the same standard normal up to rounding."""
    rows = {"id": np.arange(3000), "tilt": np.linspace(0, 1e-9, 3000)}
    factor = f"(u + v + w + r.tilt * u) / {math.sqrt(3 + 6 * 0.3)}"
    group = f"group loan for r in t {{ probability = gaussian_factor(0.002, 0.2, {factor}); loss = {loss} }}"
    chances = special.ndtr((special.ndtri(0.002) - math.sqrt(0.2) * NODES) / math.sqrt(0.8))
    masses = stats.binom.pmf(np.arange(3001)[:, None], 3000, chances) @ (stats.norm.pdf(NODES) * 0.05)
    return f'table t = read("t.csv")\n{FACTORS}{group}\n{more}\n', {"t": rows}, masses


def assert_holds(result, right, within):
    assert "sobol" in result.method
    assert abs(result.value - right) <= 2 * result.error <= 2 * within * abs(right)


def test_a_granular_sum_keeps_its_lattice_and_its_atom_at_0():
    text, tables, masses = _book(1, "report tail = P(total > 80); report none = P(total == 0)")
    results = rf.loads(text, tables=tables).run(tolerance=0.02)
    assert_holds(results["tail"], masses[81:].sum(), 0.02)
    assert_holds(results["none"], masses[0], 0.1)


def test_a_rare_large_loss_beside_the_factors_is_found():
    more = "group rare { probability = 2e-6; loss = 1e5 }\nreport it = stop_loss(total, 100)"
    text, tables, masses = _book(1, more)
    right = (1 - 2e-6) * masses[100:] @ np.arange(2901) + 2e-6 * (1e5 - 100 + 6)
    assert_holds(rf.loads(text, tables=tables).run(tolerance=0.02)["it"], right, 0.02)


def test_the_figures_of_a_difference_share_their_draws():
    more = "group deal { probability = 0.5; loss = 1 }\nreport whole = stop_loss(total, 60)\n"
    text, tables, masses = _book(
        1, more + "report rest = stop_loss(total - deal, 60)\nreport it = whole - rest"
    )
    results = rf.loads(text, tables=tables).run(tolerance=0.005)
    assert_holds(results["it"], masses[60:].sum() / 2, 0.5)


def test_many_events_of_one_law_are_drawn_in_order():
    text = FACTORS + "group g { intensity = 300 * exp(0.2 * u); loss = gamma(shape=0.5, scale=2) }\n"
    text += "group h { intensity = 1e-9 * exp(v + w); loss = 1 }\nreport it = P(total > 560)"
    numbers = np.arange(1, 1500)
    chances = stats.poisson.pmf(numbers[:, None], 300 * np.exp(0.2 * NODES)) @ (stats.norm.pdf(NODES) * 0.05)
    assert_holds(
        rf.loads(text).run(tolerance=0.005)["it"], chances @ special.gammaincc(numbers / 2, 280), 0.005
    )


def test_outcomes_that_pass_a_threshold_only_by_rounding_are_not_seen_above_it():
    text = """risk a ~ discrete({0: 0.5, 0.1: 0.499999, 1000: 0.000001})
        report it = stop_loss(3 * a, 0.3)"""
    found = rf.loads(text).run(strategy="simulation", samples=2000)["it"]
    assert found.error > 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_a_sampled_cte_at_a_step_covers_both_sides(seed):
    text = """risk a ~ discrete({0: 0.9, 1: 0.09, 1000: 0.01})\nrisk b ~ discrete({0: 0.5, 1e-3: 0.5})
        report it = CTE(a, 90%); report shares = contributions(CTE(total, 90%), by=[a, b])"""
    results = rf.loads(text).run(strategy="simulation", samples=20_000, seed=seed)
    assert abs(results["it"].value - 100.9) <= 1.5 * results["it"].error
    assert abs(results["shares"].value["a"] - 100.9) <= 1.5 * results["shares"].error["a"]
