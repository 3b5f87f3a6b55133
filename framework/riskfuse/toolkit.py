"""What methods, rules and dependence families need beyond the nodes. A law or a measure needs none of it."""

from ._base.budget import OverBudget
from ._base.errors import Undefined
from ._base.threads import side_by_side
from ._base.workspace import charge, quietly, remembered, reserve
from ._graph.blend import Blend
from ._graph.bounds import has_density, support
from ._graph.inspection import affine_of, size_of, through_one
from ._graph.integrated import Integrated, marks_of
from ._graph.level import Level
from ._graph.nodes import mixture, walk
from ._graph.quantiles import Quantiles, at_scores, scores_of
from ._graph.trials import Trials
from ._grid.box import Box
from ._grid.lattice import Kind, Lattice, Masses
from ._grid.spectrum import Spectrum
from ._grid.strategy import FormulaStrategy, GridStrategy
from ._grid.survey import Survey
from ._grid.transform import log_transform
from ._model.variable import CoverParts
from ._numerics.convolution import convolution_work, convolve, padded, trimmed
from ._numerics.quadrature import gauss_legendre, integrals
from ._numerics.recursion import recursion, recursion_work
from ._numerics.spans import EXACT_POINTS
from ._numerics.student import t_cdf, t_density, t_quantile
from ._optimizer.maps import blocks
from ._optimizer.points import points_of
from ._optimizer.rules import Stage
from ._planner.methods import Declined, Method, Plan, Planner
from ._planner.requests import Moment, OfLaw, Request

__all__ = [
    "Blend",
    "EXACT_POINTS",
    "Box",
    "CoverParts",
    "Declined",
    "FormulaStrategy",
    "GridStrategy",
    "Integrated",
    "marks_of",
    "Kind",
    "Lattice",
    "Level",
    "Masses",
    "Method",
    "Moment",
    "OfLaw",
    "OverBudget",
    "Plan",
    "Planner",
    "Quantiles",
    "Request",
    "at_scores",
    "scores_of",
    "Spectrum",
    "Stage",
    "Survey",
    "Trials",
    "Undefined",
    "affine_of",
    "blocks",
    "charge",
    "convolution_work",
    "convolve",
    "gauss_legendre",
    "has_density",
    "integrals",
    "log_transform",
    "mixture",
    "padded",
    "points_of",
    "quietly",
    "recursion",
    "recursion_work",
    "remembered",
    "reserve",
    "side_by_side",
    "size_of",
    "support",
    "t_cdf",
    "t_density",
    "t_quantile",
    "through_one",
    "trimmed",
    "walk",
]
