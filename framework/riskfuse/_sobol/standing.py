"""Small rows that read any factors: a few stand for their like, and are chosen anew for each block of points."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.records import record
from .._base.workspace import charge, reserve
from .amounts import Factors
from .tables import BLOCK, Points, Table, at_places, chances_of

_STRATA, _LATE_WORK = 64, 2e7
_POINTS = 4, 256
"""The least and the most points of each replicate at which a row is worked out."""


@record(eq=False, slots=False)
class StandingRows:
    table: Table
    chosen: Ints
    count: int

    @cached_property
    def _sorted(self) -> tuple[Ints, Floats, Floats]:
        """The bundles with like ones side by side, the running sum of their chances of standing for the others, and
        where in that sum each kind ends."""
        table, chosen = self.table, self.chosen
        _, high, near, events, means, _, _ = table.typical[:, chosen]
        slopes = np.tanh(np.log(near + 1e-300) - np.log(high + 1e-300))
        order = np.argsort(3 * (kinds := table.kinds[chosen]) + slopes)
        charge(2e-7 * len(order))
        sizes = np.maximum(np.abs(means), table.sizes[chosen] / 4 + 1e-3 * table.sizes[chosen].mean())
        per_member = events.sum() / (table.members[chosen].sum() or 1.0)
        running = ((events + 0.02 * per_member * table.members[chosen]) * sizes + 1e-300)[order].cumsum()
        ends = running[np.append(np.flatnonzero(np.diff(kinds[order])), len(order) - 1)]
        return chosen[order], running, ends if len(ends) <= self.count else running[-1:]

    def _strata(self, count: int) -> Floats:
        """The cuts of about so many equal strata of the running sum: an even number for each kind."""
        ends = np.append(0.0, self._sorted[2])
        numbers = 2 * np.maximum(np.round(np.diff(ends) / ends[-1] * count / 2), 1)
        return floats(np.interp(np.arange(numbers.sum() + 1), np.append(0, numbers.cumsum()), ends))

    def _standing(self, random: np.random.Generator) -> tuple[Ints, Floats]:
        """Bundles, how many each stands for, and weights whose sum has the error of that, and the mean 0."""
        if len(self.chosen) <= 2 * self.count:
            return self.chosen, np.outer([1.0, 0.0], np.ones(len(self.chosen)))
        (order, running, _), cuts = self._sorted, self._strata(self.count)
        steps = np.diff(cuts)
        at = np.minimum(running.searchsorted(cuts[:-1] + steps * random.random(len(steps))), len(order) - 1)
        weights = steps / (running[at] - np.where(at > 0, running[at - 1], 0.0))
        return order[at], floats(
            [weights, weights * np.outer(random.choice([-1, 1], len(at) // 2), [1, -1]).ravel()]
        )

    def cumulants(self, factors: Factors, size: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        found, step = np.empty((4, 2, size)), max(BLOCK // min(len(self.chosen), self.count), 64)
        for places in (slice(start, start + step) for start in range(0, size, step)):
            found[:, :, places] = self.table.of_sum(*self._standing(random), at_places(factors, places))
        return found[:, 0], found[0, 1]

    def condensed(self, points: Points) -> Points:
        return points

    def by_row(
        self, by_replicate: Sequence[Sequence[Points]], random: np.random.Generator
    ) -> Iterator[tuple[Ints, Floats]]:
        return self.table.shared_out(self._kinds(by_replicate, random))

    def _kinds(
        self, by_replicate: Sequence[Sequence[Points]], random: np.random.Generator
    ) -> Iterator[tuple[Ints, Factors, Floats]]:
        """Rows that are alike share a few points, chosen by what they add to a typical one of them."""
        table, count = self.table, len(by_replicate)
        every = [points for own in by_replicate for points in own]
        owners = np.repeat(
            np.arange(count), [sum(points.weights.shape[1] for points in own) for own in by_replicate]
        )
        reserve(16.0 * len(owners) * (8 + len(every[0].factors)), "sharing out a table")
        factors = {
            symbol: np.concatenate([each.factors[symbol] for each in every]) for symbol in every[0].factors
        }
        weights = np.hstack([each.weights for each in every])
        few = int(
            np.clip(
                _LATE_WORK / len(table.bundles.rows) / count * max(len(owners) / 2**14, 1) ** 0.5, *_POINTS
            )
        )
        ranked, running, _ = self._sorted
        strata = np.split(ranked, running.searchsorted(self._strata(_STRATA)[1:-1], side="right"))
        for stratum in filter(len, strata if len(owners) else ()):
            charge(1.2e-7 * len(owners))
            middle = table.bundles.firsts[stratum[len(stratum) // 2, None]]
            typical, sizes = (
                np.broadcast_to(chances_of(table.events, middle, factors)[0], len(owners)),
                np.abs(weights[0]),
            )
            order = np.argsort(owners + typical / (2 * typical.max() or 1.0))
            importance = (sizes * (typical + 0.1 * np.average(typical, weights=sizes) + 1e-100))[order]
            totals = np.bincount(owners, importance, count)[:, None]
            marks = totals.cumsum(axis=0) - totals * (np.arange(few) + random.random((count, few))) / few
            at = np.minimum(importance.cumsum().searchsorted(marks.ravel()), len(order) - 1)
            own = weights[:, order[at]] * np.repeat(totals / few, few) / np.maximum(importance[at], 1e-300)
            by_point = own[:, :, None] * np.repeat(np.eye(count), few, axis=0)
            yield stratum, at_places(factors, order[at]), by_point
