"""Figures for pictures: loose, on a small budget, and kept apart from the run that they illustrate."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import attrs

from .._base.budget import Budget, OverBudget
from .._base.errors import RiskError
from .._base.figure import Figure
from .._model.variable import Variable
from .._planner.requests import Request
from .._planner.run import NotComputed, Run
from .._planner.settings import BUDGET, Settings

TOLERANCE = 1e-3
MOST_SAMPLES = 200_000
_MOST_MEMORY = 4e8
_TOO_LONG = "it would take too long"

_Found = TypeVar("_Found")


class Missing(Exception):
    """A part of a picture that could not be computed. Its text says why."""


class Sketch(Run):
    """A run of its own, which simulates if the real one does."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(
            Settings(
                strategy="simulation" if settings.strategy == "simulation" else "auto",
                tolerance=TOLERANCE,
                seed=settings.seed,
                samples=min(settings.samples or MOST_SAMPLES, MOST_SAMPLES),
                memory=min(settings.memory, _MOST_MEMORY),
                budget=BUDGET,
            )
        )
        # No picture shows the digits that only a recursion has.
        self.methods = [method for method in self.methods if method.name != "panjer"]
        self._computed: set[Any] = set()

    def of(self, variable: Variable) -> Variable:
        return attrs.evolve(variable, run=self)

    def solve(self, request: Request) -> Figure:
        if self.space.budget.allowed <= 0:
            raise Missing(_TOO_LONG)
        figure, key = super().solve(request), (type(request), request.subject.key)
        if not figure.sampled:
            self._computed.add(key)
        elif key in self._computed:
            # A curve is computed or sampled, and not some of each.
            raise Missing(_TOO_LONG)
        return figure

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Work that gives no warning, and fails only by `Missing`."""
        try:
            with self.report(Budget(min(seconds, BUDGET))), self.space.budget.allowing(min(seconds, BUDGET)):
                yield
        except RiskError as error:
            raise Missing(error.diagnostics[0].message) from None
        except OverBudget:
            raise Missing(_TOO_LONG) from None
        except (NotComputed, ArithmeticError, MemoryError, RecursionError):
            raise Missing("it is beyond what can be computed here") from None

    def attempt(self, seconds: float, compute: Callable[[], _Found]) -> _Found | Missing:
        """What `compute` gives, or else the `Missing` that says why not."""
        try:
            with self.within(seconds):
                return compute()
        except Missing as reason:
            return reason
