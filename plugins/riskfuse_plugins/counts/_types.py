"""Counts whose events are each of one of several types."""

import math

import numpy as np

import riskfuse as rf


def one_event(p: rf.Floats) -> tuple[float, float, rf.Node]:
    """Σp, 1 − Σp, and the law of the unit vector that marks an event's type."""
    rf.require(np.ndim(p) == 1 and len(p) > 0, "p must be a list with one probability for each type")
    rf.require((p >= 0) & (p < 1), "each p must be 0 or more and below 1", p)
    total = math.fsum(p)
    rf.require(total < 1, "the sum of p must be below 1", total)
    return total, math.fsum([1, *-p]), rf.discrete_law(np.eye(len(p)), p if total else np.ones(len(p)))
