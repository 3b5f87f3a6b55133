"""A table's terms, and the cumulants of its rows' amounts, for many rows and many values of the factors at once."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial, reduce
from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.errors import CannotCompute
from .._base.records import record
from .._base.workspace import charge
from .._graph.distribution import Distribution
from .._graph.linear import gateway, split
from .._graph.mapped import Mapped
from .._graph.nodes import SCALAR, Map, Node, X
from .._graph.symbolic import Parametric, columns_in, distinct_rows, for_rows
from .._graph.terms import Apply, Column, Const, Term, Var, compute, evaluate, substitute
from .._lowering.sources import draws_in
from .._optimizer.points import as_distribution

Factors = Mapping[Term, Floats]
Cumulants = Callable[[Ints, Factors], list[Floats]]
"""The first three, with a row for each of some rows, and a column for each value of the factors or one for all."""
_MOST_KINDS = 500


def by_row(subject: Term, rows: Ints, factors: Factors) -> Any:
    """A term with a row for each of some rows, and a column for each value of the factors. It broadcasts to that."""
    if isinstance(subject, Const):
        return np.full((1, 1), subject.value)
    if isinstance(subject, Column):
        return subject.values[rows, None]
    if not isinstance(subject, Apply) or not subject.has_columns:
        return np.atleast_2d(evaluate(subject, factors))
    index, *options = subject.operands
    if (
        subject.operation == "pick"
        and isinstance(index, Column)
        and not any(each.has_columns for each in options)
    ):
        chosen = index.as_index[rows]
        used = np.flatnonzero(np.bincount(chosen))
        values = list(np.broadcast_arrays(*(by_row(options[option], rows, factors) for option in used)))
        charge(1e-5 * len(used) + 2e-9 * len(rows) * values[0].size)
        return values[0] if len(used) == 1 else np.concatenate(values)[used.searchsorted(chosen)]
    values = [by_row(operand, rows, factors) for operand in subject.operands]
    if subject.operation != "add":
        return compute(subject.operation, values)
    # Sums of factors are no decimals, and need no care for their rounding.
    charge(2e-9 * sum(value.size for value in values))
    return reduce(np.add, values)


@record(eq=False)
class Amounts:
    """An event's amount as a fixed part plus multiples of independent draws."""

    fixed: Term
    multiples: tuple[tuple[Term, Cumulants], ...]

    @classmethod
    def of(cls, amount: Term) -> "Amounts | None":
        own = [draw for draw in draws_in(amount.symbols) if draw.kind in ("event", "unnamed")]
        variables, multiples = frozenset(v for draw in own for v in draw.variables), []
        for draw in own:
            if len(draw.names) > 1 or any(parent.kind in ("event", "unnamed") for parent in draw.parents):
                return None

            def parts(inner: Term, amount: Term = amount) -> tuple[Term, Term] | None:
                return None if inner.has_columns else split(substitute(amount, {inner: Var("")}), Var(""))

            (variable,) = draw.variables
            inner = gateway([amount], variable.symbols, lambda each: parts(each) is not None)
            pair = None if inner is None else parts(inner)
            if inner is None or pair is None or pair[0].symbols & variables:
                return None
            if (cumulants := _cumulants_of(draw.law, substitute(inner, {variable: X}))) is None:
                return None
            multiples.append((pair[0], cumulants))
            amount = pair[1]
        return cls(amount, tuple(multiples))

    def cumulants(self, rows: Ints, factors: Factors) -> list[Floats]:
        found = [by_row(self.fixed, rows, factors), np.zeros((1, 1)), np.zeros((1, 1))]
        for multiple, cumulants in self.multiples:
            scale = by_row(multiple, rows, factors)
            powers = scale, scale * scale, scale * scale * scale
            found = [
                total + power * own
                for total, power, own in zip(found, powers, cumulants(rows, factors), strict=True)
            ]
        return [np.broadcast_to(each, (len(rows), each.shape[1])) for each in found]


def _cumulants_of(law: Node, function: Term) -> Cumulants | None:
    if isinstance(law, Parametric) and law.is_vectorized and function == X:
        return partial(_of_columns, law)
    kinds = distinct_rows(columns_in(law), _MOST_KINDS) if law._has_columns else (np.zeros(1, np.intp), None)
    if law._free or kinds is None:
        return None
    with suppress(CannotCompute):
        laws = (as_distribution(for_rows(law, row)) for row in kinds[0])
        laws = (each if function == X else Mapped(each, function) for each in laws)
        table = floats([[each.cumulant(order) for order in (1, 2, 3)] for each in laws]).T[:, :, None]
        return lambda rows, _: list(table if kinds[1] is None else table[:, kinds[1][rows]])
    return None


def _of_columns(law: Parametric, rows: Ints, factors: Factors) -> list[Floats]:
    width = max((len(factors[variable]) for variable in law._free), default=1)
    values: dict[Term, Any] = {variable: np.tile(factors[variable], len(rows)) for variable in law._free}
    found = np.zeros((3, len(rows) * width))
    charge(1e-7 * found.shape[1])
    for places, batch in law.batches(found.shape[1], values, np.repeat(rows, width)):
        if isinstance(batch, Distribution):
            found[:, places] = np.broadcast_arrays(*(batch.cumulant(order) for order in (1, 2, 3)), places)[
                :3
            ]
        elif isinstance(batch, Map) and not batch.operand.axes:
            found[0, places] = evaluate(batch.outputs[SCALAR], {})
        else:
            found[:, places] = np.nan
    return list(found.reshape(3, len(rows), width))
