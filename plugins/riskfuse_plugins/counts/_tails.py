"""Tail probabilities as incomplete gamma and beta functions.

SciPy's lose digits when the shapes are large. The integrand then falls so fast that one Gauss rule gives the
smaller tail, as the density at the end point times the integral of exp(−|gap| · t − bend(t)) over t > 0.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

import riskfuse as rf
from riskfuse.toolkit import gauss_legendre

from ._saddle import binomial_term, poisson_term

_LARGE = 400
_DEPTH = 50
_EXP_LESS_LINEAR = [1 / math.factorial(j) for j in range(16, 1, -1)] + [0, 0]


def _tail(density: rf.Floats, gap: rf.Floats, curvature: rf.Floats, bend: Callable[[Any], Any]) -> rf.Floats:
    """The smaller tail; gap is positive where that is the lower one."""
    if not density.any():
        return density
    reach = 2 * _DEPTH / (np.abs(gap) + np.hypot(gap, np.sqrt(2 * _DEPTH * curvature)))
    end = np.where(gap > 0, reach, -reach)
    total = sum(
        weight * np.exp(-gap * end * node - bend(end * node))
        for node, weight in zip(*gauss_legendre(28), strict=True)
    )
    return np.asarray(density * reach * total)


def gamma_tail(a: Any, x: Any, *, lower: bool) -> rf.Floats:
    """The regularised incomplete gamma function, below or above x."""
    from scipy.special import gammainc, gammaincc

    a, x = np.broadcast_arrays(a, x)
    result, large = np.empty(a.shape), (4 * np.abs(a - x) + x > _LARGE) & (x > 0)
    result[~large] = (gammainc if lower else gammaincc)(a[~large], x[~large])
    if large.any():
        a, x = a[large], x[large]
        smaller = _tail(a * poisson_term(a, x), a - x, x, lambda t: x * np.polyval(_EXP_LESS_LINEAR, -t))
        result[large] = np.where((a > x) == lower, smaller, 1 - smaller)
    return result


def beta_tail(a: Any, b: Any, x: Any, y: Any, gap: Any) -> rf.Floats:
    """The regularised incomplete beta function below x, given y = 1 − x and gap = a − (a + b) · x exactly."""
    from scipy.special import betainc, betaincc

    a, b, x, y, gap = np.broadcast_arrays(a, b, x, y, gap)
    result, large = np.empty(a.shape), (np.minimum(a, b) > _LARGE) & (x > 0) & (y > 0)
    left, right = ~large & (x <= y), ~large & (x > y)
    result[left] = betainc(a[left], b[left], x[left])
    result[right] = betaincc(b[right], a[right], y[right])
    if large.any():
        a, b, x, y, gap = (column[large] for column in (a, b, x, y, gap))

        def bend(t: rf.Floats) -> Any:
            return (a + b) * np.log1p(
                y * np.polyval(_EXP_LESS_LINEAR, x * t) + x * np.polyval(_EXP_LESS_LINEAR, -y * t)
            )

        smaller = _tail(binomial_term(a, b, x, y, gap) / (1 / a + 1 / b), gap, (a + b) * x * y, bend)
        result[large] = np.where(gap > 0, smaller, 1 - smaller)
    return result
