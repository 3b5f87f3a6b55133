"""Features in combination, by the kind of fault that they can have. Each kind has more than one way to arise."""

import math

import numpy as np
import pytest
from benchmarks.composed.__main__ import far_off, faults_of
from benchmarks.composed.trial import attempt
from scipy import integrate, optimize, special, stats

import riskfuse as rf
from riskfuse._graph.level import Level
from riskfuse._graph.mapped import Mapped
from riskfuse._graph.nodes import X
from riskfuse._graph.quantiles import Quantiles
from riskfuse._lowering.sources import outcomes
from riskfuse._planner.requests import Shares, Subject
from riskfuse._planner.run import Run

Z = "factor z ~ normal(mean=0, sd=1)\n"
ALIKE = "\n".join(f"group {g} {{ intensity = 0.1; loss = discrete({{1: 0.5, 2: 0.5}}) }}" for g in "ab")
LOMAXES = "\n".join(f"risk {x} ~ lomax(shape=1.5, scale=10)" for x in "xy")
GAMMAS = "group g { intensity = 2; loss = gamma(shape=2, scale=5) }"
SCALED = "factor s ~ uniform(low=0.8, high=1.3)\ngroup g { probability = 0.2 * s; loss = 100 * s }"
DEDUCTED = "group g { intensity = 2; x ~ discrete({250000.10: 0.5, 250100.35: 0.5}); loss = x - 250000 }"
REFUNDS = "group a { probability = 0.5; loss = 2 }\ngroup b { intensity = 1; loss = -1 }"
TABLES = "risk x ~ discrete({0.1: 0.5, 25000.1: 0.5})\nrisk y ~ empirical([1, 2, 3, 8])"
SIGNED = """param busy = 1
scenario calm { probability = 0.9 }
scenario storm { probability = 0.1; busy = 2 }
factor f ~ gamma(mean=1, variance=0.5)
group claims { intensity = 3 * f * busy; loss = 10 }
group recoveries { intensity = f * busy; loss = -4 }"""
TWO_LINES = """lines a, b
group g { intensity = 3; loss.a = gamma(shape=0.5, scale=20); loss.b = gamma(shape=2, scale=5) }"""


def chance_given(q, rho, z):
    return special.ndtr((special.ndtri(q) - math.sqrt(rho) * z) / math.sqrt(1 - rho))


def downturn(members):
    lgd = "normal_cdf(-0.2 - 0.3 * z)"
    return (
        f"{Z}group g {{ members = {members}; probability = gaussian_factor(3%, 0.2, z); loss = 100 * {lgd} }}"
    )


def downturn_quantile(members, level):
    def tail(x):
        # k defaults pass x where z is below a bound.
        bounds = {k: -(special.ndtri(x / 100 / k) + 0.2) / 0.3 for k in range(1, members + 1) if x < 100 * k}
        return sum(
            integrate.quad(
                lambda z, k=k: stats.binom.pmf(k, members, chance_given(0.03, 0.2, z)) * stats.norm.pdf(z),
                -9,
                np.clip(bound, -9, 9),
                epsabs=1e-13,
            )[0]
            for k, bound in bounds.items()
        )

    return optimize.brentq(lambda x: tail(x) - (1 - level), 20, 99 * members, xtol=1e-8)


def lines_quantile(function, level):
    """Given the count, the lines are independent gammas."""
    n = np.arange(1, 60)

    def at_most(x):
        both = function(stats.gamma.cdf(x, n / 2, scale=20), stats.gamma.cdf(x, 2 * n, scale=5))
        return math.exp(-3) + stats.poisson.pmf(n, 3) @ both

    return optimize.brentq(lambda x: at_most(x) - level, 0.1, 500, xtol=1e-11)


def all_or_half(rho, k):
    """P(k of 100 default), integrated in the probit of the default rate."""

    def density(u):
        z = (special.ndtri(0.01) - math.sqrt(1 - rho) * u) / math.sqrt(rho)
        return stats.binom.pmf(k, 100, special.ndtr(u)) * stats.norm.pdf(z) * math.sqrt((1 - rho) / rho)

    return integrate.quad(density, -6, 6, points=[special.ndtri(k / 100)], epsabs=1e-16)[0]


def capped_product_tail(t):
    return integrate.quad(lambda y: stats.norm.pdf(y, 90) * (1.5 + t / y / 10) ** -1.5, t, 105, epsabs=1e-14)[
        0
    ]


def given_some(function):
    """The mean of a function of a Poisson(2) count, given that it is not 0."""
    n = np.arange(1, 60)
    return stats.poisson.pmf(n, 2) @ function(n) / -math.expm1(-2)


