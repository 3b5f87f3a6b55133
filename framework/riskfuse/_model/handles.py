"""Arguments that plugins take as a whole, and not as a value."""

from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from .._base.errors import CannotCompute, ModelError
from .._base.records import record
from .._graph.nodes import SCALAR, Node
from .._graph.symbolic import columns_in, distinct_rows
from .._graph.terms import Column, Const, Term, subterms, value_of
from .._lowering.streams import event_law, one_row
from .across import Across
from .evaluation import evaluate
from .expressions import Expr
from .scope import Scope
from .values import GroupValue
from .variable import Variable

_MOST_KINDS = 20_000


@record(eq=False)
class Policies:
    """A group with a `probability`, as a plugin's argument."""

    described = "a group with a `probability`"

    _groups: list[GroupValue]
    _across: Across

    def _variable(self, terms: list[Term]) -> Variable:
        return self._across.of_terms(terms)

    def as_poisson(self, intensity: Callable[[Term], Term]) -> tuple[Variable, Variable]:
        """The loss and the number of events if each member has a Poisson number, with a mean set by its probability."""
        changed = [
            attrs.evolve(
                g,
                events=attrs.evolve(g.events, kind="intensity", frequency=intensity(g.events.frequency)),  # type: ignore[arg-type]
            )
            for g in self._groups
        ]
        return self._variable([g.total() for g in changed]), self._variable(
            [g.events.total(None) for g in changed]
        )

    def members(self) -> Iterator[tuple[float, Node]]:
        """Each kind of member: how many there are, and the law of one by itself."""
        first = self._groups[0].events
        if any(group.events.together is not None for group in self._groups):
            raise CannotCompute("the rows of this group have their events together")
        if any(
            group.events.members != first.members or group.events.size != first.size for group in self._groups
        ):
            raise CannotCompute("the members of this group differ between scenarios")
        columns = [column for group in self._groups for column in _columns(group)]
        rows, kind = (distinct_rows(columns, _MOST_KINDS) if columns else None) or (None, None)
        if columns and rows is None:
            raise CannotCompute(f"the group has more than {_MOST_KINDS:,} kinds of member")
        counts = np.broadcast_to(value_of(first.members), first.size or 1)
        totals = [counts.sum()] if kind is None else np.bincount(kind, counts)
        for row, count in zip([0] if rows is None else rows.tolist(), totals, strict=True):
            yield float(count), self._variable([_single(group, row).total() for group in self._groups]).law()


def _columns(group: GroupValue) -> list[Any]:
    events = group.events
    own = [part.values for part in subterms(events.frequency) if isinstance(part, Column)]  # type: ignore[arg-type]
    return own + columns_in(event_law({line or SCALAR: loss for line, loss in events.losses.items()}))


def _single(group: GroupValue, row: int) -> GroupValue:
    return attrs.evolve(group, events=attrs.evolve(one_row(group.events, row), members=Const(1.0)), row=None)


def _policies(expr: Expr, across: Across, _: Scope) -> Policies:
    groups = [evaluate(expr, scope) for scope in across.scopes]
    if not all(
        isinstance(g, GroupValue) and g.events.kind == "probability" and g.member is None for g in groups
    ):
        raise ModelError("this needs a group with a `probability`")
    if any(group.singles for group in groups):
        raise ModelError("this needs a group whose rows are not joined")
    return Policies(groups, across)


@record(eq=False)
class Written:
    """An argument as it is written, for the measures that look inside another."""

    described = "an expression"

    expr: Expr
    across: Across
    scope: Scope


HANDLES: dict[type, Callable[[Expr, Across, Scope], Any]] = {Policies: _policies, Written: Written}
