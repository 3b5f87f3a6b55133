"""Ratovomirija, on stop-loss reinsurance of mixed Erlang risks with a Sarmanov joint law."""

import pytest
from papers.reference import cases, check

import riskfuse as rf

CASES = cases("ratovomirija")
MARGINALS = [
    "mixed_erlang(rate=0.12, weights=[0.4, 0.6])",
    "mixed_erlang(rate=0.14, weights=[0.3, 0.7])",
    "mixed_erlang(rate=0.15, weights=[0.5, 0.5])",
    "mixed_erlang(rate=0.16, weights=[0.8, 0.2])",
]
INDEPENDENT = "\n".join(f"risk X{index} ~ {law}" for index, law in enumerate(MARGINALS, 1))
TREATIES = """
    risk S1 = X1 + X2
    risk S2 = X3 + X4
    risk T1 = layer(S1, attachment=40)
    risk T2 = layer(S2, attachment=30)
    risk R  = T1 + T2
"""
SETS = [
    [1, 2],
    [1, 3],
    [1, 4],
    [2, 3],
    [2, 4],
    [3, 4],
    [1, 2, 3],
    [1, 2, 4],
    [1, 3, 4],
    [2, 3, 4],
    [1, 2, 3, 4],
]
ALPHA = {
    "laplace": [16, 5, 3, 5, 3, 8, 56, 30, 15, 20, 170],
    "fgm": [0.6, 0.1, 0.1, 0.1, 0.04, 0.5, 0.11, 0.12, 0.1, 0.15, 0.07],
}
"""Table 3.2. Both rows make the density negative in a corner; a quarter of either does not."""
DEPENDENT = {
    "laplace": ("laplace", 1),
    "fgm": ("fgm", 1),
    "laplace_admissible": ("laplace", 0.25),
    "fgm_admissible": ("fgm", 0.25),
}


def sarmanov(kernel, scale, signed=False):
    alpha = ", ".join(
        f"{members}: {scale * value}" for members, value in zip(SETS, ALPHA[kernel], strict=True)
    )
    options = f'kernel="{kernel}", alpha={{{alpha}}}, allow_signed={str(signed).lower()}'
    return f"risk X1, X2, X3, X4 ~ sarmanov([{', '.join(MARGINALS)}], {options})"


def joint_pdf(of, x):
    """The mean density over three shrinking squares, extrapolated to a point."""

    def over_square(side):
        inside = " and ".join(
            f"{at - side / 2} < {name} <= {at + side / 2}" for name, at in zip(of, x, strict=True)
        )
        return f"P({inside}) / {side**2}"

    return f"({over_square(0.5)} - 20 * {over_square(0.25)} + 64 * {over_square(0.125)}) / 45"


SHARE = 'contributions(TVaR(R, {p}), by=[T1, T2])["{of}"]'
REPORTS = {
    "joint_pdf": joint_pdf,
    "allocation": SHARE,
    "diversification_percent": "100 * (1 - TVaR(R, {p}) / (TVaR(T1, {p}) + TVaR(T2, {p})))",
    "default_probability": "P(R > TVaR(R, {p}))",
    "default_option": "stop_loss(R, TVaR(R, {p}))",
    "unpaid": "P(R > TVaR(R, {p})) * (mean({of}, given=R > TVaR(R, {p})) - " + SHARE + ")",
}


@pytest.mark.parametrize("case", CASES)
def test_reference_values(case):
    signed = case in ALPHA
    text = sarmanov(*DEPENDENT[case], signed) if case in DEPENDENT else INDEPENDENT
    values = [value for value in CASES[case] if value.quantity != "minimum_of_bracket"]
    check(text + TREATIES, values, reports=REPORTS, warning="density is negative" if signed else None)


@pytest.mark.parametrize("case", DEPENDENT)
def test_parameters_are_refused_from_where_the_density_turns_negative(case):
    """The ratio to the independent density is linear in alpha, so its minimum fixes that point."""
    (least,) = (value for value in CASES[case] if value.quantity == "minimum_of_bracket")
    kernel, scale = DEPENDENT[case]
    margin = least.tolerance["rel"] * abs(least.value)
    rf.loads(sarmanov(kernel, scale / (1 - least.value + margin))).graph()
    with pytest.raises(rf.ModelError, match="density is negative"):
        rf.loads(sarmanov(kernel, scale / (1 - least.value - margin))).graph()
