"""Periods in which each year of a year table comes equally often."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.records import record
from .._graph.nodes import SCALAR, Node
from .._planner.requests import Subject
from .drawing import Drawing, State
from .graphs import Draws
from .models import ModelSampler, Periods, Watched

_FEWEST_PERIODS = 2**13


class _Years(Periods):
    def __init__(self, year: Any, times: int, start: int, sampler: ModelSampler, *others: Any) -> None:
        self._year, self._values = year, np.tile(year.source.law.values, times)
        super().__init__(sampler, len(self._values), *others, ids=start + np.arange(len(self._values)))  # type: ignore[misc]

    def _sample(self, name: str, law: Node) -> Draws:
        return {SCALAR: self._values} if name == self._year.name else super()._sample(name, law)


@record(eq=False)
class EveryYear:
    subject: Subject
    watched: Sequence[Watched]
    years: Sequence[Any]
    """The factor in each state of the world."""
    is_independent = False

    @property
    def _times(self) -> int:
        return math.ceil(_FEWEST_PERIODS / len(self.years[0].source.law.values))

    @property
    def size(self) -> int:
        return self._times * sum(len(year.source.law.values) for year in self.years)

    def __call__(self, sampler: ModelSampler, size: int) -> Drawing:
        states, weights, start = [], [], 0
        for number, (year, outputs) in enumerate(zip(self.years, self.subject.cases, strict=True)):
            watched = self.watched[number] if self.watched else None
            periods = _Years(year, self._times, start, sampler, list(outputs.values()), (), watched)
            states.append(State(np.arange(start, start := start + periods.cases.size), periods, outputs))
            weights.append(np.tile(year.source.law.probabilities * self.subject.weights[number], self._times))
        return Drawing(size, states, np.concatenate(weights) * (size / self._times))

    def late_rows(self, left: Sequence[Sequence[Any]]) -> Iterator[tuple[Ints, Floats, float]]:
        return iter(())
