"""From terms of a model's variables to a graph, by removing the shared draws, the last drawn first.

A draw that only sets the time of divisible laws, linearly and with no negative loading, becomes the count of a
`Compound`, which is exact. Any other is conditioned on.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from .._base.records import record
from .._graph.bounds import has_density, is_event
from .._graph.discrete import from_table
from .._graph.linear import is_affine, linear, shell, split
from .._graph.nodes import SCALAR, ZERO, Compound, Map, Node, convolution
from .._graph.solved import Largest, Solved
from .._graph.symbolic import Given
from .._graph.terms import Axis, Const, Term, Var, apply, substitute, term
from .._optimizer.structure import power
from .covers import summed
from .sectors import as_sectors
from .sources import (
    Draw,
    Events,
    Eventwise,
    Total,
    by_name,
    draws_in,
    is_non_negative,
    symbols_in,
    with_ancestors,
)
from .streams import Piece, Timed, Wrap, pieces_of, time_of
from .together import by_bundle
from .years import with_years_listed

_MOST_JOINT_AXES = 3


@record(eq=False)
class _Direct:
    """A draw's own value, times a weight on each axis."""

    variable: Var
    weights: dict[str, float]

    def node(self) -> Node:
        return Map({axis: weight * self.variable for axis, weight in self.weights.items()}, ZERO)


def lower(outputs: Mapping[str, Term], batched: bool = False) -> Node | None:
    """The joint law of some terms, each on its own axis; None if they have no graph together.

    If `batched`, a table of factors may stay one leaf.
    """
    draw = getattr(outputs.get(SCALAR), "source", None) if len(outputs) == 1 else None
    if isinstance(draw, Draw) and len(draw.names) == 1 and not (draw.law._free or draw.law._has_columns):
        return draw.law
    if (listed := with_years_listed(outputs)) is None:
        return None
    outputs, symbols = listed, symbols_in(listed.values())
    if any(isinstance(symbol.source, Eventwise) for symbol in symbols):
        peak, *others = symbols
        if others or peak.source.needs_order:
            return None
        largest = Largest(by_single_events({SCALAR: summed(peak.source.of)}), peak.source.rank)
        return Map(
            {axis: substitute(output, {peak: Axis(SCALAR)}) for axis, output in outputs.items()}, largest
        )
    if all(is_affine(linear(output)) for output in outputs.values()):
        return _Lowering(outputs, batched=batched).finished()
    outer, forms = shell(outputs)
    if len(forms) == 1:
        ((name, form),) = forms.items()
        renamed = {axis: substitute(output, {Axis(name): Axis(SCALAR)}) for axis, output in outer.items()}
        return Map(renamed, _Lowering({SCALAR: form}, batched=batched).finished())
    held = _held_fixed(_Lowering(forms), forms, all(map(is_event, outer.values())))
    fixed: dict[Term, Term] = {Axis(name): form for name, form in forms.items() if _only_of(form, held)}
    lowering = _Lowering({name: form for name, form in forms.items() if Axis(name) not in fixed})
    law: Node = Map(
        {axis: substitute(output, fixed) for axis, output in outer.items()}, lowering.finished(held)
    )
    for draw in reversed(held):
        law = Given(draw.names, draw.law, law)
    return law


def by_single_events(forms: Mapping[str, Term]) -> Node:
    """The law of some sums, with the law of one event as each leaf."""
    return _Lowering(forms, Solved).finished()


def _only_of(form: Term, draws: list[Draw]) -> bool:
    return all(symbol.source in draws for symbol in form.symbols)  # type: ignore[attr-defined]


def _held_fixed(lowering: "_Lowering", forms: Mapping[str, Term], as_event: bool) -> list[Draw]:
    """The draws to condition on before a nonlinear function of several sums is applied.

    Those that it reads itself while they drive others; and those that alone tie the sums together, unless the
    sums are few and on a lattice, where their joint law is exact.
    """
    drives: dict[Draw, set[str]] = defaultdict(set)
    for piece in lowering.pieces:
        own = [piece.variable.source] if isinstance(piece, _Direct) else []
        for draw in with_ancestors(draws_in(_symbols(piece))):
            if draw not in own:
                drives[draw].update(_axes(piece))
    read = {piece.variable.source for piece in lowering.pieces if isinstance(piece, _Direct)}
    held = [draw for draw in drives if draw in read and has_density(draw.law)]
    shared = [draw for draw, axes in drives.items() if len(axes) > 1]
    continuous = any(has_density(_law_of(piece)) for piece in lowering.pieces)
    separate = not as_event and all(len(_axes(piece)) <= 1 for piece in lowering.pieces)
    if len(forms) > _MOST_JOINT_AXES or (continuous and (len(forms) > 2 or (separate and len(shared) <= 2))):
        held += shared
    return with_ancestors(held)


