"""Periods as functions of their inputs."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Floats, Ints, by_choice, floats
from .._base.records import record
from .._base.workspace import charge
from .._graph.linear import linear
from .._graph.nodes import SCALAR, Node
from .._graph.quantiles import scores_of
from .._graph.solved import Solved
from .._graph.terms import Term
from .._lowering.sources import Events, behind
from .._lowering.ties import is_plain
from .._lowering.together import Bundles
from .._planner.requests import GIVEN
from .._sampling.drawing import Drawing, Outcomes, State, Weigh
from .._sampling.graphs import Draws
from .._sampling.inputs import Inputs, from_inputs, quantiles_of
from .._sampling.models import LEAST_POOL, ModelSampler, Periods
from .granular import regression_weights
from .pieces import Drawn, Piece
from .recipes import Recipe
from .tables import Points, SmallRows, at_places

_PER_STRATUM = 24
_AS_MANY_DRAWS = 16
"""For the allowance that is made for unseen outcomes, a computed law counts as so many draws of each of its values."""


class _Left(NamedTuple):
    """What a chunk leaves for sharing out some small rows, and their loss under both kinds of weight."""

    rows: SmallRows
    points: Any
    whole: float
    edge: float


class PointPeriods(Periods):
    def __init__(
        self, sampler: ModelSampler, recipe: Recipe, inputs: Inputs, pool: int = 0, ids: Ints | None = None
    ) -> None:
        self.recipe, self._inputs = recipe, inputs
        self.by_piece: dict[Piece, Drawn] = {}
        self.has_plain_draws = False
        """Whether it draws events whose sizes no input steers."""
        super().__init__(
            sampler,
            inputs.normals.shape[1],
            list(recipe.outputs.values()),
            recipe.ties,
            recipe.watched,
            pool,
            ids=ids,
        )

    def _sample(self, name: str, law: Node) -> Draws:
        with self.sampler.stream(name):
            return from_inputs(name, law, self._inputs, self.sampler, self.cases)

    def _take(self, member: Term, block: frozenset[Any], scores: Floats, own: list[Any]) -> None:
        law: Any = member.source.law if is_plain(member) and len(block) == 1 else None  # type: ignore[attr-defined]
        if hasattr(law, "sf") and not isinstance(law, Solved):
            self.drawn[member] = quantiles_of(law)(scores)
        else:
            self.has_plain_draws = True
            super()._take(member, block, scores, own)

    def _known_ranks(self, member: Term, pool: Floats, levels: Floats) -> Floats | None:
        """Where the member's law is known, the pool is cut at some values, and each part gets its true chance."""
        from scipy.special import ndtr, ndtri

        if (law := self.recipe.member_laws.get(member)) is None or len(pool) < 8 * _PER_STRATUM:
            return None
        tails = (_PER_STRATUM / len(pool)) * np.arange(1.0, 65) ** 2
        tails = tails[tails < 0.45]
        values = law.at_score(np.concatenate([ndtri(tails), [0.0], -ndtri(tails)]))
        cuts = np.unique([values - 1e-11 * np.abs(values) - 1e-300, values + 1e-11 * np.abs(values)])
        at_cuts, ranks = ndtr(scores_of(law.quantiles.law, cuts)), pool.searchsorted(cuts, side="right")
        # A cut that leaves too little of the law on one side could leave none of the pool there.
        kept = np.minimum(np.diff(at_cuts, prepend=0), 1 - at_cuts) * len(pool) > _PER_STRATUM / 2
        return floats(np.interp(levels, [0, *at_cuts[kept], 1], [0, *ranks[kept], len(pool)]))

    def _group(self, events: Events, wanted: list[Any]) -> None:
        if (steered := self.recipe.steered.get(events)) is not None:
            return steered.draw(self, self._inputs, wanted)
        if (piece := self.recipe.pieces.get(events)) is None:
            self.has_plain_draws = True
            return super()._group(events, wanted)
        self.by_piece[piece] = drawn = piece.draw(
            self, self._inputs, bool(self._watched and self._watched[0] is events)
        )
        if drawn.rougher is not None:
            self.rougher[events.total("")] = drawn.rougher

    def shared_out(
        self, weigh: Weigh, counted: Floats, weights: Floats, size: int
    ) -> tuple[Floats, list[Any]]:
        recipe = self.recipe
        if recipe.watched is None or (piece := recipe.pieces.get(recipe.watched[0])) is None:
            return self.row_sums(weights, size), []
        symbol, drawn, form = piece.events.total(""), self.by_piece[piece], linear(recipe.outputs[SCALAR])
        others = [
            *(part for part in form if part not in (None, symbol)),
            *(recipe.outputs[a] for a in recipe.outputs if a == GIVEN),
        ]
        is_single = piece.events.kind == "probability" and np.all(piece.members == 1) and len(piece.large)
        if is_single and all(symbol not in other.symbols for other in others):
            sums = self._as_if_lost(piece, form.get(symbol, 0.0), weigh, counted, size)
        else:
            sums = self.row_sums(weights, size)
        ratio = linear(recipe.outputs["p0"]).get(symbol, 0.0)
        if piece.small is None or drawn.cumulants is None or drawn.granular is None:
            return ratio * sums, []
        kept = np.flatnonzero(weights[0])
        own = ratio * weights[0, kept] * regression_weights(drawn.cumulants[:, kept], drawn.granular[kept])
        factors = at_places(piece.factors(self), kept)
        whole, edge = ratio * weights @ drawn.granular
        return ratio * sums, [_Left(piece.small, piece.small.condensed(Points(factors, own)), whole, edge)]

    def _as_if_lost(self, piece: Piece, slope: float, weigh: Weigh, counted: Floats, size: int) -> Floats:
        """E[L · f(S)] is the row's chance times its amount times f of the total with that loss, in every period."""
        bundles, count, total = (
            Bundles.of(piece.events),
            self.cases.size,
            self.cases.value(self.recipe.outputs[SCALAR]),
        )
        rows, starts = bundles.opened(piece.large)
        owners = np.repeat(np.arange(len(starts)), bundles.sizes[piece.large])
        order, lost = np.argsort(rows), np.zeros(len(starts) * count)
        for periods, seen, amounts in self.seen:
            lost += np.bincount(
                owners[order[rows[order].searchsorted(seen)]] * count + periods, amounts, len(lost)
            )
        amount = piece.events.losses[""]
        # Random amounts are drawn for a few periods, and serve in turn, unless they follow the factors.
        few = count if not set(behind(amount.symbols)).isdisjoint(self.drawn) else math.gcd(count, 256)
        (fresh,) = self.amounts([amount], np.tile(np.arange(few), len(rows)), np.repeat(rows, few))
        fresh, found = fresh.reshape(len(rows), few), np.zeros((2, size))
        whole = np.tile(np.add.reduceat(fresh, starts), count // few)
        charge(4e-8 * whole.size)
        chances: Any = self.by_piece[piece].chances
        weights = weigh(total + slope * (whole - lost.reshape(-1, count))) * (counted * chances)
        found[:, rows] = (
            np.nan_to_num(weights).reshape(2, len(starts), -1, few).sum(axis=2)[:, owners] * fresh
        ).sum(axis=2)
        return found


@record(eq=False)
class PointDrawing(Drawing):
    is_on_lattice: bool = False

    def outcomes(self) -> Outcomes:
        if not self.is_on_lattice:
            return super().outcomes()
        states: Any = self.states
        weights = self.counted()
        laws = [periods.recipe.lattice.law(periods, weights[places]) for places, periods, _ in states]
        values, masses = map(np.concatenate, zip(*laws, strict=True))
        return values, masses, masses**2 / (_AS_MANY_DRAWS * self.size), None

    def row_sums(self, weigh: Weigh, weights: Floats, size: int) -> tuple[Floats, list[Any]]:
        counted, total, left = self.counted(), np.zeros((2, size)), list[Any]()
        for places, periods, _ in self.states:
            assert isinstance(periods, PointPeriods)
            sums, more = periods.shared_out(weigh, counted[places], weights[:, places], size)
            total, left = total + sums, left + more
        return total, left


@record(eq=False)
class Model:
    """A recipe for each state of the world. The rarest states lie in the upper tail of their input."""

    recipes: Sequence[Recipe]
    chances: Sequence[float]

    @property
    def has_granular_sums(self) -> bool:
        return any(piece.small or piece.ordered for each in self.recipes for piece in each.pieces.values())

    @property
    def is_approximate(self) -> bool:
        return self.has_granular_sums or any(recipe.ranks_by_draws for recipe in self.recipes)

    @property
    def is_on_lattice(self) -> bool:
        return all(recipe.lattice for recipe in self.recipes)

    def at(
        self, sampler: ModelSampler, inputs: Inputs, weights: Floats | None, pool: int = 0
    ) -> PointDrawing:
        from scipy.special import ndtri

        size, order = inputs.normals.shape[1], np.argsort(np.negative(self.chances), kind="stable")
        states = [(0, np.arange(size))]
        if len(self.recipes) > 1:
            cuts = -ndtri(floats(self.chances)[order][:0:-1].cumsum()[::-1])
            states = by_choice(order[cuts.searchsorted(inputs.take("the scenarios", 1, sampler)[0])])
        found = [
            State(
                places,
                PointPeriods(
                    sampler,
                    self.recipes[n],
                    inputs.of(places),
                    max(pool * len(places) // size, min(LEAST_POOL, size)),
                    places,
                ),
                self.recipes[n].outputs,
            )
            for n, places in states
        ]
        return PointDrawing(size, found, weights, self.is_approximate, self.is_on_lattice)


def late_rows(
    left: Sequence[Sequence[Any]], random: np.random.Generator
) -> Iterator[tuple[Ints, Floats, float]]:
    """The shares of the small rows, from the points that each replicate has left."""
    for small in dict.fromkeys(each.rows for own in left for each in own):
        by_replicate = [[each for each in own if each.rows is small] for own in left]
        whole, edge = np.sum([each[2:] for own in by_replicate for each in own], axis=0)
        for rows, sums in small.by_row([[each.points for each in own] for own in by_replicate], random):
            yield rows, sums, edge / (whole or 1.0)
