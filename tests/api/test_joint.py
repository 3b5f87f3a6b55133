"""Joint probabilities, against sums and integrals done by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import riskfuse as rf
from riskfuse import laws

SHOCKS = """
lines a, b
group first  { intensity = 1; loss.a = 0.5 }
group second { intensity = 2; loss.b = 3 }
group both   { intensity = 0.5; loss.a = 0.5; loss.b = 3 }
"""


def shocks(rows, columns):
    i, j, k = np.ogrid[:rows, :columns, :rows]
    return (stats.poisson(1).pmf(i - k) * stats.poisson(2).pmf(j - k) * stats.poisson(0.5).pmf(k)).sum(axis=2)


def shared_out(stop_loss, points, span):
    """The mean of a triangle is a second difference of the stop-loss transform."""
    return (stop_loss(points - span) - 2 * stop_loss(points) + stop_loss(points + span)) / span


@pytest.mark.parametrize("strategy", ["auto", "panjer", "fft"])
def test_a_lattice_is_exact(strategy):
    joint = rf.evaluate_joint(rf.loads(SHOCKS).graph("a", "b"), upto={"a": 4, "b": 20}, strategy=strategy)
    assert joint.axes == ("a", "b")
    assert [list(points) for points in joint.points] == [list(np.arange(9) / 2), list(np.arange(7) * 3)]
    assert np.all(np.abs(joint.pmf - shocks(9, 7)) <= joint.error + 1e-16)
    assert joint.error.max() < 1e-9


def test_a_dependence_family_is_opened():
    joint = rf.evaluate_joint(laws.teicher(means=[1.5, 2.5], common=0.5), upto=6)
    assert_allclose(joint.pmf, shocks(7, 7), rtol=1e-12)


def test_upto_picks_and_orders_the_axes():
    graph = rf.loads(SHOCKS).graph("a", "b")
    joint = rf.evaluate_joint(graph, upto={"b": 6, "a": 2})
    assert_allclose(joint.pmf, shocks(5, 3).T, rtol=1e-12)
    assert joint.to_pandas().probability[6, 0.5] == pytest.approx(shocks(5, 3)[1, 2])
    assert_allclose(rf.evaluate_joint(graph, upto={"b": 9}).pmf, stats.poisson(2.5).pmf(range(4)))


def test_a_wider_span_shares_out_the_points_between():
    joint = rf.evaluate_joint(laws.poisson(6), upto=12, span=3)
    counts = np.arange(80)

    def stop_loss(x):
        return np.maximum(counts - x[:, None], 0) @ stats.poisson(6).pmf(counts)

    assert_allclose(joint.pmf, shared_out(stop_loss, joint.points[0], 3), rtol=1e-10)


def test_a_factor_is_integrated_over():
    model = rf.loads("""
        factor q ~ beta(a=2, b=5)
        group a { probability = q; members = 3; loss = 1 }
        group b { probability = q; members = 2; loss = 1 }
    """)
    joint = rf.evaluate_joint(model.graph("a", "b"), upto={"a": 3, "b": 2})
    i, j = np.ogrid[:4, :3]
    exact = special.comb(3, i) * special.comb(2, j) * special.beta(2 + i + j, 10 - i - j) / special.beta(2, 5)
    assert np.all(np.abs(joint.pmf - exact) <= joint.error + 1e-16)
    assert joint.error.max() <= 1e-5 * exact.max()


def test_continuous_amounts_are_right_to_their_error():
    claims = rf.Compound(laws.poisson(3), laws.exponential(mean=1))
    graph = rf.independent([claims, laws.poisson(1)])
    joint = rf.evaluate_joint(graph, upto={"x1": 8, "x2": 3}, span={"x1": 0.5})
    counts = np.arange(1, 60)[:, None]

    def stop_loss(x):
        given_count = counts * stats.gamma.sf(x, counts + 1) - x * stats.gamma.sf(x, counts)
        return stats.poisson(3).pmf(counts[:, 0]) @ given_count + np.exp(-3) * np.maximum(-x, 0)

    exact = np.outer(shared_out(stop_loss, joint.points[0], 0.5), stats.poisson(1).pmf(range(4)))
    assert np.all(np.abs(joint.pmf - exact) <= joint.error)
    assert joint.error.max() <= 1e-5 * exact.max()


def test_a_missed_tolerance_is_a_warning():
    graph = rf.independent([rf.Compound(laws.poisson(3), laws.exponential(mean=1))] * 2)
    with pytest.warns(rf.RiskWarning, match="misses the tolerance .*--memory"):
        rf.evaluate_joint(graph, upto=10, span=1, memory=1e6, budget=0.5)


@pytest.mark.parametrize("axes", [("min(a, 3)", "b"), ("largest(a)", "a")])
def test_a_law_that_no_grid_serves_is_sampled(axes):
    model = rf.loads("group a { intensity = 3; loss = 1 + exponential(mean=1) }; risk b ~ poisson(1)")
    with pytest.warns(rf.RiskWarning, match="simulated"):
        joint = rf.evaluate_joint(model.graph(*axes), upto=4, span=1, tolerance=0.02)
    nothing = np.exp(-4 if axes[1] == "b" else -3)
    assert abs(joint.pmf[0, 0] - nothing) <= 2 * joint.error[0, 0] < 0.2 * nothing


@pytest.mark.parametrize(
    ("law", "options", "message"),
    [
        (laws.exponential(mean=1), {"upto": 5}, "give `span=`"),
        (laws.normal(mean=0, sd=1), {"upto": 5, "span": 1}, "can be negative"),
        (laws.poisson(1), {"upto": 1e9}, "lower `upto`"),
        (laws.poisson(1), {"upto": {"x3": 1}}, "no axis `x3`"),
        (laws.poisson(1), {"upto": [1, 2]}, "a dict of numbers"),
        (laws.poisson(1), {"upto": np.inf}, "finite"),
        (laws.poisson(1), {"upto": 5, "span": 0}, "above 0"),
        (laws.poisson(1), {"upto": 5, "strategy": "closed_form"}, "no joint laws"),
    ],
)
def test_what_cannot_be_done_is_explained(law, options, message):
    with pytest.raises(rf.RiskError, match=message):
        rf.evaluate_joint(rf.independent([law, law]), **options)
