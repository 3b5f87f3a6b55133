"""What an expression is evaluated in."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol

import attrs

from .._base.errors import Span
from .._base.records import record
from .._lowering.ties import Ties
from .._planner.run import NotComputed, Run
from .declarations import Scenario
from .expressions import Call, Expr
from .outline import Outline
from .values import Row

World = Mapping[str, Scenario]


class Names(Protocol):
    """A model's names, and the functions that it may call, in each state of the world."""

    outline: Outline
    run: Run
    depth: int
    """How many declarations are being evaluated; 0 in a report."""
    is_drawing: bool
    """Whether the one at hand is a group, a factor or a severity, whose value may follow the factors."""

    unfinished: list[str]
    """The names that are being evaluated."""
    fits: dict[tuple[str, Any], Any]
    """By the name and the place where each is made."""
    evaluated: dict[int, tuple[Expr, "Scope", Any]]
    """By the id of each argument that is evaluated once: where that was last done, and its value."""

    def value(self, name: str, world: World) -> Any: ...

    def call(self, expr: Call, scope: "Scope") -> Any: ...

    def states(self, names: Iterable[str]) -> list[tuple[World, float]]: ...

    def joins_near(self, names: Iterable[str]) -> list[str]: ...

    def ties(self, joins: Iterable[str], world: World) -> Ties: ...

    def require_fixed(self, expr: Expr, scope: "Scope", what: str) -> None: ...

    def spend_turns(self, count: int, world: World) -> None: ...

    def warn(self, message: str, span: Span | None = None, hint: str = "") -> None: ...


class Reported(NotComputed):
    """Evaluation has met a name whose fault is already on record."""


@record
class Scope:
    """`world` has the scenario chosen from each set. `row` is the table of a declaration for each row."""

    worlds: Names
    world: Mapping[str, Scenario] = attrs.field(factory=dict)
    local: Mapping[str, Any] = attrs.field(factory=dict)
    row: Row | None = None
    shared: Mapping[int, Any] = attrs.field(factory=dict)
    """The middle of a chained comparison, which is evaluated once."""
    wanted: Mapping[int, str] = attrs.field(factory=dict)
    """Of a call that gives a map, the only key that is used."""

    def having(self, **values: Any) -> "Scope":
        return Scope(self.worlds, self.world, {**self.local, **values}, self.row, self.shared)

    def for_rows(self, name: str, rows: Row) -> "Scope":
        """The scope in which a name stands for many rows at once."""
        return attrs.evolve(self.having(**{name: rows}), row=rows)


@record
class Lazy:
    """A local name whose value is worked out when it is first used."""

    get: Callable[[], Any]
