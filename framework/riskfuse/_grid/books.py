"""A portfolio in the transform domain: Σ log(1 + q·d) over its rows, where d is a loss's generating function less 1.

For most rows q·d is small wherever the sum's transform is not faint. The logarithm is then a short series, whose
terms qʲ·dʲ add up over a block of rows in one matrix product, for all the anchors of a panel at once. A block of
small losses needs only a short transform for that. The other rows are multiplied up for each value of the factor.
A fixed loss with q > ½ swaps its outcomes: it is paid for sure, and taken back with the chance 1 − q.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._base.arrays import Complexes, Floats, Ints, floats
from .._base.records import record
from .._base.threads import side_by_side
from .._base.workspace import charge, reserve
from .._graph.panels import Panel
from .._graph.portfolio import Block, chances_of
from .._graph.terms import select
from .._numerics.series import log1p
from .frequencies import NOTHING, Frequencies, band
from .losses import FEW_ROWS, Losses
from .trials import decay, exponent_of, log_of_amount

_MULTIPLES = floats([[(-1) ** (k + 1) * math.comb(j, k) / j for j in range(1, 70)] for k in range(1, 70)])
"""The weight of qʲ · (z^(k·x) − 1) in the series, with a row for each k."""
_LONGEST_DENSE = 8
_SLOWEST_RATIO, _SLOWEST_LIST = 0.25, 0.6
_CUT, _LOCAL_CUT = 1e-15, 1e-11
_PIECE = 2**16
"""Rows times frequencies at a time, so that the powers stay in the processor's cache."""


@record
class _Series:
    """The rows of one block that take the same series, with the number of terms for each; 0 for any other row."""

    block: Block
    terms: Any
    swapped: bool
    is_sparse: bool
    """Whether the losses are fixed, and span many points."""
    points: int
    """The length of the rows' tails."""

    @property
    def first(self) -> int:
        return 1 - self.points if self.swapped else -1

    @property
    def reach(self) -> tuple[int, int]:
        """The first point and the number of points that the series, times one more loss, can touch."""
        losses = int(self.terms.max()) + 1
        return losses * self.first, losses * self.points + 1


