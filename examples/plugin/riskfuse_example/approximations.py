"""Two strategies that fit a law to three moments. Nothing bounds their error, so they state `inf`."""

import math
from collections.abc import Mapping

import attrs
import numpy as np

import riskfuse as rf


@attrs.frozen
class NormalPowerLaw(rf.Distribution):
    """mean + sd · (Z + skewness · (Z² − 1) / 6) for a standard normal Z, flat below its turning point."""

    mean: float
    sd: float
    skewness: float

    def support(self) -> tuple[float, float]:
        return self.mean - self.sd * (1.5 / self.skewness + self.skewness / 6), math.inf

    def sf(self, x: rf.Floats) -> rf.Floats:
        from scipy.special import ndtr

        y = (x - self.mean) / self.sd + self.skewness / 6
        z = 2 * y / (1 + np.sqrt(np.maximum(1 + 2 * self.skewness * y / 3, 0)))
        return np.asarray(ndtr(-z))

    def atoms(self, low: float, high: float) -> tuple[rf.Floats, rf.Floats]:
        least = np.array(self.support()[:1])
        least = least[(low <= least) & (least <= high)]
        return least, np.full(least.shape, math.erfc(3 / self.skewness / math.sqrt(2)) / 2)


@attrs.frozen
class Fitted(rf.Solution):
    law: rf.Distribution
    strategy: str

    def answer(self, question: rf.Question, tolerance: float) -> rf.Figure:
        return rf.Figure(question(self.law).value, math.inf, self.strategy)


class ByMoments(rf.Strategy):
    def fit(self, mean: float, sd: float, skewness: float) -> rf.Distribution:
        raise NotImplementedError

    def solve(self, graph: rf.Node, settings: rf.Settings) -> rf.Solution:
        loss = rf.evaluate(graph, tolerance=settings.tolerance)
        if (
            not 0 < (sd := loss.std()) < math.inf
            or not 0 < (skew := loss.measure("skewness").value) < math.inf
        ):
            raise rf.CannotCompute(
                f"the strategy {self.name} needs a finite skewness above 0", hint="use --strategy auto"
            )
        return Fitted(self.fit(loss.mean(), sd, skew), self.name)


class NormalPower(ByMoments):
    """The normal-power approximation: VaR(p) ≈ mean + sd · (z + skewness · (z² − 1) / 6), with z = Φ⁻¹(p)."""

    name = "normal_power"

    def fit(self, mean: float, sd: float, skewness: float) -> rf.Distribution:
        return NormalPowerLaw(mean, sd, skewness)


class TranslatedGamma(ByMoments):
    """The shifted gamma law with the same mean, variance and skewness."""

    name = "translated_gamma"

    def fit(self, mean: float, sd: float, skewness: float) -> rf.Distribution:
        gamma = rf.laws.gamma(shape=4 / skewness**2, scale=sd * skewness / 2)
        shift = mean - 2 * sd / skewness
        return Shifted(rf.as_distribution(gamma), shift)


@attrs.frozen
class Shifted(rf.Continuous):
    law: rf.Distribution
    shift: float

    def support(self) -> tuple[float, float]:
        return self.shift, math.inf

    def sf(self, x: rf.Floats) -> rf.Floats:
        return self.law.above(x - self.shift)


@rf.hookimpl
def riskfuse_strategies() -> Mapping[str, rf.Strategy]:
    return {strategy.name: strategy for strategy in (NormalPower(), TranslatedGamma())}
