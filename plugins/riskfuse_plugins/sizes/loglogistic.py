"""The log-logistic law: P(X > x) = 1 / (1 + (x / scale)^shape)."""

import riskfuse as rf

from ._parameters import require_positive
from .burr import Burr


@rf.traits(vectorized=True)
def loglogistic(*, shape: float, scale: float) -> rf.Node:
    """P(X > x) = 1 / (1 + (x / scale)^shape) for x ≥ 0; `scale` is the median. SciPy calls this law fisk."""
    require_positive(shape=shape)
    return Burr(shape, 1.0, scale)
