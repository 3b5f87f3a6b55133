"""Answers for plugin code that asks a graph as if it were a law."""

import numpy as np

from .._base.arrays import Floats
from .._base.figure import Figure
from .._base.workspace import Workspace, current
from .._graph.distribution import Distribution
from .._graph.nodes import SCALAR, Node
from .._grid.windowed import quieten_sums_in
from .._lowering.sources import outcomes
from .._optimizer.points import as_distribution
from .._planner.requests import OfLaw, Subject
from .._planner.run import Run
from .._planner.settings import MEMORY, Settings
from .._sampling.models import sample

_TOLERANCE, _SAMPLED_TOLERANCE, _SECONDS = 1e-8, 3e-4, 1.0


class _StandIns:
    def distribution(self, graph: Node) -> Distribution:
        return as_distribution(graph)

    def law(self, graph: Node) -> Distribution:
        """The law that the planner ends with when it is asked for two tails, in the bulk and far out."""
        outer = current() or Workspace(memory=MEMORY)
        settings = Settings(
            tolerance=_TOLERANCE,
            sampled_tolerance=_SAMPLED_TOLERANCE,
            memory=min(outer.memory, MEMORY),
            budget=_SECONDS if current() else None,
        )
        run, marks, laws = Run(settings), list[float](), dict[float, Distribution]()

        def question(law: Distribution) -> Figure:
            marks[:] = marks or law.upper_quantile([0.5, 0.01]).tolist()
            figure = law.tail(marks[0]) + 10 * law.tail(marks[1]) + 1
            laws[figure.value] = law
            return figure

        figure = run.solve(OfLaw(Subject.of(outcomes(graph), (1.0,)), question))
        outer.budget.spent += run.space.budget.spent
        quieten_sums_in(law := laws[min(laws, key=lambda value: abs(value - figure.value))])
        return law

    def sample(self, graph: Node, random: np.random.Generator, size: int) -> Floats:
        return sample(graph, random, size).get(SCALAR, np.zeros(size))


STAND_INS = _StandIns()
