"""The law of a list of observations."""

import numpy as np

import riskfuse as rf
from riskfuse_plugins.sizes._parameters import require_finite, require_not_negative


def empirical(values: rf.Floats, *, weights: rf.Floats | None = None) -> rf.Node:
    """One of the listed values, each equally likely or in proportion to `weights`.
    A list of columns gives the joint law of their rows.
    """
    values = np.asarray(values, dtype=float)
    rf.require(values.ndim in (1, 2), "`empirical` takes a list of numbers, or a list of columns")
    rf.require(values.size > 0, "`empirical` needs at least one value")
    require_finite(**{"each value": values.ravel()})
    rows = values.shape[-1]
    if weights is None:
        return rf.discrete_law(values.T, np.ones(rows))
    weights = np.asarray(weights, dtype=float)
    rf.require(
        weights.shape == (rows,), f"weights must list {rows} numbers, one for each value", weights.size
    )
    require_not_negative(weights=weights)
    rf.require(weights.any(), "at least one weight must be above 0")
    return rf.discrete_law(values.T, weights)
