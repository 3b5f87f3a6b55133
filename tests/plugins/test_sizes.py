"""The size laws against their textbook formulas in mpmath, and against scipy.stats."""

import math
import pickle
from functools import partial

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import riskfuse as rf
from riskfuse_plugins import sizes

LAWS = sizes.riskfuse_distributions()


def inverse_gaussian_sf(x, mean, shape):
    root = mp.sqrt(shape / x)
    return mp.ncdf(-root * (x / mean - 1)) - mp.exp(2 * mp.mpf(shape) / mean) * mp.ncdf(
        -root * (x / mean + 1)
    )


def swiss_re_sf(x, c):
    b, g = (
        mp.exp(mp.mpf("3.1") - mp.mpf("0.15") * c * (1 + c)),
        mp.exp((mp.mpf("0.78") + mp.mpf("0.12") * c) * c),
    )
    return (1 - b) / ((g - 1) * b ** (1 - x) + 1 - g * b) if x < 1 else 0


def gamma_sf(x, shape):
    return mp.gammainc(shape, x, regularized=True)


def t_sf(z, df):
    tail = mp.betainc(mp.mpf(df) / 2, 0.5, 0, df / (df + mp.mpf(z) ** 2), regularized=True) / 2
    return tail if z > 0 else 1 - tail


def triangular_sf(x, mode):
    return 1 - x * x / (4 * mode) if x < mode or mode == 4 else (4 - x) ** 2 / (4 * (4 - mode))


# The laws that give their density.
WITH_DENSITY = [
    ("loglogistic", dict(shape=5, scale=2), lambda x: 1 / (1 + (x / 2) ** 5), stats.burr12(5, 1, scale=2)),
    ("loguniform", dict(low=2, high=90), lambda x: mp.log(90 / x) / mp.log(45), stats.loguniform(2, 90)),
    (
        "pert",
        dict(low=0, mode=1, high=4, shape=4),
        lambda x: (1 - x / 4) ** 4 * (1 + x),
        stats.beta(2, 4, scale=4),
    ),
    ("pert", dict(low=0, mode=4, high=4), lambda x: 1 - (x / 4) ** 5, stats.beta(5, 1, scale=4)),
    ("student_t", dict(df=5, location=1, scale=2), lambda x: t_sf((x - 1) / 2, 5), stats.t(5, 1, 2)),
    ("student_t", dict(df=300), lambda x: t_sf(x, 300), stats.t(300)),
    *(
        ("triangular", dict(low=0, mode=m, high=4), partial(triangular_sf, mode=m), stats.triang(m / 4, 0, 4))
        for m in (0, 1, 4)
    ),
]
# A name, its parameters, P(X > x), and the same law in SciPy if it is there.
CASES = [
    ("exponential", dict(mean=4), lambda x: mp.exp(-x / 4), stats.expon(scale=4)),
    ("gamma", dict(shape=2.5, scale=2), lambda x: gamma_sf(x / 2, 2.5), stats.gamma(2.5, scale=2)),
    ("lognormal", dict(mu=1, sigma=0.5), lambda x: mp.ncdf(2 - 2 * mp.log(x)), stats.lognorm(0.5, 0, math.e)),
    ("normal", dict(mean=1, sd=2), lambda x: mp.ncdf((1 - x) / 2), stats.norm(1, 2)),
    ("beta", dict(a=2, b=40), lambda x: (1 - x) ** 40 * (1 + 40 * x), stats.beta(2, 40)),
    ("uniform", dict(low=0, high=3), lambda x: 1 - x / 3, stats.uniform(0, 3)),
    ("weibull", dict(shape=2, scale=3), lambda x: mp.exp(-((x / 3) ** 2)), stats.weibull_min(2, scale=3)),
    ("pareto", dict(shape=4, minimum=2), lambda x: (2 / x) ** 4, stats.pareto(4, scale=2)),
    ("lomax", dict(shape=4.5, scale=2), lambda x: (1 + x / 2) ** -4.5, stats.lomax(4.5, scale=2)),
    ("burr", dict(c=3, k=2, scale=5), lambda x: (1 + (x / 5) ** 3) ** -2, stats.burr12(3, 2, scale=5)),
    ("generalized_pareto", dict(shape=0.25, scale=1), lambda x: (1 + x / 4) ** -4, stats.genpareto(0.25)),
    ("generalized_pareto", dict(shape=0, scale=1), lambda x: mp.exp(-x), stats.expon()),
    ("generalized_pareto", dict(shape=-0.25, scale=1), lambda x: (1 - x / 4) ** 4, stats.genpareto(-0.25)),
    (
        "inverse_gaussian",
        dict(mean=1, shape=2),
        lambda x: inverse_gaussian_sf(x, 1, 2),
        stats.invgauss(0.5, 0, 2),
    ),
    ("inverse_gaussian", dict(mean=1, shape=1e-4), lambda x: inverse_gaussian_sf(x, 1, 1e-4), None),
    ("mbbefd", dict(c=3), lambda x: swiss_re_sf(x, 3), None),
    ("mixed_erlang", dict(rate=2, weights=[0.5, 0, 0.5]), lambda x: mp.exp(-2 * x) * (1 + x + x * x), None),
    ("piecewise_pareto", dict(thresholds=[1, 2], shapes=[1, 5]), lambda x: min(1 / x, 16 / x**5), None),
    ("scipy", dict(name="fisk", c=5, scale=2), lambda x: 1 / (1 + (x / 2) ** 5), None),
    *WITH_DENSITY,
]
every_case = pytest.mark.parametrize(("name", "parameters", "sf", "twin"), CASES, ids=[c[0] for c in CASES])


