"""Probabilities in Loader's (2000) saddle-point form, which keeps the digits that log-gammas lose."""

import math
from typing import Any

import numpy as np

import riskfuse as rf

_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
_SERIES_FROM = 10


def _polynomial(coefficients: Any, x: Any) -> Any:
    total = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def stirling_error(n: Any) -> rf.Floats:
    """log n! − log(√(2πn) · (n/e)ⁿ), for any n > 0."""
    n = np.asarray(n, dtype=float)
    inverse = 1 / np.maximum(n, _SERIES_FROM)
    error = np.array(inverse * _polynomial(_STIRLING, inverse * inverse))
    if (small := (n > 0) & (n < _SERIES_FROM)).any():
        values, index = np.unique(n[small], return_inverse=True)
        factorials = np.array([math.gamma(value + 1) for value in values])
        error[small] = (np.log(factorials * np.exp(values) / values**values) - np.log(math.tau * values) / 2)[
            index
        ]
    return error


def deviance(x: Any, mean: Any, gap: Any) -> rf.Floats:
    """x · log(x / mean) − gap, where gap = x − mean comes from a caller who can form it without rounding."""
    with np.errstate(all="ignore"):
        v = np.divide(gap, x + mean)
        series = v * (gap + 2 * x * v * v * _polynomial([1 / j for j in range(3, 37, 2)], v * v))
        return np.asarray(np.where(np.abs(v) < 1 / 3, series, x * np.log(np.divide(x, mean)) - gap))


def poisson_term(n: Any, mean: Any) -> rf.Floats:
    """exp(−mean) · meanⁿ / n! for n > 0."""
    return np.asarray(np.exp(-stirling_error(n) - deviance(n, mean, n - mean)) / np.sqrt(math.tau * n))


def binomial_term(hits: Any, misses: Any, p: Any, q: Any, gap: Any) -> rf.Floats:
    """C(n, hits) · p^hits · q^misses for hits and misses above 0, with n their sum, gap = hits − n·p."""
    n = hits + misses
    with np.errstate(all="ignore"):
        exponent = stirling_error(n) - stirling_error(hits) - stirling_error(misses)
        exponent = exponent - deviance(hits, n * p, gap) - deviance(misses, n * q, -gap)
        return np.asarray(np.exp(exponent) * np.sqrt((np.divide(1, hits) + np.divide(1, misses)) / math.tau))


def log_beta(a: Any, b: Any) -> rf.Floats:
    """The logarithm of the beta function."""
    errors = stirling_error(a) + stirling_error(b) - stirling_error(a + b)
    return np.asarray(
        errors - a * np.log1p(b / a) - b * np.log1p(a / b) + np.log(math.tau * (1 / a + 1 / b)) / 2
    )
