"""Rows on a table of factors in the transform domain: all factors as one array, and each row's share from it."""

from typing import Any

import numpy as np

from .._base.arrays import Complexes, Floats, floats
from .._base.threads import spread
from .._base.workspace import kept
from .._graph.sectors import Sectors
from .bins import Bins, Stream
from .frequencies import FAINT, Frequencies, band
from .lattice import LAGRANGE, Lattice

_CHUNK = 2**15


class SectorsTransform:
    def __init__(self, sectors: Sectors, lattice: Lattice, z: Frequencies) -> None:
        self._sectors, self._lattice, self._z = sectors, lattice, z
        streams: list[Stream] = [
            (sectors.loading, sectors.index, len(sectors.factors)),
            (sectors.own, None, 1),
        ]
        amounts = sectors.amounts[0]
        bins = kept(("bins", sectors), lambda: Bins(amounts.values, amounts.extremes[1], streams))
        self._tails = lattice.moment_tails(bins.powers(lattice.span, lattice.size + 2), 0)

    def _exponents(self, rows: Any, live: int) -> Complexes:
        """Minus the exponent of some factors' Poisson streams, at the first frequencies."""
        return -self._z.change_of_tails(-1, self._tails[rows], live)

    def log(self) -> Complexes:
        stack, live = self._sectors.stack, len(self._z.log)
        total = -self._exponents(-1, live)
        for rows in stack.slices:
            # No factor lifts a frequency that is faint already.
            live = band(total[:live])
            total[live:] -= FAINT
            total[:live] += stack.log_laplace(rows, self._exponents(rows, live)).sum(axis=0)
        return total

    def at_most(self, seed: Complexes, rows: Any) -> Floats:
        """E[N · f(S)] for the number N of each row's events, where E[f(S)] is the inverse transform of `seed` at 0.

        Given one event of a row, the others are the same sum, but for the row's factor being size-biased.
        """
        sectors, z, live, cells = self._sectors, self._z, len(seed), self._tails.shape[1] - 1
        assert sectors.steps is not None
        steps = sectors.steps

        def biased(some: Any) -> Floats:
            return z.damped(
                -1, cells + 3, np.conj(np.exp(steps.log_laplace(some, self._exponents(some, live))) * seed)
            )

        shifted = np.concatenate(
            [*spread(biased, zip(steps.slices)), z.damped(-1, cells + 3, np.conj(seed[None]))]
        )
        shifted *= np.exp(-z.rate * np.arange(-1, cells + 2)) * sectors.factor_cumulants(1)[:, None]
        # The coefficients of the cubic in each cell, as power × factor × cell.
        cubics = np.tensordot(LAGRANGE.T, [shifted[:, offset : offset + cells] for offset in range(4)], 1)
        columns = [
            column[rows]
            for column in (sectors.amounts[0].values, sectors.index, sectors.loading, sectors.own)
        ]

        def of_rows(start: int) -> Floats:
            amounts, index, loading, own = (column[start : start + _CHUNK] for column in columns)
            places = np.minimum(amounts / self._lattice.span, cells - 1)
            cell = places.astype(np.intp)
            places -= cell
            found = own * _cubic(cubics[:, -1], cell, places)
            return floats(found + loading * _cubic(cubics.reshape(4, -1), cell + cells * index, places))

        return np.concatenate([*spread(of_rows, zip(range(0, len(columns[0]) or 1, _CHUNK)))])


def _cubic(coefficients: Floats, cell: Any, u: Floats) -> Floats:
    total = coefficients[3].take(cell)
    for power in (2, 1, 0):
        total *= u
        total += coefficients[power].take(cell)
    return total  # type: ignore[no-any-return]
