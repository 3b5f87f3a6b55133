"""Hard models come out right at default settings, with an honest error and no warning."""

import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from accuracy.checking import assert_right
from benchmarks.accuracy.compounds import limited_exponentials
from benchmarks.accuracy.inversion import Saddle
from benchmarks.accuracy.reference import known
from benchmarks.accuracy.series import Gammas, Normals, Points, compound_lattice, on_lattice
from scipy import stats

import riskfuse as rf
from riskfuse._numerics.extrapolation import limit_of_grids

N = np.arange(1000)
STEPS, WEIGHTS, CLAIM = [1, 2, 5], [0.5, 0.3, 0.2], "discrete({1: 0.5, 2: 0.3, 5: 0.2})"


def at_level(law, level, tail):
    quantile = law.quantile(tail)
    return {f"VaR(total, {level})": quantile, f"TVaR(total, {level})": law.tvar(tail, quantile)}


def beyond(law, x):
    return {f"P(total > {x})": law.sf(x), f"stop_loss(total, {x})": law.stop_loss(x)}


@pytest.mark.parametrize("mean", [1e-12, 1e-6, 1e-2, 1, 100])
def test_small_expected_counts(mean):
    law = Gammas(stats.poisson.pmf(N, mean), 2 * N, 3.0)
    answers = {"P(total > 0)": known(-math.expm1(-mean))} | beyond(law, 10) | at_level(law, "99.9%", 1e-3)
    assert_right(f"group g {{ intensity = {mean}; loss = gamma(shape=2, scale=3) }}", answers)


@pytest.mark.parametrize("mean", [1e3, 1e6, 1e9])
def test_large_expected_counts(mean):
    law = Saddle(lambda s: mean * s / (1 - s), mean, 2 * mean, pole=1)
    answers = beyond(law, round(mean + 3 * law.spread)) | at_level(law, "99.5%", 0.005)
    assert_right(f"group g {{ intensity = {mean}; loss = exponential(mean=1) }}", answers)


def test_whole_sizes_nine_orders_of_magnitude_apart():
    model = "group small { intensity = 50; loss = 1 }\ngroup large { intensity = 0.01; loss = 1e9 }"
    none, one = stats.poisson.pmf([0, 1], 0.01)
    answers = {
        "P(total == 50)": none * stats.poisson.pmf(50, 50),
        "P(total == 1e9 + 60)": one * stats.poisson.pmf(60, 50),
        "VaR(total, 95%)": stats.poisson.ppf(0.95 / none, 50),
        "VaR(total, 99.9%)": 1e9 + stats.poisson.ppf((0.999 - none) / one, 50),
    }
    assert_right(model, {figure: known(value) for figure, value in answers.items()})


def test_continuous_sizes_nine_orders_of_magnitude_apart():
    model = (
        "group small { intensity = 5; loss = exponential(mean=1) }\n"
        "group large { intensity = 0.01; loss = 1e9 }"
    )
    chances = np.outer(stats.poisson.pmf(N[:12], 0.01), stats.poisson.pmf(N[:70], 5))
    law = Gammas(chances, N[:70], 1.0, 1e9 * N[:12, None])
    assert_right(model, beyond(law, 8) | at_level(law, "95%", 0.05) | at_level(law, "99.9%", 1e-3))


@pytest.mark.parametrize(("level", "tail"), [("1 - 1e-9", 1e-9), ("1 - 1e-12", 1e-12), ("1 - 2^-40", 2**-40)])
def test_levels_close_to_one(level, tail):
    count = stats.poisson.pmf(N[:120], 10)
    whole, smooth = on_lattice(compound_lattice(count, STEPS, WEIGHTS)), Gammas(count, N[:120] / 2, 1.0)
    assert_right(f"group g {{ intensity = 10; loss = {CLAIM} }}", at_level(whole, level, tail))
    assert_right(
        "group g { intensity = 10; loss = gamma(shape=0.5, scale=1) }", at_level(smooth, level, tail)
    )


