"""The counts against mpmath and brute force."""

import math
import pickle

import attrs
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import riskfuse as rf
from riskfuse_plugins.counts import riskfuse_distributions

LAWS = dict(riskfuse_distributions())
poisson, binomial, negative_binomial = LAWS["poisson"], LAWS["binomial"], LAWS["negative_binomial"]
extended, sundt = LAWS["extended_negative_binomial"], LAWS["sundt"]
zero_modified, zero_truncated = LAWS["zero_modified"], LAWS["zero_truncated"]

POINTS = np.array([1e-13, 1e-9j, 1e-5 + 1e-3j, -1e-13 + 1e-4j, 0.02 + 0.3j, 0.7 + 3j, 3 - 1j, 45 + 1j])


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(150):
        yield


@attrs.frozen
class Case:
    """A law with its probabilities and its generating function in mpmath."""

    law: rf.Count
    pmf: object
    pgf: object


def poisson_case(mean):
    m = mp.mpf(mean)
    return Case(poisson(mean), lambda n: mp.exp(-m) * m**n / mp.factorial(n), lambda z: mp.exp(m * (z - 1)))


def binomial_case(n, p):
    x = mp.mpf(p)
    return Case(
        binomial(n=n, p=p),
        lambda k: mp.binomial(n, k) * x**k * (1 - x) ** (n - k),
        lambda z: (1 - x + x * z) ** n,
    )


def negative_binomial_case(size, mean):
    r, m = mp.mpf(size), mp.mpf(mean)
    return Case(
        negative_binomial(size=size, mean=mean),
        lambda n: mp.binomial(r + n - 1, n) * (r / (r + m)) ** r * (m / (r + m)) ** n,
        lambda z: (1 + m / r * (1 - z)) ** -r,
    )


def extended_case(alpha, k, p):
    a, x = mp.mpf(alpha), mp.mpf(p)

    def total(w):
        return (1 - w) ** -a - sum(mp.fprod((a + i) * w / (i + 1) for i in range(j)) for j in range(k))

    return Case(
        extended(alpha=alpha, k=k, p=p),
        lambda n: (n >= k) * mp.binomial(n + a - 1, n) * x**n / total(x),
        lambda z: total(x * z) / total(x),
    )


def logarithmic_case(k, p):
    x = mp.mpf(p)

    def total(w):
        if w == 1:
            return mp.mpf(k) / (k - 1)
        # Σ wⁿ / C(n, k) = k · ∫ (w − t)^(k − 1) / (1 − t) dt from 0 to w, expanded in powers of 1 − t.
        rest = sum(
            mp.binomial(k - 1, j) * (w - 1) ** (k - 1 - j) * (1 - (1 - w) ** j) / j for j in range(1, k)
        )
        return k * (rest - (w - 1) ** (k - 1) * mp.log(1 - w))

    return Case(
        LAWS["extended_logarithmic"](k=k, p=p),
        lambda n: x**n / mp.binomial(n, k) / total(x) if n >= k else 0,
        lambda z: total(x * z) / total(x),
    )


def modified_case(base, p0):
    def pgf(z):
        return p0 + (1 - mp.mpf(p0)) * (base.pgf(z) - base.pmf(0)) / (1 - base.pmf(0))

    return Case(
        zero_modified(base.law, p0=p0),
        lambda n: (1 - mp.mpf(p0)) * base.pmf(n) / (1 - base.pmf(0)) if n else p0,
        pgf,
    )


CASES = [
    *map(poisson_case, [1e-12, 3.0, 800.0, 1e9]),
    binomial_case(7, 0.3),
    binomial_case(40, 1 - 1e-9),
    binomial_case(10**10, 0.1),
    binomial_case(10**9, 1e-12),
    negative_binomial_case(2.5, 4.0),
    negative_binomial_case(2.0**-40, 1e-11),
    negative_binomial_case(1e12, 5.0),
    negative_binomial_case(0.3, 1e9),
    negative_binomial_case(1e7, 1e9),
    *(logarithmic_case(1, p) for p in [1e-9, 0.45, 0.9, 1 - 1e-12]),
    logarithmic_case(2, 0.9),
    logarithmic_case(2, 1.0),
    logarithmic_case(5, 1.0),
    extended_case(-0.5, 1, 0.9),
    extended_case(-0.5, 1, 1e-9),
    extended_case(-1 + 2.0**-40, 1, 0.9),
    extended_case(-1e-6, 1, 0.9999),
    extended_case(-0.6, 1, 1.0),
    extended_case(-2.4, 3, 0.8),
    extended_case(-2.4, 3, 1.0),
    extended_case(-2 + 2.0**-40, 2, 1 - 1e-9),
    modified_case(poisson_case(3.0), 0.5),
    modified_case(poisson_case(1e-12), 0.0),
    modified_case(poisson_case(300.0), 0.0),
    modified_case(poisson_case(1e6), 1e-9),
    modified_case(negative_binomial_case(1e-9, 1e-7), 0.0),
    modified_case(binomial_case(7, 0.3), 0.9),
    modified_case(extended_case(-2.4, 3, 0.8), 0.2),
]
each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: repr(case.law))


