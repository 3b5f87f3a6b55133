"""A law given value by value."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import riskfuse as rf
from riskfuse_plugins.sizes._parameters import require_finite, require_shares


def discrete(probabilities: Mapping[Any, float]) -> rf.Node:
    """P(X = value) for each entry of a map {value: probability}. The probabilities add to 1.
    Values that are lists give a joint law.
    """
    rf.require(len(probabilities) > 0, "`discrete` needs at least one value", hint="write {0: 90%, 100: 10%}")
    fault = rf.ModelError("the values of `discrete` must be numbers, or lists of numbers of one length")
    try:
        values = np.array(list(probabilities))
    except ValueError:
        raise fault from None
    if values.dtype.kind not in "biuf" or values.ndim > 2 or values.size == 0:
        raise fault
    require_finite(**{"each value": values.astype(float).ravel()})
    require_shares("the probabilities", weights := list(probabilities.values()))
    return rf.discrete_law(values, weights)
