"""Student's t law, to relative accuracy in both tails. Where df is not above 0, each function gives nan."""

import math
from typing import Any

import numpy as np

_FAR = 1e9
"""Beyond this multiple of √df the tail is a power, to the last digit. SciPy's functions fail out there."""


def _peak(df: Any) -> Any:
    """The density at 0, Γ((df + 1) / 2) / (Γ(df / 2) · √(π df)); by a series where SciPy loses digits."""
    from scipy.special import beta

    logs = np.polyval([17 / 112, -1 / 20, 1 / 24, -1 / 4], 1 / (df * df)) / df
    return np.where(df > 60, np.exp(logs) / math.sqrt(2 * math.pi), 1 / (beta(df / 2, 0.5) * np.sqrt(df)))


def _arrays(x: Any, df: Any) -> tuple[Any, Any]:
    df = np.asarray(df, dtype=float)
    return np.asarray(x, dtype=float), np.where(df > 0, df, np.nan)


@np.errstate(all="ignore")
def t_density(x: Any, df: Any, power: float = 0) -> Any:
    """The density, times (1 + x² / df)^power: the product may be a number where neither factor is."""
    x, df = _arrays(x, df)
    ratio = np.abs(x) / np.sqrt(df)
    logs = np.where(ratio > _FAR, 2 * np.log(ratio), np.log1p(ratio * ratio))
    return _peak(df) * np.exp((power - (df + 1) / 2) * logs)


@np.errstate(all="ignore")
def t_cdf(x: Any, df: Any) -> Any:
    """P(T ≤ x)."""
    from scipy.special import stdtr

    x, df = _arrays(x, df)
    size, root = np.abs(x), np.sqrt(df)
    tail = stdtr(df, -size)
    if (df == 1).any():
        # SciPy's Cauchy law has only half its digits near 0.
        tail = np.where(df == 1, np.arctan2(1, size) / math.pi, tail)
    if (far := size > _FAR * root).any():
        tail = np.where(far, _peak(df) / root * (root / size) ** df, tail)
    return np.where(x > 0, 1 - tail, tail)


@np.errstate(all="ignore")
def t_quantile(p: Any, df: Any) -> Any:
    """The x with P(T ≤ x) = p."""
    from scipy.special import betaincinv, stdtrit

    p, df = _arrays(p, df)
    tail, root = np.minimum(p, 1 - p), np.sqrt(df)
    size = np.array(np.abs(stdtrit(df, tail)))
    if (near := size < 0.05 * np.minimum(root, 1)).any():
        # For some df, SciPy's quantile has only half its digits near the median.
        each, inner = (np.broadcast_to(values, size.shape)[near] for values in (df, 1 - 2 * tail))
        share = betaincinv(0.5, each / 2, inner)
        size[near] = np.where(each < 1e100, np.sqrt(each * share / (1 - share)), size[near])
    ratio = np.exp((np.log(_peak(df) / root) - np.log(tail)) / df)
    size = np.where((ratio > _FAR) & (tail < 0.5), root * ratio, size)
    return np.copysign(size, p - 0.5)
