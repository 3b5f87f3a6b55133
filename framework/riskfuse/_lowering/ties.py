"""What changes how a model's variables are drawn together: a `join`, and a factor that is given a value."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import attrs

from .._base.cached import cached
from .._base.records import record
from .._base.registry import registry
from .._graph.discrete import fixed_value
from .._graph.joint import marginal
from .._graph.nodes import Node
from .._graph.signatures import signature_of
from .._graph.symbolic import bind
from .._graph.terms import Const, Term, Var, substitute
from .sources import (
    Cover,
    Draw,
    Events,
    Eventwise,
    Total,
    behind,
    draws_in,
    source_of,
    symbols_in,
    with_ancestors,
)


@record(eq=False)
class Family:
    """A copula of `size` components that waits for the laws of those at `positions`."""

    builder: Callable[..., Node]
    arguments: Mapping[str, Any]
    size: int
    positions: tuple[int, ...]

    def __call__(self, laws: Sequence[Node] = ()) -> Node:
        """The others are standard normal."""
        normal, given = (
            registry().law("normal")(mean=0.0, sd=1.0),
            dict(zip(self.positions, laws, strict=False)),
        )
        every = [given.get(position, normal) for position in range(self.size)]
        whole = signature_of(self.builder).build({**self.arguments, "laws": every})
        return marginal(whole, self.size, self.positions)


@record(eq=False, slots=False)
class Redraw:
    """Variables that are drawn together from this law, in place of their own."""

    variables: tuple[Var, ...]
    law: Node
    keeps_marginals: bool = True

    @cached
    def sources(self) -> frozenset[Any]:
        return frozenset(variable.source for variable in self.variables)

    @cached
    def _parts(self) -> dict[tuple[int, ...], "Redraw"]:
        return {tuple(range(len(self.variables))): self}

    def among(self, positions: tuple[int, ...]) -> "Redraw":
        if positions not in self._parts:
            law = marginal(self.law, len(self.variables), positions)
            self._parts[positions] = Redraw(
                tuple(self.variables[at] for at in positions), law, self.keeps_marginals
            )
        return self._parts[positions]


@record(eq=False, slots=False)
class Pairing:
    """Periods that are paired off anew, so that the members have a copula. A member's block stays with it."""

    members: tuple[Term, ...]
    blocks: tuple[frozenset[Any], ...]
    family: Family
    given: Node | None = None
    """If a member has been given a value: the law of the scores then."""

    @cached
    def sources(self) -> frozenset[Any]:
        return frozenset().union(*self.blocks)

    @cached
    def scores(self) -> Node:
        """The law of the normal scores of the members' levels."""
        return self.given or self.family()

    @cached
    def _parts(self) -> dict[tuple[int, ...], "Pairing"]:
        return {tuple(range(len(self.members))): self}

    def among(self, positions: tuple[int, ...]) -> "Pairing":
        if positions not in self._parts:
            members, blocks = (
                tuple(self.members[at] for at in positions),
                tuple(self.blocks[at] for at in positions),
            )
            family = attrs.evolve(self.family, positions=tuple(self.family.positions[at] for at in positions))
            given = self.given and marginal(self.given, len(self.members), positions)
            self._parts[positions] = Pairing(members, blocks, family, given)
        return self._parts[positions]


Tie: TypeAlias = Redraw | Pairing
Ties: TypeAlias = tuple[Tie, ...]
"""One that lies inside a block of another comes before it."""


def sources_behind(symbols: Iterable[Term]) -> frozenset[Any]:
    return frozenset(
        source_of(symbol) for symbol in behind(symbols) if not isinstance(symbol.source, Eventwise)
    )


def is_plain(member: Term) -> bool:
    """Whether a variable is one draw, with nothing that must stay with it."""
    source = getattr(member, "source", None)
    return isinstance(source, Draw) and len(source.names) == 1 and not source.parents


