"""The ways to compute a law."""

from collections.abc import Mapping

import riskfuse as rf


@rf.hookimpl
def riskfuse_strategies() -> Mapping[str, rf.Strategy]:
    names = ("auto", "panjer", "fft", "closed_form", "simulation")
    return rf.Catalog(__name__, {name: f"{name}:STRATEGY" for name in names})
