"""The arithmetic that a grid strategy supplies, and a solver that has it."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

from .._base.arrays import Floats
from .._base.errors import CannotCompute
from .._base.workspace import reserve
from .._graph.batch import Batch
from .._graph.discrete import from_table, table_of
from .._graph.joint import JointLaw
from .._graph.nodes import (
    SCALAR,
    ZERO,
    Compound,
    Convolution,
    Map,
    Mixture,
    Node,
    X,
)
from .._graph.sectors import Sectors
from .._graph.symbolic import Rows
from .._graph.trials import Trials
from .._optimizer.rules import Stage
from .box import Box
from .lattice import Kind, Lattice, Masses
from .solver import Solver
from .transform import with_leaves

_BYTES_PER_CELL = 400


class Engine(Protocol):
    """The arithmetic of a grid strategy. It charges its work, and reserves its memory, beforehand.

    One that works through a `Spectrum` may offer it as `spectrum(lattice, careful)`, and then gets large tables whole.
    """

    stage: Stage
    kind: Kind
    """The lattice that it wants for amounts that lie on none."""
    shifts: bool
    """Whether its lattices may start anywhere, and not only at 0."""
    real_counts: bool
    """Whether it takes a count that is not whole, given that count's `log_laplace`."""

    def masses(self, graph: Node, lattice: Lattice, careful: bool) -> Masses:
        """`careful` asks for relative accuracy in the upper tail, at more cost."""

    def joint_masses(self, graph: Node, box: Box, careful: bool) -> tuple[Floats, Floats]:
        """The chances of a box's points, and their noise."""


class EngineSolver(Solver):
    """What the sources of windows need of their solver."""

    def __init__(self, engine: Engine, level: int, stage: Stage) -> None:
        super().__init__(level, stage, engine.real_counts, hasattr(engine, "spectrum"))
        self.engine = engine
        self.logs_of_zero: dict[Node, Any] = {}

    def _is_sum(self, node: Node) -> bool:
        return isinstance(node, Convolution | Compound | Batch) and node != ZERO

    def resolved_joint(self, node: Node, points: int = 2048) -> Node:
        """A graph of several axes in which every leaf is a table, or a map of one law of one number."""

        def leaf(part: Node) -> Node:
            if isinstance(part, Trials):
                return part.expanded()
            if isinstance(part, Batch):
                return leaf(Map({SCALAR: X}, part)) if part.axes == (SCALAR,) else self._split(part, points)
            if isinstance(part, Rows):
                return self.quadrature.cloud(part)
            if isinstance(part, Map) and part.operand.axes == (SCALAR,):
                return Map(part.function, self.law(part.operand, points))
            if isinstance(part, Map) and len(part.axes) == 1:
                return Map(
                    {part.axes[0]: X},
                    self.law(self.rewrite(Map(part.outputs[part.axes[0]], part.operand)), points),
                )
            if isinstance(part, JointLaw):
                raise CannotCompute(f"the joint law {type(part).__name__} can only be sampled")
            return part if table_of(part) else from_table(*self.quadrature.table(part))

        def counted(part: Node) -> Node:
            if isinstance(part, Compound):
                return Compound(self._count(part.count, points), counted(part.summand))
            return part._rebuilt(counted) if isinstance(part, Convolution | Mixture) else part

        return with_leaves(counted(node), leaf)

    def _split(self, batch: Batch, points: int) -> Node:
        if not isinstance(batch, Sectors):
            raise CannotCompute("a large individual model has no joint grid")
        return self.resolved_joint(self.rewrite_by_row(batch), points)


def reserve_box(sizes: Sequence[int]) -> None:
    cells = math.prod(size + 1.0 for size in sizes)
    what = f"a joint grid of {' × '.join(f'{size:,}' for size in sizes)} points"
    reserve(cells * _BYTES_PER_CELL * 2 ** max(0, len(sizes) - 2), what)