def probes(law):
    low, high = law.support()
    mean, sd = law.cumulant(1), math.sqrt(law.cumulant(2))
    spread = mean + sd * np.array([-30, -6, -1, 0, 2, 5, 30]) if math.isfinite(sd) else [1e3, 1e12]
    return np.unique(np.clip(np.floor([0, 1, 2, 3, 9, 20, *spread]), low, high))


@each_case
def test_probabilities(case):
    k = probes(case.law)
    assert_allclose(case.law.pmf(k), [float(case.pmf(int(n))) for n in k], rtol=3e-13, atol=1e-300)
    assert hash(pickle.loads(pickle.dumps(case.law))) == hash(case.law)


@each_case
def test_first_tail_probabilities(case):
    below = np.cumsum([mp.mpf(case.pmf(n)) for n in range(5)])
    assert_allclose(case.law.at_most(np.arange(5)), below.astype(float), rtol=1e-12, atol=1e-300)
    assert_allclose(case.law.above(np.arange(5)), (1 - below).astype(float), rtol=1e-12, atol=1e-90)


@pytest.mark.parametrize(
    "law",
    [
        poisson(150.0),
        poisson(402.0),
        poisson(800.0),
        poisson(1e9),
        binomial(n=1000, p=0.3),
        binomial(n=10**9, p=0.1),
        negative_binomial(size=1e12, mean=500.0),
        negative_binomial(size=1e7, mean=1e8),
    ],
)
def test_far_tails_are_sums_of_probabilities(law):
    mean, sd = law.cumulant(1), math.sqrt(law.cumulant(2))
    steps = np.arange(math.ceil(9 * sd) + 60.0)
    for distance in (0, 1, 4.6, 9, 30):
        high, low = math.floor(mean + distance * sd), math.floor(mean - distance * sd)
        beyond = high + 1 + steps
        assert_allclose(law.above(high), law.pmf(beyond[beyond <= law.support()[1]]).sum(), rtol=3e-13)
        assert_allclose(law.at_most(low), law.pmf(low - steps[steps <= low]).sum(), rtol=3e-13)


@each_case
def test_log_laplace(case):
    for s, found in zip(POINTS, case.law.log_laplace(POINTS), strict=True):
        expected = mp.log(case.pgf(mp.exp(-mp.mpc(s))))
        expected += 2j * mp.pi * mp.nint((found.imag - expected.imag) / (2 * mp.pi))
        assert abs(found - expected) <= 2e-13 * abs(expected), s
    ends = case.law.log_laplace(np.array([0, 1e4, np.inf, complex(np.inf, 1)]))
    assert ends[0] == 0
    assert not np.isnan(ends).any()
    assert_allclose(ends[2:].real, float(mp.log(case.pmf(0))), rtol=1e-13)


@each_case
def test_cumulants(case):
    steps = mp.mpf("1e-40"), mp.mpf("1e-44")
    with mp.workdps(200):
        logs = [[mp.log(case.pgf(mp.exp(-j * step))) for j in range(4)] for step in steps]
        differences = [
            [np.diff(row, order)[0] / (-step) ** order for row, step in zip(logs, steps, strict=True)]
            for order in (1, 2, 3)
        ]
    for order, (coarse, fine) in enumerate(differences, 1):
        assert_allclose(
            case.law.cumulant(order), math.inf if fine > 1.01 * abs(coarse) else float(fine), rtol=2e-13
        )