@every_case
def test_both_tails_keep_their_digits(name, parameters, sf, twin):
    law = LAWS[name](**parameters)
    low, high = law.support()
    deep = [0.3, 1e-3, 1e-20, 1e-100, 1e-280]
    upper, lower = np.array(deep[: 5 if high == math.inf else 2]), np.array(deep[: 5 if low <= 0 else 2])
    if name == "mbbefd":
        upper = np.array([0.3, 0.04])
    with mp.workdps(320):
        x = law.upper_quantile(upper)
        exact = [float(sf(mp.mpf(point))) for point in x]
        assert_allclose(law.above(x), exact, rtol=2e-12)
        assert_allclose(upper, exact, rtol=5e-12)
        x = law.quantile(lower)
        exact = [float(1 - sf(mp.mpf(point))) for point in x]
        assert_allclose(law.at_most(x), exact, rtol=2e-12)
        assert_allclose(lower, exact, rtol=5e-12)


@every_case
def test_moments_and_stop_loss(name, parameters, sf, twin):
    law = LAWS[name](**parameters)
    low, high = map(float, law.support())

    def integral(function, start):
        inner = [
            point for point in (1e-4, 1e-2, 1, 2, 10, *np.geomspace(1e2, 1e14, 7)) if start < point < high
        ]
        return float(mp.quad(lambda x: function(x) * sf(x), [start, *inner, min(high, 1e30)]))

    if twin:
        mean, variance, skewness = twin.stats("mvs")
        expected = [mean, variance, skewness * variance**1.5]
        assert_allclose([law.cumulant(n) for n in (1, 2, 3)], expected, rtol=1e-12)
    elif name in ("mbbefd", "mixed_erlang", "piecewise_pareto"):
        expected = [low**n + integral(lambda x, n=n: n * x ** (n - 1), low) for n in (1, 2, 3)]
        assert_allclose([law.moment(n) for n in (1, 2, 3)], expected, rtol=1e-11)
    if twin:
        for threshold in law.upper_quantile([0.5, 1e-4]):
            expected = integrate.quad(twin.sf, threshold, high, epsabs=0, epsrel=1e-12)[0]
            assert law.excess(threshold).value == pytest.approx(expected, rel=1e-11, abs=0)
    elif name != "inverse_gaussian":
        threshold = float(law.upper_quantile(0.1))
        assert law.excess(threshold).value == pytest.approx(integral(lambda x: 1, threshold), rel=1e-11)
    far = 1e4 if name == "student_t" else 100.0
    assert law.excess(-far).value == pytest.approx(law.cumulant(1) + far, rel=1e-12)


