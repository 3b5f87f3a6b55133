"""The multivariate logarithmic law."""

import riskfuse as rf

from ._types import one_event
from .logarithmic import Logarithmic


def multivariate_logarithmic(p: rf.Floats) -> rf.Node:
    """The joint count with P(n₁, n₂, …) = (Σnᵢ − 1)! / −log(1 − Σpᵢ) · Π pᵢ^nᵢ / nᵢ!, for Σnᵢ ≥ 1."""
    total, rest, event = one_event(p)
    rf.require(total > 0, "at least one p must be above 0")
    return rf.Compound(Logarithmic(total, rest), event)
