"""Work, counted in nominal seconds of one ordinary core, so that no figure depends on the machine's load."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .errors import Signal

_LOOK_EVERY = 0.02
_SLOWEST, _GRACE = 2.0, 1.0
"""The backstop: after a second, work counts for no less than half the processor's time."""
_LEAST_SHARE = 1 / 40


class OverBudget(Signal):
    """Work was not begun, for want of time or of memory. Its text says which."""

    def __init__(self, reason: str, seconds: float = math.inf) -> None:
        super().__init__(reason, seconds)
        self.reason, self.seconds = reason, seconds
        """`seconds` is finite if the budget would bear this step, and only a cheaper plan stands in its way."""


class Budget:
    """What one report may spend. Work is refused only inside `allowing`."""

    def __init__(self, seconds: float) -> None:
        self.seconds, self.spent = seconds, 0.0
        self.overruns = 0
        self._limit = self._dearest = self._next_look = math.inf
        self._began = 0.0
        self._watched: tuple[float, float] | None = None
        """The work and the processor's time when the backstop took over."""

    @property
    def left(self) -> float:
        """A report may have thousands of figures, most of them read off the first one's grids. So a little is always
        left, and less with each figure that has run over."""
        least = self.seconds * _LEAST_SHARE / (1 + self.overruns)
        return min(max(self.seconds - self.spent, least), self.allowed)

    @property
    def allowed(self) -> float:
        """What the work at hand may still spend."""
        return self._limit - self.spent

    @contextmanager
    def allowing(self, seconds: float, dearest: float = math.inf) -> Iterator[None]:
        """Refuse work beyond so much in all, and any one step above `dearest`."""
        outer = self._limit, self._dearest
        if self._limit == math.inf:
            self._began, self._watched = time.monotonic(), None
        self._limit, self._dearest = min(self._limit, self.spent + seconds), dearest
        self._next_look = min(self.spent + _LOOK_EVERY, self._limit)
        try:
            yield
        finally:
            (self._limit, self._dearest), self._next_look = outer, self.spent

    @contextmanager
    def regardless(self) -> Iterator[None]:
        """Count work, and refuse none: for reading off what has been paid for."""
        outer, self._limit, self._dearest = (self._limit, self._dearest), math.inf, math.inf
        try:
            yield
        finally:
            (self._limit, self._dearest), self._next_look = outer, self.spent

    @contextmanager
    def share(self, part: float) -> Iterator["Budget"]:
        """A budget of its own for one of several like tasks, so that the first leaves something for the rest."""
        own = Budget(self.seconds)
        own.spent = start = self.seconds * (1 - part) if self.seconds < math.inf else 0.0
        try:
            yield own
        finally:
            self.spent += own.spent - start

    def charge(self, seconds: float) -> None:
        if self.spent + seconds > self._next_look:
            self._look(seconds)
        self.spent += seconds

    def bears(self, charges: Sequence[float]) -> bool:
        """Whether none of these would be refused."""
        return not charges or (sum(charges) <= self.allowed and max(charges) <= self._dearest)

    def _look(self, seconds: float) -> None:
        if self._limit < math.inf and time.monotonic() > self._began + _GRACE:
            spent, clock = self._watched = self._watched or (self.spent, time.thread_time())
            self.spent = max(self.spent, spent + (time.thread_time() - clock) / _SLOWEST)
        if seconds > self.allowed:
            raise self.refusal()
        if seconds > self._dearest:
            raise OverBudget("another method is quicker", seconds)
        self._next_look = min(self.spent + seconds + _LOOK_EVERY, self._limit)

    def refusal(self) -> OverBudget:
        return OverBudget(f"it needs more work than --budget {self.seconds:g} allows")
