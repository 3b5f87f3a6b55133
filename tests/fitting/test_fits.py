"""`fit`, against closed forms and SciPy."""

import math
import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
from offering import offer
from scipy import optimize, stats

import riskfuse as rf
from riskfuse import functions, laws
from riskfuse._fitting import likelihood

SIZES = np.random.default_rng(1).lognormal(2, 1, 60)
MU, SIGMA, N = np.log(SIZES).mean(), np.log(SIZES).std(), len(SIZES)
DATA = {"seen": {"x": SIZES}}
UNCERTAIN = "severity size = fit(exponential(), seen.x, uncertain=true)\n"


def figure(text, report, tables=DATA):
    return rf.loads(f'table seen = read("seen.csv")\n{text}\nreport it = {report}', tables=tables).run()["it"]


def highest(log_likelihood, start):
    options = {"xatol": 1e-8, "fatol": 1e-10}
    found = optimize.minimize(lambda p: -log_likelihood(*p), start, method="Nelder-Mead", options=options)
    return found.x, -found.fun


@pytest.mark.parametrize("unit", [1e-3, 1e12])
def test_a_lognormal_has_its_closed_forms_in_any_unit(unit):
    values, text = unit * SIZES, "severity size = fit(lognormal(), seen.x)"
    law = stats.lognorm(SIGMA, scale=unit * math.exp(MU))
    height, levels = law.logpdf(values).sum(), law.cdf(np.sort(values))
    right = {
        "estimates": {"mu": MU + math.log(unit), "sigma": SIGMA},
        "standard_errors": {"mu": SIGMA / math.sqrt(N), "sigma": SIGMA / math.sqrt(2 * N)},
        "goodness_of_fit": {
            "log_likelihood": height,
            "aic": 4 - 2 * height,
            "bic": 2 * math.log(N) - 2 * height,
            "ks": stats.kstest(values, law.cdf).statistic,
            "ad": -N - np.mean(np.arange(1, 2 * N, 2) * np.log(levels * (1 - levels[::-1]))),
        },
    }
    for report, own in right.items():
        result = figure(text, f"{report}(size)", {"seen": {"x": values}})
        assert list(result.value) == list(own)
        for key, value, error in result.rows():
            assert abs(value - own[key]) <= 2 * error + 1e-12 * abs(own[key]), key
            assert error < 1e-4 * abs(value)


def test_thresholds_caps_and_weights_may_differ_by_value():
    random = np.random.default_rng(2)
    above, caps, weights = random.uniform(0, 9, N), random.uniform(15, 40, N), random.integers(0, 4, N)
    values = above + SIZES
    law = rf.fit(laws.exponential, pd.Series(values), above=above, capped=pd.Series(caps), weights=weights)
    known = weights[values < caps].sum()
    mean = weights @ (np.minimum(values, caps) - above) / known
    assert functions.estimates(law) == pytest.approx({"mean": mean})
    assert functions.standard_errors(law) == pytest.approx({"mean": mean / math.sqrt(known)}, rel=1e-4)
    assert list(functions.goodness_of_fit(law)) == ["log_likelihood", "aic", "bic"]


def test_a_threshold_far_in_the_tail():
    truth = stats.weibull_min(0.8, scale=1e3)
    values, above = truth.isf(1e-4 * np.random.default_rng(3).random(3000)), truth.isf(1e-4)

    def log_likelihood(shape, log_scale):
        shared = {"c": shape, "scale": math.exp(log_scale)}
        return np.sum(stats.weibull_min.logpdf(values, **shared) - stats.weibull_min.logsf(above, **shared))

    (shape, log_scale), height = highest(log_likelihood, [0.8, 7])
    law = rf.fit(laws.weibull, values, above=above)
    assert functions.estimates(law) == pytest.approx({"shape": shape, "scale": math.exp(log_scale)}, rel=1e-4)
    assert functions.goodness_of_fit(law)["log_likelihood"] == pytest.approx(height, abs=1e-6)


