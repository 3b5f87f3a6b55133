"""Euler shares on a grid: all of them from one backward pass over the graph."""

from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from .._base.figure import Figure
from .._base.workspace import kept
from .._graph.bounds import has_density
from .._graph.nodes import SCALAR
from .._graph.terms import Column, Term, apply, substitute
from .._grid.strategy import RefiningStrategy, grid_strategies, listing_cost, site_strategies
from .._grid.survey import Survey
from .._lowering.sources import Events, Total
from .._planner.methods import Declined, Method, Plan, Planner
from .._planner.requests import Request, Shares, Subject


def _tagged(total: Term, events: Events, lines: Mapping[str, float]) -> tuple[Term, Term, Term]:
    """The total, the group's loss, and that loss times each row's number, over one set of events."""
    own = apply("add", 0.0, *(weight * events.losses[line] for line, weight in lines.items()))
    numbers = Column(np.arange(1.0, (events.size or 0) + 1))
    marked = attrs.evolve(events, name=f"{events.name}#", losses={**events.losses, "#": numbers * own})
    moved: dict[Term, Term] = {
        symbol: marked.total(source.line, source.row)
        for symbol in total.symbols
        if isinstance(source := symbol.source, Total) and source.events is events  # type: ignore[attr-defined]
    }
    part = apply("add", 0.0, *(weight * marked.total(line) for line, weight in lines.items()))
    return substitute(total, moved), part, marked.total("#")


class SharesBySites(Method):
    """E[L · f(S)] is a sum over the places where L is drawn, each with the law of all the rest."""

    name, is_general = "shares", True

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan | Declined]:
        if not isinstance(request, Shares) or (request.measure == "sd" and not request.rows):
            return
        if request.given is not None:
            yield Declined(self.name, "shares given an event need a joint law")
            return
        survey = Survey.of(planner.graph(request.subject))
        if survey.halves and (grids := grid_strategies(planner)):
            yield self._plan(request, planner, grids[0], listing_cost(survey)[0], listed=True)
        for strategy, seconds in site_strategies(planner, survey, formulas=not request.rows):
            seconds = 2 * (seconds + listing_cost(survey)[0])
            yield self._plan(request, planner, strategy, seconds)
            if survey.rows:
                yield self._plan(request, planner, strategy, 2 * seconds + 2e-5 * survey.rows, plain=True)

    def _plan(
        self, request: Shares, planner: Planner, strategy: RefiningStrategy, seconds: float, **how: bool
    ) -> Plan:
        from .._shares.aims import spread_aim, tail_aim
        from .._shares.refining import AIM, Weighing
        from .._shares.weighing import PART, TAG

        total, law = request.subject, planner.graph(request.subject)
        is_lumpy = not has_density(law)
        aim = (
            spread_aim
            if request.measure == "sd"
            else tail_aim(request.level, request.measure == "VaR", is_lumpy)
        )
        owners = tuple((events, *lines.items()) for events, lines in request.rows) or tuple(request.parts)
        axes = () if request.rows else tuple(f"p{index + 1}" for index in range(request.size))

        def with_parts() -> Subject:
            if not request.rows:
                return Subject(
                    {SCALAR: total.terms, **dict(zip(axes, request.parts, strict=True))}, total.weights
                )
            triples = (_tagged(term, *rows) for term, rows in zip(total.terms, request.rows, strict=True))
            return Subject(
                dict(zip((SCALAR, PART, TAG), zip(*triples, strict=True), strict=True)), total.weights
            )

        def weighing() -> Weighing:
            parts = kept(("parts", total.key, owners), with_parts)
            return Weighing(strategy, planner, total, parts, axes, request.size, aim, **how)

        def steps() -> Iterator[Figure]:
            # Shares by other columns are sums of the same shares by row.
            key = (
                "shares",
                strategy,
                *how,
                total.key,
                owners,
                request.measure,
                request.level,
                planner.tolerance,
            )
            known: list[Figure] = kept(key, list)
            yield from known
            for figure in weighing().steps():
                is_rounding = "exact" if figure.meets(1e-10) else "quadrature"
                known[:] = [
                    attrs.evolve(figure, strategy=is_rounding if request.measure == "sd" else strategy.name)
                ]
                yield known[0]

        name = "listing" if how.get("listed") else strategy.name
        return Plan(f"{self.name} by {name}", steps, seconds, outline=lambda: weighing().outline(), aim=AIM)


METHOD = SharesBySites()
