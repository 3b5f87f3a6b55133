import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import riskfuse as rf
from riskfuse import laws

CLAIMS = rf.Compound(laws.poisson(3), laws.exponential(mean=1))
UNIT = laws.uniform(low=0, high=1)


def of_claims(x):
    """Σ P(N = n) · the Erlang density, which is a Bessel function."""
    return np.exp(-3 - x) * np.sqrt(3 / x) * special.i1(2 * np.sqrt(3 * x))


@pytest.mark.parametrize(
    ("law", "density", "points"),
    [
        (laws.gamma(shape=2.5, rate=0.1), stats.gamma(2.5, scale=10).pdf, [-1, 0, 1e-6, 25, 3000]),
        (laws.gamma(shape=0.5, rate=1), stats.gamma(0.5).pdf, [0, 1e-9, 1]),
        (laws.exponential(mean=2), stats.expon(scale=2).pdf, [0, 1e-12, 5, math.inf, -math.inf]),
        (laws.normal(mean=1e6, sd=2), stats.norm(1e6, 2).pdf, [0, 1e6 - 20, 1e6, 1e6 + 9]),
        (laws.lomax(shape=0.5, scale=2), stats.lomax(0.5, scale=2).pdf, [0, 3, 1e12]),
        (UNIT, stats.uniform.pdf, [-1e-9, 0, 0.99999, 1.1]),
        (UNIT + UNIT, stats.triang(0.5, scale=2).pdf, [0.3, 0.99, 1.7]),
        (-laws.exponential(mean=1), lambda x: stats.expon.pdf(-x), [-30, -0.001, 1]),
        (CLAIMS, of_claims, [1e-4, 0.5, 3, 40]),
        (rf.Map(lambda x: np.minimum(x, 4), CLAIMS), lambda x: of_claims(x) * (x < 4), [1, 3.999, 4, 5]),
        (
            rf.Mixture([UNIT, 2, UNIT + 3], [0.25, 0.5, 0.25]),
            lambda x: (abs(x - 2) > 1) / 4,
            [0.5, 1.5, 2, 3.5],
        ),
        (rf.Compound(laws.poisson(3), laws.poisson(2)), np.zeros_like, [0, 1, 2.5]),
    ],
)
def test_against_closed_forms(law, density, points):
    points = np.array(points, dtype=float)
    assert_allclose(rf.evaluate(law).pdf(points), density(points), rtol=1e-5)


def test_on_a_grid():
    x = np.array([[0.5, 3], [10, 20]])
    assert_allclose(rf.evaluate(CLAIMS, strategy="fft").pdf(x), of_claims(x), rtol=1e-5)


def test_an_atom_at_the_start_is_left_out():
    assert rf.evaluate(CLAIMS).pdf(0) == pytest.approx(3 * math.exp(-3), rel=1e-5)


def test_a_sampled_law_warns_and_leaves_out_its_atoms():
    loss = rf.evaluate(rf.Map(lambda x: np.minimum(x, 4), CLAIMS), strategy="simulation", samples=400_000)
    x = np.array([1e-9, 1, 3.5, 4, 5])
    with pytest.warns(rf.RiskWarning):
        assert_allclose(loss.pdf(x), of_claims(x) * (x < 4), rtol=0.06)
