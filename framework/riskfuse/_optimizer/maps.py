"""Rules that move maps towards the leaves, so that as few axes as possible are ever computed together."""

import itertools
import math
from collections.abc import Iterable, Mapping
from functools import partial, reduce
from typing import TypeGuard

import attrs
import numpy as np

from .._base.errors import ModelError
from .._graph.batch import Batch
from .._graph.bounds import has_density, interval, is_event, support
from .._graph.boxes import bounds_of
from .._graph.count import Count
from .._graph.discrete import from_table, table_of
from .._graph.distribution import Continuous, Distribution
from .._graph.joint import JointLaw
from .._graph.linear import assembled, gateway, is_affine, linear, shell
from .._graph.nodes import (
    SCALAR,
    ZERO,
    Compound,
    Convolution,
    Map,
    Mixture,
    Node,
    X,
    axis_names,
    children,
    convolution,
)
from .._graph.quadrature import product
from .._graph.symbolic import Given, Rows, RowSum, mixed_over
from .._graph.terms import Apply, Axis, Const, Term, apply, evaluate, substitute
from .rules import rule

_MOST_COMBINATIONS, _MOST_CORNERS = 2**20, 4096


def _is_affine(node: Map) -> bool:
    if "affine" not in node._memo:
        node._memo["affine"] = all(is_affine(linear(output)) for output in node.outputs.values())
    return bool(node._memo["affine"])


def _symbols(outputs: Iterable[Term]) -> frozenset[Term]:
    return frozenset().union(*(output.symbols for output in outputs))


@rule(on=Map, stage="normal")
def simplify_maps(node: Map) -> Node | None:
    """The identity map does nothing; a map of a table is a table; two maps of one number are one."""
    operand = node.operand
    absent = dict.fromkeys(_symbols(node.outputs.values()) - set(map(Axis, operand.axes)), Const(0.0))
    outputs = {axis: substitute(output, absent) for axis, output in node.outputs.items()}
    if _is_affine(node):
        outputs = {axis: assembled(linear(output)) for axis, output in outputs.items()}
    outputs = {axis: output for axis, output in outputs.items() if output != Const(0.0)}
    if outputs == {axis: Axis(axis) for axis in operand.axes}:
        return operand
    table = table_of(operand if _symbols(outputs.values()) else ZERO)
    if table is not None:
        values: dict[Term, np.ndarray] = {Axis(axis): column for axis, column in table[0].items()}
        columns = {axis: evaluate(output, values) for axis, output in outputs.items()}
        for axis, column in columns.items():
            if not np.all(np.isfinite(column)):
                raise ModelError(f"{outputs[axis]} is not a finite number for every outcome")
        return from_table(columns, table[1])
    if isinstance(operand, Map) and (_is_affine(node) or set(operand.operand.axes) <= {SCALAR}):
        inner: dict[Term, Term] = {Axis(axis): output for axis, output in operand.outputs.items()}
        return Map({axis: substitute(output, inner) for axis, output in outputs.items()}, operand.operand)
    if len(operand.axes) == 1 and operand.axes != (SCALAR,) and not _is_affine(node):
        (name,) = operand.axes
        return Map({a: substitute(t, {Axis(name): X}) for a, t in outputs.items()}, Map(Axis(name), operand))
    return Map(outputs, operand)


@rule(on=Map, stage="normal")
def list_steps(node: Map) -> Node | None:
    """A step function of a continuous draw is a table: each step has the chance of its stretch."""
    law = node.operand
    if not isinstance(law, Continuous) or children(law) or law.defines("atoms"):
        return None
    # An event alone is the question that is put to a law, which states its own error.
    if all(map(is_event, node.outputs.values())):
        return None
    found = np.unique([cut for output in node.outputs.values() for cut in _steps_of(output)])
    low, high = law.support()
    if np.isnan(found).any() or not (cuts := found[(found > low) & (found < high)]).size:
        return None
    below, above = np.append(0.0, law.at_most(cuts)), np.append(law.above(cuts), 0.0)
    chances = np.where(below < 0.5, np.diff(below, append=1.0), -np.diff(above, prepend=1.0))
    chances[-1], reach = above[-2], 1 + np.abs(cuts).max()
    edges = np.concatenate([[max(low, cuts[0] - reach)], cuts, [min(high, cuts[-1] + reach)]])
    middles: dict[Term, np.ndarray] = {X: (edges[1:] + edges[:-1]) / 2}
    columns = {axis: evaluate(output, middles) for axis, output in node.outputs.items()}
    is_finite = all(np.isfinite(column).all() for column in columns.values())
    return from_table(columns, np.maximum(chances, 0)) if is_finite else None


