"""The sample of one variable, which grows as its figures need it to, and which they all share."""

import math
import operator
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._base.arrays import Floats, floats
from .._base.budget import OverBudget
from .._base.errors import CannotCompute, ModelError, RiskError
from .._base.figure import Figure
from .._base.threads import side_by_side, spread
from .._base.workspace import Workspace, charge, current
from .._graph.discrete import Discrete
from .._graph.pieces import NOT_A_NUMBER
from .._numerics.rounding import same
from .._planner.requests import TOO_RARE, Question
from .._planner.settings import Settings
from .chunks import REPLICATES, Chunks
from .drawing import Source
from .models import ModelSampler
from .sample import Replicated, Sample

_BYTES_PER_VALUE = 150


class Tally(NamedTuple):
    """Distinct values, rising, with the sum of their weights, and that of the squares unless all weights are 1."""

    values: Floats
    weights: Floats
    squares: Floats | None

    @classmethod
    def of(cls, values: Floats, weights: Floats, squares: Floats | None, kind: Any = None) -> "Tally":
        order = np.argsort(values, kind=kind)
        values = values[order]
        starts = np.flatnonzero(np.append(True, ~same(values[1:], values[:-1])))[: len(values)]

        def summed(each: Floats) -> Floats:
            return each[order] if len(starts) == len(values) else np.add.reduceat(each[order], starts)

        return cls(values[starts], summed(weights), None if squares is None else summed(squares))

    @classmethod
    def merged(cls, tallies: Sequence["Tally"]) -> "Tally":
        values, weights, squares = zip(*tallies, strict=True)
        all_squares = None if squares[0] is None else np.concatenate(squares)
        return (
            tallies[0]
            if len(tallies) == 1
            else cls.of(np.concatenate(values), np.concatenate(weights), all_squares, "stable")
        )

    def law(self) -> Discrete:
        return Discrete(self.values, self.weights / self.weights.sum())


def replicated(parts: Sequence[Tally], size: int) -> Replicated:
    values, weights, squares = Tally.merged(parts)
    assert squares is not None
    total = weights.sum()
    return Replicated(
        values, weights / total, size, [p.law() for p in parts if len(p.values)], squares / total**2
    )


def _tallies(source: Source, sampler: ModelSampler, size: int) -> tuple[dict[int, Tally], Tally | None]:
    """A chunk's tally for each replicate that it adds to, and that of its rougher values."""
    values, weights, squares, rougher = source(sampler, size).outcomes()
    if np.isnan(values).any():
        raise ModelError("this variable is not a number for some outcomes", hint=NOT_A_NUMBER)
    if source.is_independent:
        tallies = {
            r: Tally.of(values[r::REPLICATES], weights[r::REPLICATES], None) for r in range(REPLICATES)
        }
    else:
        tallies = {sampler.key[1] % REPLICATES: Tally.of(values, weights, squares)}
    # The merging and reading of these values, which follow, are never refused.
    charge(
        4e-8 * size + 2e-7 * (1 + (rougher is not None)) * sum(len(each.values) for each in tallies.values())
    )
    return tallies, None if rougher is None else Tally.of(*rougher, None)


def with_bias(figure: Figure, bias: float, floor: float = 0.0) -> Figure:
    """Shares bear the bias of their whole in proportion. `floor` is a further relative error."""
    values, errors = figure.entries
    whole = float(np.abs(values).sum())
    more = np.abs(values) * np.hypot(bias / whole, floor) if whole else bias
    return figure.widened(np.hypot(errors, more) - errors) if np.all(errors < np.inf) else figure


