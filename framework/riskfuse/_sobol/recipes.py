"""What is computed of one state of the world, and what is left to draw."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from .._base.errors import CannotCompute
from .._base.records import record
from .._base.workspace import Workspace, current, kept
from .._graph.distribution import Distribution
from .._graph.linear import Form, assembled, linear, shell
from .._graph.nodes import Node
from .._graph.pooled import table_error
from .._graph.quantiles import Quantiles
from .._graph.row_law import is_varied
from .._graph.solved import Solved
from .._graph.symbolic import Rows
from .._graph.terms import Apply, Axis, Const, Term, apply, substitute
from .._grid.strategy import FormulaStrategy
from .._lowering.joined import with_plain_members
from .._lowering.sources import (
    Draw,
    Events,
    Eventwise,
    Total,
    behind,
    by_name,
    draws_in,
    outcomes,
    source_of,
    symbols_in,
)
from .._lowering.streams import event_law, one_row
from .._lowering.ties import Pairing, Redraw, Ties, independent_sets, is_plain, outermost, sources_behind
from .._lowering.together import Bundles
from .._lowering.years import year_of
from .._optimizer.tables import FEW_KINDS, pooled_law
from .._planner.methods import Planner
from .._planner.requests import Subject
from .._planner.run import Run
from .._planner.whole import whole_law
from .._sampling.inputs import Tabled, quantiles_of
from .._sampling.models import Watched
from .amounts import Amounts
from .lattices import LatticeSum
from .pieces import WITH_INPUTS, Ordered, Piece
from .standing import StandingRows
from .steered import Steered
from .tables import Probe, Table
from .tabulated import TabulatedRows

_TAILS = (0.9, 0.5, 0.1, 1e-2, 1e-3, 1e-4)
_MOST_FACTORS, _MOST_LARGE, _MOST_APART = 2, 4096, 32
_ORDERED, _STANDING, _MOST_STEERED = 8, 256, 8


@record(eq=False, slots=False)
class Recipe:
    """Terms and ties in which computed sums are single draws, and groups have one amount if they can."""

    outputs: Mapping[str, Term]
    ties: Ties
    pieces: Mapping[Events, Piece]
    member_laws: Mapping[Term, Tabled]
    watched: Watched | None
    error: float
    """The largest relative error in the tail of a computed law."""
    steered: Mapping[Events, Steered] = attrs.field(factory=dict)

    @cached_property
    def lattice(self) -> LatticeSum | None:
        return LatticeSum.of(self.outputs, self.pieces) if self.pieces else None

    @cached_property
    def ranks_by_draws(self) -> bool:
        members = (m for tie in self.ties if isinstance(tie, Pairing) for m in tie.members)
        return any(not is_plain(member) and member not in self.member_laws for member in members)

    def lines(self) -> Iterator[str]:
        symbols = behind(frozenset().union(*(output.symbols for output in self.outputs.values())))
        if computed := sum(isinstance(draw.law, Tabled) for draw in draws_in(symbols)):
            yield f"{computed:,} sum{'s' * (computed > 1)} computed on a grid, and drawn in one piece"
        if self.lattice:
            yield f"given the factors, the sum is computed on {self.lattice.points:,} points"
        for events in list(self.steered)[:8]:
            yield f"{events.name}: every event drawn, the largest from the points"
        for piece in list(self.pieces.values())[:8]:
            name = piece.events.name
            if piece.small is not None:
                yield f"{name}: {len(piece.large):,} rows drawn, and {len(piece.small.chosen):,} by four cumulants"
            elif piece.ordered is not None:
                yield f"{name}: the {piece.ordered.count} largest events drawn, and the rest by four cumulants"


class Cook:
    """`fineness` counts how often four times as much is drawn one by one as at first."""

    def __init__(self, planner: Planner, fineness: int, probe: Callable[[Events, Ties], Probe]) -> None:
        self._planner, self._times, self._probe = planner, 4**fineness, probe
        self._error = 0.0

    def recipe(self, outputs: Mapping[str, Term], ties: Ties, watched: Watched | None) -> Recipe:
        outputs, ties = with_plain_members(outputs, ties, watched[:1] if watched else ())
        members = {
            f"{n}.{at}": m
            for n, tie in enumerate(ties)
            if isinstance(tie, Pairing)
            for at, m in enumerate(tie.members)
        }
        outer, written = shell({**outputs, **members})
        forms = {Axis(name): linear(form) for name, form in written.items()}
        member_laws = {
            name: self._tabled(member, ties) for name, member in members.items() if not is_plain(member)
        }
        renamed = self._compute_sums(forms, ties, watched)
        pieces, watched = self._make_pieces(forms, ties, watched)
        terms = {
            name: substitute(term, {axis: assembled(form) for axis, form in forms.items()})
            for name, term in outer.items()
        }
        new = tuple(
            attrs.evolve(
                tie,
                members=tuple(terms[f"{n}.{at}"] for at in range(len(tie.members))),
                blocks=tuple(
                    frozenset(renamed.get(source, source) for source in block) for block in tie.blocks
                ),
            )
            if isinstance(tie, Pairing)
            else tie
            for n, tie in enumerate(ties)
        )
        laws = {terms[name]: law for name, law in member_laws.items() if law is not None}
        steered = self._steered(terms.values(), ties, {*pieces, *(watched[:1] if watched else ())})
        return Recipe(
            {axis: terms[axis] for axis in outputs}, new, pieces, laws, watched, self._error, steered
        )

    def _steered(self, terms: Iterable[Term], ties: Ties, served: set[Events]) -> dict[Events, Steered]:
        symbols = behind(symbols_in(terms))
        totals = [symbol.source for symbol in symbols if isinstance(symbol.source, Total)]
        served |= {total.events for total in totals if _needs_events(total) or total.row is not None}
        served |= {source for tie in ties if isinstance(tie, Pairing) for source in tie.sources}
        has_times = any(getattr(symbol.source, "needs_order", False) for symbol in symbols)
        groups = dict.fromkeys(
            t.events for t in totals if t.events not in served and t.events.together is None
        )
        found = {
            events: Steered.of(events, has_times, self._quantiles) for events in list(groups)[:_MOST_STEERED]
        }
        return {events: own for events, own in found.items() if own}

    def _quantiles(self, law: Node) -> Quantiles | None:
        if isinstance(law, Rows) and is_varied(law, FEW_KINDS) and (table := pooled_law(law)):
            self._error, law = max(self._error, table_error(table)), table
        is_leaf = isinstance(law, Distribution) and not isinstance(law, Solved)
        return quantiles_of(law) if is_leaf else getattr(self._tabled(law), "quantiles", None)

    def _tabled(self, subject: Term | Node, ties: Ties = ()) -> Tabled | None:
        """A law that is computed to a tenth of the tolerance, with no sampling and a small part of the budget."""
        planner, space = self._planner, current() or Workspace()
        own = Subject.of(outcomes(subject) if isinstance(subject, Node) else [subject], ties=(ties,))

        def computed() -> Tabled | None:
            wanted, seconds = (
                planner.tolerance.sampled / 10,
                min(space.budget.allowed / 8, space.budget.seconds / 20),
            )
            run = Run(
                attrs.evolve(
                    planner.settings,
                    strategy="auto",
                    tolerance=wanted / 3,
                    budget=max(seconds, 1e-3),
                    verify=False,
                )
            )
            # A series is slow to read at the many points of a table.
            run.methods = [m for m in run.methods if not (m.samples or isinstance(m, FormulaStrategy))]
            with suppress(CannotCompute):
                law, error = whole_law(own, run, _TAILS)
                if error <= 2 * wanted and (quantiles := Quantiles(law)).table:
                    return Tabled(quantiles, error)
            return None

        found = kept(("tabled", subject if isinstance(subject, Node) else own.key), computed)
        self._error = max(self._error, found.error if found else 0.0)
        return found

    def _compute_sums(
        self, forms: Mapping[Axis, Form], ties: Ties, watched: Watched | None
    ) -> dict[Any, Draw]:
        """Independent parts that are read only as one sum become one draw. Gives the draw of each of their sources."""
        symbols = by_name({symbol for form in forms.values() for symbol in form if symbol is not None})
        closed = {
            source for s in symbols if isinstance(s.source, Eventwise) for source in sources_behind([s])
        }
        closed |= {watched[0]} if watched else set()
        closed |= {source for tie in ties if isinstance(tie, Redraw) for source in tie.sources}
        blocks = [block for tie in ties if isinstance(tie, Pairing) for block in tie.blocks]
        alike: dict[Any, list[tuple[Form, frozenset[Any]]]] = defaultdict(list)
        components = list(independent_sets([s for s in symbols if not isinstance(s.source, Eventwise)]))
        for own, sources in components:
            factors = [
                source for source in sources if isinstance(source, Draw) and source not in map(source_of, own)
            ]
            if closed & sources or sum(len(draw.names) for draw in factors) > _MOST_FACTORS:
                continue
            if len(sources) == 1 and isinstance(draw := own[0].source, Draw):
                is_leaf = isinstance(draw.law, Distribution) and not isinstance(draw.law, Solved)
                if len(draw.names) > 1 or (is_leaf and len(components) <= _MOST_APART):
                    continue
            if (found := _one_sum(own, forms)) is not None:
                alike[found[1], tuple(sources <= block for block in blocks)].append((found[0], sources))
        renamed: dict[Any, Draw] = {}
        for (ratios, _), parts in alike.items():
            whole = {symbol: weight for form, _ in parts for symbol, weight in form.items()}
            first: Any = next(iter(whole))
            is_one_draw = len(whole) == 1 and is_plain(first)
            # What no method could compute as a whole is not tried again.
            if len(whole) == len(symbols) and not is_one_draw:
                continue
            if (law := self._tabled(first.source.law if is_one_draw else assembled(whole))) is not None:
                draw = Draw((f"{first.name} and its like",), law, "risk")
                _replace(forms, whole, ratios, draw.variables[0])
                renamed |= {source: draw for _, sources in parts for source in sources}
        return renamed

    def _make_pieces(
        self, forms: Mapping[Axis, Form], ties: Ties, watched: Watched | None
    ) -> tuple[dict[Events, Piece], Watched | None]:
        symbols = by_name({symbol for form in forms.values() for symbol in form if symbol is not None})
        closed = {
            source for s in symbols if isinstance(s.source, Eventwise) for source in sources_behind([s])
        }
        closed |= {source for tie in outermost(ties) if isinstance(tie, Pairing) for source in tie.sources}
        closed |= {symbol.source.events for symbol in symbols if _needs_events(symbol.source)}
        groups: dict[Events, list[Any]] = defaultdict(list)
        for symbol in symbols:
            if isinstance(symbol.source, Total) and symbol.source.events not in closed:
                groups[symbol.source.events].append(symbol)
        pieces = {}
        for events in [
            each for each in groups if _is_few_sums(each) and not (watched and watched[0] is each)
        ]:
            groups |= _by_row(events, groups.pop(events), forms)
        for events, own in groups.items():
            if (found := _one_sum(own, forms)) is None:
                continue
            whole: Any = found[0]
            amount = apply(
                "add", 0.0, *(w * events.amount(s.source.line, s.source.row) for s, w in whole.items())
            )
            if (piece := self._piece(events, amount, ties)) is not None:
                _replace(forms, whole, found[1], piece.events.total(""))
                pieces[piece.events] = piece
                if watched and watched[0] is events:
                    watched = piece.events, amount
        return pieces, watched

    def _piece(self, whole: Events, amount: Term, ties: Ties) -> Piece | None:
        events: Events = kept(("one amount", whole, amount), lambda: attrs.evolve(whole, losses={"": amount}))
        if events.size is None:
            return Piece(events, np.arange(1), ordered=self._ordered(amount))
        if events.kind == "count":
            return None
        every = np.arange(len(Bundles.of(events).firsts))
        if (amounts := kept(("amounts", events), lambda: Amounts.of(amount))) is None:
            return Piece(events, every).seated_as_before() if len(every) <= _MOST_LARGE else None

        def made() -> Piece | None:
            table = kept(("table", events), lambda: Table(events, amounts, self._probe(events, ties)))
            large, small = table.split(WITH_INPUTS * self._times)
            if len(large) > _MOST_LARGE:
                return None
            if not small.size:
                return Piece(events, large).seated_as_before()
            rows = TabulatedRows.of(table, small) or StandingRows(table, small, _STANDING * self._times)
            return Piece(events, large, rows, table.grain(small)).seated_as_before()

        return kept(("piece", events, self._times), made)

    def _ordered(self, amount: Term) -> Ordered | None:
        (part, weight), *others = linear(amount).items() or [(None, 0.0)]
        is_product = not others and isinstance(part, Apply) and part.operation == "mul"
        operands: Any = part.operands if is_product else [amount]  # type: ignore[union-attr]
        own = [
            each for each in operands if any(d.kind in ("event", "unnamed") for d in draws_in(each.symbols))
        ]
        if not own or (law := event_law({"x": apply("mul", *own)}))._free:
            return None
        if (quantiles := self._quantiles(law)) is None or not quantiles.law.has_density():
            return None
        low, high = quantiles.law.support()
        atoms = quantiles.law.atoms(low, high)[0]
        if math.isinf(low) or ((atoms > low) & (atoms < high)).any():
            return None
        scale = (
            apply("mul", weight, *(each for each in operands if each not in own))
            if is_product
            else Const(1.0)
        )
        return Ordered(quantiles, scale, _ORDERED * self._times)


def _needs_events(total: Any) -> bool:
    """Whether a total is of a year table, or of a function of events that span several rows."""
    if not isinstance(total, Total):
        return False
    has_rows = total.events.together is not None or any(
        s.source.row is not None for s in by_name(total.by_event.symbols)
    )
    return year_of(total.events) is not None or (isinstance(total.line, Term) and has_rows)


def _is_few_sums(events: Events) -> bool:
    is_random = any(draw.kind in ("event", "unnamed") for draw in draws_in(events.symbols))
    return is_random and events.together is None and 0 < (events.size or 0) <= WITH_INPUTS


def _by_row(events: Events, symbols: Sequence[Any], forms: Mapping[Axis, Form]) -> dict[Events, list[Any]]:
    """A short table's rows as groups of their own, each with its variables, which take the table's place."""
    rows = kept(("rows", events), lambda: [one_row(events, row) for row in range(events.size or 0)])
    found: dict[Events, dict[Any, None]] = defaultdict(dict)
    for form, symbol in itertools.product(forms.values(), symbols):
        weight, total = form.pop(symbol, None), symbol.source
        for own in (rows if total.row is None else [rows[total.row]]) if weight else ():
            part = own.total(total.line)
            form[part] = form.get(part, 0.0) + weight
            found[own][part] = None
    return {own: list(parts) for own, parts in found.items()}


def _one_sum(symbols: Sequence[Any], forms: Mapping[Axis, Form]) -> tuple[Form, tuple[float, ...]] | None:
    """The one sum of some variables that all forms hold, and how many times each does; None if they hold several."""
    matrix = np.array([[form.get(symbol, 0.0) for symbol in symbols] for form in forms.values()])
    weights = matrix[matrix.any(axis=1).argmax()]
    if not weights[0]:
        return None
    weights = weights / weights[0] if len(symbols) == 1 else weights * (-1 if weights.max() < 0 else 1)
    ratios = matrix[:, 0] / weights[0]
    if not np.allclose(np.outer(ratios, weights), matrix, rtol=1e-13, atol=0):
        return None
    return dict(zip(symbols, weights.tolist(), strict=True)), tuple(ratios.tolist())


def _replace(forms: Mapping[Axis, Form], whole: Form, ratios: Sequence[float], stand_in: Term) -> None:
    for form, ratio in zip(forms.values(), ratios, strict=True):
        for symbol in whole:
            form.pop(symbol, None)
        form |= {stand_in: ratio} if ratio else {}