def _steps_of(subject: Term) -> list[float]:
    """Where a term steps; nan unless it reads the draw only by comparing straight functions of it."""
    if not isinstance(subject, Apply):
        return [] if isinstance(subject, Const) else [np.nan]
    if subject.operation in ("lt", "le") and subject.symbols == {X} and not subject.has_columns:
        left, right = map(linear, subject.operands)
        if is_affine(left) and is_affine(right) and (slope := left.get(X, 0.0) - right.get(X, 0.0)):
            return [(right.get(None, 0.0) - left.get(None, 0.0)) / slope]
    return [cut for operand in subject.operands for cut in _steps_of(operand)]


@rule(on=Map, stage="normal")
def project_early(node: Map) -> Node | None:
    """A linear map moves through sums, mixtures and compounds to the leaves."""
    operand = node.operand
    if isinstance(operand, Distribution | Map) or not _is_affine(node):
        return None
    forms = {axis: linear(output) for axis, output in node.outputs.items()}
    if shift := {axis: np.array([form.pop(None)]) for axis, form in forms.items() if None in form}:
        return Convolution(
            [Map({a: assembled(f) for a, f in forms.items()}, operand), from_table(shift, np.ones(1))]
        )

    def moved(part: Node) -> Node:
        kept = {a: {s: f[s] for s in map(Axis, part.axes) if s in f} for a, f in forms.items()}
        return Map({axis: assembled(form) for axis, form in kept.items() if form}, part)  # type: ignore[arg-type]

    match operand:
        case Convolution() | Mixture():
            return operand._rebuilt(moved)
        case Compound():
            summands = {axis: moved(summand) for axis, summand in operand.summands.items()}
            return Compound(
                operand.count, summands if isinstance(operand.summand, tuple) else moved(operand.summand)
            )
        case Given():
            return attrs.evolve(operand, body=moved(operand.body))
        case Rows() | RowSum():
            return attrs.evolve(operand, template=moved(operand.template))
        case Batch():
            matrix = [[form.get(Axis(name), 0.0) for form in forms.values()] for name in operand.axes]
            return operand._projected(node.axes, np.array(matrix))
        case JointLaw():
            return _projected_joint(node, operand)
    return None


def _projected_joint(node: Map, law: JointLaw) -> Node | None:
    used = _symbols(node.outputs.values())
    if len(used) == 1:
        (symbol,) = used
        marginal = law.marginals()[law.axes.index(symbol.name)]  # type: ignore[attr-defined]
        return Map({axis: substitute(output, {symbol: X}) for axis, output in node.outputs.items()}, marginal)
    if len(node.axes) == 1:
        form = linear(node.outputs[node.axes[0]])
        if (combined := law.combination(np.array([form.get(Axis(a), 0.0) for a in law.axes]))) is not None:
            return Map({node.axes[0]: X}, combined)
    places = [at for at, axis in enumerate(law.axes) if Axis(axis) in used]
    if 1 < len(places) < len(law.axes) and (fewer := law.among(places)) is not None:
        renamed: dict[Term, Term] = {
            Axis(law.axes[at]): Axis(new) for at, new in zip(places, axis_names(len(places)), strict=True)
        }
        return Map({axis: substitute(output, renamed) for axis, output in node.outputs.items()}, fewer)
    return (graph := law.graph()) and Map(node.function, graph)


@rule(on=Map, stage="normal")
def sum_corners(node: Map) -> Node | None:
    """The chance of a box is a signed sum of the joint tail at its corners."""
    law = node.operand
    if not isinstance(law, JointLaw) or node.axes != (SCALAR,) or not is_event(node.outputs[SCALAR]):
        return None
    for holds in True, False:
        ends, is_whole = bounds_of(node.outputs[SCALAR], holds)
        sides = [ends.get(Axis(axis), (-np.inf, np.inf)) for axis in law.axes]
        options = [[(low, 1), *[(max(low, high), -1)] * (high < np.inf)] for low, high in sides]
        if not is_whole or math.prod(map(len, options)) > _MOST_CORNERS:
            continue
        terms = []
        for corner in itertools.product(*options):
            points, signs = zip(*corner, strict=True)
            if (tail := law.chance_above(np.array(points))) is None:
                return None
            terms.append(math.prod(signs) * tail)
        # A table counts as exact, so next to nothing may cancel.
        if min(inside := math.fsum(terms), 1 - inside if not holds else 1) > 1e-3 * sum(map(abs, terms)):
            return from_table({SCALAR: np.array([holds, not holds], float)}, np.array([inside, 1 - inside]))
    return None


