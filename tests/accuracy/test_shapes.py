"""Amounts that are narrow, far from 0 or of either sign, and functions that fall or are flat."""

import math

import mpmath as mp
import numpy as np
import pytest
from accuracy.checking import assert_right
from benchmarks.accuracy.reference import known
from benchmarks.accuracy.series import Normals
from scipy import stats

import riskfuse as rf

N = np.arange(100)


def test_a_loss_that_is_minus_a_normal_profit():
    score = stats.norm.ppf(0.99)
    answers = {"VaR(-x, 99%)": known(score - 5), "TVaR(-x, 99%)": known(100 * stats.norm.pdf(score) - 5)}
    assert_right("risk x ~ normal(mean=5, sd=1)", answers)


def test_the_lower_tail_of_two_narrow_amounts():
    x = np.linspace(10, 18, 40_001)
    density, other = stats.beta.pdf(x, 400, 5, scale=18), stats.lognorm(0.1, scale=8)
    answers = {
        f"P(total <= {t})": known(np.trapezoid(density * other.cdf(t - x), x), 1e-9) for t in (18.2, 20, 22)
    }
    short = 23 - x
    score = np.log(short / 8) / 0.1
    below = short * stats.norm.cdf(score) - other.mean() * stats.norm.cdf(score - 0.1)
    answers["mean(max(23 - total, 0))"] = known(np.trapezoid(density * below, x), 1e-9)
    assert_right("risk c ~ 18 * beta(a=400, b=5); risk d ~ 8 * lognormal(mu=0, sigma=0.1)", answers)


def test_many_claims_of_which_most_reach_their_limit():
    """Given the count the sum is narrow, so the distribution function is a staircase that coarse grids miss."""
    span, cells = 0.002, 2**23
    claim = np.diff(stats.norm.cdf((np.arange(8530) + 0.5) * span, 17.15, 0.33), prepend=0, append=1)
    other = np.diff(stats.norm.cdf((np.arange(20_000) + 0.5) * span, 20, 1), prepend=0)
    transform = np.exp(360 * (np.fft.rfft(claim, cells) - 1)) * np.fft.rfft(other, cells)
    right = np.fft.irfft(transform)[:3_025_001].sum()
    model = "group g { intensity = 360; loss = min(normal(mean=17.15, sd=0.33), 17.06) }"
    model += "; risk x ~ normal(mean=20, sd=1)"
    assert_right(model, {"P(total <= 6050.001)": known(right, 1e-5)})


def test_a_remote_shortfall_has_a_finite_second_moment():
    second = (1 + 8**2) * mp.ncdf(-8) - 8 * mp.npdf(8)
    assert_right("risk x ~ normal(mean=8, sd=1)", {"mean(max(-x, 0)^2)": known(second, 1e-11)})


def test_a_fixed_loss_of_either_sign_beside_a_continuous_one():
    values, law = np.array([0.552, 10.5, 9.87, 8.27, -1.95]), stats.logistic(4.53)
    model = f'risk x ~ scipy("logistic", loc=4.53) - empirical({values.tolist()})'
    assert_right(model, {"P(x > 3)": known(law.sf(3 + values).mean())})


def test_no_tail_expectation_beyond_the_top_atom():
    with pytest.raises(rf.RiskError, match="nothing lies above the VaR"):
        rf.loads("group g { intensity = 0.1; loss = -lognormal(mean=1, cv=1) }; report CTE(total, 50%)").run()


def test_an_amount_just_beyond_a_window_is_not_rounded_into_it():
    """The level is just above the chance of no loss, so the quantile is the least amount."""
    model = (
        "group g { count = logarithmic(0.404); loss = discrete({0: 0.15, log(4.42): 0.25, log(5.78): 0.6}) }"
    )
    assert_right(model, {"VaR(total, 0.207, given=total <= 6)": known(math.log(4.42))})


def test_a_quantile_does_not_stay_on_an_atom_that_only_a_coarse_grid_has():
    """The limit at 0 is hardly ever reached, but the first grids of so wide a sum say otherwise."""
    model = """param k = 1; scenario a { probability = 0.8 }; scenario b { probability = 0.2; k = 0.1 }
        risk x ~ k * zero_truncated(poisson(1.44))
        group g { members = 50; probability = 0.253; loss = k * scipy("t", df=12, loc=-6.94) }
        report it = VaR(max(4.11 - g, 0) + x, 0.013)"""
    found, simulated = (
        rf.loads(model).run(strategy=name, samples=10**5)["it"] for name in ("auto", "simulation")
    )
    assert abs(found.value - simulated.value) < 2 * simulated.error < 0.2


def test_a_floor_that_is_written_as_a_sum():
    """Far from the bulk, x + max(d − x, 0) is d only to rounding."""
    model = """group g { members = 50; probability = 0.281; loss = scipy("t", df=12, loc=3.19) }
        report floored = VaR(max(11.8 - g, 0) + g, 20%); report plain = VaR(g, 20%)"""
    results = rf.loads(model).run(tolerance=1e-3)
    assert results["floored"].value == pytest.approx(results["plain"].value, rel=2e-3)


