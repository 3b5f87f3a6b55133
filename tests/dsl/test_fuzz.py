"""Any model gives a result or a `RiskError`, never another exception."""

import contextlib
import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import riskfuse as rf

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.risk"))
TABLE = {"id": ["a", "b", "c"], "pd": [0.1, 0.2, 0], "size": [1, 2, 5], "kind": ["a", "a", "b"]}

NUMBERS = ["1", "2", "3", "50%", "0.1", "p", "xs[2]", 't["b"].pd']
OUTCOMES = ["f", "n", 'k["a"]', "h"]
LAWS = ["s", "poisson(2)", "exponential(mean=1)", "discrete({0: 0.5, 2: 0.5})", "beta(a=2, b=3)"]
VARIABLES = ["total", "a", "b", "g", "e", "x", "y", "g.count", 'e["a"]', "f", "largest(total)", "bad"]
ODD = [
    *[
        "0",
        "-1",
        "inf",
        "-inf",
        "1e300",
        "1e-300",
        "true",
        '"a"',
        '""',
        "[]",
        "{}",
        "xs",
        "m",
        "[[1, 2], [3, 4]]",
    ],
    *[
        "t",
        "t.pd",
        "t.kind",
        't["a"]',
        "r",
        "r.kind",
        "r.size",
        "k",
        "e",
        "claim",
        "[s, s]",
        "g.intensity",
        "e.a",
    ],
    *["teicher(means=[1, 2], common=0.5)", "normal(mean=0, sd=1)", "[f, n]", "mean(s)", "law(g)", "calm"],
]
ARITHMETIC = [
    "(@ + @)",
    "(@ * @)",
    "min(@, @)",
    "max(@, @)",
    "(2 * @)",
    "layer(@, limit=@)",
    "sqrt(@)",
    "(@ > @)",
]
ANYTHING = [
    *[
        "(@ - @)",
        "(@ / @)",
        "(@ ^ @)",
        "-@",
        "(@ == @)",
        "(@ and @)",
        "(not @)",
        "(@ < @ <= @)",
        "@[@]",
        "@.pd",
    ],
    *["[@, @]", "{@: @}", "sum(@)", "max(@)", "log(@)", "round(@)", "law(@)", "largest(@)", "mean(@)"],
    *[
        "[@ for r in @]",
        "sum(@ for r in t if @)",
        "layer(@, limit=@, attachment=@)",
        "discrete({@: 0.5, @: 0.5})",
    ],
    *["poisson(@)", "gamma(mean=@, sd=@)", "binomial(n=@, p=@)", "compound(@, @)", "empirical(@)"],
    *[
        "mixture([@, @], weights=[0.5, 0.5])",
        "truncated(@, high=@)",
        "comonotonic([@, @])",
        "zero_truncated(@)",
    ],
    *["gaussian_factor(q=@, rho=@, z=@)", "poisson_approximation(@)", "comonotonic_sum(@)"],
]
MEASURES = [
    *["mean(@)", "sd(@)", "VaR(@, 90%)", "TVaR(@, [50%, 99%])", "P(@ > @)", "cov(@, @)", "stop_loss(@, 1)"],
    *["mean(@, given=@ > 1)", "contributions(sd(total), by=[a, b, x])", "contributions(TVaR(e, 90%), by=e)"],
    *["sensitivity(mean(@), to=p)", "contributions(VaR(@, 90%), by=@)", "treaty(@, limit=2)"],
]


def filled(random, form, names, depth):
    return re.sub("@", lambda _: expression(random, names, depth), form)


def expression(random, names, depth=2):
    """Mostly what fits its place, and now and then anything at all."""
    if random.random() < 0.04:
        everything = NUMBERS + OUTCOMES + LAWS + VARIABLES + 2 * ODD
        return filled(random, random.choice(ANYTHING + 8 * ["@"]), everything, 0)
    if depth == 0 or random.random() < 0.65:
        return random.choice(names)
    return filled(random, random.choice(ARITHMETIC), names, depth - 1)


