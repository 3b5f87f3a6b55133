"""What the laws with P(n) ∝ cₙ · pⁿ share. They hold both p and q = 1 − p, and trust the smaller."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import riskfuse as rf

complement: Any = attrs.Factory(lambda law: 1 - law.p, takes_self=True)
"""The default of the field q."""


def log_complement(p: float, q: float) -> float:
    """log q."""
    if p < 0.5:
        return math.log1p(-p)
    return math.log(q) if q else -math.inf


def powers(p: float, q: float, n: rf.Floats) -> rf.Floats:
    """pⁿ."""
    return p**n if p < 0.5 else np.exp(n * math.log1p(-q))


def log_of_series(
    function: Callable[[rf.Complexes], Any], first: float, p: float, q: float, s: rf.Complexes
) -> rf.Complexes:
    """log(first · function(log(1 − w)) / p) at w = p · exp(−s), for a function that is then w + O(w²)."""
    w = p * np.exp(-s)
    log = np.where(np.abs(w) < 0.5, rf.log1p(-w), np.log(q - p * np.expm1(-s)))
    return np.asarray(np.log(first * np.where(np.abs(w) < 1e-20, 1, function(log) / w)) - s)


def geometric_draws(random: "np.random.Generator", means: rf.Floats) -> rf.Floats:
    """One geometric draw for each mean."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.floor(random.standard_exponential(len(means)) / np.log1p(1 / np.minimum(means, 1e300)))