def test_a_lattice_tail_of_1e_minus_250():
    law = on_lattice(compound_lattice(stats.poisson.pmf(N, 10), STEPS, WEIGHTS), relative=1e-11)
    assert 1e-260 < law.sf(860).value < 1e-250
    assert_right(f"group g {{ intensity = 10; loss = {CLAIM} }}", beyond(law, 860))


def test_a_continuous_tail_of_1e_minus_50():
    """The sum of n inverse Gaussian claims has the mean n and the shape n² · 2."""

    def tail(n, x):
        root = mp.sqrt(2 * mp.mpf(n) ** 2 / x)
        return mp.ncdf(root * (1 - mp.mpf(x) / n)) - mp.exp(4 * n) * mp.ncdf(-root * (1 + mp.mpf(x) / n))

    with mp.workdps(40):
        right = mp.fsum(mp.exp(-5) * mp.mpf(5) ** n / mp.factorial(n) * tail(n, 150) for n in range(1, 200))
    assert right < 1e-50
    model = "group g { intensity = 5; loss = inverse_gaussian(mean=1, shape=2) }"
    assert_right(model, {"P(total > 150)": known(right)})


def test_quantiles_at_and_beside_atoms():
    """Three draws from tenths: every jump of the cdf is a short decimal that floats cannot hold."""
    ways = np.convolve(np.convolve([1, 2, 7], [1, 2, 7]), [1, 2, 7])
    answers = {}
    for value, below in enumerate(np.cumsum(ways)[:-1]):
        for nudge, right in (-1, value), (0, value), (1, value + 1):
            level = Fraction(int(below), 1000) + Fraction(nudge, 10**10)
            answers[f"VaR(total, {float(level)})"] = known(right)
    assert_right("group g { count = 3; loss = discrete({0: 0.1, 1: 0.2, 2: 0.7}) }", answers)


@pytest.mark.parametrize(("n", "p"), [(1, 0.5), (40, 0.999), (500, 0.9), (900, 1e-5)])
def test_binomial_counts(n, p):
    law = on_lattice(compound_lattice(stats.binom.pmf(N[: n + 1], n, p), STEPS, WEIGHTS), relative=1e-11)
    answers = at_level(law, "1%", 0.99) | at_level(law, "1 - 1e-9", 1e-9) | beyond(law, round(law.mean))
    assert_right(f"group g {{ count = binomial(n={n}, p={p}); loss = {CLAIM} }}", answers)


def test_a_lumpy_book_in_cents():
    chances, amounts = [0.1429, 0.246641, 0.197474, 0.157954], [34427.98, 847117.34, 15234.69, 70313.44]
    law = Points([0], [1.0])
    for chance, amount in zip(chances, amounts, strict=True):
        law += Points([0, amount], [1 - chance, chance])
    model = 'table book = read("book.csv")\ngroup g for r in book { probability = r.pd; loss = r.amount }'
    answers = beyond(law, 946592.484) | at_level(law, "99%", 0.01)
    assert_right(model, answers, book={"pd": chances, "amount": amounts})


def test_a_joint_event_of_two_lines():
    kinds = np.indices((25, 25, 25)).reshape(3, -1).T
    chances = stats.poisson.pmf(kinds, 1.07 * np.array([0.616, 0.324, 0.06])).prod(axis=1)
    a, b = (kinds @ [[10, 0], [11, 2], [5, 10]]).T
    model = (
        "lines a, b\ngroup g { intensity = 1.07\n"
        "u, v ~ discrete({[10, 0]: 0.616, [11, 2]: 0.324, [5, 10]: 0.06})\n"
        "loss.a = u; loss.b = v }"
    )
    assert_right(model, {"P(a > 17 and b > 3)": known(chances @ ((a > 17) & (b > 3)))})


