"""Year tables, against a loop over the years and the orders of their events."""

import itertools

import numpy as np
import pytest

import riskfuse as rf

STORMS = {"id": list("pqrstu"), "year": [4, 1, 3, 4, 1, 4], "a": [1, 5, 7, 9, 2, 6], "b": [3, 1, 2, 4, 0, 0]}
STORMS["event"] = [1, 2, 3, 1, 4, 5]
QUAKES = {"id": ["x", "y"], "year": [2, 4], "a": [8, 3]}
WEIGHTS = [0.1, 0.15, 0.3, 0.25, 0.2]
TABLES = 'table storms = read("s.csv")\ntable quakes = read("q.csv")\n'
YEAR = f"factor year ~ empirical(range(1, 5), weights={WEIGHTS})\n"
STORM = "group storm for e in storms { probability = e.year == year; loss = e.a }\n"
QUAKE = "group quake for e in quakes { probability = year == e.year; loss = e.a }\n"
COVER = "risk cover = xl(total, limit=4, attachment=2, deductible=1, reinstatements=[])\n"


def run(text, report, **options):
    tables = {"storms": STORMS, "quakes": QUAKES}
    return rf.loads(f"{TABLES}{text}\nreport it = {report}", tables=tables).run(**options)


def assert_holds(results, right, within=1e-9):
    assert abs(results["it"].value - right) <= 2 * results["it"].error + 1e-12
    assert results["it"].error <= within * right


def losses(table, year, column="a"):
    return [loss for own, loss in zip(table["year"], table[column], strict=True) if own == year]


def expected(function, scale=1):
    """Of a function of the events, and one of no loss, and of what the cover leaves of each."""

    def value(order):
        events = scale * np.array([*order, 0.0])
        so_far = np.clip(np.clip(events - 2, 0, 4).cumsum() - 1, 0, 4)
        return function(events, events - np.diff(so_far, prepend=0))

    years = (losses(STORMS, year) + losses(QUAKES, year) for year in range(1, 6))
    return np.dot(WEIGHTS, [np.mean(list(map(value, itertools.permutations(own)))) for own in years])


@pytest.mark.parametrize(
    ("report", "function"),
    [
        ("P(total == 0)", lambda gross, net: gross.sum() == 0),
        ("mean(total ^ 2)", lambda gross, net: gross.sum() ** 2),
        ("stop_loss(total - cover, 4)", lambda gross, net: max(net.sum() - 4, 0)),
        ("mean(largest(total))", lambda gross, net: gross.max()),
        ("mean(largest(total, rank=2))", lambda gross, net: sorted([0, *gross])[-2]),
    ],
)
def test_tables_that_share_weighted_years_are_exact(report, function):
    assert_holds(run(YEAR + STORM + QUAKE + COVER, report), expected(function))


@pytest.mark.parametrize(
    ("report", "function"),
    [
        ("mean(largest(total - cover))", lambda gross, net: net.max()),
        ("mean(xl(total - cover, limit=3, attachment=5))", lambda gross, net: np.clip(net - 5, 0, 3).sum()),
    ],
)
def test_a_year_s_events_come_in_random_order(report, function):
    assert_holds(run(YEAR + STORM + QUAKE + COVER, report, tolerance=3e-3), expected(function), 3e-3)


def test_scenarios_scale_a_year_table():
    text = "param k = 1\nscenario low { probability = 0.7 }\nscenario high { probability = 0.3; k = 1.5 }\n"
    text += YEAR + (STORM + QUAKE).replace("e.a", "k * e.a") + COVER
    low, high = (expected(lambda gross, net: net.sum() ** 2, scale) for scale in (1, 1.5))
    assert_holds(run(text, "mean((total - cover) ^ 2)"), 0.7 * low + 0.3 * high)


