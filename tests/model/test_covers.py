"""`xl`, `largest`, reinstatements, towers of layers, and event tables."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import riskfuse as rf
from riskfuse import functions, laws

SIZES = {0: 0.4, 3: 0.3, 7: 0.2, 12: 0.1}
FOUR = "group g { members = 4; probability = 0.6; loss = discrete({3: 1/2, 7: 1/3, 12: 1/6}) }\n"
COVERS = """risk low = xl(g, limit=4, attachment=2, deductible=1, reinstatements=[50%, 100%], share=80%)
risk high = xl(g, limit=5, attachment=6, reinstatements=[])
risk after = xl(g - low, limit=6, attachment=3, annual_limit=8)
"""


def figure(text, report, tables=None, **options):
    return rf.loads(f"{text}\nreport it = {report}", tables=tables).run(**options)["it"]


def assert_holds(result, right, within=1e-5):
    assert abs(result.value - right) <= 2 * result.error + 1e-9 * abs(right)
    assert result.error <= within * abs(right) + 1e-12


def recovered(events, limit, attachment, deductible=0, most=np.inf):
    """What each event of a row adds to the recoveries so far."""
    so_far = np.clip(events - attachment, 0, limit).cumsum(axis=1)
    return np.diff(np.clip(so_far - deductible, 0, most), axis=1, prepend=0)


def tail_mean(values, chances, level):
    return min(value + chances @ np.maximum(values - value, 0) / (1 - level) for value in np.unique(values))


# Every sequence of the four members' losses, and so every order of events.
G = np.array(list(itertools.product(SIZES, repeat=4)), float)
CHANCES = np.prod(list(itertools.product(SIZES.values(), repeat=4)), axis=1)
LOW, HIGH = 0.8 * recovered(G, 4, 2, 1, 12), recovered(G, 5, 6, most=5)
AFTER, USED = recovered(G - LOW, 6, 3, most=8), LOW.sum(axis=1) / 0.8
PAID = (0.5 * np.clip(USED, 0, 4) + np.clip(USED - 4, 0, 4)) / 4
PURE = CHANCES @ LOW.sum(axis=1) / (1 + CHANCES @ PAID)
IN_ANY_ORDER = {
    "low": LOW.sum(axis=1),
    "xl(g / 2, attachment=2)": np.maximum(G / 2 - 2, 0).sum(axis=1),
    "xl(g - xl(g, limit=4, attachment=2), limit=3, attachment=1)": np.clip(
        G - recovered(G, 4, 2) - 1, 0, 3
    ).sum(axis=1),
    "g - low - high": (G - LOW - HIGH).sum(axis=1),
    "reinstatement_premium(low, premium=3)": 3 * PAID,
    "g - low + reinstatement_premium(low)": (G - LOW).sum(axis=1) + PURE * PAID,
    "largest(g)": G.max(axis=1),
    "largest(g, rank=2)": np.sort(G)[:, -2],
}
BY_ORDER = {
    "after": AFTER.sum(axis=1),
    "largest(g - low - high)": (G - LOW - HIGH).max(axis=1),
    "largest(low, rank=2)": np.sort(LOW)[:, -2],
}


@pytest.mark.parametrize("variable", IN_ANY_ORDER)
def test_what_needs_no_order_of_events_is_computed(variable):
    values = IN_ANY_ORDER[variable]
    assert_holds(figure(FOUR + COVERS, f"mean({variable})"), CHANCES @ values)
    assert_holds(figure(FOUR + COVERS, f"TVaR({variable}, 70%)"), tail_mean(values, CHANCES, 0.7))


@pytest.mark.parametrize("variable", BY_ORDER)
def test_events_come_in_random_order(variable):
    found = figure(FOUR + COVERS, f"mean({variable})", tolerance=5e-3)
    assert_holds(found, CHANCES @ BY_ORDER[variable], 5e-3)


def test_events_of_two_groups_are_shuffled_together():
    text = "group a { count = 1; loss = 10 }\ngroup b { count = 2; loss = 4 }\n"
    events = np.array(list(itertools.permutations([10, 4, 4])))
    right = (events - recovered(events, 8, 0, most=8)).max(axis=1).mean()
    found = figure(text, "mean(largest(total - xl(total, limit=8, reinstatements=[])))", tolerance=5e-3)
    assert_holds(found, right, 5e-3)


def test_a_treaty_is_priced_for_the_placed_share():
    mean = CHANCES @ LOW.sum(axis=1)
    right = {"mean": mean, "sd": np.sqrt(CHANCES @ LOW.sum(axis=1) ** 2 - mean**2), "premium": PURE}
    right |= {"attach": CHANCES @ (USED > 0), "exhaust": CHANCES @ (USED > 11.5), "rate_on_line": PURE / 3.2}
    assert figure(FOUR + COVERS, "treaty(low)").value == pytest.approx(right, rel=1e-9)


def test_the_builder_makes_covers_that_pickle():
    model = rf.Model()
    g = model.group("g", members=4, probability=0.6, loss=laws.discrete({3: 1 / 2, 7: 1 / 3, 12: 1 / 6}))
    low = functions.xl(g, limit=4, attachment=2, deductible=1, reinstatements=[0.5, 1], share=0.8)
    model.report(functions.mean(functions.reinstatement_premium(low)), "it")
    assert_holds(pickle.loads(pickle.dumps(model)).run()["it"], PURE * CHANCES @ PAID)


@pytest.mark.parametrize(
    ("count", "law"),
    [
        ("negative_binomial(size=8, mean=2)", stats.nbinom(8, 0.8)),
        ("poisson(mean=2)", stats.poisson(2)),
    ],
)
def test_the_net_after_a_tower_is_that_of_a_simulation(count, law):
    random, size = np.random.default_rng(1), 300_000
    year = np.repeat(np.arange(size), law.rvs(size, random_state=random))
    losses, layers = random.exponential(10, len(year)), [(5, 5, 3, 10), (10, 15, 0, 10)]
    net, text = np.bincount(year, losses, size), "g"
    for limit, attachment, deductible, most in layers:
        own = np.bincount(year, np.clip(losses - attachment, 0, limit), size)
        net -= 0.9 * np.clip(own - deductible, 0, most)
        text += f" - xl(g, {limit=}, {attachment=}, {deductible=}, annual_limit={most}, share=0.9)"
    group = f"group g {{ count = {count}; loss = exponential(mean=10) }}"
    found, excess = figure(group, f"stop_loss({text}, 20)", tolerance=1e-3), np.maximum(net - 20, 0)
    assert found.method == "tower"
    assert abs(found.value - excess.mean()) < 4 * excess.std() / size**0.5 + found.error


def test_a_tower_on_two_events_is_a_double_integral():
    x = (np.arange(1200) + 0.5) / 100
    events = np.stack(np.meshgrid(x, x), axis=-1).reshape(-1, 2)
    net = (events - recovered(events, 3, 2, 1, 3) - recovered(events, 4, 6, most=4)).sum(axis=1)
    text = """group g { count = 2; loss = uniform(low=0, high=12) }
    risk low = xl(g, limit=3, attachment=2, deductible=1, reinstatements=[])
    risk high = xl(g, limit=4, attachment=6, reinstatements=[])"""
    found = figure(text, "stop_loss(g - low - high, 8)")
    assert found.method == "tower"
    assert found.value == pytest.approx(np.maximum(net - 8, 0).mean(), rel=2e-5)


def test_an_event_table_is_pooled_into_one_law():
    random = np.random.default_rng(2)
    rate, exposed = random.uniform(0, 0.01, 400), random.uniform(20, 200, 400)
    a, b = random.uniform(1, 3, 400), random.uniform(5, 9, 400)
    table = {"id": np.arange(400), "rate": rate, "exposed": exposed, "mean": stats.beta.mean(a, b)}
    table["sd"] = stats.beta.std(a, b)
    text = """table t = read("t.csv")
    group g for e in t { intensity = e.rate; loss = e.exposed * beta(mean=e.mean, sd=e.sd) }
    report ceded = mean(xl(g, limit=30, attachment=20))
    report attach = treaty(xl(g, limit=30, attachment=20, reinstatements=[1])).attach
    report second = P(largest(g, rank=2) > 40)"""
    results = rf.loads(text, tables={"t": table}).run()

    def above(x):
        return rate @ stats.beta.sf(x / exposed, a, b)

    assert_holds(results["ceded"], integrate.fixed_quad(np.vectorize(above), 20, 50, n=100)[0])
    assert_holds(results["attach"], -np.expm1(-above(20)))
    assert_holds(results["second"], stats.poisson.sf(1, above(40)))


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        ("xl(g + 1, limit=3)", r"layer\("),
        ("xl(g * g, limit=3)", r"layer\("),
        ("xl(g, limit=0)", "above 0"),
        ("xl(g, limit=3, share=80)", "per cent"),
        ("xl(g, limit=3, reinstatements=[100])", "100%"),
        ("xl(g, reinstatements=[1])", "needs a `limit`"),
        ("xl(g, limit=3, reinstatements=[1], annual_limit=5)", "each sets the other"),
        ("largest(g, rank=1.5)", "whole number"),
        ("reinstatement_premium(g)", "one cover"),
    ],
)
def test_a_slip_is_named(variable, message):
    with pytest.raises(rf.ModelError, match=message):
        figure(FOUR, f"mean({variable})")
