"""A long table given its factors: which rows are large, and the cumulants of any of the others."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.errors import require
from .._base.records import record
from .._base.threads import spread
from .._base.workspace import charge, reserve
from .._graph.bounds import interval
from .._graph.terms import Apply, Column, Term, subterms
from .._lowering.sources import Events, range_of
from .._lowering.together import Bundles
from .amounts import Amounts, Factors, by_row
from .granular import Grain, by_power, raw_moments

BLOCK = 2**15
"""Rows times points that are worked on at once, which stay in the processor's cache."""
_MOST_SKEW, _MANY_EVENTS = 6.0, 50.0


def chances_of(events: Events, rows: Ints, factors: Factors) -> Floats:
    """The probability or the intensity of some rows, by row and by value of the factors."""
    assert isinstance(events.frequency, Term)
    values = by_row(events.frequency, rows, factors)
    if not (values.min() >= 0 and (events.kind != "probability" or values.max() <= 1)):
        require(values >= 0, f"the {events.kind} of `{events.name}` must be 0 or more", values)
        require(values <= 1, f"the probability of `{events.name}` must be at most 1", values)
    return np.broadcast_to(values, (len(rows), values.shape[1]))


def at_places(factors: Factors, places: Any) -> Factors:
    return {variable: values[places] for variable, values in factors.items()}


