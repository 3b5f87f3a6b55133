"""The hooks that plugins implement."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from .._model.language import Language
    from .._optimizer.engine import Rule
    from .._planner.strategy import Strategy

hookspec = pluggy.HookspecMarker("riskfuse")
hookimpl = pluggy.HookimplMarker("riskfuse")


@hookspec
def riskfuse_distributions() -> Mapping[str, Callable[..., Any]]:  # type: ignore[empty-body]
    """Laws by name: classes, or functions that return a node. A name already taken is an error."""


@hookspec
def riskfuse_dependence_families() -> Mapping[str, Callable[..., Any]]:  # type: ignore[empty-body]
    """Dependence families by name: functions that return a joint law, or a `Term` for use in a group."""


@hookspec
def riskfuse_strategies() -> Mapping[str, "Strategy"]:  # type: ignore[empty-body]
    """Ways to compute a graph, by the name that `--strategy` takes."""


@hookspec
def riskfuse_measures() -> Mapping[str, Callable[..., Any]]:  # type: ignore[empty-body]
    """Measures by name: functions of `Variable`s that return a `Figure`, or a list or map of them."""


@hookspec
def riskfuse_rewrites() -> Sequence["Rule"]:  # type: ignore[empty-body]
    """Rules for the optimizer. Each must leave the law unchanged."""


@hookspec(firstresult=True)
def _riskfuse_language() -> "Language":  # type: ignore[empty-body]
    """The reader of `.risk` files. Private."""
