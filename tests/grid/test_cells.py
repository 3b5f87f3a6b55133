"""A law's tail on the cells of a lattice."""

import attrs
import mpmath
import numpy as np
import pytest
from scipy import special

import riskfuse as rf
from riskfuse import laws
from riskfuse._base.workspace import Workspace
from riskfuse._graph.mapped import Mapped
from riskfuse._graph.nodes import X
from riskfuse._grid.cells import cell_means


@attrs.frozen
class HiddenStep(rf.Continuous):
    """A thousandth of the mass lies in a sliver at a block's edge, where no landmark points to it."""

    def sf(self, x):
        return 0.999 * np.exp(-x / 50) + 0.001 * special.ndtr((48.03 - x) / 1e-3)


@attrs.frozen
class WithBox(rf.Continuous):
    """A tenth of the mass is uniform on a stretch, whose ends it does not declare as kinks."""

    start: float
    width: float

    def sf(self, x):
        return 0.9 * np.exp(-x) + 0.1 * np.clip((self.start + self.width - x) / self.width, 0, 1)


TAILS = {
    "heavy": (laws.lognormal(mu=0, sigma=2), lambda x: mpmath.ncdf(-mpmath.log(x) / 2), ()),
    "steep at 0": (
        laws.gamma(shape=0.2, scale=9),
        lambda x: mpmath.gammainc(0.2, x / 9, regularized=True),
        (),
    ),
    "light": (laws.exponential(mean=0.7), lambda x: mpmath.exp(-x / 0.7), ()),
    "kinked": (laws.uniform(low=33.3, high=99.1), lambda x: min(max((99.1 - x) / 65.8, 0), 1), (33.3, 99.1)),
    "hidden step": (
        HiddenStep(),
        lambda x: 0.999 * mpmath.exp(-x / 50) + 0.001 * mpmath.ncdf((48.03 - x) / 1e-3),
        (48.02, 48.03, 48.04),
    ),
}


@pytest.mark.parametrize("size", [164, 292, 548, 5000])
@pytest.mark.parametrize("name", TAILS)
def test_cell_means_keep_their_digits(name, size):
    law, tail, cuts = TAILS[name]
    found = cell_means(law, 1.0, 0, 0, 150, size)
    for cell in 0, 1, 17, 33, 48, 98, 149:
        edges = [0, *(cut - cell for cut in cuts if cell < cut < cell + 1), 1]
        scale = tail(mpmath.mpf(cell) + 1e-9) or 1
        for power in 0, 2:
            share = mpmath.quad(lambda u, at=cell, k=power, by=scale: tail(at + u) / by * u**k, edges)
            assert found[cell, power] == pytest.approx(float(share * scale), rel=2e-11, abs=0)


def test_before_the_origin_the_lower_tail_is_integrated():
    found = cell_means(laws.normal(mean=0, sd=20), 1.0, 0, -150, 40, 164)[:, 0]
    expected = [
        mpmath.quad(lambda x, side=k: -mpmath.ncdf(x / 20) if side < 0 else mpmath.ncdf(-x / 20), [k, k + 1])
        for k in (-150, -77, -1, 0, 39)
    ]
    assert found[[0, 73, 149, 150, 189]] == pytest.approx(list(map(float, expected)), rel=1e-11, abs=0)


def test_mass_that_all_but_touches_the_origin_stays_in_the_cell_before_it():
    gain = Mapped(laws.beta(a=0.3, b=0.3), -X)
    assert cell_means(gain, 1 / 32, 0, -32, 0, 2000)[:, 0].sum() / 32 == pytest.approx(-0.5, rel=1e-10)


@pytest.mark.parametrize("width", [1, 0.01, 1e-5])
def test_kinks_that_a_law_does_not_declare_are_found(width):
    for start in np.random.default_rng(0).uniform(1, 8, 25):
        law, mean = WithBox(start, width), 0.9 + 0.1 * (start + width / 2)
        assert abs((found := law.estimate(1)).value - mean) <= found.error < 1e-11
        assert cell_means(law, 1.0, 0, 0, 60, 2000)[:, 0].sum() == pytest.approx(mean, rel=1e-8)


def test_the_first_three_grids_share_one_integral_of_the_law():
    sizes = []

    @attrs.frozen
    class Counted(rf.Continuous):
        def sf(self, x):
            sizes.append(x.size)
            return (1 + x) ** -3.0

    with Workspace().entered():
        cell_means(Counted(), 1.0, 0, 0, 167, 164)
        sizes.clear()
        for halvings, size in (1, 292), (2, 548):
            finer = cell_means(Counted(), 0.5**halvings, 0, 0, size + 3, size)
            assert finer[:, 0].sum() * 0.5**halvings == pytest.approx(
                (1 - (1 + (size + 3) * 0.5**halvings) ** -2) / 2
            )
    assert not sizes
