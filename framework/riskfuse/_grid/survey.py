"""A quick look at a graph, from which methods estimate what it would cost them."""

import math
from contextlib import suppress

from .._base.budget import OverBudget
from .._base.cached import cached
from .._base.errors import CannotCompute
from .._base.workspace import kept
from .._graph import moments
from .._graph.bounds import has_density, support
from .._graph.discrete import table_of
from .._graph.inspection import may_fit_lattice, needs_quadrature, rows_in, size_of
from .._graph.joint import JointLaw
from .._graph.level import Level
from .._graph.mapped import Mapped
from .._graph.nodes import Convolution, Map, Mixture, Node, children, mixture
from .._graph.symbolic import Given
from .._optimizer.batches import book_rules
from .._optimizer.engine import Rewriter
from .halves import Halves, law_by_halves
from .planning import atom_span
from .solver import Solver

_POINTS = 40
"""Of the rule for one draw that usually meets the tolerance."""
_MOST_LISTED_ROWS = 64
_MOST_CHECKED = 200
_SHORT_LATTICE = 2**15


def core_of(graph: Node) -> Node:
    """A graph less the function that is applied last, which costs little and differs from figure to figure."""
    if isinstance(graph, Mixture) and not graph.signed and any(isinstance(part, Map) for part in graph.parts):
        return mixture(map(core_of, graph.parts), graph.weights)
    return graph.operand if isinstance(graph, Map) else graph


class Survey:
    def __init__(self, graph: Node) -> None:
        self.graph, self.core = graph, core_of(graph)
        self.integrates = needs_quadrature(graph)
        self.rows = rows_in(graph)

    @staticmethod
    def of(graph: Node) -> "Survey":
        return kept(("survey", graph), lambda: Survey(graph))

    @cached
    def nodes(self) -> float:
        """About how many the graph has once its integrals are mixtures. In doubt it is too few."""
        if not self.integrates:
            return size_of(self.graph)
        if (count := _expanded(self.graph, {})) < _POINTS**2:
            return count
        # Draws that act through one function of them are one draw.
        return _expanded(Rewriter("normal", skip=("split_sectors",), first=book_rules())(self.graph), {})

    @cached
    def fused(self) -> Node:
        """The core, with the coarsest rule for its integrals."""
        return kept(("fused", self.core), lambda: Solver(0, "fuse", takes_batches=True).rewrite(self.core))

    @cached
    def resolved(self) -> Node | None:
        """The same with a law at every leaf, unless a leaf needs a grid or an integral of its own."""
        solver = Solver(0, "fuse", takes_batches=True)
        with suppress(CannotCompute):
            found = solver.resolved(self.fused, 0) if len(self.core.axes) == 1 else None
            return None if solver.quadrature.used else found
        return None

    @cached
    def is_discrete(self) -> bool:
        """Whether all amounts may lie on a lattice, with no integral to be done."""
        return not self.integrates and may_fit_lattice(self.graph)

    @cached
    def lattice(self) -> tuple[float, float] | None:
        """If that is plain to see: the amounts' span, and the number of its points that hold most of the sum."""
        if not self.is_discrete or (graph := self.resolved) is None:
            return None
        mean, variance = (moments.cumulant(graph, order) for order in (1, 2))
        if not math.isfinite(reach := min(mean + 6 * math.sqrt(abs(variance)), support(graph)[1])):
            return None
        span = atom_span(graph, reach)
        return (0.0, math.inf) if span is None else (span or 1.0, abs(reach) / (span or 1.0))

    @cached
    def _spread(self) -> tuple[float, float] | None:
        """The mean and the deviation, where a method is about to take them anyway."""
        if self.integrates or self.core is not self.graph or self.nodes > _MOST_CHECKED:
            return None
        with suppress(CannotCompute, OverBudget):
            if self.resolved is not None:
                mean, variance = (moments.cumulant_figure(self.resolved, order) for order in (1, 2))
                return mean.value, math.sqrt(abs(variance.value) + variance.error) + 100 * mean.error
        return None

    def quantile_bounds(self, level: Level) -> tuple[float, float]:
        low, high = support(self.graph)
        if self._spread is None or not math.isfinite(sum(self._spread)):
            return low, high
        (mean, deviation), odds = self._spread, math.sqrt(level.p / level.tail)
        return max(low, mean - deviation / odds), min(high, mean + deviation * odds)

    @cached
    def halves(self) -> Halves | None:
        """If the sum is too short and lumpy for any grid: its law, with the coarsest rule for its integrals."""
        if has_density(self.core) or len(self.core.axes) != 1 or self.rows > _MOST_LISTED_ROWS:
            return None
        if self.nodes > _POINTS**3 or (self.lattice and self.lattice[1] < _SHORT_LATTICE / 64):
            return None
        law = law_by_halves(self.fused)
        while isinstance(law, Mapped):
            law = law.base
        return law if isinstance(law, Halves) else None


def _expanded(node: Node, known: dict[Node, float]) -> float:
    if node not in known:
        if isinstance(node, Given):
            known[node] = _outcomes(node.law) * _expanded(node.body, known)
        else:
            known[node] = 1 + sum(_expanded(child, known) for child in set(children(node)))
    return known[node]


def _outcomes(law: Node) -> float:
    """The points of a rule for a draw."""
    if (table := table_of(law)) is not None:
        return min(len(table[1]), _POINTS)
    if len(law.axes) <= 1:
        return _POINTS if has_density(law) else 2
    match law:
        case JointLaw() if (graph := law.graph()) is not None:
            return _outcomes(graph)
        case Convolution(parts):
            return math.prod(map(_outcomes, parts))
        case Mixture(parts):
            return sum(map(_outcomes, parts))
        case Map(_, operand):
            return _outcomes(operand)
        case Given(_, draw, body):
            return _outcomes(draw) * _outcomes(body)
    return _POINTS
