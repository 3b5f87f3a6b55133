"""Archimedean copulas as mixtures over a frailty (Marshall and Olkin, 1988).

C(u) = ψ(Σ φ(uᵢ)), where ψ is the Laplace transform of the frailty V and φ its inverse. Given V the components
are independent, with P(Uᵢ ≤ u) = exp(−V · φ(u)).
"""

import math

import attrs
import numpy as np

import riskfuse as rf

from ._copula import Copula
from ._distorted import Distortion, distorted
from ._levels import TINY, Levels


class Generator:
    """ψ, φ and V. They are worked in logarithms, since strong dependence takes V and φ beyond the floats."""

    def log_phi(self, levels: Levels) -> rf.Floats:
        raise NotImplementedError

    def psi(self, log_t: rf.Floats) -> Levels:
        raise NotImplementedError

    def frailty(self) -> rf.Node | None:
        """The law of V; None where it is too widely spread to integrate over."""
        raise NotImplementedError

    def log_frailties(self, random: np.random.Generator, size: int) -> rf.Floats:
        raise NotImplementedError


@attrs.frozen
class GivenFrailty(Distortion):
    generator: Generator
    log_frailty: float
    mirrored: bool

    def forward(self, levels: Levels) -> Levels:
        log_phi = self.generator.log_phi(levels.mirrored(self.mirrored))
        return Levels.of_hazard(np.exp(self.log_frailty + log_phi)).mirrored(self.mirrored)

    def backward(self, levels: Levels) -> Levels:
        log_t = np.log(levels.mirrored(self.mirrored).hazard()) - self.log_frailty
        return self.generator.psi(log_t).mirrored(self.mirrored)


def given_frailty(base: rf.Distribution, generator: Generator, frailty: float, mirrored: bool) -> rf.Node:
    return distorted(base, GivenFrailty(generator, math.log(max(frailty, TINY)), mirrored))


@attrs.frozen(cache_hash=True)
class Archimedean(Copula):
    """With `opposed`, the second component takes 1 − U₂."""

    generator: Generator
    opposed: bool = False

    def graph(self) -> rf.Node | None:
        def given(frailty: rf.Term) -> rf.Node:
            return rf.independent(
                rf.parametric(
                    given_frailty,
                    base=law,
                    generator=self.generator,
                    frailty=frailty,
                    mirrored=self.opposed and index == 1,
                )
                for index, law in enumerate(self._listed)
            )

        law = self.generator.frailty()
        return None if law is None else rf.mixed_over(law, given)

    def levels(self, random: np.random.Generator, size: int) -> Levels:
        log_frailties = self.generator.log_frailties(random, size)
        hazards = random.standard_exponential((len(self.laws), size))
        below, above = self.generator.psi(np.log(hazards) - log_frailties)
        if self.opposed:
            below[1], above[1] = above[1].copy(), below[1].copy()
        return Levels(below, above)
