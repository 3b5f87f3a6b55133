"""Books too lumpy for a grid, against the list of all their outcomes."""

import numpy as np
import pytest
from scipy import stats

import riskfuse as rf

LEVEL = 0.995
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(120)
FACTORS = {
    "none": ("", "r.pd", lambda pd: (pd[None], np.ones(1))),
    "scenarios": (
        "param k = 1; scenario calm { probability = 0.9 }; scenario bad { probability = 0.1; k = 4 }",
        "k * r.pd",
        lambda pd: (np.outer([1, 4], pd), np.array([0.9, 0.1])),
    ),
    "gaussian": (
        "factor z ~ normal(mean=0, sd=1)",
        "gaussian_factor(r.pd, 0.2, z)",
        lambda pd: (
            stats.norm.cdf((stats.norm.ppf(pd) - 0.2**0.5 * NODES[:, None]) / 0.8**0.5),
            WEIGHTS / WEIGHTS.sum(),
        ),
    ),
}
ROWS = {
    "fixed": (14, "loss = r.size", lambda q: ([0, 1], [1 - q, q])),
    "members": (
        6,
        "members = 2; loss = r.size",
        lambda q: ([0, 1, 2], stats.binom.pmf([[0], [1], [2]], 2, q)),
    ),
    "listed": (
        8,
        "loss = r.size * discrete({0.37: 0.6, 1: 0.4})",
        lambda q: ([0, 0.37, 1], [1 - q, 0.6 * q, 0.4 * q]),
    ),
}


def outcomes(sizes, chances, weights, row):
    """Each outcome's loss by row, and its probability, in rising order of the total."""
    multiples = np.array(row(chances[:, 0])[0])
    states = np.indices([len(multiples)] * len(sizes)).reshape(len(sizes), -1)
    by_case = np.prod(
        [np.array(row(q)[1])[state] for q, state in zip(chances.T, states, strict=True)], axis=0
    )
    losses = multiples[states] * sizes[:, None]
    order = np.argsort(losses.sum(axis=0))
    return losses[:, order], (by_case @ weights)[order]


@pytest.mark.parametrize("rows", ROWS)
@pytest.mark.parametrize("factor", FACTORS)
def test_figures_and_shares_agree_with_the_list_of_outcomes(factor, rows):
    (declared, probability, by_case), (count, loss, row) = FACTORS[factor], ROWS[rows]
    rng = np.random.default_rng(count)
    table = {"id": list("abcdefghijklmn"[:count]), "pd": rng.uniform(0.005, 0.1, count)}
    table["size"] = rng.lognormal(11, 1.5, count)
    losses, chances = outcomes(table["size"], *by_case(table["pd"]), row)
    total, below = losses.sum(axis=0), chances.cumsum()
    at = np.searchsorted(below, LEVEL)
    in_tail = np.append(below[at] - LEVEL, chances[at + 1 :]) / (1 - LEVEL)
    right = {
        f"VaR(total, {LEVEL})": total[at],
        f"TVaR(total, {LEVEL})": total[at:] @ in_tail,
        "P(total > 400_000)": chances @ (total > 4e5),
        "P(total <= 50_000)": chances @ (total <= 5e4),
        f"P(total == {total[at]})": chances[at],
        "stop_loss(total, 300_000)": chances @ np.maximum(total - 3e5, 0),
        "mean(layer(total, limit=2e5, attachment=1e5))": chances @ np.clip(total - 1e5, 0, 2e5),
        f"contributions(VaR(total, {LEVEL}), by=loan)": losses[:, at],
        f"contributions(TVaR(total, {LEVEL}), by=loan)": losses[:, at:] @ in_tail,
    }
    text = f"""table t = read("t.csv"); {declared}
        group loan for r in t {{ probability = {probability}; {loss} }}\n"""
    results = rf.loads(text + "\n".join(f"report {name}" for name in right), tables={"t": table}).run()
    assert not results.warnings
    for (name, value), result in zip(right.items(), results.values(), strict=True):
        found, error = (getattr(part, "array", part) for part in (result.value, result.error))
        assert np.all(np.abs(found - value) <= error + 1e-10 * np.abs(value)), name


def test_thirty_loans_are_exact():
    """With losses of 2^k times one amount, each outcome is a binary number, and all are equally likely."""
    table = {"id": [f"L{k}" for k in range(30)], "size": np.pi * 2.0 ** np.arange(30)}
    text = """table t = read("t.csv"); group loan for r in t { probability = 50%; loss = r.size }
        report v = VaR(total, 99.9%); report s = stop_loss(total, 3.141592653589793e9)"""
    results, beyond = rf.loads(text, tables={"t": table}).run(), 2**30 - 10**9
    assert results["v"].value == pytest.approx(np.pi * (np.ceil(0.999 * 2**30) - 1), rel=1e-13)
    assert results["s"].value == pytest.approx(np.pi * beyond * (beyond - 1) / 2**31, rel=1e-11)