def felt_by(terms: Iterable[Term], ties: Ties) -> Ties:
    """The ties that change the law of some terms, each among the members that they touch."""
    if not ties:
        return ()
    touched, felt = behind(symbols_in(terms)), list[Tie]()
    for tie in reversed(ties):
        if isinstance(tie, Redraw):
            positions = tuple(at for at, variable in enumerate(tie.variables) if variable in touched)
            felt += [tie.among(positions)] if len(positions) > tie.keeps_marginals else []
            continue
        sources = set(map(source_of, touched))
        positions = tuple(at for at, block in enumerate(tie.blocks) if not block.isdisjoint(sources))
        if len(positions) > (tie.given is None):
            felt.append(part := tie.among(positions))
            touched |= behind(symbols_in(part.members))
    return tuple(reversed(felt))


def inside(block: frozenset[Any], ties: Iterable[Tie]) -> Ties:
    """A pairing that is left with one member, as another is given, does not lie inside its own block."""
    return tuple(tie for tie in ties if tie.sources <= block and block not in getattr(tie, "blocks", ()))


def outermost(ties: Ties) -> Iterator[Tie]:
    blocks = [block for tie in ties if isinstance(tie, Pairing) for block in tie.blocks]
    return (tie for tie in ties if not any(inside(block, [tie]) for block in blocks))


def redrawn(outputs: Mapping[str, Term], ties: Iterable[Redraw]) -> dict[str, Term]:
    """Terms whose sources take the ties' draws in place of their own."""
    new: dict[Term, Term] = {}
    for tie in ties:
        draw = Draw(tuple(variable.name for variable in tie.variables), tie.law, "factor")
        fixed = fixed_value(tie.law)
        values = draw.variables if fixed is None else (Const(fixed.get(axis, 0.0)) for axis in draw.axes)
        new.update(zip(tie.variables, values, strict=True))
    if not new:
        return dict(outputs)
    symbols = behind(symbols_in(outputs.values()) - new.keys())
    groups = {source: None for symbol in symbols if isinstance(source := source_of(symbol), Events)}
    for draw in with_ancestors(draws_in(set(symbols).union(*(events.symbols for events in groups)))):
        if not draw.law._free.isdisjoint(new):
            new.update(
                zip(draw.variables, attrs.evolve(draw, law=bind(draw.law, new)).variables, strict=True)
            )
    changed = {events: _regrouped(events, new) for events in groups if not events.symbols.isdisjoint(new)}
    for symbol in symbols:
        if isinstance(total := symbol.source, Total) and total.events in changed:
            new[symbol] = changed[total.events].total(total.line, total.row)
    for symbol in symbols:
        if isinstance(source := symbol.source, Eventwise):
            for cover in (each for each in source.symbols if isinstance(each.source, Cover)):
                taken = substitute(cover.source.taken, new)
                new[cover] = Var(cover.name, attrs.evolve(cover.source, taken=taken))
            new[symbol] = Var(symbol.name, attrs.evolve(source, of=substitute(source.of, new)))
    return {axis: substitute(output, new) for axis, output in outputs.items()}


def _regrouped(events: Events, new: Mapping[Term, Term]) -> Events:
    frequency = events.frequency
    return attrs.evolve(
        events,
        frequency=substitute(frequency, new) if isinstance(frequency, Term) else bind(frequency, new),
        losses={line: substitute(loss, new) for line, loss in events.losses.items()},
    )


def independent_sets(terms: Sequence[Term]) -> Iterator[tuple[list[Any], frozenset[Any]]]:
    """Terms in sets that share no source, each with its sources."""
    owners: dict[Any, int] = {}
    found: dict[int, tuple[list[Any], set[Any]]] = {}
    for number, each in enumerate(terms):
        sources = sources_behind(each.symbols)
        first, *others = sorted({owners[s] for s in sources if s in owners}) or [number]
        own, all_sources = found.setdefault(first, ([], set()))
        for more, more_sources in [*map(found.pop, others), ([each], set(sources))]:
            own += more
            all_sources |= more_sources
            owners |= dict.fromkeys(more_sources, first)
    return ((own, frozenset(sources)) for own, sources in found.values())
