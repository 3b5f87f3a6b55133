"""Figures for pictures: loose, limited in time, and kept apart from the run that they illustrate."""

import itertools
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

import attrs

from .._base.errors import CannotCompute, RiskError, RiskWarning
from .._base.figure import Figure
from .._base.registry import registry
from .._graph.distribution import Distribution
from .._graph.nodes import Node
from .._model.variable import Variable
from .._planner.run import NotComputed, Run
from .._planner.strategy import Question, Settings, Solution, Strategy

TOLERANCE = 1e-3
MOST_SAMPLES = 200_000
_MOST_MEMORY = 2e8
_Found = TypeVar("_Found")
clock = time.monotonic


class Missing(Exception):
    """A part of a picture that could not be computed. Its text says why."""


class Sketch:
    """A run of its own, which simulates if the real one does."""

    def __init__(self, settings: Settings) -> None:
        self._deadline = float("inf")
        last = "simulation" if settings.strategy in ("auto", "closed_form", "fft") else settings.strategy
        names = (last,) if settings.strategy == "simulation" else ("closed_form", "fft", last)
        self._run = Run(
            attrs.evolve(
                settings,
                tolerance=TOLERANCE,
                optimize=True,
                samples=min(settings.samples or MOST_SAMPLES, MOST_SAMPLES),
                memory=min(settings.memory, _MOST_MEMORY),
                starmap=self._starmap,
            )
        )
        self._run.strategy = _FirstAble(names, self.check_time)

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
class _FirstAble(Strategy):
    """The first of some strategies that gives any answer; `auto` would try dearer ones for more digits."""

    names: tuple[str, ...]
    check_time: Callable[[], None]

    def solve(self, graph: Node, settings: Settings) -> Solution:
        return _FirstAnswer(self, graph, settings)


class _FirstAnswer(Solution):
    def __init__(self, strategy: _FirstAble, graph: Node, settings: Settings) -> None:
        self._names, self._check_time = strategy.names, strategy.check_time
        self._solution = cache(lambda name: registry().strategy(name).solve(graph, settings))

    def answer(self, question: Question, tolerance: float) -> Figure:
        def watched(law: Distribution) -> Figure:
            self._check_time()
            return question(law)

        for name in self._names[:-1]:
            with suppress(CannotCompute):
                return self._solution(name).answer(watched, tolerance)
        return self._solution(self._names[-1]).answer(watched, tolerance)
