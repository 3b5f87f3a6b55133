"""Euler shares of a measure."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Ints
from .._base.errors import CannotCompute, ModelError, at, require
from .._base.figure import Figure, Figures, origin_of
from .._base.records import record
from .._base.registry import registry
from .._graph.level import Level
from .._graph.linear import linear
from .._graph.signatures import signature_of
from .._graph.terms import Term, apply
from .._lowering.sources import Line, Total, by_name
from .._model.across import term_for
from .._model.arguments import arguments_of
from .._model.calls import plain_arguments
from .._model.evaluation import all_of, evaluate
from .._model.expressions import Call, ListOf
from .._model.handles import Written
from .._model.results import Shares
from .._model.texts import labels_of
from .._model.unparse import source_of
from .._model.values import GroupValue, Members, Row, is_list, items_of
from .._model.variable import Variable
from .._planner import requests
from .._planner.checks import slack_of

REST = "(rest)"
_ADDS_UP = 0.02
"""Shares may miss their measure by this much, which is then spread over them as error. More is a fault."""
_KINDS = {name: name for name in ("mean", "sd", "VaR", "TVaR", "CTE")} | {"return_level": "VaR", "ES": "TVaR"}


@record
class _Parts:
    """In each state of the world: some terms, or a table group."""

    keys: Sequence[str]
    terms: list[list[Term]]
    groups: list[GroupValue] | None = None
    row: Row | None = None
    codes: Ints | None = None
    """The place among the keys of each row, if several share one."""
    lines: Sequence[dict[Line, float]] = ()
    """The weight of each of the group's lines in what is measured."""


def contributions(measure: Written, *, by: Written, per: str | Sequence[str] | None = None) -> Any:
    """Euler shares of `mean`, `sd`, `VaR`, `TVaR`, `CTE` or `distorted_mean`, as a map that adds up to the measure.
    `by` is a list of variables that add up to the one measured, or a table group for one share per row;
    `per="column"` adds those up by a column, and a list of columns by keys such as "steel / DE".

    Labels that differ only in letter case or spaces are one.
    A row's part is what it adds to the lines that are measured.
    Whatever the measured variable holds beside that group is under the key "(rest)".
    """
    kind, variable, levels, distortion = _measured(measure)
    with at(by.expr.span):
        parts = _parts(by, variable, per)
    rows = [(group.events, lines) for group, lines in zip(parts.groups or (), parts.lines, strict=True)]
    terms = list(zip(*parts.terms, strict=True))
    asked = [
        requests.Shares(variable._subject, kind, level, terms, rows, variable._given, parts.codes, distortion)
        for level in levels
    ]
    if variable._run.asked is not None:
        all_of([lambda: evaluate(measure.expr, measure.scope), lambda: variable._run.solve(asked[0])])
    whole = evaluate(measure.expr, measure.scope)
    if not isinstance(whole, list):
        return _shares(asked[0], whole, variable, parts)
    return [_shares(request, each, variable, parts) for request, each in zip(asked, whole, strict=True)]


def _measured(measure: Written) -> tuple[Any, Variable, list[Level], Any]:
    expr = measure.expr
    entry = registry().functions.get(expr.function) if isinstance(expr, Call) else None
    distortion = getattr(entry and entry.target, "distortion", None)
    if not isinstance(expr, Call) or not (expr.function in _KINDS or distortion):
        raise ModelError(
            "`contributions` shares out mean(…), sd(…), VaR(…), TVaR(…), CTE(…) or distorted_mean(…)",
            expr.span,
            "write the measure out here",
        )
    written = arguments_of(expr, signature_of(registry().law(expr.function)), beside=("given",))
    variable = measure.across.variable(written["x"], "what is measured")
    if distortion:
        terms = plain_arguments(
            {key: value for key, value in written.items() if key not in ("x", "given")}, measure.scope
        )
        return "distortion", variable, [Level(0.5, 0.5)], signature_of(distortion).call(terms)
    others = plain_arguments(
        {key: value for key, value in written.items() if key in ("p", "years")}, measure.scope
    )
    numbers = [
        value for given in others.values() for value in (items_of(given) if is_list(given) else [given])
    ]
    require(all(isinstance(number, float) for number in numbers), "a level must be a number")
    levels = list(map(Level.once_in if "years" in others else Level.of, numbers))
    return _KINDS[expr.function], variable, levels or [Level(0.5, 0.5)], None


