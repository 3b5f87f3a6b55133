"""The recursion and the long convolution, at sizes where they use transforms, against plain sums in long doubles."""

import math

import numpy as np
import pytest
from scipy import stats

import riskfuse as rf
from riskfuse import laws, toolkit
from riskfuse._base.budget import OverBudget
from riskfuse._numerics import lags
from riskfuse_plugins.strategies.panjer import Panjer

SIZE = 6001
ROUNDING = 2e-13
"""What direct sums lose over so many points."""


def rounded(law, size=SIZE):
    edges = np.arange(size + 1) - 0.5
    return np.where(law.cdf(edges[1:]) < 0.5, np.diff(law.cdf(edges)), -np.diff(law.sf(edges)))


def listed(places, size=SIZE):
    chances = np.bincount(places, np.random.default_rng(1).random(len(places)), size)
    return chances / chances.sum()


def scattered(count, low, high):
    return np.random.default_rng(0).integers(low, high, count)


CLAIMS = {
    "lognormal": rounded(stats.lognorm(2, scale=2)),
    "steep lognormal": rounded(stats.lognorm(0.5, scale=30)),
    "pareto": rounded(stats.lomax(3, scale=10)),
    "exponential": rounded(stats.expon(scale=25)),
    "underflowing": rounded(stats.expon(scale=3)),
    "bell": rounded(stats.norm(1500, 50)),
    "bounded": listed(np.arange(1500), 1500),
    "gaps": listed(np.arange(1100, 1500)),
    "few amounts": listed(scattered(12, 300, 3000)),
    "many amounts": listed(scattered(900, 1, SIZE)),
    "thirds": listed(3 * np.arange(2000)),
    "spikes": 0.99 * rounded(stats.lomax(4, scale=5)) + 0.01 * listed([1024, 2047, 4500]),
    "ragged": listed(np.arange(SIZE)) * 10 ** np.random.default_rng(2).uniform(-30, 0, SIZE),
}


def poisson(rate):
    return 0.0, rate, 0.0, lambda z: rate * (z - 1)


COUNTS = {
    "rare": poisson(0.01),
    "poisson": poisson(20.0),
    "negative binomial": (0.875, 1.75, 0.0, lambda z: 3 * math.log(0.125 / (1 - 0.875 * z))),
    "negative binomial, b < 0": (0.5, -0.375, 0.0, lambda z: math.log(0.5 / (1 - z / 2)) / 4),
    "binomial": (-(2.0**-13), 8.0, 0.0, lambda z: 65535 * math.log1p((z - 1) / 8193)),
    "logarithmic": (
        0.75,
        -0.75,
        0.75 / math.log(4),
        lambda z: math.log(math.log1p(-0.75 * z) / -math.log(4)) if z else -math.inf,
    ),
}


def plain(a, b, source, claim, log_pgf, size):
    """The textbook's recursion. The masses are kept near 1, for machines whose long doubles are doubles."""
    f, places = toolkit.padded(claim, (size,)).astype(np.longdouble), np.arange(size, dtype=np.longdouble)
    log_start = np.longdouble(log_pgf(float(claim[0])))
    shift = int(log_start / math.log(2)) if -math.inf < log_start < -300 else 0
    g, h, result = (np.zeros(size, np.longdouble) for _ in range(3))
    g[0] = np.exp(log_start - shift * np.log(np.longdouble(2)))
    result[0] = np.ldexp(g[0], shift)
    by_size, by_place = ((a + b) * places * f)[::-1].copy(), (a * f)[::-1].copy()
    for x in range(1, size):
        total = by_size[-x - 1 : -1].dot(g[:x]) + (by_place[-x - 1 : -1].dot(h[:x]) if a else 0)
        h[x] = (total + source * x * f[x]) / (1 - a * f[0])
        g[x] = h[x] / x
        result[x] = np.ldexp(g[x], shift)
        if g[x] > 2.0**500:
            g, h, shift = g / 2.0**500, h / 2.0**500, shift + 500
    return result


def solved(count, claim, size):
    a, b, source, log_pgf = count
    noise = np.zeros(size)
    return toolkit.recursion(a, b, source, claim, log_pgf, (size,), noise), noise


def assert_right(found, noise, expected, rounding=ROUNDING):
    shown = expected > 1e-280
    assert shown.any()
    assert (np.abs(found - expected)[shown] <= ((noise + rounding) * expected)[shown]).all()
    assert (np.abs(found[~shown]) < 2e-280).all()
    assert not found[expected == 0].any()
    assert noise.max() < 1e-10


def assert_recursion(count, claim, size=SIZE, rounding=ROUNDING):
    found, noise = solved(count, claim, size)
    a, b, source, log_pgf = count
    assert_right(found, noise, plain(a, b, source, claim, log_pgf, size), rounding)
    return noise


@pytest.mark.parametrize("count", ["poisson", "negative binomial"])
@pytest.mark.parametrize("claim", CLAIMS)
def test_each_shape_of_claim(count, claim):
    assert_recursion(COUNTS[count], CLAIMS[claim])


@pytest.mark.parametrize("count", ["rare", "negative binomial, b < 0", "binomial", "logarithmic"])
@pytest.mark.parametrize("claim", ["pareto", "exponential", "gaps", "few amounts"])
def test_each_class(count, claim):
    noise = assert_recursion(COUNTS[count], CLAIMS[claim])
    assert noise.any() or claim != "pareto"


@pytest.mark.parametrize("size", [1, 2, 255, 256, 257, 1024, 1025, 1281])
def test_sizes_at_the_edges_of_blocks(size):
    assert_recursion(COUNTS["negative binomial"], CLAIMS["lognormal"], size)


