"""The ways to compute a law."""

from collections.abc import Mapping

import riskfuse as rf


@rf.hookimpl
def riskfuse_methods() -> Mapping[str, rf.Strategy]:
    names = ("closed_form", "panjer", "fft")
    return rf.Catalog(__name__, {name: f"{name}:STRATEGY" for name in names})
