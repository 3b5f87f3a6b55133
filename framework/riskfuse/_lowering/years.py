"""Year tables: groups whose rows each happen at one value of a factor."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.cached import cached
from .._base.records import record
from .._base.workspace import kept
from .._graph.discrete import Discrete, discrete_law
from .._graph.terms import Apply, Column, Const, Term, apply, evaluate, substitute
from .._numerics.rounding import just_above, just_below
from .covers import TIME, EventList
from .orders import in_every_order
from .sources import Events, Eventwise, Total, behind, by_name, source_of, symbols_in
from .ties import Redraw, redrawn
from .together import by_bundle

_FEW_YEARS = 64
"""So many are conditioned on, like the values of any other factor."""


@record(eq=False, slots=False)
class Keyed:
    """A frequency that is `rest` where a row's key equals `value`, and 0 elsewhere."""

    keys: Floats
    value: Term
    rest: Term

    @staticmethod
    def of(events: Events) -> "Keyed | None":
        return kept(("keyed", events), lambda: _keyed(events.frequency))

    @cached
    def _sorted(self) -> tuple[Ints, Floats]:
        order = np.argsort(self.keys, kind="stable")
        return order, self.keys[order]

    def counts(self, values: Floats) -> tuple[Ints, Ints]:
        """Where the rows of each value start among the sorted ones, and how many they are."""
        starts = self._sorted[1].searchsorted(just_below(values))
        return starts, self._sorted[1].searchsorted(just_above(values), side="right") - starts

    def rows(self, starts: Ints, counts: Ints) -> Ints:
        places: Ints = np.repeat(starts - counts.cumsum() + counts, counts) + np.arange(counts.sum())
        return self._sorted[0][places]

    @cached
    def year(self) -> Any:
        """The factor, if it is the only one in the value and is drawn from a long list."""
        symbol, *others = by_name(self.value.symbols)
        draw = symbol.source
        is_long = isinstance(draw.law, Discrete) and len(draw.law.values) > _FEW_YEARS
        return symbol if is_long and not others else None


def _keyed(frequency: Any) -> Keyed | None:
    match frequency:
        case Apply("eq", (Column(keys), value) | (value, Column(keys))) if not value.has_columns:
            return Keyed(keys, value, Const(1.0))
        case Apply("mul" | "and", operands):
            for at, operand in enumerate(operands):
                if found := _keyed(operand):
                    return attrs.evolve(
                        found, rest=apply("mul", found.rest, *operands[:at], *operands[at + 1 :])
                    )
    return None


def year_of(source: Any) -> Any:
    """The factor that chooses a long year table's rows; None for any other group or draw."""
    keyed = Keyed.of(source) if isinstance(source, Events) else None
    return None if keyed is None else keyed.year


def years_in(terms: Any) -> list[Any]:
    years = dict.fromkeys(year_of(source_of(symbol)) for symbol in behind(symbols_in(terms)))
    return [year for year in years if year is not None]


def with_years_listed(outputs: Mapping[str, Term]) -> Mapping[str, Term] | None:
    """Terms in which all that a year fixes is drawn with it, from one list. None if its tables leave more to chance."""
    for year in years_in(outputs.values()):
        own = [
            symbol
            for symbol in by_name(symbols_in(outputs.values()))
            if any(year_of(source_of(part)) == year for part in _parts(symbol))
        ]
        ordered = {each: each.source for each in own if getattr(each.source, "needs_order", False)}
        own, law = [each for each in own if each not in ordered], year.source.law
        columns: Any = [kept(("by year", each, each.source), partial(_by_year, each, year)) for each in own]
        cases = kept(("in order", year.source, *ordered.items()), partial(_in_order, ordered, year))
        if cases is None or any(column is None for column in columns):
            return None
        years, chances, more = cases
        table = np.column_stack([law.values[years], *(column[years] for column in columns), *more.values()])
        listed = discrete_law(table, law.probabilities[years] * chances)
        outputs = redrawn(outputs, [Redraw((year, *own, *more), listed)])
    return outputs


def _parts(symbol: Any) -> list[Any]:
    return symbol.source.parts if isinstance(symbol.source, Eventwise) else [symbol]


def _by_year(symbol: Any, year: Any) -> Floats | None:
    source = symbol.source
    if isinstance(source, Total):
        parts = {source.events.total(*part.source): part for part in by_name(source.by_event.symbols)}
        source = Eventwise(substitute(source.by_event, {part: total for total, part in parts.items()}), None)
    listed = _events_of(source.parts, year)
    return None if listed is None else listed.values({symbol: source})[symbol]


def _in_order(sources: Mapping[Term, Eventwise], year: Any) -> tuple[Any, Any, dict[Any, Floats]] | None:
    if not sources:
        return slice(None), 1.0, {}
    listed = _events_of(list(dict.fromkeys(part for each in sources.values() for part in each.parts)), year)
    return None if listed is None else in_every_order(listed, sources, len(year.source.law.values))


def _events_of(parts: list[Any], year: Any) -> EventList | None:
    """Those of all years, in the order of the rows."""
    listed = EventList(len(year.source.law.values))
    for events in dict.fromkeys(map(source_of, parts)):
        own = tuple(part for part in parts if source_of(part) is events)
        found = (
            kept(("events by year", events, own), partial(_listed, events, own, year))
            if year_of(events) == year
            else None
        )
        if found is None:
            return None
        listed.add(found[0], found[1] | {TIME: np.arange(len(found[0])) / (len(found[0]) or 1)})
    return listed


def _listed(events: Events, totals: tuple[Any, ...], year: Any) -> tuple[Ints, dict[Term, Floats]] | None:
    amounts = {each.name: events.amount(each.source.line, each.source.row) for each in totals}
    if events.kind == "intensity" or symbols_in(amounts.values()):
        return None
    ((bundled, amounts),) = by_bundle(events, amounts)
    keyed, values = Keyed.of(bundled), year.source.law.values
    assert keyed is not None
    chances = keyed.rest.known
    if chances is None or (events.kind == "probability" and not np.isin(chances, (0, 1)).all()):
        return None
    starts, counts = keyed.counts(evaluate(keyed.value, {year: values}))
    rows, years = keyed.rows(starts, counts), np.repeat(np.arange(len(values)), counts)
    if np.any((times := chances * bundled.members.known) != 1):
        if np.any(times % 1) or np.sum(times) > 100 * len(keyed.keys):
            return None
        times = np.broadcast_to(times, len(keyed.keys))[rows].astype(np.intp)
        rows, years = np.repeat(rows, times), np.repeat(years, times)
    return years, {
        each: floats(np.broadcast_to(evaluate(amounts[each.name], {}, rows), len(rows))) for each in totals
    }
