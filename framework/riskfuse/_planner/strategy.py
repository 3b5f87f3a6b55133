"""Strategies: the methods that `--strategy` can name."""

import math
from collections.abc import Iterable, Iterator

import attrs

from .._base.errors import CannotCompute, ModelError, suggestion
from .._base.figure import Figure
from .._base.registry import registry
from .._base.workspace import kept
from .._graph.nodes import Node
from .methods import Declined, Method, Plan, Planner
from .requests import OfLaw, Question, Request
from .settings import Settings


class Solution:
    """The law of one graph, as a strategy has computed it or will when asked."""

    def answer(self, question: Question, tolerance: float) -> Figure:
        """A figure, within the relative tolerance if that can be done, and always with its true error.

        An error that is not known is `inf`. Raises `CannotCompute` with the reason if there is no answer.
        """
        raise NotImplementedError


class Strategy(Method):
    """The simplest kind of method: a way to compute the law of a graph with the one axis `x`, at an unknown cost."""

    takes_batches = False
    """Whether its graphs may hold leaves for whole tables, which only a `Spectrum`, a sampler or `optimize` reads."""

    def solve(self, graph: Node, settings: Settings) -> Solution:
        """Raises `CannotCompute` with the reason, here or on being asked, if the graph is beyond it."""
        raise NotImplementedError

    def plan(self, graph: Node, settings: Settings) -> Iterable[str]:
        """What it would do with a graph, in a sentence or two, for `explain`."""
        return (self.__doc__ or "").splitlines()[:1]

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan | Declined]:
        if not isinstance(request, OfLaw):
            return
        name = planner.settings.strategy if planner.settings.strategy != "auto" else self.name

        def graph_of() -> Node:
            return planner.graph(request.subject, plain=not self.takes_batches)

        def steps() -> Iterator[Figure]:
            graph = graph_of()
            solution = kept((id(self), graph), lambda: self.solve(graph, planner.settings))
            figure = solution.answer(request.question, planner.tolerance.computed)
            if not is_figure(figure):
                raise CannotCompute(f"the strategy {name} gave {figure!r:.80}, which is no figure")
            yield attrs.evolve(figure, strategy=figure.strategy or name)

        yield Plan(name, steps, 1.0, outline=lambda: self.plan(graph_of(), planner.settings))


class Auto(Method):
    """The cheapest method that reaches the tolerance; simulation if none does. `riskfuse explain` shows the choice."""

    name = "auto"


def is_figure(value: object) -> bool:
    return isinstance(value, Figure) and not math.isnan(value.value) and value.error >= 0


def strategy_named(name: str) -> Method:
    entries = registry().methods
    if name not in entries or entries[name].target.is_general:
        known = [each for each, entry in entries.items() if not entry.target.is_general]
        raise ModelError(f"unknown strategy `{name}`", hint=suggestion(name, known))
    return entries[name].target  # type: ignore[no-any-return]


def methods_for(strategy: Method) -> list[Method]:
    """The methods that may run under a strategy."""
    offered = [entry.target for entry in registry().methods.values() if entry.kind == "method"]
    return offered if isinstance(strategy, Auto) else [*(m for m in offered if m.is_general), strategy]
