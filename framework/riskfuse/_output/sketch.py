"""Figures for pictures: loose, limited in time, and kept apart from the run that they illustrate."""

import itertools
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import attrs

from .._errors import RiskError, RiskWarning
from .._figure import Figure
from .._graph.distribution import Distribution
from .._graph.nodes import Node
from .._run import NotComputed, Run
from .._strategy import Question, Settings, Solution, Strategy
from .._variable import Variable

TOLERANCE = 1e-3
MOST_SAMPLES = 200_000
_MOST_MEMORY = 2e8
_Found = TypeVar("_Found")
clock = time.monotonic


class Missing(Exception):
    """A part of a picture that could not be computed. Its text says why."""


class Sketch:
    """A run of its own, with the strategy `auto` unless the real one simulates."""

    def __init__(self, settings: Settings) -> None:
        self._deadline = float("inf")
        self._run = Run(
            attrs.evolve(
                settings,
                strategy="simulation" if settings.strategy == "simulation" else "auto",
                tolerance=TOLERANCE,
                optimize=True,
                samples=min(settings.samples or MOST_SAMPLES, MOST_SAMPLES),
                memory=min(settings.memory, _MOST_MEMORY),
                starmap=self._starmap,
            )
        )
        self._run.strategy = _Watched(self._run.strategy, self.check_time)

    def of(self, variable: Variable) -> Variable:
        return attrs.evolve(variable, run=self._run)

    def check_time(self) -> None:
        if clock() > self._deadline:
            raise Missing("it would take too long")

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Work that gives no warning, and fails only by `Missing`. Time is checked between grids."""
        outer = self._deadline
        self._deadline = min(outer, clock() + seconds)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RiskWarning)
                warnings.simplefilter("ignore", RuntimeWarning)
                yield
        except RiskError as error:
            raise Missing(error.diagnostics[0].message) from None
        except (NotComputed, ArithmeticError, MemoryError, RecursionError):
            raise Missing("it is beyond what can be computed here") from None
        finally:
            self._deadline = outer

    def attempt(self, seconds: float, compute: Callable[[], _Found]) -> _Found | Missing:
        """What `compute` gives, or else the `Missing` that says why not."""
        try:
            with self.within(seconds):
                self.check_time()
                return compute()
        except Missing as reason:
            return reason

    def _starmap(self, function: Callable[..., Any], jobs: Iterable[Any]) -> Iterator[Any]:
        for result in itertools.starmap(function, jobs):
            yield result
            self.check_time()


@attrs.frozen
class _Watched(Strategy):
    strategy: Strategy
    check: Callable[[], None]

    def solve(self, graph: Node, settings: Settings) -> Solution:
        return _WatchedSolution(self.strategy.solve(graph, settings), self.check)


@attrs.frozen
class _WatchedSolution(Solution):
    solution: Solution
    check: Callable[[], None]

    def answer(self, question: Question, tolerance: float) -> Figure:
        def watched(law: Distribution) -> Figure:
            self.check()
            return question(law)

        return self.solution.answer(watched, tolerance)