def test_counts_with_exposure():
    counts, exposure = np.array([3, 9, 0, 44, 5, 7, 1, 22]), np.array([10, 20, 15, 50, 8, 30, 12, 25])
    plain = rf.fit(laws.poisson, counts, exposure=exposure)
    assert functions.estimates(plain) == pytest.approx({"mean": 91 / 170})
    assert functions.standard_errors(plain) == pytest.approx({"mean": math.sqrt(91) / 170}, rel=1e-4)
    (size, mean), _ = highest(
        lambda r, m: stats.nbinom.logpmf(counts, r, r / (r + m * exposure)).sum(), [3, 0.5]
    )
    found = functions.estimates(rf.fit(laws.negative_binomial, counts, exposure=exposure))
    assert found == pytest.approx({"size": size, "prob": size / (size + mean)}, rel=1e-5)


def test_an_end_of_the_support_lies_at_the_last_value():
    least = SIZES.min()
    right = {"shape": 1 / np.log(SIZES / least).mean(), "minimum": least}
    assert functions.estimates(rf.fit(laws.pareto, SIZES)) == pytest.approx(right)
    assert functions.estimates(rf.fit(laws.uniform, SIZES)) == {"low": least, "high": SIZES.max()}


@pytest.mark.parametrize(
    ("given", "free"), [({}, ["shape", "rate"]), ({"scale": 5}, ["shape"]), ({"cv": 1}, ["mean"])]
)
def test_estimates_are_in_the_first_parametrisation_that_holds_what_is_given(given, free):
    assert list(functions.estimates(rf.fit(laws.gamma, SIZES, **given))) == free


def test_a_plugin_s_law_needs_only_its_tail():
    @attrs.frozen
    class Rayleigh(rf.Continuous):
        scale: float

        def __attrs_post_init__(self):
            rf.require(self.scale > 0, "scale must be above 0", self.scale)

        def sf(self, x):
            return np.exp(-0.5 * (x / self.scale) ** 2)

    law = rf.fit(offer("riskfuse_distributions", Rayleigh), SIZES, capped=20)
    right = math.sqrt(np.sum(np.minimum(SIZES, 20) ** 2) / (2 * np.sum(SIZES < 20)))
    assert functions.estimates(law) == pytest.approx({"scale": right})


@pytest.mark.parametrize(
    ("name", "truth", "law"),
    [
        ("lognormal", {"mu": 25, "sigma": 2}, stats.lognorm(2, scale=math.exp(25))),
        ("gamma", {"shape": 0.3, "rate": 1e3}, stats.gamma(0.3, scale=1e-3)),
        ("lomax", {"shape": 1.5, "scale": 1e5}, stats.lomax(1.5, scale=1e5)),
        ("pert", {"low": 1e6, "mode": 2e6, "high": 5e6}, stats.beta(2, 4, 1e6, 4e6)),
    ],
)
def test_quantiles_are_matched(name, truth, law):
    quantiles = {level: law.ppf(level) for level in [0.05, 0.95, 0.5][: len(truth)]}
    assert functions.estimates(rf.fit(name, quantiles=quantiles)) == pytest.approx(truth, rel=1e-8)


def test_uncertain_parameters_are_drawn_once_for_all_uses():
    text = UNCERTAIN + "group a { intensity = 3; loss = size }\ngroup b { intensity = 7; loss = size }"
    first, second = SIZES.mean() * math.exp(0.5 / N), SIZES.mean() ** 2 * math.exp(2 / N)
    assert figure(text, "mean(total)").value == pytest.approx(10 * first, rel=1e-5)
    assert figure(text, "cov(a, b)").value == pytest.approx(21 * (second - first**2), rel=1e-4)


