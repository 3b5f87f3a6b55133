"""The subjects of measures: an expression as a variable, in every state of the world."""

from collections.abc import Sequence
from typing import Any

import attrs

from .._base.errors import ModelError, at
from .._base.records import record
from .._graph.nodes import Node
from .._graph.signatures import kind_of
from .._graph.terms import Const, Term, term
from .._lowering.covers import opened
from .._lowering.sources import Cover, draws_in, outcomes, with_ancestors
from .._lowering.ties import Ties
from .arithmetic import is_yes_or_no
from .evaluation import evaluate
from .expressions import Expr
from .factoring import factored
from .mentions import mentions
from .points import Case, at_points
from .scope import Scope
from .values import is_number, numeric
from .variable import Event, Variable


def term_for(value: Any, what: str, as_event: bool = False) -> Term:
    """A value as the subject of a measure."""
    value = numeric(value)
    if as_event and not is_yes_or_no(value):
        raise ModelError(
            f"{what} must be an event, not {kind_of(value)}",
            hint="compare, as in `total > 100`, or name a scenario",
        )
    if isinstance(value, Node):
        if len(value.axes) > 1:
            raise ModelError(
                f"{what} must be one number, and this law is joint",
                hint="write sum(…), or draw its parts with `risk A, B ~ …`",
            )
        value = outcomes(value)[0]
    elif is_number(value):
        value = term(float(value))
    if not isinstance(value, Term):
        raise ModelError(f"{what} must be a variable or a law, not {kind_of(value)}")
    if value.has_columns or any(
        d.law._has_columns or d.kind == "event" for d in with_ancestors(draws_in(value.symbols))
    ):
        raise ModelError(f"{what} cannot differ by row or by event here")
    return opened(value)


def _require_plain_meaning(terms: tuple[Term, ...]) -> None:
    """In a group, P(noise < g(factor)) reads like a chance given the factor, and a measure averages over it."""
    for subject in terms:
        draws = draws_in(subject.symbols)
        others = [draw for draw in draws if draw.kind != "factor"]
        unnamed = with_ancestors(draw for draw in others if draw.kind == "unnamed")
        if others and (factors := [draw for draw in (*draws, *unnamed) if draw.kind == "factor"]):
            raise ModelError(
                f"a measure such as P(…) averages over the factor `{factors[0].names[0]}`, and here it could be meant "
                "for each of its values",
                hint="for each value write the formula, such as normal_cdf(…), or draw the event with `~`; "
                "for the average, make it a param",
            )


@record
class Across:
    """The states of the world in which some expressions can differ, with their probabilities."""

    scopes: list[Scope]
    weights: tuple[float, ...]
    ties: tuple[Ties, ...]
    given: tuple[Term, ...] | None = None

    @classmethod
    def of(
        cls, exprs: list[Expr], scope: Scope, given: Expr | None = None, as_laws: bool = False
    ) -> "Across":
        """`as_laws` says that nothing but their joint law will be asked for."""
        if as_laws and given is None and (inner := factored(exprs, scope)) is not None:
            return cls([inner], (1.0,), ((),))
        names = {
            m._name
            for e in [*exprs, *([] if given is None else [given])]
            for m, _ in mentions(e, frozenset(scope.local))
        }
        joins = scope.worlds.joins_near(names)
        worlds = scope.worlds.states([*names, *joins])
        if scope.worlds.depth and given is None and all(isinstance(evaluate(e, scope), Node) for e in exprs):
            # In a declaration, a law is that of the scenario which is being built.
            worlds = [(scope.world, 1.0)]
        scopes = [attrs.evolve(scope, world=world) for world, _ in worlds]
        ties = tuple(scope.worlds.ties(joins, world) for world, _ in worlds)
        if given is None:
            return cls(scopes, tuple(weight for _, weight in worlds), ties)
        with at(given.span):
            events = [term_for(evaluate(given, each), "`given`", as_event=True) for each in scopes]
            cases = at_points(list(map(Case, scopes, (weight for _, weight in worlds), ties, events)))
        total, certain = sum(case.weight for case in cases), all(case.event == Const(1.0) for case in cases)
        return cls(
            [case.scope for case in cases],
            tuple(case.weight / total for case in cases),
            tuple(case.ties for case in cases),
            None if certain else tuple(case.event for case in cases),
        )

    def of_terms(self, terms: Sequence[Term], kind: type[Variable] = Variable) -> Variable:
        return kind(self.scopes[0].worlds.run, tuple(terms), self.weights, self.given, ties=self.ties)

    def variable(
        self, expr: Expr, what: str, kind: type[Variable] = Variable, is_measured: bool = True
    ) -> Variable:
        with at(expr.span):
            values = [evaluate(expr, scope) for scope in self.scopes]
            terms = tuple(term_for(value, what, kind is Event) for value in values)
            if is_measured and self.scopes[0].worlds.is_drawing:
                _require_plain_meaning(terms)
        covers = tuple(value.source for value in values if isinstance(getattr(value, "source", None), Cover))
        return attrs.evolve(self.of_terms(terms, kind), covers=covers if len(covers) == len(terms) else ())
