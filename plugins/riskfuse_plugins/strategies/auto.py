"""The cheapest strategy that reaches the tolerance."""

from collections.abc import Iterator

import riskfuse as rf
from riskfuse import toolkit

from . import closed_form, fft

_ROUNDING = 1e-10
_MOST_CLOSED_ROWS = 500
_PANJER_IN_ALL = 6e11
_USELESS = 0.02
"""A grid whose relative error is worse than this is worth no more than a simulation."""


def _panjer(budget: float, exact_only: bool, settings: rf.Settings) -> rf.Strategy:
    from .panjer import Panjer

    strategy: Panjer = settings.shared.setdefault(("panjer", budget, exact_only), Panjer(budget, exact_only))
    # An integral takes many passes. As the last resort for one figure, they must not run on for minutes.
    strategy.purse.left = _PANJER_IN_ALL
    return strategy


class Choice(rf.Solution):
    def __init__(self, graph: rf.Node, settings: rf.Settings) -> None:
        self._graph, self._settings = graph, settings
        self._solutions: dict[rf.Strategy, rf.Solution] = {}
        self._given_up: set[rf.Strategy] = set()
        self._integrates = toolkit.needs_quadrature(graph)
        self._on_lattice = not self._integrates and toolkit.may_fit_lattice(graph)
        is_short = toolkit.rows_in(graph) <= (0 if self._integrates else _MOST_CLOSED_ROWS)
        self._may_be_closed = (
            is_short
            and closed_form.may_apply(graph)
            and (
                toolkit.has_density(graph)
                or toolkit.size_of(graph) < 8
                or isinstance(graph, rf.Map | rf.Mixture)
            )
        )

    def _has_many_cases(self) -> bool:
        """A formula for each of many quadrature points is slower than one transform for them all."""
        try:
            return not isinstance(
                closed_form.STRATEGY.solver(self._settings, 0, self._graph).rewrite(self._graph), rf.Compound
            )
        except rf.CannotCompute:
            return True

    def _candidates(self, found: list[rf.Figure], tolerance: float) -> Iterator[tuple[rf.Strategy, float]]:
        """Each strategy worth trying next, with the error at which its answer ends the search.

        `found` has the answers so far, the best first.
        """
        if self._may_be_closed and not (self._integrates and self._has_many_cases()):
            yield closed_form.STRATEGY, tolerance
        if self._on_lattice:
            exact = min(tolerance, _ROUNDING)
            yield _panjer(2e9, True, self._settings), exact
            yield fft.STRATEGY, exact
            yield _panjer(3e11, True, self._settings), tolerance
        else:
            yield fft.STRATEGY, tolerance
        if not found or not found[0].meets(tolerance):
            yield _panjer(3e11, False, self._settings), tolerance
        if not found or (not found[0].meets(_USELESS) and found[0].error > 1e-4):
            from . import simulation

            yield simulation.STRATEGY, tolerance

    def answer(self, question: rf.Question, tolerance: float) -> rf.Figure:
        found: list[rf.Figure] = []
        reasons: list[rf.CannotCompute] = []
        for strategy, enough in self._candidates(found, tolerance):
            if strategy in self._given_up:
                continue
            try:
                if strategy not in self._solutions:
                    self._solutions[strategy] = strategy.solve(self._graph, self._settings)
                if strategy.name == "simulation" and reasons:
                    self._settings.note(f"no grid can serve ({reasons[0].diagnostics[0].message})")
                figure = self._solutions[strategy].answer(question, tolerance)
            except rf.CannotCompute as reason:
                if strategy is closed_form.STRATEGY or strategy is self._settings.shared.get(
                    ("panjer", 2e9, True)
                ):
                    self._given_up.add(strategy)
                else:
                    reasons.append(reason)
                continue
            found.append(figure)
            found.sort(key=lambda each: each.error)
            if figure.meets(enough):
                return figure
        if not found:
            raise reasons[0]
        return found[0]


class Auto(rf.Strategy):
    """A closed form if there is one; the recursion on a small lattice; else the transform; simulation last."""

    name = "auto"
    takes_batches = True

    def solve(self, graph: rf.Node, settings: rf.Settings) -> rf.Solution:
        return Choice(graph, settings)

    def plan(self, graph: rf.Node, settings: rf.Settings) -> Iterator[str]:
        try:
            closed_form.STRATEGY.solver(settings, 0).law(rf.optimize(graph), 0)
        except rf.CannotCompute:
            if not toolkit.may_fit_lattice(graph):
                yield "fft on a cubic lattice, with the span halved until the figures settle; atoms are kept apart."
                yield "panjer for tails too far out for the transform; simulation if no grid can serve."
            else:
                yield "On the amounts' own lattice, exactly: panjer while that is quick, else fft."
                yield "Past 2^20 points, fft on a coarser lattice, with the span halved until the figures settle."
        else:
            yield "closed_form: the law is known exactly, and needs no grid."
        yield "Means, variances and covariances come from the graph, with no grid."


STRATEGY = Auto()
