"""Rules that turn the templates of tables into leaves, by column."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import require
from .._base.registry import registry
from .._base.workspace import kept
from .._graph.bounds import has_density
from .._graph.discrete import from_table, table_of
from .._graph.distribution import Distribution
from .._graph.linear import gateway, is_affine, linear, split
from .._graph.nodes import (
    SCALAR,
    ZERO,
    Compound,
    Convolution,
    Map,
    Node,
    X,
    axis_names,
    convolution,
    independent,
    mixture,
)
from .._graph.quadrature import is_vectorized, spend_cases
from .._graph.row_law import is_varied, row_law
from .._graph.symbolic import (
    Given,
    Parametric,
    Rows,
    RowSum,
    bind,
    columns_in,
    distinct_rows,
    for_rows,
    terms_in,
)
from .._graph.terms import Axis, Const, Term, Var, evaluate, substitute, term, value_of
from .._graph.trials import Trials
from .rules import rule

FEW_KINDS = 200
"""Up to this many different rows get a node each, and with it an exact law."""


_FEWEST_POOLED, _LONGEST_CHAIN = 5, 12
_MOST_ENTRIES = 2**25


def listed(template: Node, size: int) -> tuple[dict[str, Floats], Floats] | None:
    """The outcomes of a template with finitely many: by axis an array of outcomes × rows, and their chances."""
    if not template._has_columns and (table := table_of(template)) is not None:
        return {axis: values[:, None] for axis, values in table[0].items()}, table[1]
    if isinstance(template, Map) and (inner := listed(template.operand, size)) is not None:
        values: dict[Term, Any] = {Axis(axis): outcomes for axis, outcomes in inner[0].items()}
        shape = (len(inner[1]), 1)
        outcomes = {axis: floats(evaluate(output, values)) for axis, output in template.outputs.items()}
        return {
            a: np.broadcast_to(v, np.broadcast_shapes(v.shape, shape)) for a, v in outcomes.items()
        }, inner[1]
    if not isinstance(template, Convolution):
        return None
    total: dict[str, Floats] = {}
    chances = np.ones(1)
    for part in template.parts:
        if (inner := listed(part, size)) is None or len(chances) * len(inner[1]) * size > _MOST_ENTRIES:
            return None
        old, new = np.divmod(np.arange(len(chances) * len(inner[1])), len(inner[1]))
        total = {axis: values[old] for axis, values in total.items()}
        for axis, outcome in inner[0].items():
            total[axis] = total.get(axis, 0.0) + outcome[new]
        chances = chances[old] * inner[1][new]
    return total, chances


@rule(on=Rows, stage="normal")
def gather_rows(node: Rows) -> Node | None:
    """Rows with listed amounts are one table; a few kinds of row are a mixture."""
    template, weights = node.template, value_of(node.weights)
    if not template._has_columns:
        return template
    if not weights.any():
        return ZERO
    if (outcomes := listed(template, len(weights))) is not None:
        shape = (len(outcomes[1]), len(weights))
        columns = {axis: np.broadcast_to(values, shape).reshape(-1) for axis, values in outcomes[0].items()}
        return from_table(columns, weights if shape[0] == 1 else np.outer(outcomes[1], weights).ravel())

    kinds = distinct_rows(columns_in(template), FEW_KINDS if is_vectorized(template) else None)
    if kinds is None:
        return None
    spend_cases(len(kinds[0]))
    return mixture((for_rows(template, row) for row in kinds[0]), np.bincount(kinds[1], weights))


@rule(on=Rows, stage="normal")
def pull_out_function(node: Rows) -> Node | None:
    """A function that is the same for all rows is applied after the row is chosen."""
    template = node.template
    if not isinstance(template, Map) or all(is_affine(linear(each)) for each in template.outputs.values()):
        return None
    outputs = template.outputs.values()

    def is_whole(part: Term) -> bool:
        return is_affine(linear(part)) and not any(
            substitute(each, {part: X}).has_columns for each in outputs
        )

    if template.operand.axes != (SCALAR,) or (inner := gateway(outputs, frozenset([X]), is_whole)) is None:
        return None
    outer = {axis: substitute(output, {inner: X}) for axis, output in template.outputs.items()}
    return Map(outer, Rows(template.operand if inner == X else Map(inner, template.operand), node.weights))


def pooled_law(rows: Rows) -> Distribution | None:
    return kept(("pooled", rows), lambda: (exact := row_law(rows, rows.axes[0])) and exact.tabulated)


@rule(on=Rows, stage="normal")
def pool_rows(node: Rows) -> Node | None:
    """Rows that each have a law of their own are one law, whose density is tabulated."""
    if node._free or not is_varied(node, _FEWEST_POOLED) or is_varied(node, FEW_KINDS):
        return None
    whole = pull_out_function(node) or node
    rows = whole.operand if isinstance(whole, Map) else whole
    assert isinstance(rows, Rows)
    if len(rows.axes) > 1:
        return None
    table = pooled_law(rows)
    return table and Map(whole.outputs if isinstance(whole, Map) else {rows.axes[0]: X}, table)


@rule(on=RowSum, stage="normal")
def sum_rows(node: RowSum) -> Node | None:
    """Rows that each pay a set amount or nothing are one leaf; n equal rows are Compound(n, row)."""
    template = node.template
    if not template._has_columns:
        return Compound(node.size, template)
    if isinstance(template, Compound) and (trial := _trial(template.count, node.size)) is not None:
        outcomes = listed(template.summand, node.size)
        if outcomes is not None and len(outcomes[1]) == 1:
            columns = [np.broadcast_to(values[0], node.size) for values in outcomes[0].values()]
            if not columns:
                return ZERO
            return Trials(
                tuple(outcomes[0]),
                columns[0][:, None] if len(columns) == 1 else np.column_stack(columns),
                *trial,
            )
    kinds = distinct_rows(columns_in(template))
    assert kinds is not None
    spend_cases(3 * len(kinds[0]))
    return convolution(
        Compound(int(n), for_rows(template, row))
        for row, n in zip(kinds[0], np.bincount(kinds[1]), strict=True)
    )


def _trial(count: Node, size: int) -> tuple[Floats, Floats] | None:
    """The chances and the members, if each row's count is binomial or fixed."""
    if isinstance(count, Parametric) and count.builder is registry().law("binomial"):
        arguments = {key: evaluate(term(value), {}) for key, value in count.arguments}
        chances, members = arguments["p"], arguments["n"]
    elif not count._has_columns and hasattr(count, "n") and hasattr(count, "p"):
        chances, members = count.p, count.n
    elif (outcomes := listed(count, size)) is not None and len(outcomes[1]) == 1:
        chances, members = 1.0, outcomes[0].get(SCALAR, np.zeros(1))[0]
    else:
        return None
    require((chances >= 0) & (chances <= 1), "a probability must be from 0 to 1", chances)
    require((members >= 0) & (members == np.round(members)), "a count must be a whole number", members)
    return np.broadcast_to(floats(chances), size), np.broadcast_to(floats(members), size)


