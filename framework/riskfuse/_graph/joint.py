"""Leaves with several axes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._base.arrays import Floats
from .._base.errors import CannotCompute
from .nodes import Map, Node, axis_names
from .terms import Axis


class JointLaw(Node):
    """A joint law that knows its marginals, on the axes x1, x2, …

    It gives `marginals`, and `graph` or `sample` or both. With a graph every strategy serves it; with only a
    sampler, figures of several axes are simulated. With `scores` they take far fewer draws.
    """

    @property
    def inputs(self) -> int:
        """How many independent standard normals `scores` takes; 0 if it is not defined."""
        return 0

    @property
    def is_copula(self) -> bool:
        """Whether the dependence is the same whatever the marginals are, as `join` needs it to be."""
        return True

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

    def sample(self, random: "np.random.Generator", size: int) -> Floats | None:
        """Draws, one per row; None to have `graph` sampled."""
        return None

    def scores(self, normals: Floats) -> Floats:
        """Φ⁻¹ of each component's level, one row for each, as a smooth function of rows of standard normals."""
        raise CannotCompute(f"the law {type(self).__name__} does not define `scores`")

    def chance_above(self, points: Floats) -> float | None:
        """P(each Xᵢ > pointsᵢ), if it has a closed form and no component has an atom. A point may be −inf."""
        return None

    def among(self, positions: Sequence[int]) -> Node | None:
        """The law of two or more components, counted from 0, where it is simpler than the whole."""
        return None

    def given(self, position: int, value: float) -> Node | None:
        """The law of the other components where one that has a density takes this value."""
        return None

    @cached_property
    def axes(self) -> tuple[str, ...]:
        return axis_names(len(self.marginals()))


def marginal(law: Node, size: int, positions: Sequence[int]) -> Node:
    """The law of some of the `size` components of any law."""
    if len(positions) == size:
        return law
    if isinstance(law, JointLaw):
        found = law.marginals()[positions[0]] if len(positions) == 1 else law.among(positions)
        if found is not None:
            return found
    old = axis_names(size)
    return Map(
        {new: Axis(old[at]) for new, at in zip(axis_names(len(positions)), positions, strict=True)}, law
    )


def is_only_sampled(law: Node) -> bool:
    return isinstance(law, JointLaw) and law.graph() is None
