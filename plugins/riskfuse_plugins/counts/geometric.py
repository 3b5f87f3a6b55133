"""The geometric law."""

import riskfuse as rf

from .negative_binomial import negative_binomial


@rf.traits(vectorized=True)
def geometric(prob: float) -> rf.Count:
    """P(N = n) = prob · (1 − prob)ⁿ for n = 0, 1, 2, …: the number of failures before the first success."""
    return negative_binomial(size=1.0, prob=prob)
