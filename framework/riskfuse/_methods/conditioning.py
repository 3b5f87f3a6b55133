"""Euler shares one at a time, each from the joint law of its part and the total."""

from collections.abc import Iterator

import attrs

from .._base.errors import CannotCompute
from .._base.figure import Figure, Figures, origin_of
from .._graph.bounds import has_density
from .._graph.terms import Term, apply
from .._grid.strategy import grid_strategies
from .._grid.survey import Survey
from .._planner.methods import Declined, Method, Plan, Planner, outline_of_parts
from .._planner.requests import Covariance, Moment, OfLaw, Request, Shares, Subject, Terms, least_share


class Conditioning(Method):
    """It serves `mean` and `sd`; and the tail of a discrete total whose parts are nonlinear functions of sums."""

    name, is_general = "conditioning", True

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan | Declined]:
        if not isinstance(request, Shares) or request.rows or request.measure == "distortion":
            return
        if request.measure in ("mean", "sd"):
            total = request.subject
            requests = [
                Covariance(total.having({"x1": part, "x2": total.terms}))
                if request.measure == "sd"
                else Moment.of(total.having(part), 1)
                for part in request.parts
            ]
            if request.given is None:
                yield Plan(
                    self.name,
                    lambda: [_together(request, list(map(planner.solve, requests)))],
                    1e-3,
                    kind="composed",
                    outline=lambda: outline_of_parts(requests, planner),
                )
        elif (
            request.given is not None
            or has_density(graph := planner.graph(request.subject))
            or any(request.subject.felt)
        ):
            yield Declined(self.name, "the total is continuous, joined, or given an event")
        elif grids := grid_strategies(planner):
            # It needs the total's law several times, and so comes after the one pass that gives all shares.
            seconds = 1 + 1e-3 * (survey := Survey.of(graph)).nodes + 2 * grids[0].seconds(survey)
            yield Plan(self.name, lambda: [_of_tail(request, planner)], seconds, kind="composed")


def _together(request: Shares, figures: list[Figure]) -> Figure:
    found = Figures.of([f.value for f in figures], [f.error for f in figures], least_share)
    return request.figures(attrs.evolve(found, **origin_of(figures)))


def _of_tail(request: Shares, planner: Planner) -> Figure:
    total, level = request.subject, request.level
    q = planner.solve(OfLaw(total, lambda law: Figure.exact(level.quantile(law)))).value

    def at(s: Term) -> Term:
        return apply("eq", s, q)

    def chance(event: Subject) -> Figure:
        return planner.solve(OfLaw(event, lambda law: law.tail(0.5)))

    if (atom := chance(total.map(at))).value <= 0:
        raise CannotCompute("the quantile is no atom")
    above = chance(total.map(lambda s: s > q))
    inside = (level.tail - above) / atom

    def share(part: Terms) -> Figure:
        at_atom = planner.solve(Moment.of(total.map(lambda s, amount: amount * at(s), part), 1))
        if request.measure == "VaR":
            return at_atom / atom
        beyond = planner.solve(Moment.of(total.map(lambda s, amount: amount * (s > q), part), 1))
        return beyond / above if request.measure == "CTE" else (beyond + inside * at_atom) / level.tail

    return _together(request, list(map(share, request.parts)))


METHOD = Conditioning()
