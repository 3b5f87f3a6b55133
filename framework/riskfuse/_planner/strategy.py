"""What a strategy is."""

import itertools
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import attrs

from .._base.errors import require
from .._base.figure import Figure
from .._graph.distribution import Distribution
from .._graph.nodes import Node

TOLERANCE, MEMORY = 1e-5, 2e9

Question: TypeAlias = Callable[[Distribution], Figure]
"""A figure of a law. It is computed as if the law were exact, but for the law's own `doubt`."""


@attrs.frozen(kw_only=True)
class Settings:
    """How figures are to be computed. `memory` is the budget for one grid, in bytes."""

    strategy: str = "auto"
    tolerance: float = TOLERANCE
    optimize: bool = True
    seed: int = 0
    samples: int | None = None
    memory: float = MEMORY
    starmap: Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]] = itertools.starmap
    """Runs a function on each tuple of arguments, here or on a cluster, and gives the results in order."""
    shared: dict[Any, Any] = attrs.field(factory=dict, eq=False, repr=False, init=False)
    """A place for strategies to keep work that the figures of one run share."""
    notes: dict[str, None] = attrs.field(factory=dict, eq=False, repr=False, init=False)

    def note(self, text: str) -> None:
        """Tell users something about the figure being computed; it becomes a warning."""
        self.notes[text] = None

    def __attrs_post_init__(self) -> None:
        require(1e-14 <= self.tolerance < 1, "the tolerance must be from 1e-14 to below 1", self.tolerance)
        require(
            100 <= (self.samples or 100) <= 10**8 and self.samples != 0,
            "the number of samples must be from 100 to 1e8",
            self.samples,
        )
        require(self.seed >= 0, "the seed must be 0 or more", self.seed)
        require(self.memory >= 1e6, "the memory budget must be at least 1 MB", self.memory)


class Solution:
    """The law of one graph, as a strategy has computed it or will when asked."""

    def answer(self, question: Question, tolerance: float) -> Figure:
        """A figure, within the relative tolerance if that can be done, and always with its true error.

        An error that is not known is `inf`. Raises `CannotCompute` with the reason if there is no answer.
        """
        raise NotImplementedError


class Strategy:
    """A way to compute the law of a graph with the one axis `x`."""

    name = ""
    takes_batches = False
    """Whether its graphs may hold leaves for whole tables, which only a `Spectrum`, a sampler or `optimize` reads."""

    def solve(self, graph: Node, settings: Settings) -> Solution:
        """Raises `CannotCompute` with the reason, here or on being asked, if the graph is beyond it."""
        raise NotImplementedError

    def plan(self, graph: Node, settings: Settings) -> Iterable[str]:
        """What it would do with a graph, in a sentence or two, for `explain`."""
        return [self.__doc__ or self.name]
