"""Laws for the size of a loss, and for factors."""

import riskfuse as rf

_NAMES = (
    "beta",
    "burr",
    "exponential",
    "gamma",
    "generalized_pareto",
    "inverse_gaussian",
    "loglogistic",
    "lognormal",
    "loguniform",
    "lomax",
    "mbbefd",
    "mixed_erlang",
    "normal",
    "pareto",
    "pert",
    "piecewise_pareto",
    "scipy",
    "student_t",
    "triangular",
    "uniform",
    "weibull",
)


@rf.hookimpl
def riskfuse_distributions() -> rf.Catalog:
    return rf.Catalog(__name__, {name: f"{name}:{name}" for name in _NAMES})