def test_the_tail_of_a_sum_with_an_uncertain_severity():
    scores, weights = np.polynomial.hermite_e.hermegauss(30)
    means, counts = SIZES.mean() * np.exp(scores / math.sqrt(N)), np.arange(1, 60)
    tails = stats.gamma.sf(300 / means[:, None], counts) @ stats.poisson.pmf(counts, 10)
    found = figure(UNCERTAIN + "group a { intensity = 10; loss = size }", "P(total > 300)")
    assert found.value == pytest.approx(weights @ tails / weights.sum(), rel=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("lognormal(), [3]", "too few values"),
        ("exponential(), [3, 3, 3], capped=3", "too few values"),
        ("poisson(), [0, 0, 0]", "no maximum.*`mean` falls towards 0"),
        ("negative_binomial(), [2, 3, 2, 3, 2, 3]", "no maximum.*`size` grows without end"),
        ("lognormal(), [0, 1, 2, 3]", "cannot give the value 0"),
        ("lognormal(), [5, 1, 7, 9], above=2", "value 2 .* below its threshold 2"),
        ("poisson(), [1.5, 2]", "whole number"),
        ("gamma(), [1, 2, 4], exposure=[1, 1, 2]", "`exposure` is for"),
        ("gamma(), [1, 2, 4], weights=[1, 2]", "a list of 3"),
        ("lognormal(), quantiles={50%: 2}", "one quantile for each"),
        ("lomax(), quantiles={50%: 1, 90%: 2}", "no `lomax` law has these quantiles"),
    ],
)
def test_what_cannot_be_fitted_says_why(call, message):
    with pytest.raises(rf.ModelError, match=message):
        figure("", f"estimates(fit({call}))")


def test_an_unreadable_cell_is_named():
    with pytest.raises(rf.ModelError, match="`x` is `tbc`"):
        figure("", "estimates(fit(exponential(), seen.x))", {"seen": {"x": ["1", "tbc", "7"]}})


@pytest.mark.parametrize(
    "date", ["2021-03-04", "4.3.21", "3/4/2021 10:15 PM", "04MAR2021", "20210304", "44259"]
)
def test_the_year_of_a_date_as_people_save_it(date):
    assert figure("", "sum(year(row.date) for row in seen)", {"seen": {"date": [date]}}).value == 2021


def test_a_sweep_fits_once_for_the_cases_that_leave_the_data_alone(monkeypatch):
    fitted, real = [], likelihood.maximum
    monkeypatch.setattr(likelihood, "maximum", lambda *given: fitted.append(1) or real(*given))
    text = "param index = 1\nparam cap = 5\nseverity size = fit(exponential(), [index * x for x in [2, 3.5, 11]])"
    outcomes = rf.sweep(
        rf.loads(text + "\nreport it = mean(min(size, cap))"), {"index": [1, 2], "cap": [1, 2, 3]}
    )
    assert len(fitted) == 2
    for each in outcomes:
        mean = 5.5 * each.params["index"]
        assert each.results["it"].value == pytest.approx(-mean * math.expm1(-each.params["cap"] / mean))


def test_a_built_model_pickles_and_its_page_shows_the_fit(tmp_path):
    model = rf.Model()
    size = model.severity("size", rf.fit(laws.lognormal, model.table("seen", {"x": SIZES}).x))
    model.report(functions.estimates(size), "it")
    results = pickle.loads(pickle.dumps(model)).run()
    assert results["it"].value == pytest.approx({"mu": MU, "sigma": SIGMA})
    results.save(tmp_path / "page.html")
    assert "Q-Q" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_whole_parameter():
    counts, times = np.arange(10), np.array([3, 19, 65, 110, 128, 101, 42, 28, 3, 1])
    mean = counts @ times / times.sum()
    best = max(range(9, 40), key=lambda n: times @ stats.binom.logpmf(counts, n, mean / n))
    assert functions.estimates(rf.fit("binomial", counts, weights=times)) == pytest.approx(
        {"n": best, "p": mean / best}
    )