@rule(on=Given, stage="normal")
def draw_less(node: Given) -> Node | None:
    """A draw that nothing uses is dropped, and several that act only through one function of them are one draw."""
    if node.body._free.isdisjoint(node.variables):
        return node.body
    chain = [node]
    while isinstance(inner := chain[-1].body, Given) and not inner.law._free and len(chain) < _LONGEST_CHAIN:
        chain.append(inner)
    for count in range(len(chain), 0, -1):
        own, body = chain[:count], chain[count - 1].body
        names = [name for each in own for name in each.names]
        every = frozenset[Term](map(Var, names))
        if (
            len(names) < 2
            or (through := gateway(terms_in(body, every), every, lambda part: not part.has_columns)) is None
        ):
            continue
        axes = dict(zip(names, axis_names(len(names)), strict=True))
        laws = [
            Map({axes[n]: Axis(a) for n, a in zip(each.names, each.law_axes, strict=True)}, each.law)
            for each in own
        ]
        law = Map(
            substitute(through, {Var(name): Axis(axis) for name, axis in axes.items()}), convolution(laws)
        )
        return Given((name := ", ".join(names),), law, bind(body, {through: Var(name)}, every))
    return None


@rule(on=Given, stage="normal")
def pull_out_scale(node: Given) -> Node | None:
    """Σ R·Xᵢ = R·ΣXᵢ: a continuous factor that scales amounts on a lattice is applied after they are summed."""
    if len(node.names) > 1 or node.axes != (SCALAR,) or not has_density(node.law):
        return None
    (variable,) = node.variables
    if not _scales(node.body, variable) or has_density(unit := bind(node.body, {variable: Const(1.0)})):
        return None
    return Map(Axis("x1") * Axis("x2"), independent([node.law, unit]))


def _scales(node: Node, variable: Term) -> bool:
    if isinstance(node, Convolution):
        return all(_scales(part, variable) for part in node.parts)
    if isinstance(node, Compound):
        return variable not in node.count._free and all(_scales(s, variable) for s in node.summands.values())
    if isinstance(node, Rows | RowSum):
        return _scales(node.template, variable) and all(
            variable not in subject.symbols for subject in node._contents[1]
        )
    if isinstance(node, Map) and variable not in node.operand._free:
        pairs: Mapping[str, Any] = {axis: split(output, variable) for axis, output in node.outputs.items()}
        return all(pair is not None and pair[1] == Const(0.0) for pair in pairs.values())
    return False


RULES = (gather_rows, pull_out_function, sum_rows, draw_less, pull_out_scale)
