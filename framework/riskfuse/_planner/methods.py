"""What a method is: something that offers plans for the requests that it can answer."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal, Protocol

from .._base.figure import Figure
from .._base.records import record
from .._graph.nodes import Node
from .requests import Request, Subject
from .settings import Settings, Tolerance

_MOST_PARTS = 4


@record(eq=False)
class Plan:
    """One way to answer a request. `seconds` and `memory` are estimates of what reaching the tolerance takes."""

    method: str
    steps: Callable[[], Iterable[Figure]]
    """Ever better figures, each with its true error. The loop stops asking when it has enough."""
    seconds: float
    memory: float = 0.0
    kind: Literal["exact", "refined", "composed", "sampled"] = "refined"
    """An exact plan goes first if it is quick, and a sampled one last. A composed one is made of other requests."""
    outline: Callable[[], Iterable[str]] = tuple
    """What it will do, for `explain`. It raises `CannotCompute` if the plan proves not to apply."""
    aim: float = 1.0
    """The share of the tolerance to aim at, where more digits are nearly free or will be needed."""
    goes_first: bool = False
    """For a sampled plan, where all but the quick exact ones are known to take most of a budget."""


@record
class Declined:
    """Why a method does not apply."""

    method: str
    reason: str


class Planner(Protocol):
    """What a method may use of the run."""

    settings: Settings
    tolerance: Tolerance
    methods: Sequence["Method"]

    def graph(self, subject: Subject, plain: bool = False) -> Node:
        """A subject's law. One that is `plain`, as any that leaves the run must be, has no leaf for a whole table."""

    def solve(self, request: Request) -> Figure: ...

    def explain(self, request: Request) -> Iterator[str]: ...


class Method:
    """A way to compute figures. It charges its work, and has no limit, stopping rule or fallback of its own."""

    name = ""
    is_general = False
    """Whether it takes part whichever strategy is named."""
    is_shortcut = False
    """Whether its plans are tried before the other methods are asked for theirs, which takes time too."""
    samples = False
    """Whether its figures are sampled."""
    needs_no_graph = False
    """Whether it works from the terms as they are written. `--verify` uses only such methods."""

    def plans(self, request: Request, planner: Planner) -> Iterable[Plan | Declined]:
        """Nothing for a kind of request that it does not serve. This must be quick."""
        raise NotImplementedError


def outline_of_parts(parts: Sequence[Request], planner: Planner) -> Iterator[str]:
    """The outline of a composed plan."""
    for number, part in enumerate(parts[:_MOST_PARTS], 1):
        yield f"part {number} of {len(parts)}:"
        yield from (f"  {line}" for line in planner.explain(part))
