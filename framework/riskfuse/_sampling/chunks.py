"""Periods in chunks, each with a random stream of its own, so that no result depends on who draws it."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

import numpy as np

from .._base.budget import Budget, OverBudget
from .._base.figure import Figure
from .._base.threads import ALONE, side_by_side
from .._base.workspace import Cache, Workspace, current
from .._planner.settings import BUDGET, MOST_SAMPLES, Settings
from .graphs import SECONDS_PER_DRAW
from .models import ModelSampler

_Result = TypeVar("_Result")
Draw = Callable[..., _Result]
"""It takes a sampler and a number of periods."""

REPLICATES = 16
"""The independent parts of a sample. If its periods depend on each other, the chunks take turns to add to them."""
_MOST_PERIODS, _MOST_DRAWS = 2**15, 2**22
"""Of one chunk. Its draws bound both its memory and its time."""
_PILOT = 16
_FIRST_ROUND = 2**17
"""Fewer periods could meet the tolerance only by missing a rare large loss."""
_MOST_GROWTH = 16
_FOR_DRAWING = 0.85


def _drawn(draw: Draw[_Result], seed: int, by_id: bool, number: int, size: int, seconds: float) -> Any:
    """A chunk's result, its seconds and its draws. Its budget is its own, as it may be drawn on another machine."""
    outer = current()
    space = Workspace(
        Budget(seconds), outer.memory if outer else math.inf, cache=outer.cache if outer else Cache()
    )
    sampler = ModelSampler(np.random.default_rng([seed, number]), (seed, number), by_id)
    with space.entered(), space.budget.allowing(seconds):
        return draw(sampler, size), space.budget.spent, sampler.draws


def _chunk_size(draw: Draw[Any], settings: Settings, fewest: int, is_paired: bool) -> int:
    """Periods are paired off within a chunk, which is then as large as the budget lets the first round be."""
    seconds = max(settings.budget or BUDGET, 1.0)
    for pilot in 1, _PILOT:
        if (
            draws := _drawn(draw, settings.seed, False, MOST_SAMPLES, pilot, seconds)[2]
        ) > _MOST_DRAWS / _PILOT:
            break
    most = _MOST_DRAWS * (seconds / 2 if is_paired else 1) / math.sqrt(fewest)
    size: int = 2 ** max(math.floor(math.log2(most * pilot / (draws + 1))), 0)
    return min(size, _MOST_PERIODS, math.ceil((settings.samples or _FIRST_ROUND) / fewest))


class Chunks(Generic[_Result]):
    """Rounds are multiples of `fewest` chunks. With a `size`, the first is no more than that."""

    def __init__(
        self, draw: Draw[_Result], settings: Settings, fewest: int = 1, is_paired: bool = False, size: int = 0
    ) -> None:
        self._draw, self._settings, self._fewest = draw, settings, fewest
        self._longest = max(settings.budget or BUDGET, 1.0)
        self.size = size or _chunk_size(draw, settings, fewest, is_paired)
        # Even points gain faster than random ones, by how much is not known.
        self._first, self._order, self._growth = (
            (fewest * size, 1.7, 5) if size else (_FIRST_ROUND, 2.0, _MOST_GROWTH)
        )
        self.periods = 0
        self._seconds, self._timed = 0.0, 0
        self._usual: dict[bool, float] = {}
        """The seconds of a period beside those of its draws, once the caches are full; by whether it is drawn again."""

    @property
    def is_complete(self) -> bool:
        return self.periods >= (self._settings.samples or MOST_SAMPLES)

    def more(
        self, figure: Figure | None, tolerance: float, passes: int = 0, room: float = math.inf
    ) -> Iterator[_Result]:
        """The next round: as many periods as the figure so far seems to need, and as the budget bears.

        `passes` is how often all periods are then drawn again, and `room` how many the memory holds. The first round
        is never refused.
        """
        if not self.periods:
            yield from self._next(self._fewest * self.size)
        space = current() or Workspace()
        wanted = self._settings.samples or self._first
        if figure is not None and not self._settings.samples:
            excess = min(figure.error / (tolerance * abs(figure.value) or 1e-300), _MOST_GROWTH)
            wanted = int(self.periods * min(max(1.15 * excess**self._order, 1.5), self._growth))
        if not self._settings.samples and self.periods < space.least_periods:
            wanted = space.least_periods
        budget = space.budget
        affordable = _FOR_DRAWING * budget.allowed * self._timed / self._seconds
        extra = min(wanted, MOST_SAMPLES) - self.periods
        step = self._fewest * self.size
        affordable = (affordable - passes * self.periods) / (1 + passes) // step * step
        if self.periods < space.least_periods and extra < 2 * affordable + 2 * step:
            # With a few periods less than the figure that it is compared with, their draws would not cancel.
            affordable = extra
        least = min(max(self.periods / 8, 1), extra)
        if figure is not None and affordable < least:
            raise budget.refusal()
        if figure is not None and room - self.periods < least:
            raise OverBudget("it needs more periods than --memory holds")
        yield from self._next(int(min(extra, affordable, room - self.periods)))

    def _next(self, periods: int) -> Iterator[_Result]:
        start, most = self.periods // self.size, self._settings.samples or MOST_SAMPLES
        step = self._fewest * self.size
        end = min(self.periods + step * math.ceil(max(periods, 0) / step), most)
        if end > self.periods:
            yield from self._run(self._draw, start, end)
            self.periods = end

    def covering(self, periods: int) -> Iterator[_Result]:
        """The first chunks, whole, that hold so many periods."""
        return self._run(self._draw, 0, math.ceil(periods / self.size) * self.size)

    def again(self, draw: Draw[Any]) -> Iterator[Any]:
        """All chunks so far, with the same draws."""
        return self._run(draw, 0, self.periods)

    def _run(self, draw: Draw[Any], start: int, end: int) -> Iterator[Any]:
        sizes = {n: min(self.size, end - n * self.size) for n in range(start, math.ceil(end / self.size))}
        jobs = [
            (draw, self._settings.seed, self._settings.shares_draws, n, size, self._longest)
            for n, size in sizes.items()
        ]
        budget, is_again = (current() or Workspace()).budget, draw is not self._draw
        alone = 0 if is_again in self._usual else ALONE

        def on_threads() -> Iterator[Any]:
            yield from itertools.starmap(_drawn, jobs[:alone])
            yield from side_by_side(_drawn, jobs[alone:], self._seconds * self.size / (self._timed or 1))

        is_here = self._settings.starmap is side_by_side
        found = on_threads() if is_here else self._settings.starmap(_drawn, jobs)

        for number, ((result, seconds, draws), size) in enumerate(zip(found, sizes.values(), strict=True)):
            # What a chunk spends depends on which one happens to fill a cache.
            if number >= alone:
                seconds = self._usual[is_again] * size + SECONDS_PER_DRAW * draws
            elif number == ALONE - 1:
                self._usual[is_again] = max(seconds - SECONDS_PER_DRAW * draws, 0.0) / size
            budget.spent += seconds
            self._seconds, self._timed = self._seconds + seconds + 1e-5, self._timed + size
            yield result