KINDS = {
    "a rare event is lost in a grid's noise": [
        (ALIKE, "mean(a, given=total == 20)", lambda: 10),
        (ALIKE, "mean(a, given=total >= 20) / mean(total, given=total >= 20)", lambda: 0.5),
    ],
    "a function of heavy tails is read off a grid that cannot hold them": [
        (LOMAXES, "mean(min(x, y))", lambda: 5),
        (LOMAXES, "VaR(min(x, y), 50%)", lambda: 10 * (2 ** (1 / 3) - 1)),
        (LOMAXES, "VaR(max(x, y), 81%)", lambda: 10 * (10 ** (2 / 3) - 1)),
    ],
    "points of a rule or a grid pass for atoms": [
        (downturn(1), "VaR(total, 99%)", lambda: downturn_quantile(1, 0.99)),
        (downturn(10), "VaR(total, 99%)", lambda: 182.019021615),
        (SCALED, "P(total > 105.5)", lambda: 0.2 * (1.3**2 - 1.055**2)),
        (SCALED, "VaR(total, 90%)", lambda: 100 * math.sqrt(1.3**2 - 0.5)),
        (
            "risk x ~ lomax(shape=1.5, scale=10)\nrisk y ~ normal(mean=100, sd=1)",
            "VaR(layer(x, limit=1, attachment=5) * abs(y - 10), 99%)",
            lambda: optimize.brentq(lambda t: capped_product_tail(t) - 0.01, 90, 95, xtol=1e-11),
        ),
        (TWO_LINES, "VaR(min(a, b), 0.3)", lambda: lines_quantile(lambda u, v: u + v - u * v, 0.3)),
        (TWO_LINES, "VaR(max(a, b), 0.3)", lambda: lines_quantile(np.multiply, 0.3)),
    ],
    "amounts are spread over a joint grid that is too coarse for them": [
        (TABLES, "TVaR(y * total, 0.5)", lambda: 3.5 * 25000.1 + 19.5),
        (TABLES, "P(x + total == 50008.2, given=total > 9)", lambda: 0.25),
        (
            "group g { count = discrete({2: 1}); loss = 1 + poisson(2) }",
            "P(g / (2 + max(g.count, 0)) <= 0.75)",
            lambda: 5 * math.exp(-4),
        ),
    ],
    "a rule misses a narrow peak": [
        (
            f"{Z}group g {{ members = 100; probability = gaussian_factor(1%, {rho}, z); loss = 1 }}",
            f"P(g == {k})",
            lambda rho=rho, k=k: all_or_half(rho, k),
        )
        for rho, k in [(0.9999, 50), (0.999, 10)]
    ],
    "rounding decides a tie": [
        (DEDUCTED, "P(total <= 0.10)", lambda: 2 * math.exp(-2)),
        (REFUNDS, "P(total < 0)", lambda: 0.5 * -math.expm1(-1) + 0.5 * (1 - 2.5 / math.e)),
        (REFUNDS, "P(total / (2 + max(total, 0)) > -1)", lambda: 0.5 * 2 / math.e + 0.5 * 8 / 3 / math.e),
        (REFUNDS, 'contributions(VaR(total, 50%), by=[a, b])["a"]', lambda: 2 / 3),
        (REFUNDS, "mean(a, given=total == 0)", lambda: 2 / 3),
        (
            "risk x ~ discrete({-0.3: 0.1, 1: 0.9})\nrisk y ~ poisson(1)",
            "P(abs(total - 5) == 5.3)",
            lambda: 0.1 / math.e,
        ),
        (REFUNDS, "P(total * total <= 0)", lambda: 0.75 / math.e),
        (DEDUCTED, "P(total == 100.45)", lambda: math.exp(-2)),
        (
            f"{Z}group g {{ probability = gaussian_factor(5%, 0.2, z); loss = 100 }}",
            "CTE(g, 95%)",
            lambda: 100,
        ),
    ],
    "a value is needed where it has no chance": [
        (GAMMAS, "mean(total / g.count, given=g.count > 0)", lambda: 10),
        (GAMMAS, "P(total / (2 + max(total, 0)) > 0)", lambda: -math.expm1(-2)),
        (GAMMAS, "VaR(1 / g.count, 90%, given=g.count > 0)", lambda: 1),
        (GAMMAS, "P(1 / g > 0.1, given=g > 0)", lambda: given_some(lambda n: special.gammainc(2 * n, 2))),
        (
            GAMMAS,
            "mean(log(g), given=g > 0)",
            lambda: given_some(lambda n: special.digamma(2 * n) + math.log(5)),
        ),
        (
            "group g { probability = 0.5; u ~ exponential(mean=1); loss = 3 * u + u * u * (u <= 0) }\n"
            "group h { probability = 0.5; loss = 0 }",
            "VaR(total, 95%)",
            lambda: 3 * math.log(10),
        ),
        (GAMMAS, "variance(total / g.count, given=g.count == 2)", lambda: 25),
    ],
    "a factor is taken for a whole number of draws": [
        (
            "factor f ~ discrete({0.5: 0.8, 3: 0.2})\n"
            "group g { intensity = 0.001 * f; loss = discrete({0.3: 0.95, -25000.1: 0.05}) }",
            "P(g == 0.6)",
            lambda: sum(p * math.exp(-f / 1e3) * (f * 0.95e-3) ** 2 / 2 for f, p in [(0.5, 0.8), (3, 0.2)]),
        )
    ],
    "a lower tail is cut off": [
        (SIGNED, "stop_loss(total, 50)", lambda: 4.90401569095),
        (SIGNED, "VaR(total, 90%)", lambda: 66),
    ],
    "a function of a law breaks the law's assumptions": [
        (
            "group g { count = binomial(n=3, p=0.2); loss = discrete({-1: 0.09, 2: 0.9, 7: 0.01}) }",
            "distorted_mean(total + 0.35 * max(2 - total, 0), wang=0.25)",
            lambda: 1.7360917272,
        ),
        (
            "group a { probability = 0.1; loss = exponential(mean=5) }\n"
            "group b { intensity = 3; loss = uniform(low=0, high=10) }",
            "VaR(b / (2 + max(a - 1, 0)), 0.9)",
            lambda: 13.9691751269,
        ),
    ],
}


