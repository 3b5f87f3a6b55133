"""`join`, `together`, conditions at a point, and joins of tables."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

import riskfuse as rf
from riskfuse import functions, laws

TWO_NORMALS = "risk a ~ normal(mean=1, sd=2)\nrisk b ~ normal(mean=0, sd=3)\n"
THREE = 'table names = read("n.csv")\nrisk x for n in names ~ normal(mean=0, sd=1)\ntable r = read("r.csv")\n'
ROWS = {"id": list("pqrs"), "owner": ["A", "B", "a ", "B"], "pd": [0.1, 0.3, 0.1, 0.3], "size": [2, 1, 4, 3]}


def figure(text, report, tables=None, **options):
    return rf.loads(f"{text}\nreport it = {report}", tables=tables).run(**options)["it"]


def assert_holds(result, right, within):
    for key, value, error in result.rows():
        own = right[key] if key else right
        assert abs(value - own) <= 2 * error + 1e-9 * abs(own), key
        assert error <= within * (sum(map(abs, right.values())) if key else abs(own)) + 1e-12


@pytest.mark.parametrize("strategy", ["auto", "sobol", "simulation"])
def test_joined_normals_add_up_to_a_normal(strategy):
    text = TWO_NORMALS + "join a, b by gaussian_copula(correlation=-0.5)"
    right = 1 + math.sqrt(4 + 9 - 6) * stats.norm.ppf(0.99)
    assert_holds(figure(text, "VaR(total, 99%)", strategy=strategy, tolerance=0.02), right, 0.02)


def test_a_join_holds_within_each_scenario_with_that_scenario_s_copula():
    text = TWO_NORMALS + "param rho = 0.2\njoin a, b by gaussian_copula(correlation=rho)\n"
    text += "scenario calm { probability = 0.75 }\nscenario crisis { probability = 0.25; rho = 0.9 }"
    assert_holds(figure(text, "cov(a, b)"), 6 * (0.75 * 0.2 + 0.25 * 0.9), 1e-5)


def test_a_sum_of_joined_variables_can_be_joined_in_either_order():
    joins = [
        "join a, b by gaussian_copula(correlation=0.5)",
        "join ab, c by gaussian_copula(correlation=0.4)",
    ]
    for order in joins, joins[::-1]:
        text = TWO_NORMALS + "risk ab = a + b\nrisk c ~ normal(mean=0, sd=1)\n" + "\n".join(order)
        # Given a + b, the mean of a is linear in it.
        assert_holds(figure(text, "cov(a, c)", tolerance=0.03), 0.4 * 7 / math.sqrt(19), 0.05)


def test_a_factor_and_what_it_drives_stay_with_a_joined_group():
    text = """factor f ~ discrete({1: 0.5, 3: 0.5})
    group a { count = f; loss = 1 }
    group shadow { count = f; loss = 10 }
    risk b ~ discrete({0: 0.5, 1: 0.5})
    join a, b by comonotonic()"""
    # Ranks in a pool blur the step between the two values, which the error must show.
    assert_holds(figure(text, "mean(shadow, given=b == 1)", strategy="simulation", samples=10**6), 30, 0.01)
    assert_holds(figure(text, "mean(shadow * b)", tolerance=0.01), 15, 0.01)
    assert figure(text, "mean(total)").value == pytest.approx(22.5, rel=1e-12)


def test_the_rows_of_a_group_can_be_joined():
    text = 'table t = read("t.csv")\ngroup line for r in t { count = 1; loss = normal(mean=r.size, sd=r.size) }\n'
    found = figure(
        text + "join line by comonotonic()", "contributions(sd(total), by=line)", {"t": ROWS}, tolerance=1e-3
    )
    assert_holds(found, dict(zip("pqrs", ROWS["size"], strict=True)), 2e-3)


@pytest.mark.parametrize(
    "saved",
    [
        "name,a,b,c\na,1,0.2,0.3\nb,0.2,1,-0.4\nc,0.3,-0.4,1",
        ",c,other,B,a\nc,1,,,\nother,0,1,,\nb,-40%,0,1,\na,30%,0,20%,1",
        "name;a;b;c\na;;0,2;0,3\nb;;;-0,4\nc;;;",
        "name,a,b,c\na,1\nb,0.2,1\nc,0.3,-0.4,1",
    ],
)
def test_a_table_of_correlations_as_people_save_it(saved, tmp_path):
    (tmp_path / "r.csv").write_text(saved)
    text = (
        THREE
        + 'join x by gaussian_copula(correlation=r)\nreport it = variance(x["a"] + 2 * x["b"] + 3 * x["c"])'
    )
    model = rf.loads(text, tables={"names": {"name": list("abc")}, "r": tmp_path / "r.csv"})
    assert_holds(model.run(tolerance=1e-2)["it"], 14 + 2 * (0.4 + 0.9 - 2.4), 1e-2)


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ("name,a,b,c\na,1,0.2,0.3\nb,0.25,1,0\nc,0.3,0,1", "0.2 for `a` with `b`, but 0.25"),
        ("name,a,b,c\na,1,,\nb,,1,\nc,0.3,0,1", "no correlation of `a` with `b`"),
        ("name,a,b\na,1,0\nb,0,1", "no row or column `c`"),
        ("name,a,b,c\na,100,,\nb,20,100,\nc,30,0,100", "from -1 to 1"),
        ("name,a,b,c\na,1,,\nb,0.9,1,\nc,0.9,0.2,1", "eigenvalue -0.177"),
        ("name,a,b,c\na,1,,\nb,high,1,\nc,0.9,0.2,1", "line 3"),
    ],
)
def test_a_faulty_table_of_correlations_is_named(saved, message, tmp_path):
    (tmp_path / "r.csv").write_text(saved)
    tables = {"names": {"name": list("abc")}, "r": tmp_path / "r.csv"}
    with pytest.raises(rf.ModelError, match=message):
        rf.loads(THREE + "join x by gaussian_copula(correlation=r)", tables=tables).check()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("join a, b by gumbel(theta=2)\njoin a, c by gumbel(theta=2)", "`a` is joined twice"),
        ("join a by gumbel(theta=2)", "two variables or more"),
        ("param p = 1\njoin a, p by gumbel(theta=2)", "`p` is a param"),
        ("risk d = a + c\njoin a, d by gumbel(theta=2)", "both depend on the risk `a`"),
        ("join a, b by gumbel([1, 2], theta=2)", "without laws"),
        ("join a, b by poisson(2)", "by a copula"),
        ("join a, b by gumbel(theta=c)", "cannot be random"),
        (
            "risk d = a + c\nrisk e = b\njoin a, b by frank(theta=1)\njoin d, e by frank(theta=1)",
            "another join",
        ),
        (
            "param p = sd(a + b)\nrisk d ~ normal(mean=p, sd=1)\njoin a, b, d by frank(theta=1)",
            "join depends on it",
        ),
        ("join a, b gumbel(theta=2)", "join NAME, NAME by COPULA"),
    ],
)
def test_a_faulty_join_is_named(text, message):
    with pytest.raises(rf.ModelError, match=message):
        rf.loads(f"{TWO_NORMALS}risk c ~ exponential(mean=1)\n{text}").check()


def test_the_new_words_still_serve_as_names():
    text = "param join = 2\nparam by = 3\n"
    text += "group together { intensity = join; together ~ discrete({by: 1}); loss = together }"
    assert figure(text, "mean(together)").value == 6


def test_the_builder_says_what_the_language_says():
    model = rf.Model()
    row = model.rows(model.table("t", ROWS))
    loan = model.group("loan", for_each=row, probability=row.pd, together=row.owner, loss=row.size)
    other = model.risk("other", laws.exponential(mean=1))
    model.join(model.risk("book", equals=loan), other, by=laws.comonotonic())
    model.report(functions.VaR(model["total"], 0.99), "it")
    assert "join book, other by comonotonic()" in str(model)
    assert_holds(model.run()["it"], 10 + math.log(100), 1e-5)


@pytest.mark.parametrize(
    ("strategy", "tolerance"), [("auto", 1e-5), ("fft", 1e-5), ("sobol", 1e-2), ("simulation", 3e-2)]
)
@pytest.mark.parametrize("part", [{1: 1.0}, {0.5: 0.6, 1: 0.4}])
def test_rows_that_default_together_against_all_their_outcomes(strategy, tolerance, part):
    text = 'table t = read("t.csv")\nfactor u ~ uniform(low=0, high=2)\n'
    text += "group loan for r in t { probability = r.pd * u\n"
    text += f"together = r.owner; loss = r.size * {f'discrete({part})' if len(part) > 1 else 1} }}"
    both = 0.03 * 4 / 3
    outcomes = [
        (chance * math.prod(part[x] for x in drawn), np.multiply(ROWS["size"], drawn) * [a, b, a, b])
        for (a, b), chance in {
            (1, 1): both,
            (1, 0): 0.1 - both,
            (0, 1): 0.3 - both,
            (0, 0): 0.6 + both,
        }.items()
        for drawn in itertools.product(part, repeat=4)
    ]
    chances, losses = map(np.array, zip(*outcomes, strict=True))
    totals = losses.sum(axis=1)
    quantile = min(x for x in totals if chances[totals <= x].sum() >= 0.8)
    tails = np.array([[chances[totals >= x].sum(), chances[totals > x].sum()] for x in totals])
    weights = {
        "mean(total)": 1.0,
        "CTE(total, 80%)": (totals > quantile) / chances[totals > quantile].sum(),
        "distorted_mean(total, hazard=0.7)": np.diff(tails**0.7)[:, 0] / np.diff(tails)[:, 0],
    }
    options = {"tables": {"t": ROWS}, "strategy": strategy, "tolerance": tolerance}
    for measure, weight in weights.items():
        right = dict(zip("pqrs", (chances * weight) @ losses, strict=True))
        assert_holds(figure(text, f"contributions({measure}, by=loan)", **options), right, 2 * tolerance)
    largest = np.maximum(losses[:, ::2].sum(axis=1), losses[:, 1::2].sum(axis=1))
    assert_holds(figure(text, "mean(largest(loan))", **options), chances @ largest, tolerance)
    assert_holds(figure(text, "P(loan.count == 2)", **options), both, tolerance)


def _normal_given(rho):
    return lambda v, u: stats.norm.cdf((stats.norm.ppf(v) - rho * stats.norm.ppf(u)) / math.sqrt(1 - rho**2))


def _t_given(v, u):
    x, y = stats.t.ppf([u, v], 4)
    return stats.t.cdf((y - 0.5 * x) / math.sqrt(0.75 * (4 + x * x) / 5), 5)


def _by_difference(copula):
    return lambda v, u: (copula(u + 1e-5, v) - copula(u - 1e-5, v)) / 2e-5


GIVEN_ONE = {
    "gaussian_copula(correlation=0.6)": _normal_given(0.6),
    "t_copula(correlation=0.5, df=4)": _t_given,
    "gumbel(theta=2)": _by_difference(lambda u, v: math.exp(-math.hypot(math.log(u), math.log(v)))),
    "clayton(theta=2)": _by_difference(lambda u, v: (u**-2 + v**-2 - 1) ** -0.5),
    "frank(theta=-3)": _by_difference(
        lambda u, v: math.log1p(math.expm1(3 * u) * math.expm1(3 * v) / math.expm1(3)) / 3
    ),
    "fgm(theta=0.8)": lambda v, u: v * (1 + 0.8 * (1 - v) * (1 - 2 * u)),
}


@pytest.mark.parametrize("copula", GIVEN_ONE)
def test_one_joined_variable_given_the_value_of_another(copula):
    text = f"risk a ~ exponential(mean=1)\nrisk b ~ exponential(mean=2)\njoin a, b by {copula}"
    right = GIVEN_ONE[copula](-math.expm1(-1), -math.expm1(-1.5))
    assert figure(text, "P(b <= 2, given=2 * a == 3)").value == pytest.approx(right, rel=2e-5)


def test_a_point_weighs_the_scenarios_by_its_density():
    text = "param m = 0\nrisk x ~ normal(mean=m, sd=1)\nscenario low { probability = 0.7 }\n"
    odds = 0.3 * stats.norm.pdf(1.5, 2) / (0.7 * stats.norm.pdf(1.5))
    found = figure(text + "scenario high { probability = 0.3; m = 2 }", "P(high, given=x == 1.5)")
    assert found.value == pytest.approx(odds / (1 + odds), rel=1e-8)


def test_a_point_of_a_sum_is_the_limit_of_bands():
    text = "risk a ~ gamma(shape=2, scale=1)\nrisk b ~ lognormal(mu=0, sigma=0.5)"
    mass, moment = (
        integrate.quad(lambda x, k=k: x**k * stats.gamma.pdf(x, 2) * stats.lognorm.pdf(6 - x, 0.5), 0, 6)[0]
        for k in (0, 1)
    )
    assert_holds(figure(text, "mean(a, given=total == 6)"), moment / mass, 1e-4)
    with pytest.raises(rf.ModelError, match="cannot happen"):
        figure(text, "mean(b, given=a == -1)")


@pytest.mark.parametrize(
    ("loss", "right"),
    [
        ("sum(d.loss for d in deal if d.owner == r.owner)", [11, 100, 11, 100]),
        ("sum(d.loss * r.size for d in deal if r.owner == d.owner and d.loss > r.size)", [20, 100, 40, 300]),
        ("max(d.loss for d in deal if d.owner == r.owner)", [10, 100, 10, 100]),
        ("sum(d.loss for d in deal if d.size == r.size and d.owner == r.owner)", [10, 0, 0, 100]),
        ("sum(d.loss * uniform(low=0, high=1) for d in deal if d.owner == r.owner)", [5.5, 50, 5.5, 50]),
    ],
)
def test_a_loop_filtered_by_equality_joins_two_tables(loss, right):
    deal = {
        "site": [1, 2, 3, 4],
        "owner": ["a", "C", "B", "A"],
        "loss": [1, 1000, 100, 10],
        "size": [7, 2, 3, 2],
    }
    text = f'table t = read("t.csv")\ntable deal = read("d.csv")\ngroup g for r in t {{ intensity = 1; loss = {loss} }}'
    found = figure(text, "contributions(mean(total), by=g)", {"t": ROWS, "deal": deal})
    assert list(found.value.values()) == pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize("strategy", ["auto", "simulation"])
def test_one_joined_group_given_another(strategy):
    text = """group a { count = 1; loss = exponential(mean=1) }
        group b { count = 1; loss = normal(mean=0, sd=1) }
        join a, b by gaussian_copula(correlation=0.6)"""
    right = 0.6 * stats.norm.isf(math.exp(-3))
    assert_holds(figure(text, "mean(b, given=a == 3)", strategy=strategy, tolerance=0.01), right, 0.01)


def test_marginal_capital_is_not_lost_in_the_noise_of_its_sides():
    """A loss of 0.01 in every period adds just that."""
    text = f"""{THREE}group loan for n in names {{ intensity = exp(x[n.id]); loss = uniform(low=0, high=3) }}
        join x by t_copula(correlation=0.4, df=4)
        group deal {{ probability = 1; loss = 0.01 }}"""
    tables = {"names": {"id": list("abcd")}, "r": {"id": ["a"]}}
    found = figure(
        text.replace("risk x", "factor x"), "ES(total, 99%) - ES(total - deal, 99%)", tables, budget=1
    )
    assert_holds(found, 0.01, 0.1)
