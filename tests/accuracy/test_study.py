"""A quick slice of the accuracy study, and checks of the yardsticks that it uses."""

import math

import numpy as np
import pytest
from benchmarks.accuracy import catalog, families, functionals, marginals
from benchmarks.accuracy.case import Case
from benchmarks.accuracy.factors import default_chance, normal_rule
from benchmarks.accuracy.inversion import Euler, Saddle, size_complement
from benchmarks.accuracy.joint import Joint
from benchmarks.accuracy.large_books import NearQuantile
from benchmarks.accuracy.reference import Known
from benchmarks.accuracy.series import Gammas, Points, add_lattice, on_lattice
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


def agree(one, other, within):
    return abs(one.value - other.value) <= one.accuracy + other.accuracy < within * abs(other.value)


@pytest.mark.parametrize("theta", [1.3, 3])
@pytest.mark.parametrize("u", [(0.01, 0.3, 0.5), (0.9, 0.999, 1 - 1e-7)])
def test_the_frailties_give_the_copulas_of_the_books(theta, u):
    u = np.array(u)
    copulas = {
        families.clayton: (1 + np.sum(u**-theta - 1)) ** (-1 / theta),
        families.frank: -np.log1p(np.expm1(-theta * u).prod() / math.expm1(-theta) ** 2) / theta,
        families.gumbel: np.exp(-(np.sum((-np.log(u)) ** theta) ** (1 / theta))),
    }
    for build, right in copulas.items():
        family = build(theta)
        below = math.prod(family.terms(0, np.array([level]), 1)[:, 0] for level in u)
        assert family.weights @ below == pytest.approx(right, abs=1e-13, rel=0)


def test_the_grids_agree_with_a_sum_of_correlated_normals():
    sds, loadings = np.array([1, 2, 3]), np.array([0.9, -0.4, 0.6])
    laws = [marginals.continuous("", stats.norm(9 * sd, sd)) for sd in sds]
    joint = Joint(laws, families.gaussian(loadings, ""))
    covariance = np.where(np.eye(3), 1, np.outer(loadings, loadings)) * np.outer(sds, sds)
    law, first, sd = joint.total(), joint.total(weighted_by=0), math.sqrt(covariance.sum())
    quantile, z, beta = law.quantile(1e-3), stats.norm.isf(1e-3), covariance[0].sum() / sd
    assert agree(quantile, Known(54 + sd * z, 0), 1e-6)
    assert agree(functionals.sd_share(law, first), Known(beta, 0), 1e-4)
    assert agree(functionals.var_share(law, first, quantile), Known(9 + beta * z, 0), 1e-6)
    right = Known(9 + beta * stats.norm.pdf(z) / 1e-3, 0)
    assert agree(functionals.tvar_share(law, first, quantile, 1e-3), right, 1e-6)


def test_shares_at_an_atom_are_those_found_by_hand():
    """The outcomes (0, 0), (1, 1), (2, 0) and (1, 3); the worst 20% are the last, and a quarter of the 40% at 2."""
    total, x, chances = [0, 2, 2, 4], np.array([0, 1, 2, 1]), np.array([0.5, 0.3, 0.1, 0.1])
    law, part = Points(total, chances), Points(total, x * chances)
    assert functionals.var_share(law, part, law.quantile(0.2)).value == pytest.approx(1.25)
    assert functionals.tvar_share(law, part, law.quantile(0.2), 0.2).value == pytest.approx(1.125)


def test_a_large_book_by_inversion_agrees_with_its_convolution():
    rng, (z, weights) = np.random.default_rng(1), normal_rule(0.1, 7.6)
    cents = rng.integers(20, 300, 100)
    chances, exact = default_chance(rng.uniform(0.02, 0.1, 100), 0.15, z[:, None]), 0
    for weight, row in zip(weights, chances, strict=True):
        given = np.ones(1)
        for p, step in zip(row, cents, strict=True):
            given = add_lattice(given, [0, step], [1 - p, p])
        exact = exact + weight * given
    exact, law = on_lattice(exact, 0.01), NearQuantile(chances, cents / 100, np.array([weights] * 2), 1e-3)
    x = round(exact.quantile(1e-3).value, 2)
    assert law.sf(x + 0.005).value == pytest.approx(exact.sf(x + 0.005).value, rel=1e-6)
    assert law.stop_loss(x).value == pytest.approx(exact.stop_loss(x).value, rel=1e-6)
    assert agree(law.quantile(1e-3), exact.quantile(1e-3), 1e-2)


def test_each_key_of_a_map_is_judged():
    answers = {"treaty(total, 1)": {"attach": Known(0.25, 0), "mean": Known(0.3, 0)}}
    trial = attempt(Case("risk x ~ discrete({0: 0.75, 1: 0.25})", answers, "hand"))
    assert [verdict.ratio <= 1 for verdict in trial.verdicts] == [True, False]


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


HARD = {
    "millions of layered claims": ("many_limited", 596),
    "millions of claims with no mean": ("many_heavy", 5015),
    "small claims beside a crisis of fixed losses": ("scenarios", 696),
    "small claims beside a crisis of huge ones": ("scenarios", 867),
    "a lattice beside a continuous crisis": ("scenarios", 5011),
    "a long lattice of loans": ("whole_book", 1180),
    "the largest event's top atom": ("event_table", 5005),
    "a distorted far tail": ("distorted_sum", 5000),
    "a stop-loss premium that cancels": ("one_law", 5026),
    "a tail that flattens beyond the first tilt": ("sectors", 5034),
    "a slope between two steps of a lattice": ("lattice_sensitivity", 5002),
    "shares at an atom under a factor": ("fixed_loan_shares", 0),
}


@pytest.mark.parametrize("name", HARD)
def test_a_hard_model_is_right(name):
    trial = attempt(catalog.case_of(*HARD[name]), seconds=120)
    assert not trial.failure
    assert [str(v) for v in trial.verdicts if v.ratio > 1 or not v.meets_tolerance] == []