def test_random_losses_are_drawn_within_their_year():
    text = YEAR + STORM.replace("e.a", "exponential(mean=e.a)")
    below = [np.prod(-np.expm1(-6 / np.array(losses(STORMS, year)))) for year in range(1, 6)]
    assert_holds(run(text, "P(largest(storm) <= 6)", tolerance=3e-3), np.dot(WEIGHTS, below), 3e-3)


def test_rows_that_come_together_are_one_event():
    text = YEAR + STORM.replace("loss", "together = e.event; loss")
    assert_holds(run(text, "mean(largest(storm))"), np.dot(WEIGHTS, [5, 0, 7, 1 + 9, 0]))


def test_a_cover_on_one_line_inures_to_one_on_both():
    text = YEAR + "lines a, b\n" + STORM.replace("loss = e.a", "loss.a = e.a; loss.b = e.b")
    kept = np.minimum(STORMS["a"], 4) + STORMS["b"]
    right = np.take(WEIGHTS, np.subtract(STORMS["year"], 1)) @ np.maximum(kept - 5, 0)
    assert_holds(run(text, "mean(xl(total - xl(a, attachment=4), attachment=5))"), right)


def test_each_row_has_its_share_of_the_worst_years():
    # The worst half is the year 4, and 0.25 of the 0.4 of the years 1 and 3, which tie at 7.
    part = {1: 0.1 * 0.25 / 0.4, 3: 0.3 * 0.25 / 0.4, 4: 0.25}
    right = [2 * part[year] * loss for year, loss in zip(STORMS["year"], STORMS["a"], strict=True)]
    found = run(YEAR + STORM, "contributions(TVaR(storm, 50%), by=storm)")["it"].value
    assert found == pytest.approx(dict(zip(STORMS["id"], right, strict=True)))


@pytest.mark.parametrize("combine", [sum, max])
def test_columns_drawn_yearly_share_their_year(combine):
    text = (
        f'risk a, b ~ yearly([storms.a, storms.b], year=storms.year, years=5, combine="{combine.__name__}")'
    )
    right = sum(combine(losses(STORMS, year)) * combine(losses(STORMS, year, "b")) for year in (1, 3, 4)) / 5
    assert_holds(results := run(text, "mean(a * b)"), right)
    assert not results.warnings


def test_two_yearly_draws_are_independent_and_say_so():
    text = "".join(f"risk {name} ~ yearly(storms.{name}, year=storms.year, years=5)\n" for name in "ab")
    assert_holds(results := run(text, "mean(a * b)"), 30 / 5 * 10 / 5)
    assert "independent" in results.warnings[0]


def test_every_order_is_listed_in_a_long_table():
    text = "factor year ~ empirical(range(1, 100))\n" + STORM + QUAKE + COVER
    results = run(text, "mean(largest(total - cover))")
    assert results.warnings == ()
    years = ([*losses(STORMS, year), *losses(QUAKES, year), 0.0] for year in range(1, 5))
    orders = [np.array(list(itertools.permutations(own))) for own in years]
    paid = [np.diff(np.clip(np.clip(x - 2, 0, 4).cumsum(axis=1) - 1, 0, 4), prepend=0) for x in orders]
    assert_holds(
        results, sum((x - own).max(axis=1).mean() for x, own in zip(orders, paid, strict=True)) / 100
    )


def test_a_year_without_rows_has_no_poisson_events():
    text = YEAR + STORM.replace("probability", "intensity")
    means, squares = (
        [sum(x**power for x in losses(STORMS, year)) for year in range(1, 6)] for power in (1, 2)
    )
    right = np.dot(WEIGHTS, squares) + np.dot(WEIGHTS, np.square(means)) - np.dot(WEIGHTS, means) ** 2
    assert_holds(run(text, "variance(storm)"), right)


def test_rows_of_a_year_that_is_never_drawn_get_a_warning():
    (warning,) = run("factor year ~ empirical(range(1, 3))\n" + STORM, "mean(storm)").warnings
    assert "3 of the rows of `storm` can never happen" in warning
