"""`solve` and `minimize`, against closed forms and SciPy."""

import math

import attrs
import numpy as np
import pytest
from offering import offer
from scipy import optimize, special, stats

import riskfuse as rf

SPLIT = """
param retention = 5
lines net, ceded
group fire {
  intensity = 20
  claim ~ exponential(mean=10)
  loss.net   = min(claim, retention)
  loss.ceded = max(claim - retention, 0)
}
"""
COUNT = "param rate = 5\ngroup events { intensity = rate; loss = 1 }"


def run(text, report, **options):
    return rf.loads(f"{text}\nreport it = {report}").run(**options)


def assert_holds(result, right, within):
    for key, value, error in result.rows():
        own = right[key] if key else right
        assert abs(value - own) <= error + 1e-12 * abs(own), key
        assert error <= within * abs(own), key


@pytest.mark.parametrize(
    ("equation", "right"),
    [
        ("mean(ceded) == 12", 10 * math.log(200 / 12)),
        ("1e-9 == mean(ceded)", 10 * math.log(200e9)),
        ("mean(ceded) == mean(net)", 10 * math.log(2)),
        ("P(ceded > 0) == 1%", -10 * math.log(-math.log(0.99) / 20)),
    ],
)
def test_a_retention_meets_its_target(equation, right):
    results = run(SPLIT, f"solve({equation}, by=retention, between=[0, 1_000])")
    assert_holds(results["it"], right, 1e-5)
    assert not results.warnings


@pytest.mark.parametrize(
    ("options", "within"), [({}, 1e-5), ({"strategy": "simulation", "samples": 5_000}, 0.15)]
)
def test_the_rate_at_which_a_quantile_is_met(options, within):
    counts = np.arange(1, 100)
    right = optimize.brentq(
        lambda rate: stats.poisson.pmf(counts, rate) @ stats.gamma.sf(15, counts) - 0.1, 1, 30
    )
    text = "param rate = 5\ngroup events { intensity = rate; loss = exponential(mean=1) }"
    assert_holds(
        run(text, "solve(VaR(total, 90%) == 15, by=rate, between=[1, 30])", **options)["it"], right, within
    )


def test_on_a_lattice_the_error_spans_the_step_that_meets_the_target():
    result = run(COUNT, "solve(VaR(total, 99%) == 15, by=rate, between=[1, 30])")["it"]
    for end in special.gammaincinv([15, 16], 0.01):
        assert_holds(result, end, 0.2)


def test_a_figure_that_jumps_over_its_target_says_so():
    results = run(COUNT, "solve(VaR(total, 99%) == 15.5, by=rate, between=[1, 30])")
    assert_holds(results["it"], special.gammaincinv(16, 0.01), 1e-5)
    assert "jumps from 15 to 16" in results.warnings[0]


def test_a_param_may_act_through_a_fit():
    text = "param index = 1\nseverity size = fit(exponential(), [index * x for x in [1, 2, 9]])"
    assert_holds(run(text, "solve(mean(size) == 10, by=index, between=[1, 9])")["it"], 2.5, 1e-5)


def test_the_cheapest_retention():
    # The slope is 20 · P(claim > d) · (0.02 · d − 0.2).
    results = run(SPLIT, "minimize(0.2 * mean(ceded) + 0.01 * variance(net), by=retention, between=[1, 100])")
    assert_holds(results["it"], {"at": 10, "value": 40 * (1 - 1 / math.e)}, 3e-3)
    assert not results.warnings


@pytest.mark.parametrize(
    ("report", "right"),
    [
        ("minimize(mean(ceded)", {"at": 50, "value": 200 * math.exp(-5)}),
        ("solve(mean(ceded) == 200 * exp(-5)", 50),
    ],
)
def test_an_answer_at_an_end_says_so(report, right):
    results = run(SPLIT, f"{report}, by=retention, between=[1, 50])")
    assert_holds(results["it"], right, 1e-4)
    assert "at an end" in results.warnings[0]


@pytest.mark.parametrize(
    ("report", "message"),
    [
        ("solve(mean(ceded) == 500, by=retention, between=[1, 50])", "no value of `retention` from 1 to 50"),
        ("solve(mean(ceded), by=retention, between=[1, 50])", "needs an equation"),
        ("minimize(mean(ceded), by=retention, between=[50, 1])", "the lower first"),
        ("minimize([mean(ceded), mean(net)], by=retention, between=[1, 50])", "one number"),
    ],
)
def test_what_has_no_answer_says_why(report, message):
    with pytest.raises(rf.RiskError, match=message):
        run(SPLIT, report)


def test_what_does_not_depend_on_the_param_is_not_computed_again():
    points = []

    @attrs.frozen
    class Counted(rf.Continuous):
        scale: float

        def sf(self, x):
            points.append(np.size(x))
            return np.exp(-x / self.scale)

    name = offer("riskfuse_distributions", Counted)
    text = f"param a = 1\ngroup fire {{ intensity = 5; loss = {name}(SCALE) }}"
    run(text.replace("SCALE", "1"), "a * VaR(fire, 99%)")
    once = sum(points)
    run(text.replace("SCALE", "2"), "solve(a ^ 3 * VaR(fire, 99%) == 500, by=a, between=[1, 9])")
    assert sum(points) - once <= 2 * once


def test_a_dip_near_the_start_of_a_wide_range():
    found = run(SPLIT, "minimize(0.2 * mean(ceded) + 0.01 * variance(net), by=retention, between=[0, 1e4])")[
        "it"
    ]
    assert found.value == pytest.approx({"at": 10, "value": 40 - 40 / math.e}, rel=1e-3)


def test_two_roots_between_the_first_places():
    results = run("param a = 1", "solve((a - 2.2) ^ 2 == 0.01, by=a, between=[0, 5])")
    assert results["it"].value == pytest.approx(2.1, rel=1e-5)
    assert "several values" in results.warnings[0]
