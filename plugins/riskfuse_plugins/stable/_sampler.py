"""Exact draws of the tempered stable law, at a cost that does not grow with the tempering.

`theta` is weight · tau^alpha: tempering keeps exp(−theta) of the stable draws.
"""

import math
from collections.abc import Callable

import numpy as np

import riskfuse as rf

from ._zolotarev import log_kanter

Proposal = Callable[[int], tuple[rf.Floats, rf.Floats]]
"""Gives that many candidates, and the logarithm of the chance with which each is kept."""


def accepted(propose: Proposal, random: np.random.Generator, size: int) -> rf.Floats:
    found = np.empty(0)
    while len(found) < size:
        with np.errstate(all="ignore"):
            candidates, log_chances = propose(min(2 * (size - len(found)) + 16, 2**16))
        found = np.append(found, candidates[random.standard_exponential(len(candidates)) > -log_chances])
    return found[:size]


def lightly_tempered(alpha: float, weight: float, tau: float, random: np.random.Generator) -> Proposal:
    """Kanter's stable draws, each kept with the chance exp(−tau · y)."""

    def propose(size: int) -> tuple[rf.Floats, rf.Floats]:
        u = np.pi * random.random(size)
        logs = log_kanter(alpha, u, np.pi - u)[0] + (1 - alpha) * np.log(
            (1 - alpha) / random.exponential(size=size)
        )
        draws = np.exp(np.minimum((logs + math.log(weight)) / alpha + math.log(alpha), 690))
        return draws, -tau * draws

    return propose


def heavily_tempered(alpha: float, theta: float, random: np.random.Generator) -> Proposal:
    """Draws divided by their mean, for theta > 1.

    With B = (A(u) / A(0))^(1 − alpha), a draw is B · exp(−w / ρ), where ρ = alpha / (1 − alpha) and (u, w)
    has a density in proportion to B · exp(w − theta · B · (1 + ψ(w))), for a convex ψ ≥ 0. As B ≥ 1, and
    log B ≥ alpha · (1 − alpha) · u² / 2, it lies below a normal curve in u times the exponential of three
    tangents of w − theta · ψ(w).
    """
    rho = alpha / (1 - alpha)

    def psi(w: rf.Floats) -> rf.Floats:
        return (1 - alpha) * np.expm1(w) + alpha * np.expm1(-w / rho)

    # The tangent at 0 is w itself; the others touch where the curve has fallen below −1.
    with np.errstate(over="ignore"):
        trials = np.outer([-1, 1], np.geomspace(0.1 * alpha / theta, 60, 400))
        touch = trials[[0, 1], np.argmax(trials - theta * psi(trials) < -1, axis=1)]
    slopes = 1 - theta * (1 - alpha) * (np.expm1(touch) - np.expm1(-touch / rho))
    joints = (touch - theta * psi(touch) - slopes * touch) / (1 - slopes)
    middle = math.expm1(joints[1] - joints[0])
    areas = np.cumsum([1 / slopes[0], middle, -(middle + 1) / slopes[1]])
    curvature = (theta - 1) * alpha * (1 - alpha)

    def propose(size: int) -> tuple[rf.Floats, rf.Floats]:
        piece = np.searchsorted(areas, areas[2] * random.random(size))
        side, fall = piece // 2, random.standard_exponential(size)
        w = np.where(
            piece == 1, joints[0] + np.log1p(middle * np.exp(-fall)), joints[side] - fall / slopes[side]
        )
        bound = np.where(piece == 1, w, joints[side] - fall)
        if curvature > 0.2:
            u = np.abs(random.standard_normal(size)) / math.sqrt(curvature)
            bound -= curvature * u * u / 2
        else:
            u = np.pi * random.random(size)
        log_b = log_kanter(alpha, u, np.pi - u)[0]
        log_density = log_b + w - theta * (np.expm1(log_b) + np.exp(log_b) * psi(w))
        return np.exp(log_b - w / rho), np.where(u < np.pi, log_density - bound, -np.inf)

    return propose
