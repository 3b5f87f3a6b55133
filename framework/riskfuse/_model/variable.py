"""What a measure is given: a variable whose law can be asked questions."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import attrs

from .._base.errors import CannotCompute, ModelError
from .._base.figure import Figure
from .._base.records import record
from .._graph.bounds import has_density
from .._graph.conditional import Conditional
from .._graph.distribution import Distribution
from .._graph.joint import is_only_sampled
from .._graph.level import Level
from .._graph.nodes import SCALAR, Node, walk
from .._graph.terms import Term, term
from .._grid.survey import Survey
from .._lowering.covers import reinstated, summed
from .._lowering.sampled import Sampled
from .._lowering.sources import Cover
from .._lowering.ties import Ties
from .._optimizer.infinite import has_infinite_mean
from .._planner.requests import GIVEN, TOO_RARE, Conditioned, Covariance, Moment, OfLaw, Question, Subject
from .._planner.run import Run
from .points import all_hold, band_width, conjuncts, equation, limit_of_bands


@record(eq=False)
class Variable:
    """A number that a model draws, in every state of the world, and perhaps given an event."""

    described = "a variable or a law"

    _run: Run
    _terms: tuple[Term, ...]
    _weights: tuple[float, ...] = (1.0,)
    _given: tuple[Term, ...] | None = None
    outcome: Term | None = None
    """For use inside a group: its value in the state of the world that is being built."""
    _ties: tuple[Ties, ...] = ()
    _covers: tuple[Cover, ...] = ()

    @cached_property
    def _subject(self) -> Subject:
        return Subject.of(self._terms, self._weights, self._ties)

    def _in_the_limit(self, compute: Callable[["Variable"], Figure]) -> Figure:
        """A figure given an event. If that holds x == c for an x with a density, it is the limit of narrow bands."""
        cases = [conjuncts(event) for event in self._given or ()]
        for position in range(min(map(len, cases), default=0)):
            found = [each for case in cases if (each := equation(case[position]))]
            if len(found) == len(cases) and (width := self._band_width(*zip(*found, strict=True))):
                break
        else:
            return compute(self)

        def in_band(share: float) -> Figure:
            bands = [(x > c - share * width) & (x <= c + share * width) for x, c in found]
            events = (
                all_hold([*c[:position], b, *c[position + 1 :]]) for c, b in zip(cases, bands, strict=True)
            )
            return attrs.evolve(self, given=tuple(events))._in_the_limit(compute)

        return limit_of_bands(in_band, self._run.tolerance)

    def _band_width(self, sides: tuple[Term, ...], values: tuple[float, ...]) -> float:
        is_alike = len(set(values)) == 1
        subject = self._subject.having(
            sides if is_alike else [x - c for x, c in zip(sides, values, strict=True)]
        )
        graph = self._run.graph(subject)
        if not isinstance(graph, Sampled) and not has_density(graph):
            return 0.0

        def question(law: Distribution) -> Figure:
            # A width needs no digits, and a power of two is the same on every grid.
            width = band_width(law, values[0] * is_alike)
            return Figure.exact(2.0 ** math.floor(math.log2(width)) if 0 < width < math.inf else 0.0)

        return self._run.solve(OfLaw(subject, question)).value

    def map(self, function: Callable[..., Any], *others: "Variable") -> "Variable":
        """A function of this variable and of others of the same call; it is handed one `Term` for each."""
        terms = zip(self._terms, *(other._terms for other in others), strict=True)
        return attrs.evolve(self, terms=tuple(term(function(*case)) for case in terms), covers=())

    def cover(self) -> "CoverParts | None":
        """Its parts, if it is one `xl` cover."""

        def of(part: Callable[[Cover], Any]) -> Variable:
            return attrs.evolve(self, terms=tuple(term(part(cover)) for cover in self._covers), covers=())

        if not self._covers:
            return None
        return CoverParts(
            of(reinstated),
            of(lambda cover: summed(cover.taken) > cover.deductible),
            of(lambda c: c.annual_limit < math.inf and summed(c.taken) >= c.deductible + c.annual_limit),
            sum(
                w * cover.share * cover.limit
                for w, cover in zip(self._weights, self._covers, strict=True)
                if cover.share
            ),
        )

    def law(self) -> Node:
        """Its graph."""
        if self._given is not None:
            raise ModelError("a law given an event has no graph")
        return self._run.graph(self._subject, plain=True)

    def ask(self, question: Question, bounds: tuple[float, float, str] | None = None) -> Figure:
        """A figure of its law, refined to the tolerance, or with the error that was reached.

        `bounds` are two numbers that it must lie between, and what it is. A method that misses them is dropped.
        """
        if self._given is None:
            return self._run.solve(OfLaw(self._subject, question, bounds=bounds))
        return self._in_the_limit(lambda x: x._ask_given(question, bounds))

    def _ask_given(self, question: Question, bounds: tuple[float, float, str] | None) -> Figure:
        if self._is_sampled():
            return self._sampled_given(question, bounds)
        chance, inside = self._chance_given(), self._inside()

        def conditional(law: Distribution) -> Figure:
            figure = question(Conditional(law, chance.value))
            if chance.error > 1e-13 * chance.value and math.isfinite(figure.value):
                figure = figure.widened(
                    abs(question(Conditional(law, chance.value + chance.error)).value - figure.value)
                )
            return figure

        return inside.ask(conditional, bounds)

    def chance(self) -> Figure:
        """The probability of this variable, which is an event."""
        if self._given is not None:
            return self._in_the_limit(Variable._chance_of_both)
        return self.ask(lambda law: law.tail(0.5), (0.0, 1.0, "a probability"))

    def quantile_bounds(self, level: Level) -> tuple[float, float, str] | None:
        """What the graph shows of a quantile at no cost: the support, and perhaps Cantelli's bounds."""
        if (
            self._given is not None
            or self._run.asked is not None
            or self._run.settings.strategy == "simulation"
        ):
            return None
        with self._run.report(), self._run.space.budget.allowing(self._run.space.budget.left / 10):
            return (*Survey.of(self._run.graph(self._subject)).quantile_bounds(level), "a quantile")

    def cumulant(self, order: int) -> Figure:
        """The mean, the variance or the third central moment; from the graph alone where that is possible."""
        if self._given is not None:
            return self._in_the_limit(lambda x: x._cumulant_given(order))
        return self._run.solve(Moment.of(self._subject, order))

    def covariance(self, other: "Variable") -> Figure:
        if self._given is None:
            return self._run.solve(Covariance(self._subject.having({"x1": self._terms, "x2": other._terms})))
        first, second = self.cumulant(1), other.cumulant(1)
        if math.isinf(first.value + second.value):
            return Figure(math.nan)
        centred = self.map(lambda x, y: (x - first.value) * (y - second.value), other)
        return centred.cumulant(1).widened(first.error * second.error)

    def has_infinite_mean(self) -> bool:
        """Whether the graph shows, without any integral, that the upper tail has no mean."""
        if self._given is not None or self._run.asked is not None:
            return False
        with self._run.report(), self._run.space.budget.allowing(self._run.space.budget.left / 10):
            return has_infinite_mean(self._run.graph(self._subject))

    def caution(self, tail: float) -> None:
        """Pass on any warning that a law gives about a tail of this probability."""
        for node in walk(self._run.graph(self._subject)) if self._run.asked is None else ():
            if isinstance(node, Distribution) and (warning := node.caution(tail)):
                self._run.space.warnings[warning] = None

    def _is_sampled(self) -> bool:
        """Whether it and the event that is given can only be sampled together."""
        if all(method.samples or method.is_general for method in self._run.methods):
            return True
        graph = self._run.graph(self._inside()._subject)
        is_drawn = isinstance(graph, Sampled) or any(map(is_only_sampled, walk(graph)))
        return is_drawn and any(method.samples for method in self._run.methods)

    def _sampled_given(self, question: Question, bounds: tuple[float, float, str] | None = None) -> Figure:
        subject = self._subject.having({SCALAR: self._terms, GIVEN: self._given or ()})
        return self._run.solve(Conditioned(subject, question, bounds=bounds))

    def _chance_of_both(self) -> Figure:
        if self._is_sampled():
            return self._sampled_given(lambda law: law.tail(0.5))
        return self._inside().chance() / self._chance_given()

    def _inside(self) -> "Variable":
        """This variable where the event happens, and 0 elsewhere."""
        terms = zip(self._terms, self._given or (), strict=True)
        return attrs.evolve(self, terms=tuple(subject * event for subject, event in terms), given=None)

    def _chance_given(self) -> Figure:
        chance = attrs.evolve(self, terms=self._given or (), given=None).chance()
        if chance.value <= 0:
            if not chance.error:
                raise ModelError("the event after `given=` cannot happen")
            raise CannotCompute(TOO_RARE, hint="a larger --budget may find it")
        return chance

    def _cumulant_given(self, order: int) -> Figure:
        if self._is_sampled():
            return self._sampled_given(lambda law: law.estimate(order))
        chance = self._chance_given()
        mean = self._inside().cumulant(1) / chance
        if order == 1 or math.isinf(mean.value):
            return mean
        centred = self.map(lambda x: x - mean.value)._inside()
        second = centred.cumulant(2) / chance
        shift = mean.error * (mean.error if order == 2 else 3 * second.value)
        return (second if order == 2 else centred.cumulant(3) / chance).widened(shift)


class CoverParts(NamedTuple):
    """What reinstatements cost as a multiple of the premium, two events, and the limit of the placed share."""

    reinstated: Variable
    attached: Variable
    exhausted: Variable
    placed_limit: float


class Event(Variable):
    """A variable that is 1 where something happens, and 0 elsewhere."""

    described = "an event, such as `total > 100`"
