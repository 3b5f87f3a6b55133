"""What a rule is."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias

from .._base.records import record
from .._graph.nodes import Node

Stage: TypeAlias = Literal["normal", "fuse", "recursion"]


@record
class Rule:
    """A rewrite that leaves the law unchanged. Its function's docstring is the identity."""

    function: Callable[[Any], Node | None]
    on: type | tuple[type, ...]
    stage: Stage

    @property
    def name(self) -> str:
        return self.function.__name__.strip("_").replace("_", " ")

    @property
    def identity(self) -> str:
        return " ".join((self.function.__doc__ or "").split("\n\n")[0].split())

    def __call__(self, node: Node) -> Node | None:
        return self.function(node) if isinstance(node, self.on) else None


def rule(
    *, on: type | tuple[type, ...], stage: Stage = "fuse"
) -> Callable[[Callable[[Any], Node | None]], Rule]:
    """Make a rule of a function that takes a node of the class `on`, and returns its equal or None.

    "normal" rules put a graph in the form that strategies need, and always run. "fuse" rules save work.
    "recursion" rules save Panjer passes, and are left out for the transform.
    """
    return lambda function: Rule(function, on, stage)
