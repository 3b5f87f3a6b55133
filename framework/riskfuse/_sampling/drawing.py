"""One chunk of a subject's periods, however they were drawn."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.records import record
from .._graph.nodes import SCALAR
from .._graph.terms import Term
from .._lowering.ties import Pairing
from .._planner.requests import GIVEN, Subject
from .models import LEAST_POOL, ModelSampler, Periods, Watched

Weigh = Callable[[Floats], Floats]
"""From values of the subject to their weights in a measure, and at its edge: two arrays of the same shape."""

Outcomes = tuple[Floats, Floats, Floats, tuple[Floats, Floats] | None]
"""Values, their weights, and the squares of their draws' weights; then the rougher values, with their weights."""


class State(NamedTuple):
    """The periods that are in one state of the world."""

    places: Ints
    periods: Periods
    outputs: Mapping[str, Term]


@record(eq=False)
class Drawing:
    size: int
    states: Sequence[State]
    weights: Floats | None = None
    is_approximate: bool = False

    def column(self, axis: str, rougher: bool = False) -> Floats:
        return self.by_state(
            lambda s: s.periods.cases.value(s.outputs[axis], s.periods.rougher if rougher else None)
        )

    def by_state(self, values_of: Callable[[State], Floats]) -> Floats:
        values = np.empty(self.size)
        for state in self.states:
            values[state.places] = values_of(state)
        return values

    def counted(self, rougher: bool = False) -> Floats:
        """Each period's weight, which is 0 where the event that is given fails."""
        weights = np.ones(self.size) if self.weights is None else self.weights
        return weights * (self.column(GIVEN, rougher) > 0) if GIVEN in self.states[0].outputs else weights

    def outcomes(self) -> Outcomes:
        def seen(rougher: bool) -> tuple[Floats, Floats]:
            weights = self.counted(rougher)
            kept = slice(None) if weights.all() else np.flatnonzero(weights)
            return self.column(SCALAR, rougher)[kept], weights[kept]

        values, weights = seen(False)
        return values, weights, weights**2, seen(True) if self.is_approximate else None

    def row_sums(self, weigh: Weigh, weights: Floats, size: int) -> tuple[Floats, list[Any]]:
        """Σ weight · amount for each row of the watched group, and what is left for `Source.late_rows`."""
        return sum(s.periods.row_sums(weights[:, s.places], size) for s in self.states), []  # type: ignore[return-value]


class Source(Protocol):
    @property
    def is_independent(self) -> bool:
        """Whether its periods are independent of each other, and of equal weight."""

    def __call__(self, sampler: ModelSampler, size: int) -> Drawing: ...

    def late_rows(self, left: Sequence[Sequence[Any]]) -> Iterator[tuple[Ints, Floats, float]]:
        """From what each replicate has left: rows, their sums by replicate, and their edge over their share."""


@record(eq=False)
class AsWritten:
    subject: Subject
    watched: Sequence[Watched] = ()

    @property
    def is_independent(self) -> bool:
        return not any(isinstance(tie, Pairing) for ties in self.subject.felt for tie in ties)

    def __call__(self, sampler: ModelSampler, size: int) -> Drawing:
        states, subject = [], self.subject
        for number, places in sampler.states(subject.weights, size):
            outputs, watched = subject.cases[number], self.watched[number] if self.watched else None
            periods = Periods(
                sampler,
                len(places),
                list(outputs.values()),
                subject.felt[number],
                watched,
                min(LEAST_POOL, size),
                ids=places,
            )
            states.append(State(places, periods, outputs))
        return Drawing(size, states, is_approximate=not self.is_independent)

    def late_rows(self, left: Sequence[Sequence[Any]]) -> Iterator[tuple[Ints, Floats, float]]:
        return iter(())
