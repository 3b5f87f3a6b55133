"""Correlated standard normals as sums of independent ones."""

import math

import numpy as np

import riskfuse as rf

from ..sizes.normal import Normal
from ._checks import ROUNDING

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
    """A matrix A with A · Aᵀ = correlation, with as few columns as its rank."""
    values, vectors = np.linalg.eigh(correlation)
    kept = values > len(values) * ROUNDING
    found: rf.Floats = vectors[:, kept] * np.sqrt(values[kept])
    return found


def correlated_scores(correlation: rf.Floats, random: np.random.Generator, size: int) -> rf.Floats:
    """Draws, with one row for each component."""
    matrix = root(correlation)
    return matrix @ random.standard_normal((matrix.shape[1], size))