@pytest.mark.parametrize(
    ("model", "report", "right"),
    [pytest.param(*case, id=f"{kind}: {case[1]}") for kind, cases in KINDS.items() for case in cases],
)
def test_the_figure_is_right_and_meets_the_tolerance(model, report, right):
    results = rf.loads(f"{model}\nreport it = {report}").run()
    found, right = results["it"], right()
    assert abs(found.value - right) <= found.error + 1e-10 * right
    assert found.error <= 2e-5 * right and not results.warnings


@pytest.mark.parametrize(
    "field",
    [
        "probability = P(normal(mean=0, sd=1) <= z); loss = 1",
        "intensity = mean(exp(z) * poisson(2)); loss = 1",
    ],
)
def test_a_measure_does_not_average_a_factor_out_unasked(field):
    with pytest.raises(rf.ModelError, match="factor"):
        rf.loads(f"{Z}group g {{ {field} }}\nreport VaR(g, 99%)").run()


@pytest.mark.parametrize("report", ["stop_loss(g, v)", "P(g > v)", "mean(capped)"])
def test_a_figure_that_is_used_as_a_number_passes_its_error_on(report):
    """The figure is sampled, so its error is large; what is computed from it would otherwise be exact."""
    model = f"""risk g ~ exponential(mean=1)
        param v = VaR(sum(t_copula([exponential(mean=1), 0], correlation=0.5, df=4)), 90%)
        risk capped = min(g, v)
        report it = {report}"""
    found = rf.loads(model).run(samples=20_000)["it"]
    assert abs(found.value - (0.9 if "capped" in report else 0.1)) <= 2 * found.error < 0.02


def test_a_gain_with_no_mean_does_not_spoil_what_lies_above_it():
    model = (
        "risk v ~ uniform(low=0, high=1)\nrisk u ~ lomax(shape=0.8, scale=3)\nreport it = mean(max(v - u, 0))"
    )
    right = integrate.quad(lambda t: (1 - t) * (1 - (1 + t / 3) ** -0.8), 0, 1)[0]
    found = rf.loads(model).run(budget=0.5)["it"]
    assert abs(found.value - right) <= 2 * found.error < 0.05 * right


def test_the_far_cells_of_a_joint_grid_keep_their_mass():
    model = """lines a, b
        group g { intensity = 5; u, v ~ discrete({[4, 4]: 0.92, [10, 11]: 0.08}); loss.a = u; loss.b = v }
        report it = P(min(a, 33) + max(b - 32, 0) > 160)"""
    small, large = np.arange(120)[:, None], np.arange(50)
    chances = stats.poisson.pmf(small, 4.6) * stats.poisson.pmf(large, 0.4)
    found = rf.loads(model).run()["it"]
    assert abs(found.value - chances[4 * small + 11 * large > 159].sum()) <= found.error < 1e-3 * found.value


@pytest.mark.parametrize("seed", range(30))
def test_a_composed_model_is_right_to_its_stated_error(seed):
    trial = attempt(seed, budget=0.3)
    assert [*faults_of(trial, math.inf), *far_off(trial, sampled=True)] == [], trial.text


