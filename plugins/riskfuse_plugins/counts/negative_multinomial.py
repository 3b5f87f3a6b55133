"""The negative multinomial law."""

import math

import riskfuse as rf

from ._types import one_event
from .negative_binomial import NegativeBinomial


def negative_multinomial(*, alpha: float, p: rf.Floats) -> rf.Node:
    """The joint count with P(n₁, n₂, …) = Γ(alpha + Σnᵢ) / Γ(alpha) · (1 − Σpᵢ)^alpha · Π pᵢ^nᵢ / nᵢ!"""
    rf.require(0 <= alpha < math.inf, "alpha must be finite and 0 or more", alpha)
    total, rest, event = one_event(p)
    return rf.Compound(NegativeBinomial(alpha, alpha * total / rest), event)
