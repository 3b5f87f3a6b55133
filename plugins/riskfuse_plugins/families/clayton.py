"""The Clayton copula: C(u) = (1 + Σ (uᵢ^−theta − 1))^(−1 / theta)."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

import riskfuse as rf
from riskfuse import toolkit

from ..sizes.gamma import Gamma
from ._archimedean import Archimedean, Generator
from ._checks import require_several
from ._copula import Copula
from ._levels import TINY, Levels
from .countermonotonic import countermonotonic

_MOST_INTEGRATED = 20
"""Beyond this theta, more than 1e-15 of the frailty's mass lies below the least float."""


@attrs.frozen
class ClaytonGenerator(Generator):
    """ψ(t) = (1 + t)^(−1 / theta): the frailty is gamma."""

    theta: float

    def log_phi(self, levels: Levels) -> Any:
        exponent = self.theta * levels.hazard()
        return exponent + np.log(-np.expm1(-exponent))

    def psi(self, log_t: rf.Floats) -> Levels:
        return Levels.of_hazard(np.logaddexp(0, log_t) / self.theta)

    def slope_drop(self, log_t: rf.Floats, log_step: rf.Floats) -> Any:
        return (1 + 1 / self.theta) * np.logaddexp(0, log_step - np.logaddexp(0, log_t))

    def frailty(self) -> rf.Node | None:
        return Gamma(1 / self.theta, 1.0) if self.theta <= _MOST_INTEGRATED else None

    def frailty_given(self, phi: float) -> rf.Node:
        return Gamma(1 / self.theta + 1, 1 + phi)

    @cached_property
    def _larger(self) -> toolkit.Quantiles:
        return toolkit.Quantiles(Gamma(1 / self.theta + 1, 1.0))

    def log_frailties(self, first: Levels, second: Levels) -> Any:
        # Gamma(a) is Gamma(a + 1) · U^(1 / a), whose logarithm cannot underflow.
        return np.log(self._larger(first.score())) - self.theta * second.hazard()


@attrs.frozen(cache_hash=True)
class NegativeClayton(Copula):
    """Two components with −1 < theta < 0. They have no frailty, so the second is drawn given the first."""

    theta: float

    @property
    def inputs(self) -> int:
        return 2

    def scores(self, normals: rf.Floats) -> Any:
        first, other = Levels.of_score(normals).hazard()
        change = np.exp(self.theta * first) * np.expm1(self.theta / (1 + self.theta) * other)
        return Levels.of_hazard(np.array([first, np.log1p(change) / self.theta])).floored(TINY).score()


def clayton(laws: Sequence[rf.Distribution], *, theta: float) -> rf.Node:
    """The laws joined by C(u) = (1 + Σ (uᵢ^−theta − 1))^(−1 / theta), which ties small values together.
    theta = 0 is independence, and Kendall's tau is theta / (theta + 2). Two laws may have theta down to −1.
    """
    require_several("laws", laws)
    rf.require(-1 <= theta < math.inf, "theta must be finite and -1 or more", theta)
    rf.require(theta >= 0 or len(laws) == 2, "with more than two laws, theta must be 0 or more", theta)
    if theta == 0:
        return rf.independent(laws)
    if theta < 0:
        return countermonotonic(laws) if theta == -1 else NegativeClayton(tuple(laws), theta)
    return Archimedean(tuple(laws), ClaytonGenerator(theta))
