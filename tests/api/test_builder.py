"""The builder says what the language says."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import riskfuse as rf
from riskfuse import functions as f
from riskfuse import laws

EXAMPLES = Path(__file__).parents[2] / "examples"


def fire(model):
    fires, retention = model.param("fires", 40), model.param("retention", 2_500_000)
    property, interruption = model.lines("property", "interruption")
    weather = model.factor("weather", laws.gamma(mean=1, variance=0.1))
    shop = laws.lognormal(mean=15_000, cv=1.5)
    model.group("shops", intensity=fires * (0.4 + 0.6 * weather), loss={property: shop})
    losses = {property: laws.lognormal(mean=90_000, cv=1), interruption: laws.gamma(mean=60_000, cv=0.8)}
    model.group("warehouses", intensity=6 * weather, loss=losses)
    model.scenario("ordinary", 0.92)
    model.scenario("drought", 0.08, draws={weather: laws.gamma(mean=1.9, variance=0.1)})
    model.risk("recovered", equals=f.layer(property, limit=1_500_000, attachment=retention))
    return "fire.risk", ["total", "recovered", "shops"]


def tower(model):
    model.lines("gross")
    model.lines("first", "second", "third", memo=True)
    claim, terms = model["claim"], {"first": (3, 2), "second": (5, 5), "third": (15, 10)}
    layers = {line: f.layer(claim, limit=limit, attachment=start) for line, (limit, start) in terms.items()}
    draws = {"claim": laws.pareto(shape=1.8, minimum=1)}
    model.group("claims", intensity=3, draws=draws, loss={"gross": claim, **layers})
    return "tower.risk", ["total", "first", "third"]


def loans(model):
    row = model.rows(model.table("sectors", EXAMPLES / "loans/sectors.csv"))
    sector = model.factor("sector", laws.gamma(mean=1, variance=row.variance), for_each=row)
    row = model.rows(model.table("loans", EXAMPLES / "loans/loans.csv"))
    intensity = row.pd * (0.25 + 0.75 * sector[row.sector])
    model.group("loan", intensity=intensity, loss=row.exposure * row.lgd, for_each=row)
    return "loans/loans.risk", ["total", 'loan["L03"]']


def random_shapes(model):
    crossed = model.param("crossed", 0)
    climate = model.factor("climate", laws.gamma(shape=0.3, rate=1))
    wind, rain = (model.factor(name, laws.gamma(shape=7 * climate, rate=2)) for name in ("wind", "rain"))
    model.group("storm", intensity=20 * (wind + crossed * rain), loss=1)
    model.group("flood", intensity=20 * (rain + crossed * wind), loss=1)
    return "rudolph-schmock/random-shapes.risk", ["total", "storm"]


@pytest.mark.parametrize("build", [fire, tower, loans, random_shapes])
def test_examples_built_in_python_have_the_parsed_graphs(build):
    file, variables = build(model := rf.Model())
    parsed = rf.load(EXAMPLES / file)
    for variable in variables:
        assert model.graph(variable) == parsed.graph(variable)
    assert pickle.loads(pickle.dumps(model)).graph() == parsed.graph()
    assert pickle.loads(pickle.dumps(parsed)).graph() == model.graph()


@pytest.mark.parametrize("file", ["fire.risk", "tower.risk", "rudolph-schmock/gamma-factors.risk"])
def test_a_printed_model_reads_back(file):
    model = rf.load(EXAMPLES / file)
    assert rf.loads(str(model)).graph() == model.graph()


def test_let_members_and_a_scenarios_base_values():
    model = rf.Model()
    table = model.table("book", {"id": ["a", "b", "c"], "rate": [1.0, 2.0, 50.0]})
    row = model.rows(table, where=lambda row: row.rate < 10)
    loan = model.group(
        "loan", let={"twice": 2 * row.rate}, intensity=model["twice"], members=2, loss=1, for_each=row
    )
    model.scenario("economy.calm", 0.75)
    crisis = model.scenario("economy.crisis", 0.25, values={loan.intensity: 3 * loan.intensity + row.rate})
    model.report(f.mean(loan, given=crisis), "stressed")
    model.report(f.mean(loan.count), "events")
    results = model.run()
    assert results["stressed"].value == pytest.approx(2 * 7 * 3)
    assert results["events"].value == pytest.approx(0.75 * 12 + 0.25 * 42)


def test_comprehensions_nest_and_filter():
    model = rf.Model()
    products = f.each([1, 2, 3], lambda i: f.sum(f.each([10, 20], lambda j: i * j)), where=lambda i: i != 2)
    model.report(products, "products")
    assert model.run()["products"].value == [30, 90]


def test_shares_are_named_after_their_variables():
    model = rf.Model()
    a, b = model.group("a", intensity=9, loss=1), model.group("b", intensity=4, loss=2)
    model.report(f.contributions(f.sd(model["total"]), by=[a, b]), "shares")
    assert dict(model.run()["shares"].value) == pytest.approx({"a": 9 / 5, "b": 16 / 5})


def test_joint_draws_and_events():
    model = rf.Model()
    x, y = model.risk("x, y", laws.discrete({(0, 1): 0.2, (1, 1): 0.3, (2, 0): 0.5}))
    model.report(f.P((x >= 1) & ~(y == 0)), "both")
    assert model.run()["both"].value == pytest.approx(0.3)


def test_functions_of_plain_laws_are_laws():
    layer = f.layer(laws.exponential(mean=2), limit=3, attachment=1)
    assert rf.evaluate(layer).mean() == pytest.approx(2 * (np.exp(-0.5) - np.exp(-2)))
    assert f.max(1, f.sqrt(9)) == 3


@pytest.mark.parametrize(
    "use",
    [
        lambda law: law,
        lambda law: rf.Compound(1, law),
        lambda law: rf.Mixture([law, law], [0.5, 0.5]),
        lambda law: rf.Map(lambda x: x, law),
        lambda law: rf.optimize(law),
        lambda law: laws.truncated(law, low=0),
        lambda law: f.sum(laws.comonotonic([law, 0])),
        lambda law: f.sum(rf.independent([law, 0])),
        lambda law: f.max(law, 0),
        lambda law: laws.discrete({0: 1}) + law,
        lambda law: (model := rf.Model(), model.group("g", count=stats.poisson(1), loss=law), model.graph())[
            2
        ],
    ],
)
def test_a_frozen_scipy_law_is_a_law(use):
    assert rf.evaluate(use(stats.gamma(3, scale=2))).mean() == pytest.approx(6)


def test_nodes_pickle_and_print():
    graph = rf.Map(lambda x: np.minimum(x, 9), rf.Compound(laws.poisson(3), laws.lomax(shape=2, scale=5)))
    rf.evaluate(graph).mean()
    assert pickle.loads(pickle.dumps(graph)) == graph
    assert str(graph).splitlines()[1:] == ["└─ Compound poisson(mean=3)", "   └─ lomax(shape=2, scale=5)"]


def test_models_and_expressions_print_as_the_language():
    model = rf.Model()
    claims = model.param("claims", np.int64(20))
    model.group("homes", intensity=claims * (1 - claims / 100), loss=laws.compound(laws.poisson(2), 5))
    assert repr(f.VaR(model["total"], [0.9, 0.99])) == "VaR(total, [0.9, 0.99])"
    assert str(model).splitlines() == [
        "param claims = 20",
        "group homes {",
        "  intensity = claims * (1 - claims / 100)",
        "  loss = Compound poisson(mean=2)[5]",
        "}",
    ]
