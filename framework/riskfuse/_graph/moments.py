"""Cumulants and covariances, straight from a graph in normal form and with no grid."""

import math
from typing import Any

import numpy as np

from .._base.arrays import EPSILON
from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.workspace import ieee, kept
from .._numerics.cumulants import mixed_cumulant, total_of
from .batch import Batch
from .bounds import support
from .discrete import DiscreteVector
from .distribution import Distribution
from .joint import JointLaw
from .linear import is_affine, linear
from .mapped import Mapped
from .nodes import SCALAR, Compound, Convolution, Map, Mixture, Node, X, walk
from .row_law import row_law
from .symbolic import Given, Rows
from .terms import Axis, Term
from .trials import Trials

_NEEDS_GRID = "the variable is a nonlinear function of a sum"


def _times(*factors: float) -> float:
    """A product in which 0 beats infinity."""
    return 0.0 if 0 in factors else math.prod(factors)


def cumulant(node: Node, order: int, axis: str = SCALAR) -> float:
    """The mean, the variance or the third central moment of one axis."""
    if axis not in node.axes:
        return 0.0
    key = ("cumulant", order, axis)
    if key not in node._memo:
        with ieee():
            node._memo[key] = float(_cumulant(node, order, axis))
    return node._memo[key]  # type: ignore[no-any-return]


def _cumulant(node: Node, order: int, axis: str) -> Any:
    lower = range(1, order + 1)
    match node:
        case Distribution():
            value = float(node.cumulant(order))
            # Only two heavy tails leave a moment undefined.
            if (
                math.isnan(value)
                and math.isfinite(node.support()[0])
                and not any(map(math.isinf, map(node.cumulant, range(1, order))))
            ):
                raise node._refuse("nan as a moment")
            return value
        case Convolution(parts):
            return total_of([cumulant(part, order, axis) for part in parts])
        case Mixture(parts, weights):
            return mixed_cumulant([[cumulant(part, k, axis) for k in lower] for part in parts], weights)
        case Compound(count, Node() as summand):
            n, x = [cumulant(count, k) for k in lower], [cumulant(summand, k, axis) for k in lower]
            terms = [_times(n[0], x[-1]), _times(n[-1], *[x[0]] * order) if order > 1 else 0.0]
            return total_of([*terms, _times(3, n[1], x[0], x[1]) if order == 3 else 0.0])
        case Batch() if (known := node._cumulant(order, axis)) is not None:
            return known
        case DiscreteVector():
            values = node.values[:, node.names.index(axis)]
            return node.probabilities @ (values - (cumulant(node, 1, axis) if order > 1 else 0)) ** order
        case JointLaw():
            return cumulant(node.marginals()[node.axes.index(axis)], order)
        case Rows() if (law := row_law(node, axis)) is not None:
            return law.cumulant(order)
        case Map():
            return _of_term(node, node.outputs[axis], order)
    raise CannotCompute(_NEEDS_GRID)


def _of_term(node: Map, output: Term, order: int) -> float:
    operand, form = node.operand, linear(output)
    if isinstance(operand, Distribution):
        law = kept(("mapped", operand, output), lambda: Mapped(operand, output))
        value = law.cumulant(order)
        node._memo["moment_error"] = max(node._memo.get("moment_error", 0.0), law.moment_error())
        return float(value)
    if (product := _factors(node, output)) is not None:
        raw = [
            math.prod(_raw(operand, k, axis) for axis in product[1]) * product[0] ** k
            for k in range(1, order + 1)
        ]
        if order == 1 or not math.isfinite(raw[-1]):
            return raw[-1]
        return raw[1] - raw[0] ** 2 if order == 2 else raw[2] - raw[0] * (3 * raw[1] - 2 * raw[0] ** 2)
    if not is_affine(form) or order == 3:
        raise CannotCompute(_NEEDS_GRID)
    weights = {part.name: weight for part, weight in form.items() if isinstance(part, Axis)}
    if order == 1:
        return total_of(
            [form.get(None, 0.0), *(w * cumulant(operand, 1, axis) for axis, w in weights.items())]
        )
    return total_of(
        [u * w * covariance(operand, a, b) for a, u in weights.items() for b, w in weights.items()]
    )


def _factors(node: Map, output: Term) -> tuple[float, list[str]] | None:
    """The coefficient and the axes, if a term is a product of independent axes."""
    (part, weight), *others = linear(output).items()
    operands = getattr(part, "operands", ())
    if others or getattr(part, "operation", None) != "mul" or not isinstance(node.operand, Convolution):
        return None
    names = [operand.name for operand in operands if isinstance(operand, Axis)]
    separate = all(len(each.axes) == 1 for each in node.operand.parts)
    return (weight, names) if separate and len(set(names)) == len(operands) else None


def _raw(node: Node, order: int, axis: str) -> float:
    k = [cumulant(node, n, axis) for n in range(1, order + 1)]
    return k[0] if order == 1 else k[1] + k[0] ** 2 if order == 2 else k[2] + k[0] * (3 * k[1] + k[0] ** 2)