@rule(on=Map, stage="normal")
def reduce_axes(node: Map) -> Node | None:
    """f(g(X)) needs the law of g(X) only, where g has fewer axes than X."""
    if len(node.operand.axes) < 2 or _is_affine(node):
        return None
    outputs, forms = shell(node.outputs)
    if len(forms) < len(node.operand.axes):
        return Map(outputs, Map(forms, node.operand))
    if (split := {axis: _any_above_zero(output) for axis, output in node.outputs.items()}) != node.outputs:
        return Map(split, node.operand)
    inner = gateway(node.outputs.values(), _symbols(node.outputs.values()), lambda _: True)
    if inner is None:
        return None
    outer = Map({a: substitute(t, {inner: X}) for a, t in node.outputs.items()}, Map(inner, node.operand))
    return None if _is_affine(outer) else outer


def _any_above_zero(subject: Term) -> Term:
    """Write `a + b > 0` as `a > 0 or b > 0` where no term is negative, so that each axis shows its threshold."""
    if not isinstance(subject, Apply):
        return subject
    if subject.operation in ("lt", "le", "eq") and Const(0.0) in subject.operands:
        zero_first = subject.operands[0] == Const(0.0)
        total = subject.operands[zero_first]
        if (
            isinstance(total, Apply)
            and total.operation == "add"
            and (subject.operation == "eq" or zero_first == (subject.operation == "lt"))
            and all(np.all(interval(part, lambda _: (-np.inf, np.inf))[0] >= 0) for part in total.operands)
        ):
            some = reduce(partial(apply, "or"), (apply("lt", 0.0, part) for part in total.operands))
            return some if subject.operation == "lt" else apply("not", some)
    operands = tuple(map(_any_above_zero, subject.operands))
    return subject if operands == subject.operands else apply(subject.operation, *operands)


def blocks(parts: Iterable[Node]) -> list[list[Node]]:
    """Parts of a sum in sets that share no axis, and so are independent."""
    found: list[tuple[set[str], list[Node]]] = []
    for part in parts:
        touching = [block for block in found if not block[0].isdisjoint(part.axes)]
        if not touching:
            found.append((set(part.axes), [part]))
            continue
        for other in touching[1:]:
            touching[0][0].update(other[0])
            touching[0][1].extend(other[1])
            found.remove(other)
        touching[0][0].update(part.axes)
        touching[0][1].append(part)
    return [members for _, members in found]


def _is_shared_shock(part: Node) -> TypeGuard[Map]:
    return isinstance(part, Map) and isinstance(part.operand, Distribution) and part.operand.has_density()


def _given_shock(node: Map, shock: Map, rest: Node) -> Node:
    """Given the one draw that ties them, the axes are independent."""

    def given(draw: Term) -> Node:
        shifted: dict[Term, Term] = {
            Axis(a): Axis(a) + substitute(t, {X: draw}) for a, t in shock.outputs.items()
        }
        return Map({axis: substitute(output, shifted) for axis, output in node.outputs.items()}, rest)

    return mixed_over(shock.operand, given)


@rule(on=Map, stage="normal")
def map_each_case(node: Map) -> Node | None:
    """Any map of a vector moves through a mixture."""
    operand = node.operand
    if len(operand.axes) < 2 or _is_affine(node):
        return None
    parts = operand.parts if isinstance(operand, Convolution) else (operand,)
    for index, part in enumerate(parts):
        if len(part.axes) < 2:
            continue

        def mapped(case: Node, index: int = index) -> Node:
            return Map(node.function, convolution([*parts[:index], case, *parts[index + 1 :]]))

        if isinstance(part, JointLaw) and (graph := part.graph()) is not None:
            return mapped(graph)
        if (
            len(parts) > 1
            and _is_shared_shock(part)
            and all(len(other.axes) < 2 or isinstance(other, Mixture) for other in parts if other is not part)
        ):
            return _given_shock(node, part, convolution([*parts[:index], *parts[index + 1 :]]))
        if isinstance(part, Given):
            return attrs.evolve(part, body=mapped(part.body))
        if isinstance(part, Mixture) and (
            len(parts) == 1 or any(isinstance(p, Convolution) for p in part.parts)
        ):
            return part._rebuilt(mapped)
    return None


