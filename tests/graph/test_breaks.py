"""Steps and kinks in a factor, against Gauss–Legendre panels that end at each of them."""

import numpy as np
import pytest
from scipy import stats

import riskfuse as rf

NORMAL = "factor z ~ normal(mean=0, sd=1)\n", stats.norm()
GAMMA = "factor z ~ gamma(mean=1, variance=0.5)\n", stats.gamma(2, scale=0.5)


def rule(law, breaks):
    nodes, weights = np.polynomial.legendre.leggauss(16)
    low, high = law.ppf(1e-18), law.isf(1e-18)
    edges = np.unique(np.clip([*np.linspace(low, high, 60), *breaks], low, high))
    half = np.diff(edges)[:, None] / 2
    z = (edges[:-1, None] + half * (nodes + 1)).ravel()
    return z, (half * weights).ravel() * law.pdf(z)


def assert_right(result, value, tolerance=1e-5):
    found, error = (np.asarray(getattr(part, "array", part)) for part in (result.value, result.error))
    assert np.all(np.abs(found - value) <= error + 2e-12 * np.abs(value))
    assert np.all(error <= tolerance * np.abs(value))


@pytest.mark.parametrize(
    ("factor", "text", "function", "breaks"),
    [
        (NORMAL, "1 + 2*(z > 2.33)", lambda z: 1 + 2 * (z > 2.33), [2.33]),
        (NORMAL, "1 + max(z, 0)", lambda z: 1 + np.maximum(z, 0), [0]),
        (NORMAL, "min(3, exp(z))", lambda z: np.minimum(3, np.exp(z)), [np.log(3)]),
        (NORMAL, "1 + 2*(z*z > 3)", lambda z: 1 + 2 * (z * z > 3), [-(3**0.5), 3**0.5]),
        (GAMMA, "min(3, floor(z))", lambda z: np.minimum(3, np.floor(z)), [1, 2, 3]),
        (GAMMA, "1 + (abs(log(z)) < 0.02)", lambda z: 1 + (abs(np.log(z)) < 0.02), np.exp([-0.02, 0.02])),
    ],
)
def test_an_intensity_that_breaks(factor, text, function, breaks):
    z, weights = rule(factor[1], breaks)
    reports = "report m = mean(total)\nreport p = P(total > 3)"
    results = rf.loads(f"{factor[0]}group g {{ intensity = {text}; loss = 1 }}\n{reports}").run()
    assert_right(results["m"], weights @ function(z))
    assert_right(results["p"], weights @ stats.poisson.sf(3, function(z)))


def test_a_step_in_a_function_of_a_law():
    model = "factor z ~ exp(normal(mean=0, sd=1))\ngroup g { intensity = 1 + 2*(z > 2); loss = 1 }\n"
    assert_right(rf.loads(model + "report m = mean(total)").run()["m"], 1 + 2 * stats.norm.sf(np.log(2)))


def test_a_step_that_a_second_factor_moves():
    model = GAMMA[0] + "factor k ~ binomial(n=1, p=0.3)\ngroup g { intensity = 1 + (z > 1 + k); loss = z }\n"
    above = stats.gamma(3, scale=0.5).sf([1, 2]) @ [0.7, 0.3]
    assert_right(rf.loads(model + "report m = mean(total)").run()["m"], 1 + above)


def test_a_condition_on_a_factor_without_a_least_value():
    z, weights = rule(NORMAL[1], [-2])
    chance, weights = stats.norm.cdf((stats.norm.ppf(0.01) - 0.2**0.5 * z) / 0.8**0.5), weights * (z < -2)
    model = NORMAL[0] + "group g { members = 100; probability = gaussian_factor(0.01, 0.2, z); loss = 1 }\n"
    reports = "report m = mean(total, given=z < -2)\nreport p = P(total > 6 and z < -2)"
    results = rf.loads(model + reports).run()
    assert_right(results["m"], 100 * weights @ chance / weights.sum())
    assert_right(results["p"], weights @ stats.binom.sf(6, 100, chance))


@pytest.mark.parametrize(
    ("rows", "text", "function", "breaks", "tolerance"),
    [
        (200, "row.pd * (1 + 2*(z > 3))", lambda pd, z: pd * (1 + 2 * (z > 3)), lambda pd: [3], 1e-5),
        (
            6,
            "row.pd * (1 + (row.pd*z > 0.1))",
            lambda pd, z: pd * (1 + (pd * z > 0.1)),
            lambda pd: 0.1 / pd,
            1e-5,
        ),
        (
            40,
            "row.pd * (1 + (row.pd*z > 0.1))",
            lambda pd, z: pd * (1 + (pd * z > 0.1)),
            lambda pd: 0.1 / pd,
            0.1,
        ),
    ],
)
def test_loans_whose_chances_break(tmp_path, rows, text, function, breaks, tolerance):
    """Each of 40 rows has a step of its own, too many to cut at: the error is then large, and says so."""
    rng = np.random.default_rng(rows)
    pd, size = rng.uniform(0.02, 0.2, rows), rng.integers(1, 20, rows)
    lines = (f"L{i},{p},{x}" for i, (p, x) in enumerate(zip(pd, size, strict=True)))
    (tmp_path / "t.csv").write_text("\n".join(["id,pd,size", *lines]))
    (tmp_path / "m.risk").write_text(
        f'table t = read("t.csv")\n{GAMMA[0]}group loan for row in t {{ probability = {text}; loss = row.size }}\n'
        "report shares = contributions(sd(total), by=loan)"
    )
    z, weights = rule(GAMMA[1], breaks(pd))
    q = function(pd, z[:, None])
    covariances = weights @ (q * size * ((1 - q) * size + (q @ size - weights @ q @ size)[:, None]))
    results = rf.load(tmp_path / "m.risk").run(tolerance=min(tolerance, 1e-2), budget=3)
    assert_right(results["shares"], covariances / covariances.sum() ** 0.5, tolerance)