def test_a_distortion_of_atoms_that_crowd_at_a_limit():
    values, tails = stats.norm.cdf(N), stats.norm.cdf(stats.norm.ppf(0.9 ** N[1:]) + 0.4)
    right = values[0] + np.diff(values) @ tails
    model = "risk x ~ geometric(0.1)"
    assert_right(model, {"distorted_mean(normal_cdf(x), wang=0.4)": known(right, 1e-11)})


def test_a_tail_mean_over_steps_that_many_spread_amounts_smooth_away():
    counts = np.arange(1, 400)
    law = Normals(stats.poisson.pmf(counts, 120), 826.0 * counts, 0.2817**2 * counts)
    answers = {"TVaR(total, 1%)": law.tvar(0.99, law.quantile(0.99))}
    assert_right("group g { intensity = 120; loss = normal(mean=826, sd=0.2817) }", answers)


def test_a_quantile_just_short_of_the_greatest_value():
    """Seven losses of 10 less a gamma amount; the first grids put the level beyond 70."""
    model = "group g { count = discrete({0: 0.8, 7: 0.2}); loss = 10 - min(gamma(shape=0.3, scale=0.05), 5) }"
    assert_right(model, {"VaR(total, 0.98)": known(70 - stats.gamma.ppf(0.1, 2.1, scale=0.05))})


def test_a_conditional_law_keeps_its_atom_at_0():
    counts = np.mgrid[:30, :30].reshape(2, -1)
    total, chances = [-7, 2] @ counts, stats.poisson.pmf(counts.T, [0.1, 0.2]).prod(axis=1)
    above = chances * (total > 0) * (total <= 6)
    model = "group g { intensity = 0.3; loss = discrete({-7: 1/3, 2: 2/3}) }"
    assert_right(model, {"CTE(total, 50%, given=total <= 6)": known(above @ total / above.sum())})


def test_what_a_lattice_spills_past_the_greatest_value_is_no_atom():
    text = "risk f ~ uniform(low=0.8, high=1.3)\nrisk y ~ discrete({0.1: 0.75, 25000.1: 0.25})"
    found = rf.loads(text + "\nreport it = VaR(total, 0.995)").run()["it"]
    assert abs(found.value - 25001.39) <= found.error
    text = "group g { members = 100; probability = 0.2; loss = 1 - lognormal(mu=1.24, sigma=0.755) }"
    found = rf.loads(text + "\nreport it = VaR(-max(g - 30, 0), 5%)").run(budget=0.5)["it"]
    assert abs(found.value) <= found.error


def test_a_curved_comparison_far_below_most_amounts():
    model = "group g { intensity = 0.5; loss = discrete({0.2: 0.5, 2469.12: 0.3, 50000.2: 0.2}) }"
    assert_right(model, {"P(g * g <= 0.16)": known(math.exp(-0.25) * stats.poisson.cdf(2, 0.25))})


@pytest.mark.parametrize("edge", [0, 0.1])
def test_a_tie_counts_once_after_a_shift(edge):
    model = """factor f ~ discrete({0.8: 0.5, 2: 0.5})
        group a { probability = min(0.7 * f, 1); loss = discrete({1: 0.8, 2: 0.1, 2.1: 0.06, 8: 0.04}) }
        group b { probability = 0.05 * f; loss = 4.9 }"""
    right = 0.5 * 0.9 * (0.96 if edge else 0.9)
    assert_right(model, {f"P(total - f <= {edge} and f > 1)": known(right)})


def test_many_tails_of_a_ratio_with_no_least_value():
    text = "risk u ~ uniform(low=-0.5, high=1)\nrisk e ~ exponential(mean=1)\nrisk x = u / e / e"
    roots = np.geomspace(0.01, 10, 200)
    right = (1 - 2 * (1 - (1 + roots) * np.exp(-roots)) / roots**2) / 1.5
    assert rf.as_distribution(rf.loads(text).graph("x")).above(roots**-2) == pytest.approx(right, rel=1e-5)


def test_a_ratio_that_has_no_value_outside_its_event():
    model = """group g { count = binomial(n=3, p=0.2); loss = discrete({-0.3: 0.25, 0.1: 0.25, 7.77: 0.5}) }
        risk y ~ discrete({1: 0.5, 3: 0.5})"""
    picks = np.indices((4, 4, 4)).reshape(3, -1)
    cents, chances = (
        np.array([0, -30, 10, 777])[picks].sum(0),
        np.array([0.8, 0.05, 0.05, 0.1])[picks].prod(0),
    )
    assert_right(model, {"mean(y / g * (g > 0))": known(200 * chances[cents > 0] @ (1 / cents[cents > 0]))})
