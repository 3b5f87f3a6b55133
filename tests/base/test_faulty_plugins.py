"""A faulty plugin is named in an error, and never reaches a result or a traceback."""

import math

import attrs
import numpy as np
import pytest
from offering import offer

import riskfuse as rf

HOOK = "import riskfuse as rf\n@rf.hookimpl\ndef {}(): return {}\n"


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import no_such_library", "no_such_library"),
        ("def broken(:", "SyntaxError"),
        (HOOK.format("riskfuse_distribution", "{}"), "did you mean `riskfuse_distributions`"),
        ("def riskfuse_measures(): return {}", "@rf.hookimpl"),
        ("x = 1", "no hooks"),
        (HOOK.format("riskfuse_distributions", "{'gamma': rf.constant}"), "`gamma`"),
        (HOOK.format("riskfuse_measures", "{'sqrt': rf.constant}"), "`sqrt`"),
        (HOOK.format("riskfuse_strategies", "{'fft': rf.Strategy()}"), "`fft`"),
        (HOOK.format("riskfuse_measures", "[]"), "dict"),
        (HOOK.format("riskfuse_measures", "1 / 0"), "ZeroDivisionError"),
    ],
)
def test_a_plugin_that_cannot_load_is_named(command, tmp_path, source, reason):
    (plugin := tmp_path / "culprit.py").write_text(source)
    (model := tmp_path / "model.risk").write_text("report mean(poisson(1))")
    status, output, message = command("run", model, "--plugin", plugin)
    assert (status, output) == (2, "")
    assert "culprit.py" in message
    assert reason in message


def assert_named(text, **settings):
    with pytest.raises(rf.RiskError) as caught:
        rf.loads(text).run(samples=1000, **settings)
    # The message alone: the model's line, which is shown with it, holds the name anyway.
    assert "culprit" in caught.value.diagnostics[0].message.lower()


class Culprit:
    def formula(self, *_):
        raise RuntimeError("the licence has run out")


fail = Culprit.formula


def law_with(base, formula, fault):
    sound = (
        {"sf": lambda self, x: np.exp(-x)}
        if base is rf.Continuous
        else {"pmf": lambda self, k: 0.5 ** (k + 1)}
    )
    return offer("riskfuse_distributions", attrs.frozen(type("Culprit", (base,), sound | {formula: fault})))


ALONE = "risk x ~ {}()\n"
SIZE = "group x {{ intensity = 2; loss = {}() }}\n"
COUNT = "group x {{ count = {}(); loss = uniform(low=0, high=1) }}\n"
FACTOR = "factor f ~ {}()\ngroup x {{ intensity = f; loss = 1 }}\n"
PROBABILITIES = {
    "nan": lambda self, x: np.where(x > 1.5, np.nan, 0.5 ** (x + 1)),
    "above 1": lambda self, x: 3 * 0.5**x,
    "raises": fail,
}


@pytest.mark.parametrize("strategy", ["auto", "panjer", "fft", "simulation"])
@pytest.mark.parametrize("fault", PROBABILITIES)
@pytest.mark.parametrize(
    ("base", "formula", "role"),
    [(rf.Continuous, "sf", SIZE), (rf.Continuous, "sf", FACTOR), (rf.Count, "pmf", COUNT)],
    ids=["size", "factor", "count"],
)
def test_a_bad_probability_is_named(base, formula, role, fault, strategy):
    name = law_with(base, formula, PROBABILITIES[fault])
    assert_named(role.format(name) + "report TVaR(x, 99%)", strategy=strategy)


def test_probabilities_that_add_to_more_than_1_are_named():
    name = law_with(rf.Count, "pmf", lambda self, k: 0.9 * 0.5**k)
    assert_named(COUNT.format(name) + "report TVaR(x, 99%)")


@pytest.mark.parametrize(
    ("formula", "fault", "role", "report", "strategy"),
    [
        ("moment", lambda self, order: math.nan, SIZE, "mean(x)", "auto"),
        ("moment", lambda self, order: math.nan, SIZE, "sd(x)", "auto"),
        ("moment", lambda self, order: math.nan, SIZE, "TVaR(x, 99%)", "auto"),
        ("moment", fail, SIZE, "mean(x)", "auto"),
        ("cumulant", lambda self, order: math.nan, ALONE, "variance(x)", "auto"),
        ("isf", lambda self, q: q * np.nan, ALONE, "VaR(x, 99%)", "auto"),
        ("isf", fail, ALONE, "VaR(x, 99%)", "auto"),
        ("sample", lambda self, random, size: np.full(size, np.nan), SIZE, "VaR(x, 99%)", "simulation"),
        ("sample", lambda self, random, size: np.full(size, np.nan), SIZE, "P(x > 1)", "simulation"),
        ("sample", lambda self, random, size: np.ones(3), SIZE, "VaR(x, 99%)", "simulation"),
        ("sample", fail, SIZE, "VaR(x, 99%)", "simulation"),
        ("log_laplace", lambda self, s: s * np.nan, FACTOR, "P(x > 3)", "fft"),
        ("log_laplace", lambda self, s: 1 - np.log(1 + s), FACTOR, "P(x > 3)", "fft"),
        ("log_laplace", fail, FACTOR, "P(x > 3)", "fft"),
        ("support", fail, SIZE, "VaR(x, 99%)", "auto"),
        ("__attrs_post_init__", fail, SIZE, "mean(x)", "auto"),
    ],
)
def test_a_bad_formula_is_named(formula, fault, role, report, strategy):
    name = law_with(rf.Continuous, formula, fault)
    assert_named(role.format(name) + f"report {report}", strategy=strategy)


@pytest.mark.parametrize(
    "answer",
    [
        lambda *_: rf.Figure(math.nan),
        lambda *_: rf.Figure(math.nan, math.inf),
        lambda *_: rf.Figure(0.5, math.nan),
        lambda *_: rf.Figure(1.5, 0),
        lambda *_: None,
        fail,
    ],
    ids=["nan", "nan with no error", "nan as error", "above 1", "nothing", "raises"],
)
def test_a_bad_strategy_is_named(answer):
    solution = type("Answers", (rf.Solution,), {"answer": answer})()
    name = offer("riskfuse_strategies", type("Mine", (rf.Strategy,), {"solve": lambda *_: solution})())
    assert_named("report P(compound(poisson(2), poisson(3)) > 4)", strategy=name)


@pytest.mark.parametrize(
    "result",
    [
        lambda x: rf.Figure(math.nan),
        lambda x: math.nan,
        lambda x: [rf.Figure(1, math.nan)],
        lambda x: None,
        fail,
    ],
    ids=["nan", "plain nan", "nan as error", "nothing", "raises"],
)
def test_a_bad_measure_is_named(result):
    def culprit(x: rf.Variable):
        return result(x)

    assert_named(f"report {offer('riskfuse_measures', culprit)}(poisson(2))")
