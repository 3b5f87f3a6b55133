import math

import attrs
import numpy as np
import pytest
from scipy import integrate, stats

import riskfuse as rf
from riskfuse._sweep import sweep
from riskfuse._tables import reading


def test_each_table_is_read_once(desk, monkeypatch):
    desk.write("a.csv", "id,pd\nx,0.1\ny,0.2\n")
    desk.write("b.csv", "id,pd\nx,0.5\n")
    model = rf.loads("""
        param file = "a.csv"
        param stress = 1
        table loans = read(file)
        group loan for row in loans { intensity = stress * row.pd; loss = 1 }
        report average = mean(total)
    """)
    read, real = [], reading.read_table
    monkeypatch.setattr(
        reading, "read_table", lambda path, **rest: read.append(path.name) or real(path, **rest)
    )
    outcomes = sweep(model, {"file": ["a.csv", "b.csv"], "stress": np.arange(1, 3)})
    assert read == ["a.csv", "b.csv"]
    assert [each.results["average"].value for each in outcomes] == pytest.approx([0.3, 0.6, 0.5, 1])
    assert outcomes[1].params == {"file": "a.csv", "stress": 2}


def test_what_a_case_leaves_unchanged_is_not_computed_again():
    points = []

    @attrs.frozen
    class Counted(rf.Continuous):
        def sf(self, x):
            points.append(np.size(x))
            return np.exp(-0.5 * x**2)

    def work(values):
        model = rf.Model()
        fire = model.group("fire", intensity=10, loss=Counted())
        flood = model.group("flood", intensity=model.param("claims", 1), loss=1)
        model.report(rf.functions.TVaR(fire, 0.99))
        model.report(rf.functions.VaR(flood, 0.99))
        points.clear()
        assert all(each.error is None for each in sweep(model, {"claims": values}))
        return sum(points)

    assert work([1, 2, 3, 4, 5, 6]) < 1.5 * work([1])


def test_a_case_does_not_depend_on_those_before_it():
    model = rf.loads("""
        param size = 1
        group homes { intensity = 8; loss = discrete({size: 0.5, 3: 0.5}) }
        report tail = TVaR(total, 99%)
    """)
    cases = [{"size": size} for size in (math.pi, 1, 2.5, 1)]
    for case, outcome in zip(cases, sweep(model, cases), strict=True):
        alone = model.replace(params=case).run()["tail"]
        assert outcome.results["tail"].value == pytest.approx(alone.value, rel=1e-12)


def test_earlier_cases_do_not_use_up_a_budget():
    model = rf.loads("""
        param n = 10
        factor z ~ normal(mean=0, sd=1)
        group loans { probability = normal_cdf(z / 2 - 1); members = n; loss = 1 }
        report none = P(total == 0)
    """)
    for outcome in sweep(model, {"n": range(3, 12)}, strategy="fft", budget=0.5):
        n = outcome.params["n"]
        expected = integrate.quad(lambda z, n=n: math.exp(-z * z / 2) * stats.norm.sf(z / 2 - 1) ** n, -9, 9)[
            0
        ]
        assert outcome.error is None and not outcome.results.warnings
        assert outcome.results["none"].value == pytest.approx(expected / math.sqrt(2 * math.pi), rel=1e-5)


@pytest.mark.parametrize("cases", [{}, [], {"a": 3}, {"a": []}, [3], {"b": [1]}, {"a": iter(int, 1)}])
def test_bad_cases_from_python(cases):
    with pytest.raises(rf.ModelError):
        sweep(rf.loads("param a = 1\nreport a"), cases)
