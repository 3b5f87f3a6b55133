"""What strategies, rules and dependence families need beyond the nodes. A law or a measure needs none of it."""

from ._graph.bounds import has_density
from ._graph.inspection import (
    affine_of,
    may_fit_lattice,
    needs_quadrature,
    points_of,
    rows_in,
    size_of,
    through_one,
)
from ._graph.level import Level
from ._graph.nodes import mixture
from ._graph.trials import Trials
from ._grid.box import Box
from ._grid.lattice import Kind, Lattice, Masses, Tails
from ._grid.solution import FormulaStrategy, GridStrategy
from ._grid.spectrum import Spectrum
from ._grid.transform import Recent, log_transform
from ._numerics.convolution import convolution_work, convolve, padded, trimmed
from ._numerics.quadrature import integrals
from ._numerics.recursion import recursion, recursion_work
from ._optimizer.engine import Stage
from ._optimizer.maps import blocks
from ._sampling.graphs import Cases, Sampler

__all__ = [
    "Box",
    "Cases",
    "FormulaStrategy",
    "GridStrategy",
    "Kind",
    "Lattice",
    "Level",
    "Masses",
    "Recent",
    "Sampler",
    "Spectrum",
    "Stage",
    "Tails",
    "Trials",
    "affine_of",
    "blocks",
    "convolution_work",
    "convolve",
    "has_density",
    "integrals",
    "log_transform",
    "may_fit_lattice",
    "mixture",
    "needs_quadrature",
    "padded",
    "points_of",
    "recursion",
    "recursion_work",
    "rows_in",
    "size_of",
    "through_one",
    "trimmed",
]
