"""The kernels of the Sarmanov law. Each is φ = g − E[g], so that φ · f = E[g] · (f* − f) for a density f*."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import attrs
import numpy as np

import riskfuse as rf
from riskfuse import toolkit

from ..sizes.gamma import Gamma
from ..sizes.mixed_erlang import MixedErlang
from ._distorted import Distortion, distorted
from ._levels import Levels
from ._tilted import Tilted, Weight

_MOST_SHAPES = 1000


class Kernel(NamedTuple):
    """A kernel on one marginal: g, its mean, and the law f*."""

    weight: Callable[[Any], Any]
    mean: float
    reweighted: rf.Node

    def __call__(self, x: Any) -> Any:
        return self.weight(x) - self.mean


def _gammas(law: rf.Distribution) -> tuple[rf.Floats, rf.Floats, float] | None:
    """The shapes, their probabilities and the rate, if a law is a mixture of gamma laws."""
    if isinstance(law, Gamma):
        return np.array([law.shape]), np.ones(1), law.rate
    if isinstance(law, MixedErlang):
        used = np.flatnonzero(law.weights)
        return used.astype(float) + 1, np.array(law.weights)[used] / sum(law.weights), law.rate
    return None


def _mixed_gammas(shapes: rf.Floats, weights: rf.Floats, rate: float) -> rf.Node:
    """The mixture in proportion to the weights."""
    weights = weights / weights.sum()
    if len(shapes) == 1:
        return Gamma(shapes[0], rate)
    if np.any(shapes % 1):
        return toolkit.mixture([Gamma(shape, rate) for shape in shapes], weights)
    return MixedErlang(rate, np.bincount(shapes.astype(int) - 1, weights))


@attrs.frozen
class LesserOfTwo(Distortion):
    def forward(self, levels: Levels) -> Levels:
        return Levels(levels.below * (1 + levels.above), levels.above**2)

    def backward(self, levels: Levels) -> Levels:
        above = np.sqrt(levels.above)
        return Levels(levels.below / (1 + above), above)


def _lesser_of_two(law: rf.Distribution) -> rf.Node:
    gammas = _gammas(law)
    if gammas is None or np.any(gammas[0] % 1) or gammas[0][-1] > _MOST_SHAPES:
        return distorted(law, LesserOfTwo())
    # The phases of two draws together come at twice the rate, and each belongs to either with equal chance.
    ends = np.bincount(gammas[0].astype(int) - 1, gammas[1])
    lasts = ends[::-1].cumsum()[::-1]
    weights, split = np.zeros(2 * len(ends) - 1), np.ones(1)
    for earlier in range(len(weights)):
        own = np.arange(max(0, earlier - len(ends) + 1), min(earlier, len(ends) - 1) + 1)
        weights[earlier] = split[own] @ (ends[own] * lasts[earlier - own])
        split = np.convolve(split, [0.5, 0.5])
    used = np.flatnonzero(weights)
    return _mixed_gammas(used.astype(float) + 1, weights[used], 2 * gammas[2])


def fgm_kernel(law: rf.Distribution, t: float) -> Kernel:
    """g = 2 · (1 − F), with F taken midway up its jump at an atom."""

    def weight(x: Any) -> Any:
        above = law.above(x)
        if not law.defines("atoms"):
            return 2 * above
        return above + np.where(
            np.isinf(x), above, Levels.before(law, np.nan_to_num(x, posinf=0, neginf=0)).above
        )

    return Kernel(weight, 1.0, _lesser_of_two(law))


@attrs.frozen
class Discount(Weight):
    t: float

    def __call__(self, x: Any) -> Any:
        return np.exp(-self.t * x)

    def slope(self, x: Any) -> Any:
        return -self.t * self(x)


@attrs.frozen
class Power(Weight):
    t: float

    def __call__(self, x: Any) -> Any:
        return np.maximum(x, 0) ** self.t

    def slope(self, x: Any) -> Any:
        return self.t * x ** (self.t - 1)


def _on_any_law(law: rf.Distribution, weight: Weight) -> Kernel:
    if isinstance(law, rf.Discrete):
        masses = law.probabilities * weight(law.values)
        mean = float(masses.sum())
        return Kernel(weight, mean, rf.discrete_law(law.values, masses) if mean else law)
    tilted = Tilted(law, weight)
    return Kernel(weight, tilted.mean_weight, tilted)


def laplace_kernel(law: rf.Distribution, t: float) -> Kernel:
    """g = exp(−t · x)."""
    message = 'the "laplace" kernel needs laws that have a least value'
    rf.require(math.isfinite(law.support()[0]), message, hint='the "fgm" kernel takes any law')
    if (gammas := _gammas(law)) is None:
        return _on_any_law(law, Discount(t))
    shapes, weights, rate = gammas
    weights = weights * np.exp(-shapes * math.log1p(t / rate))
    mean = float(weights.sum())
    return Kernel(Discount(t), mean, _mixed_gammas(shapes, weights, rate + t) if mean else law)


def power_kernel(law: rf.Distribution, t: float) -> Kernel:
    """g = x^t."""
    from scipy.special import poch

    message = 'the "power" kernel needs laws that cannot be negative'
    rf.require(law.support()[0] >= 0, message, hint='the "fgm" kernel takes any law')
    if (gammas := _gammas(law)) is None:
        message = f'the "power" kernel needs laws with a finite mean of x^{t:g}'
        rf.require(_has_moment(law, t), message, hint="choose a smaller t")
        return _on_any_law(law, Power(t))
    shapes, weights, rate = gammas
    weights = weights * poch(shapes, t) / rate**t
    return Kernel(Power(t), float(weights.sum()), _mixed_gammas(shapes + t, weights, rate))


def _has_moment(law: rf.Distribution, t: float) -> bool:
    return math.isfinite(law.support()[1]) or math.isfinite(
        rf.as_distribution(rf.Map(lambda x: x**t, law)).cumulant(1)
    )


KERNELS = {"fgm": fgm_kernel, "laplace": laplace_kernel, "power": power_kernel}
