"""The change between two runs, and the walk between two models."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import riskfuse as rf

BOOK = """table t = read("t.csv")
param stress = 1
group g for row in t { probability = stress * row.pd; loss = row.ead }
report m = mean(total)
"""
OLD = {"a": (0.1, 100), "b": (0.2, 200), "c": (0.3, 300)}
NEW = {"d": (0.25, 40), "c": (0.3, 400), "a": (0.1, 100)}
LABELS = ["t: 1 row gone", "t: 1 row changed", "t: 1 new row", "param stress: 1 → 2", "other statements"]


def book(rows, text=BOOK, **params):
    pds, eads = zip(*rows.values(), strict=True)
    return rf.loads(text, tables={"t": {"id": list(rows), "pd": list(pds), "ead": list(eads)}}, params=params)


def steps(change):
    return {step.label: step.change for step in change.steps}


def tail(rows, level):
    """VaR and ES, from every way that the loans can default."""
    losses, chances = np.zeros(1), np.ones(1)
    for pd, ead in rows:
        losses, chances = np.append(losses, losses + ead), np.append(chances * (1 - pd), chances * pd)
    var = min(x for x in losses if chances[losses <= x].sum() >= level)
    return var, var + chances @ np.maximum(losses - var, 0) / (1 - level)


def test_each_kind_of_step_in_its_order():
    change = rf.diff(book(OLD), book(NEW, BOOK.replace("row.ead", "row.ead / 4"), stress=2))["m"]
    assert (change.old, change.new, change.change) == pytest.approx((140, 70, -70))
    assert list(steps(change)) == LABELS
    assert list(steps(change).values()) == pytest.approx([-40, 30, 10, 140, -210])


def test_steps_of_var_and_es_are_right_and_add_up():
    text = BOOK + "report var = VaR(total, 93%)\nreport es = ES(total, 93%)"
    changes = rf.diff(book(OLD, text), book(NEW, text, stress=2))
    stressed = [(2 * pd, ead) for pd, ead in NEW.values()]
    stages = [OLD.values(), [OLD["a"], OLD["c"]], [NEW["a"], NEW["c"]], NEW.values(), stressed]
    rights = np.diff([tail(rows, 0.93) for rows in stages], axis=0).T
    for name, right in zip(("var", "es"), rights, strict=True):
        found = steps(changes[name])
        assert [found.get(label, 0) for label in LABELS[:4]] == pytest.approx(right)
        assert sum(found.values()) == pytest.approx(changes[name].change)


def test_rows_match_by_key_and_unread_columns_do_not_count():
    old = {"id": ["a", "b"], "pd": [0.5, 0.25], "ead": [8, 16], "date": ["Q1", "Q1"]}
    new = {"id": ["b", "a"], "date": ["Q2", "Q2"], "ead": [16, 10], "pd": [0.25, 0.5], "more": [1, 2]}
    change = rf.diff(*(rf.loads(BOOK, tables={"t": table}) for table in (old, new)))["m"]
    assert steps(change) == pytest.approx({"t: 1 row changed": 1})


def test_a_table_whose_keys_repeat_is_one_step():
    tables = ({"id": ["a", "a"], "pd": [0.5, 0.5], "ead": [8, ead]} for ead in (2, 6))
    (step,) = rf.diff(*(rf.loads(BOOK, tables={"t": table}) for table in tables))["m"].steps
    assert step.label.startswith("t: ") and step.change == pytest.approx(2)


def test_a_step_that_is_no_valid_model_joins_the_next():
    model = rf.loads("param a = 0.5\nparam b = 0.5\nreport m = mean(discrete({1: a, 2: b}))")
    (step,) = rf.diff(model, model.replace(params={"a": 0.3, "b": 0.7}))["m"].steps
    assert "param a" in step.label and "param b" in step.label and step.change == pytest.approx(0.2)


def test_controls_hold_at_the_ends_only_and_an_idle_step_is_left_out():
    text = BOOK + "param ledger = 600\nassert sum(t.ead) == ledger"
    assert list(steps(rf.diff(book(OLD, text), book(NEW, text, ledger=540))["m"])) == LABELS[:3]
    with pytest.raises(rf.ModelError, match="control fails"):
        rf.diff(book(OLD, text), book(NEW, text))


def test_a_param_that_a_scenario_scales():
    text = "param a = 1\nparam p = 0.5\ngroup g { intensity = a; loss = 1 }\nreport m = mean(g)\n"
    model = rf.loads(text + "scenario x { probability = p }\nscenario y { probability = 1 - p; a = 3 * a }")
    change = rf.diff(model, model.replace(params={"a": 2, "p": 0.75}))["m"]
    assert list(steps(change).values()) == pytest.approx([2, -1])


@pytest.mark.parametrize("strategy", ["simulation", "sobol"])
def test_sampled_steps_share_their_draws(strategy):
    text = "param a = 1\nparam b = 0\n" + "".join(f"risk {x} ~ normal(mean=0, sd=1)\n" for x in "xyz")
    text += "join x, y, z by gaussian_copula(correlation=0.5)\nreport es = ES(a * (x + y + z) + b, 90%)"
    old = rf.loads(text)
    new = old.replace(params={"a": 1.0001, "b": 0.0002})
    change = rf.diff(old, new, strategy=strategy, tolerance=0.02)["es"]
    es = math.sqrt(6) * stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1
    for step, right in zip(change.steps, [1e-4 * es, 2e-4], strict=True):
        assert abs(step.change - right) <= 2 * step.error + 1e-12 and step.error < right / 10
    assert sum(steps(change).values()) == pytest.approx(change.change)


def test_result_files_with_lists_maps_and_one_sided_figures(command, tmp_path):
    texts = {
        "old": 'report l = [1, 2]\nreport m = {"a": 1, "b": 2}\nreport i = inf\nreport gone = 5',
        "new": 'report l = [1, 5]\nreport m = {"c": 1, "a": 3}\nreport i = inf\nreport fresh = 6',
    }
    for name, text in texts.items():
        rf.loads(text).run().save(tmp_path / f"{name}.json")
    status, output, _ = command("diff", tmp_path / "old.json", tmp_path / "new.json", "--json")
    results = {each["name"]: each for each in json.loads(output)["results"]}
    assert status == 0 and not any("steps" in each for each in results.values())
    assert [results[name]["change"] for name in "lmi"] == [[0, 3], {"a": 2, "b": None, "c": None}, 0]
    assert [(results[name]["old"], results[name]["new"]) for name in ("gone", "fresh")] == [
        (5, None),
        (None, 6),
    ]


def test_a_change_within_its_error_is_marked():
    model = rf.loads("group g { intensity = 3; loss = exponential(mean=1) }\nreport v = VaR(g, 90%)")
    changes = rf.diff(model.run(), model.run(strategy="simulation", samples=2000, seed=1))
    assert changes["v"].within_error and "within its error" in str(changes)


def test_the_page_has_a_waterfall_and_the_sheet_each_step(tmp_path):
    changes = rf.diff(book(OLD), book(NEW))
    for name in ("walk.html", "walk.csv"):
        changes.save(tmp_path / name)
        assert all(label in (tmp_path / name).read_text(encoding="utf-8") for label in LABELS[:3])
    assert "Waterfall of m" in (tmp_path / "walk.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("strategy", ["sobol", "simulation"])
def test_rows_keep_their_draws_when_others_go_come_and_move(strategy):
    text = """table t = read("t.csv")
        factor z ~ normal(mean=0, sd=1)
        group g for row in t {
            probability = gaussian_factor(q=row.pd, rho=0.2, z=z)
            loss = row.ead * uniform(low=0, high=2)
        }
        report m = stop_loss(total, 0)"""
    old = {f"L{n}": (0.2, 10.0 + n) for n in range(40)} | {"small": (0.5, 0.01)}
    new = {"fresh": (0.5, 0.04)} | {key: old[key] for key in sorted(old) if key != "small"}
    change = rf.diff(book(old, text), book(new, text), strategy=strategy, tolerance=0.05)["m"]
    for step, right in zip(change.steps, [-0.005, 0.02], strict=True):
        assert abs(step.change - right) <= 2 * step.error < 0.5 * abs(right)


def test_a_step_needs_what_the_new_model_declares_and_a_reordering_is_its_own_step():
    text = BOOK + "report first = t.pd[1] * stress"
    new = text.replace("param stress = 1", "param half = 1\nparam stress = 2 * half") + "\nparam unused = 0"
    changes = rf.diff(book(OLD, text), book(dict(reversed(OLD.items())), new))
    assert steps(changes["first"]) == pytest.approx(
        {"t: rows in another order": 0.2, "param stress: 1 → 2 * half": 0.3}
    )
    assert list(steps(changes["m"])) == ["param stress: 1 → 2 * half"]
