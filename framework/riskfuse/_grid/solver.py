"""From a scalar graph to a law that can be asked questions: all that needs no grid of its own."""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from .._base.cached import cached
from .._base.errors import CannotCompute
from .._base.workspace import kept
from .._graph.batch import Batch
from .._graph.blend import Blend
from .._graph.bounds import has_density, support
from .._graph.count import Count
from .._graph.discrete import Discrete, constant, fixed_value, point, table_of
from .._graph.distribution import Distribution
from .._graph.drawing import headline
from .._graph.mapped import Mapped
from .._graph.nodes import (
    SCALAR,
    ZERO,
    Compound,
    Convolution,
    Map,
    Mixture,
    Node,
    X,
    children,
    convolution,
    mixture,
)
from .._graph.pooled import Pooled, table_error
from .._graph.quadrature import Quadrature
from .._graph.row_law import is_varied, row_law
from .._graph.solved import Largest, Solved, WholeNumbers
from .._graph.symbolic import Given, Rows, for_rows, mixed_over
from .._graph.terms import Axis, Column, substitute, value_of
from .._optimizer.batches import book_rules
from .._optimizer.engine import Rewriter
from .._optimizer.rules import Rule, Stage
from .._optimizer.structure import is_whole
from .._optimizer.tables import FEW_KINDS, pool_rows

_EXACT_ROWS = 64
_EXACT_NOISE = 2e-11


def _has_analytic_log(summand: Node) -> bool:
    """Whether a divisible law's log-transform comes from formulas, and so on the right branch."""
    if isinstance(summand, Convolution):
        return all(map(_has_analytic_log, summand.parts))
    return (
        isinstance(summand, Compound)
        and isinstance(summand.count, Distribution)
        and summand.count.power(0.5) is not None
        and table_of(summand.count) is None
    )


