"""Laws given as data, and laws built from other laws."""

import riskfuse as rf

_NAMES = ("compound", "discrete", "discretize", "empirical", "mixture", "spliced", "truncated", "yearly")


@rf.hookimpl
def riskfuse_distributions() -> rf.Catalog:
    return rf.Catalog(__name__, {name: f"{name}:{name}" for name in _NAMES})