def _law_of(piece: Piece | _Direct) -> Node:
    return (
        piece.variable.source.law
        if isinstance(piece, _Direct)
        else piece.unit
        if isinstance(piece, Timed)
        else piece
    )


def _axes(piece: Piece | _Direct) -> tuple[str, ...]:
    return tuple(piece.weights) if isinstance(piece, _Direct) else _law_of(piece).axes


def _symbols(piece: Piece | _Direct) -> frozenset[Term]:
    if isinstance(piece, _Direct):
        return piece.variable.symbols
    return piece.time.symbols | piece.unit._free if isinstance(piece, Timed) else piece._free


def _node(piece: Piece | _Direct) -> Node:
    return piece if isinstance(piece, Node) else piece.node()


def _bundled(
    events: Events, weights: Mapping[Total, dict[str, float]]
) -> Iterator[tuple[Events, dict[str, Term]]]:
    """Groups with no `together`, each with what one of its events adds to each axis."""
    if not any(isinstance(total.line, Term) for total in weights):
        yield from by_bundle(events, _amounts_of(events, weights))
        return
    terms: dict[str, Term] = defaultdict(lambda: Const(0.0))
    for total, by_axis in weights.items():
        for axis, weight in by_axis.items():
            terms[axis] += weight * total.by_event
    parts = by_name(symbols_in(terms.values()))
    for own, amounts in by_bundle(events, {part.name: events.amount(*part.source) for part in parts}):
        yield (
            own,
            {axis: substitute(each, {p: amounts[p.name] for p in parts}) for axis, each in terms.items()},
        )


def _amounts_of(events: Events, weights: Mapping[Total, dict[str, float]]) -> dict[str, Term]:
    loadings: dict[str, dict[Any, Any]] = defaultdict(lambda: defaultdict(float))
    for total, by_axis in weights.items():
        for axis, weight in by_axis.items():
            if total.row is None:
                loadings[axis][total.line] += weight * (
                    1.0 if total.line is not None else events.amount(None).known
                )
            else:
                loadings[axis][total.line] += weight * (np.arange(events.size or 0) == total.row)
    return {
        axis: apply(
            "add",
            *(term(w) * (Const(1.0) if line is None else events.losses[line]) for line, w in by_line.items()),
        )
        for axis, by_line in loadings.items()
    }


