"""Euler shares on a grid: all of them from one backward pass over the graph."""

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.figure import Figure
from .._base.records import record
from .._base.workspace import kept
from .._graph.bounds import has_density
from .._graph.nodes import SCALAR
from .._graph.terms import Column, Term, substitute
from .._grid.strategy import RefiningStrategy, grid_strategies, listing_cost, site_strategies
from .._grid.survey import Survey
from .._lowering.sources import Events, Line, Total
from .._lowering.ties import Pairing
from .._lowering.together import Bundles
from .._lowering.years import year_of
from .._planner.loop import until_settled
from .._planner.methods import Declined, Method, Plan, Planner
from .._planner.requests import Request, Shares, Subject


@record(eq=False)
class _Pass:
    """One event has one key, so rows that share their events take several passes, unless their losses are fixed."""

    keys: Ints
    counted: Floats | None = None
    """1 for each row whose loss is the part, if not all are."""
    fractions: Floats | None = None
    """Each row's fraction of the share of its key."""

    def by_row(self, figure: Figure) -> Figure:
        if self.fractions is None:
            return figure
        values, errors = figure.entries
        return figure.restated(values[self.keys] * self.fractions, errors[self.keys] * np.abs(self.fractions))


def _passes(rows: Sequence[tuple[Events, Mapping[Line, float]]]) -> list[_Pass]:
    events = rows[0][0]
    numbers = np.arange(events.size or 0)
    if (together := events.together) is None:
        return [_Pass(numbers)]
    amounts = {own.weighted(lines) for own, lines in rows}
    if len(amounts) == 1 and (known := amounts.pop().known) is not None and np.min(known) >= 0:
        sums = np.bincount(together, known + 0.0 * numbers)[together]
        return [_Pass(together, None, known / np.where(sums > 0, sums, 1.0))]
    places = Bundles.of(events).places()
    return [_Pass(numbers, floats(places == place)) for place in range(places.max() + 1)]


def _tagged(total: Term, events: Events, lines: Mapping[Line, float], own: _Pass) -> tuple[Term, Term, Term]:
    """The total, the group's loss, and that loss times each row's key, over one set of events."""
    part = events.weighted(lines) * (1.0 if own.counted is None else Column(own.counted))
    losses = {**events.losses, "#part": part, "#tag": Column(floats(own.keys + 1)) * part}
    marked = attrs.evolve(events, name=f"{events.name}#", losses=losses)
    moved: dict[Term, Term] = {
        symbol: marked.total(source.line, source.row)
        for symbol in total.symbols
        if isinstance(source := symbol.source, Total) and source.events is events  # type: ignore[attr-defined]
    }
    return substitute(total, moved), marked.total("#part"), marked.total("#tag")


def _for_means(request: Shares) -> Shares:
    rows = [(events.apart, lines) for events, lines in request.rows]
    parts = request.subject.having(request.parts[0]).for_mean
    return attrs.evolve(request, subject=parts, parts=[parts.terms], rows=rows)


class SharesBySites(Method):
    """E[L · f(S)] is a sum over the places where L is drawn, each with the law of all the rest."""

    name, is_general = "shares", True

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan | Declined]:
        if not isinstance(request, Shares) or (request.measure in ("mean", "sd") and not request.rows):
            return
        if request.given is not None:
            yield Declined(self.name, "shares given an event need a joint law")
            return
        if any(year_of(events) is not None for events, _ in request.rows):
            yield Declined(self.name, "the rows of a year table are drawn with their year")
            return
        if request.measure == "mean":
            request = _for_means(request)
        if request.rows and any(isinstance(tie, Pairing) for ties in request.subject.felt for tie in ties):
            yield Declined(self.name, "the rows of a group that is joined have no graph with the total")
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
        from .._shares.aims import aim_of
        from .._shares.refining import AIM, Weighing
        from .._shares.weighing import PART, TAG

        total, law = request.subject, planner.graph(request.subject)
        aim, passes = aim_of(request, not has_density(law)), _passes(request.rows) if request.rows else [None]
        owners = tuple((events, *lines.items()) for events, lines in request.rows) or request.to_draw()[0].key
        axes = () if request.rows else tuple(f"p{index + 1}" for index in range(request.size))

        def with_parts(own: _Pass | None) -> Subject:
            if own is None:
                return total.having({SCALAR: total.terms, **dict(zip(axes, request.parts, strict=True))})
            triples = (
                _tagged(term, *rows, own) for term, rows in zip(total.terms, request.rows, strict=True)
            )
            return total.having(dict(zip((SCALAR, PART, TAG), zip(*triples, strict=True), strict=True)))

        def weighing(number: int = 0) -> Weighing:
            parts = kept(("parts", total.key, owners, number), lambda: with_parts(passes[number]))
            return Weighing(strategy, planner, total, parts, axes, request.size, aim, **how)

        def by_part() -> Iterator[Figure]:
            if len(passes) == 1:
                yield from (
                    figure if (own := passes[0]) is None else own.by_row(figure)
                    for figure in weighing().steps()
                )
                return
            tolerance = planner.tolerance.times(AIM)
            found = [list(until_settled(weighing(n).steps(), tolerance))[-1] for n in range(len(passes))]
            yield found[0].restated(*np.sum([figure.entries for figure in found], axis=0))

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
                request.distortion,
                planner.tolerance,
            )
            known: list[Figure] = kept(key, list)
            yield from map(request.figures, known)
            for figure in by_part():
                is_rounding = "exact" if figure.meets(1e-10) else "quadrature"
                known[:] = [
                    attrs.evolve(
                        figure, strategy=is_rounding if request.measure in ("mean", "sd") else strategy.name
                    )
                ]
                yield request.figures(known[0])

        name = "listing" if how.get("listed") else strategy.name
        return Plan(
            f"{self.name} by {name}",
            steps,
            seconds * len(passes),
            outline=lambda: weighing().outline(),
            aim=AIM,
        )


METHOD = SharesBySites()
