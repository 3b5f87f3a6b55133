"""Small rows that each read one factor: the cumulants of those that read the same are Chebyshev series in it."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from numpy.polynomial import chebyshev

from .._base.arrays import Floats, Ints, by_choice, floats
from .._base.records import record
from .._base.threads import spread
from .._base.workspace import charge
from .._graph.terms import Apply, Column, Const, Term, Var, substitute, subterms
from .._lowering.sources import behind
from .amounts import Amounts, Factors, by_row
from .tables import Points, Table, blocks_of

_DRIVER = Var("the row's factor")
_TERMS = {40: 1e-5, 160: 3e-4}
"""With the share of the mean loss that the last four may have, which counts as error."""
_WIDER = 2.2
"""A factor's range is that of a thousand points so many times as far out as is usual: about seven deviations."""


def _with_driver(table: Table) -> tuple[Term, Table] | None:
    """The one term through which each row reads the factors, and the table as a function of that."""
    events = table.events
    assert isinstance(events.frequency, Term)
    factors, amount = behind(events.symbols, are_of_period=False).keys(), events.losses[""]

    def is_plain(part: Term) -> bool:
        is_pick = (
            isinstance(part, Apply) and part.operation == "pick" and isinstance(part.operands[0], Column)
        )
        return not any(each.has_columns for each in (part.operands[1:] if is_pick else [part]))  # type: ignore[attr-defined]

    parts = [
        each for term in (events.frequency, amount) for each in subterms(term) if each.symbols == factors
    ]
    for driver in (
        sorted(filter(is_plain, parts), key=lambda part: part.size)[:4] if factors else [Const(np.nan)]
    ):
        frequency, own = (substitute(term, {driver: _DRIVER}) for term in (events.frequency, amount))
        stand_in = substitute(own, {_DRIVER: Const(1.0)})
        if frequency.symbols <= {_DRIVER} and not behind(stand_in.symbols, are_of_period=False):
            amounts = Amounts.of(own)
            driven = attrs.evolve(events, frequency=frequency, losses={"": own})
            return (
                None
                if amounts is None
                else (driver if factors else Const(0.0), table.with_events(driven, amounts))
            )
    return None


@record(eq=False)
class TabulatedRows:
    """`series` is by kind of row, cumulant and degree; and `rows` has one of each kind."""

    table: Table
    chosen: Ints
    driver: Term
    kinds: Sequence[Ints]
    rows: Ints
    middles: Floats
    radii: Floats
    series: Floats

    @classmethod
    def of(cls, whole: Table, chosen: Ints) -> "TabulatedRows | None":
        """None if a row reads several factors, or is no smooth function of its one."""
        if (found := _with_driver(whole)) is None:
            return None
        driver, table = found
        index = (
            by_row(driver.operands[0], whole.bundles.firsts[chosen], {})
            if isinstance(driver, Apply) and driver.has_columns
            else 0
        )
        index = np.broadcast_to(index, (len(chosen), 1))[:, 0].astype(np.intp)
        kinds = [chosen[places] for _, places in by_choice(index)]
        rows = whole.bundles.firsts[[kind[0] for kind in kinds]]
        normals = _WIDER * np.random.default_rng(0).standard_normal((whole.probe.inputs, 1024))
        values = np.broadcast_to(by_row(driver, rows, whole.probe.at(normals)), (len(rows), 1024))
        middles, radii = (values.max(axis=1) + values.min(axis=1)) / 2, np.ptp(values, axis=1) / 2
        scale = float(np.abs(whole.typical[4, chosen]) @ whole.typical[1, chosen])
        for terms, accuracy in _TERMS.items():
            nodes, inverse = _rule(terms)
            series = _of_sums(table, kinds, middles[:, None] + radii[:, None] * nodes) @ inverse.T
            if np.abs(series[:, 0, -4:]).sum() <= accuracy * scale:
                return cls(table, chosen, driver, kinds, rows, middles, radii, series)
        return None

    def _terms(self, factors: Factors, size: int) -> Iterator[Floats]:
        """Each polynomial in turn, at the values of each kind's factor."""
        values = np.broadcast_to(by_row(self.driver, self.rows, factors), (len(self.rows), size))
        charge(self.series[:, 0].size * (4e-6 + 2.5e-9 * size))
        scaled = np.clip((values - self.middles[:, None]) / np.maximum(self.radii[:, None], 1e-300), -1, 1)
        before, last, twice = scaled, np.ones(scaled.shape), 2 * scaled
        spare = np.empty(scaled.shape)
        for _ in range(self.series.shape[2]):
            yield last
            before, last = last, np.subtract(np.multiply(twice, last, out=spare), before, out=before)

    def cumulants(self, factors: Factors, size: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        found = floats(sum(map(np.matmul, np.ascontiguousarray(self.series.T), self._terms(factors, size))))
        return found, np.full(size, np.abs(self.series[:, 0, -4:]).sum())

    def condensed(self, points: Points) -> Floats:
        return floats(
            [points.weights @ terms.T for terms in self._terms(points.factors, points.weights.shape[1])]
        ).T

    def by_row(
        self, by_replicate: Sequence[Sequence[Floats]], random: np.random.Generator
    ) -> Iterator[tuple[Ints, Floats]]:
        nodes, inverse = _rule(self.series.shape[2])
        zero = np.zeros(self.series[:, :3].shape)
        weights = np.stack([sum(own, zero) @ inverse for own in by_replicate], axis=-1)
        factors: Iterator[Factors] = (
            {_DRIVER: row} for row in self.middles[:, None] + self.radii[:, None] * nodes
        )
        return self.table.shared_out(zip(self.kinds, factors, weights, strict=True))


def _rule(terms: int) -> tuple[Floats, Floats]:
    """The nodes, and the matrix that takes values there to coefficients."""
    nodes = chebyshev.chebpts1(terms)
    return nodes, chebyshev.chebvander(nodes, terms - 1).T * np.append(1.0, np.full(terms - 1, 2.0))[
        :, None
    ] / terms


def _of_sums(table: Table, kinds: Sequence[Ints], values: Floats) -> Floats:
    """The cumulants of each kind's sum, at its own values."""
    blocks = [(at, some) for at, kind in enumerate(kinds) for some in blocks_of(kind, values.shape[1])]
    tasks = ((some, np.ones((1, len(some))), {_DRIVER: values[at]}) for at, some in blocks)
    found = np.zeros((len(kinds), 4, values.shape[1]))
    for (at, _), own in zip(blocks, spread(table.of_sum, tasks), strict=True):
        found[at] += own[:, 0]
    return found
