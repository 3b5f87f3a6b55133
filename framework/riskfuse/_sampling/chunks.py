"""Periods in chunks, each with a random stream of its own, so that no result depends on who draws it."""

import math
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

import numpy as np

from .._base.budget import Budget, OverBudget
from .._base.figure import Figure
from .._base.workspace import Cache, Workspace, current
from .._planner.settings import BUDGET, MOST_SAMPLES, Settings
from .models import ModelSampler

_Result = TypeVar("_Result")
Draw = Callable[..., _Result]
"""It takes a sampler, a number of periods, and what else it is given."""

_MOST_PERIODS, _MOST_DRAWS = 2**15, 2**22
"""Of one chunk. Its draws bound both its memory and its time."""
_PILOT = 16
_FIRST_ROUND = 2**17
"""Fewer periods could meet the tolerance only by missing a rare large loss."""
_MOST_GROWTH = 16
_FOR_DRAWING = 0.85


def _drawn(draw: Draw[_Result], seed: int, number: int, size: int, seconds: float, *more: Any) -> Any:
    """A chunk's result, its seconds and its draws. Its budget is its own, as it may be drawn on another machine."""
    outer = current()
    space = Workspace(Budget(seconds), cache=outer.cache if outer else Cache())
    sampler = ModelSampler(np.random.default_rng([seed, number]))
    with space.entered(), space.budget.allowing(seconds):
        return draw(sampler, size, *more), space.budget.spent, sampler.draws


class Chunks(Generic[_Result]):
    """`fewest` is the number of chunks that an error needs, if it comes from their spread."""

    def __init__(self, draw: Draw[_Result], settings: Settings, fewest: int = 1) -> None:
        self._draw, self._settings, self._fewest = draw, settings, fewest
        self._longest = max(settings.budget or BUDGET, 1.0)
        for pilot in 1, _PILOT:
            if (
                draws := _drawn(draw, settings.seed, MOST_SAMPLES, pilot, self._longest)[2]
            ) > _MOST_DRAWS / _PILOT:
                break
        size = 2 ** max(math.floor(math.log2(_MOST_DRAWS * pilot / (draws + 1) / math.sqrt(fewest))), 0)
        self.size = min(size, _MOST_PERIODS, math.ceil((settings.samples or _FIRST_ROUND) / fewest))
        self.periods = 0
        self._seconds, self._timed = 0.0, 0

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
        wanted = self._settings.samples or _FIRST_ROUND
        if figure is not None and not self._settings.samples:
            excess = min(figure.error / (tolerance * abs(figure.value) or 1e-300), _MOST_GROWTH)
            wanted = int(self.periods * min(max(1.15 * excess**2, 1.5), _MOST_GROWTH))
        budget = (current() or Workspace()).budget
        affordable = _FOR_DRAWING * budget.allowed * self._timed / self._seconds
        extra = min(wanted, MOST_SAMPLES) - self.periods
        affordable, least = (affordable - passes * self.periods) / (1 + passes), min(self.periods / 8, extra)
        if figure is not None and affordable < least:
            raise budget.refusal()
        if figure is not None and room - self.periods < least:
            raise OverBudget("it needs more periods than --memory holds")
        yield from self._next(int(min(extra, affordable, room - self.periods)))

    def _next(self, periods: int) -> Iterator[_Result]:
        start, most = self.periods // self.size, self._settings.samples or MOST_SAMPLES
        end = min(self.periods + self.size * math.ceil(max(periods, 0) / self.size), most)
        if end > self.periods:
            yield from self._run(self._draw, start, end, lambda _: ())
            self.periods = end

    def again(self, draw: Draw[Any], more: Callable[[int], tuple[Any, ...]]) -> Iterator[Any]:
        """All chunks so far, with the same draws. `more` gives further arguments for each, by its number."""
        return self._run(draw, 0, self.periods, more)

    def _run(
        self, draw: Draw[Any], start: int, end: int, more: Callable[[int], tuple[Any, ...]]
    ) -> Iterator[Any]:
        sizes = {n: min(self.size, end - n * self.size) for n in range(start, math.ceil(end / self.size))}
        jobs = [(draw, self._settings.seed, n, size, self._longest, *more(n)) for n, size in sizes.items()]
        budget = (current() or Workspace()).budget
        for (result, seconds, _), size in zip(
            self._settings.starmap(_drawn, jobs), sizes.values(), strict=True
        ):
            budget.spent += seconds
            self._seconds, self._timed = self._seconds + seconds + 1e-5, self._timed + size
            yield result
