"""Functions of independent numbers, which need no joint grid."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from .._base.arrays import Floats, floats
from .._graph.distribution import Distribution
from .._graph.mapped import Blend, Mapped
from .._graph.nodes import (
    SCALAR,
    Convolution,
    Map,
    Node,
    X,
    children,
    convolution,
)
from .._graph.pieces import switch_points
from .._graph.quadrature import Quadrature, spend_cases
from .._graph.terms import Axis, Const, Term, substitute
from .._optimizer.maps import blocks
from .law import GridLaw


def law_of_independent(
    node: Map, law_of: Callable[[Node], Distribution], quadrature: Quadrature
) -> Distribution | None:
    """A function of independent numbers: a mixture, over all but one of them, of functions of that one."""
    if not isinstance(node.operand, Convolution):
        return None
    parts = [convolution(block) for block in blocks(node.operand.parts)]
    if any(len(part.axes) > 1 for part in parts):
        return None
    axes: list[Term] = [Axis(part.axes[0]) for part in parts]
    laws = [law_of(Map(axis, part)) for axis, part in zip(axes, parts, strict=True)]
    function = node.outputs[SCALAR]
    kept = max(range(len(laws)), key=lambda index: _claim_to_stay(laws[index]))
    tables = [
        _outcomes(quadrature, laws[i], _cuts(function, axes[i], axes[kept], laws[kept]))
        for i in range(len(laws))
        if i != kept
    ]
    if any(table is None for table in tables) or (
        laws[kept].has_density()
        and _has_flats(function, axes[kept])
        and sum(law.has_density() for law in laws) > 1
    ):
        return None
    rows = [list(zip(*table, strict=True)) for table in tables if table is not None]
    spend_cases(math.prod(map(len, rows)))
    others = axes[:kept] + axes[kept + 1 :]
    cases: dict[Term, tuple[float, float]] = {}
    for case in itertools.product(*rows):
        known = {axis: Const(float(row[0])) for axis, row in zip(others, case, strict=True)}
        weight = math.prod(row[1] for row in case)
        error = math.prod(row[1] + row[2] for row in case) - weight
        before = cases.get(key := substitute(function, {**known, axes[kept]: X}), (0.0, 0.0))
        cases[key] = before[0] + weight, before[1] + error
    weights, errors = zip(*cases.values(), strict=True)
    return Blend(tuple(Mapped(laws[kept], subject) for subject in cases), weights, errors)


def _outcomes(
    quadrature: Quadrature, law: Distribution, cuts: list[float]
) -> tuple[Floats, Floats, Floats] | None:
    """Values, weights and the weights' errors that stand for a law; None for a continuous sum."""
    if not law.has_density():
        low, high = law.support()
        values, chances = law.atoms(low, high if math.isfinite(high) else float(law.upper_quantile(1e-20)))
        if len(values) <= 2:
            values = np.union1d(values, [end for end in (low, high) if math.isfinite(end)])
            chances = floats([law.at(value) for value in values])
        if len(values) <= 512:
            return values, chances, floats([law.doubt_at(value) for value in values])
    if _is_computed(law) and law.has_density():
        return None
    columns, weights = quadrature.table(law, cuts)
    return columns[SCALAR], weights, np.zeros(len(weights))


def _cuts(function: Term, axis: Term, kept_axis: Term, kept: Distribution) -> list[float]:
    """Where an integrand over one axis kinks: at the function's own breaks, and where they meet an end of the other."""
    ends = [end for end in kept.support() if math.isfinite(end)]
    cases = [function, *(substitute(function, {kept_axis: Const(float(end))}) for end in ends)]
    return sorted({cut for case in cases for cut in switch_points(case, axis)})


def _is_computed(law: Node) -> bool:
    return isinstance(law, GridLaw) or any(map(_is_computed, children(law)))


def _claim_to_stay(law: Distribution) -> tuple[bool, bool, float]:
    """The law that is not integrated over should be the smoothest: continuous, a sum, and widely spread."""
    if not law.has_density():
        return False, math.isinf(law.support()[1]), 0.0
    low, middle, high = law.quantile([0.05, 0.5, 0.95])
    return True, _is_computed(law), float((high - low) / (abs(middle) or 1.0))


def _has_flats(function: Term, axis: Term) -> bool:
    """Whether a function can ignore this axis and follow another, as max does: quadrature points would be atoms."""
    operation = getattr(function, "operation", None)
    operands = getattr(function, "operands", ())
    if (
        operation in ("min", "max")
        and any(axis in o.symbols for o in operands)
        and any(o.symbols - {axis} and axis not in o.symbols for o in operands)
    ):
        return True
    return any(_has_flats(operand, axis) for operand in operands) and operation not in ("lt", "le", "eq")
