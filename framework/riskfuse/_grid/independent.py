"""Functions of independent numbers, which need no joint grid."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from .._base.arrays import Floats, floats
from .._graph.blend import Blend
from .._graph.bounds import interval
from .._graph.discrete import Discrete, merged
from .._graph.distribution import Distribution
from .._graph.extreme import Least
from .._graph.integrated import Integrated, marks_of
from .._graph.linear import split
from .._graph.mapped import Mapped
from .._graph.moving import moves_atoms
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
from .._graph.quadrature import Quadrature, product, spend_cases
from .._graph.scaled import Scaled
from .._graph.terms import Apply, Axis, Const, Term, Var, evaluate, substitute
from .._optimizer.maps import blocks
from .windowed import Windowed


def law_of_independent(
    node: Map, law_of: Callable[[Node], Distribution], quadrature: Quadrature
) -> Distribution | None:
    """A function of independent numbers: a mixture, over all but one of them, of functions of that one."""
    if not isinstance(node.operand, Convolution):
        return None
    parts = [convolution(block) for block in blocks(node.operand.parts)]
    if (extreme := _extreme(node, parts, law_of)) is not None:
        return extreme
    if any(len(part.axes) > 1 for part in parts):
        return None
    axes: list[Term] = [Axis(part.axes[0]) for part in parts]
    laws = [law_of(Map(axis, part)) for axis, part in zip(axes, parts, strict=True)]
    function = node.outputs[SCALAR]
    kept, *rivals = sorted(range(len(laws)), key=lambda index: _claim_to_stay(laws[index]), reverse=True)

    def shows_points(stays: int) -> bool:
        """Where the law that stays has an atom, the rule's points show through."""
        return moves_atoms(Map(_as_draws(function, axes, stays), laws[stays]), frozenset([_OTHER]))

    is_rough = False
    if dense := [index for index in rivals if laws[index].has_density()]:
        if shows_points(kept) and not _is_computed(laws[kept]):
            kept = next((index for index in dense if not shows_points(index)), kept)
        if _has_flats(function, axes[kept]):
            return None
        if len(laws) == 2 and (found := _integrated(function, axes, laws, kept, quadrature)) is not None:
            return found
        is_rough = shows_points(kept)
        quadrature.is_rough |= is_rough
    tables = [
        _outcomes(
            quadrature,
            laws[i],
            _cuts(function, axes[i], axes[kept], laws[kept]),
            is_rough,
        )
        for i in range(len(laws))
        if i != kept
    ]
    others = axes[:kept] + axes[kept + 1 :]
    if (
        scaled := _scaled(function, axes[kept], laws[kept], dict(zip(others, tables, strict=True)))
    ) is not None:
        return scaled
    rows = [list(zip(*table, strict=True)) for table in tables]
    spend_cases(math.prod(map(len, rows)))
    cases: dict[Term, tuple[float, float]] = {}
    for case in itertools.product(*rows):
        known = {axis: Const(float(row[0])) for axis, row in zip(others, case, strict=True)}
        weight = math.prod(row[1] for row in case)
        error = math.prod(row[1] + row[2] for row in case) - weight
        before = cases.get(key := substitute(function, {**known, axes[kept]: X}), (0.0, 0.0))
        cases[key] = before[0] + weight, before[1] + error
    weights, errors = zip(*cases.values(), strict=True)
    return Blend(tuple(Mapped(laws[kept], subject) for subject in cases), weights, errors)


_OTHER = Var("other")
_FEW_CASES = 8


def _as_draws(function: Term, axes: list[Term], kept: int) -> Term:
    return substitute(function, {**dict.fromkeys(axes, _OTHER), axes[kept]: X})


def _scaled(
    function: Term, axis: Term, law: Distribution, tables: dict[Term, tuple[Floats, Floats, Floats]]
) -> Distribution | None:
    """If the function is linear in the law that stays, and has many cases: all of them by column."""
    pair = split(function, axis)
    if (
        pair is None
        or not law.has_density()
        or math.prod(len(table[0]) for table in tables.values()) <= _FEW_CASES
    ):
        return None
    columns, weights = product([({str(a): values}, chances) for a, (values, chances, _) in tables.items()])
    errors = product([({}, chances + unsure) for _, chances, unsure in tables.values()])[1] - weights
    known: dict[Term, Floats] = {other: columns[str(other)] for other in tables}
    scales, shifts = (evaluate(part, known) + np.zeros(len(weights)) for part in pair)
    felt = weights > 1e-25
    if not np.isfinite(scales[felt] + shifts[felt]).all() or not (moving := felt & (scales != 0)).any():
        return None
    share, fixed = float(weights[moving].sum()), felt & ~moving
    scaled = Scaled(law, scales[moving], shifts[moving], weights[moving] / share, errors[moving] / share)
    if not fixed.any():
        return scaled
    rest = Discrete(*merged(shifts[fixed], weights[fixed] / weights[fixed].sum()))
    return Blend((scaled, rest), (share, float(weights[fixed].sum())), (0.0, float(errors[fixed].sum())))


