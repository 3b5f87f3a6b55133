"""Stretches of a factor's values on which a portfolio's chances are polynomials.

A sum over all rows is then needed at a few anchors of each stretch only, however many points an integral takes.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._base.arrays import Bools, Floats, Ints, floats
from .._base.errors import require
from .._base.threads import side_by_side
from .batch import some_rows
from .portfolio import Block, Portfolio, chances_of

ACCURACY = 1e-10
"""The last two coefficients of a row's polynomial, as a share of its chance. What they leave out is far less."""

_ANCHORS = 16
_ANGLES = np.pi * np.arange(_ANCHORS) / (_ANCHORS - 1)
_BARYCENTRIC = (-1.0) ** np.arange(_ANCHORS) * np.where(np.abs(np.cos(_ANGLES)) == 1, 0.5, 1.0)
_LAST_COEFFICIENTS = (
    np.abs(_BARYCENTRIC) * np.cos(np.outer([_ANCHORS - 2, _ANCHORS - 1], _ANGLES)) / (_ANCHORS / 2)
)
_WIDEST_RANGE = 1e4
_NEGLIGIBLE = 1e-14
_MOST_ROUGH = 128
_MOST_HALVINGS = 100
_MOST_ROWS_KEPT = 2**17
_UNDERFLOW = 800.0
_SECONDS_PER_CHANCE = 3e-8
_Result = TypeVar("_Result")


