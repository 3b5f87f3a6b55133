"""`define`, `where`, `in` and `assert`, and their keywords as names."""

import json
import math

import pytest

import riskfuse as rf
from riskfuse import functions as f

BOOK = {
    "id": ["a", "b", "c", "d"],
    "country": ["DE", "at ", "FR", "IT"],
    "pd": [0.1, 0.2, 0.3, 1.4],
    "ead": [100, 200, 300, 400],
    "secured": ["true", "false", "true", "false"],
    "lgd": ["0.5", "", "0.25", "n/a"],
}
DRAWN = "risk a ~ exponential(mean=1)\nseverity s = exponential(mean=1)\ndefine twice(x) = x + x"
COUNTED = "param rate = 1\ngroup g { intensity = rate; loss = 1 }\nreport m = mean(g)\n"


def loaded(text):
    return rf.loads(f'table t = read("t.csv")\n{text}', tables={"t": BOOK})


def value(text, report):
    return loaded(f"{text}\nreport it = {report}").run()["it"].value


def fault(text):
    with pytest.raises(rf.ModelError) as caught:
        loaded(text).run()
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "report", "right"),
    [
        (DRAWN, "variance(twice(a))", 4),
        (DRAWN, "variance(twice(s))", 2),
        (DRAWN, "twice(x=4)", 8),
        (DRAWN, "mean(" + "twice(" * 25 + "a" + ")" * 26, 2**25),
        (DRAWN + "\ndefine excess(x, p) = ES(x, p) - mean(x)", "excess(a, 99%)", math.log(100)),
        ("param k = 10\ndefine f(x) = x + k\ndefine g(k) = f(k) * k", "g(2)", 24),
        ("param k = 10\ndefine f(x) = x + k\ngroup g { let k = 99; count = 1; loss = f(1) }", "mean(g)", 11),
        ("define f(x) = sum(x * i for i in [1, 2])", "[f(i) for i in [10]]", [30]),
        ("define gamma(x) = 2 * x", "gamma(2)", 4),
        ("define expected(r) = r.pd * r.ead", "sum(expected(r) for r in t)", 700),
    ],
)
def test_define(text, report, right):
    assert value(text, report) == pytest.approx(right)


def test_a_function_sees_the_params_of_a_scenario():
    text = "param k = 1\ndefine f(x) = k * x\ngroup g { intensity = 1; loss = f(1) }\n"
    text += "scenario calm { probability = 0.5 }\nscenario crisis { probability = 0.5; k = 3 }"
    assert value(text, "mean(g)") == pytest.approx(2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("define f(x) = g(x)\ndefine g(x) = f(x)\nreport f(1)", "calls itself"),
        ("define f(x, x) = x\nreport f(1, 2)", "parameter twice"),
        ("define f(x) = x\nreport f(1, 2)", "takes 1 argument, not 2"),
        ("define f(x) = x + nope\nreport 1", "unknown name `nope`"),
        (DRAWN + "\ngroup g { intensity = 1; loss = twice(s) }", "one draw or two"),
        ("report where(2, 1, 0)", "needs a condition"),
        ("report where(true, 1, nope)", "unknown name `nope`"),
        ("report sum(where(r.secured, 1, r.lgd) for r in t)", "id b"),
        ('report "a" in "abc"', "needs a list"),
        (COUNTED + "assert g > 0", "this is an outcome"),
    ],
)
def test_faults(text, message):
    assert message in fault(text)


@pytest.mark.parametrize(
    "share",
    [
        "where(row.secured, row.lgd, 1)",
        "where(not row.secured, 1, beta(mean=row.lgd, sd=0.1))",
        "pick(row.secured, row.lgd, 1)",
        'where(row.country in ["DE", "FR"], {"DE": 0.5, "FR": 0.25}[row.country], 1)',
    ],
)
def test_where_does_not_read_the_other_branch(share):
    text = "define pick(c, a, b) = where(c, a, b)\n"
    text += f"group g for row in t {{ intensity = row.pd; loss = row.ead * {share} }}"
    assert value(text, "mean(g)") == pytest.approx(5 + 40 + 22.5 + 560)


@pytest.mark.parametrize(
    ("report", "right"),
    [
        ("mean(where(a > 1, a, 0))", 2 / math.e),
        ("mean(where(a > 1, exponential(mean=2), 0))", 2 / math.e),
        ("variance(where(s > 1, 10, 5))", 25 / math.e * (1 - 1 / math.e)),
        ("mean(where(g.count > 0, g / g.count, 0))", 1 - 1 / math.e),
        ("P(g.count in [0, 1, 1])", 2 / math.e),
        ("P(g.count not in [0, 1, 2])", 1 - 2.5 / math.e),
    ],
)
def test_where_and_in_of_variables(report, right):
    assert value(DRAWN + "\ngroup g { intensity = 1; loss = s }", report) == pytest.approx(right)


