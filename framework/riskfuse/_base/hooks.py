"""The hooks that plugins implement."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pluggy

hookspec = pluggy.HookspecMarker("riskfuse")
hookimpl = pluggy.HookimplMarker("riskfuse")


@hookspec
def riskfuse_distributions() -> Mapping[str, Callable[..., Any]]:  # type: ignore[empty-body]
    """Laws by name: classes, or functions that return a node. A name already taken is an error."""


@hookspec
def riskfuse_dependence_families() -> Mapping[str, Callable[..., Any]]:  # type: ignore[empty-body]
    """Dependence families by name: functions that return a joint law, or a `Term` for use in a group."""


@hookspec
def riskfuse_methods() -> Mapping[str, Any]:  # type: ignore[empty-body]
    """`Method`s by name, among which the planner chooses."""


@hookspec
def riskfuse_strategies() -> Mapping[str, Any]:  # type: ignore[empty-body]
    """`Strategy`s by name, which run only when `--strategy` names them."""


@hookspec
def riskfuse_measures() -> Mapping[str, Callable[..., Any]]:  # type: ignore[empty-body]
    """Measures by name: functions of `Variable`s that return a `Figure`, or a list or map of them."""


@hookspec
def riskfuse_rewrites() -> Sequence[Any]:  # type: ignore[empty-body]
    """`Rule`s for the optimizer. Each must leave the law unchanged."""


@hookspec(firstresult=True)
def _riskfuse_language() -> Any:
    """The reader of `.risk` files. Private."""


@hookspec(firstresult=True)
def _riskfuse_stand_ins() -> Any:
    """What solves a graph that plugin code asks as if it were a law. Private."""
