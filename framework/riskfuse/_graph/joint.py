"""Leaves with several axes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._base.arrays import Floats
from .._base.errors import CannotCompute
from .nodes import Node, axis_names


class JointLaw(Node):
    """A joint law that knows its marginals, on the axes x1, x2, …

    It gives `marginals`, and `graph` or `sample` or both. With a graph every strategy serves it; with only a
    sampler, figures of several axes are simulated.
    """

    def marginals(self) -> Sequence[Node]:
        raise CannotCompute(f"the law {type(self).__name__} does not define `marginals`")

    def graph(self) -> Node | None:
        """The same law built from ordinary nodes."""
        return None

    def combination(self, weights: Floats) -> Node | None:
        """The law of Σ weightsᵢ · Xᵢ, where there is a shorter way to it than through `graph`."""
        return None

    def covariance(self) -> Floats | None:
        """The covariance matrix, if it has a closed form."""
        return None

    def sample(self, random: np.random.Generator, size: int) -> Floats | None:
        """Draws, one per row; None to have `graph` sampled."""
        return None

    @cached_property
    def axes(self) -> tuple[str, ...]:
        return axis_names(len(self.marginals()))
