"""From one version of a table to the next: its rows that are gone, changed and new."""

from collections.abc import Iterator

import numpy as np

from .._base.arrays import Bools, Ints
from .._base.errors import ModelError
from .table import Table


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"


def _differ(old: Table, rows: Ints, new: Table, matches: Ints) -> Bools:
    """Which of the matched rows differ in a column that the old one's model has read."""
    found = np.zeros(len(rows), bool)
    for at, is_text in old.use.read:
        try:
            other = new.columns.index(new.column(old.columns[at]))
        except ModelError:
            return ~np.zeros(len(rows), bool)
        if not is_text:
            before, after = old.numbers_or_nan(at)[rows], new.numbers_or_nan(other)[matches]
            found |= (before != after) & ~(np.isnan(before) & np.isnan(after))
        elif (at, other) != (old.key_position, new.key_position):
            (codes, texts), (new_codes, new_texts) = old.factorised(at), new.factorised(other)
            found |= np.array(texts, object)[codes[rows]] != np.array(new_texts, object)[new_codes[matches]]
    return found


def versions_between(old: Table, new: Table) -> Iterator[tuple[str, Table]]:
    """Each step, with the table after it. Rows keep their old order, and so as far as may be their draws."""
    try:
        new.keys()
        places = new.find(list(old.keys()))
    except ModelError:
        every = np.arange(len(old))
        if len(old) != len(new) or _differ(old, every, new, every).any() or old.digest() != new.digest():
            yield "rows changed, which have no keys to match", new
        return
    staying = np.flatnonzero(places >= 0)
    matches = places[staying]
    if gone := len(old) - len(staying):
        yield f"{_rows(gone)} gone", old.of_rows(staying)
    if changed := int(_differ(old, staying, new, matches).sum()):
        yield f"{_rows(changed)} changed", new.of_rows(matches)
    if len(added := np.setdiff1d(np.arange(len(new)), matches)):
        yield _rows(len(added)).replace(" ", " new "), new.of_rows(np.append(matches, added))
