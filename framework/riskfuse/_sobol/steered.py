"""A group whose single events matter, as under covers: its largest events, and their times, are inputs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.records import record
from .._base.workspace import charge
from .._graph.linear import gateway, linear
from .._graph.nodes import SCALAR, Node, X
from .._graph.quantiles import Quantiles
from .._graph.symbolic import Rows
from .._graph.terms import Column, Const, Term, evaluate, substitute
from .._lowering.sources import Events, behind, by_name, draws_in, symbols_in
from .._lowering.streams import event_law
from .._sampling.counts import counts_at
from .._sampling.inputs import Inputs, from_inputs
from .._sampling.models import Periods

_STEERED = 6


@record(eq=False)
class Steered:
    """Each event's `losses` are functions of one amount X. `rate` is that of a Poisson group, over all its rows."""

    events: Events
    quantiles: Quantiles
    losses: dict[str, Term]
    rate: Term | None
    has_times: bool

    @classmethod
    def of(
        cls, events: Events, has_times: bool, quantiles_of: Callable[[Node], Quantiles | None]
    ) -> "Steered | None":
        losses = list(events.losses.values())
        own = frozenset(s for s in symbols_in(losses) if draws_in([s])[0].kind in ("event", "unnamed"))

        def is_all(part: Term) -> bool:
            is_left = any(substitute(each, {part: X}).has_columns for each in losses)
            return part.symbols <= own and not is_left

        if (
            not own
            or (amount := gateway(losses, own, is_all)) is None
            or (law := event_law({SCALAR: amount}))._free
        ):
            return None
        rate = events.members * events.frequency if events.kind == "intensity" else None  # type: ignore[operator]
        if events.size is not None:
            if rate is None or len(form := linear(rate)) != 1:
                return None
            ((part, weight),) = form.items()
            if part is not None and part.has_columns:
                return None
            weights = np.broadcast_to(floats(weight), events.size)
            rate = (Const(1.0) if part is None else part) * float(weights.sum())
            law = Rows(law, Column(weights.copy())) if law._has_columns else law
        if (quantiles := quantiles_of(law)) is None:
            return None
        return cls(
            events,
            quantiles,
            {k: substitute(v, {amount: X}) for k, v in events.losses.items()},
            rate,
            has_times,
        )

    def _tails(self, periods: Periods, inputs: Inputs) -> tuple[Floats, Floats]:
        """For the largest events the chance of a larger amount, 1 or more if there is no such event; and the number of
        the others."""
        from scipy.special import log_ndtr

        events, sampler = self.events, periods.sampler
        gaps = -log_ndtr(inputs.take(f"{events.name}: largest", _STEERED, sampler))
        if self.rate is not None:
            rates, arrivals = periods.rates(events, self.rate), gaps.cumsum(axis=0)
            scores = inputs.take(f"{events.name}: the others", 1, sampler)[0]
            return arrivals / rates, counts_at(scores, np.maximum(rates - arrivals[-1], 0), None)
        if events.kind == "probability":
            chances, members = periods.rates(events, events.frequency), periods.cases.value(events.members)  # type: ignore[arg-type]
            counts = counts_at(inputs.take(events.name, 1, sampler)[0], chances, members)
        elif isinstance(events.frequency, Node) and events.members == Const(1.0):
            found = from_inputs(events.name, events.frequency, inputs, sampler, periods.cases)
            counts = found.get(SCALAR, np.zeros(periods.cases.size))
        else:
            counts = periods.counts(events, periods.cases, periods.by_id(events))
        periods.spread(counts)
        left = counts - np.arange(_STEERED)[:, None]
        tails = -np.expm1(-(gaps / np.maximum(left, 1)).cumsum(axis=0))
        return np.where(left > 0, tails, 1.0), np.maximum(counts - _STEERED, 0)

    def draw(self, periods: Periods, inputs: Inputs, wanted: list[Any]) -> None:
        from scipy.special import ndtr

        tails, others = self._tails(periods, inputs)
        places, ranks = np.nonzero(tails.T < 1)
        charge(2e-4 + 4e-8 * tails.size)
        times = None
        if self.has_times:
            times = ndtr(inputs.take(f"{self.events.name}: times", _STEERED, periods.sampler)[ranks, places])
        self._add(periods, wanted, places, tails[ranks, places], times)
        for places in periods.spread(others):
            least = tails[-1, places]
            self._add(
                periods,
                wanted,
                places,
                least + (1 - least) * periods.sampler.random.random(len(places)),
                None,
            )

    def _add(
        self, periods: Periods, wanted: list[Any], places: Ints, tails: Floats, times: Floats | None
    ) -> None:
        from scipy.special import ndtri

        if not len(places):
            return
        charge(2e-4 + 6e-8 * len(places))
        factors = behind(symbols_in(self.losses.values()) - {X}, are_of_period=False)
        known = {X: self.quantiles(-ndtri(tails))} | {each: periods.drawn[each][places] for each in factors}
        parts = {
            part: np.broadcast_to(
                1.0 if part.source.line is None else evaluate(self.losses[part.source.line], known),
                len(places),
            )
            for part in by_name(symbols_in(symbol.source.by_event for symbol in wanted))
        }
        periods.add_events(wanted, places, parts, times)
