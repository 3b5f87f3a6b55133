"""The distribution of aggregate losses, with every figure right to its stated error."""

from ._arrays import Complexes, Floats, array_field
from ._catalog import Catalog, traits
from ._errors import CannotCompute, MixedRows, ModelError, RiskError, RiskWarning, require
from ._figure import Figure
from ._graph.count import Count, PanjerClass
from ._graph.discrete import Discrete, constant, discrete_law
from ._graph.distribution import Continuous, Distribution
from ._graph.joint import JointLaw
from ._graph.nodes import Compound, Convolution, Map, Mixture, Node, independent
from ._graph.terms import Term
from ._hooks import hookimpl
from ._numerics.series import log1p
