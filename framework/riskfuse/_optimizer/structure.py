"""Rules for sums, mixtures and compounds that hold whatever their laws."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from .._base.errors import ModelError
from .._graph.batch import Batch
from .._graph.bounds import support
from .._graph.count import Count
from .._graph.discrete import Discrete, DiscreteVector, constant, fixed_value, from_table, table_of
from .._graph.distribution import Distribution
from .._graph.joint import JointLaw
from .._graph.linear import is_affine, linear
from .._graph.nodes import SCALAR, ZERO, Compound, Convolution, Map, Mixture, Node, convolution, mixture
from .._graph.symbolic import Given, RowSum, mixed_over
from .._graph.terms import Axis
from .rules import rule

_MOST_MERGED_ROWS = 2**16


@rule(on=Convolution, stage="normal")
def flatten_sums(node: Convolution) -> Node | None:
    """A + (B + C) = A + B + C; constants add up; n equal parts are Compound(n, part)."""
    counts: Counter[Node] = Counter()
    shift: Counter[str] = Counter()
    for part in (inner for p in node.parts for inner in (p.parts if isinstance(p, Convolution) else (p,))):
        if (value := fixed_value(part)) is not None:
            shift.update(value)
        else:
            counts[part] += 1
    parts = [part if times == 1 else Compound(constant(times), part) for part, times in counts.items()]
    return convolution(
        [*parts, *(from_table({axis: np.array([x])}, np.ones(1)) for axis, x in shift.items())]
    )


@rule(on=Mixture, stage="normal")
def flatten_mixtures(node: Mixture) -> Node | None:
    """A mixture of mixtures is one mixture; equal parts add their weights, and small tables join."""
    pairs = [
        (inner, weight * share)
        for part, weight in zip(node.parts, node.weights, strict=True)
        for inner, share in (
            zip(part.parts, part.weights, strict=True) if isinstance(part, Mixture) else [(part, 1.0)]
        )
    ]
    tables = [(table, weight) for part, weight in pairs if weight > 0 and (table := table_of(part))]
    if len(tables) > 1 and sum(len(table[1]) for table, _ in tables) <= _MOST_MERGED_ROWS + 8 * len(tables):
        axes = {axis for table, _ in tables for axis in table[0]}
        columns = {a: np.concatenate([t[0].get(a, np.zeros(len(t[1]))) for t, _ in tables]) for a in axes}
        joined = from_table(columns, np.concatenate([weight * table[1] for table, weight in tables]))
        rest = [(part, weight) for part, weight in pairs if not (weight > 0 and table_of(part))]
        pairs = [(joined, sum(weight for _, weight in tables)), *rest]
    elif len(pairs) == len(node.parts) == len(set(node.parts)) > 1 and all(node.weights):
        return None
    return mixture(*zip(*pairs, strict=True))


@rule(on=(Discrete, DiscreteVector), stage="normal")
def drop_zeros(node: Node) -> Node | None:
    """An axis that is always 0 need not be kept."""
    if isinstance(node, Discrete):
        return ZERO if node.support() == (0, 0) else None
    columns, weights = table_of(node) or ({}, np.ones(1))
    return None if all(values.any() for values in columns.values()) else from_table(columns, weights)


def is_whole(count: Node) -> bool:
    """Whether a law takes whole values only."""
    if isinstance(count, Discrete):
        return bool(np.all(count.values == np.round(count.values)))
    if isinstance(count, Distribution):
        return not count.has_density() and (step := count.span()) is not None and float(step).is_integer()
    if isinstance(count, Compound):
        return all(map(is_whole, count.summands.values()))
    return isinstance(count, Convolution | Mixture) and all(map(is_whole, count.parts))


def power(law: Node, times: float) -> Node | None:
    """The sum of any positive number of draws of an infinitely divisible law; None for other laws."""
    if (value := fixed_value(law)) is not None:
        return from_table({axis: np.array([x * times]) for axis, x in value.items()}, np.ones(1))
    if isinstance(law, Distribution):
        return law.power(times)
    if isinstance(law, Convolution):
        parts = [power(part, times) for part in law.parts]
        return None if any(part is None for part in parts) else Convolution(parts)
    if isinstance(law, Compound):
        count = power(law.count, times)
        if count is None or (fixed_value(count) is not None and power(law.summand, 0.5) is None):
            return None
        return Compound(count, law.summand)
    if isinstance(law, Map) and all(
        is_affine(f := linear(t)) and None not in f for t in law.outputs.values()
    ):
        return (operand := power(law.operand, times)) and Map(law.function, operand)
    return (graph := law.graph()) and power(graph, times) if isinstance(law, JointLaw) else None


@rule(on=Compound, stage="normal")
def resolve_counts(node: Compound) -> Node | None:
    """Compound(M + N, X) = Compound(M, X) + Compound(N, X), and likewise for a count that is a mixture,
    a compound or a linear map: every count becomes a single law of one number."""
    count = node.count
    summands = {axis: law for axis, law in node.summands.items() if axis in count.axes and law != ZERO}
    if not summands or (isinstance(count, Distribution) and count.support()[1] == 0):
        return ZERO
    if len(summands) < len(count.axes):
        return Compound(Map({axis: Axis(axis) for axis in summands}, count), summands)
    if len(summands) == 1 and (count.axes != (SCALAR,) or isinstance(node.summand, tuple)):
        ((axis, summand),) = summands.items()
        return Compound(count if axis == SCALAR else Map(Axis(axis), count), summand)
    if isinstance(count, Convolution) and _splits(count, summands):
        return Convolution(Compound(part, summands) for part in count.parts)
    if isinstance(count, Mixture):
        return Mixture([Compound(part, summands) for part in count.parts], count.weights, signed=count.signed)
    if isinstance(count, Compound):
        return Compound(count.count, Compound(count.summand, summands))
    if isinstance(count, Given):
        return Given(count.names, count.law, Compound(count.body, summands))
    if isinstance(count, JointLaw) and (graph := count.graph()) is not None:
        return Compound(graph, summands)
    if isinstance(count, Map) and (units := _per_unit(count, summands)) is not None:
        return Compound(count.operand, units)
    if isinstance(count, DiscreteVector):
        rows = [
            Convolution(Compound(n, summands[a]) for a, n in zip(count.names, row, strict=True))
            for row in count.values
        ]
        return mixture(rows, count.probabilities)
    if len(summands) > 1:
        from .._graph.nodes import axis_names, on_axes

        listed = [summands[axis] for axis in count.axes]
        return mixed_over(
            on_axes(count, axis_names(len(listed))),
            lambda *counts: Convolution(map(Compound, counts, listed)),
        )
    return None


def _splits(count: Convolution, summands: dict[str, Node]) -> bool:
    return all(support(part, axis)[0] >= 0 for part in count.parts for axis in summands)


def _per_unit(count: Map, summands: dict[str, Node]) -> dict[str, Node] | None:
    """What one unit of each axis of the operand brings, if the count is a positive linear map of it."""
    forms = {axis: linear(output) for axis, output in count.outputs.items()}
    for axis, form in forms.items():
        if not is_affine(form) or None in form or min(form.values(), default=0) < 0:
            return None
        if not all(float(w).is_integer() for w in form.values()) and power(summands[axis], 0.5) is None:
            return None
    if any(support(count.operand, axis)[0] < 0 for axis in count.operand.axes):
        return None
    return {
        name: Convolution(
            Compound(form[Axis(name)], summands[a]) for a, form in forms.items() if Axis(name) in form
        )
        for name in count.operand.axes
    }


@rule(on=Compound, stage="normal")
def repeat(node: Compound) -> Node | None:
    """Compound(t, X) is X run for the time t, where X is infinitely divisible; Compound(1, X) = X."""
    if isinstance(node.summand, tuple) or node.count._free:
        return None
    count, summand = node.count, node.summand
    if isinstance(count, Distribution) and count.support()[0] < 0:
        raise ModelError(f"a count cannot be negative, and this one can be {count.support()[0]:g}")
    times = (fixed_value(count) or {}).get(SCALAR)
    if times is not None:
        if times == 1 or (summand := power(summand, times)) is not None:
            return summand  # type: ignore[no-any-return]
        if isinstance(inner := node.summand, Compound) and (again := fixed_value(inner.count)):
            return Compound(times * again[SCALAR], inner.summand)
    elif not isinstance(count, Count) and (value := fixed_value(summand)) is not None:
        return Map({axis: x * Axis(SCALAR) for axis, x in value.items()}, count)
    if isinstance(count, Distribution) and not is_whole(count) and power(node.summand, 0.5) is None:
        if (
            isinstance(node.summand, Given | RowSum | Batch)
            or not count.has_density()
            and count.span() is None
            and not isinstance(count, Discrete)
        ):
            return None
        raise ModelError(
            "a count must be a whole number, unless what it counts is infinitely divisible",
            hint="for a Poisson number of events with this mean, use `intensity`",
        )
    return None


@rule(on=Mixture, stage="fuse")
def share_common_parts(node: Mixture) -> Node | None:
    """Mixture(A + B, A + C) = A + Mixture(B, C), where the parts need a convolution anyway."""
    if not all(isinstance(part, Convolution) and part.parts for part in node.parts):
        return None
    lists: Sequence[tuple[Node, ...]] = [part.parts for part in node.parts]  # type: ignore[attr-defined]
    common = set(lists[0]).intersection(*lists[1:])
    # A Poisson-type part fuses with its scenario's own, which beats sharing it.
    common = {part for part in common if power(part, 0.5) is None}
    if not common or len(node.axes) > 1:
        return None
    rests = [convolution(part for part in parts if part not in common) for parts in lists]
    return Convolution(
        [*(p for p in lists[0] if p in common), Mixture(rests, node.weights, signed=node.signed)]
    )


@rule(on=Convolution, stage="fuse")
def count_multiples(node: Convolution) -> Node | None:
    """c · N = Compound(N, c) for a count N, which may then fuse with the other parts of a sum."""

    def compound(part: Node) -> Node:
        if not (isinstance(part, Map) and isinstance(part.operand, Count)):
            return part
        forms = {axis: linear(output) for axis, output in part.outputs.items()}
        if not all(form.keys() == {Axis(SCALAR)} and form[Axis(SCALAR)] > 0 for form in forms.values()):
            return part
        return Compound(
            part.operand, from_table({a: np.array([*f.values()]) for a, f in forms.items()}, np.ones(1))
        )

    return node._rebuilt(compound) if len(node.axes) == 1 else None


RULES = (
    flatten_sums,
    flatten_mixtures,
    drop_zeros,
    resolve_counts,
    repeat,
    share_common_parts,
    count_multiples,
)
