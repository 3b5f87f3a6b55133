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


def test_each_scenario_has_its_own_tower():
    text = (
        FOUR
        + COVERS
        + "scenario calm { probability = 80% }\nscenario wild { probability = 20%; g.probability = 0.9 }"
    )
    wild = np.prod(list(itertools.product([0.1, 0.45, 0.3, 0.15], repeat=4)), axis=1)
    net = IN_ANY_ORDER["g - low - high"]
    assert_holds(figure(text, "TVaR(g - low - high, 90%)"), tail_mean(net, 0.8 * CHANCES + 0.2 * wild, 0.9))


def test_a_tower_on_a_density_under_scenarios_and_beside_another_group():
    """With one event at most, each figure is an integral."""
    text = """group g { probability = 0.5; loss = exponential(mean=10) }
        group h { probability = 0.3; loss = 4 }
        scenario calm { probability = 80% }
        scenario wild { probability = 20%; g.probability = 1 }
        risk net = g + h - xl(g, limit=5, attachment=5, annual_limit=4) - xl(g, limit=9, attachment=10, deductible=1)"""

    def beyond(x):
        net = x - np.clip(x - 5, 0, 4) - np.clip(x - 11, 0, 8)
        return (0.7 * max(net - 9, 0) + 0.3 * max(net - 5, 0)) * np.exp(-x / 10) / 10

    found = figure(text, "stop_loss(net, 9)")
    assert_holds(found, 0.6 * integrate.quad(beyond, 0, 400, points=[5, 9, 11, 19, 21])[0])


@pytest.mark.parametrize("count", ["intensity = 2", "count = poisson(2)", "count = binomial(n=1e9, p=2e-9)"])
def test_steered_events_have_their_law_and_their_order(count):
    """The first event above 5 uses up the cover, so a later one is the only way to keep more than 5."""
    text = f"""group g {{ {count}; loss = discrete({{1: 0.9, 8: 0.1}}) }}
        risk c = xl(g, limit=3, attachment=5, annual_limit=3)"""
    found = figure(text, "P(largest(g - c) > 5)", strategy="sobol", tolerance=4e-3)
    assert_holds(found, stats.poisson.sf(1, 0.2), 4e-3)


def test_an_event_table_with_rows_that_often_lose_all():
    random = np.random.default_rng(0)
    a, b = random.uniform(0.5, 2, 2100), np.r_[random.uniform(0.8, 2, 20), random.uniform(6, 30, 2080)]
    table = {"id": np.arange(2100), "a": a, "b": b, "value": random.lognormal(3, 0.5, 2100)}
    text = 'table t = read("t.csv")\ngroup g for e in t { intensity = 0.001; loss = e.value * beta(a=e.a, b=e.b) }'
    found = figure(text, "P(largest(g) > 15)", {"t": table}, tolerance=1e-3)
    assert_holds(found, -np.expm1(-0.001 * stats.beta.sf(15 / table["value"], a, b).sum()), 1e-3)


def test_a_cover_on_nothing_and_a_cover_with_terms_twice():
    text = "group g { intensity = 1; x ~ exponential(mean=1); loss = x - x }\nrisk c = xl(g, limit=5, annual_limit=3)"
    assert figure(text, "VaR(abs(g - c - 5), 50%)").value == 5
    with pytest.raises(rf.ModelError, match="its own terms"):
        figure(text, "treaty(c, limit=3)")


def test_nothing_is_in_doubt_beyond_an_annual_limit():
    text = (
        "group g { intensity = 2; loss = lognormal(mu=1, sigma=1) }\nrisk c = xl(g, limit=5, annual_limit=10)"
    )
    results = rf.loads(text + "\nreport it = distribution(c)").run()
    assert (results["it"].value["x"][-1], results.warnings) == (10, ())