def covariance(node: Node, first: str, second: str) -> float:
    if first not in node.axes or second not in node.axes:
        return 0.0
    if first == second:
        return cumulant(node, 2, first)
    match node:
        case Convolution(parts):
            return total_of([covariance(part, first, second) for part in parts])
        case Mixture(parts, weights):
            means = cumulant(node, 1, first), cumulant(node, 1, second)
            shifts = [(cumulant(p, 1, first) - means[0]) * (cumulant(p, 1, second) - means[1]) for p in parts]
            return total_of(
                [
                    w * (covariance(p, first, second) + s)
                    for p, w, s in zip(parts, weights, shifts, strict=True)
                ]
            )
        case Compound(count, Node() as summand):
            between = _times(cumulant(count, 2), cumulant(summand, 1, first), cumulant(summand, 1, second))
            return _times(cumulant(count, 1), covariance(summand, first, second)) + between
        case Trials():
            a, b = (node.amounts[:, node.names.index(axis)] for axis in (first, second))
            return float(np.sum(node.members * node.chances * (1 - node.chances) * a * b))
        case DiscreteVector():
            a, b = (
                node.values[:, node.names.index(axis)] - cumulant(node, 1, axis) for axis in (first, second)
            )
            return float(node.probabilities @ (a * b))
        case JointLaw() if (matrix := node.covariance()) is not None:
            return float(matrix[node.axes.index(first), node.axes.index(second)])
        case Map():
            return _covariance_of_terms(node, first, second)
    raise CannotCompute(_NEEDS_GRID)


def _covariance_of_terms(node: Map, first: str, second: str) -> float:
    f, g = node.outputs[first], node.outputs[second]
    if is_affine(left := linear(f)) and is_affine(right := linear(g)):
        pairs = [
            (a, u, b, w) for a, u in left.items() for b, w in right.items() if a is not None and b is not None
        ]
        return total_of([u * w * covariance(node.operand, a.name, b.name) for a, u, b, w in pairs])  # type: ignore[attr-defined]
    if node.operand.axes != (SCALAR,) or X not in f.symbols | g.symbols:
        raise CannotCompute(_NEEDS_GRID)
    spreads = math.sqrt(cumulant(node, 2, first)), math.sqrt(cumulant(node, 2, second))
    if 0 in spreads:
        return 0.0
    if math.isinf(max(spreads)):
        return _of_term(node, f * g, 1) - cumulant(node, 1, first) * cumulant(node, 1, second)
    together = _of_term(node, f / spreads[0] + g / spreads[1], 2)
    return (together / 2 - 1) * spreads[0] * spreads[1]


def relative_error(graph: Node) -> float:
    """A bound on the relative error of the moments that have been taken of a graph."""
    worst, signed = 0.0, 1.0
    for node in walk(graph):
        if isinstance(node, Distribution) and any(
            isinstance(key, tuple) and key[0] == "cumulant" for key in node._memo
        ):
            worst = max(worst, node.moment_error())
        elif isinstance(node, Batch):
            worst = max(worst, node._moment_error)
        elif isinstance(node, Map):
            worst = max(worst, node._memo.get("moment_error", 0.0))
        elif isinstance(node, Mixture) and node.signed:
            signed = max(signed, sum(map(abs, node.weights)))
    return (2 * worst + 16 * EPSILON) * signed


def _error_by_case(graph: Mixture, order: int) -> float:
    """The moments of a rare case may be poor, and count only with its weight."""
    mean, total = cumulant(graph, 1), 0.0
    for part, weight in zip(graph.parts, graph.weights, strict=True):
        own = _error_of_sum(part, 1)
        total += weight * (
            own if order == 1 else _error_of_sum(part, 2) + own * (2 * abs(cumulant(part, 1) - mean) + own)
        )
    return total + 16 * EPSILON * abs(cumulant(graph, order))


def _error_of_sum(node: Node, order: int) -> float:
    if isinstance(node, Convolution):
        return sum(_error_of_sum(part, order) for part in node.parts)
    if isinstance(node, Distribution):
        return 2 * node.estimate(order).error
    return cumulant_figure(node, order).error


def cumulant_figure(graph: Node, order: int) -> Figure:
    """A cumulant with its error, which is relative to the law's size where signs cancel."""
    if (key := ("figure", order)) not in graph._memo:
        graph._memo[key] = _cumulant_figure(graph, order)
    return graph._memo[key]  # type: ignore[no-any-return]


def _cumulant_figure(graph: Node, order: int) -> Figure:
    value = cumulant(graph, order)
    if not math.isfinite(value):
        return Figure.exact(value)
    if order < 3 and isinstance(graph, Mixture) and not graph.signed and support(graph)[0] >= 0:
        return Figure(value, _error_by_case(graph, order))
    scale = abs(value)
    if order == 3:
        scale += cumulant(graph, 2) ** 1.5
    elif order == 1 and not isinstance(graph, Given) and support(graph)[0] < 0:
        scale += sum(abs(cumulant(part, 1)) for part in getattr(graph, "parts", ()))
    return Figure(value, relative_error(graph) * scale * order**3)
