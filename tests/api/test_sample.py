import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import riskfuse as rf

N = 100_000
BOOK = """
param rate = 2
group fire  { intensity = rate; loss = exponential(mean=10) }
group flood { intensity = 1; loss = 5 }
scenario calm   { probability = 75% }
scenario crisis { probability = 25%; rate = 6 }
"""


def assert_mean(draws, mean):
    assert abs(draws.mean() - mean) < 4 * draws.std() / np.sqrt(len(draws))


def test_the_draws_are_of_the_same_periods():
    draws = rf.loads(BOOK).sample(N, "total", "fire", "flood.count", "crisis", "largest(fire)")
    assert_allclose(draws["total"], draws["fire"] + 5 * draws["flood.count"])
    assert_mean(draws["crisis"], 0.25)
    assert_mean(draws["fire"][draws["crisis"] == 1], 60)
    assert np.all(draws["largest(fire)"] <= draws["fire"])
    above = np.exp(-1)
    assert_mean(draws["largest(fire)"] <= 10, 0.75 * np.exp(-2 * above) + 0.25 * np.exp(-6 * above))


def test_a_cover_sees_the_events_of_its_period():
    cover = "xl(flood, limit=2, attachment=1, annual_limit=5)"
    draws = rf.loads(BOOK).sample(1000, cover, "flood.count")
    assert_array_equal(draws[cover], np.minimum(2 * draws["flood.count"], 5))


def test_a_join_holds_in_a_few_draws_as_in_many():
    model = rf.loads("""
        group a { members = 2; probability = 1; loss = exponential(mean=1) }
        risk b ~ lomax(shape=3, scale=1)
        join a, b by gumbel(theta=2)
    """)
    many, few = model.sample(20_000, "a", "b"), model.sample(3, "a", "b")
    assert stats.kendalltau(many["a"], many["b"]).statistic == pytest.approx(1 - 1 / 2, abs=0.02)
    assert stats.kstest(many["a"], stats.gamma(2).cdf).statistic < 0.02
    assert_array_equal(few["a"], many["a"][:3])


def test_a_seed_fixes_the_draws():
    first, again, other = (rf.loads(BOOK).sample(N, seed=seed)["total"] for seed in (7, 7, 8))
    assert_array_equal(first, again)
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.02


def test_the_builders_expressions_and_tables():
    model = rf.Model()
    row = model.rows(model.table("loans", {"id": ["a", "b"], "pd": [0.1, 0.5], "ead": [100, 1]}))
    loan = model.group("loan", probability=row.pd, loss=row.ead, for_each=row)
    draws = model.sample(N, loan, loan["a"], "1")
    assert list(draws) == ["loan", 'loan["a"]', "1"]
    assert set(draws["loan"] - draws['loan["a"]']) == {0, 1}
    assert_mean(draws["loan"], 10.5)
    assert model.sample(0)["total"].shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((10, "fyre"), {}, "<sample>:1:1: error: unknown name `fyre`"),
        ((10, "[fire, flood]"), {}, "not a list"),
        ((10, ["fire"]), {}, "a name or an expression"),
        ((1000, "sqrt(fire - 5)"), {}, "not a number for some outcomes"),
        (("total",), {}, "`n` must be a whole number"),
        ((-1,), {}, "`n` must be from 0"),
        ((10,), {"seed": -1}, "the seed must be 0 or more"),
    ],
)
def test_bad_arguments(arguments, options, message):
    with pytest.raises(rf.ModelError, match=message):
        rf.loads(BOOK).sample(*arguments, **options)


def test_too_many_events():
    with pytest.raises(rf.CannotCompute, match="too many events"):
        rf.loads("group g { intensity = 1e13; loss = exponential(mean=1) }").sample(10)
