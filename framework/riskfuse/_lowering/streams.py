"""A group's share of some sums, as laws that are independent given the factors."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from .._base.records import record
from .._base.registry import registry
from .._graph.discrete import constant
from .._graph.linear import linear
from .._graph.nodes import ZERO, Compound, Convolution, Map, Node, on_axes
from .._graph.symbolic import Given, Parametric, Rows, RowSum, bind, for_rows, parametric
from .._graph.terms import (
    Apply,
    Axis,
    Column,
    Const,
    Term,
    apply,
    select,
    substitute,
    subterms,
    term,
    value_of,
)
from .sources import Draw, Events, draws_in, is_non_negative, with_ancestors


@record(eq=False)
class Timed:
    """`unit` run for a time that is a function of factors. Unless it is divisible, the time is a count."""

    time: Term
    unit: Node
    divisible: bool = True

    def node(self) -> Node:
        return self.unit if self.time == Const(1.0) else Compound(constant(self.time), self.unit)


Piece: TypeAlias = Timed | Node
Wrap: TypeAlias = Callable[[Node], Node]


def time_of(law: Node) -> tuple[Term, Node] | None:
    """t and X, if a law with random parameters is X run for the time t."""
    if not isinstance(law, Parametric) or not (name := getattr(law.builder, "time", None)):
        return None
    arguments = dict(law.arguments)
    time, beside = arguments.pop(name, None), getattr(law.builder, "beside", None)
    if (
        not isinstance(time, Term)
        or time.has_columns
        or (beside is not None and not set(arguments) <= set(beside))
    ):
        return None
    unit = attrs.evolve(law, arguments={**arguments, name: 1.0})
    return time, unit if unit._free or unit._has_columns else unit.build()


def event_law(amounts: Mapping[str, Term]) -> Node:
    """The law of one event's amounts, over the draws that are made for it."""
    used = draws_in(frozenset().union(*(amount.symbols for amount in amounts.values())))
    own = [draw for draw in with_ancestors(used) if draw.kind in ("event", "unnamed")]
    drivers = [draw for draw in own if any(draw in other.parents for other in own)]
    last = sorted((draw for draw in own if draw not in drivers), key=lambda draw: draw.names)
    variables = [variable for draw in last for variable in draw.variables]
    if len(last) == 1:
        names, operand = last[0].axes, last[0].law
    else:
        names = tuple(f"x{index + 1}" for index in range(len(variables)))
        place = dict(zip(variables, names, strict=True))
        operand = Convolution(
            _renamed(draw, [place[variable] for variable in draw.variables]) for draw in last
        )
    axes: dict[Term, Term] = {variable: Axis(name) for variable, name in zip(variables, names, strict=True)}
    outputs = {axis: substitute(amount, axes) for axis, amount in amounts.items()}
    law = operand if outputs == {axis: Axis(axis) for axis in operand.axes} else Map(outputs, operand)
    if (
        isinstance(law, Map)
        and not variables
        and not law._free
        and not law._has_columns
        and len(outputs) == 1
    ):
        law = on_axes(constant(*outputs.values()), outputs)
    for draw in reversed(drivers):
        law = Given(draw.names, draw.law, law)
    return law


def _renamed(draw: Draw, names: list[str]) -> Node:
    return Map({new: Axis(old) for new, old in zip(names, draw.axes, strict=True)}, draw.law)


def _picks(subjects: list[Any]) -> list[Apply]:
    """The look-ups by key in some terms and laws."""
    found: dict[Apply, None] = {}
    for subject in subjects:
        if isinstance(subject, Node):
            if subject._has_columns:
                found.update(dict.fromkeys(_picks([*subject._contents[0], *subject._contents[1]])))
        elif subject.has_columns:
            found.update(
                {p: None for p in subterms(subject) if isinstance(p, Apply) and p.operation == "pick"}
            )
    return list(found)


def _by_member(pick: Apply) -> Iterator[tuple[Term, Any]]:
    """Each option of a look-up, with the rows that choose it."""
    index = value_of(pick.operands[0]).astype(np.uint16 if len(pick.operands) < 2**16 else np.intp)
    order, ends = np.argsort(index, kind="stable"), np.bincount(index).cumsum()
    for option, rows in zip(pick.operands[1:], np.split(order, ends[:-1]), strict=False):
        if rows.size:
            yield option, rows


def _chosen(subject: Any, pick: Apply, option: Term, rows: Any) -> Any:
    if isinstance(subject, Node):
        return for_rows(bind(subject, {pick: option}, pick.symbols), rows)
    return select(substitute(subject, {pick: option}), rows)


def pieces_of(events: Events, amounts: dict[str, Term], wrap: Wrap | None = None) -> Iterator[Piece]:
    """`amounts` is what one event adds to each axis. `wrap` marks off the law of one event."""
    kind, frequency = events.kind, events.frequency
    if isinstance(frequency, Parametric) and frequency.builder is registry().law("poisson"):
        kind, frequency = "intensity", term(dict(frequency.arguments)["mean"])
    parts = _Parts(events.size, wrap or (lambda law: law))
    if kind == "intensity":
        assert isinstance(frequency, Term)
        return parts.poisson(events.members * frequency, amounts)
    if kind == "probability":
        frequency = parametric(registry().law("binomial"), n=events.members, p=frequency)
        return parts.counted(frequency, Const(1.0), amounts)
    return parts.counted(frequency, events.members, amounts)


