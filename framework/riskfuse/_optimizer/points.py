"""Any graph of one axis as a law that can be asked, or as the points of an integral."""

import numpy as np

from .._base.arrays import Floats
from .._base.errors import ModelError
from .._graph.discrete import merged, point
from .._graph.distribution import Distribution
from .._graph.nodes import SCALAR, ZERO, Node, on_axes
from .._graph.quadrature import Quadrature
from .._graph.solved import Solved
from .._graph.symbolic import Given
from .engine import Rewriter
from .rules import Rule


def as_distribution(law: Node) -> Distribution:
    """A law of one number, with `above`, `quantile` and the rest, for any node of one axis."""
    if isinstance(law, Distribution):
        return law
    if len(law.axes) > 1:
        raise ModelError(f"expected a law of one number, and this one has {len(law.axes)}")
    normal = Rewriter("normal")(on_axes(law, [SCALAR]))
    return point(0.0) if normal == ZERO else normal if isinstance(normal, Distribution) else Solved(normal)


def points_of(law: Node, level: int) -> tuple[Floats, Floats]:
    """Rising values and weights that stand for any law of one number in an integral; level 2 has about fifty."""
    quadrature = Quadrature(level, lambda node, _: as_distribution(node))
    normal = Rewriter("normal", [Rule(quadrature.condition_on_draws, Given, "normal")])(
        on_axes(law, [SCALAR])
    )
    columns, weights = quadrature.table(normal)
    return merged(np.broadcast_to(columns.get(SCALAR, 0.0), weights.shape), weights)
