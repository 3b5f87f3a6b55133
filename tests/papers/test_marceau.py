"""Marceau (2017), lecture notes on multivariate distributions and the aggregation of risks."""

import math

import pytest
from papers.reference import cases, check

CASES = cases("marceau")
EXPONENTIALS = "[exponential(rate=0.1), exponential(rate=0.25)]"
POISSON_GAMMA = "factor Theta1, Theta2 ~ crmm_gamma(shapes=[2, 4], rates=[2, 4], common=1.5)"
POISSON_FGM = "factor Theta1, Theta2 ~ fgm([exponential(mean=1), exponential(mean=1)], theta=-0.7)"
TEICHER = "factor M1, M2 ~ teicher(means=[2, 3], common=1)"
MIXED_COUNTS = """
    group M1 { intensity = 2 * Theta1; loss = 1 }
    group M2 { intensity = 3 * Theta2; loss = 1 }
"""
CLAIMS = "discrete({0: 0.1, 1: 0.5, 2: 0.3, 3: 0.1})", "discrete({1: 0.4, 2: 0.2, 4: 0.4})"


def compounds(first, second, claims=CLAIMS):
    return f"""
        group X1 {{ {first}; loss = {claims[0]} }}
        group X2 {{ {second}; loss = {claims[1]} }}
    """


MODELS = {
    "ex7_gamma0_0": "risk X1, X2 ~ crmm_gamma(shapes=[2, 4], rates=[0.1, 0.2], common=0)",
    "ex7_gamma0_0_5": "risk X1, X2 ~ crmm_gamma(shapes=[2, 4], rates=[0.1, 0.2], common=0.5)",
    "ex7_gamma0_1": "risk X1, X2 ~ crmm_gamma(shapes=[2, 4], rates=[0.1, 0.2], common=1)",
    "ex11_teicher": "risk M1, M2 ~ teicher(means=[2, 3], common=1)",
    "teicher_weighted": TEICHER + compounds("count = M1", "count = M2", claims=(2, 5)),
    "independent_exponential": f"risk X1, X2 ~ fgm({EXPONENTIALS}, theta=0)",
    "efgm_positive": f"risk X1, X2 ~ fgm({EXPONENTIALS}, theta=0.8)",
    "efgm_negative_tied_rates": "risk X1, X2 ~ fgm([exponential(rate=0.1), exponential(rate=0.2)], theta=-1)",
    "marshall_olkin": "risk X1, X2 ~ marshall_olkin(rates=[0.1, 0.25], common=0.06)",
    "normal": """
        risk X1, X2, X3 ~ multivariate_normal(
          means=[10, 20, 5], covariance=[[9, 6, -1.8], [6, 16, 1.6], [-1.8, 1.6, 4]]
        )
    """,
    "frechet_upper": f"risk X1, X2 ~ comonotonic({EXPONENTIALS})",
    "frechet_lower": f"risk X1, X2 ~ countermonotonic({EXPONENTIALS})",
    "mixed_poisson_efgm": POISSON_FGM + MIXED_COUNTS,
    "poisson_gamma": POISSON_GAMMA + MIXED_COUNTS,
    "compound_teicher": TEICHER + compounds("count = M1", "count = M2"),
    "compound_poisson_gamma": POISSON_GAMMA + compounds("intensity = 2 * Theta1", "intensity = 3 * Theta2"),
}


def conditional_quantile(of, given_X1, p):
    """The FGM density is linear in F(X1), so a band centred on that scale has the law of its centre."""
    low, high = (given_X1 - math.log(ratio) / 0.1 for ratio in (1.5, 0.5))
    return f"VaR({of}, {p}, given={low} < X1 <= {high})"


REPORTS = {
    "probability": lambda event: f"P({event.replace('=', '==')})",
    "conditional_quantile": conditional_quantile,
}


@pytest.mark.parametrize("case", CASES)
def test_reference_values(case):
    check(MODELS[case] + "\nrisk S = total", CASES[case], reports=REPORTS)
