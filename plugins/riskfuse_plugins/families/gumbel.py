"""The Gumbel copula: C(u) = exp(−(Σ (−log uᵢ)^theta)^(1 / theta))."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

import riskfuse as rf

from ..sizes.gamma import Gamma
from ..stable.tempered_stable import TemperedStable
from ._archimedean import Archimedean, Generator
from ._checks import require_several
from ._levels import Levels

_MOST_INTEGRATED = 20
"""Beyond this theta, more than 1e-15 of the frailty's mass lies above the greatest float."""


@attrs.frozen
class GumbelGenerator(Generator):
    """ψ(t) = exp(−t^(1 / theta)): the frailty is positive stable."""

    theta: float

    def log_phi(self, levels: Levels) -> Any:
        return self.theta * np.log(levels.hazard())

    def psi(self, log_t: rf.Floats) -> Levels:
        return Levels.of_hazard(np.exp(log_t / self.theta))

    def slope_drop(self, log_t: rf.Floats, log_step: rf.Floats) -> Any:
        growth = np.logaddexp(0, log_step - log_t)
        return np.exp(log_t / self.theta) * np.expm1(growth / self.theta) + (1 - 1 / self.theta) * growth

    def frailty(self) -> rf.Node | None:
        return TemperedStable(1 / self.theta, 1.0, 0.0) if self.theta <= _MOST_INTEGRATED else None

    def frailty_given(self, phi: float) -> rf.Node:
        return rf.as_distribution(TemperedStable(1 / self.theta, 1.0, phi) + Gamma(1 - 1 / self.theta, phi))

    def log_frailties(self, first: Levels, second: Levels) -> Any:
        # Kanter (1975).
        alpha, angle = 1 / self.theta, math.pi * first.below
        rest = np.log(np.sin((1 - alpha) * angle) / second.hazard())
        sine = np.sin(math.pi * np.minimum(*first))
        return np.log(np.sin(alpha * angle)) - self.theta * np.log(sine) + (self.theta - 1) * rest


def gumbel(laws: Sequence[rf.Distribution], *, theta: float) -> rf.Node:
    """The laws joined by C(u) = exp(−(Σ (−log uᵢ)^theta)^(1 / theta)), which ties large values together.
    theta = 1 is independence, and Kendall's tau is 1 − 1 / theta.
    """
    require_several("laws", laws)
    rf.require(1 <= theta < math.inf, "theta must be finite and 1 or more", theta)
    return rf.independent(laws) if theta == 1 else Archimedean(tuple(laws), GumbelGenerator(theta))
