"""Cossette, Gaillardetz and Marceau (2002), Common mixture in the individual risk model."""

import itertools
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from papers.reference import cases, check

import riskfuse as rf

CASES = cases("cossette")
MODEL = """
    table classes = read("classes.csv")
    factor theta {theta}
    group S for row in classes {{
      members     = row.policies
      probability = common_mixture(q=row.q, theta=theta)
      loss        = {loss}
    }}
    risk N = S.count
"""
APPROXIMATIONS = """
    severity T1 = poisson_approximation(S, match="mean")
    severity T2 = poisson_approximation(S, match="zero")
"""


def classes(chances, amounts, policies):
    rows = list(itertools.product(chances, amounts))
    return {
        "q": [q for q, _ in rows],
        "amount": [amount for _, amount in rows],
        "policies": [policies] * len(rows),
    }


TABLE_2 = classes([0.025, 0.05, 0.075, 0.1], range(1, 11), 25)
TEN_ALIKE = {"q": [0.1], "policies": [10]}
EIGHT = {
    "q": [0.02, 0.05, 0.05, 0.1, 0.1, 0.15, 0.2, 0.3],
    "amount": [8, 5, 3, 4, 1, 2, 6, 1],
    "policies": [1] * 8,
}
WITH_GAMMA = "\nfactor first ~ gamma(shape=2, rate=2)\nfactor second ~ "
PORTFOLIOS = {
    "table2_independent": (TABLE_2, "= 1"),
    "table2_gamma_0_5": (TABLE_2, "~ logarithmic(0.5)"),
    "table2_gamma_0_9": (TABLE_2, "~ logarithmic(0.9)"),
    "log_0_5": (TEN_ALIKE, "~ logarithmic(0.5)"),
    "log_0_95": (TEN_ALIKE, "~ logarithmic(0.95)"),
    "log_0_9999": (TEN_ALIKE, "~ logarithmic(0.9999)"),
    "log_0_999999": (TEN_ALIKE, "~ logarithmic(0.999999)"),
    "etnb_0_5": (TEN_ALIKE, "~ extended_negative_binomial(alpha=-0.5, k=1, p=0.5)"),
    "etnb_0_95": (TEN_ALIKE, "~ extended_negative_binomial(alpha=-0.5, k=1, p=0.95)"),
    "etnb_0_9999": (TEN_ALIKE, "~ extended_negative_binomial(alpha=-0.5, k=1, p=0.9999)"),
    "bounds_small": (classes([0.01, 0.03], [1, 2, 4], 3), "~ discrete({0.5: 0.5, 1: 0.4, 4: 0.1})"),
    "bound_counterexample": (classes([0.08], [1, 2], 2), "~ discrete({1: 0.95, 100: 0.05})"),
    "clayton": (EIGHT, "~ gamma(shape=0.5, rate=1)"),
    "multifactor_sum": (EIGHT, "= first + second" + WITH_GAMMA + "logarithmic(0.6)"),
    "multifactor_product": (EIGHT, "= first * second" + WITH_GAMMA + "discrete({1: 0.75, 3: 0.2, 10: 0.05})"),
}
# The references take p as a decimal, and its double moves 1 − p by a relative 3e-11.
DRIFT = {"log_0_999999": abs(float((1 - Fraction(0.999999)) * 10**6 - 1))}
REPORTS = {
    # The second approximation gives one policy the mean count −theta · ln r.
    "minus_log_r": lambda q: f'mean(poisson_approximation({probe(q)}, match="zero")) / mean(theta)',
    "tv_bound": 'poisson_bounds(S, match="mean")["total_variation"]',
    "stop_loss_bound": 'poisson_bounds(S, match="mean")["stop_loss"]',
}


def probe(q):
    return f"one_in_{round(1 / q)}"


def model_of(case):
    table, theta = PORTFOLIOS[case]
    text = MODEL.format(theta=theta, loss="row.amount" if "amount" in table else "exponential(mean=1)")
    for q in sorted(set(table["q"])):
        text += f"group {probe(q)} {{ probability = common_mixture(q={q}, theta=theta); loss = 1 }}\n"
    return text + (APPROXIMATIONS if any("T1" in str(value.arguments) for value in CASES[case]) else "")


def distances(case):
    return [value for value in CASES[case] if value.quantity.endswith("_distance")]


@pytest.mark.parametrize("case", PORTFOLIOS)
def test_reference_values(case):
    values = [value for value in CASES[case] if value not in distances(case)]
    check(
        model_of(case),
        values,
        reports=REPORTS,
        tables={"classes": PORTFOLIOS[case][0]},
        drift=DRIFT.get(case, 0),
    )


@pytest.mark.parametrize("case", [case for case in PORTFOLIOS if distances(case)])
def test_distances_from_the_poisson_approximations(case):
    table = PORTFOLIOS[case][0]
    model = rf.loads(model_of(case), tables={"classes": table})
    # Beyond the greatest value of S neither distance grows.
    totals = np.arange(np.dot(table["amount"], table["policies"]) + 1.0)
    masses, premiums = {}, {}
    for name in ("S", "T1", "T2"):
        graph = model.graph(name)
        tail = rf.as_distribution(graph).above(totals)
        masses[name] = -np.diff(tail, prepend=1)
        premiums[name] = rf.evaluate(graph).mean() - np.append(0, tail.cumsum())
    for value in distances(case):
        other = value.arguments["of"][1]
        found = {
            "tv_distance": np.maximum(masses["S"] - masses[other], 0).sum(),
            "stop_loss_distance": np.abs(premiums["S"] - premiums[other]).max(),
        }
        assert found[value.quantity] == pytest.approx(value.value, rel=value.tolerance["rel"], abs=0)


def test_calibration_next_to_1():
    """The closed form r = (1 − (1 − p)^(1 − q)) / p at the double that the model holds, without drift."""
    with mpmath.workdps(40):
        p = mpmath.mpf(0.999999)
        expected = float(-mpmath.log((1 - (1 - p) ** (1 - mpmath.mpf(0.1))) / p))
    model = rf.loads(model_of("log_0_999999"), tables={"classes": TEN_ALIKE})
    (result,) = model.replace(reports=[REPORTS["minus_log_r"](0.1)]).run(tolerance=1e-9).results
    assert abs(result.value - expected) <= result.error <= 1e-9 * expected


def test_every_case_has_a_model():
    assert set(CASES) == {*PORTFOLIOS, "table2_comonotone"}


def test_comonotonic_column_of_table_2():
    text = """
        table classes = read("classes.csv")
        group policy for row in classes { members = row.policies; probability = row.q; loss = row.amount }
        severity S = comonotonic_sum(policy)
    """
    check(text, CASES["table2_comonotone"], tables={"classes": TABLE_2})
