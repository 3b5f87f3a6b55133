"""The mixed Erlang law: gamma laws of shapes 1, 2, 3, … with one rate."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np
from scipy import special

import riskfuse as rf

from ._parameters import numbers, require_positive, require_shares


@attrs.frozen(cache_hash=True)
class MixedErlang(rf.Continuous):
    """The sum of K exponential draws, with P(K = k) = weights[k − 1]."""

    rate: float
    weights: tuple[float, ...] = attrs.field(converter=numbers)

    def __attrs_post_init__(self) -> None:
        require_positive(rate=self.rate)
        require_shares("weights", self.weights)

    @cached_property
    def _shapes(self) -> tuple[Any, Any]:
        """The shapes that occur, and their probabilities."""
        used = np.flatnonzero(self.weights)
        return used + 1.0, np.array(self.weights)[used] / np.sum(self.weights)

    def sf(self, x: rf.Floats) -> Any:
        return sum(w * special.gammaincc(k, self.rate * x) for k, w in zip(*self._shapes, strict=True))

    def cdf(self, x: rf.Floats) -> Any:
        return sum(w * special.gammainc(k, self.rate * x) for k, w in zip(*self._shapes, strict=True))

    def cumulant(self, order: int) -> float:
        shapes, weights = self._shapes
        mean = weights @ shapes
        variance, third = (weights @ (shapes - mean) ** n for n in (2, 3))
        return float((mean, mean + variance, 2 * mean + 3 * variance + third)[order - 1] / self.rate**order)

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        if order != 1:
            return super().excess(threshold, order)
        # The k-th draw adds its mean if it is made and ends past the threshold: no term is negative.
        made = np.cumsum(self.weights[::-1])[::-1]
        late = special.gammaincc(np.arange(1, len(made) + 1), self.rate * max(threshold, 0))
        value = made @ late / (made[0] * self.rate) + max(-threshold, 0)
        return rf.Figure(value, 2e-13 * value)

    def sample(self, random: "np.random.Generator", size: int) -> Any:
        shapes, weights = self._shapes
        return random.standard_gamma(random.choice(shapes, size, p=weights)) / self.rate

    def log_laplace(self, s: rf.Complexes) -> Any:
        one, least = -rf.log1p(s / self.rate), self._shapes[0][0]
        terms = [(k - least, w) for k, w in zip(*self._shapes, strict=True)]
        change = sum(w * np.expm1(k * one) for k, w in terms)
        with np.errstate(divide="ignore"):
            far = np.log(sum(w * np.exp(k * one) for k, w in terms))
        return least * one + np.where(np.abs(change) < 0.5, rf.log1p(change), far)


def mixed_erlang(*, rate: float, weights: rf.Floats) -> rf.Node:
    """A mixture of gamma laws with one `rate`: the k-th of the `weights` is that of shape k, starting at 1.
    The weights add to 1.
    """
    return MixedErlang(rate, weights)
