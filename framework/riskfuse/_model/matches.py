"""A loop inside a table's row that is filtered by equality: a join of the two tables, done by column."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Ints, floats
from .._base.errors import ModelError, require
from .._base.records import record
from .._base.workspace import reserve
from .._graph.nodes import Node
from .._graph.signatures import kind_of
from .._graph.symbolic import for_rows
from .._graph.terms import Column, Term, select
from .._tables import Table
from .arithmetic import operate
from .expressions import Comprehension, Expr, Operation
from .mentions import mentions
from .scope import Lazy, Scope
from .texts import is_text, numbered
from .values import Cells, Row, is_number, numeric

_MOST_PLACES = 256
_MOST_PAIRS = 2 * 10**7
Evaluate = Callable[[Expr, Scope], Any]


@record(eq=False)
class Matches:
    """For each of `size` rows, the items of those that match it. `owners` has the row of each pair, rising."""

    described = "a list for each row"

    size: int
    owners: Ints
    item_of: Callable[[Any], Any]
    """The loop's item for some of the pairs."""

    def counts(self) -> Ints:
        return np.bincount(self.owners, minlength=self.size)

    def gathered(self, operation: str, name: str) -> Any:
        counts = self.counts()
        if operation != "add" and not counts.all():
            error = ModelError(f"`{name}` of an empty list: no row matches", hint="a `sum` of none is 0")
            error.row = int(np.argmin(counts))
            raise error
        if not len(self.owners):
            return Column(np.zeros(self.size))
        items, starts = numeric(self.item_of(slice(None))), counts.cumsum() - counts
        if isinstance(items, Column) or is_number(items):
            values = np.broadcast_to(
                items.values if isinstance(items, Column) else float(items), len(self.owners)
            )
            if operation == "add":
                return Column(floats(np.bincount(self.owners, values, self.size)))
            return Column((np.minimum if operation == "min" else np.maximum).reduceat(values, starts))
        require(
            isinstance(items, Term | Node), f"`{name}` needs numbers, outcomes or laws, not {kind_of(items)}"
        )
        require(
            counts.max() <= _MOST_PLACES,
            f"random items can match a row at most {_MOST_PLACES} times",
            counts.max(),
        )
        # Each place among a row's matches is a draw of its own.
        places = []
        for place in range(counts.max()):
            own = self.item_of(np.clip(starts + np.minimum(place, counts - 1), 0, None))
            require(
                operation == "add" or isinstance(own, Term), f"`{name}` over matching rows cannot take laws"
            )
            places.append(operate("mul", Column(floats(place < counts)), own) if operation == "add" else own)
        return operate(operation, *places)


def _conjuncts(condition: Expr) -> Iterator[Expr]:
    if isinstance(condition, Operation) and condition.operator == "and":
        for operand in condition.operands:
            yield from _conjuncts(operand)
    else:
        yield condition


def matches_of(
    expr: Comprehension, table: Table, scope: Scope, evaluate: Evaluate, truth: Evaluate
) -> Matches | None:
    """None unless the loop's condition sets a cell of its table equal to one of the row in scope."""
    loop, outer = expr.loop, scope.row
    assert loop.condition is not None and outer is not None
    conditions, keys = list(_conjuncts(loop.condition)), []
    own_scope = scope.for_rows(loop.name, Row(table, None))
    for condition in list(conditions):
        if not isinstance(condition, Operation) or condition.operator != "==":
            continue
        names = [
            {name._name for name, _ in mentions(side)} & own_scope.local.keys() for side in condition.operands
        ]
        for first, second in (0, 1), (1, 0):
            if names[first] == {loop.name} and names[second] and loop.name not in names[second]:
                theirs = evaluate(condition.operands[second], scope)
                if isinstance(theirs, Column) or (
                    isinstance(theirs, Cells) and not isinstance(theirs.row.rows, int)
                ):
                    keys.append(_keys(evaluate(condition.operands[first], own_scope), theirs))
                    conditions = [each for each in conditions if each is not condition]
    if not keys:
        return None
    owners, rows = _pairs(keys, len(table))

    def scope_of(pairs: Any) -> Scope:
        chosen = owners[pairs]
        local = {name: in_rows(value, chosen) for name, value in scope.local.items()}
        return attrs.evolve(scope, local=local, shared={}).for_rows(loop.name, Row(table, rows[pairs]))

    for condition in conditions:
        kept = np.flatnonzero(np.broadcast_to(truth(condition, scope_of(slice(None))), len(rows)))
        owners, rows = owners[kept], rows[kept]
    return Matches(len(outer), owners, lambda pairs: evaluate(expr.item, scope_of(pairs)))


def _keys(own: Any, theirs: Any) -> Ints:
    """Whole numbers for both sides' keys, those of the loop's table first."""
    if is_text(own) or is_text(theirs):
        sides = numbered(own, theirs)
    else:
        sides = numeric(own), numeric(theirs)
        require(isinstance(sides[0], Column), f"rows are matched by a cell, not by {kind_of(sides[0])}")
        sides = sides[0].values, sides[1].values
    return np.unique(np.concatenate(sides), return_inverse=True)[1]


def _pairs(keys: list[Ints], size: int) -> tuple[Ints, Ints]:
    codes = keys[0]
    for more in keys[1:]:
        codes = np.unique(codes * (more.max(initial=0) + 1) + more, return_inverse=True)[1]
    own, theirs = codes[:size], codes[size:]
    sizes = np.bincount(own, minlength=codes.max(initial=0) + 1)
    counts = sizes[theirs]
    require(
        counts.sum() <= _MOST_PAIRS,
        f"at most {_MOST_PAIRS:,} pairs of rows can match",
        counts.sum(),
        "sum one table by its key first",
    )
    reserve(64.0 * counts.sum(), "a join of tables")
    places = np.repeat((sizes.cumsum() - sizes)[theirs] - (counts.cumsum() - counts), counts) + np.arange(
        counts.sum()
    )
    return np.repeat(np.arange(len(theirs)), counts), np.argsort(own, kind="stable")[places]


def in_rows(value: Any, chosen: Ints) -> Any:
    """A value of the rows in scope, for some of them."""
    match value:
        case Lazy():
            return Lazy(cache(lambda: in_rows(value.get(), chosen)))
        case Row() if not isinstance(value.rows, int):
            return Row(value.table, chosen if value.rows is None else value.rows[chosen])
        case Cells() if not value.is_list:
            return attrs.evolve(value, row=in_rows(value.row, chosen))
        case Term():
            return select(value, chosen)
        case Node():
            return for_rows(value, chosen)
        case list():
            return [in_rows(item, chosen) for item in value]
        case dict():
            return {key: in_rows(item, chosen) for key, item in value.items()}
    return value
