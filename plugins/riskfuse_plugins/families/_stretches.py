"""Laws read at one level U, cut into stretches of U on which each is either constant or free of atoms."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import riskfuse as rf

from ._levels import SAME, Levels


class Stretches(NamedTuple):
    """`atoms` has a row for each stretch and a column for each law: its constant value there, or nan."""

    starts: Levels
    ends: Levels
    atoms: rf.Floats

    @property
    def masses(self) -> rf.Floats:
        return np.asarray(self.ends.since(self.starts))


def stretches(
    laws: Sequence[rf.Distribution], values: Sequence[rf.Floats], falling: Sequence[bool]
) -> Stretches:
    """The stretches that the atoms `values` of each law make. A law that is `falling` is read at 1 − U."""
    spans = []
    for law, atoms, falls in zip(laws, values, falling, strict=True):
        before, after = Levels.before(law, atoms), Levels.at(law, atoms)
        spans.append((after.mirrored(), before.mirrored()) if falls else (before, after))
    cuts = Levels(*np.hstack([[[0.0, 1.0], [1.0, 0.0]], *(side for span in spans for side in span)]))
    cuts = cuts.part(np.argsort(cuts.score(), kind="stable"))
    # Cuts that differ by rounding are one: 0.1 + 0.2 of one law must meet 0.3 of another.
    gaps = cuts.part(np.s_[1:]).since(cuts.part(np.s_[:-1]))
    cuts = cuts.part(np.append(True, gaps > SAME * np.minimum(*cuts)[1:]))
    starts, ends = cuts.part(np.s_[:-1]), cuts.part(np.s_[1:])
    middles = Levels(*np.add(starts, ends) / 2).score()
    table = np.full((len(middles), len(laws)), np.nan)
    for column, (atoms, (before, after)) in enumerate(zip(values, spans, strict=True)):
        if len(atoms):
            order = slice(None, None, -1 if falling[column] else 1)
            index = np.minimum(np.searchsorted(after.score()[order], middles), len(atoms) - 1)
            inside = (before.score()[order][index] <= middles) & (middles <= after.score()[order][index])
            table[inside, column] = atoms[order][index[inside]]
    return Stretches(starts, ends, table)