@rule(on=Map, stage="normal")
def map_independent_parts(node: Map) -> Node | None:
    """f(A) + g(B) is a sum of independent laws if A and B are; and h(f(A), g(B)) needs only those two laws."""
    if not isinstance(node.operand, Convolution) or len(node.operand.axes) < 2 or _is_affine(node):
        return None
    laws = [convolution(block) for block in blocks(node.operand.parts)]
    if len(laws) < 2:
        return None
    owned = [frozenset(map(Axis, law.axes)) for law in laws]
    forms = {axis: linear(output) for axis, output in node.outputs.items()}
    pieces = {piece for form in forms.values() for piece in form if piece is not None}
    if len(summands := _tied(laws, pieces)) > 1:
        laws, owned = summands, [frozenset(map(Axis, law.axes)) for law in summands]
        shares = [
            {
                a: assembled({p: w for p, w in form.items() if p is not None and p.symbols <= own})
                for a, form in forms.items()
            }
            for own in owned
        ]
        constants = {axis: Const(form.get(None, 0.0)) for axis, form in forms.items()}
        return Convolution([*map(Map, shares, laws), Map(constants, ZERO)])
    outputs, moved = dict(node.outputs), False
    for index, own in enumerate(owned):
        largest = set().union(*(_largest_within(output, own) for output in outputs.values()))
        if len(largest) == 1 and isinstance(inner := largest.pop(), Apply) and not is_affine(linear(inner)):
            axis = Axis(laws[index].axes[0])
            outputs = {name: substitute(output, {inner: axis}) for name, output in outputs.items()}
            laws[index], moved = Map({axis.name: inner}, laws[index]), True
    return Map(outputs, Convolution(laws)) if moved else _enumerated(outputs, laws)


def _tied(laws: list[Node], pieces: set[Term]) -> list[Node]:
    """Independent laws, with those joined that one piece reads together."""
    for piece in sorted(pieces, key=str):
        read = [law for law in laws if not piece.symbols.isdisjoint(map(Axis, law.axes))]
        if len(read) > 1:
            laws = [*(law for law in laws if law not in read), Convolution(read)]
    return laws


def _largest_within(subject: Term, symbols: frozenset[Term]) -> set[Term]:
    if not subject.symbols & symbols:
        return set()
    if subject.symbols <= symbols or not isinstance(subject, Apply):
        return {subject}
    return set().union(*(_largest_within(operand, symbols) for operand in subject.operands))


def _enumerated(outputs: Mapping[str, Term], laws: list[Node]) -> Node | None:
    """Independent tables are one table; beside other laws, a short table is a mixture over its rows."""
    tables = [table_of(law) for law in laws]
    if all(tables) and np.prod([float(len(table[1])) for table in tables if table]) <= _MOST_COMBINATIONS:
        return Map(outputs, from_table(*product([table for table in tables if table])))
    for index, table in enumerate(tables):
        if table is not None and len(table[1]) <= 256:
            rest = convolution([*laws[:index], *laws[index + 1 :]])
            rows: list[dict[Term, Term]] = [
                {Axis(a): Const(float(v[row])) for a, v in table[0].items()} for row in range(len(table[1]))
            ]
            return Mixture(
                [Map({a: substitute(t, row) for a, t in outputs.items()}, rest) for row in rows], table[1]
            )
    return None


@rule(on=Map, stage="normal")
def condition_on_number(node: Map) -> Node | None:
    """f(N, X₁ + … + X_N) is the mixture over N = n of f(n, X₁ + … + Xₙ)."""
    operand = node.operand
    if not isinstance(operand, Compound) or len(operand.axes) < 2 or _is_affine(node):
        return None
    if not isinstance(operand.count, Count) or not has_density(operand):
        return None
    for axis in operand.axes:
        low, high = support(operand.summand, axis)
        if low == high:

            def given(number: Term, axis: str = axis, each: float = low) -> Node:
                outputs = {a: substitute(t, {Axis(axis): each * number}) for a, t in node.outputs.items()}
                others = {a: Axis(a) for a in operand.axes if a != axis}
                return Map(outputs, Compound(number, Map(others, operand.summand)))

            return mixed_over(operand.count, given)
    return None


RULES = (
    simplify_maps,
    list_steps,
    project_early,
    sum_corners,
    reduce_axes,
    map_each_case,
    map_independent_parts,
    condition_on_number,
)