def test_a_far_tail_of_a_curved_function_states_the_error_of_its_root():
    model = rf.loads("""risk x, y ~ countermonotonic([exponential(mean=5), exponential(mean=27)])
        report it = P(total > 634)""")
    right = math.exp(-634 / 27)
    right = math.exp((-634 - 5 * math.log1p(-right)) / 27)
    result = model.run()["it"]
    assert abs(result.value - right) <= result.error < 1e-10 * right


@pytest.mark.parametrize(
    ("report", "right"),
    [
        ("mean(where(u * u < 1e40, u * u, 0))", 18),
        ("mean(where(u * u > 1e-40, 1 / u, 0))", special.exp1(1e-20 / 3) / 3),
        ("VaR((u + u) / (u * u) * (u * u > 0), 90%)", -2 / 3 / math.log(0.9)),
        ("mean((u + u) / (u * u) * (u * u > 0))", math.inf),
    ],
)
def test_a_switch_far_beyond_the_mass_leaves_the_rest_of_a_function_alone(report, right):
    result = rf.loads(f"risk u ~ exponential(mean=3)\nreport it = {report}").run()["it"]
    assert result.value == pytest.approx(right, rel=1e-11)


def test_a_joint_grid_doubts_a_spike_beside_a_threshold():
    model = rf.loads("""
        group large { count = discrete({0: 0.9, 4: 0.1}); loss = discrete({0: 0.5, 1234.56: 0.3, 25000.1: 0.2}) }
        group small { intensity = 3; loss = beta(a=0.5, b=4) }
        risk y ~ poisson(0.3)
        report it = P(total <= 51200 and y < 10)""")
    # Three large amounts pass the threshold, and so do two with a middling one.
    right = 1 - 0.1 * (stats.binom.sf(2, 4, 0.2) + stats.binom.pmf(2, 4, 0.2) * (1 - (0.5 / 0.8) ** 2))
    for budget in 0.25, 0.5:
        result = model.run(strategy="fft", budget=budget)["it"]
        assert abs(result.value - right) <= result.error < 0.03


@pytest.mark.parametrize("function", [-X, X - 1000, 0.3 * X])
def test_a_table_of_quantiles_draws_nothing_between_the_atoms_of_a_function(function):
    amounts = np.array([0, 0.1, 0.4, 10.01, 10.31, 20.22, 30.13, 40.04, 1000.07, 1000.5])
    law = Mapped(rf.discrete_law(amounts, np.full(10, 0.1)), function)
    drawn = Quantiles(law)(special.ndtri((np.arange(1000) + 0.5) / 1000))
    assert drawn == pytest.approx(np.sort(law.shape(amounts)).repeat(100), rel=1e-12)


def test_a_joint_window_far_below_its_unit_is_read():
    model = rf.loads("""factor f ~ gamma(mean=1, variance=2)
        lines a, b
        group g { count = geometric(prob=0.4); u ~ gamma(shape=0.35, scale=14); loss.a = u; loss.b = u * f }
        report it = stop_loss(b * (g < 10), 0)
        report same = mean(b * (g < 10))""")
    it, same = model.run(budget=0.5).results
    assert abs(it.value - same.value) <= 2 * (it.error + same.error) < it.value / 4


@pytest.mark.parametrize("mean", [10, 1.5])
def test_a_quantile_does_not_stay_on_a_rules_point_between_two_cuts(mean):
    model = rf.loads(f"""risk x ~ uniform(low=0, high=3)
        risk y ~ exponential(mean={mean})
        report it = VaR(y * (total < 5), 90%)""")

    def tail(v):
        return integrate.quad(lambda y: math.exp(-y / mean) / mean * (5 - y) / 3, v, 5)[0]

    result = model.run(budget=0.3)["it"]
    assert abs(result.value - optimize.brentq(lambda v: tail(v) - 0.1, 2, 5)) <= 2 * result.error < 0.1


def test_outcomes_that_differ_by_an_odd_function_of_the_draw_stay_apart():
    model = rf.loads("""risk x ~ normal(mean=0, sd=1)
        risk y ~ discrete({2: 0.1, 3: 0.8, 5: 0.1})
        report it = P(total * x > 10)""")
    y = np.array([2, 3, 5])
    root = np.sqrt(y * y + 40)
    right = (special.ndtr((y - root) / 2) + special.ndtr((-y - root) / 2)) @ [0.1, 0.8, 0.1]
    result = model.run()["it"]
    assert abs(result.value - right) <= result.error < 1e-5 * right


def test_sampled_shares_of_a_tail_that_no_period_has_reached_are_unknown():
    x = rf.laws.discrete({1: 0.5, 2: 0.5})
    subject = Subject.of(outcomes(x))
    run = Run(rf.Settings(strategy="simulation", samples=2000))
    shares = run.solve(Shares(subject, "CTE", Level.of(0.99), [subject.terms]))
    assert shares.errors.tolist() == [math.inf]
