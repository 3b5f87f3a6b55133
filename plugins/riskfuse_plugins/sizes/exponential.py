"""The exponential law: P(X > x) = exp(−rate · x)."""

import riskfuse as rf

from ._parameters import given, in_every_row, require_not_negative
from .gamma import Gamma


@rf.traits(vectorized=True)
def exponential(*, mean: float | None = None, rate: float | None = None) -> rf.Node:
    """P(X > x) = exp(−rate · x) for x ≥ 0. Give `rate` or `mean` = 1 / rate, always by name."""
    given("exponential", ("mean", "rate"), mean=mean, rate=rate)
    if mean is None:
        return Gamma(1.0, rate)
    require_not_negative(mean=mean)
    return rf.constant(0.0) if in_every_row(mean == 0) else Gamma(1.0, 1 / mean)
