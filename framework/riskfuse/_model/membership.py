"""`X in LIST`."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from .._base.errors import ModelError
from .._graph.nodes import Node
from .._graph.signatures import kind_of
from .._graph.terms import Column, Term, apply
from .._numerics.rounding import same
from .._tables.names import folded
from .arithmetic import of_draws, operate
from .texts import is_text, numbered, same_text
from .values import Cells, Row, is_list, is_number, items_of, numeric

_MOST_COMPARED = 200
"""Each of so many texts is searched for cells that nearly match it."""


def is_among(x: Any, items: Any) -> Any:
    items = list(items) if isinstance(items, Mapping) else items
    is_column = isinstance(items, Cells) and items.is_list
    if not (is_column or is_list(items)):
        raise ModelError(
            f"`in` needs a list, not {kind_of(items)}", hint='write [ ] around the items, as in ["DE"]'
        )
    if isinstance(x, list):
        return [is_among(each, items) for each in x]
    if is_text(x) or is_text(items) or (isinstance(items, list) and any(map(is_text, items))):
        if is_column:
            return _shaped(np.isin(*numbered(x, items)), x)
        if not isinstance(x, Cells) or any(isinstance(item, Cells) for item in items):
            return _any([same_text(x, item) for item in items] or [False])
        return _shaped(_among_texts(x, items_of(items)), x)
    x, items = numeric(x), numeric(items)
    if not len(items):
        return False
    is_known = isinstance(x, Column | np.ndarray | float)
    if is_known and (isinstance(items, np.ndarray) or all(isinstance(item, float | bool) for item in items)):
        values, ordered = x.values if isinstance(x, Column) else x, np.sort(np.asarray(items, float))
        above = ordered.searchsorted(values)
        return _shaped(same(values, ordered.take(above, mode="clip")) | same(values, ordered[above - 1]), x)
    if isinstance(x, Node) and all(is_number(item) or isinstance(item, Term | Node) for item in items):
        return of_draws(
            lambda own, *others: _any([apply("eq", own, o) for o in others]), [x, *items_of(items)]
        )
    return _any([operate("eq", x, item) for item in items_of(items)])


def _any(events: list[Any]) -> Any:
    """By halves, so that a long list makes no deep expression."""
    half = len(events) // 2
    return operate("or", _any(events[:half]), _any(events[half:])) if half else events[0]


def _among_texts(x: Cells, items: list[Any]) -> Any:
    codes, texts = x.codes()
    if len(items) > _MOST_COMPARED and all(isinstance(item, str) for item in items):
        wanted = set(map(folded, items))
        return np.array([folded(text) in wanted for text in texts], bool)[codes]
    firsts = np.zeros(len(texts), np.intp)
    firsts[codes[::-1]] = np.arange(len(codes))[::-1]
    rows = firsts if x.row.positions is None else x.row.positions[firsts]
    distinct, found = attrs.evolve(x, row=Row(x.row.table, rows), is_list=True), np.zeros(len(texts), bool)
    for item in items:
        found |= operate("eq", distinct, item) > 0
    return found[codes]


def _shaped(found: Any, x: Any) -> Any:
    if isinstance(x, np.ndarray) or getattr(x, "is_list", False):
        return found.astype(float)
    is_by_row = isinstance(x, Column) or (isinstance(x, Cells) and not isinstance(x.row.rows, int))
    return Column(found) if is_by_row else bool(np.all(found))
