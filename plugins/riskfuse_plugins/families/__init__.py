"""Dependence families."""

from collections.abc import Callable, Mapping
from typing import Any

import riskfuse as rf


@rf.hookimpl
def riskfuse_dependence_families() -> Mapping[str, Callable[..., Any]]:
    return rf.Catalog(__name__, {})