def test_a_density_with_a_corner():
    values = stats.triang(0.3, 1, 4).rvs(200, random_state=0)
    law = rf.fit("triangular", values)

    def height(mode):
        def of_ends(low, high):
            return np.maximum(
                stats.triang.logpdf(values, (mode - low) / (high - low), low, high - low), -1e3
            ).sum()

        return highest(of_ends, [0.9, 5.1])[1]

    nearby = values[np.argsort(abs(values - functions.estimates(law)["mode"]))[:3]]
    assert functions.goodness_of_fit(law)["log_likelihood"] == pytest.approx(
        max(map(height, nearby)), abs=1e-3
    )
    assert 0.05 < functions.standard_errors(law)["mode"] < 0.3


@pytest.mark.parametrize(
    ("call", "right"),
    [
        ("fit(exponential(), [1_000_500, 1_001_000, 1_001_500], above=1e6)", {"mean": 1000}),
        ("fit(poisson(), [9_000, 15_000, 21_000])", {"mean": 15_000}),
        ("fit(normal(), quantiles={50%: 1, 95%: 4e9})", {"sd": (4e9 - 1) / stats.norm.ppf(0.95)}),
        ("fit(loglogistic(), quantiles={5%: 1e3, 95%: 5e4})", {"shape": math.log(361) / math.log(50)}),
        (
            "fit(spliced([lognormal(), pareto(minimum=10)], breaks=[10], weights=[0.6, 0.4]), seen.x)",
            {"shape": 1 / np.log(SIZES[SIZES > 10] / 10).mean()},
        ),
    ],
)
def test_far_amounts_and_laws_in_a_list(call, right):
    found = figure("", f"estimates({call})").value
    assert {key: found[key] for key in right} == pytest.approx(right, rel=1e-6)


def test_a_ridge_that_bends():
    values = 1e6 * (1 + np.random.default_rng(3).pareto(1.5, 300))

    def height(mu, sigma):
        law = stats.lognorm(sigma, scale=math.exp(mu))
        return law.logpdf(values).sum() - len(values) * law.logsf(1e6)

    found = functions.goodness_of_fit(rf.fit("lognormal", values, above=1e6))["log_likelihood"]
    assert found == pytest.approx(highest(height, [5, 2])[1], abs=1e-4)


def test_two_fits_from_one_define_are_drawn_apart():
    text = "define f(d) = fit(exponential(), d, uncertain=true)\nrisk both ~ f([1, 2, 3, 6]) + f([10, 20, 30, 60])"
    spread = math.exp(1 / 4)
    assert figure(text, "variance(both)").value == pytest.approx(
        (9 + 900) * (2 * spread**2 - spread), rel=1e-5
    )


def test_what_python_callers_pass():
    law = pickle.loads(pickle.dumps(rf.fit(laws.lognormal, SIZES)))
    assert functions.estimates(law) == pytest.approx({"mu": MU, "sigma": SIGMA})
    assert functions.estimates(rf.fit("truncated(exponential(), low=1)", [2, 3, 7])) == pytest.approx(
        {"mean": 3}
    )
    with pytest.raises(rf.ModelError, match="value 2 of the data"):
        rf.fit("exponential", np.ma.array([1, 1e6, 3], mask=[0, 1, 0]))
    with pytest.raises(rf.ModelError, match="two `lognormal` laws"):
        rf.fit("lognormal", mean=1e6, quantiles={0.9: 2e6})


def test_a_tail_too_small_for_floats_gives_no_false_likelihood():
    """As c falls and k grows, Burr's law nears Pareto's, and its chance of any threshold nears 0."""
    random = np.random.default_rng(1)
    values, lows = stats.burr12(1.3, 1.4, scale=3000).rvs(900, random), random.choice([250, 500, 1000], 900)
    values, lows = values[values > lows], lows[values > lows]

    def height(c, k, log_scale):
        law = stats.burr12(c, k, scale=math.exp(log_scale))
        return law.logpdf(values).sum() - law.logsf(lows).sum()

    found = functions.goodness_of_fit(rf.fit("burr", values, above=lows))["log_likelihood"]
    assert found == pytest.approx(highest(height, [1.3, 1.4, 8])[1], abs=1e-4)
