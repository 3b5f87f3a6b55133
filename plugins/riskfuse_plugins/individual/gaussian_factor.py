"""The one-factor Gaussian credit model."""

from typing import Any

import riskfuse as rf


def gaussian_factor(q: rf.Term, rho: rf.Term, z: rf.Term) -> rf.Term:
    """For `probability`: Φ((Φ⁻¹(q) − √rho · z) / √(1 − rho)), whose mean is q if the factor z is standard normal."""
    chance: Any = q.known
    share: Any = rho.known
    if chance is not None:
        rf.require((chance >= 0) & (chance <= 1), "q must be from 0 to 1", chance)
    if share is not None:
        rf.require((share >= 0) & (share < 1), "rho must be from 0 to below 1", share)
    spread = rf.apply("sqrt", 1 - rho)
    return rf.apply(
        "normal_cdf", rf.apply("normal_quantile", q) / spread + -rf.apply("sqrt", rho) / spread * z
    )
