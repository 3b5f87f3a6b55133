"""The transform of the individual model: Σ log(1 − q + q·z^x) over all rows, as one exponent.

The logarithm is a series in powers of z^x (De Pril's transform), so all rows add into one array and need one FFT.
Where q > ½ the two outcomes swap: the row pays x for sure, and takes it back with the chance 1 − q.
"""

import math
from typing import Any

import numpy as np

from .._base.arrays import Complexes, Floats, floats
from .._base.workspace import charge
from .._graph.trials import Trials
from .._numerics.series import log1p
from .frequencies import NOTHING, Frequencies, band
from .lattice import Lattice, Tails

_SLOWEST_RATIO = 0.85


def log_of_trials(trials: Trials, lattice: Lattice, z: Frequencies) -> Complexes:
    places = trials.amounts[:, 0] / lattice.span
    places = np.rint(places) if lattice.kind == "exact" else places
    return np.asarray(_by_series(places, trials.chances, trials.members, lattice, z))


def decay(q: Floats, growth: Floats) -> Floats:
    """c such that log |1 + q·d| falls from the first frequency, where d is `growth`, at least as c·Re d does."""
    return floats(q * (1 - q) / np.maximum(1 + q * growth, 1e-150) ** 2)


def exponent_of(places: Floats, weights: Floats, lattice: Lattice, z: Frequencies) -> Complexes:
    """Σ weight · (z^place − 1)."""
    first = min(math.floor(places.min(initial=0)), 0)
    last = min(math.floor(places.max(initial=0)) + 1, lattice.size + 2 - first)
    return z.change_of_tails(first - 1, lattice.point_tails(places, weights, first, last))


def log_of_amount(place: float, lattice: Lattice, z: Frequencies) -> Complexes:
    whole = math.floor(place)
    if whole == place:
        return z.log_power(whole) if whole else np.zeros(1, dtype=complex)
    return z.log_of(Tails(whole, -1, lattice.point_tails(np.array([place - whole]), np.ones(1), 0, 1)))


def _by_series(places: Floats, q: Floats, members: Floats, lattice: Lattice, z: Frequencies) -> Any:
    swapped = q > 0.5
    odds = np.minimum(q, 1 - q) / np.maximum(q, 1 - q)
    steps = np.where(swapped, -places, places)
    ratio = odds * np.exp(np.minimum(-z.rate * np.minimum(steps, lattice.size), 700))
    terms = np.ceil(np.log(1e-17) / np.log(np.clip(np.maximum(ratio, odds), 1e-300, 0.99)))
    direct = (np.maximum(ratio, odds) > _SLOWEST_RATIO) | (-steps * terms > z.length)
    total = log_of_amount(float((places * members)[swapped & ~direct].sum()), lattice, z)
    rows = np.flatnonzero(~direct & (odds > 0))
    charge(3e-4 + 8e-8 * float(terms[rows].sum()) + float(direct.sum()) * (1e-5 + 5e-9 * z.length))
    for chunk in np.array_split(rows, 1 + int(terms[rows].sum()) // 2**22):
        counts = terms[chunk].astype(np.intp)
        row = np.repeat(chunk, counts)
        k = np.arange(1, len(row) + 1) - np.repeat(counts.cumsum() - counts, counts)
        total = total + exponent_of(
            k * steps[row], members[row] * np.where(k % 2, 1, -1) * odds[row] ** k / k, lattice, z
        )

    return total + _by_products(places[direct], q[direct], members[direct], lattice, z)


def _by_products(places: Floats, q: Floats, members: Floats, lattice: Lattice, z: Frequencies) -> Any:
    """Rows one by one. Those with as many members are multiplied up first, and share a logarithm."""
    total: Any = 0.0
    places = np.minimum(places, 4.0 * z.length + abs(lattice.start))
    # A near-certain large amount leaves next to nothing of the transform, which a product less 1 would lose.
    alone = (q > 0.9) & (places * z.rate > 1)
    for row in np.flatnonzero(alone):
        paid = log_of_amount(places[row], lattice, z)
        total = total + members[row] * (
            paid if q[row] == 1 else z.mixed([0 * paid, paid], [1 - q[row], q[row]])
        )
    if alone.all():
        return total
    places, q, members = places[~alone], q[~alone], members[~alone]
    weights = members * decay(q, np.expm1(np.minimum(-z.rate * places, 700)))
    live = band(exponent_of(places, weights, lattice, z)) if places.min() >= 0 else len(z.log)
    found = np.full(len(z.log), NOTHING, dtype=complex)
    found[:live] = 0
    for number in np.unique(members):
        rows = np.flatnonzero(members == number)
        for some in np.array_split(rows, -(-len(rows) // 6)):
            less_one = np.zeros(live, dtype=complex)
            for row in some:
                less_one += q[row] * _amount_less_one(float(places[row]), lattice, z, live) * (less_one + 1)
            found[:live] += number * log1p(less_one)
    return total + found


def _amount_less_one(place: float, lattice: Lattice, z: Frequencies, live: int) -> Complexes:
    if (found := z.amounts.get(place)) is None or len(found) < live:
        whole, within = divmod(place, 1)
        found = np.expm1(z.log_power(int(whole), live))
        if within:
            before, own, after = lattice.point_tails(np.array([within]), np.ones(1), 0, 1)
            step = z.less_one[:live]
            found += (found + 1) * step * (before / (step + 1) + own + after * (step + 1))
        if len(z.amounts) * live < 2**21:
            z.amounts[place] = found
    return found[:live]
