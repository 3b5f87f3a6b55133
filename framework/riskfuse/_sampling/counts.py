"""Binomial and Poisson counts as functions of a normal score, each with parameters of its own."""

from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.workspace import charge
from .graphs import Sampler
from .inputs import ById

_FROM_ZERO, _SMOOTH = 8.0, 1e4
"""Up to this mean the search starts at 0. From this variance on, the first guess is right to 1e-6 of a deviation."""
_FARTHEST = 7.5


def random_counts(rates: Floats, members: Floats | None, sampler: Sampler, by_id: ById | None) -> Floats:
    """Binomial counts with these chances and members; with None, Poisson counts."""
    if members is not None and np.all(members == 1):
        levels = (
            sampler.random.random(rates.shape) if by_id is None else 1 - by_id.levels("count", 1, sampler)
        )
        return floats(levels.reshape(rates.shape) < rates)
    if by_id is not None:
        return counts_at(by_id.take("count", 1, sampler).reshape(rates.shape), rates, members)
    if members is None:
        return floats(sampler.random.poisson(rates))
    return floats(sampler.random.binomial(members.astype(np.int64), rates))


def counts_at(scores: Floats, rates: Floats, members: Floats | None) -> Floats:
    """The quantile at Φ(score) of a binomial law with these chances and members; with None, of a Poisson law."""
    from scipy.special import ndtr

    shape, scores = scores.shape, np.clip(scores, -_FARTHEST, _FARTHEST).ravel()
    rates = np.broadcast_to(rates, shape).ravel()
    if members is None:
        return _searched(scores, rates, np.zeros(len(rates))).reshape(shape)
    if np.all(members == 1):
        charge(2e-8 * len(rates))
        return floats(ndtr(-scores) < rates).reshape(shape)
    members, flipped = np.broadcast_to(members, shape).ravel(), rates > 0.5
    chances = np.where(flipped, 1 - rates, rates)
    found = _searched(np.where(flipped, -scores, scores), members * chances, chances)
    return floats(np.where(flipped, members - found, found)).reshape(shape)


def _searched(scores: Floats, means: Floats, chances: Floats) -> Floats:
    """A Poisson law is the limit of chances that go to 0. P(k + 1) / P(k) is (mean − k · p) / ((k + 1) · (1 − p))."""
    from scipy import special

    charge(2e-4 + 1.2e-7 * len(scores))
    tails, counts = special.ndtr(-scores), np.zeros(len(scores))
    is_poisson = not chances.any()
    logs = -means if is_poisson else means * np.where(chances > 0, np.log1p(-chances) / chances, -1.0)
    masses, above = np.exp(logs), -np.expm1(logs)
    if (large := np.flatnonzero(means > _FROM_ZERO)).size:
        charge(5e-7 * len(large))
        mean, p, z = means[large], chances[large], scores[large]
        variance = mean * (1 - p)
        k = np.maximum(np.round(mean + np.sqrt(variance) * z + (1 - 2 * p) * (z * z - 1) / 6), 0)
        if is_poisson:
            beyond, log = special.gammainc(k + 1, mean), k * np.log(mean) - mean - special.gammaln(k + 1)
        else:
            n = np.round(mean / p)
            k = np.minimum(k, n - 1)
            beyond = special.betainc(k + 1, n - k, p)
            log = k * np.log(p) + (n - k) * np.log1p(-p) - special.betaln(k + 1, n - k + 1) - np.log1p(n)
        counts[large], masses[large], above[large] = k, np.exp(log), beyond
        tails[large[variance > _SMOOTH]] = np.nan
        falling = large
        while (
            falling := falling[(above[falling] + masses[falling] <= tails[falling]) & (counts[falling] > 0)]
        ).size:
            k, p = counts[falling], chances[falling]
            above[falling] += masses[falling]
            masses[falling] *= k * (1 - p) / (means[falling] - (k - 1) * p)
            counts[falling] -= 1
    rising: Any = np.flatnonzero(above > tails)
    k, mass, left, mean, p = (each[rising] for each in (counts, masses, above - tails, means, chances))
    while rising.size:
        mass = mass * (mean - k * p) / ((k + 1) * (1 - p))
        k, left = k + (mass > 1e-20), left - mass
        counts[rising] = k
        going = np.flatnonzero((left > 0) & (mass > 1e-20))
        rising = rising[going]
        k, mass, left, mean, p = (each[going] for each in (k, mass, left, mean, p))
    return counts