class Solver:
    """The laws of one sum and of its functions, at one level of quadrature. It remembers each that it has made."""

    def __init__(
        self, level: int, stage: Stage, real_counts: bool = True, takes_batches: bool = False
    ) -> None:
        self.quadrature = Quadrature(level, lambda node, level: self.law(node, 256 << level))
        self.tolerance = 1e-5
        self.table_error = 0.0
        """Relative, of the tabulated laws that it has used. No finer grid shows it."""
        self.is_approximate = False
        """Whether a lattice has been used on which the amounts do not lie."""
        self._stage, self._real_counts, self._takes_batches = stage, real_counts, takes_batches
        self._laws: dict[tuple[Node, int], Distribution] = {}
        self._resolved: dict[int, dict[Node, Node]] = {}

    @cached
    def rewrite(self) -> Rewriter:
        return self.rewriter(self._stage, self._last)

    @property
    def _last(self) -> list[Rule]:
        return [Rule(self.condition_on_count, Compound, self._stage)]

    @cached
    def rewrite_by_row(self) -> Rewriter:
        """The same, but with no leaf for a table that hides its single events."""
        return Rewriter(self._stage, [self._integrate, *self._last], (), [pool_rows] * self._takes_batches)

    @property
    def _integrate(self) -> Rule:
        return Rule(self.quadrature.condition_on_draws, Given, "normal")

    def rewriter(
        self, stage: Stage, last: Sequence[Rule] = (), skip: Sequence[str] = (), with_parts: bool = False
    ) -> Rewriter:
        """One that integrates over draws, and keeps large tables whole if this solver can take them so."""
        key = ("rewritten", stage, self._real_counts, self._takes_batches, bool(last), *skip, with_parts)
        shared: dict[Node, Node] = kept(key, dict)
        if not self._takes_batches:
            return Rewriter(stage, [self._integrate, *last], skip, shared=shared)
        first = [*book_rules(with_parts), *[pool_rows] * (not with_parts)]
        return Rewriter(stage, [self._integrate, *last], (*skip, "split_sectors"), first, shared)

    def precision(self, exact: bool) -> float:
        """The relative noise that a figure can bear: next to none if it is otherwise exact."""
        return (
            min(_EXACT_NOISE, self.tolerance / 10)
            if exact and not self.quadrature.used
            else self.tolerance / 10
        )

    def condition_on_count(self, node: Compound) -> Node | None:
        """Compound(T, X) is the mixture over T = t of X run for the time t."""
        count = node.count
        if (
            isinstance(node.summand, tuple)
            or is_whole(count)
            or fixed_value(count)
            or not has_density(count)
            and not isinstance(count, Discrete)
        ):
            return None
        if (
            isinstance(count, Distribution)
            and count.defines("log_laplace")
            and self._real_counts
            and _has_analytic_log(node.summand)
        ):
            return None
        return mixed_over(count, lambda time: Compound(time, node.summand))

    def law(self, node: Node, points: int) -> Distribution:
        """The law of a scalar graph in normal form, with this many points in each window that needs a lattice."""
        if (node, points) not in self._laws:
            self._laws[node, points] = law = self._law(node, points)
            if isinstance(node, Rows | Pooled):
                self.table_error = max(self.table_error, table_error(law))
        return self._laws[node, points]

    def _law(self, node: Node, points: int) -> Distribution:
        if node == ZERO:
            return point(0.0)
        if isinstance(node, Largest):
            from .maxima import LargestLaw

            return LargestLaw([self.resolved(self.rewrite_by_row(node.graph), points)], node.rank)
        if isinstance(node, Solved):
            return self.law(self.rewrite(node.graph), points)
        if isinstance(node, Distribution):
            return (
                node._rebuilt(lambda child: self.law(self.rewrite(child), points)) if children(node) else node
            )
        if isinstance(node, Rows):
            exact = row_law(node)
            return exact.tabulated or exact if exact else self.law(self.quadrature.cloud(node), points)
        if (known := self._formula(node)) is not None:
            return known
        if isinstance(node, Map):
            if len(node.operand.axes) <= 1:
                name = (node.operand.axes or (SCALAR,))[0]
                operand = self.law(self.rewrite(Map(Axis(name), node.operand)), points)
                return Mapped(operand, substitute(node.outputs[SCALAR], {Axis(name): X}))
            from .independent import law_of_independent

            return law_of_independent(
                node, lambda part: self.law(self.rewrite(part), points), self.quadrature
            ) or self._on_grid(node, points)
        if isinstance(node, Mixture) and not any(map(self._is_sum, node.parts)):
            return Blend(tuple(self.law(part, points) for part in node.parts), node.weights)
        if isinstance(node, Convolution) and (shift := fixed_value(node.parts[-1])):
            return Mapped(self.law(convolution(node.parts[:-1]), points), X + shift[SCALAR])
        if not isinstance(node, Convolution | Mixture | Compound | Batch):
            raise CannotCompute("these variables have a joint law that can only be sampled")
        low, high = support(node)
        if low < 0 and (high <= 0 or (math.isinf(low) and math.isfinite(high))):
            return Mapped(self.law(self.rewrite(-node), points), -X)
        return self._on_grid(node, points)

    def _formula(self, node: Node) -> Distribution | None:
        return None

    def _is_sum(self, node: Node) -> bool:
        """Whether a part of a mixture is better left to one grid for them all."""
        return False

    def _on_grid(self, node: Node, points: int) -> Distribution:
        """The law of a sum, or of a function of several dependent ones."""
        raise CannotCompute(f"no formula is known for {headline(node)}")

    def law_of_sum(self, first: Node, second: Node, points: int) -> Distribution:
        """The law of a large graph plus a small one."""
        return self.law(self.rewrite(convolution([first, second])), points)

    def resolved(self, node: Node, points: int) -> Node:
        """A scalar graph in which every leaf and every count is a law of one number."""
        known = self._resolved.setdefault(points, {})
        if node not in known:
            if isinstance(node, Compound):
                count, summand = self._count(node.count, points), self.resolved(node.summand, points)
                # The same node keeps what has been worked out about it.
                found: Node = (
                    node if count is node.count and summand is node.summand else Compound(count, summand)
                )
            elif isinstance(node, Convolution) or (
                isinstance(node, Mixture) and any(map(self._is_sum, node.parts))
            ):
                found = node._rebuilt(lambda part: self.resolved(part, points))
            elif isinstance(node, Mixture):
                parts = [
                    self.resolved(part, points) if part != ZERO else self.law(part, points)
                    for part in node.parts
                ]
                plain = all(isinstance(part, Distribution) for part in parts)
                found = (
                    Blend(tuple(parts), node.weights)  # type: ignore[arg-type]
                    if plain and has_density(node)
                    else attrs.evolve(node, parts=parts)
                )
            elif isinstance(node, Rows):
                found = self._rows(node, points)
            elif isinstance(node, Count) and node.cumulant(1) > 1e4:
                found = Compound(self._count(node, points), constant(1))
            else:
                found = node if isinstance(node, Batch) else self.law(node, points)
            known[node] = found
        return known[node]

    def _rows(self, node: Rows, points: int) -> Node:
        """The largest rows keep their exact laws: each may make the tail by itself, with nothing to smooth it."""
        if is_varied(node, FEW_KINDS) and (exact := row_law(node)) and exact.tabulated:
            return self.law(exact.tabulated, points)

        def parted() -> list[tuple[Rows, float]]:
            weights = value_of(node.weights)
            outcomes, chances = Quadrature(0, self.law).row_outcomes(node.template, len(weights))
            sizes = np.broadcast_to(chances @ np.abs(outcomes[SCALAR]) ** 4, weights.shape) * np.sqrt(weights)
            small, large = np.split(np.argsort(sizes), [-_EXACT_ROWS])
            return [
                (Rows(for_rows(node.template, rows), Column(weights[rows])), float(weights[rows].sum()))
                for rows in (large, small)
            ]

        (large, share), (small, rest) = kept(("parted", node), parted)
        return mixture(
            [self.resolved(self.rewrite(large), points), self.quadrature.cloud(small)], [share, rest]
        )

    def _count(self, count: Node, points: int) -> Distribution:
        law = self.law(count, points)
        return law if law.defines("log_laplace") else WholeNumbers.of(law)


class FormulaSolver(Solver):
    """One that knows the laws of some sums."""

    def __init__(self, level: int, stage: Stage, law_of: Callable[[Node], Distribution | None]) -> None:
        super().__init__(level, stage)
        self._law_of = law_of

    def _formula(self, node: Node) -> Distribution | None:
        return self._law_of(node)
