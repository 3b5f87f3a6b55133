"""Correlated standard normals as sums of independent ones."""

import math

import numpy as np

import riskfuse as rf

from ..sizes.normal import Normal
from ._checks import ROUNDING, standardized

STANDARD_NORMAL = Normal(0.0, 1.0)


def one_factor(correlation: rf.Floats) -> rf.Floats | None:
    """Loadings a with |aᵢ| < 1 such that each correlation is aᵢ · aⱼ, if there are any."""
    pairs = correlation - np.eye(len(correlation))
    first, second = np.unravel_index(np.abs(pairs).argmax(), pairs.shape)
    square = abs(pairs[first, second])
    if not square:
        return np.zeros(len(pairs))
    third = np.abs(pairs[first] * pairs[second]).argmax()
    if pairs[first, third] * pairs[second, third]:
        square = pairs[first, second] * pairs[first, third] / pairs[second, third]
    if square <= 0:
        return None
    loadings: rf.Floats = pairs[first] / math.sqrt(square)
    loadings[first] = math.sqrt(square)
    fits = np.abs(np.outer(loadings, loadings) - np.diag(loadings**2) - pairs).max() <= ROUNDING
    return loadings if fits and np.abs(loadings).max() < 1 - ROUNDING else None


def root(correlation: rf.Floats) -> rf.Floats:
    """A matrix A with A · Aᵀ = correlation, with as few columns as its rank, the weightiest first."""
    values, vectors = np.linalg.eigh(correlation)
    kept = np.flatnonzero(values > len(values) * ROUNDING)[::-1]
    found: rf.Floats = vectors[:, kept] * np.sqrt(values[kept])
    return found


def given_one(correlation: rf.Floats, position: int) -> tuple[rf.Floats, rf.Floats, rf.Floats]:
    """Given one normal: the slope of each other on it, the deviation that is left, and the correlations of the rest."""
    others = np.delete(np.arange(len(correlation)), position)
    slopes = correlation[others, position]
    rest = correlation[np.ix_(others, others)] - np.outer(slopes, slopes)
    return slopes, np.sqrt(np.where(np.diag(rest) > ROUNDING, np.diag(rest), 0.0)), standardized(rest)
