import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import riskfuse as rf
from riskfuse import laws
from riskfuse._output.overview import Overview


def overview(text, **settings):
    session = rf.loads(text)._session(rf.Settings(**settings))
    session.check()
    return Overview(session)


def test_a_compound_law_has_its_curve_its_density_and_its_atom():
    portrait = overview("group g { intensity = 2; loss = exponential(mean=1) }").portrait
    counts = np.arange(1, 60)[:, None]

    def above(x):
        return (stats.poisson.pmf(counts, 2) * stats.gamma.sf(x, counts)).sum(axis=0)

    assert_allclose(portrait.curve.above, above(portrait.curve.x), rtol=2e-3)
    assert_allclose(portrait.density.masses, -np.diff(above(portrait.density.edges)), atol=5e-5)
    assert portrait.density.lumps == pytest.approx({0: math.exp(-2)})
    assert above(portrait.marks.var.value) == pytest.approx(0.01, rel=1e-2)


def test_a_small_lattice_law_is_shown_point_by_point():
    density = overview("risk x ~ poisson(4)").portrait.density
    assert density.frame.discrete and density.edges.tolist() == list(range(14))
    assert_allclose(density.masses, stats.poisson.pmf(density.edges, 4), rtol=1e-9)


def test_bins_of_a_fine_lattice_hold_equally_many_points():
    density = overview("risk x ~ poisson(2000)").portrait.density
    assert len(set(np.diff(density.edges))) == 1 and not density.lumps
    assert_allclose(density.masses, np.diff(stats.poisson.cdf(density.edges, 2000)), atol=1e-9)


def test_an_infinite_mean_is_drawn_on_a_log_scale():
    left, right = rf.evaluate(laws.lomax(shape=0.5, scale=1)).plot(Figure().subplots(1, 2))
    x, above = right.lines[0].get_data()
    assert (right.get_xscale(), right.get_yscale()) == ("log", "log")
    assert_allclose(above, (1 + x) ** -0.5, rtol=1e-6)
    assert [text.get_text() for text in left.get_legend().texts] == ["VaR 99% ≈ 10k", "TVaR 99% is infinite"]


def test_gains_and_losses_share_one_pair_of_axes():
    axes = Figure().subplots()
    left, right = rf.evaluate(laws.normal(mean=-5, sd=2)).plot(axes)
    x, heights = (column[1:-1] for column in left.lines[0].get_data())
    assert left is axes and right.get_yscale() == "log"
    assert_allclose(heights, stats.norm.pdf(x, -5, 2), atol=1e-4)


def test_lines_and_scenarios_are_compared_at_the_models_own_level():
    found = overview("""
        param shift = 0
        risk a ~ normal(mean=shift, sd=1)
        risk b ~ normal(mean=3, sd=2)
        scenario world.calm { probability = 75% }
        scenario world.rough { probability = 25%; shift = 8 }
        report VaR(total, [97.5%, 99%])
    """)
    assert [(row.name, row.probability) for row in found.scenarios] == [
        ("world.calm", 0.75),
        ("world.rough", 0.25),
    ]
    z = stats.norm.ppf(0.975)
    for row, mean, sd in [(found.lines[1], 3, 2), (found.scenarios[1], 11, math.sqrt(5))]:
        expected = [mean, sd, mean + sd * z, mean + sd * stats.norm.pdf(z) / 0.025]
        assert [figure.value for figure in row.figures] == pytest.approx(expected, rel=1e-3)
    assert [draws.mean() for draws in found.joint.draws] == pytest.approx([2, 3], abs=0.03)


def test_of_many_lines_the_largest_are_shown():
    found = overview("\n".join(f"risk r{n} ~ normal(mean={n}, sd=1)" for n in range(30)))
    assert [row.name for row in found.lines] == [f"r{n}" for n in range(29, 21, -1)]


def test_a_model_without_a_total_shows_what_it_measures():
    found = overview("report TVaR(uniform(low=0, high=1), 90%)")
    assert found.name == "uniform(low=0, high=1)"
    assert found.portrait.marks.tvar.value == pytest.approx(0.95)


def test_a_simulated_curve_says_so_and_has_its_errors():
    curve = overview("risk x ~ exponential(mean=1)", strategy="simulation", samples=20_000).portrait.curve
    assert curve.simulated and np.all(np.abs(curve.above - np.exp(-curve.x)) <= 2 * curve.errors)


def test_what_takes_too_long_is_left_out(monkeypatch):
    monkeypatch.setattr("riskfuse._output.overview._SECONDS", 0.0)
    found = overview("risk a ~ exponential(mean=1)\nrisk b ~ exponential(mean=2)")
    assert {str(part) for part in (found.portrait, *found.lines[0].figures)} == {"it would take too long"}
