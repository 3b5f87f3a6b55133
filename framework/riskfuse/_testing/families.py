"""Checks of a joint law: its sampler, graph, marginals and shortcuts all describe one law."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from .._api.loss import evaluate
from .._base.arrays import floats
from .._graph.joint import JointLaw
from .._graph.nodes import Map, Node, as_node, walk
from .._graph.quadrature import Quadrature
from .._graph.symbolic import Given
from .._graph.terms import Axis, term
from .._optimizer.engine import Rewriter
from .._optimizer.points import as_distribution
from .._optimizer.rules import Rule
from .sameness import ACCURACY, DRAWS, draws_of, expect_same
from .verdicts import DEVIATIONS, about, expect, expect_close


def check_family(joint_law: Node, *, marginals: Sequence[Node] | None = None) -> None:
    """Check what a dependence family returns: a `JointLaw`, or any node with several axes.

    Its components must have the `marginals`, if those are given, and a `JointLaw`'s own. A `JointLaw`'s
    `sample`, `graph`, `covariance` and `combination` must agree with each other.
    """
    with about(repr(joint_law)):
        expect(len(joint_law.axes) > 1, "a joint law needs two axes or more")
        for node in walk(joint_law):
            if isinstance(node, JointLaw) and not node._free:
                _own_formulas(node)
        if marginals is not None:
            _marginals(joint_law, marginals, "the marginal asked for")
        draws = draws_of(joint_law, 0) or {}
        expect(not any(np.isnan(values).any() for values in draws.values()), "some of its draws are nan")


def _marginals(law: Node, marginals: Sequence[Node], source: str) -> None:
    expect(len(marginals) == len(law.axes), f"it has {len(law.axes)} axes and {len(marginals)} marginals")
    for axis, marginal in zip(law.axes, marginals, strict=True):
        with about(f"on the axis {axis}"):
            expect_same(Map(Axis(axis), law), as_node(marginal), source)


def _own_formulas(law: JointLaw) -> None:
    graph, draws = law.graph(), law.sample(np.random.default_rng(0), 7)
    expect(graph is not None or draws is not None, "it needs `graph` or `sample`")
    if draws is not None:
        expect(np.shape(draws) == (7, len(law.axes)), f"sample gives the shape {np.shape(draws)} for 7 draws")
    if graph is not None:
        expect(set(graph.axes) <= set(law.axes), f"its graph has the axes {', '.join(graph.axes)}")
    _marginals(law, law.marginals(), "`marginals`")
    if graph is not None and draws is not None:
        with about("by `sample`"):
            expect_same(law, _quick_to_sample(graph), "`graph`")
    for weights in (np.ones(len(law.axes)), np.arange(1.0, len(law.axes) + 1)):
        if (short := law.combination(weights)) is not None:
            total = term(
                sum(weight * Axis(axis) for weight, axis in zip(weights.tolist(), law.axes, strict=True))
            )
            with about(f"by combination({weights.tolist()})"):
                expect_same(short, Map(total, law), "the joint law")
    _covariance(law)


def _quick_to_sample(graph: Node) -> Node:
    """A graph with quadrature points in place of its shared draws; else each draw would build its laws anew."""
    if not any(isinstance(node, Given) for node in walk(graph)):
        return graph
    quadrature = Quadrature(3, lambda node, _: as_distribution(node))
    return Rewriter("normal", [Rule(quadrature.condition_on_draws, Given, "normal")])(graph)


def _covariance(law: JointLaw) -> None:
    if (stated := law.covariance()) is None:
        return
    matrix, size = floats(stated), len(law.axes)
    expect(matrix.shape == (size, size), f"covariance has the shape {matrix.shape}")
    variances = floats([evaluate(marginal).var() for marginal in law.marginals()])
    expect_close(
        "the variance of x{}",
        np.arange(size) + 1,
        matrix.diagonal(),
        variances,
        100 * ACCURACY * variances,
        "`marginals`",
    )
    if (draws := draws_of(law, 0)) is None:
        return
    centred = [draws[axis] - draws[axis].mean() for axis in law.axes]
    for i, j in itertools.permutations(np.flatnonzero(np.isfinite(variances)), 2):
        products = centred[i] * centred[j]
        slack = DEVIATIONS * products.std() / math.sqrt(DRAWS)
        expect_close(
            f"the covariance of x{i + 1} and x{{}}", j + 1, matrix[i, j], products.mean(), slack, "sampling"
        )