def by_recursion(law, size):
    """The first probabilities from nothing but `panjer_class`, `derivative` and P(N = 0)."""
    masses = [math.exp(law.log_laplace(np.array([complex(np.inf)]))[0].real)]
    if size == 1:
        return masses
    if (panjer := law.panjer_class()) is None:
        factor, lower = law.derivative()
        return masses + [factor * mass / n for n, mass in enumerate(by_recursion(lower, size - 1), 1)]
    assert min(panjer.a, panjer.a + panjer.b, panjer.source) >= 0
    for n in range(1, size):
        masses.append((panjer.a + panjer.b / n) * masses[-1] + panjer.source * (n == 1))
    return masses


@each_case
def test_recursions(case):
    assert_allclose(
        by_recursion(case.law, 12), [float(case.pmf(n)) for n in range(12)], rtol=3e-13, atol=1e-300
    )


@each_case
def test_draws_follow_the_law(case):
    draws = case.law.sample(np.random.default_rng(3), 20_000)
    points = np.quantile(draws, [0.05, 0.3, 0.5, 0.7, 0.95], method="lower")
    assert_allclose((draws[:, None] <= points).mean(axis=0), case.law.at_most(points), atol=0.015)


def test_thinning_powers_and_poisson_form():
    law, s = negative_binomial(size=2.5, prob=0.3), POINTS
    for each in (poisson(3.0), binomial(n=9, p=0.4), law):
        assert_allclose(
            each.thinned(0.25).log_laplace(s), each.log_laplace(-rf.log1p(0.25 * np.expm1(-s))), rtol=1e-13
        )
    for each in (poisson(3.0), law):
        assert_allclose(each.power(0.3).log_laplace(s), 0.3 * each.log_laplace(s), rtol=1e-13)
    rate, cluster = law.poisson_form()
    assert_allclose(rate * np.expm1(cluster.log_laplace(s)), law.log_laplace(s), rtol=1e-13)


def test_parametrisations():
    k = np.arange(30.0)
    for law in (negative_binomial(size=4, prob=0.4), negative_binomial(mean=6, variance=15)):
        assert_allclose(law.pmf(k), stats.nbinom.pmf(k, 4, 0.4), rtol=1e-13)
    assert_allclose(LAWS["geometric"](0.2).pmf(k), 0.2 * 0.8**k, rtol=1e-13)
    assert negative_binomial(mean=6, variance=6) == poisson(6)


@pytest.mark.parametrize(
    ("law", "value"),
    [
        (poisson(0.0), 0),
        (binomial(n=5, p=0.0), 0),
        (binomial(n=5, p=1.0), 5),
        (binomial(n=0, p=1.0), 0),
        (negative_binomial(size=0.0, prob=0.5), 0),
        (negative_binomial(size=2.0, prob=1.0), 0),
        (LAWS["logarithmic"](0.0), 1),
    ],
)
def test_degenerate_laws_are_constants(law, value):
    assert [part.tolist() for part in law.atoms(0, 10)] == [[value], [1]]
    assert law.at_most([value - 1, value]).tolist() == [0, 1]
    assert [law.cumulant(order) for order in (1, 2, 3)] == [value, 0, 0]
    assert law.sample(np.random.default_rng(0), 3).tolist() == [value] * 3
    assert_allclose(law.log_laplace(POINTS), -value * POINTS)


def test_columns_as_parameters():
    column, random = np.repeat([0.0, 4.0, 1e6], 2000), np.random.default_rng(5)
    for law, variance in (
        (poisson(column), column),
        (binomial(n=2 * column, p=0.5), column / 2),
        (negative_binomial(size=column, prob=0.5), 2 * column),
    ):
        assert_allclose([law.cumulant(1), law.cumulant(2)], [column, variance])
        assert_allclose(law.sample(random, len(column)).reshape(3, -1).mean(axis=1), [0, 4, 1e6], rtol=0.05)
    with pytest.raises(rf.MixedRows):
        negative_binomial(mean=np.array([1.0, 2.0]), variance=np.array([1.0, 3.0]))
    with pytest.raises(rf.ModelError) as caught:
        poisson(np.array([1.0, -2.0]))
    assert caught.value.row == 1


