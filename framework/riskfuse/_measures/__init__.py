"""Measures like any plugin's, but which work on the model itself."""

from collections.abc import Callable, Mapping
from typing import Any

from .._base.catalog import Catalog
from .._base.hooks import hookimpl


@hookimpl
def riskfuse_measures() -> Mapping[str, Callable[..., Any]]:
    places = {name: f"{name}:{name}" for name in ("contributions", "sensitivity")}
    places |= {name: f"tables:{name}" for name in ("summary", "distribution", "joint_distribution")}
    places |= {name: f"decisions:{name}" for name in ("solve", "minimize")}
    return Catalog(__name__, places)
