"""The transform of the individual model: Σ log(1 − q + q·z^x) over all rows, as one exponent.

The logarithm is a series in powers of z^x (De Pril's transform), so all rows add into one array and need one FFT.
Where q > ½ the two outcomes swap: the row pays x for sure, and takes it back with the chance 1 − q.
"""

import math
from typing import Any

import numpy as np

import riskfuse as rf
from riskfuse.toolkit import Lattice, Tails, Trials

from .frequencies import Frequencies

_SLOWEST_RATIO = 0.85
_MANY_ROWS = 2000
_LARGEST_KEPT = 32


def log_of_trials(trials: Trials, lattice: Lattice, z: Frequencies) -> rf.Complexes:
    places = trials.amounts[:, 0] / lattice.span
    q, members = trials.chances, trials.members
    if lattice.kind == "exact":
        places = np.rint(places)
    elif len(q) > _MANY_ROWS:
        large = np.abs(places) >= min(_threshold(trials) / lattice.span, lattice.size / 16)
        if not large.all():
            small = _by_cumulants(trials, ~large, places, lattice, z)
            return np.asarray(small + _by_series(places[large], q[large], members[large], lattice, z))
    return np.asarray(_by_series(places, q, members, lattice, z))


def _threshold(trials: Trials) -> float:
    sizes = np.abs(trials.amounts[:, 0])
    return float(np.partition(sizes, -_LARGEST_KEPT)[-_LARGEST_KEPT] * (1 + 1e-12))


def _exponent(places: rf.Floats, weights: rf.Floats, lattice: Lattice, z: Frequencies) -> rf.Complexes:
    """Σ weight · (z^place − 1)."""
    first = min(math.floor(places.min(initial=0)), 0)
    last = min(math.floor(places.max(initial=0)) + 1, lattice.size + 2 - first)
    return z.less_one * z.series(first - 1, lattice.point_tails(places, weights, first, last))


def _log_of_amount(place: float, lattice: Lattice, z: Frequencies) -> rf.Complexes:
    whole = math.floor(place)
    if whole == place:
        return z.log_power(whole) if whole else np.zeros(1, dtype=complex)
    return z.log_of(Tails(whole, -1, lattice.point_tails(np.array([place - whole]), np.ones(1), 0, 1)))


def _by_series(places: rf.Floats, q: rf.Floats, members: rf.Floats, lattice: Lattice, z: Frequencies) -> Any:
    swapped = q > 0.5
    odds = np.minimum(q, 1 - q) / np.maximum(q, 1 - q)
    steps = np.where(swapped, -places, places)
    ratio = odds * np.exp(np.minimum(-z.rate * np.minimum(steps, lattice.size), 700))
    terms = np.ceil(np.log(1e-17) / np.log(np.clip(np.maximum(ratio, odds), 1e-300, 0.99)))
    direct = (np.maximum(ratio, odds) > _SLOWEST_RATIO) | (-steps * terms > z.length)
    total = _log_of_amount(float((places * members)[swapped & ~direct].sum()), lattice, z)
    rows = np.flatnonzero(~direct & (odds > 0))
    for chunk in np.array_split(rows, 1 + int(terms[rows].sum()) // 2**22):
        counts = terms[chunk].astype(np.intp)
        row = np.repeat(chunk, counts)
        k = np.arange(1, len(row) + 1) - np.repeat(counts.cumsum() - counts, counts)
        total = total + _exponent(
            k * steps[row], members[row] * np.where(k % 2, 1, -1) * odds[row] ** k / k, lattice, z
        )
    if direct.sum() * z.length > 4e8:
        raise rf.CannotCompute("too many rows have a probability near ½ for a grid this fine")
    return total + _by_products(places[direct], q[direct], members[direct], lattice, z)


def _by_products(
    places: rf.Floats, q: rf.Floats, members: rf.Floats, lattice: Lattice, z: Frequencies
) -> Any:
    """Rows one by one. Those with as many members are multiplied up first, and share a logarithm."""
    total: Any = 0.0
    places = np.minimum(places, 4.0 * z.length + abs(lattice.start))
    # A near-certain large amount leaves next to nothing of the transform, which a product less 1 would lose.
    alone = (q > 0.9) & (places * z.rate > 1)
    for row in np.flatnonzero(alone):
        paid = _log_of_amount(places[row], lattice, z)
        total = total + members[row] * (
            paid if q[row] == 1 else z.mixed([0 * paid, paid], [1 - q[row], q[row]])
        )
    for number in np.unique(members[~alone]):
        rows = np.flatnonzero((members == number) & ~alone)
        for some in np.array_split(rows, -(-len(rows) // 6)):
            less_one: Any = 0.0
            for row in some:
                step = q[row] * _amount_less_one(float(places[row]), lattice, z)
                less_one = less_one + step + less_one * step
            total = total + number * rf.log1p(less_one)
    return total


def _amount_less_one(place: float, lattice: Lattice, z: Frequencies) -> rf.Complexes:
    if (found := z.amounts.get(place)) is None:
        found = np.expm1(_log_of_amount(place, lattice, z))
        if len(z.amounts) * z.length < 2**21:
            z.amounts[place] = found
    return found


def _by_cumulants(trials: Trials, small: Any, places: rf.Floats, lattice: Lattice, z: Frequencies) -> Any:
    """Many small rows: the series in q·(z^x − 1), cut after K terms, keeps K cumulants whatever q is.

    K grows with the grid, so that refining shows what the cut costs.
    """
    order = min(lattice.size.bit_length() - 4, 12)
    swapped = trials.chances > 0.5
    chance = np.where(swapped, 1 - trials.chances, trials.chances)
    places, weights = np.where(small, places, 0.0), trials.members * small
    total = _log_of_amount(float((places * weights) @ swapped), lattice, z)
    steps = np.where(swapped, -places, places)
    cells = np.floor(steps)
    first = min(int(cells.min()), 0)
    index, count, within = cells.astype(np.intp) - first, max(int(cells.max()), 0) - first + 2, steps - cells
    sums = np.empty((order, 4, count))
    for j in range(order):
        power = weights = weights * chance
        for degree in range(4):
            sums[j, degree] = np.bincount(index, power, count)
            power = power * within if degree < 3 else power
    # −(−q·(w − 1))^j / j holds w^k with the weight (−1)^(k+1) · C(j, k) · q^j / j.
    binomials = [
        [(-1) ** (k + 1) * math.comb(j, k) / j for j in range(1, order + 1)] for k in range(1, order + 1)
    ]
    for k, moments in enumerate(np.tensordot(binomials, sums, 1), start=1):
        total = total + z.less_one * z.series(
            k * (first - 1), np.repeat(lattice.moment_tails(moments, first), k)
        )
    return total
