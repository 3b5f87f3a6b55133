"""Where a model's variables come from. Each `Var` carries its source, so a term is all that lowering needs."""

import itertools
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import attrs
import numpy as np

from .._base.arrays import Ints
from .._base.errors import Span
from .._base.records import record
from .._graph.bounds import Range, interval, support
from .._graph.nodes import Convolution, Map, Node, axis_names, on_axes
from .._graph.terms import Axis, Column, Const, Term, Var, apply, describe, substitute
from .._numerics.hashing import Ids

_serial = itertools.count(1)
Line: TypeAlias = str | Term | None
"""A line's name; None for the number of events; or a function of one event's `Part`s."""


@record(eq=False)
class Draw:
    """One draw from a law, whose parameters may be earlier draws.

    A factor or a risk is drawn once per period, an event's draw once per event, and an unnamed one where it is used.
    """

    names: tuple[str, ...]
    law: Node
    kind: Literal["factor", "risk", "event", "unnamed"]
    span: Span | None = None

    @cached_property
    def variables(self) -> tuple[Var, ...]:
        return tuple(Var(name, self) for name in self.names)

    @property
    def axes(self) -> tuple[str, ...]:
        return axis_names(len(self.names))

    @cached_property
    def parents(self) -> "list[Draw]":
        return draws_in(self.law._free)

    @cached_property
    def depth(self) -> int:
        return 1 + max((parent.depth for parent in self.parents), default=0)

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        outside = {symbol: range_of(symbol) for symbol in self.law._free}
        return {
            name: support(self.law, axis, outside) for name, axis in zip(self.names, self.axes, strict=True)
        }


@record(eq=False)
class Events:
    """A group in one state of the world. With `size` rows, its terms and laws hold columns of that length."""

    name: str
    kind: Literal["intensity", "count", "probability"]
    frequency: Term | Node
    members: Term
    losses: dict[str, Term]
    """The loss of one event on each line; a plain `loss` is under the empty name."""
    size: int | None = None
    together: Ints | None = None
    """For each row, the first of the rows that have their events at the same time as it has."""
    ids: Ids | None = None
    """Where draws are shared with another model: what stands for each row's key."""

    @property
    def symbols(self) -> frozenset[Term]:
        own = self.frequency.symbols if isinstance(self.frequency, Term) else self.frequency._free
        return own.union(*(loss.symbols for loss in self.losses.values()))

    @cached_property
    def apart(self) -> "Events":
        """The same rows, each with events of its own. Their means are the same."""
        return self if self.together is None else attrs.evolve(self, together=None)

    def amount(self, line: Line, row: int | None = None) -> Term:
        """What a row adds to `total(line, row)` with each of its events. A term must not meet `together`."""
        if isinstance(line, Term):
            return substitute(line, {part: self.amount(*part.source) for part in by_name(line.symbols)})
        own = Const(1.0) if line is None else self.losses[line]
        chosen = row if row is not None or line is not None else self.together
        return own if chosen is None else Column((np.arange(self.size or 0) == chosen).astype(float)) * own

    def weighted(self, lines: Mapping[Line, float]) -> Term:
        return apply("add", 0.0, *(weight * self.amount(line) for line, weight in lines.items()))

    def total(self, line: Line, row: int | None = None) -> Var:
        """The period's sum on a line."""
        owner = self.name if row is None else f"{self.name}[{row}]"
        word = "count" if line is None else describe(line, exactly=True) if isinstance(line, Term) else line
        return Var(f"{owner}.{word}".rstrip("."), Total(self, line, row))


class Part(NamedTuple):
    """What one event adds to a total of whichever group it belongs to."""

    line: str | None
    row: int | None

    @property
    def variable(self) -> Var:
        return Var(f"loss.{self.line}".rstrip(".") + f"[{self.row}]" * (self.row is not None), self)


@record
class Total:
    events: Events
    line: Line
    row: int | None

    @property
    def by_event(self) -> Term:
        return self.line if isinstance(self.line, Term) else Part(self.line, self.row).variable


@record(eq=False)
class Cover:
    """The recoveries of an excess-of-loss layer. In a term of one event, what that event adds to them."""

    taken: Term
    """The event's loss in the layer."""
    limit: float
    deductible: float
    annual_limit: float
    prices: tuple[float, ...]
    share: float


