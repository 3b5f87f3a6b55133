"""The Frank copula, with the generator φ(u) = −log((exp(−theta · u) − 1) / (exp(−theta) − 1))."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

import riskfuse as rf

from ..counts.geometric import geometric
from ..counts.logarithmic import Logarithmic
from ._archimedean import Archimedean, Generator
from ._checks import require_several
from ._levels import Levels

_MOST = 500
_MOST_INTEGRATED = 30
"""Beyond this theta, the frailty's values are no longer whole numbers that a float can tell apart."""


@attrs.frozen
class FrankGenerator(Generator):
    """ψ(t) = −log(1 − p · exp(−t)) / theta with p = 1 − exp(−theta): the frailty is logarithmic."""

    theta: float

    @property
    def _p(self) -> float:
        return -math.expm1(-self.theta)

    def log_phi(self, levels: Levels) -> Any:
        ratio = -np.expm1(-self.theta * levels.below) / self._p
        rest = -np.exp(-self.theta * levels.below) * np.expm1(-self.theta * levels.above) / self._p
        return np.log(Levels(ratio, np.minimum(rest, 1)).hazard())

    def psi(self, log_t: rf.Floats) -> Levels:
        kept, lost = Levels.of_hazard(np.exp(log_t))
        above = np.log1p(math.expm1(self.theta) * lost) / self.theta
        below = np.where(self._p * kept < 0.5, -np.log1p(-self._p * kept) / self.theta, 1 - above)
        return Levels(below, np.minimum(above, 1))

    def slope_drop(self, log_t: rf.Floats, log_step: rf.Floats) -> Any:
        t = np.exp(log_t)
        return np.log1p(np.expm1(np.exp(log_step)) / (-np.expm1(-t) + np.exp(-t - self.theta)))

    def frailty(self) -> rf.Node | None:
        return Logarithmic(self._p, math.exp(-self.theta)) if self.theta <= _MOST_INTEGRATED else None

    def frailty_given(self, phi: float) -> rf.Node:
        return geometric(-math.expm1(-phi) + math.exp(-phi - self.theta)) + 1

    def log_frailties(self, first: Levels, second: Levels) -> Any:
        # Kemp (1981): V − 1 is geometric, with a chance of stopping that is exp(−theta) to a uniform power.
        going_on = Levels.of_hazard(self.theta * first.below).mirrored()
        return np.log1p(np.floor(second.mirrored().hazard() / going_on.hazard()))


def frank(laws: Sequence[rf.Distribution], *, theta: float) -> rf.Node:
    """The laws joined by C(u) = −log(1 + Π (exp(−theta · uᵢ) − 1) / (exp(−theta) − 1)^(n − 1)) / theta,
    which ties neither tail. theta = 0 is independence. Two laws may have a negative theta.
    """
    require_several("laws", laws)
    hint = "the limits are comonotonic([…]) and countermonotonic([…])"
    rf.require(abs(theta) <= _MOST, f"theta must be from -{_MOST} to {_MOST}", theta, hint)
    rf.require(theta >= 0 or len(laws) == 2, "with more than two laws, theta must be 0 or more", theta)
    if theta == 0:
        return rf.independent(laws)
    return Archimedean(tuple(laws), FrankGenerator(abs(theta)), opposed=theta < 0)
