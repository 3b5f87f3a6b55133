"""Where the points are put: a mixture of shifted normal laws, turned so that the best axis is the one that matters."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.records import record
from .._base.workspace import charge, kept
from .._sampling.chunks import REPLICATES
from .._sampling.drawing import Drawing
from .._sampling.inputs import Inputs
from .._sampling.models import ModelSampler
from .periods import Model, late_rows

_BITS = 30


class Shift(NamedTuple):
    """Along a direction, the inputs have this mean and deviation, in place of 0 and 1."""

    direction: Floats
    radius: float
    width: float = 1.0


@record(eq=False)
class Proposal:
    """The first shift is none, so that no weight is more than one over its chance."""

    shifts: Sequence[Shift]
    chances: Floats
    axis: Floats

    @classmethod
    def of(cls, shifts: Sequence[Shift], chances: Any, axis: Floats) -> "Proposal":
        return cls([Shift(axis, 0.0), *shifts], np.append(1 - sum(chances), chances), axis)

    @property
    def _columns(self) -> Iterator[Floats]:
        return map(floats, zip(*self.shifts, strict=True))

    def ratios(self, normals: Floats) -> Floats:
        """The density of each shifted law over that of the inputs."""
        charge(1.5e-8 * len(self.shifts) * normals.shape[1])
        directions, radii, widths = self._columns
        along = (directions @ normals).T
        return floats((np.exp(np.minimum((along**2 - ((along - radii) / widths) ** 2) / 2, 300)) / widths).T)

    def weights(self, normals: Floats) -> Floats:
        return (
            np.ones(normals.shape[1]) if len(self.shifts) == 1 else 1 / (self.chances @ self.ratios(normals))
        )

    def points(self, levels: Floats) -> tuple[Floats, Floats]:
        """Inputs and their weights, from uniform numbers. The second row of these chooses the shift."""
        from scipy.special import ndtri

        charge(2.5e-8 * levels.size)
        normals = ndtri(np.delete(levels, 1, axis=0))
        mirror = self.axis + np.copysign(np.eye(1, len(normals))[0], self.axis[0])
        normals -= np.outer(2 * mirror / (mirror @ mirror), mirror @ normals)
        if len(self.shifts) > 1:
            directions, radii, widths = self._columns
            chosen = self.chances.cumsum()[:-1].searchsorted(levels[1]) == np.arange(len(radii))[:, None]
            normals += directions.T @ (
                chosen * (radii[:, None] + (widths[:, None] - 1) * (directions @ normals))
            )
        return normals, self.weights(normals)


@record(eq=False)
class Design:
    """Subjects that have one design have the same draws. `size` is that of a chunk, and `pool` of a joined block's."""

    rows: Mapping[tuple[str, int], int]
    proposal: Proposal
    size: int
    pool: int


@record(eq=False)
class AtPoints:
    """Each replicate runs through a scrambled Sobol sequence of its own."""

    model: Model
    design: Design
    seed: int
    is_independent = False

    def __call__(self, sampler: ModelSampler, size: int) -> Drawing:
        block, replicate = divmod(sampler.key[1], REPLICATES)
        normals, weights = self.design.proposal.points(self._levels(replicate, block * size, size))
        return self.model.at(sampler, Inputs(normals, self.design.rows), weights, self.design.pool)

    def _levels(self, replicate: int, start: int, size: int) -> Floats:
        from scipy.stats import qmc

        dimension = 1 + len(self.design.proposal.axis)

        def scrambled() -> Any:
            charge(3e-4 + 4e-5 * dimension)
            return qmc.Sobol(
                dimension, bits=_BITS, rng=np.random.default_rng([self.seed, replicate, dimension])
            )

        sequence = kept(("sobol", self.seed, replicate, dimension), scrambled)
        if sequence.num_generated != start:
            sequence.reset()
            sequence.fast_forward(start) if start else None
        charge(5e-9 * dimension * size)
        return floats(np.ascontiguousarray(sequence.random(size).T) + 2.0 ** -(_BITS + 1))

    def late_rows(self, left: Sequence[Sequence[Any]]) -> Iterator[tuple[Ints, Floats, float]]:
        return late_rows(left, np.random.default_rng([self.seed, 1, 1, 1]))
