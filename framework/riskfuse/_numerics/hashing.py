"""Numbers that stand for things, so that a thing can have the same random draws wherever it comes."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ids: TypeAlias = NDArray[np.uint64]


def mixed(first: Any, second: Any) -> Ids:
    """An id for each pair of whole numbers, by the last step of the generator SplitMix64."""
    bits: Any = np.asarray(second).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.asarray(
        first, np.uint64
    )
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    return np.asarray(bits ^ (bits >> np.uint64(31)))


def told_apart(ids: Ids) -> Ids:
    """The same ids; but one that is repeated is another each time."""
    ordered = np.sort(ids)
    is_first = np.append(True, ordered[1:] != ordered[:-1])[: len(ids)]
    if is_first.all():
        return ids
    places, repeats = np.arange(len(ids)), np.empty(len(ids), np.intp)
    repeats[np.argsort(ids, kind="stable")] = places - np.maximum.accumulate(places * is_first)
    return np.where(repeats > 0, mixed(ids, repeats), ids)
