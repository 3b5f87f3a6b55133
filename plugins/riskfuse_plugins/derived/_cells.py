"""Means of a distribution function over the cells of a lattice, and sums over very many cells."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

import riskfuse as rf

Function = Callable[[rf.Floats], rf.Floats]

_NODES = 8
_INSET = 1e-9
_MOST_SPLITS = 20_000


def _gauss_rules(lengths: Any) -> tuple[rf.Floats, rf.Floats]:
    """Nodes in (0, 1) and weights for the mean over so many even midpoints; Gauss–Legendre if endless."""
    k = np.arange(1, _NODES)
    matrices = np.zeros((len(lengths), _NODES, _NODES))
    matrices[:, k, k - 1] = k * np.sqrt(np.maximum(1 - (k / lengths[:, None]) ** 2, 0) / (4 * k * k - 1))
    nodes, vectors = np.linalg.eigh(matrices)
    return (nodes + 1) / 2, vectors[:, 0] ** 2 / (vectors[:, 0] ** 2).sum(axis=1, keepdims=True)


@cache
def _checked_rule() -> tuple[rf.Floats, rf.Floats]:
    """Nodes, and the matrix for the mean and each end's distance from the polynomial through the rest."""
    (nodes,), (weights,) = _gauss_rules(np.array([np.inf]))
    ends = np.array([_INSET, 1 - _INSET])
    reach = np.linalg.solve(np.vander(2 * nodes - 1).T, np.vander(2 * ends - 1, _NODES).T)
    return np.append(nodes, ends), np.column_stack(
        [np.append(weights, [0, 0]), np.vstack([reach, -np.eye(2)])]
    )


def _pieces(cells: rf.Floats, cuts: rf.Floats) -> tuple[Any, rf.Floats, rf.Floats]:
    """The cells (k, k + 1) parted at the cuts: each piece's cell, and its start and width within it."""
    first: Any = np.searchsorted(cuts, cells, side="right")
    counts = np.maximum(np.searchsorted(cuts, cells + 1) - first, 0) + 1
    owner = np.repeat(np.arange(len(cells)), counts)
    rank = np.arange(len(owner)) - np.repeat(counts.cumsum() - counts, counts)
    following, padded = first[owner] + rank, np.append(cuts, 0.0)
    starts = np.where(rank == 0, 0.0, padded[following - 1] - cells[owner])
    ends = np.where(rank == counts[owner] - 1, 1.0, padded[following] - cells[owner])
    return owner, starts, ends - starts


def step_means(function: Function, cells: rf.Floats, jumps: rf.Floats) -> Any:
    """The mean over each cell (k, k + 1) of a function that is constant between rising jumps."""
    owner, starts, widths = _pieces(cells, jumps)
    return np.bincount(owner, widths * function(cells[owner] + (starts + widths / 2)), len(cells))


def smooth_means(function: Function, cells: rf.Floats, cuts: rf.Floats) -> rf.Floats:
    """The mean over each cell (k, k + 1) of a monotone function that is smooth between rising cuts."""
    nodes, matrix = _checked_rule()
    owner, starts, widths = _pieces(cells, cuts)
    means = np.zeros(len(cells))
    while len(owner):
        sums = function(cells[owner, None] + (starts[:, None] + widths[:, None] * nodes)) @ matrix
        parts, rough = widths * sums[:, 0], np.abs(sums[:, 1]) + np.abs(sums[:, 2])
        known = (means + np.bincount(owner, parts, len(cells)))[owner]
        # The rule has twice the degree of its check, so its error is about the square of the roughness.
        split = (rough > 1e-7 * sums[:, 0] + 1e-305) & (rough * widths > 1e-16 * known)
        split &= widths > 1e-14 * np.abs(cells[owner] + starts) + 1e-100
        # So many rough pieces are noise in the function, which splitting cannot cure.
        split &= split.sum() <= _MOST_SPLITS
        means += np.bincount(owner[~split], parts[~split], len(cells))
        owner, widths = np.repeat(owner[split], 4), np.repeat(widths[split] / 4, 4)
        starts = np.repeat(starts[split], 4) + widths * np.tile(np.arange(4), len(owner) // 4)
    return means


def _rough_sums(function: Function, starts: rf.Floats, ends: rf.Floats) -> Any:
    lengths, which = np.unique(ends - starts, return_inverse=True)
    nodes, weights = _gauss_rules(np.maximum(lengths, 1))
    offsets, weights = nodes * lengths[:, None] - 0.5, weights * lengths[:, None]
    short, each = lengths <= _NODES, np.arange(_NODES)
    offsets[short], weights[short] = each * (each < lengths[short, None]), each < lengths[short, None]
    return (function(starts[:, None] + offsets[which]) * weights[which]).sum(axis=1)


def long_sum(function: Function, edges: rf.Floats) -> rf.Figure:
    """Σ f(k) over the whole k from the first edge up to the last, for f ≥ 0 that is smooth in real k.

    Each stretch takes the Gauss rule of its own sum, and is halved until that changes nothing.
    """
    starts, ends, total, error = edges[:-1], edges[1:], 0.0, 0.0
    whole = _rough_sums(function, starts, ends)
    while len(starts):
        middles = np.floor((starts + ends) / 2)
        starts, ends = np.stack([starts, middles]), np.stack([middles, ends])
        halves = _rough_sums(function, starts.ravel(), ends.ravel()).reshape(2, -1)
        change = np.abs(halves.sum(axis=0) - whole) * ((ends - starts).max(axis=0) > _NODES)
        split = (change > 2e-14 * (total + halves.sum())) & ((ends - starts).min(axis=0) >= _NODES)
        split &= split.sum() <= _MOST_SPLITS // 10
        error += change[~split].sum()
        total += halves[:, ~split].sum()
        starts, ends, whole = (each[:, split].ravel() for each in (starts, ends, halves))
    return rf.Figure(total, error)