@pytest.mark.parametrize(
    ("a", "b", "parts"),
    [
        ([0.3, 0], [1.8, -0.45], [poisson_case(1.5), negative_binomial_case(2, 6 / 7)]),
        ([-7 / 3, 0], [2 + 7 / 3 * 11, 14 / 3], [poisson_case(2), binomial_case(10, 0.7)]),
        ([-math.pi], [6 * math.pi], [poisson_case(0), binomial_case(5, math.pi / (1 + math.pi))]),
        ([0.25], [0.5], [poisson_case(0), negative_binomial_case(3, 1)]),
    ],
)
def test_sundt_holds_sums_of_counts(a, b, parts):
    law = sundt(a=np.array(a, dtype=float), b=np.array(b))
    k = [0, 1, 4, 6, 30, 170, 500]
    expected = [float(sum(parts[0].pmf(j) * parts[1].pmf(n - j) for j in range(n + 1))) for n in k]
    assert_allclose([law.at(n) for n in k], expected, rtol=2e-13, atol=1e-290)
    for order in (1, 2, 3):
        assert_allclose(law.cumulant(order), sum(part.law.cumulant(order) for part in parts), rtol=1e-13)
    assert_allclose(law.sample(np.random.default_rng(0), 20_000).mean(), law.cumulant(1), rtol=0.03)


def test_zero_modified_data():
    law = zero_modified(rf.discrete_law([0, 1, 4], [0.5, 0.125, 0.375]), p0=0.2)
    assert_allclose(law.atoms(0, 9), [[0, 1, 4], [0.2, 0.2, 0.6]])


@attrs.frozen
class Multiple(rf.Distribution):
    """A multiple of a Poisson count with mean 2, which is not itself a `Count`."""

    step: float

    def sf(self, x):
        return stats.poisson.sf(x // self.step, 2)

    def atoms(self, low, high):
        k = np.arange(math.ceil(low / self.step), high // self.step + 1)
        return self.step * k, stats.poisson.pmf(k, 2)


def test_zero_truncated_takes_any_law_on_the_whole_numbers():
    law, positive = zero_truncated(Multiple(3)), -math.expm1(-2)
    assert_allclose(law.atoms(0, 6)[1] * positive * math.exp(2), [0, 0, 2, 0, 0, 2])
    assert_allclose(law.cumulant(1), 6 / positive)
    with pytest.raises(rf.ModelError, match="only the values"):
        zero_truncated(Multiple(0.5)).above(1)


def test_joint_counts():
    p = np.array([0.2, 0.3, 0.1])
    joint = LAWS["negative_multinomial"](alpha=2.5, p=p)
    assert_allclose(joint.count.at(0), 0.4**2.5)
    assert_allclose(
        joint.count.at(1) * joint.summand.probabilities @ joint.summand.values, 2.5 * 0.4**2.5 * p
    )
    joint = LAWS["multivariate_logarithmic"](p)
    assert_allclose(
        joint.count.at(1) * joint.summand.probabilities @ joint.summand.values, -p / math.log(0.4)
    )


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("poisson", {"mean": math.nan}, "mean must"),
        ("poisson", {"mean": math.inf}, "mean must"),
        ("binomial", {"n": 2.5, "p": 0.5}, "whole number"),
        ("binomial", {"n": 2, "p": 1.5}, "p must"),
        ("negative_binomial", {"size": 2}, "size and prob"),
        ("negative_binomial", {"size": 2, "prob": 0.5, "mean": 2}, "size and prob"),
        ("negative_binomial", {"mean": 2, "variance": 1}, "at least the mean"),
        ("negative_binomial", {"mean": 2, "size": 0}, "size must"),
        ("geometric", {"prob": 0}, "prob must"),
        ("logarithmic", {"p": 1}, "p must"),
        ("extended_negative_binomial", {"alpha": -1.5, "k": 1, "p": 0.5}, "between -1 and 0"),
        ("extended_logarithmic", {"k": 0, "p": 0.5}, "k must"),
        ("sundt", {"a": np.array([0.5]), "b": np.array([1.0, 2.0])}, "one length"),
        ("sundt", {"a": np.array([0.5, 0.5]), "b": np.array([1.0, 2.0])}, "do not add up"),
        ("sundt", {"a": np.array([-0.5]), "b": np.array([1.2])}, "of 3 is negative"),
        ("zero_modified", {"law": poisson(1.0), "p0": 2}, "p0 must"),
        ("zero_truncated", {"law": poisson(0.0)}, "always 0"),
        ("zero_truncated", {"law": rf.discrete_law([0.5, 1], [1, 1])}, "only the values"),
        ("negative_multinomial", {"alpha": 1, "p": np.array([0.5, 0.5])}, "sum of p"),
        ("multivariate_logarithmic", {"p": np.array([0.0, 0.0])}, "at least one"),
    ],
)
def test_bad_parameters_are_refused(name, parameters, message):
    with pytest.raises(rf.ModelError, match=message):
        LAWS[name](**parameters)