@record(eq=False)
class Eventwise:
    """The `rank`-th largest of a term over the period's events, or with None its sum.

    In the term, a group's total stands for what the event adds to it, and a draw is an event of its own.
    """

    of: Term
    rank: int | None = 1

    @cached_property
    def symbols(self) -> list[Any]:
        """Those of the term and of its covers, each cover after all that it reads."""
        found: dict[Any, None] = {}

        def add(subject: Term) -> None:
            for symbol in by_name(subject.symbols - found.keys()):
                if isinstance(symbol.source, Cover):
                    add(symbol.source.taken)
                found[symbol] = None

        add(self.of)
        return list(found)

    @property
    def parts(self) -> list[Any]:
        return [symbol for symbol in self.symbols if not isinstance(symbol.source, Cover)]

    @property
    def needs_order(self) -> bool:
        return len(self.parts) < len(self.symbols)


def by_name(symbols: Iterable[Term]) -> list[Any]:
    """Variables in an order that is the same in every run."""
    return sorted(symbols, key=lambda symbol: (len(symbol.name), symbol.name))


def draws_in(symbols: Iterable[Term]) -> list[Draw]:
    return list(dict.fromkeys(s.source for s in by_name(symbols) if isinstance(s.source, Draw)))


def with_ancestors(draws: Iterable[Draw]) -> list[Draw]:
    """These draws and all that they depend on, in the order in which they are drawn."""
    found: dict[Draw, None] = {}
    waiting = list(draws)
    while waiting:
        if (draw := waiting.pop()) not in found:
            found[draw] = None
            waiting += draw.parents
    return sorted(reversed(found), key=lambda draw: draw.depth)


def symbols_in(terms: Iterable[Term]) -> frozenset[Any]:
    return frozenset().union(*(each.symbols for each in terms))


def behind(symbols: Iterable[Any], are_of_period: bool = True) -> dict[Any, None]:
    """These variables and all that they depend on, but for what is drawn for each event."""
    found: dict[Any, None] = {}
    waiting = [(symbol, are_of_period) for symbol in by_name(symbols)]
    while waiting:
        symbol, is_of_period = waiting.pop()
        if symbol not in found:
            source = symbol.source
            if is_of_period or source.kind in ("factor", "risk"):
                found[symbol] = None
            if isinstance(source, Draw):
                waiting += [(parent, is_of_period) for parent in by_name(source.law._free)]
            else:
                inner = source.parts if isinstance(source, Eventwise) else source.events.symbols
                waiting += [(each, isinstance(source, Eventwise)) for each in by_name(inner)]
    return found


def source_of(symbol: Any) -> Any:
    """The draw or the group that a variable comes from."""
    return symbol.source.events if isinstance(symbol.source, Total) else symbol.source


def range_of(symbol: Any) -> Range:
    source = symbol.source
    return source.ranges[symbol.name] if isinstance(source, Draw) else (-math.inf, math.inf)


def is_non_negative(subject: Term) -> bool:
    return bool(
        interval(subject, range_of, by_row=False)[0] >= 0 or np.all(interval(subject, range_of)[0] >= 0)
    )


def outcomes(law: Node, dimension: int = 1, span: Span | None = None) -> list[Term]:
    """A new draw of a law, as one term for each axis. Maps and sums are opened, so that their variables show."""
    axes = law.axes if len(law.axes) == dimension else axis_names(dimension)
    found = _opened(law, span)
    return [found.get(axis, Const(0.0)) for axis in axes]


def _opened(law: Node, span: Span | None) -> dict[str, Term]:
    if (law._free or law._has_columns) and isinstance(law, Map):
        inner: dict[Term, Term] = {Axis(axis): value for axis, value in _opened(law.operand, span).items()}
        return {axis: substitute(output, inner) for axis, output in law.outputs.items()}
    if isinstance(law, Convolution) and (law._free or law._has_columns or not law.parts):
        parts = [_opened(part, span) for part in law.parts]
        return {axis: apply("add", *(part[axis] for part in parts if axis in part)) for axis in law.axes}
    serial = next(_serial)
    names = tuple(f"draw#{serial:09}{axis}" for axis in law.axes)
    draw = Draw(names, on_axes(law, axis_names(len(names))), "unnamed", span)
    return dict(zip(law.axes, draw.variables, strict=True))