@pytest.mark.parametrize(
    ("condition", "right"),
    [
        ('r.country in ["DE", "AT"]', 300),
        ('r.country not in ["DE", "AT"]', 700),
        ("r.ead in [100, 300.0]", 400),
        ("r.ead in []", 0),
        ("3 * r.pd in [0.3]", 100),
        ("r.id in [u.id for u in t if u.secured]", 400),
    ],
)
def test_in_compares_as_equals_does(condition, right):
    assert value("", f"sum(r.ead for r in t if {condition})") == right


@pytest.mark.parametrize(
    "control",
    ["rate > 0", "sum(t.pd) == 2", "row.lgd < 1 for row in t if row.secured", "m == 1", "VaR(g, 99%) <= 4"],
)
def test_a_control_that_holds_changes_nothing(control):
    assert loaded(f"{COUNTED}assert {control}").run()["m"].value == pytest.approx(1)


@pytest.mark.parametrize(
    ("control", "parts"),
    [
        ("0 <= row.pd <= 1 for row in t", ["1 of 4 rows", "id d", "row.pd is 1.4"]),
        ('sum(t.ead) == 1_000.01, "No tie"', ["No tie", "sum(t.ead) is 1,000"]),
        ("row.ead < 50 * VaR(g, 99%) for row in t", ["3 of 4 rows", "id b", "is 200"]),
        ("m > 1", ["m is 1"]),
    ],
)
def test_a_control_that_fails_names_rows_and_values(control, parts):
    message = fault(f"{COUNTED}assert {control}")
    assert [part for part in parts if part not in message] == []


def test_controls_under_each_command(command, tmp_path):
    model = tmp_path / "model.risk"
    model.write_text(COUNTED + 'assert rate < 3, "Too many"\nassert m > 1, "Too few"')
    assert command("run", model, "--set", "rate=2")[0] == 0
    assert command("run", model, "--report", "sd(g)", "--output", tmp_path / "a.json")[:2] == (2, "")
    assert not (tmp_path / "a.json").exists()
    assert command("check", model, "--set", "rate=3")[0] == 2
    status, output, _ = command("sweep", model, "--vary", "rate=1,2,3", "--jobs", "1", "--json")
    low, right, high = json.loads(output)["cases"]
    assert status == 2 and "Too few" in low["error"] and "Too many" in high["error"]
    assert right["results"][0]["value"] == pytest.approx(2)


def test_the_builder_has_all_four():
    model = rf.Model()
    row = model.rows(model.table("t", BOOK))
    half = model.define("half", lambda x: x / 2)
    loss = f.where(f.is_in(row.country, ["DE", "FR"]), half(row.lgd), 1)
    model.report(f.mean(model.group("g", intensity=row.pd, loss=loss, for_each=row)), "it")
    assert model.run()["it"].value == pytest.approx(0.025 + 0.2 + 0.0375 + 1.4)
    model.control(row.pd <= 1, "No probability", for_each=row)
    with pytest.raises(rf.ModelError, match="No probability"):
        model.run()


@pytest.mark.parametrize("word", ["title", "define", "assert", "where", "label", "unit", "format"])
def test_keywords_are_still_names(word):
    scenarios = f"scenario x {{ probability = 0.5\n{word} = 3 }}\nscenario y {{ probability = 0.5 }}"
    assert value(f"param {word} = 1\ngroup g {{ intensity = {word}; loss = 1 }}\n{scenarios}", "mean(g)") == 2
    assert value(f"group {word} {{ intensity = 2; loss = 1 }}", f"mean({word})") == 2
    assert value(f"group g {{ intensity = 1\n{word} ~ poisson(2)\nloss = {word} }}", "mean(g)") == 2
    assert value(f"report {word} = 2", word) == 2


@pytest.mark.parametrize(
    ("report", "right"),
    [
        ("P(poisson(1) in [0, 1, 2])", 2.5 / math.e),
        ("P(poisson(1) not in [0, 1])", 1 - 2 / math.e),
        ("P(floor(a) in range(1, 250))", 1 / math.e),
        ("mean(where(a < 3, exp(2 * a), 0))", math.e**3 - 1),
        ("P(where(a < 3, exp(a), 0) > 19)", 1 / 19 - math.e**-3),
        ('sum(r.ead for r in t if "de" in [r.country, r.id])', 100),
        ('sum(r.ead for r in t if where(r.secured, r.country, "XX") == "FR")', 300),
        ("sum(r.ead for r in t if r.secured and r.lgd > 0.3)", 100),
        ("sum(r.ead for r in t if not r.secured or r.lgd > 0.3)", 700),
    ],
)
def test_choices_on_laws_on_curves_and_on_texts(report, right):
    assert value("risk a ~ exponential(mean=1)", report) == pytest.approx(right, rel=1e-9)
