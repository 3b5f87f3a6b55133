"""A count given that it is not 0."""

import riskfuse as rf

from .zero_modified import zero_modified


def zero_truncated(law: rf.Distribution) -> rf.Node:
    """A count given that it is not 0: P(N = n) = P(law = n) / P(law > 0) for n = 1, 2, …"""
    return zero_modified(law, p0=0.0)
