"""A few loans with listed losses on a short lattice, under one factor: all points of its rule are convolved at once."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.figure import Figure, Figures
from .._base.records import record
from .._base.workspace import charge, kept, reserve
from .._graph.bounds import has_density
from .._graph.discrete import Discrete
from .._graph.distribution import Continuous
from .._graph.mapped import Mapped
from .._graph.nodes import SCALAR, X, children
from .._graph.quadrature import Quadrature, product
from .._graph.symbolic import for_rows
from .._graph.terms import Term, substitute
from .._lowering.sources import Events, Total, behind
from .._lowering.streams import event_law
from .._lowering.together import Bundles
from .._numerics.extrapolation import Integrand
from .._numerics.spans import common_span, multiples
from .._optimizer.points import as_distribution
from .._planner.methods import Method, Plan, Planner
from .._planner.refinement import refined
from .._planner.requests import OfLaw, Request, Shares, Subject, least_share

_MOST_ROWS, _MOST_OUTCOMES, _MOST_WORK = 200, 256, 2**16


@record(eq=False)
class _Trial:
    """A bundle: the amounts of its event with their chances, and for each of its rows, chance times the row's part."""

    rows: Ints
    amounts: Floats
    chances: Floats
    loads: Floats


def _trials(events: Events, amount: Term) -> list[_Trial]:
    law, exact = event_law({SCALAR: amount}), Quadrature(0, lambda node, _: as_distribution(node))
    bundles, found = Bundles.of(events), []
    for number in range(len(bundles.firsts)):
        rows = bundles.opened(np.array([number]))[0]
        tables = [exact.table(for_rows(law, row)) for row in rows.tolist()]
        if exact.used or np.prod([float(len(chances)) for _, chances in tables]) > _MOST_OUTCOMES:
            return []
        parts, chances = product(
            [({str(at): own.get(SCALAR, 0 * w)}, w) for at, (own, w) in enumerate(tables)]
        )
        matrix = floats(list(parts.values()))
        found.append(_Trial(rows, matrix.sum(axis=0), chances, matrix * chances))
    return found


@record(eq=False)
class _Book:
    """The subject is `function` of the loss of one table."""

    events: Events
    function: Term
    factor: Any
    trials: list[_Trial]
    span: float
    points: int

    @classmethod
    def of(cls, subject: Subject) -> "_Book | None":
        if len(subject.terms) > 1 or subject.felt[0] or len(symbols := subject.terms[0].symbols) != 1:
            return None
        total: Any = next(iter(symbols)).source  # type: ignore[attr-defined]
        if not isinstance(total, Total) or (events := total.events).together is None or total.row is not None:
            return None
        if isinstance(total.line, Term):
            return None
        amount, factors = events.amount(total.line), list(behind(events.symbols, are_of_period=False))
        if (
            events.kind != "probability"
            or np.any(events.members.known != 1)
            or (events.size or 0) > _MOST_ROWS
        ):
            return None
        if len(factors) != 1 or not isinstance(law := factors[0].source.law, Continuous) or children(law):
            return None
        if (own := event_law({SCALAR: amount}))._free or has_density(own):
            return None
        trials = kept(("trials", events, amount), lambda: _trials(events, amount))
        amounts = np.concatenate([np.zeros(1), *(trial.amounts for trial in trials)])
        if amounts.min() < 0 or not (span := common_span(amounts)):
            return None
        points = 1 + round(sum(trial.amounts.max() for trial in trials) / span)
        function = substitute(subject.terms[0], dict.fromkeys(symbols, X))
        return (
            cls(events, function, factors[0], trials, span, points)
            if points * len(trials) <= _MOST_WORK
            else None
        )