@every_case
def test_samples_and_copies_follow_the_law(name, parameters, sf, twin):
    law = pickle.loads(pickle.dumps(LAWS[name](**parameters)))
    assert {law} == {LAWS[name](**parameters)}
    draws = law.sample(np.random.default_rng(1), 10_000)
    assert_allclose([(draws <= x).mean() for x in law.quantile([0.1, 0.5, 0.9])], [0.1, 0.5, 0.9], atol=0.02)


@pytest.mark.parametrize(("name", "parameters"), [case[:2] for case in CASES[:15] + WITH_DENSITY])
def test_columns_act_row_by_row(name, parameters):
    factors = np.array([1, 1.5, 0.2])
    whole = LAWS[name](**{key: value * factors for key, value in parameters.items()})
    rows = [LAWS[name](**{key: value * factor for key, value in parameters.items()}) for factor in factors]
    assert {whole} == {pickle.loads(pickle.dumps(whole))}
    points = np.array([[-1], [0.005], [0.3], [2.5], [50]])
    for method in ("above", "at_most", "quantile", "upper_quantile"):
        expected = np.hstack([getattr(row, method)(points) for row in rows])
        assert_allclose(getattr(whole, method)(points), expected, rtol=1e-13)
    for order in (1, 2, 3):
        assert_allclose(whole.cumulant(order), [row.cumulant(order) for row in rows], rtol=1e-13)
    assert whole.sample(np.random.default_rng(1), 3).shape == (3,)


@pytest.mark.parametrize("name", ["gamma", "lognormal", "beta", "normal", "inverse_gaussian"])
def test_mean_and_spread(name):
    for spread in dict(variance=0.01), dict(sd=0.1), dict(cv=0.25):
        law = LAWS[name](mean=0.4, **spread)
        assert_allclose([law.cumulant(1), law.cumulant(2)], [0.4, 0.01], rtol=1e-14)
    assert LAWS[name](mean=0.4) == LAWS[name](mean=0.4, sd=0) == rf.constant(0.4)
    with pytest.raises(rf.MixedRows):
        LAWS[name](mean=0.4, sd=np.array([0, 0.1]))


@pytest.mark.parametrize(("name", "parameters", "sf", "twin"), WITH_DENSITY)
def test_densities(name, parameters, sf, twin):
    x = np.array([-50, -1, 0, 0.3, 1, 2, 3.9, 4, 50, 1e3])
    assert_allclose(LAWS[name](**parameters).pdf(x), twin.pdf(x), rtol=1e-11)
    columns = LAWS[name](**{key: np.full(2, value) for key, value in parameters.items()})
    assert_allclose(columns.pdf(x[:, None])[:, 1], twin.pdf(x), rtol=1e-11)
    assert not columns.pdf(np.array([-math.inf, math.inf])).any()


@pytest.mark.parametrize(("name", "parameters", "sf", "twin"), WITH_DENSITY)
def test_far_tails_and_premiums_are_within_their_errors(name, parameters, sf, twin):
    law = LAWS[name](**parameters)
    x, high = float(law.upper_quantile(1e-13)), law.support()[1]
    with mp.workdps(40):
        assert law.above(x) == pytest.approx(float(sf(mp.mpf(x))), rel=2e-13, abs=0)
        exact = float(mp.quad(sf, [x, high] if high < math.inf else [x, 2 * x, 1e3 * x, 1e6 * x]))
    premium = law.excess(x)
    assert abs(premium.value - exact) <= premium.error < 1e-10 * exact


def test_a_narrow_loguniform_keeps_its_central_moments():
    with mp.workdps(60):
        high = mp.mpf(1 + 2**-20)
        m1, m2, m3 = ((high**n - 1) / (n * mp.log(high)) for n in (1, 2, 3))
        expected = [float(m1), float(m2 - m1**2), float(m3 - 3 * m1 * m2 + 2 * m1**3)]
    law = LAWS["loguniform"](low=1, high=float(high))
    assert_allclose([law.cumulant(n) for n in (1, 2, 3)], expected, rtol=1e-13)


