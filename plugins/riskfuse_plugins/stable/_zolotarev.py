"""The density of the stable law with Laplace transform exp(−s^alpha), by Zolotarev's integral.

Kanter (1975): X = (A(U) / E)^((1 − alpha) / alpha), with U uniform on (0, π) and E exponential. At the point
x, write t = log A(0) − alpha / (1 − alpha) · log x. The density of log X is then a constant times
exp(kernel(t) − eᵗ), and the kernel is smooth, and linear at both ends.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

import riskfuse as rf

_NODES = 20
_STEP = 0.2
_WINDOW = 520
_ONE_LESS_SINC = np.array([(-1) ** (j + 1) / math.factorial(2 * j + 1) for j in range(10, 0, -1)] + [0])


def _log_sinc(u: rf.Floats, sine: rf.Floats) -> tuple[rf.Floats, rf.Floats]:
    """−log(sin u / u) and u times its slope."""
    square = np.minimum(u, 1) ** 2
    less = np.polyval(_ONE_LESS_SINC, square)
    slope = 2 * square * np.polyval(np.polyder(_ONE_LESS_SINC), square) / (1 - less)
    with np.errstate(all="ignore"):
        return np.where(u < 1, -np.log1p(-less), np.log(u / sine)), np.where(
            u < 1, slope, 1 - u * np.cos(u) / sine
        )


def log_kanter(alpha: float, u: rf.Floats, rest: rf.Floats) -> tuple[rf.Floats, rf.Floats]:
    """(1 − alpha) · log(A(u) / A(0)) and u times its slope, given also rest = π − u."""
    value, slope = _log_sinc(u, np.sin(np.minimum(u, rest)))
    for share, other in ((alpha, 1 - alpha), (1 - alpha, alpha)):
        part, part_slope = _log_sinc(share * u, np.sin(np.minimum(share * u, rest + other * u)))
        value, slope = value - share * part, slope - share * part_slope
    return value, slope


def _log_slopes(alpha: float, y: rf.Floats) -> rf.Floats:
    """log(du/dy), where A(u) / A(0) = 1 + eʸ. Newton's method finds u by its logit."""

    def at(logit: rf.Floats) -> tuple[rf.Floats, rf.Floats, rf.Floats]:
        u, rest = np.pi / (1 + np.exp(-logit)), np.pi / (1 + np.exp(logit))
        value, slope = log_kanter(alpha, u, rest)
        return np.log(value), slope * rest / (np.pi * value), u * rest / np.pi

    grid = np.arange(-100, 40, 0.25)
    rise = np.logaddexp(0, y)
    target = np.log((1 - alpha) * rise)
    logit = np.interp(target, at(grid)[0], grid)
    for _ in range(4):
        value, slope, width = at(logit)
        logit = logit - (value - target) / slope
    return np.asarray(np.log(width / (slope * rise)) - np.logaddexp(0, -y))


def _by_integral(alpha: float, t: rf.Floats) -> rf.Floats:
    """The trapezoid rule in y for eᵗ/π · ∫ (1 + eʸ) · exp(−exp(t + y)) du, over a window that follows t."""
    index = np.ceil((4 - t) / _STEP).astype(int)[:, None] - np.arange(_WINDOW)
    used = np.unique(index)
    logs = _log_slopes(alpha, _STEP * used) + np.logaddexp(0, _STEP * used)
    terms = np.exp(t[:, None] + logs[np.searchsorted(used, index)] - np.exp(t[:, None] + _STEP * index))
    return np.asarray(np.log(terms.sum(axis=1) * _STEP / np.pi))


def _by_series(alpha: float, t: rf.Floats, log_power: rf.Floats) -> rf.Floats:
    """The same from the series in x^−alpha, whose logarithm is given."""
    k = np.arange(1, 64)
    signs = np.sin(k * np.pi * (1 - alpha)) if alpha > 0.5 else (-1.0) ** (k + 1) * np.sin(k * np.pi * alpha)
    coefficients = signs * [math.gamma(j * alpha + 1) / math.factorial(j) for j in k]
    total = np.polyval(coefficients[::-1], np.exp(log_power)) * (1 - alpha) / (alpha * np.pi)
    return np.asarray(np.log(total) + log_power + np.exp(t))


class Kernel:
    """The kernel as a Chebyshev series between each two knots."""

    def __init__(self, alpha: float) -> None:
        self._alpha = alpha
        left, right = (
            np.geomspace(8, end, math.ceil(7 * math.log(end / 8))) for end in (45 / (1 - alpha), 50)
        )
        self.knots = np.concatenate([-left[::-1], np.arange(-7, 8), right])
        angles = np.pi * (np.arange(_NODES) + 0.5) / _NODES
        t = self.knots[:-1, None] + np.diff(self.knots)[:, None] * (1 + np.cos(angles)) / 2
        log_power = (1 - alpha) * (t - math.log1p(-alpha)) - alpha * math.log(alpha)
        values, far = np.empty(t.shape), log_power < math.log(0.5)
        values[far] = _by_series(alpha, t[far], log_power[far])
        values[~far] = _by_integral(alpha, t[~far])
        means = values.mean(axis=1)
        self._series = np.cos(np.outer(np.arange(_NODES), angles)) @ (values.T - means) * (2 / _NODES)
        self._series[0] = self._series[0] / 2 + means

    def __call__(self, t: rf.Floats) -> rf.Floats:
        knots = self.knots
        inside = np.clip(t, knots[0], knots[-1])
        panel = np.clip(np.searchsorted(knots, inside) - 1, 0, len(knots) - 2)
        x = 2 * (inside - knots[panel]) / (knots[panel + 1] - knots[panel]) - 1
        last: Any = 0.0
        before: Any = 0.0
        twice = 2 * x
        for row in self._series[:0:-1]:
            last, before = row[panel] + twice * last - before, last
        beyond = (t - inside) * np.where(t < 0, 1 - self._alpha, 0.5)
        return np.asarray(self._series[0][panel] + x * last - before + beyond)


kernel_of = lru_cache(maxsize=64)(Kernel)