@pytest.mark.parametrize(
    "count", [poisson(2500.0), (0.25, 2000.0, 0.0, lambda z: 8001 * math.log(0.75 / (1 - z / 4)))]
)
def test_a_start_that_underflows(count):
    assert assert_recursion(count, rounded(stats.lognorm(1)), rounding=3e-12).any()


def test_a_block_that_grows_by_more_than_floats_hold():
    found, noise = solved(poisson(30_000.0), np.array([0.0, 1.0]), 40_000)
    logs = np.log(np.longdouble(30_000) / np.arange(1, 40_000))
    weights = np.exp(np.append(-logs[29_999::-1].cumsum()[::-1], np.append(0, logs[30_000:].cumsum())))
    assert_right(found, noise, weights / weights.sum(), 2e-11)


@pytest.fixture
def charged(monkeypatch):
    """The nominal seconds of direct blocks and of tilts."""
    monkeypatch.setattr(lags, "charge", (seconds := []).append)
    return seconds


@pytest.mark.parametrize("mean", [200, 2000, 100_000])
def test_geometric_sums_of_geometric_claims_need_few_direct_blocks(mean, charged):
    # With claims p·qᵘ⁻¹ and P(N = n) = 2^−(n+1), the sum is 0 or else geometric with the parameter p / 2.
    size, p = 2**17, np.longdouble(1) / mean
    before = np.arange(size - 1, dtype=np.longdouble)
    claim = np.append(0, p * np.exp(before * np.log1p(-p))).astype(float)
    found, noise = solved((0.5, 0.0, 0.0, lambda z: -math.log(2 - z)), claim, size)
    assert_right(found, noise, np.append(0.5, p / 4 * np.exp(before * np.log1p(-p / 2))), 1e-12)
    assert sum(charged) < toolkit.recursion_work(claim, (size,), 0.5) / 2.5e10


def test_direct_work_beyond_the_budget_is_refused_early(monkeypatch):
    size, spent = 2**19, []

    def charge(seconds):
        if sum(spent) + seconds > 3:
            raise OverBudget("too much")
        spent.append(seconds)

    monkeypatch.setattr(lags, "charge", charge)
    # Odd sums need the one odd amount, so they are far smaller than their neighbours.
    claim = np.tile([2 / size, 0.0], size // 2)
    claim[1] = 1e-30
    with pytest.raises(OverBudget):
        solved(poisson(3.0), claim, size)
    assert sum(spent) < 1


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (stats.lognorm(2), stats.lomax(1.5)),
        (stats.expon(scale=30), stats.expon(scale=50)),
        (stats.norm(6000, 200), stats.norm(4000, 300)),
        (stats.uniform(3000, 6000), stats.uniform(2000, 7000)),
        (stats.expon(scale=15), stats.lomax(3)),
    ],
)
def test_long_convolutions(first, second):
    first, second, noise = rounded(first, 9100), rounded(second, 10_000), np.zeros(19_099)
    found = toolkit.convolve(first, second, (30_000,), noise)
    assert_right(found, noise, np.convolve(first.astype(np.longdouble), second), 1e-14)
    assert noise.any()


def by_count(chances, claim):
    """Σ P(N = n) · claim^{*n}, with no recursion and no transform."""
    total = np.zeros(len(claim))
    for chance in chances[::-1]:
        total = np.convolve(total, claim)[: len(claim)]
        total[0] += chance
    return total


def normalized(weights):
    return np.array(weights) / math.fsum(weights)


TERMS = np.arange(30)
LAWS = {
    "binomial": ([laws.binomial(n=7, p=0.6)], stats.binom(7, 0.6).pmf(range(8))),
    "extended logarithmic": (
        [laws.extended_logarithmic(k=3, p=0.125)],
        normalized([0.125**n / math.comb(n, 3) if n >= 3 else 0 for n in range(30)]),
    ),
    "extended negative binomial": (
        [laws.extended_negative_binomial(alpha=-1.5, k=2, p=0.125)],
        normalized([math.prod((i - 1.5) / (8 * i + 8) for i in range(n)) * (n >= 2) for n in range(30)]),
    ),
    "sundt": (
        # A geometric count, written with two steps: (1 − z/8)(1 + z/16) · P′ = (1 + z/16) / 8 · P.
        [laws.sundt(a=[1 / 16, 1 / 128], b=[1 / 16, -1 / 128])],
        7 / 8 * 0.125**TERMS,
    ),
    "two passes": (
        [laws.poisson(0.25), laws.geometric(prob=0.9375)],
        sum(stats.poisson(0.25).pmf(n) * stats.nbinom(n, 0.9375).pmf(TERMS) for n in range(1, 25))
        + math.exp(-0.25) * (TERMS == 0),
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_the_strategy_states_an_error_that_covers_its_own(name):
    counts, chances = LAWS[name]
    claim = (1.0 + np.arange(10_000)) ** -3
    claim /= claim.sum()
    total = rf.discrete_law(np.arange(10_000.0), claim)
    for count in reversed(counts):
        total = rf.Compound(count, total)
    masses = Panjer().engine(rf.Settings()).masses(total, toolkit.Lattice(1.0, 0, 10_000, "exact"), False)
    expected, rounding = by_count(chances, claim), 5e-15
    assert (np.abs(masses.chances - expected) <= masses.chance_noise + rounding * expected).all()
    assert (masses.chance_noise <= 1e-10 * expected).all()
    assert abs(masses.above[-1] - (1 - math.fsum(expected))) <= masses.above_noise[-1] + rounding < 1e-12