class PanelTransform:
    def __init__(self, panel: Panel, losses: Losses) -> None:
        self._panel, self._losses, self._z = panel, losses, losses.z
        self.live = band(self._bound())
        self._series: list[_Series] = []
        self._alone: list[tuple[Block, Ints]] = []
        for block, (series, rows) in zip(
            panel.portfolio.blocks, panel.by_smooth_block(self._sorted), strict=True
        ):
            self._series += series
            self._alone += [(block, rows)] * bool(rows.size)
        work = sum(int(s.terms.sum()) * min(s.reach[1], self.live) for s in self._series if not s.is_sparse)
        self._seconds, alone = 5e-9 * work, sum(len(rows) for _, rows in self._alone)
        reserve(64.0 * alone * self.live, f"a transform for each of {alone:,} rows")
        charge(3e-4 * len(panel.portfolio.blocks) + self._seconds + 1.5e-6 * len(panel.portfolio.scale))

    def _bound(self) -> Complexes:
        """Its real part falls from the first frequency by no more than that of any case's logarithm."""

        def of_block(block: Block, chances: Floats) -> Any:
            growth = self._losses.growth(block, False)
            weights = np.minimum(decay(chances.min(axis=0), growth), decay(chances.max(axis=0), growth))
            return (block.members * weights) @ self._losses.tails[block]

        sums = np.zeros(max(tails.shape[1] for tails in self._losses.tails.values()))
        for own in self._panel.by_smooth_block(of_block):
            sums[: len(own)] += own
        return self._z.change_of_tails(-1, sums)

    def _sorted(self, block: Block, chances: Floats) -> tuple[list[_Series], Ints]:
        """The rows of a block for which a series converges quickly, with the terms that it needs; and the others."""
        found: list[_Series] = []
        if len(self._panel.portfolio.scale) <= FEW_ROWS:
            return found, np.arange(len(block.rows))
        z, tails, rough = self._z, self._losses.tails[block], self._panel.rough[block]
        means, least, most = (
            block.moments[0] / self._losses.lattice.span,
            chances.min(axis=0),
            chances.max(axis=0),
        )
        # A series may be poor at the band's faint end: its error weighs most at less than half of that frequency.
        top = z.modulus[self.live - 1] / (1 if self.live == len(z.log) else 2)
        size = np.minimum(top * means, 2)
        swap = (least + most > 1) & (means < self._losses.lattice.size) & block.is_fixed
        # What a short series gets wrong lies a few losses from the sum, and so is small beside the sum's own tail.
        cut = _CUT if top * means.max() > 1 else _LOCAL_CUT
        alone, is_sparse = np.ones(len(rough), dtype=bool), block.is_fixed and tails.shape[1] > _LONGEST_DENSE
        for swapped in (False, True) if swap.any() else (False,):
            growth = np.maximum(self._losses.growth(block, swapped), 0)
            chance = 1 - least if swapped else most
            ratio = chance * (size + growth)
            # A list of amounts is cheap, so it may be long, provided that it converges at every frequency.
            is_quick = (ratio <= _SLOWEST_RATIO) | (is_sparse & (chance * (2 + growth) <= _SLOWEST_LIST))
            if (taken := (swap == swapped) & ~rough & is_quick).any():
                terms = np.ceil(math.log(cut) / np.log(np.clip(ratio, cut, _SLOWEST_LIST))) * taken
                found.append(_Series(block, terms.astype(np.uint8), swapped, is_sparse, tails.shape[1]))
                alone &= ~taken
        return found, np.flatnonzero(alone)

    def _frequencies(self, series: _Series) -> tuple[Frequencies, int]:
        """The shortest transform that holds a series, and the number of its frequencies that are needed."""
        length = 1 << (series.reach[1] - 1).bit_length()
        if length // 2 >= self.live:
            return self._z, self.live
        return Frequencies(length, self._z.rate * length), length // 2 + 1

    def _pieces(
        self, series: _Series, wanted: Any = True
    ) -> Iterator[tuple[Ints, int, Floats, Floats, Complexes]]:
        """A few rows at a time: their places in the block, their terms, tails and chances at the anchors, and d."""
        z, live = self._frequencies(series)
        chosen = np.flatnonzero(series.terms * wanted)
        chances, step = self._panel.chances(series.block), max(_PIECE // live, 16)
        for rows in (chosen[start : start + step] for start in range(0, len(chosen), step)):
            tails = self._losses.tails[series.block][rows]
            d = z.change_of_tails(series.first, -tails[:, ::-1] if series.swapped else tails, live)
            yield rows, int(series.terms[rows].max()), tails, chances.take(rows, axis=1), d

    @cached_property
    def _at_anchors(self) -> tuple[Complexes, Complexes]:
        """The sum of all series, and of the amounts that are paid for sure."""
        main, lattice, anchors = self._z, self._losses.lattice, len(self._panel.anchors)
        total = self._by_multiples([series for series in self._series if series.is_sparse])
        damped = np.zeros((anchors, main.length))
        dense = [series for series in self._series if not series.is_sparse]
        by_powers = side_by_side(self._by_powers, zip(dense), self._seconds / max(len(dense), 1))
        for series, sums in zip(dense, by_powers, strict=True):
            z = self._frequencies(series)[0]
            if z is main:
                total += sums
            else:
                first, count = series.reach
                damped[:, np.arange(first, first + count) % main.length] += z.damped(
                    first, count, sums / z.less_one
                )
        total += (main.less_one * np.fft.rfft(damped))[:, : self.live]
        sure = sum((s.block.members * s.block.scale) @ (s.terms > 0) for s in self._series if s.swapped)
        place = round(sure / lattice.span) if lattice.kind == "exact" else sure / lattice.span
        return total, (log_of_amount(place, lattice, main) + np.zeros(len(main.log)))[: self.live]

    def _by_powers(self, series: _Series) -> Complexes:
        sums = np.zeros((len(self._panel.anchors), 2 * self._frequencies(series)[1]))
        for rows, terms, _, chances, d in self._pieces(series):
            ratio = chances - 1 if series.swapped else -chances
            weights, power = -series.block.members[rows] * ratio, d
            sums += weights @ power.view(float)
            for order in range(2, terms + 1):
                weights, power = weights * ratio, power * d
                sums += weights @ power.view(float) / order
        return sums.view(complex)

    def _by_multiples(self, sparse: list[_Series]) -> Complexes:
        """For a fixed loss x, dʲ is a sum of z^(k·x) up to k = j, and so a series is a list of amounts (De Pril)."""
        lattice, places, weights = self._losses.lattice, [], []
        for series in sparse:
            rows, k = np.flatnonzero(series.terms), np.arange(1, int(series.terms.max()) + 1)
            chances, steps = (
                self._panel.chances(series.block)[:, rows],
                series.block.scale[rows] / lattice.span,
            )
            powers = np.cumprod([1 - chances if series.swapped else chances] * len(k), axis=0)
            powers *= k[:, None, None] <= series.terms[rows]
            places.append(
                np.outer(-k if series.swapped else k, np.rint(steps) if lattice.kind == "exact" else steps)
            )
            weights.append(
                np.tensordot(_MULTIPLES[: len(k), : len(k)], powers, 1) * series.block.members[rows]
            )
        if not sparse:
            return np.zeros((len(self._panel.anchors), self.live), dtype=complex)
        flat = np.concatenate([each.ravel() for each in places])
        by_anchor = np.concatenate(
            [each.swapaxes(0, 1).reshape(each.shape[1], -1) for each in weights], axis=1
        )
        used = by_anchor.any(axis=0)
        return np.array(
            [exponent_of(flat[used], own[used], lattice, self._z)[: self.live] for own in by_anchor]
        )

    @cached_property
    def _single(self) -> tuple[Ints, Any, Floats, Complexes]:
        """The rows that have no series: their places in the portfolio, their chance, their members, and d."""
        portfolio = self._panel.portfolio
        rows = np.concatenate([block.rows[own] for block, own in self._alone])
        d = np.concatenate([self._losses.changes(block, own, self.live) for block, own in self._alone])
        return rows, select(portfolio.chance, rows), portfolio.members[rows], d

    def log(self, draw: float) -> Complexes:
        found = np.full(len(self._z.log), NOTHING, dtype=complex)
        own = np.zeros(self.live, dtype=complex)
        if self._series:
            series, sure = self._at_anchors
            own = (self._panel.weights(draw) @ series.view(float)).view(complex) + sure
        if self._alone:
            rows, chance, members, d = self._single
            live = band(own)
            charge(5e-5 + 2e-8 * len(rows) * live)
            own = own[:live] + _log_of_product(
                chances_of(chance, floats([draw]), len(rows)).T * d[:, :live], members
            )
        found[: len(own)] = own
        return found

    def at_most(self, cases: Sequence[tuple[float, Complexes]], wanted: Any) -> Floats:
        """Σ over the cases of E[L · f(S)] for each row's loss L, where E[f(S)] is the inverse transform of a case's
        seed at 0. Without one member of a row the sum's transform is φ / (1 + q·d), which again is a series."""
        main, span, found = self._z, self._losses.lattice.span, np.zeros(len(self._panel.portfolio.scale))
        draws = floats([draw for draw, _ in cases])
        seeds = np.zeros((len(cases), self.live), dtype=complex)
        for row, (_, seed) in zip(seeds, cases, strict=True):
            row[: len(seed)] = seed[: self.live]
        at_anchors = floats([self._panel.weights(draw) for draw in draws]).T @ seeds
        for series in self._series:
            z, live = self._frequencies(series)
            own = at_anchors
            if z is not main:
                first, count = series.reach
                own = np.conj(z.of_damped(first, main.damped(first, count, np.conj(at_anchors))))
            pairing = np.ascontiguousarray(np.conj(own * z.inverse_weights[:live])).view(float)
            for rows, terms, tails, chances, d in self._pieces(
                series, wanted is None or wanted[series.block.rows]
            ):
                if series.swapped:
                    power, ratio = series.block.scale[rows, None] + np.zeros_like(d), chances - 1
                else:
                    power, ratio = span * _weighted(tails, z, live), -chances
                total = np.zeros_like(chances)
                for _ in range(terms + 1):
                    total += chances * (pairing @ power.view(float).T)
                    chances, power = chances * ratio, power * d
                found[series.block.rows[rows]] = total.sum(axis=0)
        if self._alone:
            rows, chance, _, d = self._single
            by_block = [self._losses.tails[block][own] for block, own in self._alone]
            weighted = span * np.concatenate([_weighted(each, main, self.live) for each in by_block])
            for seed, q in zip(
                seeds * main.inverse_weights[: self.live], chances_of(chance, draws, len(rows)), strict=True
            ):
                # Where a row's own transform rounds to 0, so does the seed.
                found[rows] += q * (weighted / (1 + q[:, None] * d + 1e-300) @ seed).real
        return found * self._panel.portfolio.members


def _weighted(tails: Floats, z: Frequencies, live: int) -> Complexes:
    """Σ k · P(X = k) · z^k for each row."""
    places = np.arange(-1, tails.shape[1])
    # The tails leave out a step at 0, which has the weight 0 here.
    return z.series(-1, -np.diff(tails, prepend=0, append=0) * places, live)


def _log_of_product(changes: Complexes, members: Floats) -> Any:
    """Σ members · log(1 + change) over the rows. Single members are multiplied up first, less 1 to keep digits."""
    single = members == 1
    total: Any = 0.0 if single.all() else members[~single] @ log1p(changes[~single])
    changes = changes if single.all() else changes[single]
    # A product less 1 loses a product that is next to 0, so it is never of more than a few rows.
    for _ in range(3):
        half = len(changes) // 2
        first, second = changes[:half], changes[len(changes) - half :]
        first += second + first * second
        changes = changes[: len(changes) - half]
    return total + log1p(changes).sum(axis=0)