def test_limits_that_share_no_span():
    law = limited_exponentials([1, 0.5], [1, math.sqrt(2)])
    model = (
        "group a { intensity = 1; loss = min(exponential(mean=1), 1) }\n"
        "group b { intensity = 0.5; loss = min(exponential(mean=1), sqrt(2)) }"
    )
    atoms = {
        "P(total == 1)": known(math.exp(-2.5)),
        "P(total == sqrt(2))": known(math.exp(-1.5 - 2**0.5) / 2),
    }
    assert_right(model, atoms | beyond(law, 1.2) | at_level(law, "90%", 0.1) | at_level(law, "99.5%", 0.005))


@pytest.mark.parametrize(
    ("shape", "infinite"),
    [(1, ["mean(total)", "TVaR(total, 99%)", "stop_loss(total, 10)"]), (2, ["variance(total)", "sd(total)"])],
)
def test_what_is_infinite_is_inf(shape, infinite):
    model = f"group g {{ intensity = 3; loss = lomax(shape={shape}, scale=1) }}"
    assert_right(model, dict.fromkeys(infinite, known(math.inf)))


@pytest.mark.parametrize("strategy", ["auto", "panjer", "fft"])
def test_no_probability_is_negative(strategy):
    """Most totals cannot occur, and a transform leaves noise of either sign at those."""
    reports = ", ".join(f"P(total == {x})" for x in (0, 1, 7, 8, 29, 31, 36, 37))
    model = f"group g {{ intensity = 2; loss = discrete({{7: 0.5, 30: 0.5}}) }}\nreport chances = [{reports}]"
    chances = np.array(rf.loads(model).run(strategy=strategy)["chances"].value)
    assert np.all(chances >= 0)
    np.testing.assert_allclose(chances, math.exp(-2) * np.array([1, 0, 1, 0, 0, 0, 0, 1]), atol=1e-12)


def test_no_mass_is_cut_off_or_rescaled():
    """A sum of n Lévy claims is n² times one claim, so much of the mass lies beyond any grid."""
    count = stats.poisson.pmf(N[1:80], 5)
    answers = {f"P(total > {x})": known(count @ stats.levy.sf(x / N[1:80] ** 2)) for x in (1, 1e3, 1e9)}
    assert_right('group g { intensity = 5; loss = scipy("levy") }', answers)


def test_either_of_two_annual_limits_is_passed():
    """The thresholds share no span. Given n claims in all, those of `a` are binomial."""
    model = """
        factor f ~ gamma(mean=1, variance=0.187)
        group a { intensity = 1.72 * f; loss = gamma(shape=1.56, scale=1) }
        group b { intensity = 1.69 * f; loss = gamma(shape=1.56, scale=1) }
    """
    i, j = np.ogrid[:80, :80]
    chances = stats.nbinom.pmf(i + j, 1 / 0.187, 1 / (1 + 0.187 * 3.41)) * stats.binom.pmf(
        i, i + j, 1.72 / 3.41
    )
    below = [
        np.where(n > 0, stats.gamma.cdf(x, 1.56 * np.maximum(n, 1)), 1) for n, x in ((i, 7.34), (j, 4.81))
    ]
    neither = (chances * below[0] * below[1]).sum()
    ceded = "max(a - 7.34, 0) + max(b - 4.81, 0)"
    assert_right(model, {f"P({ceded} > 0)": known(1 - neither), f"P({ceded} == 0)": known(neither)})


def test_rare_fixed_losses_far_above_the_rest():
    model = """
        group small { intensity = 4.43; loss = gamma(shape=3.57, scale=1) }
        group large { intensity = 0.335; loss = 3_590_000 }
    """
    excess = stats.poisson.pmf(N[9:], 0.335) @ (3_590_000 * N[9:] + 4.43 * 3.57 - 32_238_008.8)
    small = stats.poisson.pmf(N[1:], 4.43) @ stats.gamma.sf(20, 3.57 * N[1:])
    tail = stats.poisson.sf(2, 0.335) + stats.poisson.pmf(2, 0.335) * small
    assert_right(
        model, {"stop_loss(total, 32_238_008.8)": known(excess), "P(total > 7_180_020)": known(tail)}
    )


