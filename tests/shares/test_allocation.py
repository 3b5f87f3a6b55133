"""Contributions against brute force and finite differences, and sensitivities against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import riskfuse as rf

LEVEL = 0.9731
POINTS = 1024


def states_of(density):
    """A positive factor as points and weights, by the trapezoid rule in its logarithm."""
    points = np.exp(np.arange(-16, 4, 0.125))
    weights = density(points) * points
    return points, weights / weights.sum()


FACTORS = {
    "discrete": (
        "factor f ~ discrete({0.5: 0.6, 2: 0.4})",
        lambda: (np.array([0.5, 2]), np.array([0.6, 0.4])),
    ),
    "gamma": ("factor f ~ gamma(shape=3, rate=3)", lambda: states_of(stats.gamma(3, scale=1 / 3).pdf)),
    "nested": (
        "factor n ~ discrete({2: 0.5, 5: 0.5}); factor f ~ gamma(shape=n, rate=4)",
        lambda: states_of(lambda y: stats.gamma.pdf(y, 2, scale=0.25) + stats.gamma.pdf(y, 5, scale=0.25)),
    ),
    "stable": (
        "factor f ~ tempered_stable(alpha=0.5, sigma=4, tau=2)",
        lambda: states_of(lambda y: stats.levy.pdf(y, scale=4) * np.exp(-2 * y)),
    ),
}
FREQUENCIES = {
    "intensity": "r.pd * (1 - r.w + r.w * f) * stress",
    "probability": "1 - exp(-r.pd * f * stress)",
}


class Book:
    """Given the factor and the scenario the rows are independent, so E[row's loss; total = s] is a convolution."""

    def __init__(self, factor, kind, rows, seed):
        rng = np.random.default_rng(seed)
        self.table = {
            "id": [f"L{i}" for i in range(rows)],
            "pd": rng.uniform(0.2, 2, rows) / rows,
            "w": rng.uniform(0, 1, rows),
            "size": rng.integers(1, 5, rows),
            "desk": [f"D{i % 2}" for i in range(rows)],
        }
        stresses, lgd = (
            {1: 0.8, 2: 0.2} if seed % 2 else {1: 1},
            {1: 0.7, 2: 0.3} if seed // 2 % 2 else {1: 1},
        )
        self.text = f"""table t = read("t.csv"); param stress = 1; {FACTORS[factor][0]}
            group loan for r in t {{ {kind} = {FREQUENCIES[kind]}; loss = r.size * discrete({lgd}) }}\n"""
        self.text += "\n".join(
            f"scenario s{s} {{ probability = {p}; stress = {s} }}" for s, p in stresses.items()
        )
        pd, w, size = (self.table[column][:, None] for column in ("pd", "w", "size"))
        z = np.exp(-2j * np.pi * np.arange(POINTS // 2 + 1) / POINTS)
        event = sum(p * z ** (size * part) for part, p in lgd.items())
        weighted = sum(p * size * part * z ** (size * part) for part, p in lgd.items())
        total, parts = 0, 0
        for stress, chance in stresses.items():
            for f, weight in zip(*FACTORS[factor][1](), strict=True):
                if kind == "intensity":
                    rate = pd * (1 - w + w * f) * stress
                    whole, own = np.exp((rate * (event - 1)).sum(axis=0)), rate * weighted
                else:
                    q = -np.expm1(-pd * f * stress)
                    whole, own = (1 - q + q * event).prod(axis=0), q * weighted / (1 - q + q * event)
                total, parts = total + chance * weight * whole, parts + chance * weight * whole * own
        self.masses, self.parts = np.fft.irfft(total), np.fft.irfft(parts)

    def shares(self):
        values, below = np.arange(POINTS), self.masses.cumsum()
        centred, at = values - self.masses @ values, np.searchsorted(below, LEVEL)
        given = self.parts[:, at] / self.masses[at]
        return {
            "sd(total)": self.parts @ centred / math.sqrt(self.masses @ centred**2),
            f"VaR(total, {LEVEL})": given,
            f"TVaR(total, {LEVEL})": (self.parts[:, at + 1 :].sum(axis=1) + given * (below[at] - LEVEL))
            / (1 - LEVEL),
        }


BOOKS = [(factor, kind, 4) for kind in FREQUENCIES for factor in FACTORS]
BOOKS += [("gamma", "intensity", 60), ("discrete", "probability", 150), ("gamma", "probability", 8)]


@pytest.mark.parametrize(("seed", "shape"), list(enumerate(BOOKS)), ids=str)
def test_shares_agree_with_brute_force(seed, shape):
    book = Book(*shape, seed)
    expected, text = book.shares(), book.text
    for i, measure in enumerate(expected):
        text += f"""
            report whole{i} = {measure}; report rows{i} = contributions({measure}, by=loan)
            report desks{i} = contributions({measure}, by=loan, per="desk")
            report listed{i} = contributions({measure}, by=[loan["L1"], total - loan["L1"]])"""
    results = rf.loads(text, tables={"t": book.table}).run()
    assert not results.warnings
    for i, shares in enumerate(expected.values()):
        by_key = {
            "rows": dict(zip(book.table["id"], shares, strict=True)),
            "desks": {"D0": shares[::2].sum(), "D1": shares[1::2].sum()},
            "listed": {'loan["L1"]': shares[1], 'total - loan["L1"]': shares.sum() - shares[1]},
        }
        assert results[f"whole{i}"].value == pytest.approx(shares.sum(), rel=1e-5)
        for name, values in by_key.items():
            assert dict(results[f"{name}{i}"].value) == pytest.approx(values, rel=1e-5, abs=1e-9), (name, i)


SMOOTH = """param k = 1; lines a, b; factor f ~ gamma(mean=1, variance=0.3)
    group one { intensity = 6 * f; loss.a = k * gamma(shape=3, scale=1) }
    group both { intensity = 2 + f; x ~ gamma(shape=4, scale=0.5); loss.a = k * x; loss.b = 2 * x }
    scenario calm { probability = 90% }; scenario bad { probability = 10%; both.intensity = 3 * both.intensity }
"""


@pytest.mark.parametrize(
    "measure", ["sd(total)", "VaR(total, 99%)", "TVaR(total, 99%)", "TVaR(total, 90%, given=bad)"]
)
def test_a_share_is_the_measures_slope_as_its_line_grows(measure):
    low, high = (
        rf.loads(f"{SMOOTH} report it = {measure}", params={"k": k}).run(tolerance=1e-9)["it"].value
        for k in (0.999, 1.001)
    )
    results = rf.loads(
        f"{SMOOTH} report shares = contributions({measure}, by=[a, b]); report slope = sensitivity({measure}, to=k)"
    ).run()
    assert results["shares"].value["a"] == pytest.approx((high - low) / 0.002, rel=2e-5)
    assert results["slope"].value == pytest.approx((high - low) / 0.002, rel=2e-5)


@pytest.mark.parametrize(
    ("text", "measure", "slope"),
    [
        ("group g { intensity = p; loss = 3 }", "sd(total)", 3 / (2 * math.sqrt(2))),
        ("group g { intensity = p; loss = 3 }", "P(total <= 6)", -stats.poisson.pmf(2, 2)),
        ("group g { intensity = p; loss = 1 }", "stop_loss(total, 3)", stats.poisson.sf(2, 2)),
        ("risk x ~ exponential(mean=p)", "VaR(x, [90%, 99%])", [math.log(10), math.log(100)]),
        ("risk x ~ exponential(mean=p)", "TVaR(x, 99%)", 1 + math.log(100)),
        ("risk x ~ exponential(mean=1)", "stop_loss(x, p)", -math.exp(-2)),
        ("risk x ~ pareto(shape=p, minimum=1)", "VaR(x, 99%)", -10 * math.log(100) / 4),
        ("param q = p - 2; group g { intensity = q; loss = 5 }", "mean(total)", 5),
        ("scenario a { probability = p / 10 }; scenario b { probability = 1 - p / 10 }", "P(a)", 0.1),
        ("risk x ~ poisson(p); scenario only { probability = 1; p = 3 * p }", "mean(x)", 3),
        ("risk x ~ poisson(1); risk y ~ poisson(p)", "mean(x)", 0),
    ],
)
def test_sensitivities_agree_with_closed_forms(text, measure, slope):
    result = rf.loads(f"param p = 2; {text}; report it = sensitivity({measure}, to=p)").run()["it"]
    assert result.value == pytest.approx(slope, rel=1e-5)


def test_labels_that_differ_only_in_case_share_a_key():
    table = {"id": ["a", "b", "c"], "pd": [1, 2, 6], "sector": ["Steel", "oil", "steel"]}
    text = """table t = read("t.csv"); group loan for r in t { intensity = r.pd; loss = 1 }
        report it = contributions(sd(total), by=loan, per="sector")"""
    assert dict(rf.loads(text, tables={"t": table}).run()["it"].value) == pytest.approx(
        {"Steel": 7 / 3, "oil": 2 / 3}
    )


@pytest.mark.parametrize(("strategy", "tolerance"), [("auto", 1e-9), ("simulation", 0.03)])
@pytest.mark.parametrize(("measured", "weights"), [("a", (1, 0)), ("a + 2 * b", (1, 2))])
def test_a_rows_share_is_its_part_in_the_measured_lines(measured, weights, strategy, tolerance):
    table = {"id": ["x", "y"], "pd": [0.5, 1.5], "first": [3, 1], "second": [1, 4]}
    text = f"""table t = read("t.csv"); lines a, b
        group loan for r in t {{ intensity = r.pd; loss.a = r.first; loss.b = r.second }}
        report it = contributions(TVaR({measured}, 90%), by=loan)"""
    counts = np.mgrid[:40, :40].reshape(2, -1)
    chances = stats.poisson.pmf(counts.T, table["pd"]).prod(axis=1)
    parts = counts * (np.array(weights) @ [table["first"], table["second"]])[:, None]
    total = parts.sum(axis=0)
    above = 1 - np.bincount(total, chances).cumsum()
    at = np.argmax(above <= 0.1)
    in_tail = (total > at) + (total == at) * (0.1 - above[at]) / chances[total == at].sum()
    shares = rf.loads(text, tables={"t": table}).run(strategy=strategy, tolerance=tolerance / 3)["it"].value
    assert list(shares.values()) == pytest.approx(parts @ (chances * in_tail) / 0.1, rel=tolerance)


@pytest.mark.parametrize("level", [0.99, 0.999999])
def test_shares_of_a_lattice_quantile_are_within_their_errors(level):
    """Given the sum of Poisson counts, each has its share of the mean."""
    table = {"id": ["x", "y", "z"], "rate": np.array([3000, 50, 0.001])}
    text = f"""table t = read("t.csv"); group loan for r in t {{ intensity = r.rate; loss = 1 }}
        report it = contributions(VaR(total, {level}), by=loan)"""
    result, mean = rf.loads(text, tables={"t": table}).run()["it"], table["rate"].sum()
    right = stats.poisson.ppf(level, mean) * table["rate"] / mean
    assert np.all(np.abs(result.value.array - right) <= result.error.array)
    assert np.all(result.error.array <= 1e-5 * right)
