"""The figures that a model can report."""

from collections.abc import Callable, Mapping
from typing import Any

import riskfuse as rf

_PLACES = {
    "P": "moments:probability",
    "mean": "moments:mean",
    "variance": "moments:variance",
    "sd": "moments:sd",
    "skewness": "moments:skewness",
    "cov": "moments:cov",
    "corr": "moments:corr",
    "VaR": "tails:value_at_risk",
    "return_level": "tails:return_level",
    "TVaR": "tails:tail_value_at_risk",
    "ES": "tails:tail_value_at_risk",
    "CTE": "tails:conditional_tail_expectation",
    "stop_loss": "tails:stop_loss",
    "distorted_mean": "distortion:distorted_mean",
    "treaty": "treaty:treaty",
}


@rf.hookimpl
def riskfuse_measures() -> Mapping[str, Callable[..., Any]]:
    return rf.Catalog(__name__, _PLACES)
