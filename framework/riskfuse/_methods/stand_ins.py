"""Answers for plugin code that asks a graph as if it were a law."""

import numpy as np

from .._base.arrays import Floats
from .._base.workspace import Workspace, current
from .._graph.distribution import Distribution
from .._graph.nodes import SCALAR, Node
from .._grid.windowed import quieten_sums_in
from .._lowering.sources import outcomes
from .._optimizer.points import as_distribution
from .._planner.requests import Subject
from .._planner.run import NotComputed, Run
from .._planner.settings import MEMORY, Settings
from .._planner.whole import whole_law
from .._sampling.models import sample

_TOLERANCE, _SAMPLED_TOLERANCE, _SECONDS = 1e-8, 3e-4, 1.0


class _StandIns:
    def distribution(self, graph: Node) -> Distribution:
        return as_distribution(graph)

    def law(self, graph: Node) -> Distribution:
        outer = current() or Workspace(memory=MEMORY)
        if not outer.may_solve:
            raise NotComputed
        settings = Settings(
            tolerance=_TOLERANCE,
            sampled_tolerance=_SAMPLED_TOLERANCE,
            memory=min(outer.memory, MEMORY),
            budget=_SECONDS if current() else None,
        )
        law, _ = whole_law(Subject.of(outcomes(graph)), Run(settings), (0.5, 0.1))
        quieten_sums_in(law)
        return law

    def sample(self, graph: Node, random: np.random.Generator, size: int) -> Floats:
        return sample(graph, random, size).get(SCALAR, np.zeros(size))


STAND_INS = _StandIns()