def blocks_of(chosen: Ints, points: int) -> list[Ints]:
    return np.array_split(chosen, min(1 + len(chosen) * points // BLOCK // 4, len(chosen)))


class Probe(NamedTuple):
    """A group's factors as a function of so many inputs."""

    inputs: int
    at: Callable[[Floats], Factors]


@record(eq=False, slots=False)
class Table:
    """The bundles of a group with one amount, as a few values of the factors show them."""

    events: Events
    amounts: Amounts
    probe: Probe

    def with_events(self, events: Events, amounts: Amounts) -> "Table":
        """The same rows, written in other variables."""
        table = Table(events, amounts, self.probe)
        vars(table).update({name: getattr(self, name) for name in ("bundles", "members", "_fixed_cumulants")})
        return table

    @cached_property
    def probes(self) -> Factors:
        """The factors at their centre; where the loss is high; a little off that; and far out on all sides."""
        count, random = self.probe.inputs, np.random.default_rng(0)
        normals = random.standard_normal((count, 2 * count + 64))
        some, factors = np.arange(len(self.members))[:: 1 + len(self.members) // 1024], self.probe.at(normals)
        means = (
            chances_of(self.events, self.bundles.firsts[some], factors) * self._cumulants(some, factors)[0]
        )
        totals = np.broadcast_to(self.members[some] @ np.nan_to_num(means), normals.shape[1])
        ranks = np.argsort(np.argsort(totals))
        slopes = np.linalg.lstsq(normals.T, ranks - ranks.mean())[0]
        high = 3 * slopes / (np.linalg.norm(slopes) or 1.0)
        wide = 2 * normals[:, :2]
        return self.probe.at(np.c_[0 * high, high, 1.2 * high + normals[:, 2] / 4, wide, -wide])

    @cached_property
    def kinds(self) -> Ints:
        """A number for each bundle, which is the same for those that look up the same factors."""
        assert isinstance(frequency := self.events.frequency, Term)
        found = np.zeros(len(self.members), np.intp)
        picks = (each for each in subterms(frequency) if isinstance(each, Apply) and each.operation == "pick")
        for index in dict.fromkeys(pick.operands[0] for pick in picks):
            if isinstance(index, Column):
                both = found * int(index.extremes[1] + 1) + index.as_index[self.bundles.firsts]
                found = both if both.max() < len(both) else np.unique(both, return_inverse=True)[1]
        return found

    @cached_property
    def bundles(self) -> Bundles:
        return Bundles.of(self.events)

    @cached_property
    def members(self) -> Floats:
        return np.broadcast_to(
            by_row(self.events.members, self.bundles.firsts, {})[:, 0], len(self.bundles.firsts)
        )

    @cached_property
    def _fixed_cumulants(self) -> list[Floats] | None:
        found = self._cumulants(np.arange(1), at_places(self.probes, slice(2)))
        return (
            None
            if max(each.shape[1] for each in found) > 1
            else self._cumulants(np.arange(len(self.members)), {})
        )

    def _cumulants(self, chosen: Ints, factors: Factors) -> list[Floats]:
        rows, starts = self.bundles.opened(chosen)
        found = self.amounts.cumulants(rows, factors)
        return found if len(rows) == len(chosen) else [np.add.reduceat(each, starts) for each in found]

    def cumulants(self, chosen: Ints, factors: Factors) -> list[Floats]:
        """Of one event of each of some bundles."""
        known = self._fixed_cumulants
        return self._cumulants(chosen, factors) if known is None else [each[chosen] for each in known]

    @cached_property
    def typical(self) -> Floats:
        """By bundle: its events at the first three probes, and mostly at the second; and its amount's cumulants."""
        count = len(self.members)
        reserve(200.0 * len(self.bundles.rows), "sampling a table's factors")

        def of_block(chosen: Ints) -> Floats:
            chances = (
                chances_of(self.events, self.bundles.firsts[chosen], self.probes) * self.members[chosen, None]
            )
            chances = np.broadcast_to(chances, (len(chosen), 7))
            amounts = (each[:, 1 % each.shape[1]] for each in self.cumulants(chosen, self.probes))
            return floats(
                np.broadcast_arrays(*chances[:, :3].T, chances[:, 1] + chances.mean(axis=1) / 32, *amounts)
            )

        return np.hstack(
            [*spread(of_block, zip(np.array_split(np.arange(count), 1 + count // (BLOCK // 4))))]
        )

    @cached_property
    def sizes(self) -> Floats:
        return floats(np.abs(self.typical[4]) + 2 * np.sqrt(self.typical[5]))

    def split(self, count: int) -> tuple[Ints, Ints]:
        """The largest bundles in falling order, with those whose amounts have a heavy tail; and the others."""
        events, _, variances, thirds = self.typical[3:]
        is_heavy = ~(np.abs(thirds) <= _MOST_SKEW * np.maximum(variances**1.5, (self.sizes / 2) ** 3))
        is_many = (events > _MANY_EVENTS) & (variances > 0)
        ranks = np.where(is_heavy, np.inf, np.where(is_many, -1.0, self.sizes))
        count = min(max(count, int(is_heavy.sum())), int((ranks >= 0).sum()))
        count = len(ranks) if len(ranks) <= 2 * count and (ranks >= 0).all() else count
        order = np.argpartition(-ranks, min(count, len(ranks) - 1))
        large = order[:count]
        return large[np.argsort(-ranks[large], kind="stable")], np.sort(order[count:])

    def grain(self, chosen: Ints) -> Grain:
        central, _, _, high, means, variances, _ = self.typical[:, chosen]
        low = 0.0 if np.all(interval(self.events.losses[""], range_of, by_row=False)[0] >= 0) else -math.inf
        if self._fixed_cumulants is None:
            return Grain(low=low)
        return Grain.of(means, variances, np.minimum(central, high), low)

    def of_sum(self, chosen: Ints, weights: Floats, factors: Factors) -> Floats:
        """Four cumulants of the loss of some bundles, at each value of the factors. Each row of the weights says how
        often each bundle counts, and gives a sum."""
        power = chances = chances_of(self.events, self.bundles.firsts[chosen], factors)
        terms = by_power(raw_moments(*self.cumulants(chosen, factors)), self.events.kind == "probability")
        weights, is_fixed = weights * self.members[chosen], terms[-1][0].shape[1] == 1
        charge(4e-4 + (6e-9 if is_fixed else 6e-8) * chances.size + 5e-8 * len(chosen))
        found: list[Any] = [0.0] * 4
        for degree in range(len(terms[-1])):
            for order in range(degree, 4):
                own = terms[order][degree]
                found[order] = found[order] + (
                    (weights * own.T) @ power if is_fixed else weights @ (own * power)
                )
            power = power * chances if degree + 1 < len(terms[-1]) else power
        return floats(np.broadcast_arrays(*found))

    def shared_out(self, kinds: Iterable[tuple[Ints, Factors, Floats]]) -> Iterator[tuple[Ints, Floats]]:
        """Rows, and Σ weight · cumulant of each. A kind is some bundles, the factors, and the weights by cumulant,
        value of the factors and replicate."""

        def of_block(some: Ints, factors: Factors, weights: Floats) -> tuple[Ints, Floats]:
            rows, _ = self.bundles.opened(some)
            owners = np.repeat(np.arange(len(some)), self.bundles.sizes[some])
            chances = chances_of(self.events, self.bundles.firsts[some], factors)
            power = chances = np.broadcast_to(chances, (len(some), weights.shape[1]))
            # A row's cumulants are its joint ones with its bundle's loss.
            a, b, c = self.amounts.cumulants(rows, factors)
            mean, variance, _ = (each[owners] for each in self.cumulants(some, factors))
            cross, square = b + a * mean, variance + mean * mean
            terms = [[a], [cross], [c + 2 * b * mean + a * square]]
            if self.events.kind == "probability":
                terms[1] += [-a * mean]
                terms[2] += [-a * square - 2 * cross * mean, 2 * a * mean * mean]
            charge(5e-4 + 8e-9 * chances.size + 2e-7 * len(rows))
            found = np.zeros((len(rows), weights.shape[2]))
            for degree in range(len(terms[-1])):
                for order in range(degree, 3):
                    own, by_point = terms[order][degree], weights[order]
                    found += (
                        own * (power @ by_point)[owners]
                        if own.shape[1] == 1
                        else (own * power[owners]) @ by_point
                    )
                power = power * chances
            return rows, (found * self.members[some][owners, None]).T

        tasks = (
            (some, factors, weights)
            for chosen, factors, weights in kinds
            for some in blocks_of(chosen, weights.shape[1])
        )
        return spread(of_block, tasks)


class Points(NamedTuple):
    """Values of the factors, with the weight that each gives to the first three cumulants of a row."""

    factors: Factors
    weights: Floats


class SmallRows(Protocol):
    """The bundles of a table that are drawn as one granular sum."""

    @property
    def chosen(self) -> Ints: ...

    def cumulants(self, factors: Factors, size: int, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Four of the sum at each point; and an error of the size that they may have in its mean."""

    def condensed(self, points: Points) -> Any:
        """What `by_row` needs of some points."""

    def by_row(
        self, by_replicate: Sequence[Sequence[Any]], random: np.random.Generator
    ) -> Iterator[tuple[Ints, Floats]]:
        """Rows, and for each replicate and row, Σ weight · cumulant over the points."""