def random_model(random):
    def one(*kinds):
        return expression(random, [name for kind in kinds for name in kind])

    def frequency(*row):
        return random.choice(
            [
                f"intensity = {one(NUMBERS, OUTCOMES, row)}",
                f"count = {one(['n', '2', 'poisson(f)', 'binomial(n=2, p=0.5)'])}",
                f"probability = min({one(NUMBERS, OUTCOMES, row)}, 0.5); members = {one(['1', '3'])}",
            ]
        )

    changes = ["p = 2 * p", f"s = 2 * {one(LAWS)}", f"f ~ {one(LAWS[1:])}", f"g.loss.b = {one(NUMBERS)}"]
    changes += [
        f"e.{frequency('r.pd')}".split(";")[0],
        f"g.claim ~ {one(LAWS)}",
        "k = 2 * k",
        "e.loss.b = e.loss.b + 1",
    ]
    return f"""table t = read("t.csv"); lines a, b; param xs = [1, 2, 3]; param m = {{"a": 1, "b": 2}}
        param p = {one(NUMBERS[:5])}; severity s = {one(LAWS[1:])}
        factor f ~ gamma(mean=1, variance=0.5); factor n ~ {one(["poisson(1)", "binomial(n=2, p=0.5)"])}
        factor k for r in t ~ gamma(mean=r.size, sd=1); factor h = {one(NUMBERS, OUTCOMES[:3])}
        group g {{ {frequency()}; claim ~ {one(LAWS)}; loss.a = {one(NUMBERS, LAWS, ["claim", "f"])} }}
        group e for r in t {{ {frequency("r.pd", "k[r.kind]", "m[r.kind]")}
            loss.b = {one(LAWS, ["r.size", "poisson(r.size)", "t[r.kind].size", "[s, 2][m[r.kind]]"])} }}
        risk x ~ {one(LAWS, ["poisson(f)"])}; risk y = {one(NUMBERS, VARIABLES[:6])}
        scenario calm {{ probability = 90% }}; scenario bad {{ probability = 10%; {random.choice(changes)} }}
        report {filled(random, random.choice(MEASURES), VARIABLES, 1)}"""


def mutated(random, text):
    words = re.findall(r'[\w.%]+|"[^"]*"|\n|\S', re.sub("#.*", "", text))
    for _ in range(random.randint(1, 2)):
        place = random.randrange(len(words))
        alike = [word for word in words if word[0].isalnum() == words[place][0].isalnum()]
        words[place] = random.choice([random.choice(alike), random.choice(alike), random.choice(ODD), " "])
    return re.sub(r"([<>=!]) =", r"\1=", " ".join(words))


@contextlib.contextmanager
def refusals_allowed():
    try:
        yield
    except rf.RiskError as error:
        # No model here is deep, so this would be an endless recursion.
        assert "nested too deeply" not in str(error)


def lower(text, **tables):
    with refusals_allowed():
        model = rf.loads(text, tables=tables)
        model.check()
        assert isinstance(model.graph(), rf.Node)


def run(text):
    with refusals_allowed():
        (result,) = rf.loads(text, tables={"t": TABLE}).run(tolerance=1e-2, samples=2000, memory=5e7).values()
        assert all(error >= 0 for _, _, error in result.rows())


def fuzzing(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


RANDOM = st.randoms(use_true_random=True)


@fuzzing(80)
@given(RANDOM.map(random_model))
def test_a_random_model_is_lowered_or_refused(text):
    lower(text, t=TABLE)


@fuzzing(8)
@given(RANDOM.map(random_model))
def test_a_random_model_is_computed_or_refused(text):
    run(text)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
@fuzzing(40)
@given(random=RANDOM)
def test_a_mutated_example_is_lowered_or_refused(example, random):
    lower(mutated(random, example.read_text(encoding="utf-8")))
