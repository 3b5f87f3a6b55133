"""Year tables that leave something to chance: every year is drawn equally often."""

import math
from collections.abc import Iterator, Sequence
from itertools import starmap
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats, Ints
from .._base.figure import Figure
from .._base.workspace import kept
from .._graph.nodes import SCALAR, Node
from .._lowering.years import years_in
from .._planner.methods import Method, Plan, Planner
from .._planner.requests import Conditioned, OfLaw, Request, Shares, Subject
from .._sampling.chunks import REPLICATES
from .._sampling.drawing import Drawing, State
from .._sampling.graphs import Draws
from .._sampling.models import ModelSampler, Periods, Watched
from .._sampling.shares import sampled_shares, subject_of
from .._sampling.tallies import Growing, with_bias

_FEWEST_PERIODS, _MOST_PERIODS = 2**13, 2**20


class _Years(Periods):
    def __init__(self, year: Any, times: int, sampler: ModelSampler, *others: Any) -> None:
        self._year, self._values = year, np.tile(year.source.law.values, times)
        super().__init__(sampler, len(self._values), *others)

    def _sample(self, name: str, law: Node) -> Draws:
        return {SCALAR: self._values} if name == self._year.name else super()._sample(name, law)


@attrs.frozen(eq=False)
class _EveryYear:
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
            periods = _Years(year, self._times, sampler, list(outputs.values()), (), watched)
            states.append(State(np.arange(start, start := start + periods.cases.size), periods, outputs))
            weights.append(np.tile(year.source.law.probabilities * self.subject.weights[number], self._times))
        return Drawing(size, states, np.concatenate(weights) * (size / self._times))

    def late_rows(self, left: Sequence[Sequence[Any]]) -> Iterator[tuple[Ints, Floats, float]]:
        return iter(())


class Years(Method):
    """For year tables: each year is taken equally often, and only what it leaves to chance is sampled."""

    name, samples = "years", True

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan]:
        if not isinstance(request, OfLaw | Conditioned | Shares) or planner.settings.samples:
            return
        subject, watched = subject_of(request) if isinstance(request, Shares) else (request.subject, [])
        years = [years_in(case.values()) for case in subject.cases]
        if not all(years) or any(subject.felt):
            return
        source, tolerance = _EveryYear(subject, watched, [own[0] for own in years]), planner.tolerance.sampled
        if source.size > _MOST_PERIODS:
            return

        def steps() -> Iterator[Figure]:
            key = "every year", subject.key, tuple(watched), planner.settings.seed
            sample = kept(key, lambda: Growing(source, planner.settings, REPLICATES, source.size))
            if isinstance(request, Shares):
                found = sampled_shares(request, sample, tolerance)
            else:
                found = sample.figures(request.question, tolerance)
            for figure in starmap(with_bias, found):
                yield attrs.evolve(figure, strategy=self.name, method=self.name, sampled=True)

        outline = (
            f"all {source.size:,} years, again and again, until the error is {tolerance:g} or the budget ends"
        )
        yield Plan(self.name, steps, 0.25, 1e8, "sampled", lambda: [outline])


METHOD = Years()