class _Reader:
    """At one level of quadrature. No term is negative, so every chance keeps its digits."""

    is_approximate = False

    def __init__(self, book: _Book, level: int, request: Request) -> None:
        self._book, self._level, self._request = book, level, request
        self._weights, self._chances, self.integrand, self._law = kept(
            (book.events, book.trials[0], level), self._computed
        )

    def _computed(self) -> tuple[Floats, Floats, Integrand | None, Discrete]:
        from .._sobol.tables import chances_of

        book, quadrature = self._book, Quadrature(self._level, lambda node, _: as_distribution(node))
        frequency: Any = book.events.frequency
        (columns, self._weights), _ = quadrature.cut_table(
            book.factor.source.law, {frequency}, {book.factor: SCALAR}
        )
        firsts = Bundles.of(book.events).firsts
        self._chances = chances_of(book.events, firsts, {book.factor: columns[SCALAR]})[:, :, None]
        *_, last = self._before_each()
        masses = last.sum(axis=0)
        law = Discrete(
            multiples(floats(np.flatnonzero(masses)), book.span), masses[masses > 0] / masses.sum()
        )
        return self._weights, self._chances, quadrature.integrand, law

    def _steps(self, trial: _Trial) -> Iterator[tuple[int, float]]:
        charge(len(trial.chances) * (1e-5 + 3e-9 * len(self._weights) * self._book.points))
        return zip(
            np.rint(trial.amounts / self._book.span).astype(int).tolist(), trial.chances.tolist(), strict=True
        )

    def _before_each(self) -> Iterator[Floats]:
        """For each point of the rule, its weight times the law of the trials before one; and last, of them all."""
        yield (masses := self._weights[:, None])
        for trial, chance in zip(self._book.trials, self._chances, strict=True):
            steps, lost = list(self._steps(trial)), chance * masses
            masses = np.pad((1 - chance) * masses, [(0, 0), (0, max(steps)[0])])
            for step, share in steps:
                masses[:, step : step + lost.shape[1]] += share * lost
            yield masses

    def read(self, points: int) -> Figure:
        request, book = self._request, self._book
        if isinstance(request, OfLaw):
            return request.question(self._law if book.function == X else Mapped(self._law, book.function))
        from .._shares.aims import aim_of

        assert isinstance(request, Shares)
        target, values = (
            aim_of(request, True)(self._law, max(book.points, 128)),
            multiples(np.arange(float(book.points)), book.span),
        )
        passed = (
            np.append(0.0, np.cumsum(target.weights))[np.searchsorted(target.points, values)]
            if target.points
            else 1.0
        )
        worth = (values - self._law.cumulant(1) if target.is_spread else passed) + np.zeros(
            (len(self._weights), book.points)
        )
        reserve(8.0 * worth.size * len(book.trials), "sharing out a book")
        shares = np.zeros(request.size)
        # `worth` is the mean of f given the trials so far.
        for trial, chance, before in reversed(
            list(zip(book.trials, self._chances, self._before_each(), strict=False))
        ):
            after = [(worth[:, step : step + before.shape[1]], share) for step, share in self._steps(trial)]
            shares[trial.rows] = trial.loads @ [np.vdot(chance * before, each) for each, _ in after]
            worth = (1 - chance) * worth[:, : before.shape[1]] + chance * sum(
                share * each for each, share in after
            )
        return Figures.of(shares, 1e-12 * np.abs(shares).max(), least_share)


class FewRows(Method):
    """For a small table whose rows have their events together. Any other has a quick graph."""

    name = "convolution"

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan]:
        if not isinstance(request, OfLaw | Shares) or (book := _Book.of(request.subject)) is None:
            return
        if isinstance(request, Shares) and (
            request.given
            or not request.rows
            or book.function != X
            or request.parts[0] != request.subject.terms
        ):
            return

        def steps() -> Iterator[Figure]:
            for figure in refined(lambda level: _Reader(book, level, request), planner.tolerance.computed):
                own = request.figures(figure) if isinstance(request, Shares) else figure
                yield attrs.evolve(own, strategy=self.name)

        outline = f"{len(book.trials)} trials on {book.points:,} points, by quadrature over the factor"
        yield Plan(
            self.name, steps, 0.01 + 1e-6 * book.points * len(book.trials), outline=lambda: [outline], aim=0.5
        )


METHOD = FewRows()
