"""The means of a long table's rows under their factors, by column."""

import itertools
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats, by_choice, floats
from .._base.errors import CannotCompute
from .._base.figure import Figure, Figures
from .._base.records import record
from .._base.workspace import reserve
from .._graph.distribution import Distribution
from .._graph.linear import assembled, linear
from .._graph.solved import Solved
from .._graph.terms import Apply, Column, Term, substitute, subterms
from .._lowering.sources import Events, Total, behind, symbols_in
from .._lowering.ties import Redraw, Ties, felt_by
from .._numerics.extrapolation import FEWEST_GRIDS, limit_of_quadrature
from .._planner.methods import Method, Plan, Planner
from .._planner.requests import Moment, Request, Shares, Subject, least_share
from .._sobol.amounts import Amounts, by_row

_FEWEST_ROWS, _MOST_FACTORS, _BLOCK = 8, 3, 2**16
_SMOOTH = frozenset(
    {"add", "mul", "div", "pow", "sqrt", "exp", "expm1", "log1p", "normal_cdf", "t_cdf", "pick"}
)


@record(eq=False)
class _Table:
    """Rows by the factors that they read, with the laws of those. Each row's mean is smooth in them."""

    events: Events
    amounts: Amounts
    parts: list[tuple[Any, dict[Term, Distribution]]]
    unread: dict[Term, Floats]
    weight: float
    is_linear: bool

    @classmethod
    def of(cls, events: Events, amount: Term, ties: Ties, weight: float) -> "_Table | None":
        frequency = events.frequency
        if (events.size or 0) < _FEWEST_ROWS or not isinstance(frequency, Term) or not frequency.symbols:
            return None
        factors = [
            each for each in behind(symbols_in([frequency, amount])) if each.source.kind in ("factor", "risk")
        ]
        every = [part for term in (frequency, amount) for part in subterms(term) if isinstance(part, Apply)]
        if any(part.operation not in _SMOOTH and not part.symbols.isdisjoint(factors) for part in every):
            return None
        laws: dict[Any, Any] = {each: None if each.source.parents else each.source.law for each in factors}
        for tie in ties:
            laws |= (
                dict.fromkeys(tie.variables, tie.law) if isinstance(tie, Redraw) else dict.fromkeys(factors)
            )
        if not all(
            isinstance(laws[each], Distribution) and not isinstance(laws[each], Solved) for each in factors
        ):
            return None
        picks = list(dict.fromkeys(part for part in every if part.operation == "pick" and part.symbols))
        choices: Any = [({}, np.arange(events.size or 0))]
        if len(picks) == 1 and isinstance(index := picks[0].operands[0], Column):
            choices = [
                ({picks[0]: picks[0].operands[1 + number]}, rows)
                for number, rows in by_choice(index.as_index)
            ]
        parts = []
        for chosen, rows in choices:
            own = behind(symbols_in(substitute(term, chosen) for term in (frequency, amount)))
            parts.append((rows, {each: laws[each] for each in factors if each in own}))
        if max(len(own) for _, own in parts) > _MOST_FACTORS or (amounts := Amounts.of(amount)) is None:
            return None
        is_linear = (
            events.kind == "intensity"
            and not ties
            and amount.symbols.isdisjoint(factors)
            and _is_linear(frequency)
        )
        medians = {each: laws[each].quantile([0.5]) for each in factors}
        return cls(events, amounts, parts, medians, weight, is_linear)

    def means(self, level: int) -> Floats:
        found, frequency = np.zeros(self.events.size or 0), self.events.frequency
        assert isinstance(frequency, Term)
        for rows, laws in self.parts:
            rules = [law.points(level) for law in laws.values()]
            reserve(80.0 * np.prod([len(values) for values, _ in rules]), "an integral over factors")
            grid = [each.ravel() for each in np.meshgrid(*(values for values, _ in rules))]
            weights = np.prod(np.meshgrid(*(own for _, own in rules)), axis=0).ravel()
            factors = self.unread | dict(zip(laws, grid, strict=True))
            for some in np.array_split(rows, min(1 + len(rows) * len(weights) // _BLOCK, len(rows))):
                terms = by_row(frequency, some, factors) * self.amounts.cumulants(some, factors)[0]
                found[some] = np.broadcast_to(terms, (len(some), len(weights))) @ weights
        if not np.isfinite(found).all():
            raise CannotCompute("a row has no finite mean")
        return floats(self.weight * found * by_row(self.events.members, np.arange(len(found)), {})[:, 0])


def _is_linear(frequency: Term) -> bool:
    return all(
        part.operation in ("add", "pick")
        or (part.operation == "mul" and sum(bool(x.symbols) for x in part.operands) < 2)
        for part in subterms(frequency)
        if isinstance(part, Apply) and part.symbols
    )


def _split(subject: Subject) -> tuple[list[_Table], Subject]:
    """The tables in a sum, and the rest of it."""
    tables, rests = [], []
    for term, weight, ties in zip(subject.terms, subject.weights, subject.felt, strict=True):
        form: Any = linear(term)
        for symbol in [each for each in form if isinstance(getattr(each, "source", None), Total)]:
            total = symbol.source
            if total.events.together is not None and isinstance(total.line, Term):
                continue
            own = felt_by([symbol], ties)
            if table := _Table.of(
                total.events, total.events.amount(total.line, total.row), own, weight * form[symbol]
            ):
                tables.append(table)
                del form[symbol]
        rests.append(assembled(form))
    return tables, subject.having(rests)


def _refined(tables: list[_Table], by_row: bool) -> Iterator[tuple[Any, Any]]:
    found: list[Any] = []
    for level in itertools.count():
        means = [table.means(level) for table in tables]
        found.append(sum(means) if by_row else float(sum(each.sum() for each in means)))
        if len(found) >= FEWEST_GRIDS:
            value, error = limit_of_quadrature(found, "smooth")
            yield (
                value,
                error + 1e-13 * (np.abs(value) if by_row else sum(np.abs(each).sum() for each in means)),
            )


class RowMeans(Method):
    """Each row's mean is an integral over the few factors that it reads, however many the table has."""

    name, is_general = "row_means", True

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan]:
        if planner.settings.strategy == "simulation":
            return
        if (
            isinstance(request, Shares)
            and request.measure == "mean"
            and request.rows
            and request.given is None
        ):
            tables, rest = _split(request.subject.having(request.parts[0]).for_mean)
            if tables and not symbols_in(rest.terms):
                yield self._plan(
                    tables,
                    lambda: (
                        request.figures(Figures.of(*each, least_share)) for each in _refined(tables, True)
                    ),
                )
        elif isinstance(request, Moment) and request.order == 1:
            tables, rest = _split(request.subject.for_mean)

            def means() -> Iterator[Figure]:
                others = planner.solve(Moment.of(rest, 1))
                return (others + Figure(*each, "quadrature", self.name) for each in _refined(tables, False))

            # Where all is linear in the factors, the graph's moments are exact.
            if not all(table.is_linear for table in tables):
                yield self._plan(tables, means)

    def _plan(self, tables: list[_Table], steps: Any) -> Plan:
        def stamped() -> Iterator[Figure]:
            return (each if each.strategy else attrs.evolve(each, strategy="quadrature") for each in steps())

        outline = (
            f"{sum(table.events.size or 0 for table in tables):,} rows, each by quadrature over its factors"
        )
        return Plan(self.name, stamped, 1e-5, 0.0, "exact", lambda: [outline], aim=0.01)


METHOD = RowMeans()