class Growing:
    def __init__(self, source: Source, settings: Settings, fewest: int = 1, size: int = 0) -> None:
        self.source, is_paired = source, not source.is_independent
        self.chunks = Chunks(
            partial(_tallies, source), settings, REPLICATES if is_paired else fewest, is_paired, size
        )
        self.law = Sample(np.empty(0), np.empty(0), 0)
        self.shares: dict[Any, dict[int, Any]] = {}
        """By measure, and by the number of periods: shares by other columns are sums of the same shares by row."""
        self._parts: dict[int, Tally] = {}
        self._laws: Sequence[Discrete] = ()
        self._rougher: list[Tally] = []
        self._rougher_law: Discrete | None = None

    def grow(self, figure: Figure | None, tolerance: float, passes: int = 0) -> None:
        """By one round; and if an event is given, until it has happened."""
        self._grow(figure, tolerance, passes)
        while not self.law.size:
            with suppress(OverBudget):
                if not self.chunks.is_complete:
                    self._grow(Figure(0.0, 1.0), tolerance, passes)
                    continue
            raise CannotCompute(TOO_RARE, hint="a larger --budget may find it")

    def _grow(self, figure: Figure | None, tolerance: float, passes: int) -> None:
        old, space = self.law, current() or Workspace()
        room = (
            (space.memory - space.cache.held)
            / _BYTES_PER_VALUE
            * (self.chunks.periods + 1)
            / (len(old.values) + 1)
        )
        by_part, rougher = {number: [tally] for number, tally in self._parts.items()}, list(self._rougher)
        for tallies, other in self.chunks.more(figure, tolerance, passes, room):
            rougher += [other] if other else []
            for number, tally in tallies.items():
                by_part.setdefault(number, []).append(tally)
        numbers = sorted(by_part)
        self._parts = dict(zip(numbers, spread(Tally.merged, ([by_part[n]] for n in numbers)), strict=True))
        tasks = (self._merge_parts,), (partial(self._merge_rougher, rougher),)
        list(side_by_side(operator.call, tasks, 1e-7 * sum(len(each.values) for each in rougher)))
        space.cache.held += (120 if rougher else 80) * (len(self.law.values) - len(old.values))

    def _merge_parts(self) -> None:
        parts = list(self._parts.values())
        if sum(len(part.values) > 0 for part in parts) < 2:
            return
        if self.source.is_independent:
            values, counts, _ = Tally.merged(parts)
            self.law = Sample(values, counts / counts.sum(), int(counts.sum()))
            self._laws = [part.law() for part in parts if len(part.values)]
        else:
            self.law = law = replicated(parts, self.chunks.periods)
            self._laws = law.parts

    def _merge_rougher(self, tallies: list[Tally]) -> None:
        self._rougher = [Tally.merged(tallies)] if tallies else []
        if self._rougher and len(self._rougher[0].values):
            self._rougher_law = self._rougher[0].law()
            # Its tails are summed now, while the other thread is still at work.
            self._rougher_law.sf(np.zeros(1))

    def figures(self, question: Question, tolerance: float) -> Iterator[tuple[Figure, float]]:
        """Ever better figures, each with a bound on what approximated sums add to its error."""
        figure, space = None, current() or Workspace()
        while figure is None or not self.chunks.is_complete:
            if figure is not None or not self.law.size:
                self.grow(figure, tolerance)
            if self.chunks.periods < space.least_periods and not self.chunks.is_complete:
                self.grow(None, tolerance)
            space.most_periods = max(space.most_periods, self.chunks.periods)
            self.law.notes.clear()
            with space.budget.regardless():
                figure = question(self.law)
                figure = attrs.evolve(
                    figure, notes=tuple(self.law.notes), noise=self._noise(question, figure)
                )
                bias = self.bias(question, figure)
            yield figure, bias

    def bias(self, question: Question, figure: Figure) -> float:
        gap = abs(question(self._rougher_law).value - figure.value) if self._rougher_law else 0.0
        return gap if math.isfinite(figure.value) else 0.0

    def _noise(self, question: Question, figure: Figure) -> Floats | None:
        if len(self._laws) < REPLICATES or not 0 < figure.error < math.inf:
            return None
        try:
            values = floats([question(law).value for law in self._laws])
        except RiskError:
            return None
        gaps = values - values.mean()
        size = float(np.linalg.norm(gaps))
        return gaps * (figure.error / size) if 1e-9 * figure.error < size < math.inf else None
