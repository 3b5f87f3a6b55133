"""Archimedean copulas as mixtures over a frailty (Marshall and Olkin, 1988).

C(u) = ψ(Σ φ(uᵢ)), where ψ is the Laplace transform of the frailty V and φ its inverse. Given V the components
are independent, with P(Uᵢ ≤ u) = exp(−V · φ(u)).
"""

import math
from collections.abc import Sequence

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

    def slope_drop(self, log_t: rf.Floats, log_step: rf.Floats) -> rf.Floats:
        """log(ψ′(t) / ψ′(t + step))."""
        raise NotImplementedError

    def frailty(self) -> rf.Node | None:
        """The law of V; None where it is too widely spread to integrate over."""
        raise NotImplementedError

    def frailty_given(self, phi: float) -> rf.Node:
        """The law of V where one component has φ(U) = phi: its density times v · exp(−phi · v)."""
        raise NotImplementedError

    def log_frailties(self, first: Levels, second: Levels) -> rf.Floats:
        """Draws of log V from two independent uniform ones."""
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
        law = self.generator.frailty()
        return None if law is None else self._mixed(law, range(len(self.laws)))

    def _mixed(self, law: rf.Node, positions: Sequence[int]) -> rf.Node:
        def given(frailty: rf.Term) -> rf.Node:
            return rf.independent(
                rf.parametric(
                    given_frailty,
                    base=self._listed[index],
                    generator=self.generator,
                    frailty=frailty,
                    mirrored=self.opposed and index == 1,
                )
                for index in positions
            )

        return rf.mixed_over(law, given)

    @property
    def inputs(self) -> int:
        return 2 + len(self.laws)

    def scores(self, normals: rf.Floats) -> rf.Floats:
        log_frailties = self.generator.log_frailties(Levels.of_score(normals[0]), Levels.of_score(normals[1]))
        return self._scores_given(log_frailties, np.log(Levels.of_score(normals[2:]).hazard()))

    def _scores_given(self, log_frailties: rf.Floats, log_hazards: rf.Floats) -> rf.Floats:
        scores: rf.Floats = self.generator.psi(log_hazards - log_frailties).floored(TINY).score()
        scores[1] *= -1 if self.opposed else 1
        return scores

    def _second_given_first(self, first: Levels, second: Levels) -> Levels:
        own, other = self.generator.log_phi(first), self.generator.log_phi(second.mirrored(self.opposed))
        return Levels.of_hazard(np.maximum(self.generator.slope_drop(own, other), 0)).mirrored(self.opposed)

    def among(self, positions: Sequence[int]) -> rf.Node:
        return Archimedean(tuple(self.laws[at] for at in positions), self.generator)

    def given(self, position: int, value: float) -> rf.Node | None:
        if self.generator.frailty() is None:
            return None
        levels = Levels.of_score(self._score_of(position, value)).mirrored(self.opposed and position == 1)
        phi = math.exp(self.generator.log_phi(levels))
        whole = GivenOne(self, position, value, rf.as_distribution(self.generator.frailty_given(phi)))
        return rf.Map(lambda *x: [*x[:position], *x[position + 1 :]], whole)


@attrs.frozen(cache_hash=True)
class GivenOne(rf.JointLaw):
    """The same components where one has a value, which changes only the law of the frailty."""

    copula: Archimedean
    position: int
    value: float
    frailty: rf.Distribution

    def marginals(self) -> Sequence[rf.Node]:
        laws = (self.copula._mixed(self.frailty, [at]) for at in range(len(self.copula.laws)))
        return [rf.constant(self.value) if at == self.position else law for at, law in enumerate(laws)]

    def graph(self) -> rf.Node:
        others = self.copula._mixed(self.frailty, self.copula._others(self.position))
        return rf.Map(lambda *x: [*x[: self.position], self.value, *x[self.position :]], others)

    def sample(self, random: np.random.Generator, size: int) -> rf.Floats:
        hazards = random.standard_exponential((len(self.copula.laws), size))
        with np.errstate(all="ignore"):
            scores = self.copula._scores_given(np.log(self.frailty.sample(random, size)), np.log(hazards))
        values = np.array([inverse(row) for inverse, row in zip(self.copula._quantiles, scores, strict=True)])
        values[self.position] = self.value
        return values.T
