"""A group's `together`: which rows share their events."""

from typing import Any

import numpy as np

from .._base.arrays import Ints
from .._base.errors import ModelError, require
from .._graph.signatures import kind_of
from .._graph.terms import Column, Term, subterms
from .._lowering.sources import Events
from .texts import labels_of
from .values import Cells, Row, is_number, plain


def together_for(events: Events, rows: Row | None, key: Any) -> Ints | None:
    """For each row, the first that has its key; None if no two share one."""
    if rows is None:
        raise ModelError("`together` is for a group over a table", hint="write `group NAME for row in TABLE`")
    if events.kind == "count":
        raise ModelError("`together` goes with an `intensity` or a `probability`, not a `count`")
    codes = np.zeros(len(rows), np.intp)
    for part in key if isinstance(key, list) else [key]:
        own = _codes(part, len(rows))
        _, first, codes = np.unique(codes * (own.max() + 1) + own, return_index=True, return_inverse=True)
    require(not isinstance(key, list) or bool(key), "`together` needs a key")
    together: Ints = first[codes]
    assert isinstance(events.frequency, Term)
    for what, subject in (events.kind, events.frequency), ("members", events.members):
        for column in (part.values for part in subterms(subject) if isinstance(part, Column)):
            if (differ := ~np.isclose(column, column[together], rtol=1e-12, atol=0)).any():
                row = int(np.argmax(differ))
                raise ModelError(
                    f"{rows.where(int(together[row]))} and {rows.where(row)} have their events together, "
                    f"but not the same {what}",
                    hint="make it the same, as by looking it up with the key",
                )
    return None if len(first) == len(rows) else together


def _codes(key: Any, size: int) -> Ints:
    if isinstance(key, Cells) and not key.is_list:
        found = labels_of(key.row, key.column)[0]
    elif isinstance(key, Row):
        found = np.arange(size) if key.positions is None else key.positions
    elif isinstance(key, Column):
        found = np.unique(key.values, return_inverse=True)[1]
    elif isinstance(key, str) or is_number(key):
        found = np.zeros(1, np.intp)
    else:
        raise ModelError(
            f"`together` must be a key of the row, not {kind_of(plain(key))}",
            hint="write `together = row.COLUMN`",
        )
    return np.broadcast_to(found, size)
