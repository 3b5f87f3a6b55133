"""Tables that stay whole, against the inversion integral of their moment generating function, taken row by row."""

import math

import numpy as np
import pytest
from scipy import special, stats
from scipy.optimize import brentq

import riskfuse as rf

HEAD = 'table t = read("t.csv")\n'
TAIL = 0.01


def table(rows, seed, pd=0.05):
    rng = np.random.default_rng(seed)
    return {
        "id": [f"L{i}" for i in range(rows)],
        "pd": np.minimum(pd * rng.lognormal(0, 0.5, rows), 0.95),
        "size": rng.lognormal(3, 0.6, rows),
        "shape": rng.uniform(2, 6, rows).round(1),
        "sector": rng.integers(0, 40, rows),
    }


class Inverted:
    """`cases(s)` yields each case's weighted E[exp(s S)], and E[L exp(s S)] / E[exp(s S)] for some rows' losses L."""

    def __init__(self, cases, reach, terms):
        step = 2 * math.pi / reach
        self.s = 26 / reach + 1j * step * np.arange(terms)
        self.weights = np.where(self.s.imag == 0, 0.5, 1) * step / math.pi
        self.whole = self.parts = 0
        for whole, own in cases(self.s):
            self.whole, self.parts = self.whole + whole, self.parts + whole * own
        self.var = brentq(lambda x: self.at(self.whole, x, 1) - TAIL, reach / 50, reach / 2, rtol=1e-14)

    def at(self, transform, x, power):
        return (transform * np.exp(-self.s * x) / self.s**power).real @ self.weights

    def check(self, text, tables, rows):
        reports = """
            report var = VaR(total, 99%); report es = ES(total, 99%); report p = P(total > {x})
            report of_var = contributions(VaR(total, 99%), by=loan)
            report of_es = contributions(ES(total, 99%), by=loan)"""
        results = rf.loads(text + reports.format(x=0.99 * self.var), tables=tables).run(tolerance=1e-4)
        assert not results.warnings
        expected = {
            "var": self.var,
            "es": self.var + self.at(self.whole, self.var, 2) / TAIL,
            "p": self.at(self.whole, 0.99 * self.var, 1),
            "of_var": self.at(self.parts, self.var, 0) / self.at(self.whole, self.var, 0),
            "of_es": self.at(self.parts, self.var, 1) / TAIL,
        }
        for name, right in expected.items():
            value, error = results[name].value, results[name].error
            if np.ndim(right):
                value, error = (np.array([column[f"L{row}"] for row in rows]) for column in (value, error))
            assert results[name].strategy == "fft"
            assert np.all(np.abs(value - right) <= error + 1e-9 * right), name


def some_rows(columns):
    return [
        0,
        1,
        2,
        int(columns["size"].argmax()),
        int(columns["size"].argmin()),
        int(columns["pd"].argmax()),
    ]


def normal_rule(step):
    z = np.arange(-7.5, 7.5, step)
    return zip(z, step * stats.norm.pdf(z), strict=True)


CHANCES = {
    "fixed": ("", "r.pd", lambda pd: [(pd, 1.0)]),
    "two states": (
        "factor f ~ discrete({0.5: 0.9, 1.05: 0.1})",
        "r.pd * f",
        lambda pd: [(0.5 * pd, 0.9), (1.05 * pd, 0.1)],
    ),
    "gaussian": (
        "factor f ~ normal(mean=0, sd=1)",
        "gaussian_factor(r.pd, 0.02, f)",
        lambda pd: [
            (special.ndtr((special.ndtri(pd) - 0.02**0.5 * z) / 0.98**0.5), w) for z, w in normal_rule(0.15)
        ],
    ),
}
LOSSES = {
    "set": ("r.size", lambda t, s: (np.exp(s * t["size"]), t["size"])),
    "one law": (
        "r.size * gamma(shape=8, rate=8)",
        lambda t, s: ((1 - s * t["size"] / 8) ** -8, t["size"] / (1 - s * t["size"] / 8)),
    ),
    "a law each": (
        "r.size * gamma(shape=r.shape, rate=4)",
        lambda t, s: ((1 - s * t["size"] / 4) ** -t["shape"], t["shape"] * t["size"] / (4 - s * t["size"])),
    ),
}


@pytest.mark.parametrize(
    ("chance", "loss", "rows", "pd"),
    [
        ("fixed", "set", 2500, 0.6),
        ("fixed", "a law each", 400, 0.5),
        ("two states", "one law", 600, 0.3),
        ("gaussian", "set", 2100, 0.05),
        ("two states", "set", 2100, 0.7),
        ("gaussian", "a law each", 250, 0.5),
    ],
)
def test_an_individual_model(chance, loss, rows, pd):
    (factor, probability, states), (amount, of_loss) = CHANCES[chance], LOSSES[loss]
    t = table(rows, rows, pd) | {"members": 1 + (np.arange(rows) % 7 == 0)}
    chosen = some_rows(t)

    def cases(s):
        moment, biased = of_loss(t, s[:, None])
        for q, weight in states(t["pd"]):
            row = 1 - q + q * moment
            own = (t["members"] * biased * q * moment / row)[:, chosen].T
            yield weight * row.prod(axis=1) * row[:, t["members"] == 2].prod(axis=1), own

    text = f"{factor}\ngroup loan for r in t {{ members = r.members; probability = {probability}; loss = {amount} }}"
    reach = 4 * (t["pd"] * t["members"]) @ t["size"] * (2 if chance == "gaussian" and pd < 0.4 else 1)
    Inverted(cases, reach, 300).check(HEAD + text, {"t": t}, chosen)


