"""Laws for the size of a loss, and for factors."""

import riskfuse as rf

_NAMES = (
    "beta",
    "exponential",
    "gamma",
    "lognormal",
    "lomax",
    "normal",
    "pareto",
    "uniform",
    "weibull",
)


@rf.hookimpl
def riskfuse_distributions() -> rf.Catalog:
    return rf.Catalog(__name__, {name: f"{name}:{name}" for name in _NAMES})