def _parts(by: Written, variable: Variable, per: str | Sequence[str] | None) -> _Parts:
    values = [evaluate(by.expr, scope) for scope in by.across.scopes]
    first = values[0]
    row = (
        first.row
        if isinstance(first, Members) or (isinstance(first, GroupValue) and first.member is None)
        else None
    )
    if row is None and not is_list(first):
        raise ModelError(
            "`by` must be a list of variables, or a group with a member for each row", hint="write by=[a, b]"
        )
    codes = None
    if row is None:
        require(per is None, "`per` goes with a table group", hint="write by=GROUP")
        written = by.expr.items if isinstance(by.expr, ListOf) else ()
        keys: Sequence[str] = [item.text or source_of(item) for item in written] or [
            str(i + 1) for i in range(len(first))
        ]
        require(len(set(keys)) == len(keys), "`by` has a variable twice")
    elif per is None:
        keys = row.table.keys(row.positions)
    else:
        codes, keys = _crossed(
            [labels_of(row, column) for column in ([per] if isinstance(per, str) else per)]
        )
    if isinstance(first, GroupValue) and first.singles:
        values = [_joined_rows(*each) for each in zip(variable._terms, values, strict=True)]
    if isinstance(values[0], GroupValue):
        require(
            all(len(value.row) == len(row or ()) for value in values),
            "the group's rows must be the same in every scenario",
        )
        lines = list(map(_measured_lines, variable._terms, values))
        terms = [[_weighted(value.on, own)] for value, own in zip(values, lines, strict=True)]
        parts = _Parts(keys, terms, values, row, codes, lines)
    else:
        lists = [value.terms if isinstance(value, Members) else items_of(value) for value in values]
        parts = _Parts(
            keys,
            [[term_for(item, "an item of `by`") for item in items] for items in lists],
            row=row,
            codes=codes,
        )
    for total, listed in zip(variable._terms, parts.terms, strict=True):
        gap, own = _gap(total, listed), linear(apply("add", 0.0, *listed))
        if gap and (row is None or any(part in own for part in gap)):
            missing = ", ".join(
                sorted(str(part)[:40] if part is not None else "a constant" for part in gap)[:6]
            )
            raise ModelError(
                "the parts in `by` must add up to what is measured", hint=f"the two differ in {missing}"
            )
    return parts


def _joined_rows(total: Term, group: GroupValue) -> list[Term]:
    rows = [attrs.evolve(group, member=row) for row in range(len(group.singles))]
    return [_weighted(row.on, _measured_lines(total, row)) for row in rows]


def _measured_lines(total: Term, group: GroupValue) -> dict[Line, float]:
    """What a cover takes of an event counts as a line, unless several rows share the event."""
    form = linear(total)
    totals = [s.source for s in by_name(total.symbols) if isinstance(s.source, Total)]
    covered = [each.line for each in totals if isinstance(each.line, Term) and group.events.together is None]
    lines: list[Line] = [*group.events.losses, *covered]
    held = {line: float(form[group.on(line)]) for line in lines if group.on(line) in form}
    return held or {line: 1.0 for line in group.events.losses if line not in group.memo_lines}


def _weighted(amount: Callable[[Line], Term], lines: dict[Line, float]) -> Term:
    return apply("add", 0.0, *(weight * amount(line) for line, weight in lines.items()))


def _crossed(columns: list[tuple[Ints, list[str]]]) -> tuple[Ints, list[str]]:
    """The combinations of labels that occur, in the order of their first rows."""
    require(len(columns) > 0, "`per` must name a column")
    codes, keys = columns[0]
    for more, labels in columns[1:]:
        pairs, first, found = np.unique(codes * len(labels) + more, return_index=True, return_inverse=True)
        order = np.argsort(first)
        keys = [
            f"{keys[pair // len(labels)]} / {labels[pair % len(labels)]}" for pair in pairs[order].tolist()
        ]
        codes = np.argsort(order)[found]
    require(
        len(set(keys)) == len(keys),
        "two combinations of the labels in `per` read alike",
        hint='take " / " out of the labels',
    )
    return codes, keys


def _gap(total: Term, terms: list[Term]) -> dict[Term | None, float]:
    return {
        part: weight
        for part, weight in linear(total - apply("add", 0.0, *terms)).items()
        if abs(weight) > 1e-12
    }


def _shares(request: requests.Shares, whole: Figure, variable: Variable, parts: _Parts) -> Shares:
    kind = request.measure
    if math.isinf(whole.value):
        raise CannotCompute(f"the {kind} is infinite, so it has no shares")
    has_rest = any(_gap(total, terms) for total, terms in zip(variable._terms, parts.terms, strict=True))
    if not has_rest:
        # Those of a deviation are covariances, which add up to the variance.
        total = whole * whole if kind == "sd" else whole
        slack = 2 * slack_of(total) + _ADDS_UP * abs(total.value)
        request = attrs.evolve(
            request, bounds=(total.value - slack, total.value + slack, "the sum of the shares")
        )
    found = variable._in_the_limit(lambda x: x._run.solve(attrs.evolve(request, given=x._given)))
    assert isinstance(found, Figures)
    found = attrs.evolve(found, method=origin_of([found, whole])["method"])
    values, errors = found.entries
    if kind == "sd" and whole.value:
        values, errors = (
            values / whole.value,
            (errors + np.abs(values) * whole.error / whole.value) / whole.value,
        )

    gap = whole.value - float(values.sum())
    if found.sampled and kind == "VaR":
        # These are means near the sample's quantile, which may be another atom than the law's.
        errors = errors + max(whole.error - abs(gap), 0.0) * np.abs(values) / (np.abs(values).sum() or 1.0)
        if not has_rest and abs(gap) > 3 * errors.sum():
            errors = errors + abs(gap)
    if has_rest:
        values, errors = np.append(values, gap), np.append(errors, errors.sum() + whole.error)
        return Shares([*parts.keys, REST], found.restated(values, errors))
    # What the sum misses is spread over the shares, and counts as error.
    sizes = np.abs(values)
    closing = sizes * (gap / (float(sizes.sum()) or 1.0))
    return Shares(parts.keys, found.restated(values + closing, errors + np.abs(closing)))
