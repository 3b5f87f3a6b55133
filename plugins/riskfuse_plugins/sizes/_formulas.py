"""Formulas that several laws share."""

from collections.abc import Callable
from typing import Any

import numpy as np

import riskfuse as rf

_SPECIAL_FUNCTION_ERROR = 5e-14
_MOST_CANCELLATION = 200


class ByHazard(rf.Continuous):
    """A law given by H(x) = −log P(X > x), from which both tails follow to relative accuracy."""

    def hazard(self, x: rf.Floats) -> Any:
        """The cumulative hazard H(x)."""
        raise NotImplementedError

    def inverse_hazard(self, h: rf.Floats) -> Any:
        """The x with H(x) = h."""
        raise NotImplementedError

    def sf(self, x: rf.Floats) -> Any:
        return np.exp(-self.hazard(x))

    def cdf(self, x: rf.Floats) -> Any:
        return -np.expm1(-self.hazard(x))

    def isf(self, q: rf.Floats) -> Any:
        return self.inverse_hazard(-np.log(q))

    def ppf(self, p: rf.Floats) -> Any:
        return self.inverse_hazard(-np.log1p(-p))

    def sample(self, random: "np.random.Generator", size: int) -> Any:
        with np.errstate(over="ignore"):
            return self.inverse_hazard(random.standard_exponential(size))


def from_mean_excess(law: rf.Distribution, threshold: float, mean_excess: float) -> rf.Figure:
    """E[max(X − d, 0)] = P(X > d) · E[X − d | X > d]."""
    chance = float(law.above(threshold))
    if mean_excess == np.inf or chance == 0:
        return rf.Figure.exact(mean_excess if mean_excess == np.inf else 0.0)
    return rf.Figure(chance * mean_excess, 1e-15 * (2 - np.log(chance)) * chance * mean_excess)


def from_partial_mean(law: rf.Distribution, threshold: float, partial_mean: float) -> rf.Figure:
    """E[max(X − d, 0)] = E[X; X > d] − d · P(X > d), or the integral of the tail where the two cancel."""
    chance = float(law.above(threshold))
    value = partial_mean - threshold * chance
    if not value * _MOST_CANCELLATION >= partial_mean:
        return rf.Distribution.excess(law, threshold, 1)
    # A tail is an exponential, whose rounding grows with its exponent.
    error = _SPECIAL_FUNCTION_ERROR * value + 1e-14 * (1 - np.log(chance or 1)) * partial_mean
    return rf.Figure(value, error if value < np.inf else 0.0)


def log_gamma_bend(start: Any, step: Any, order: int) -> Any:
    """log(mₙ / m₁ⁿ) for mₙ = Γ(start + n · step) / Γ(start), by a series where the logs would cancel."""
    from scipy import special

    start, step = np.broadcast_arrays(start, step)
    logs = [special.gammaln(start + n * step) for n in (0, 1, order)]
    bend = np.array(logs[2] - order * logs[1] + (order - 1) * logs[0])
    if (small := np.abs(step) < 0.1 * start).any():
        j = np.arange(2.0, 34)[:, None]
        terms = special.zeta(j, start[small]) * (-step[small]) ** j * (order**j - order) / j
        bend[small] = np.nansum(terms, axis=0)
    return bend


def central_moment(mean: Any, bend: Callable[[int], Any], order: int) -> Any:
    """The central moment of order 2 or 3, from the mean and bend(n) = log(E[Xⁿ] / meanⁿ)."""
    return mean**order * (np.expm1(bend(order)) - (3 * np.expm1(bend(2)) if order == 3 else 0))