@record
class _Parts:
    size: int | None
    wrap: Wrap

    def _split(
        self, pick: Apply, subjects: list[Any], amounts: dict[str, Term]
    ) -> Iterator[tuple["_Parts", list[Any], dict[str, Term]]]:
        for option, rows in _by_member(pick):
            chosen = for_some_rows(amounts, rows, {pick: option})
            yield (
                attrs.evolve(self, size=len(rows)),
                [_chosen(s, pick, option, rows) for s in subjects],
                chosen,
            )

    def poisson(self, intensity: Term, amounts: dict[str, Term]) -> Iterator[Piece]:
        if picks := _picks(list(amounts.values())):
            for parts, (chosen,), some in self._split(picks[0], [intensity], amounts):
                yield from parts.poisson(chosen, some)
        else:
            yield from self._poisson(intensity, event_law(amounts))

    def _poisson(self, intensity: Term, event: Node) -> Iterator[Piece]:
        form = linear(intensity)
        if not all(np.all(w >= 0) and (part is None or is_non_negative(part)) for part, w in form.items()):
            form = {intensity: 1.0}
        for part, weight in form.items():
            subject = Const(1.0) if part is None else part
            if picks := _picks([subject, event]):
                for option, rows in _by_member(picks[0]):
                    chosen = _chosen(subject, picks[0], option, rows) * select(term(weight), rows)
                    yield from attrs.evolve(self, size=len(rows))._poisson(
                        chosen, _chosen(event, picks[0], option, rows)
                    )
            elif subject.has_columns or not is_non_negative(subject):
                yield self._stream(subject * term(weight), event)
            elif np.any(weight):
                yield Timed(subject, self._stream(term(weight), event))

    def _stream(self, rates: Term, event: Node) -> Node:
        poisson = registry().law("poisson")
        if self.size is None:
            return Compound(parametric(poisson, mean=rates), self.wrap(event))
        weights = rates if rates.has_columns else Column(np.ones(self.size))
        total = apply("sum_rows", rates) if rates.has_columns else rates * self.size
        if isinstance(weights, Column) and not weights.values.all():
            rows = np.flatnonzero(weights.values)
            weights, event = select(weights, rows), for_rows(event, rows)
        return Compound(
            parametric(poisson, mean=total), self.wrap(Rows(event, weights) if event._has_columns else event)
        )

    def counted(self, count: Term | Node, members: Term, amounts: dict[str, Term]) -> Iterator[Piece]:
        event = event_law(amounts)
        if picks := _picks([count, *amounts.values()]) or _picks([event]):
            for parts, (chosen, number), some in self._split(picks[0], [count, members], amounts):
                yield from parts.counted(chosen, number, some)
            return
        plain = isinstance(event, Map) and event.operand == ZERO
        if not (
            plain and event._has_columns and isinstance(count, Parametric) and "p" in dict(count.arguments)
        ):
            event = self.wrap(event)
        if isinstance(count, Term) and not count.has_columns and count.symbols:
            yield Timed(count, event if self.size is None else RowSum(event, self.size), divisible=False)
            return
        law = constant(count) if isinstance(count, Term) else count
        if self.size is None and (timed := time_of(law)) is not None:
            yield Timed(timed[0] * members, Compound(timed[1], event))
            return
        total: Node = Compound(law, event)
        if members != Const(1.0):
            total = Compound(constant(members), total)
        yield total if self.size is None else RowSum(total, self.size)


def for_some_rows(
    amounts: Mapping[str, Term], rows: Any, chosen: Mapping[Term, Term] | None = None, mark: str = ""
) -> dict[str, Term]:
    """An event's amounts for some rows, the laws of its draws included, with look-ups settled as `chosen`.

    A `mark` on their names makes the draws new ones.
    """
    replacements = dict(chosen or {})
    amounts = {axis: substitute(amount, replacements) for axis, amount in amounts.items()}
    for draw in with_ancestors(draws_in(frozenset().union(*(amount.symbols for amount in amounts.values())))):
        if draw.kind in ("event", "unnamed"):
            through = frozenset().union(*(old.symbols for old in replacements))
            law = for_rows(bind(draw.law, replacements, through), rows)
            narrowed = attrs.evolve(draw, law=law, names=tuple(name + mark for name in draw.names))
            replacements.update(zip(draw.variables, narrowed.variables, strict=True))
    return {axis: select(substitute(amount, replacements), rows) for axis, amount in amounts.items()}


def one_row(events: Events, row: int) -> Events:
    """A row of a table as a group of its own."""
    frequency = events.frequency
    own = select(frequency, row) if isinstance(frequency, Term) else for_rows(frequency, row)
    losses = for_some_rows(events.losses, row, mark=f"[{row}]")
    return Events(f"{events.name}[{row}]", events.kind, own, select(events.members, row), losses)
