"""Laws of amounts of 0 or more on one window, with the arithmetic of sums and mixtures."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Complexes, Floats, floats
from .._base.records import record
from .._base.workspace import charge
from .._graph.count import Count
from .._graph.discrete import merged
from .._graph.distribution import Distribution
from .lattice import LAGRANGE, Lattice

Atoms = tuple[Floats, Floats]
WRAPPED = 1e-13
"""The damping over the whole transform, and so the most that wraps around."""
_LEAST_ATOM, _MOST_ATOMS, _FEW_ATOMS = 1e-17, 3000, 100


@record(eq=False, slots=False)
class Canvas:
    lattice: Lattice

    @cached_property
    def _length(self) -> int:
        return 4 << int(math.log2(self.lattice.size))

    @cached_property
    def _damping(self) -> Floats:
        return floats(WRAPPED ** ((self.lattice.start + np.arange(self.lattice.size + 4)) / self._length))

    @property
    def end(self) -> float:
        return (self.lattice.start + self.lattice.size) * self.lattice.span

    def work(self, transforms: float) -> None:
        charge(transforms * (2e-5 + 1e-8 * self._length))

    def _transform(self, places: Any, chances: Floats) -> Complexes:
        """Of chances at these points of the lattice. Those beyond the window are left out."""
        self.work(2)
        start, size = self.lattice.start, self.lattice.size + 4
        masses, wrapped = (
            np.bincount(np.minimum(places - start, size), chances, size + 1)[:size],
            np.zeros(self._length),
        )
        wrapped[np.arange(start, start + size)] = masses * self._damping
        return np.fft.rfft(wrapped)

    def spread(self, values: Floats, chances: Floats) -> Complexes:
        """Each amount over its four nearest points, which keeps three moments."""
        charge(6e-8 * len(values))
        cells, u = np.divmod(np.minimum(values, 2 * self.end) / self.lattice.span, 1)
        weights = LAGRANGE @ (np.array([u**0, u, u * u, u * u * u]) * chances)
        return self._transform((cells.astype(np.intp) + np.arange(-1, 3)[:, None]).ravel(), weights.ravel())

    def masses(self, spectrum: Complexes) -> Floats:
        places = self.lattice.start + np.arange(self.lattice.size)
        return floats(np.fft.irfft(spectrum)[places] / self._damping[: len(places)])

    def of_points(self, smooth: Atoms, atoms: Atoms) -> "Sketch":
        values, chances = map(np.concatenate, zip(smooth, atoms, strict=True))
        own = self.spread(*atoms) if len(atoms[0]) else np.zeros(self._length // 2 + 1)
        spectra = np.array([own + (self.spread(*smooth) if len(smooth[0]) else 0), own])
        return Sketch(self, spectra, self.kept(*atoms), floats([chances @ values, chances @ values**2]))

    def of_constant(self, value: float) -> "Sketch":
        return self.of_points((np.empty(0), np.empty(0)), (floats([value]), np.ones(1)))

    def of_law(self, law: Distribution) -> "Sketch":
        tails, atoms = attrs.evolve(self.lattice, start=0).tails(law), main_atoms(law, 2 * self.end)
        chances = -np.diff(tails.values, prepend=0.0, append=0.0)
        chances[-tails.first] += 1
        places = tails.origin + tails.first + np.arange(len(chances))
        spectra = np.array([self._transform(places, chances), self.spread(*atoms)])
        mean = float(law.cumulant(1))
        return Sketch(self, spectra, self.kept(*atoms), floats([mean, float(law.cumulant(2)) + mean**2]))

    def kept(self, values: Floats, chances: Floats) -> Atoms:
        chosen = (values < self.end) & (chances > _LEAST_ATOM)
        return largest_of(values[chosen], chances[chosen])


def main_atoms(law: Distribution, end: float) -> Atoms:
    """Very many small ones count as smooth."""
    values, chances = law.atoms(0.0, min(end, float(law.support()[1])))
    chosen = chances > (0 if len(values) <= _FEW_ATOMS else 0.01)
    return values[chosen], chances[chosen]


def largest_of(values: Floats, chances: Floats) -> Atoms:
    charge(2e-5 + 1e-7 * len(values))
    values, chances = merged(values, chances) if len(values) > 1 else (values, chances)
    chosen = np.sort(np.argsort(-chances)[:_MOST_ATOMS]) if len(values) > _MOST_ATOMS else slice(None)
    return values[chosen], chances[chosen]


def sums_of(first: Atoms, second: Atoms) -> Atoms:
    return np.add.outer(first[0], second[0]).ravel(), np.outer(first[1], second[1]).ravel()


@record(eq=False)
class Sketch:
    """`spectra` are the damped transforms of the law and of its atoms alone, and `moments` its first two."""

    canvas: Canvas
    spectra: Complexes
    atoms: Atoms
    moments: Floats

    def __add__(self, other: "Sketch") -> "Sketch":
        """An independent sum."""
        self.canvas.work(0.5)
        (a, b), (c, d) = self.moments, other.moments
        atoms = self.canvas.kept(*sums_of(self.atoms, other.atoms))
        return Sketch(
            self.canvas, self.spectra * other.spectra, atoms, floats([a + c, b + d + (a and c and 2 * a * c)])
        )

    def compounded(self, count: Count) -> "Sketch":
        self.canvas.work(12)
        mean, variance, (first, second) = float(count.cumulant(1)), float(count.cumulant(2)), self.moments
        moments = floats([mean * first, mean * second + (variance + mean**2 - mean) * first**2])
        found, power, number = [], (np.zeros(1), np.ones(1)), 0.0
        while (
            len(power[0]) and float(count.above(number - 1)) * power[1].sum() > _LEAST_ATOM and number < 500
        ):
            found.append((power[0], power[1] * count.at(number)))
            power, number = self.canvas.kept(*sums_of(power, self.atoms)), number + 1
        atoms = self.canvas.kept(*map(np.concatenate, zip(*found, strict=True)))
        spectra = np.exp([count.log_pgf(row - 1) for row in self.spectra])
        return Sketch(self.canvas, spectra, atoms, np.nan_to_num(moments, nan=math.inf, posinf=math.inf))


def mixed(weighted: Iterable[tuple[Sketch, float]]) -> Sketch:
    spectra: Any = 0.0
    moments: Any = 0.0
    total, atoms = 0.0, []
    for part, weight in weighted:
        part.canvas.work(0.5)
        spectra, moments, total = (
            spectra + weight * part.spectra,
            moments + weight * part.moments,
            total + weight,
        )
        atoms.append((part.atoms[0], weight * part.atoms[1]))
    values, chances = map(np.concatenate, zip(*atoms, strict=True))
    return Sketch(part.canvas, spectra / total, part.canvas.kept(values, chances / total), moments / total)