def _integrated(
    function: Term, axes: list[Term], laws: list[Distribution], kept: int, quadrature: Quadrature
) -> Distribution | None:
    """If the function is linear in a draw whose density is steep at an end, each x needs a rule that is cut there."""
    second, first, pair = laws[kept], laws[1 - kept], split(function, axes[kept])
    if pair is None or any(children(law) or law.defines("atoms") for law in laws):
        return None
    scale, shift = (substitute(part, {axes[1 - kept]: X}) for part in pair)
    ends = [end for end in second.support() if math.isfinite(end) and _is_steep_at(second, end)]
    edges = [Mapped(first, edge).shape for end in ends if (edge := scale * end + shift).symbols]
    if not edges or any(piece.is_flat for piece in Mapped(first, scale).shape.pieces if piece.start == 0):
        return None
    fixed = sorted(
        {*first.kinks(), *switch_points(scale, X), *switch_points(shift, X), *switch_points(scale > 0, X)}
    )

    def cuts(x: Floats) -> Floats:
        found = [shape.inverse(piece, x) for shape in edges for piece in shape.pieces if not piece.is_flat]
        return np.column_stack([*found, np.tile(fixed, (len(x), 1))])

    def tails(x: Floats, a: Floats, _: Floats) -> tuple[Floats, Floats]:
        slope = evaluate(scale, {X: a})
        at = np.nan_to_num((x - evaluate(shift, {X: a})) / slope, posinf=np.inf, neginf=-np.inf)
        above = second.above(at)
        below = 1 - above
        below[above > 0.99] = second.at_most(at[above > 0.99])
        return np.where(slope < 0, above, below), np.where(slope < 0, below, above)

    quadrature.used = True
    images = [
        Mapped(first, scale * end + shift).support() if math.isfinite(end) else (-math.inf, math.inf)
        for end in second.support()
    ]
    bounds = interval(function, dict(zip(axes, (law.support() for law in laws), strict=True)).__getitem__)
    support = (
        max(float(bounds[0]), min(low for low, _ in images)),
        min(float(bounds[1]), max(high for _, high in images)),
    )
    marks = marks_of(lambda *values: evaluate(function, dict(zip(axes, values, strict=True))), laws)
    return Integrated(first, tails, cuts, support, marks, max(1e-6 / 8**quadrature.level, 1e-12))


def _is_steep_at(law: Distribution, end: float) -> bool:
    """Whether the chance near an end grows no faster than the distance from it."""
    near, far = law.quantile([1e-6, 1e-3]) if end == law.support()[0] else law.upper_quantile([1e-6, 1e-3])
    return bool(abs(near - end) < 3e-3 * abs(far - end))


def _extreme(node: Map, parts: list[Node], law_of: Callable[[Node], Distribution]) -> Distribution | None:
    """The least or the greatest of terms, if no two of them depend on each other."""
    function = node.outputs[SCALAR]
    if not isinstance(function, Apply) or function.operation not in ("min", "max"):
        return None
    owned = [frozenset(map(Axis, part.axes)) for part in parts]
    if any(sum(bool(operand.symbols & own) for operand in function.operands) > 1 for own in owned):
        return None
    laws = [law_of(Map(operand, node.operand)) for operand in function.operands]
    if function.operation == "min":
        return Least(tuple(laws))
    return Mapped(Least(tuple(Mapped(law, -X) for law in laws)), -X)


def _outcomes(
    quadrature: Quadrature, law: Distribution, cuts: list[float], is_rough: bool
) -> tuple[Floats, Floats, Floats]:
    """Values, weights and the weights' errors that stand for a law."""
    if not law.has_density():
        low, high = law.support()
        values, chances = law.atoms(low, high if math.isfinite(high) else float(law.upper_quantile(1e-20)))
        if len(values) <= 2:
            values = np.union1d(values, [end for end in (low, high) if math.isfinite(end)])
            chances = floats([law.at(value) for value in values])
        if len(values) <= 512:
            return values, chances, floats([law.doubt_at(value) for value in values])
    quadrature.is_rough |= not law.has_density()
    columns, weights = quadrature.table(law, cuts)
    if is_rough:
        columns, weights = quadrature.table(law, quadrature.with_odd_cuts(cuts, (columns, weights)))
    return columns[SCALAR], weights, np.zeros(len(weights))


def _cuts(function: Term, axis: Term, kept_axis: Term, kept: Distribution) -> list[float]:
    """Where an integrand over one axis kinks: at the function's own breaks, and where they meet an end of the other."""
    ends = [end for end in kept.support() if math.isfinite(end)]
    cases = [function, *(substitute(function, {kept_axis: Const(float(end))}) for end in ends)]
    return sorted({cut for case in cases for cut in switch_points(case, axis)})


def _is_computed(law: Node) -> bool:
    return isinstance(law, Windowed) or any(map(_is_computed, children(law)))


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