@pytest.mark.parametrize("df", [0.5, 1, 3, 4, 6])
def test_the_t_law_near_its_centre_and_far_out(df):
    law, levels = LAWS["student_t"](df=df), np.array([0.5 - 2**-30, 0.49, 1e-100, 1e-280 ** min(df, 1)])
    with mp.workdps(50):
        exact = [float(t_sf(x, df)) for x in law.upper_quantile(levels)]
    assert_allclose([levels, law.above(law.upper_quantile(levels))], [exact, exact], rtol=2e-13)


def test_moments_that_do_not_exist():
    law = LAWS["student_t"](df=np.array([1, 2, 3, 4]), location=5)
    expected = [[math.nan, 5, 5, 5], [math.inf, math.inf, 3, 2], [math.inf, math.nan, math.nan, 0]]
    assert_allclose([law.cumulant(n) for n in (1, 2, 3)], expected)
    rows = {"id": [f"r{i}" for i in range(500)], "df": np.linspace(0.5, 5, 500)}
    for loss in "student_t(df=1)", "student_t(df=r.df)":
        text = f'table t = read("t.csv"); group g for r in t {{ intensity = 1; loss = {loss} }}'
        with pytest.raises(rf.CannotCompute, match="the mean does not exist"):
            rf.loads(f"{text}; report mean(total)", tables={"t": rows}).run()


@pytest.mark.parametrize(
    ("name", "parameters", "spread"),
    [
        ("pert", dict(low=2, mode=2), "high"),
        ("triangular", dict(low=2, mode=2), "high"),
        ("loguniform", dict(low=2), "high"),
        ("student_t", dict(df=3, location=2), "scale"),
    ],
)
def test_no_spread_means_a_constant(name, parameters, spread):
    none = 2 if spread == "high" else 0
    assert LAWS[name](**parameters, **{spread: none}) == rf.constant(2)
    with pytest.raises(rf.MixedRows):
        LAWS[name](**parameters, **{spread: np.array([none, 3])})


def test_a_narrow_weibull_keeps_its_central_moments():
    with mp.workdps(50):
        m1, m2, m3 = (mp.gamma(1 + mp.mpf(n) / 200) for n in (1, 2, 3))
        expected = [float(m2 - m1**2), float(m3 - 3 * m1 * m2 + 2 * m1**3)]
    assert_allclose([LAWS["weibull"](shape=200, scale=1).cumulant(n) for n in (2, 3)], expected, rtol=1e-13)


@pytest.mark.parametrize("shape", [2e5, 1e8])
def test_the_lower_tail_of_a_narrow_gamma(shape):
    x, law = shape - 5 * math.sqrt(shape), LAWS["gamma"](shape=shape, rate=1)
    with mp.workdps(30):
        edges = mp.linspace(x - 9 * math.sqrt(shape), x, 4)
        exact = float(mp.quad(lambda t: mp.exp((shape - 1) * mp.log(t) - t - mp.loggamma(shape)), edges))
    assert_allclose([law.at_most(x), law.above(x), law.quantile(exact)], [exact, 1 - exact, x], rtol=1e-12)


@pytest.mark.parametrize(("name", "parameters", "sf", "twin"), [CASES[i] for i in (0, 1, 3, 13, 16)])
def test_laplace_transforms(name, parameters, sf, twin):
    law, s = LAWS[name](**parameters), 0.5 + 1j
    density = twin.pdf if twin else lambda x: math.exp(-2 * x) * (1 + 2 * x * x)
    start = max(law.support()[0], -40)
    expected = integrate.quad(lambda x: np.exp(-s * x) * density(x), start, 60, complex_func=True, limit=200)[
        0
    ]
    far, near = law.log_laplace(np.array([s, 1e-20 * s]))
    assert_allclose([np.exp(far), near], [expected, -1e-20 * s * law.cumulant(1)], rtol=1e-8)
    if twin:
        assert_allclose(law.power(0.3).log_laplace(np.array([s])), 0.3 * far, rtol=1e-14)


