"""The individual model: dependent default probabilities, and approximations and bounds for their total."""

from collections.abc import Callable, Mapping
from typing import Any

import riskfuse as rf


@rf.hookimpl
def riskfuse_dependence_families() -> Mapping[str, Callable[..., Any]]:
    places = {
        "common_mixture": "common_mixture:common_mixture",
        "gaussian_factor": "gaussian_factor:gaussian_factor",
        "poisson_approximation": "approximations:poisson_approximation",
        "comonotonic_sum": "approximations:comonotonic_sum",
    }
    return rf.Catalog(__name__, places)


@rf.hookimpl
def riskfuse_measures() -> Mapping[str, Callable[..., Any]]:
    return rf.Catalog(__name__, {"poisson_bounds": "approximations:poisson_bounds"})
