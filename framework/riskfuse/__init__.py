"""The distribution of aggregate losses, with every figure right to its stated error."""

from . import _migrations, functions, laws  # noqa: F401
from ._api.changes import Changes, diff
from ._api.extension import load_ipython_extension
from ._api.fitting import fit
from ._api.joint import JointLoss, evaluate_joint
from ._api.loss import Loss, evaluate
from ._api.model import Model, load, loads
from ._api.results import Results, load_results
from ._base.arrays import Complexes, Floats, array_field
from ._base.catalog import Catalog, traits
from ._base.errors import CannotCompute, MixedRows, ModelError, RiskError, RiskWarning, require
from ._base.figure import Figure
from ._base.hooks import hookimpl
from ._base.registry import register
from ._base.workspace import warn
from ._graph import drawing as _drawing  # noqa: F401
from ._graph.count import Count, PanjerClass
from ._graph.discrete import Discrete, constant, discrete_law
from ._graph.distribution import Continuous, Distribution
from ._graph.joint import JointLaw
from ._graph.nodes import Compound, Convolution, Map, Mixture, Node, independent
from ._graph.symbolic import mixed_over, parametric
from ._graph.terms import Term, apply
from ._model.expressions import Expr
from ._model.handles import Policies
from ._model.results import Result
from ._model.variable import Event, Variable
from ._numerics.series import log1p
from ._optimizer.engine import optimize
from ._optimizer.points import as_distribution
from ._optimizer.rules import Rule, rule
from ._output.explanation import explain
from ._planner.requests import Question
from ._planner.settings import Settings
from ._planner.strategy import Solution, Strategy
from ._sweep import sweep

__all__ = [
    "CannotCompute",
    "Catalog",
    "Changes",
    "Complexes",
    "Compound",
    "Continuous",
    "Convolution",
    "Count",
    "Discrete",
    "Distribution",
    "Event",
    "Expr",
    "Figure",
    "Floats",
    "JointLaw",
    "JointLoss",
    "Loss",
    "Map",
    "MixedRows",
    "Mixture",
    "Model",
    "ModelError",
    "Node",
    "PanjerClass",
    "Policies",
    "Question",
    "Result",
    "Results",
    "RiskError",
    "RiskWarning",
    "Rule",
    "Settings",
    "Solution",
    "Strategy",
    "Term",
    "Variable",
    "apply",
    "array_field",
    "as_distribution",
    "constant",
    "diff",
    "discrete_law",
    "evaluate",
    "evaluate_joint",
    "explain",
    "fit",
    "functions",
    "hookimpl",
    "independent",
    "laws",
    "load",
    "load_ipython_extension",
    "load_results",
    "loads",
    "log1p",
    "mixed_over",
    "optimize",
    "parametric",
    "register",
    "require",
    "rule",
    "sweep",
    "traits",
    "warn",
]