def test_mixed_poisson_counts():
    count = LAWS["gamma"](shape=2, rate=4).mixed_poisson(3)
    assert_allclose(count.pmf(np.arange(5.0)), stats.nbinom(2, 4 / 7).pmf(range(5)), rtol=1e-13)
    node = LAWS["inverse_gaussian"](mean=1, shape=2).mixed_poisson(3)
    rate, density = node.count.cumulant(1), stats.invgauss(0.5, scale=2).pdf
    expected = [
        integrate.quad(lambda x, k=k: density(x) * (3 * x) ** k * np.exp(-3 * x), 0, 20)[0] for k in (0, 1)
    ]
    assert_allclose(math.exp(-rate) * np.array([1, rate * node.summand.at(1)]), expected, rtol=1e-9)


def test_scipy_laws():
    scipy = LAWS["scipy"]
    assert scipy("levy").cumulant(1) == scipy("fisk", c=1.5).cumulant(2) == math.inf
    assert scipy("fisk", c=3).cumulant(1) == pytest.approx(math.pi / 3 / math.sin(math.pi / 3), rel=1e-11)
    assert_allclose(scipy("poisson", mu=3).above([2, 60]), stats.poisson(3).sf([2, 60]), rtol=1e-12)
    signed = scipy("skellam", mu1=1, mu2=2)
    assert signed.weights[1] * signed.parts[1].operand.at(2) == pytest.approx(stats.skellam(1, 2).pmf(-2))


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("gamma", dict(shape=2), r"gamma\(shape=…, rate=…\)"),
        ("gamma", dict(mean=1, variance=-0.5), "variance must be 0 or more"),
        ("gamma", dict(mean=0, sd=1), "mean must be above 0"),
        ("exponential", dict(mean=1, rate=1), "cannot be built from mean, rate"),
        ("lognormal", dict(mu=8000, sigma=1), "did you mean `mean`"),
        ("beta", dict(mean=0.5, sd=0.5), "variance must be below"),
        ("uniform", dict(low=2, high=1), "high must be above low"),
        ("pert", dict(low=2, mode=2, high=1), "high must be above low"),
        ("pert", dict(low=1, mode=2, high=3, shape=-1), "shape must be 0 or more"),
        ("triangular", dict(low=1, mode=4, high=3), "mode must be from low to high"),
        ("triangular", dict(low=1, mode=2, high=1), "mode must be from low to high"),
        ("triangular", dict(low=1, mode=2, high=math.inf), "high must be finite"),
        ("loguniform", dict(low=0, high=1), "low must be above 0"),
        ("loguniform", dict(low=2, high=1), "high must be above low"),
        ("loglogistic", dict(shape=0, scale=1), "shape must be above 0"),
        ("student_t", dict(df=0), "df must be above 0"),
        ("student_t", dict(df=3, scale=-1), "scale must be 0 or more"),
        ("lomax", dict(shape=math.nan, scale=1), "shape must be above 0"),
        ("weibull", dict(shape=1, scale=math.inf), "scale must be finite"),
        ("piecewise_pareto", dict(thresholds=[2, 1], shapes=[1, 1]), "above the one before"),
        ("mixed_erlang", dict(rate=1, weights=[0.5, 0.4]), "add to 1"),
        ("mbbefd", dict(c=-1), "c must be from 0"),
        ("scipy", dict(name="fisc"), "did you mean `fisk`"),
        ("scipy", dict(name="describe"), "no distribution"),
        ("scipy", dict(name="fisk", c=1, scal=2), "did you mean `scale`"),
        ("scipy", dict(name="fisk"), "needs c"),
        ("scipy", dict(name="fisk", c=-1), "does not allow c=-1"),
    ],
)
def test_faults_are_named(name, parameters, message):
    with pytest.raises(rf.ModelError, match=message):
        LAWS[name](**parameters)