class _Lowering:
    """Linear forms of variables, as pieces that are independent given the draws not yet removed."""

    def __init__(self, forms: Mapping[str, Term], wrap: Wrap | None = None, batched: bool = False) -> None:
        self._wrap = wrap
        self._pieces: dict[int, Piece | _Direct] = {}
        self._users: dict[Draw, dict[int, None]] = defaultdict(dict)
        self._count = 0
        weights: dict[Any, dict[str, float]] = defaultdict(dict)
        for axis, form in forms.items():
            for symbol, weight in linear(form).items():
                weights[symbol][axis] = float(weight)
        shift = weights.pop(None, {})
        groups: dict[Events, dict[Total, dict[str, float]]] = defaultdict(dict)
        for symbol, by_axis in weights.items():
            if isinstance(symbol.source, Total):
                groups[symbol.source.events][symbol.source] = by_axis
            else:
                self._add(_Direct(symbol, by_axis))
        amounts = dict(each for events, totals in groups.items() for each in _bundled(events, totals))
        tables = {events: as_sectors(events, amounts[events]) for events in amounts} if batched else {}
        whole = {events: found for events, found in tables.items() if found}
        for events in amounts:
            for piece in () if events in whole else pieces_of(events, amounts[events], wrap):
                self._add(piece)
        taken = Counter(draw for _, draws in whole.values() for draw in draws)
        taken.update(with_ancestors(list(self._users)))
        for events, (node, draws) in whole.items():
            is_own = all(taken[draw] == 1 for draw in draws)
            for piece in [node] if is_own else pieces_of(events, amounts[events]):
                self._add(piece)
        self._add(from_table({axis: np.array([value]) for axis, value in shift.items()}, np.ones(1)))

    @property
    def pieces(self) -> Iterable[Piece | _Direct]:
        return self._pieces.values()

    def _add(self, piece: Piece | _Direct) -> None:
        if (
            isinstance(piece, Timed)
            and len(form := linear(piece.time)) > 1
            and _separable(form, piece.divisible)
        ):
            for part, weight in form.items():
                self._add(attrs.evolve(piece, time=weight * (Const(1.0) if part is None else part)))
            return
        self._count += 1
        self._pieces[self._count] = piece
        for draw in draws_in(_symbols(piece)):
            self._users[draw][self._count] = None

    def _using(self, draw: Draw) -> list[Piece | _Direct]:
        return [self._pieces[number] for number in self._users[draw] if number in self._pieces]

    def finished(self, kept: Iterable[Draw] = ()) -> Node:
        """The law, with every draw removed but those kept."""
        waiting = dict.fromkeys(reversed(with_ancestors(list(self._users))))
        for draw in kept:
            waiting.pop(draw, None)
        while waiting:
            parents = {parent for draw in waiting for parent in draw.parents}
            ready = [draw for draw in waiting if draw not in parents]
            # Linear draws go first: conditioning on another would take their pieces with it.
            removed = [draw for draw in ready if self._compound(draw)]
            if not removed:
                removed = self._condition(ready)
            for draw in removed:
                del waiting[draw]
        return convolution(map(_node, self.pieces))

    def _replace(self, draw: Draw, pieces: Iterable[Piece]) -> None:
        for number in self._users[draw]:
            self._pieces.pop(number, None)
        for piece in pieces:
            self._add(piece)

    def _condition(self, ready: list[Draw]) -> list[Draw]:
        """Condition on the draw that the fewest pieces use, so that shared ones end up outermost."""
        draw = min(ready, key=lambda each: len(self._using(each)))
        nodes = [
            self._wrap(_node(p)) if self._wrap and isinstance(p, _Direct) else _node(p)
            for p in self._using(draw)
        ]
        self._replace(draw, [Given(draw.names, draw.law, convolution(nodes))])
        return [draw]

    def _compound(self, draw: Draw) -> bool:
        users = self._using(draw)
        law, time = draw.law, Const(1.0)
        if (timed := time_of(law)) is not None:
            time, law = timed  # type: ignore[assignment]
        rests: list[Piece] = []
        if all(isinstance(piece, _Direct) for piece in users):
            if self._wrap:
                law, time = draw.law, Const(1.0)
            unit = self._mapped(draw, law, [piece for piece in users if isinstance(piece, _Direct)])
        elif (found := self._summands(draw, users)) is not None and not (
            self._wrap and any(isinstance(p, _Direct) for p in users)
        ):
            summands, rests = found
            unit = Compound(law, summands if len(draw.names) > 1 else summands[SCALAR])
        else:
            return False
        divisible = time == Const(1.0) or bool(law._free) or power(law, 0.5) is not None
        self._replace(draw, [Timed(time, unit, divisible), *rests])
        return True

    def _mapped(self, draw: Draw, law: Node, users: list[_Direct]) -> Node:
        outputs: dict[str, Term] = defaultdict(lambda: Const(0.0))
        for piece in users:
            for axis, weight in piece.weights.items():
                outputs[axis] += weight * Axis(draw.axes[draw.names.index(piece.variable.name)])
        unit = law if outputs == {axis: Axis(axis) for axis in law.axes} else Map(outputs, law)
        return self._wrap(unit) if self._wrap else unit

    @staticmethod
    def _summands(draw: Draw, users: list[Piece | _Direct]) -> tuple[dict[str, Node], list[Piece]] | None:
        """What one unit of each component of a draw brings, and what is left; None unless it acts linearly."""
        own = frozenset[Term](draw.variables)
        if min(low for low, _ in draw.ranges.values()) < 0:
            return None
        units: dict[str, list[Node]] = {axis: [] for axis in draw.axes}
        rests: list[Piece] = []
        for piece in users:
            if isinstance(piece, _Direct):
                amounts = {axis: np.array([weight]) for axis, weight in piece.weights.items()}
                piece = Timed(piece.variable, from_table(amounts, np.ones(1)))
            if not isinstance(piece, Timed) or piece.unit._free & own:
                return None
            rest = piece.time
            for variable, axis in zip(draw.variables, draw.axes, strict=True):
                pair = split(rest, variable)
                if pair is None or pair[0].symbols & own or not _is_time(pair[0], piece.divisible):
                    return None
                if pair[0] != Const(0.0):
                    units[axis].append(Timed(pair[0], piece.unit).node())
                rest = pair[1]
            if not _is_time(rest, piece.divisible):
                return None
            if rest != Const(0.0):
                rests.append(attrs.evolve(piece, time=rest))
        return {axis: convolution(parts) for axis, parts in units.items()}, rests


def _is_time(subject: Term, divisible: bool) -> bool:
    return is_non_negative(subject) and (
        divisible or (isinstance(subject, Const) and subject.value.is_integer())
    )


def _separable(form: Mapping[Term | None, Any], divisible: bool) -> bool:
    return all(
        _is_time(Const(float(weight)), divisible)
        and (part is None or (is_non_negative(part) and (divisible or isinstance(part, Var))))
        for part, weight in form.items()
    )