class Panel:
    """One stretch, or a single value. Its rough rows, whose chance has a kink on it, are left to each case."""

    def __init__(self, portfolio: Portfolio, anchors: Floats) -> None:
        self.portfolio, self.anchors = portfolio, anchors
        self._kept: dict[Block, Floats] = {}

    def chances(self, block: Block) -> Floats:
        """A row for each anchor."""
        found = self._kept.get(block)
        return chances_of(block.chance, self.anchors, len(block.rows)) if found is None else found

    def by_block(self, function: Callable[[Block], _Result]) -> Iterator[_Result]:
        """Work on all the anchors and the rows of each block, on all cores."""
        blocks = self.portfolio.blocks
        seconds = _SECONDS_PER_CHANCE * len(self.anchors) * len(self.portfolio.scale) / max(len(blocks), 1)
        return side_by_side(function, zip(blocks), seconds)

    def weights(self, draw: float) -> Floats:
        """The share of each anchor in a value of the factor."""
        gaps = draw - self.anchors
        if not gaps.all():
            return floats(gaps == 0) / np.count_nonzero(gaps == 0)
        terms = _BARYCENTRIC / gaps
        return floats(terms / terms.sum())

    @cached_property
    def _survey(self) -> tuple[dict[Block, Bools], Floats, Ints]:
        """The rough rows of each block; `_sums` of the others at the anchors; and those of them that are likely."""

        def of_block(block: Block) -> tuple[Bools, Floats, Ints]:
            is_rough = self._is_rough(chances := self.chances(block), block.rows)
            chances = _without(chances, is_rough)
            return is_rough, _sums(block, chances, 0.5), block.rows[chances.max(axis=0) > 0.5]

        rough, sums, likely = {}, np.zeros((len(self.anchors), 6)), [np.empty(0, np.intp)]
        for block, (is_rough, own, rows) in zip(self.portfolio.blocks, self.by_block(of_block), strict=True):
            rough[block], sums = is_rough, sums + own
            likely.append(rows)
        return rough, sums, np.concatenate(likely)

    @property
    def rough(self) -> dict[Block, Bools]:
        return self._survey[0]

    def _is_rough(self, chances: Floats, rows: Any) -> Bools:
        if len(self.anchors) == 1:
            _require_chances(chances)
            return np.zeros(chances.shape[1], dtype=bool)
        least, most, square = chances.min(axis=0), chances.max(axis=0), chances * chances
        rest = sum(
            np.abs(_LAST_COEFFICIENTS @ power).sum(axis=0) for power in (chances, square, square * square)
        )
        is_smooth = (rest <= ACCURACY * most) & (most <= _WIDEST_RANGE * least)
        is_negligible = most <= _NEGLIGIBLE * self.portfolio.typical_chances[rows] + 1e-40
        return np.asarray(~((is_smooth | is_negligible) & (least >= 0) & (most <= 1)))

    def is_smooth_enough(self) -> bool:
        size = len(self.portfolio.scale)
        allowed, rows = min(_MOST_ROUGH, size // 8), some_rows(size)
        if self._is_rough(self.portfolio.chances(self.anchors, rows), rows).mean() * size > 2 * allowed:
            return False
        return sum(map(np.count_nonzero, self.rough.values())) <= allowed

    def by_smooth_block(self, function: Callable[[Block, Floats], _Result]) -> Iterator[_Result]:
        """The function gets the block's chances at the anchors too, those of rough rows being 0."""
        rough = self.rough
        if not self._kept and len(self.portfolio.scale) * len(self.anchors) <= _MOST_ROWS_KEPT * _ANCHORS:
            self._kept = dict(zip(rough, self.by_block(self.chances), strict=True))

        def of_block(block: Block) -> _Result:
            return function(block, _without(self.chances(block), rough[block]))

        # With the chances at hand, too little is left for threads to share.
        return map(of_block, rough) if self._kept else self.by_block(of_block)

    @cached_property
    def rough_rows(self) -> Ints:
        return np.concatenate(
            [np.empty(0, np.intp), *(block.rows[rough] for block, rough in self.rough.items())]
        )

    @cached_property
    def _summary(self) -> tuple[Floats, Block | None]:
        """The sums of `_sums` at the anchors, and the rows that they leave to each case."""
        own, (_, sums, likely) = self.rough_rows, self._survey
        # Near a chance of 1, log(1 − q) is no polynomial. Beside many events it no longer matters.
        if likely.size and sums[:, 0].min() < _UNDERFLOW:
            block = Block(self.portfolio, likely)
            own, sums = np.append(own, likely), sums - _sums(block, self.chances(block), 0.5)
        return sums, Block(self.portfolio, own) if own.size else None

    def sums(self, draw: float) -> Floats:
        """The expected events, three cumulants, Σ E[loss²] over the events, and log P(no loss)."""
        at_anchors, own = self._summary
        sums: Floats = self.weights(draw) @ at_anchors
        if own is not None:
            chances = _require_chances(chances_of(own.chance, floats([draw]), len(own.rows)))
            sums += _sums(own, chances, 1.0)[0]
        sums[5] = min(sums[5], -abs(sums[0]))
        return sums

    def mixed_chances(self, draws: Floats, weights: Floats, power: int) -> Floats:
        """Σ weight · chance^power over some values of the factor, for every row."""
        found = np.zeros(len(self.portfolio.scale))
        at_anchors = weights @ floats([self.weights(draw) for draw in draws])
        mixed = self.by_smooth_block(
            lambda _, chances: at_anchors @ (chances if power == 1 else chances**power)
        )
        for block, own in zip(self.portfolio.blocks, mixed, strict=True):
            found[block.rows] = own
        found[self.rough_rows] = weights @ self.portfolio.chances(draws, self.rough_rows) ** power
        return found


def _require_chances(chances: Floats) -> Floats:
    require(((chances >= 0) & (chances <= 1)).ravel(), "a probability must be from 0 to 1", chances.ravel())
    return chances


def _without(chances: Floats, rough: Bools) -> Floats:
    return np.where(rough, 0.0, chances) if rough.any() else chances


def _sums(block: Block, q: Floats, likeliest: float) -> Any:
    first, second, third = block.moments
    once = np.column_stack([block.paying, first, second, third, second]) * block.members[:, None]
    sums = np.zeros((len(q), 6))
    sums[:, :5] = q @ once
    square = q * q
    sums[:, 2:4] -= square @ (np.column_stack([first * first, 3 * first * second]) * block.members[:, None])
    sums[:, 3] += (square * q) @ (2 * first**3 * block.members)
    with np.errstate(divide="ignore"):
        sums[:, 5] = np.log1p(-np.minimum(q * block.paying, likeliest)) @ block.members
    return sums


def panel_at(portfolio: Portfolio, draw: float, alone: bool) -> Panel:
    """The widest panel around a value on which nearly all rows are smooth; if `alone`, just the value."""
    known = portfolio.panels
    width = 2.0 ** max(math.frexp(draw)[1], 3)
    for _ in range(0 if alone else _MOST_HALVINGS):
        start = math.floor(draw / width) * width
        if (start, width) not in known:
            panel = Panel(portfolio, start + width * (1 - np.cos(_ANGLES)) / 2)
            known[start, width] = panel if panel.is_smooth_enough() else None
        if (found := known[start, width]) is not None:
            return found  # type: ignore[no-any-return]
        if (width := width / 2) < 1e-9 * abs(draw):
            break
    return known.setdefault(draw, Panel(portfolio, floats([draw])))  # type: ignore[no-any-return]