SECTORS = """table s = read("s.csv"); param stress = 1
    factor f for each in s ~ {law}
    group loan for r in t {{ intensity = stress * r.pd * ({own} + (1 - {own}) * f[r.sector]); loss = r.size }}
    scenario calm {{ probability = 95% }}; scenario bad {{ probability = 5%; stress = 1.2 }}
"""
VARIANCES = np.linspace(0.1, 0.8, 40)
FACTORS = {
    "gamma(mean=1, variance=each.v)": lambda u, v: (-np.log(1 - v * u) / v, 1 / (1 - v * u)),
    "tempered_stable(alpha=0.5, sigma=1 / each.v, tau=0.5 / each.v)": lambda u, v: (
        (1 - np.sqrt(1 - 2 * v * u)) / v,
        1 / np.sqrt(1 - 2 * v * u),
    ),
}


@pytest.mark.parametrize(("law", "own"), list(zip([*FACTORS, *FACTORS], [0.3, 0.3, 0], strict=False)))
def test_rows_on_a_table_of_factors(law, own):
    t = table(2400, 1, 0.15)
    chosen, members = some_rows(t), t["sector"] == np.arange(40)[:, None]

    def cases(s):
        moment = np.exp(np.outer(t["size"], s))
        for stress, weight in (1, 0.95), (1.2, 0.05):
            exponents = stress * (members * t["pd"]) @ (moment - 1)
            logs, biased = FACTORS[law]((1 - own) * exponents, VARIANCES[:, None])
            loads = stress * (t["pd"] * t["size"])[:, None] * moment * (own + (1 - own) * biased[t["sector"]])
            yield weight * np.exp((logs + own * exponents).sum(axis=0)), loads[chosen]

    tables = {"t": t, "s": {"name": np.arange(40), "v": VARIANCES}}
    Inverted(cases, 6 * t["pd"] @ t["size"], 200).check(
        HEAD + SECTORS.format(law=law, own=own), tables, chosen
    )


def test_shares_of_the_spread_of_sectors():
    t = table(2400, 2)
    text = """table s = read("s.csv"); factor f for each in s ~ gamma(mean=1, variance=each.v)
        group loan for r in t { intensity = r.pd * (0.25 + 0.75 * f[r.sector]); loss = r.size }
        report it = contributions(sd(total), by=loan); report none = P(total == 0)"""
    results = rf.loads(HEAD + text, tables={"t": t, "s": {"name": np.arange(40), "v": VARIANCES}}).run()
    means, events = t["pd"] * t["size"], np.bincount(t["sector"], t["pd"])
    covariances = means * (t["size"] + (0.75**2 * VARIANCES * np.bincount(t["sector"], means))[t["sector"]])
    assert list(results["it"].value.values()) == pytest.approx(
        covariances / covariances.sum() ** 0.5, rel=1e-10
    )
    none = math.exp(-0.25 * events.sum()) * np.prod((1 + 0.75 * VARIANCES * events) ** (-1 / VARIANCES))
    assert results["none"].value == pytest.approx(none, rel=1e-10, abs=0)


def test_a_factor_that_another_group_shares_still_ties_them():
    t = table(2400, 3)
    text = """table s = read("s.csv"); factor f for each in s ~ gamma(mean=1, variance=each.v)
        group loan for r in t { intensity = r.pd * f[r.sector]; loss = r.size }
        group other { intensity = 50 * f["7"]; loss = 20 }
        report it = variance(total)"""
    result = rf.loads(HEAD + text, tables={"t": t, "s": {"name": np.arange(40), "v": VARIANCES}}).run()["it"]
    means = np.bincount(t["sector"], t["pd"] * t["size"]) + 1000 * (np.arange(40) == 7)
    assert result.value == pytest.approx(
        t["pd"] @ t["size"] ** 2 + 50 * 20**2 + VARIANCES @ means**2, rel=1e-12
    )


def test_chances_with_a_kink_for_each_row():
    """min(pd · f, 1) for an exponential f: the mean and the chance of no loss are integrals of one variable."""
    t = table(2100, 4, 0.002)
    t["pd"][:40] = np.linspace(0.1, 0.5, 40)
    text = """factor f ~ exponential(mean=1)
        group loan for r in t { probability = min(r.pd * f, 1); loss = r.size }
        report mean = mean(total); report none = P(total == 0); report largest = P(largest(total) > 100)"""
    results = rf.loads(HEAD + text, tables={"t": t}).run(tolerance=1e-3)
    f, weights = special.roots_laguerre(150)

    def none(pd):
        rate = 1 + pd.sum()
        return (
            weights @ (np.exp(f - f / rate) * np.maximum(1 - np.outer(f / rate, pd), 0).prod(axis=1)) / rate
        )

    expected = {
        "mean": t["size"] @ (-t["pd"] * np.expm1(-1 / t["pd"])),
        "none": none(t["pd"]),
        "largest": 1 - none(t["pd"][t["size"] > 100]),
    }
    for name, right in expected.items():
        assert abs(results[name].value - right) <= results[name].error + 1e-9 * right <= 1e-3 * right, name
