"""A group's loss given its factors, with as little drawn as possible, and the rest as functions of inputs."""

import math
from functools import cached_property, reduce
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.records import record
from .._base.workspace import charge, kept
from .._graph.nodes import SCALAR
from .._graph.quantiles import Quantiles
from .._graph.terms import Const, Term
from .._lowering.sources import Events, behind, symbols_in
from .._lowering.together import Bundles
from .._numerics.rounding import added
from .._sampling.counts import counts_at, random_counts
from .._sampling.inputs import Inputs, from_inputs
from .._sampling.models import Periods
from .amounts import by_row
from .granular import Grain
from .tables import SmallRows, chances_of

WITH_INPUTS = 32
"""So many of a table's largest rows have an input each, by which a rare and large loss can be found and favoured."""


@record(eq=False, slots=False)
class Ordered:
    """Events of one law, times a function of the factors. The largest are drawn in order; the rest is granular."""

    quantiles: Quantiles
    scale: Term
    count: int

    @cached_property
    def _below(self) -> tuple[Floats, Floats]:
        """Scores, and the first four moments about the median of what lies below each."""
        from scipy.special import ndtr

        knots, values, _ = self.quantiles.table
        masses = np.append(
            ndtr(knots[0]), np.where(knots[1:] < 0, np.diff(ndtr(knots)), -np.diff(ndtr(-knots)))
        )
        powers = (values - self._centre) ** np.arange(1, 5)[:, None]
        middles = np.hstack([powers[:, :1], (powers[:, 1:] + powers[:, :-1]) / 2])
        return knots, (middles * masses).cumsum(axis=1)

    @cached_property
    def _centre(self) -> float:
        return float(self.quantiles(np.zeros(1))[0])

    def drawn(self, counts: Floats, scores: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        from scipy import special

        total, logs, last = np.zeros((3, len(counts)))
        places = np.flatnonzero(counts)
        for rank in range(self.count):
            charge(1e-4 + 8e-8 * len(places))
            steps = -random.standard_exponential(len(places)) if rank else special.log_ndtr(scores[0, places])
            logs[places] += steps / (counts[places] - rank)
            last[places] = special.ndtri_exp(logs[places])
            total[places] += self.quantiles(last[places])
            if not (places := places[counts[places] > rank + 1]).size:
                return total, total
        charge(3e-7 * len(places))
        knots, sums = self._below
        left, below = counts[places] - self.count, special.ndtr(np.clip(last[places], knots[0], knots[-1]))
        a, b, c, d = (np.interp(below, special.ndtr(knots), row) / below for row in sums)
        variance = np.maximum(b - a * a, 0)
        third = c - a * (3 * variance + a * a)
        fourth = d - 4 * a * third - 3 * variance**2 - a * a * (6 * variance + a * a)
        grain = Grain(low=0.0 if self.quantiles.law.support()[0] >= 0 else -math.inf)
        rougher = total.copy()
        own, other = grain.drawn(
            [left * each for each in (a + self._centre, variance, third, fourth)], scores[1, places]
        )
        total[places] += own
        rougher[places] += other
        return total, rougher


class Drawn(NamedTuple):
    """What a piece has drawn, beyond its loss: that by a rougher approximation, and what its shares need."""

    rougher: Floats | None = None
    chances: Floats | None = None
    cumulants: Floats | None = None
    granular: Floats | None = None


@record(eq=False, slots=False)
class Piece:
    """A group with one amount. Of its bundles, the `large` ones are drawn one by one."""

    events: Events
    large: Ints
    small: SmallRows | None = None
    grain: Grain = Grain()
    ordered: Ordered | None = None
    seats: Ints | None = None
    """For each input, the place among the `large` of the bundle that has it, or −1; by default the first have them."""

    def seated_as_before(self) -> "Piece":
        """A row keeps the input that it had in the first of the models that share their draws."""
        if self.events.ids is None:
            return self
        places = {own: at for at, own in enumerate(self.events.ids[self.rows].tolist())}
        first = kept(("seats", self.events.name), lambda: [*places][:WITH_INPUTS])
        others = (at for own, at in places.items() if own not in first)
        return attrs.evolve(
            self, seats=np.array([places[own] if own in places else next(others, -1) for own in first], int)
        )

    @cached_property
    def rows(self) -> Ints:
        return Bundles.of(self.events).firsts[self.large]

    @cached_property
    def members(self) -> Floats:
        return np.broadcast_to(by_row(self.events.members, self.rows, {}), (len(self.rows), 1))

    @cached_property
    def fixed(self) -> Floats | None:
        """The amount of each large bundle, if nothing in it is random."""
        if symbols_in([amount := self.events.losses[""]]):
            return None
        rows, starts = Bundles.of(self.events).opened(self.large)
        return (
            np.add.reduceat(np.broadcast_to(by_row(amount, rows, {})[:, 0], len(rows)), starts)
            if len(rows)
            else np.empty(0)
        )

    def factors(self, periods: Periods) -> dict[Term, Floats]:
        return {symbol: periods.drawn[symbol] for symbol in behind(self.events.symbols, are_of_period=False)}

    def draw(self, periods: Periods, inputs: Inputs, is_watched: bool) -> Drawn:
        events, sampler, size, factors = (
            self.events,
            periods.sampler,
            periods.cases.size,
            self.factors(periods),
        )
        total = periods.drawn[symbol := events.total("")]
        chances, counts = (
            self._counts(periods, inputs, factors) if len(self.large) else (None, np.zeros((0, size)))
        )
        if self.ordered is not None:
            scores, scale = (
                inputs.take(f"{events.name}: sizes", 2, sampler),
                periods.cases.value(self.ordered.scale),
            )
            own, rougher = self.ordered.drawn(counts[0], scores, sampler.random)
            total += scale * own
            return Drawn(scale * rougher)
        if self.fixed is not None and not is_watched:
            total += (
                self.fixed @ counts
                if self.fixed.min(initial=0) >= 0
                else reduce(added, self.fixed[:, None] * counts)
            )
        elif len(self.large):
            for owners in periods.spread(counts.T.ravel()):
                rows = self.rows[owners % len(self.large)] if events.size else None
                periods.record(events, [symbol], owners // len(self.large), rows)
        if self.small is None:
            return Drawn(None, chances)
        with sampler.stream(f"{events.name}: small rows"):
            cumulants, error = self.small.cumulants(factors, size, sampler.random)
        own, rougher = self.grain.drawn(
            list(cumulants), inputs.take(f"{events.name}: small rows", 1, sampler)[0]
        )
        found = Drawn(total + rougher + error * (rougher != 0), chances, cumulants, own)
        total += own
        return found

    def _counts(self, periods: Periods, inputs: Inputs, factors: Any) -> tuple[Floats | None, Floats]:
        events, sampler = self.events, periods.sampler
        if events.kind == "count":
            if isinstance(events.frequency, Term) or events.members != Const(1.0):
                return None, periods.counts(events, periods.cases, periods.by_id(events))[None]
            found = from_inputs(events.name, events.frequency, inputs, sampler, periods.cases)
            return None, found.get(SCALAR, np.zeros(periods.cases.size))[None]
        shape = len(self.rows), periods.cases.size
        seats = np.arange(min(len(self.rows), WITH_INPUTS)) if self.seats is None else self.seats
        chances, is_trial = (
            np.broadcast_to(chances_of(events, self.rows, factors), shape),
            events.kind == "probability",
        )
        rates, counts = chances if is_trial else chances * self.members, np.empty(shape)
        scores, own = (
            inputs.take(events.name, len(seats), sampler, of_events=True)[seats >= 0],
            seats[seats >= 0],
        )
        counts[own] = counts_at(scores, rates[own], self.members[own] if is_trial else None)
        if len(rest := np.delete(np.arange(shape[0]), own)):
            members = self.members[rest] if is_trial else None
            sampler.spend(len(rest) * shape[1] * (1 / 3 if np.all(members == 1) else 3))
            by_id = periods.by_id(events, rows=self.rows[rest, None])
            counts[rest] = random_counts(rates[rest], members, sampler, by_id)
        return floats(chances), counts
