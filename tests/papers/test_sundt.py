"""Sundt (1999), On multivariate Panjer recursions."""

import pytest
from papers.reference import REPORTS, cases, check

CASES = cases("sundt")
NEGATIVE_BINOMIAL = "negative_binomial(size=2.5, prob=0.6)"
BINOMIAL = "binomial(n=8, p=0.35)"
WITH_ZERO = "discrete({[0, 0]: 0.25, [1, 0]: 0.25, [0, 1]: 0.2, [2, 1]: 0.2, [1, 3]: 0.1})"
BOTH_TYPES = "discrete({[1, 0]: 0.3, [0, 1]: 0.2, [1, 1]: 0.15, [2, 1]: 0.2, [1, 3]: 0.15})"
ONE_TYPE = "discrete({[1, 0]: 0.42, [2, 0]: 0.18, [0, 1]: 0.2, [0, 3]: 0.2})"
CLAIM = "discrete({1: 0.35, 2: 0.25, 3: 0.2, 5: 0.15, 8: 0.05})"


def pairs(count, law):
    return f"""
        lines X1, X2
        group events {{ count = {count}; U1, U2 ~ {law}; loss.X1 = U1; loss.X2 = U2 }}
    """


def split(first, second):
    return f"""
        lines X1, X2
        group claims {{ count = {NEGATIVE_BINOMIAL}; W ~ {CLAIM}; loss.X1 = {first}; loss.X2 = {second} }}
    """


MODELS = {
    "theorem1_mass_at_zero": pairs(NEGATIVE_BINOMIAL, WITH_ZERO),
    "4A": """
        lines X1, X2, X3
        group claims {
          count = negative_binomial(size=2.5, prob=0.6)
          kind ~ discrete({1: 0.5, 2: 0.3, 3: 0.2})
          loss.X1 = kind == 1; loss.X2 = kind == 2; loss.X3 = kind == 3
        }
    """,
    "4B": pairs(NEGATIVE_BINOMIAL, BOTH_TYPES),
    "4C": """
        lines X1, X2
        group events {
          intensity = 3
          loss.X1   = discrete({1: 0.6, 2: 0.4})
          loss.X2   = discrete({0: 0.5, 1: 0.3, 2: 0.2})
        }
    """,
    "4D": pairs(NEGATIVE_BINOMIAL, "discrete({[1, 0]: 0.5, [0, 1]: 0.3, [1, 1]: 0.2})"),
    "4E_poisson": pairs("poisson(3)", ONE_TYPE),
    "4E_negbin": pairs(NEGATIVE_BINOMIAL, ONE_TYPE),
    "4E_binomial": pairs(BINOMIAL, ONE_TYPE),
    "4F": pairs(NEGATIVE_BINOMIAL, "discrete({[1, 0]: 0.6, [0, 1]: 0.4})"),
    "4G": split("W * (W <= 3)", "W * (W > 3)"),
    "4H": split("min(W, 3)", "layer(W, attachment=3)"),
    "4I": split("W", "1"),
    "R2_delaporte": pairs("sundt(a=[0.3, 0], b=[1.8, -0.45])", WITH_ZERO),
    "umbrella": pairs("poisson(3)", BOTH_TYPES)
    + "risk Z = min(X1, 8) + min(X2, 6); risk umbrella = layer(Z, limit=4, attachment=9)",
    "5A_binomial": pairs(BINOMIAL, BOTH_TYPES),
    "5B_convolution": f"risk X1, X2 ~ compound(6, {WITH_ZERO})",
    "5B_unstable": "risk X ~ compound(40, discrete({0: 0.05, 1: 0.5, 2: 0.15, 5: 0.3}))",
    "de_pril_individual": """
        table classes = read("classes.csv")
        group policy for row in classes { members = row.policies; probability = row.q; loss = row.amount }
    """,
}
CLASSES = {
    "q": [0.03] * 4 + [0.04] * 4 + [0.05] * 4 + [0.06] * 4,
    "amount": [1, 2, 3, 4] + [2, 3, 4, 5] * 3,
    "policies": [2, 3, 1, 2, 1, 2, 2, 1, 2, 4, 2, 2, 2, 2, 2, 1],
}
OPTIONS = {
    "5B_convolution": {"reports": {"pmf": lambda of, x: REPORTS["joint_pmf"](["X1", "X2"], x)}},
    "de_pril_individual": {"tables": {"classes": CLASSES}},
}


@pytest.mark.parametrize("case", CASES)
def test_reference_values(case):
    check(MODELS[case] + "\nrisk S = total", CASES[case], **OPTIONS.get(case, {}))
