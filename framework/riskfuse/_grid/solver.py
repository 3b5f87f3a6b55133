"""From a scalar graph to a law that can be asked questions, at any resolution."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, Protocol

import attrs
import numpy as np

from .._base.arrays import Floats
from .._base.errors import CannotCompute
from .._graph.batch import Batch
from .._graph.bounds import has_density, support
from .._graph.count import Count
from .._graph.discrete import Discrete, constant, fixed_value, from_table, point, table_of
from .._graph.distribution import Distribution
from .._graph.drawing import headline
from .._graph.joint import JointLaw
from .._graph.mapped import Blend, Mapped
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
from .._graph.quadrature import Quadrature
from .._graph.row_law import row_law
from .._graph.sectors import Sectors
from .._graph.solved import Solved, WholeNumbers
from .._graph.symbolic import Given, Rows, for_rows, mixed_over
from .._graph.terms import Axis, Column, substitute, value_of
from .._graph.trials import Trials
from .._optimizer.batches import book_rules
from .._optimizer.engine import Rewriter, Rule, Stage
from .._optimizer.structure import is_whole
from .._planner.strategy import Settings
from .apart import law_by_parts
from .box import Box
from .halves import law_by_halves
from .independent import law_of_independent
from .joint import JointSource
from .lattice import Kind, Lattice, Masses
from .law import GridLaw, Source, quieten_sums_in
from .scales import law_by_scales
from .spectrum import Spectrum
from .sums import SumSource
from .transform import with_leaves

_BYTES_PER_CELL = 400
_EXACT_ROWS = 64
_EXACT_NOISE = 2e-11


class Engine(Protocol):
    """The arithmetic of a grid strategy. It raises `CannotCompute` for work beyond its means.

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
    """One engine at one level of quadrature. It remembers every law and window that it has made."""

    def __init__(self, engine: Engine, level: int, settings: Settings, exact_only: bool = False) -> None:
        self.engine, self._memory, self._exact_only = engine, settings.memory, exact_only
        self._shared = settings.shared
        self.quadrature = Quadrature(level, lambda node, level: self.law(node, 256 << level))
        self.tolerance = 1e-5
        self.is_approximate = False
        self.formula: Callable[[Node], Distribution | None] | None = None
        stage: Stage = engine.stage if settings.optimize else "normal"
        last = [Rule(self.condition_on_count, Compound, stage)]
        self.rewrite = self.rewriter(stage, last)
        self._stage, self._last = stage, last
        self._laws: dict[tuple[Node, int], Distribution] = {}
        self._resolved: dict[int, dict[Node, Node]] = {}
        self.logs_of_zero: dict[Node, Any] = {}
        self._sources: dict[Node, Source] = {}

    @cached_property
    def rewrite_by_row(self) -> Rewriter:
        """The same, but with no leaf for a table that hides its single events."""
        return Rewriter(self._stage, [self._integrate, *self._last])

    @property
    def _integrate(self) -> Rule:
        return Rule(self.quadrature.condition_on_draws, Given, "normal")

    @property
    def takes_batches(self) -> bool:
        return hasattr(self.engine, "spectrum")

    def rewriter(
        self, stage: Stage, last: Sequence[Rule] = (), skip: Sequence[str] = (), with_parts: bool = False
    ) -> Rewriter:
        """One that integrates over draws, and keeps large tables whole if the engine can take them so."""
        shared = self._shared.setdefault(("rewritten", id(self.engine), stage, *skip, with_parts), {})
        if not self.takes_batches:
            return Rewriter(stage, [self._integrate, *last], skip, shared=shared)
        first = book_rules(self._shared.setdefault("portfolios", {}), with_parts)
        return Rewriter(stage, [self._integrate, *last], (*skip, "split_sectors"), first, shared)

    def approximate(self) -> None:
        """Note that a lattice has been used on which the amounts do not lie."""
        if self._exact_only:
            raise CannotCompute("the amounts share no lattice")
        self.is_approximate = True

    def precision(self, exact: bool) -> float:
        """The relative noise that a figure can bear: next to none if it is otherwise exact."""
        return (
            min(_EXACT_NOISE, self.tolerance / 10)
            if exact and not self.quadrature.used
            else self.tolerance / 10
        )

    def afford(self, cells: int, sizes: tuple[int, ...]) -> None:
        needed = cells * _BYTES_PER_CELL * 2 ** max(0, len(sizes) - 2)
        if needed > self._memory or len(sizes) > 6:
            raise CannotCompute(
                f"it needs a joint grid of {' × '.join(f'{size:,}' for size in sizes)} points, about "
                f"{needed / 1e9:,.1f} GB, and the budget is {self._memory / 1e9:g} GB"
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
            and self.engine.real_counts
            and _has_analytic_log(node.summand)
        ):
            return None
        return mixed_over(count, lambda time: Compound(time, node.summand))

    def law(self, node: Node, points: int) -> Distribution:
        """The law of a scalar graph in normal form, with this many points in each window that needs a lattice."""
        if (node, points) not in self._laws:
            self._laws[node, points] = self._law(node, points)
        return self._laws[node, points]

    def listed_law(self, node: Node) -> Distribution | None:
        """The exact law of a short sum that no lattice suits, or of a function of one. It cannot be part of a sum."""
        if isinstance(node, Map) and node.operand.axes == (SCALAR,):
            operand = self.listed_law(node.operand)
            return None if operand is None else Mapped(operand, node.outputs[SCALAR])
        return None if self.formula else law_by_halves(node, self._memory)

    def _law(self, node: Node, points: int) -> Distribution:
        if node == ZERO:
            return point(0.0)
        if isinstance(node, Solved):
            return node.solved_by(self, points)
        if isinstance(node, Distribution):
            return (
                node._rebuilt(lambda child: self.law(self.rewrite(child), points)) if children(node) else node
            )
        if isinstance(node, Rows):
            return row_law(node) or self.law(self.quadrature.cloud(node), points)
        if self.formula and (closed := self.formula(node)) is not None:
            return closed
        if isinstance(node, Map):
            if len(node.operand.axes) <= 1:
                name = (node.operand.axes or (SCALAR,))[0]
                operand = self.law(self.rewrite(Map(Axis(name), node.operand)), points)
                return Mapped(operand, substitute(node.outputs[SCALAR], {Axis(name): X}))
            return law_of_independent(self, node, points) or self._on_grid(node, points, JointSource)
        if isinstance(node, Mixture) and not any(map(self._is_sum, node.parts)):
            return Blend(tuple(self.law(part, points) for part in node.parts), node.weights)
        if isinstance(node, Convolution) and (shift := fixed_value(node.parts[-1])):
            return Mapped(self.law(convolution(node.parts[:-1]), points), X + shift[SCALAR])
        if not isinstance(node, Convolution | Mixture | Compound | Batch):
            raise CannotCompute("these variables have a joint law that can only be sampled")
        low, high = support(node)
        if low < 0 and (high <= 0 or (math.isinf(low) and math.isfinite(high))):
            return Mapped(self.law(self.rewrite(-node), points), -X)
        if not self.formula:
            node = self.resolved(node, points)
            if (apart := self._in_parts(node, points)) is not None:
                return apart
        return self._on_grid(node, points, SumSource)

    def _in_parts(self, node: Node, points: int) -> Distribution | None:
        """The law of a sum or a mixture whose parts need grids of their own."""
        if isinstance(node, Mixture):
            # The cases of an integral run through all sizes with no gap between them.
            return None if self.quadrature.used else law_by_parts(node, lambda part: self.law(part, points))
        return law_by_scales(node, lambda small: self.law(self.rewrite(small), points))

    def law_of_sum(self, first: Node, second: Node, points: int) -> Distribution:
        """The law of a large graph plus a small one. They are not fused, so that the first's transform is reused."""
        if (
            second == ZERO
            or self.formula
            or not self.engine.shifts
            or not isinstance(self.law(first, points), GridLaw)
        ):
            return self.law(self.rewrite(convolution([first, second])), points)
        both = Convolution([self.resolved(first, points), self.resolved(second, points)])
        if (both, points) not in self._laws:
            self._laws[both, points] = self._on_grid(both, points, partial(SumSource, needs_doubt=False))
        return self._laws[both, points]

    def spectrum_at(self, node: Node, x: float, points: int, careful: bool) -> Spectrum:
        """The transforms on the lattice that a sum has around x."""
        law = self._on_grid(self.resolved(node, points), points, SumSource)
        lattice = law.source.lattice(law._index(x), points)  # type: ignore[attr-defined]
        return self.engine.spectrum(lattice, careful)  # type: ignore[attr-defined,no-any-return]

    def _is_sum(self, node: Node) -> bool:
        return isinstance(node, Convolution | Compound | Batch) and node != ZERO and not self.formula

    def _on_grid(self, node: Any, points: int, kind: Callable[[Any, "Solver"], Source]) -> GridLaw:
        if self.formula:
            raise CannotCompute(f"no formula is known for {headline(node)}")
        if node not in self._sources:
            quieten_sums_in(node)
            self._sources[node] = kind(node, self)
        return GridLaw(self._sources[node], points)

    def resolved(self, node: Node, points: int) -> Node:
        """A scalar graph in which every leaf and every count is a law of one number."""
        known = self._resolved.setdefault(points, {})
        if node not in known:
            if isinstance(node, Compound):
                found: Node = Compound(self._count(node.count, points), self.resolved(node.summand, points))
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
        if "parted" not in node._memo:
            weights = value_of(node.weights)
            outcomes, chances = Quadrature(0, self.law).row_outcomes(node.template, len(weights))
            sizes = np.broadcast_to(chances @ np.abs(outcomes[SCALAR]) ** 4, weights.shape) * np.sqrt(weights)
            small, large = np.split(np.argsort(sizes), [-_EXACT_ROWS])
            node._memo["parted"] = [
                (Rows(for_rows(node.template, rows), Column(weights[rows])), float(weights[rows].sum()))
                for rows in (large, small)
            ]
        (large, share), (small, rest) = node._memo["parted"]
        return mixture(
            [self.resolved(self.rewrite(large), points), self.quadrature.cloud(small)], [share, rest]
        )

    def _count(self, count: Node, points: int) -> Distribution:
        law = self.law(count, points)
        return law if law.defines("log_laplace") else WholeNumbers.of(law)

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
