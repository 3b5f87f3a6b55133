"""What a measure is given: a variable whose law can be asked questions."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import attrs

from .._base.errors import CannotCompute, ModelError
from .._base.figure import Figure
from .._graph.conditional import Conditional
from .._graph.distribution import Distribution
from .._graph.linear import assembled, linear, shell
from .._graph.nodes import SCALAR, Node
from .._graph.terms import Const, Term, describe, term
from .._planner.strategy import Question

if TYPE_CHECKING:
    from .._planner.run import Run


@attrs.frozen(eq=False)
class Variable:
    """A number that a model draws, in every state of the world, and perhaps given an event."""

    described = "a variable or a law"

    _run: "Run"
    _terms: tuple[Term, ...]
    _weights: tuple[float, ...] = (1.0,)
    _given: tuple[Term, ...] | None = None
    outcome: Term | None = None
    """For use inside a group: its value in the state of the world that is being built."""

    def map(self, function: Callable[..., Any], *others: "Variable") -> "Variable":
        """A function of this variable and of others of the same call; it is handed one `Term` for each."""
        terms = zip(self._terms, *(other._terms for other in others), strict=True)
        return attrs.evolve(self, terms=tuple(term(function(*case)) for case in terms))

    def law(self) -> Node:
        """Its graph."""
        if self._given is not None:
            raise ModelError("a law given an event has no graph")
        return self._run.graph({SCALAR: self._terms}, self._weights, plain=True)

    def ask(self, question: Question) -> Figure:
        """A figure of its law, refined to the tolerance, or with the error that was reached."""
        if self._given is None:
            try:
                return self._run.answer({SCALAR: self._terms}, self._weights, question)
            except CannotCompute as error:
                raise self._explained(error) from None
        chance, inside = self._chance_given(), self._inside()

        def conditional(law: Distribution) -> Figure:
            figure = question(Conditional(law, chance.value))
            if chance.error > 1e-13 * chance.value and math.isfinite(figure.value):
                figure = figure.widened(
                    abs(question(Conditional(law, chance.value + chance.error)).value - figure.value)
                )
            return figure

        return inside.ask(conditional)

    def chance(self) -> Figure:
        """The probability of this variable, which is an event."""
        if self._given is not None:
            return self._inside().chance() / self._chance_given()
        chance = self.ask(lambda law: law.tail(0.5))
        if not 0 <= chance.value <= 1 and math.isfinite(chance.error):
            raise CannotCompute(f"the strategy {chance.strategy} gave {chance.value:g} as a probability")
        return chance

    def cumulant(self, order: int) -> Figure:
        """The mean, the variance or the third central moment; from the graph alone where that is possible."""
        if self._given is not None:
            return self._cumulant_given(order)
        exact = self._run.exact({SCALAR: self._terms}, self._weights, order)
        if exact is not None:
            return exact
        if order == 1 and len(parts := self._parts()) > 1:
            total = sum((part.cumulant(1) for part in parts), Figure(0.0))
            if not math.isnan(total.value):
                return total
        return self.ask(lambda law: law.estimate(order))

    def covariance(self, other: "Variable") -> Figure:
        if self._given is None:
            exact = self._run.exact({"x1": self._terms, "x2": other._terms}, self._weights, 2)
            if exact is not None:
                return exact
        own, others = self.cumulant(2), other.cumulant(2)
        if math.isinf(own.value + others.value):
            return self.map(lambda x, y: x * y, other).cumulant(1) - self.cumulant(1) * other.cumulant(1)
        if own.value * others.value == 0:
            return own * others
        # A power of two brings the two to a like size, and keeps them on a lattice.
        ratio = 2.0 ** round(math.log2(own.value / others.value) / 2)
        return (self.map(lambda x, y: x + ratio * y, other).cumulant(2) - own - others * ratio**2) / (
            2 * ratio
        )

    def has_infinite_mean(self) -> bool:
        """Whether the graph shows, without any integral, that the upper tail has no mean."""
        return self._given is None and self._run.mean_is_infinite({SCALAR: self._terms}, self._weights)

    def caution(self, tail: float) -> None:
        """Pass on any warning that a law gives about a tail of this probability."""
        self._run.caution({SCALAR: self._terms}, self._weights, tail)

    def _parts(self) -> list["Variable"]:
        """Summands whose means need fewer axes together than the whole does."""
        cases: list[list[Term]] = []
        for subject in self._terms:
            form = linear(subject)
            curved = [part for part in form if part is not None and part.depth]
            if len(shell({SCALAR: subject})[1]) < 2:
                curved = []
            rest = assembled({part: weight for part, weight in form.items() if part not in curved})
            cases.append([rest, *(form[part] * part for part in curved)])
        count = max(map(len, cases))
        parts = [tuple(case[i] if i < len(case) else Const(0.0) for case in cases) for i in range(count)]
        return [attrs.evolve(self, terms=terms) for terms in parts if any(t != Const(0.0) for t in terms)]

    def _inside(self) -> "Variable":
        """This variable where the event happens, and 0 elsewhere."""
        terms = zip(self._terms, self._given or (), strict=True)
        return attrs.evolve(self, terms=tuple(subject * event for subject, event in terms), given=None)

    def _chance_given(self) -> Figure:
        chance = attrs.evolve(self, terms=self._given or (), given=None).chance()
        if chance.value <= 0:
            kind = CannotCompute if chance.error else ModelError
            raise kind(
                "the event after `given=` "
                + ("is too rare to condition on" if chance.error else "cannot happen")
            )
        return chance

    def _cumulant_given(self, order: int) -> Figure:
        from .._shares.tail_means import mean_in_tail

        chance = self._chance_given()
        mean = (mean_in_tail(self) or self._inside().cumulant(1)) / chance
        if order == 1 or math.isinf(mean.value):
            return mean
        centred = self.map(lambda x: x - mean.value)._inside()
        second = centred.cumulant(2) / chance
        shift = mean.error * (mean.error if order == 2 else 3 * second.value)
        return (second if order == 2 else centred.cumulant(3) / chance).widened(shift)

    def _explained(self, error: CannotCompute) -> CannotCompute:
        axes = max((list(shell({SCALAR: subject})[1].values()) for subject in self._terms), key=len)
        if len(axes) > 1 and not error.diagnostics[0].hint:
            hint = (
                f"this figure needs the joint law of {_listed([describe(axis) for axis in axes])}; use fewer of them "
                "in one figure, round the losses with `discretize`, raise --memory, or use --strategy simulation"
            )
            error.diagnostics = (attrs.evolve(error.diagnostics[0], hint=hint),)
        return error


class Event(Variable):
    """A variable that is 1 where something happens, and 0 elsewhere."""

    described = "an event, such as `total > 100`"


def _listed(names: Sequence[str]) -> str:
    names = [name if len(name) < 60 else name[:57] + "…" for name in names]
    shown = [*names[:8], f"{len(names) - 8} more"] if len(names) > 9 else names
    return f"{', '.join(shown[:-1])} and {shown[-1]}"
