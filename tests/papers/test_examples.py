"""Every example runs without a warning, and gives the figures that are known for it by other means."""

import csv
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from papers.reference import cases
from scipy import optimize, stats

import riskfuse as rf

EXAMPLES = Path(__file__).parents[2] / "examples"
RUN_BY_THE_MANUAL = {"credit", "insurer", "programme", "retention"}
NAMES = sorted(
    path.relative_to(EXAMPLES).as_posix()
    for path in EXAMPLES.rglob("*.risk")
    if not path.is_relative_to(EXAMPLES / "plugin")
    and path.stem not in RUN_BY_THE_MANUAL
    and path.parent.name != "quarters"
)


@cache
def run(name, **params):
    return rf.load(EXAMPLES / name, params=params).run()


def rows(name):
    return list(csv.DictReader((EXAMPLES / name).read_text().splitlines()))


def published(case, quantity, **arguments):
    (found,) = (
        v.value for v in cases("rudolph_schmock")[case] if (v.quantity, v.arguments) == (quantity, arguments)
    )
    return pytest.approx(found, rel=1e-7)


def quantile_of(case):
    return published(case, "VaR", of="S", p=0.99)


@pytest.mark.parametrize("name", NAMES)
def test_runs_without_a_warning(name):
    results = run(name)
    assert results
    assert results.warnings == ()


def test_gamma_factors():
    results = run("rudolph-schmock/gamma-factors.risk")
    assert results["correlation"].value == pytest.approx(-(14 + 4 * math.sqrt(6)) / 25, rel=1e-12)
    assert results["opposed"].value == quantile_of("ex4_1_negative_bminus")
    assert results["no_factor"].value == quantile_of("ex4_1_poisson")
    assert results["own_factors"].value == quantile_of("ex4_1_independent")
    assert results["one_factor"].value == quantile_of("ex4_1_comonotone")


def test_stable_factors():
    results = run("rudolph-schmock/stable-factors.risk")
    for case in ("independent", "positive", "negative"):
        assert results[case].value == quantile_of(f"ex4_2_{case}")
    assert results["means"].value == pytest.approx([20, 10], rel=1e-9)


@pytest.mark.parametrize(
    ("name", "params", "case", "lines"),
    [
        ("common-events", {}, "ex4_3_independent", ["X1", "X2"]),
        ("common-events", {"shared": 1}, "ex4_3_comonotone", ["X1", "X2"]),
        ("random-shapes", {}, "ex4_4_shared_T_identity", ["X1", "X2"]),
        ("random-shapes", {"crossed": 1}, "ex4_4_shared_T_ones", ["X1", "X2"]),
    ],
)
def test_common_events_and_random_shapes(name, params, case, lines):
    results = run(f"rudolph-schmock/{name}.risk", **params)
    assert results["correlation"].value == published(case, "correlation", of=lines)
    assert results["quantile"].value == quantile_of(case)
    assert results["tail_mean"].value == published(case, "TVaR", of="S", p=0.99)


@pytest.mark.parametrize(
    ("name", "limit", "attachment", "prices", "deductible"),
    [("first", 3, 2, [0, 1, 1], 1), ("second", 5, 5, [1, 0.5], 0), ("third", 15, 10, [1], 0)],
)
def test_tower_against_a_plain_transform(name, limit, attachment, prices, deductible):
    totals = np.arange(2**16) * limit / 3000
    tail = np.where(totals < limit - limit / 6000, (attachment + totals + limit / 6000) ** -1.8, 0)
    masses = np.fft.irfft(np.exp(3 * (np.fft.rfft(-np.diff(tail, prepend=1)) - 1)))
    used = [masses @ np.clip(totals - deductible - k * limit, 0, limit) for k in range(len(prices) + 1)]
    found = run("tower.risk")[f"{name}_layer"].value
    assert found["mean"] == pytest.approx(sum(used), rel=1e-5)
    assert found["premium"] == pytest.approx(sum(used) / (1 + np.dot(prices, used[:-1]) / limit), rel=1e-5)


def test_catastrophe_table():
    events = rows("catastrophe/events.csv")
    rate, mean, sd, exposed = (
        np.array([float(e[key]) for e in events]) for key in ("rate", "mean", "sd", "exposed")
    )
    size = mean * (exposed - mean) / sd**2 - 1
    losses = stats.beta(size * mean / exposed, size * (1 - mean / exposed), scale=exposed)
    levels = [
        optimize.brentq(lambda x, years=years: rate @ losses.sf(x) + math.log1p(-1 / years), 0, exposed.max())
        for years in (10, 50, 100, 250)
    ]
    results = run("catastrophe/catastrophe.risk")
    assert results["average_annual_loss"].value == pytest.approx(rate @ mean, rel=1e-12)
    assert results["OEP"].value == pytest.approx(levels, rel=1e-5)
    assert np.all(np.greater(results["AEP"].value, levels))


def test_loan_book():
    loans = rows("loans/loans.csv")
    pd, lgd = (np.array([float(loan[key].rstrip("%")) / 100 for loan in loans]) for key in ("pd", "lgd"))
    loss = lgd * [float(loan["exposure"]) for loan in loans]
    variance = pd @ loss**2
    for sector in rows("loans/sectors.csv"):
        inside = [loan["sector"] == sector["sector"] for loan in loans]
        variance += float(sector["variance"]) * (0.75 * pd[inside] @ loss[inside]) ** 2
    results = run("loans/loans.risk")
    assert results["expected"].value == pytest.approx(pd @ loss, rel=1e-12)
    assert results["spread"].value == pytest.approx(math.sqrt(variance), rel=1e-12)
    for shares in ("by_loan", "by_sector"):
        assert sum(results[shares].value.values()) == pytest.approx(results["capital"].value, rel=1e-5)


def test_operational_cells():
    results = run("operational.risk")
    assert results["expected"].value == pytest.approx(25 * 40 + 120 * 8 + 4 * 120 * math.gamma(1 + 1 / 0.7))
    assert results["if_comonotonic"].value == pytest.approx(sum(results["cells"].value), rel=2e-5)
    assert results["if_independent"].value < results["if_correlated"].value < results["if_comonotonic"].value
