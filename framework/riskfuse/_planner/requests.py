"""What can be asked of the planner."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.cached import cached
from .._base.figure import Figure
from .._base.records import record
from .._graph.distribution import Distribution
from .._graph.level import Level
from .._graph.nodes import SCALAR
from .._graph.terms import Term, term
from .._lowering.means import loosened
from .._lowering.sampled import Sampled
from .._lowering.sources import Events, Line
from .._lowering.ties import Ties, felt_by

Question: TypeAlias = Callable[[Distribution], Figure]
"""A figure of a law. It is computed as if the law were exact, but for the law's own `doubt`."""
Terms: TypeAlias = tuple[Term, ...]
"""One term for each state of the world."""


@record(eq=False, slots=False)
class Subject:
    """Variables as they are written: the terms of each axis, and the weight and the ties of each state of the world."""

    outputs: Mapping[str, Terms]
    weights: tuple[float, ...] = (1.0,)
    ties: tuple[Ties, ...] = ()

    @classmethod
    def of(
        cls, terms: Sequence[Term], weights: tuple[float, ...] = (1.0,), ties: tuple[Ties, ...] = ()
    ) -> "Subject":
        return cls({SCALAR: tuple(terms)}, weights, ties)

    def having(self, outputs: Mapping[str, Terms] | Sequence[Term]) -> "Subject":
        """Other variables, or one, in the same states of the world."""
        return attrs.evolve(
            self, outputs=outputs if isinstance(outputs, Mapping) else {SCALAR: tuple(outputs)}
        )

    @property
    def terms(self) -> Terms:
        return self.outputs[SCALAR]

    @cached
    def cases(self) -> list[dict[str, Term]]:
        return [
            dict(zip(self.outputs, terms, strict=True)) for terms in zip(*self.outputs.values(), strict=True)
        ]

    @cached
    def felt(self) -> tuple[Ties, ...]:
        """In each state, the ties that change its law."""
        every = self.ties or ((),) * len(self.weights)
        return tuple(felt_by(case.values(), ties) for case, ties in zip(self.cases, every, strict=True))

    @cached
    def as_written(self) -> Sampled:
        return Sampled(self.cases, self.weights, self.felt)

    @cached
    def for_mean(self) -> "Subject":
        """One that is easier, and has the same mean."""
        terms, ties = zip(*map(loosened, self.terms, self.felt), strict=True)
        return Subject.of(terms, self.weights, ties)

    @cached
    def key(self) -> Any:
        """Equal names in different states of the world are different variables, so the sources are in it."""
        symbols: Any = (s for terms in self.outputs.values() for each in terms for s in each.symbols)
        return tuple(self.outputs.items()), self.weights, frozenset(s.source for s in symbols), self.felt

    def map(self, function: Callable[..., Any], *others: Terms) -> "Subject":
        cases = zip(self.terms, *others, strict=True)
        return self.having([term(function(*case)) for case in cases])


@record(eq=False)
class Request:
    subject: Subject
    bounds: tuple[float, float, str] | None = attrs.field(default=None, kw_only=True)
    """What the answer is known to lie between, and what it is; for shares, their sum."""

    def binds(self, figure: Figure) -> bool:
        return True

    def to_draw(self) -> tuple[Subject, list[tuple[Events, Term]]]:
        """All that a sample must hold; and in each state, any table group and amount that is shared out by row."""
        return self.subject, []


@record(eq=False)
class OfLaw(Request):
    """A figure of the law of one number."""

    question: Question


@record(eq=False)
class Moment(OfLaw):
    """The mean, the variance or the third central moment."""

    order: int

    @classmethod
    def of(cls, subject: Subject, order: int) -> "Moment":
        return cls(subject, lambda law: law.estimate(order), order)


GIVEN = "given"
"""The axis of an event, outside which periods do not count."""
TOO_RARE = "the event after `given=` is too rare to condition on"


@record(eq=False)
class Conditioned(Request):
    """A figure of the law of x given an event, for a sample to answer from the periods in which that happens."""

    question: Question


@record(eq=False)
class Covariance(Request):
    """Of the axes x1 and x2."""


@record(eq=False)
class Shares(Request):
    """E[L · f(S)] for each part L of the subject S, as `Figures`. f is that of a measure; for `sd` it is S − E[S]."""

    measure: Literal["mean", "sd", "VaR", "TVaR", "CTE", "distortion"]
    level: Level
    parts: Sequence[Terms]
    rows: Sequence[tuple[Events, Mapping[Line, float]]] = ()
    """If the one part is a table group that is shared out by row: its events, and the weight of each line."""
    given: Terms | None = None
    codes: Ints | None = None
    """If parts or rows are added up: the place of each among the figures."""
    distortion: Callable[[Floats], Floats] | None = None
    """The g of the measure ∫ g(P(S > x)) dx."""

    def to_draw(self) -> tuple[Subject, list[tuple[Events, Term]]]:
        outputs = {SCALAR: self.subject.terms, **{f"p{at}": part for at, part in enumerate(self.parts)}}
        watched = [(events, events.weighted(lines)) for events, lines in self.rows]
        return self.subject.having(outputs | ({GIVEN: self.given} if self.given else {})), watched

    def pooled(self, values: Floats) -> Floats:
        return values if self.codes is None else floats(np.bincount(self.codes, values))

    def figures(self, by_part: Figure) -> Figure:
        """The answer, from computed figures for each part or row."""
        return by_part if self.codes is None else by_part.restated(*map(self.pooled, by_part.entries))

    def binds(self, figure: Figure) -> bool:
        """A sample's quantile may rightly be another atom than the law's. What its shares miss counts as error."""
        return not (figure.sampled and self.measure == "VaR")

    @property
    def size(self) -> int:
        return (self.rows[0][0].size or 0) if self.rows else len(self.parts)


def least_share(sizes: Floats) -> float:
    """A computed share's tolerance is relative to itself, down to a thousandth of their mean size."""
    return 1e-3 * float(sizes.mean())


@record(eq=False)
class JointTable(Request):
    """The probabilities of the points spans[i] · k on each axis, for k below sizes[i], as `Figures`."""

    spans: tuple[float, ...]
    sizes: tuple[int, ...]
    steps: tuple[float | None, ...]
    """The span of the lattice that each axis lies on, if it lies on one."""
