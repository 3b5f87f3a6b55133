"""The leaf for variables that have no graph together."""

from collections.abc import Sequence
from functools import cached_property

from .._base.records import record
from .._graph.nodes import Node, in_order
from .._graph.terms import Term
from .ties import Ties


@record(eq=False)
class Sampled(Node):
    """Terms of a model's variables, in each state of the world. Only a sampler can read it."""

    cases: list[dict[str, Term]]
    weights: Sequence[float]
    ties: Sequence[Ties] = ()

    __hash__ = object.__hash__

    @cached_property
    def axes(self) -> tuple[str, ...]:
        return in_order(self.cases[0])
