"""The least value of 1 + Σ alpha · Π φᵢ. It is linear in each φᵢ, so it lies at a corner of their ranges."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

import riskfuse as rf

_MOST_AT_ONCE = 22


def lowest_corner(
    alpha: Mapping[tuple[int, ...], float], ends: Sequence[rf.Floats]
) -> tuple[float, dict[int, int]]:
    """The least value, and for each component that matters which of its two `ends` gives it.

    Components are minimized over one at a time, so that a long chain of pairs costs little.
    """
    tables = [
        (members, value * math.prod(np.ix_(*(ends[i] for i in members)), start=np.ones(())))
        for members, value in alpha.items()
    ]
    choices = []
    while waiting := {index for members, _ in tables for index in members}:
        around: dict[int, set[int]] = {index: set() for index in sorted(waiting)}
        for members, _ in tables:
            for index in members:
                around[index].update(members)
        index = min(around, key=lambda each: len(around[each]))
        joined = sorted(around[index])
        rf.require(
            len(joined) <= _MOST_AT_ONCE,
            f"the sign of the density cannot be checked with {len(joined)} laws all tied to each other",
            hint="weaken the parameters until their sizes add to 1 or less, or use gaussian_copula",
        )
        total = np.zeros((2,) * len(joined))
        for members, table in tables:
            if index in members:
                total += table.reshape([2 if each in members else 1 for each in joined])
        others, axis = tuple(each for each in joined if each != index), joined.index(index)
        tables = [entry for entry in tables if index not in entry[0]] + [(others, total.min(axis))]
        choices.append((index, others, total.argmin(axis)))
    corner: dict[int, int] = {}
    for index, others, best in reversed(choices):
        corner[index] = int(best[tuple(corner[each] for each in others)])
    return 1 + sum(float(table) for _, table in tables), dict(sorted(corner.items()))