def test_a_steady_trend_with_no_kink_is_not_followed():
    """A jump 0.003 from a grid point is seen at half a span, until the span is that small."""
    value, error = limit_of_grids(
        [1 + span / 2 for span in (0.08, 0.04, 0.02, 0.01)], [1e-9] * 4, extrapolate=True
    )
    assert abs(value - 1.003) <= error


def test_small_claims_stay_off_the_atom_at_0_beside_a_long_step():
    """A fixed loss that shares the factor keeps both on one grid. At a step of 5,000 all small claims round to 0."""
    model = """factor f ~ gamma(shape=2, rate=2)
        group small { intensity = 3 * f; loss = exponential(mean=0.04) }
        group large { intensity = 0.001 * f; loss = 5000 }"""
    none_large = (1 + 0.001 / 2) ** -2
    small = Gammas(none_large * stats.nbinom.pmf(N, 2, 2.001 / 5.001), N, 0.04)
    assert_right(model, {"P(total > 0.1)": known(1 - none_large + small.sf(0.1).value, 1e-10)})


def test_a_short_tail_far_above_the_bulk():
    """The sum lies around −120, and beyond its quantile at 2.4 the tail is gone within a step of 1."""
    law = Normals(stats.nbinom.pmf(N, 4.65, 0.132), -4.02 * N, 1.423**2 * N)
    model = (
        "group g { count = negative_binomial(size=4.65, prob=0.132); loss = normal(mean=-4.02, sd=1.423) }"
    )
    with np.errstate(all="ignore"):
        answers = at_level(law, "1 - 1e-9", 1e-9)
    assert_right(model, answers)


def test_a_bounded_law_keeps_its_top_atom():
    assert_right(
        "group g { intensity = 0.1; loss = 0.9 }",
        {"stop_loss(largest(total), 0.2)": known(-0.7 * math.expm1(-0.1))},
    )


def test_a_lattice_quantile_has_no_slope_between_its_steps():
    """A Poisson mean of 249 moves the quantile by one step for each 0.4% of the mean."""
    quantile = stats.poisson.ppf(0.99, 249)
    answers = {
        "sensitivity(VaR(total, 99%), to=p)": known(0),
        "sensitivity(TVaR(total, 99%), to=p)": known(stats.poisson.sf(quantile - 1, 249) / 0.01),
    }
    assert_right("param p = 249; group g { intensity = p; loss = 1 }", answers)


def test_a_far_stop_loss_of_totals_under_a_copula():
    """It is a small difference of means, so noise in the marginals would show. The value is a double integral."""
    model = """group a { intensity = 1.83; loss = gamma(shape=1.45, scale=3) }
        group b { intensity = 3.89; loss = gamma(shape=2.28, scale=2) }
        risk x, y ~ gaussian_copula([law(a), law(b)], correlation=0.0558)"""
    assert_right(model, {"stop_loss(x + y, 95.6045319)": known(6.327521508e-4, 1e-9)})


def test_a_lower_tail_that_lies_wholly_below_0():
    model = (
        "group g { intensity = 5; loss = gamma(shape=2, scale=1.5) }\ngroup r { intensity = 4; loss = -3 }"
    )
    room, claims = 3.0 * N[15:80, None] - 45, N[1:80]
    at_most = math.exp(-5) + stats.gamma.cdf(room, 2 * claims, scale=1.5) @ stats.poisson.pmf(claims, 5)
    right = stats.poisson.pmf(N[15:80], 4) @ at_most
    result = rf.loads(f"{model}\nreport p = P(total <= -45)").run()["p"]
    assert abs(result.value - right) <= result.error < right / 10
