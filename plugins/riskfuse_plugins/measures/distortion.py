"""Risk-loaded prices: the mean under a distorted survival function."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import riskfuse as rf


@attrs.frozen
class _Distorted(rf.Distribution):
    law: rf.Distribution
    of_tail: Callable[[rf.Floats], rf.Floats]
    of_cdf: Callable[[rf.Floats], rf.Floats]

    def support(self) -> tuple[float, float]:
        return self.law.support()

    def has_density(self) -> bool:
        return self.law.has_density()

    def defines(self, formula: str) -> bool:
        return self.law.defines(formula) if formula == "atoms" else super().defines(formula)

    def sf(self, x: rf.Floats) -> rf.Floats:
        return self.of_tail(self.law.above(x))

    def cdf(self, x: rf.Floats) -> rf.Floats:
        return self.of_cdf(self.law.at_most(x))

    def atoms(self, low: float, high: float) -> tuple[rf.Floats, rf.Floats]:
        values, chances = self.law.atoms(low, high)
        above = self.law.above(values)
        before = above + chances
        if high >= self.law.support()[1] and not self.law.has_density():
            # The last atom may stand for several that differ only by rounding.
            above[-1:] = 0
        if not self.law.has_density():
            # The steps then add up exactly, whatever the noise in the tails.
            before[1:] = above[:-1]
        return values, self.of_tail(np.minimum(before, 1)) - self.of_tail(above)

    def span(self) -> float | None:
        return self.law.span()

    def kinks(self) -> list[float]:
        return list(self.law.kinks())

    def landmarks(self) -> rf.Floats:
        return self.law.landmarks()

    def doubt(self, x: rf.Floats) -> rf.Floats:
        above = self.law.above(x)
        return self.of_tail(np.minimum(above + self.law.doubt(x), 1)) - self.of_tail(above)


def _top(law: rf.Distribution) -> float:
    return float(law.upper_quantile(1e-14))


def _is_listed(law: rf.Distribution) -> bool:
    """Whether a law is computed, and has few enough values to go through."""
    if law.has_density() or not law.defines("doubt"):
        return False
    return bool(_top(law) - law.support()[0] < 2**20 * (law.span() or math.inf))


@attrs.frozen
class _Distortion:
    """g(s), and what it makes of the distribution function."""

    wang: float | None = None
    hazard: float | None = None

    def __attrs_post_init__(self) -> None:
        if (self.wang is None) == (self.hazard is None):
            raise rf.ModelError(
                "`distorted_mean` takes one of `wang` and `hazard`", hint="write wang=0.1 or hazard=0.9"
            )
        rf.require(self.wang is None or abs(self.wang) < 10, "`wang` must be from -10 to 10", self.wang)
        rf.require(self.hazard is None or 0 < self.hazard < math.inf, "`hazard` must be above 0", self.hazard)

    def __call__(self, tail: Any) -> Any:
        return tail**self.hazard if self.wang is None else _shifted(tail, self.wang)

    def of_cdf(self, p: Any) -> Any:
        return -np.expm1(self.hazard * np.log1p(-p)) if self.wang is None else _shifted(p, -self.wang)


def _shifted(level: Any, shift: float) -> Any:
    from scipy.special import ndtr, ndtri

    return ndtr(ndtri(level) + shift)


@rf.traits(distortion=_Distortion)
def distorted_mean(x: rf.Variable, *, wang: float | None = None, hazard: float | None = None) -> rf.Figure:
    """The integral of g(P(x > t)), with g(s) = Φ(Φ⁻¹(s) + wang) or g(s) = s^hazard."""
    distortion = _Distortion(wang, hazard)

    def question(law: rf.Distribution) -> rf.Figure:
        distorted = _Distorted(law, distortion, distortion.of_cdf)
        figure = distorted.estimate(1)
        if math.isfinite(figure.value) and (law.defines("estimate") or _is_listed(law)):
            # A distortion magnifies the doubt of a small tail, and a sample's doubt is its only error.
            values = law.atoms(law.support()[0], min(law.support()[1], _top(law)))[0]
            figure = figure.widened(float(np.diff(values) @ distorted.doubt(values[:-1])))
            if not law.has_density() and (unseen := float(distorted.doubt(values[-1:]).sum())):
                figure = figure.widened(unseen * (float(np.ptp(values)) or math.inf))
        return figure

    return x.ask(question)
