"""A quick slice of the accuracy study, and checks of the yardsticks that it uses."""

import math

import numpy as np
import pytest
from benchmarks.accuracy import catalog
from benchmarks.accuracy.inversion import Euler, Saddle, size_complement
from benchmarks.accuracy.reference import Known
from benchmarks.accuracy.series import Gammas
from benchmarks.accuracy.summary import Summary
from benchmarks.accuracy.trial import Trial, Verdict, attempt
from scipy import special, stats


@pytest.mark.parametrize(("kind", "seed"), catalog.quick_models())
def test_a_random_model_is_right_to_its_stated_error(kind, seed):
    trial = attempt(catalog.case_of(kind, seed), seconds=120)
    assert not trial.failure
    assert [str(v) for v in trial.verdicts if v.ratio > 1 or not v.meets_tolerance] == []


@pytest.mark.parametrize("x", [2.0, 10.0, 25.0])
def test_three_independent_methods_agree(x):
    """Poisson(40) sums of exponential claims with the mean 1/4."""
    n, claim = np.arange(300), size_complement(lambda x: np.exp(-4 * x))
    series = Gammas(stats.poisson.pmf(n, 40), n, 0.25)
    saddle = Saddle(lambda s: 40 * s / (4 - s), 10, 5, pole=4)
    euler = Euler(lambda s: -special.expm1(-40 * claim(s)), 1.0, 10, 5, centre=10, terms=40)
    for other in saddle, euler:
        for one, two in (series.sf(x), other.sf(x)), (series.stop_loss(x), other.stop_loss(x)):
            assert abs(one.value - two.value) <= one.accuracy + two.accuracy < 1e-7


@pytest.mark.parametrize(
    ("value", "error", "warned", "passes"),
    [
        (1 + 1e-7, 2e-7, False, True),
        (1 + 1e-7, 1e-9, True, False),
        (1.001, 0.01, False, False),
        (math.nan, 0, True, False),
    ],
    ids=["honest", "understated", "silent", "missing"],
)
def test_one_bad_figure_in_two_hundred_fails_the_study(value, error, warned, passes):
    good, odd = Verdict("", Known(1, 0), 1.0), Verdict("", Known(1, 0), value, error, warned=warned)
    assert Summary({("series", 0): Trial([*199 * [good], odd], 0.0)}).meets_goals == passes


def test_the_summary_lists_every_fault():
    wrong = {
        ("series", seed): Trial([Verdict("x", Known(1, 0), 2.0, warned=True)], 0.0) for seed in range(30)
    }
    failed = {("lattice", seed): Trial([Verdict("x", Known(1, 0))], 0.0, "refused") for seed in range(30)}
    text = str(Summary(wrong | failed))
    assert all(f"series, seed {n}: x" in text and f"lattice, seed {n}: refused" in text for n in range(30))


@pytest.mark.parametrize(
    ("kind", "seed"),
    [("many_limited", 596), ("scenarios", 696)],
    ids=["millions of layered claims", "small claims beside a crisis"],
)
def test_a_hard_model_is_right_or_says_that_it_is_not(kind, seed):
    trial = attempt(catalog.case_of(kind, seed), seconds=120)
    assert not trial.failure
    assert [str(v) for v in trial.verdicts if v.ratio > 1 or not (v.meets_tolerance or v.warned)] == []
