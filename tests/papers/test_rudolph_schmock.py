"""Rudolph and Schmock (2020), Multivariate collective risk model."""

import pytest
from papers.reference import cases, check

CASES = cases("rudolph_schmock")
GAMMA = "gamma(shape=2, rate=2)"
STABLE = "tempered_stable(alpha=0.5, sigma=5, tau=10)"
B_PLUS, B_MINUS = "param b = (4 + sqrt(6)) / 5", "param b = (4 - sqrt(6)) / 5"


def factors(law, *names):
    return "".join(f"\nfactor {name} ~ {law}" for name in names)


def two_lines(first, second):
    return f"""
        factor L1 = {first}
        factor L2 = {second}
        group X1 {{ intensity = 20 * L1; loss = 1 }}
        group X2 {{ intensity = 20 * L2; loss = 1 }}
    """


def common_events(first, second, both):
    return f"""
        lines X1, X2
        factor L1 = {first}
        factor L2 = {second}
        factor L12 = {both}
        group N1  {{ intensity = 10 * L1; loss.X1 = 1 }}
        group N2  {{ intensity = 10 * L2; loss.X2 = 1 }}
        group N12 {{ intensity = 10 * L12; loss.X1 = 1; loss.X2 = 1 }}
    """


def half_the_time(changes):
    return f"""
        scenario first  {{ probability = 50% }}
        scenario second {{ probability = 50%; {changes} }}
    """


def random_shapes(second_shape, first, second):
    return f"""
        {factors("gamma(shape=0.3, rate=1)", *sorted({"T1", second_shape}))}
        factor R1 ~ gamma(shape=7 * T1, rate=2)
        factor R2 ~ gamma(shape=7 * {second_shape}, rate=2)
        factor L1 = {first}
        group X1 {{ intensity = 20 * L1; loss = 1 }}
        group X2 {{ intensity = 20 * ({second}); loss = 1 }}
    """


def mixed_poisson(mean, law):
    return f"""
        factor R ~ {law}
        group claims {{ intensity = {mean} * R; loss = 1 }}
    """


def compound(count, claim="{0: 0.1, 1: 0.5, 2: 0.4}"):
    return f"""
        group claims {{ count = {count}; loss = discrete({claim}) }}
        risk N = claims.count
    """


OPPOSED = factors(GAMMA, "R1", "R2") + two_lines("b * R1", "2 - b") + half_the_time("L1 = 2 - b; L2 = b * R2")
OPPOSED_EVENTS = (
    factors(GAMMA, "R1", "R3")
    + common_events("b * R1", "b * R1", "2 - b")
    + half_the_time("L1 = 2 - b; L2 = 2 - b; L12 = b * R3")
)
METHOD_2 = """
    factor U1 ~ gamma(shape=2, rate=2)
    factor U2 ~ gamma(shape=3, rate=4)
    factor R1 ~ gamma(shape=3 * T1, rate=2)
    factor R2 ~ gamma(shape=1.5 * T2, rate=1)
    factor L1 = R1
    group X1 { intensity = 6 * L1; loss = 1 }
    group X2 { intensity = 4 * (0.25 * R1 + 0.75 * R2); loss = 1 }
"""
REMARK_22 = """
    factor T1 = 0.2 + 0.8 * U1
    factor T2 = 0.5 * U1 + 0.5 * U2
    scenario usual   { probability = 70% }
    scenario shifted { probability = 30%; T1 = 0.5 + U2; T2 = 0.1 + 1.5 * U1 }
"""
MODELS = {
    "ex4_1_poisson": two_lines("1", "1"),
    "ex4_1_independent": factors(GAMMA, "R1", "R2") + two_lines("R1", "R2"),
    "ex4_1_partial": factors(GAMMA, "R1", "R2") + two_lines("R1", "0.5 * R1 + 0.5 * R2"),
    "ex4_1_comonotone": factors(GAMMA, "R1") + two_lines("R1", "R1"),
    "ex4_1_negative_bplus": B_PLUS + OPPOSED,
    "ex4_1_negative_bminus": B_MINUS + OPPOSED,
    "ex4_2_independent": factors(STABLE, "R1", "R2") + two_lines("R1", "R2"),
    "ex4_2_positive": factors(STABLE, "R1") + two_lines("R1", "R1"),
    "ex4_2_negative": factors(STABLE, "R1", "R2") + two_lines("R1", "0") + half_the_time("L1 = 0; L2 = R2"),
    "ex4_3_independent": factors(GAMMA, "R1", "R2", "R3") + common_events("R1", "R2", "R3"),
    "ex4_3_comonotone": factors(GAMMA, "R1") + common_events("R1", "R1", "R1"),
    "ex4_3_negative_bplus": B_PLUS + OPPOSED_EVENTS,
    "ex4_3_negative_bminus": B_MINUS + OPPOSED_EVENTS,
    "ex4_4_shared_T_identity": random_shapes("T1", "R1", "R2"),
    "ex4_4_separate_T_identity": random_shapes("T2", "R1", "R2"),
    "ex4_4_shared_T_ones": random_shapes("T1", "R1 + R2", "R1 + R2"),
    "ex4_4_separate_T_ones": random_shapes("T2", "R1 + R2", "R1 + R2"),
    "method2": METHOD_2 + "factor T1 = U1; factor T2 = U2",
    "remark22": METHOD_2 + REMARK_22,
    "remark20": """
        factor T1 ~ beta(a=2, b=3)
        factor T2 ~ beta(a=0.5, b=1.5)
        factor R1 ~ gamma(shape=5 * T1, rate=2)
        factor R2 ~ gamma(shape=4 * T2, rate=1)
        group N1 { intensity = 8 * R1; loss = 1 }
        group N2 { intensity = 3 * R2; loss = 1 }
    """,
    "lemma4": "factor clock ~ gamma(shape=3, rate=3)"
    + mixed_poisson(10, "compound(clock, tempered_stable(alpha=0.6, sigma=1, tau=2))"),
    "tempered_stable": mixed_poisson(10, "tempered_stable(alpha=0.7, sigma=1, tau=2)"),
    "stable_untempered": mixed_poisson(3, "tempered_stable(alpha=0.6, sigma=1, tau=0)"),
    "tempered_stable_r1": mixed_poisson(20, "tempered_stable(alpha=0.5, sigma=5, tau=10, r=1)"),
    "tempered_stable_r3": mixed_poisson(10, "tempered_stable(alpha=0.7, sigma=1, tau=2, r=3)"),
    "inverse_gaussian": mixed_poisson(10, "inverse_gaussian(mean=1, shape=2)"),
    "extnegbin_k1": compound("extended_negative_binomial(alpha=-0.5, k=1, p=0.9)"),
    "extnegbin_k3": compound("extended_negative_binomial(alpha=-2.4, k=3, p=0.8)"),
    "extlog_k2": compound("extended_logarithmic(k=2, p=0.9)"),
    "extnegbin_cancellation": compound(
        "extended_negative_binomial(alpha=-1 + 2^-40, k=1, p=0.9)", "{1: 0.5, 5: 0.5}"
    ),
    "negmult": "risk N1, N2, N3 ~ negative_multinomial(alpha=2.5, p=[0.2, 0.3, 0.1])",
    "multlog": "risk N1, N2, N3 ~ multivariate_logarithmic(p=[0.2, 0.3, 0.1])",
}


@pytest.mark.parametrize("case", CASES)
def test_reference_values(case):
    check(MODELS[case] + "\nrisk S = total", CASES[case])
