"""The loss of each row of a portfolio on a lattice."""

import math

import numpy as np

from .._base.arrays import Complexes, Floats, Ints, floats
from .._base.workspace import charge, reserve
from .._graph.portfolio import Block, Portfolio
from .frequencies import Frequencies
from .lattice import Lattice

FEW_ROWS = 48
"""So few rows are multiplied up one by one, with no series."""

_MOST_INTEGRALS = 1000


class Losses:
    """`tails` has an array for each block: a row for each loss, from the point −1."""

    def __init__(self, portfolio: Portfolio, lattice: Lattice, z: Frequencies) -> None:
        self.lattice, self.z = lattice, z
        self._entries, self._integrals = 0, _MOST_INTEGRALS if portfolio.has_density else 0
        self._changes: dict[Block, Complexes] = {}
        self.tails = {block: self._tails(block) for block in portfolio.blocks}

    def changes(self, block: Block, rows: Ints, live: int) -> Complexes:
        """d of some rows. That of a whole block is kept, as every panel of a short table asks for it."""
        if len(rows) < len(block.rows) or len(rows) > FEW_ROWS:
            return self.z.change_of_tails(-1, self.tails[block][rows], live)
        if block not in self._changes:
            self._changes[block] = self.z.change_of_tails(-1, self.tails[block])
        return self._changes[block][:, :live]

    def growth(self, block: Block, swapped: bool) -> Floats:
        """d at the first frequency, for the rows' losses or for their negatives."""
        tails, rate = self.tails[block], self.z.rate * (-1 if swapped else 1)
        powers = np.exp(np.minimum(-rate * np.arange(-1, tails.shape[1] - 1), 700))
        return floats(math.expm1(-rate) * (tails @ powers))

    def _tails(self, block: Block) -> Floats:
        # A wide loss may be the only one of its period, and then nothing smooths out the points that stand for it.
        if block.spread > self.lattice.span / 2 and len(block.rows) <= self._integrals:
            self._integrals -= len(block.rows)
            top = max(law.support()[1] for law in block.laws) / self.lattice.span
            last = math.floor(min(top, self.lattice.size + 2)) + 1
            self._spend(len(block.rows) * last)
            return floats([self.lattice._tails(law, 0, 0, last) for law in block.laws])
        return self._of_outcomes(block)

    def _spend(self, entries: int) -> None:
        self._entries += entries
        reserve(8.0 * self._entries + 100.0 * entries, "a grid for the loss of each row")
        charge(6e-8 * entries)

    def _of_outcomes(self, block: Block) -> Floats:
        lattice, (losses, chances) = self.lattice, block.outcomes(self.lattice.span)
        places = np.minimum(losses / lattice.span, lattice.size + 2)
        cells = (np.rint(places) if lattice.kind == "exact" else places).astype(np.intp)
        count, rows = int(cells.max()) + 2, len(block.rows)
        self._spend(max(count, len(chances) // 4) * rows)
        index, power = (cells + count * np.arange(rows)).ravel(), np.repeat(chances, rows)
        powers = [np.bincount(index, power, count * rows)]
        for _ in range(3 if lattice.kind == "cubic" else 0):
            powers.append(np.bincount(index, power := power * (places - cells).ravel(), count * rows))
        return lattice.moment_tails(floats(powers).reshape(-1, rows, count), 0)
