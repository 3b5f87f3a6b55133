"""From one version of a table to the next: its rows that are gone, changed and new."""

from collections.abc import Iterator

import numpy as np

from .._base.arrays import Bools, Ints
from .._base.errors import ModelError
from .._base.workspace import warn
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
            known = {text: code for code, text in enumerate(texts)}
            found |= (
                codes[rows] != np.array([known.get(text, -1) for text in new_texts], int)[new_codes[matches]]
            )
    return found


def _others(count: int, places: Ints) -> Ints:
    return np.delete(np.arange(count), places)


def _places(old: Table, new: Table) -> Ints:
    """Each old row's place in the new table, or −1. Only the keys that are left over are matched loosely."""
    before, after = old.key_hashes(), new.key_hashes()
    own, theirs = np.argsort(before), np.argsort(after)
    before, after, places = before[own], after[theirs], np.full(len(old), -1)
    for table, hashes in (old, before), (new, after):
        if (hashes[1:] == hashes[:-1]).any():
            table.keys()
    if len(new):
        at = np.minimum(after.searchsorted(before), len(new) - 1)
        places[own] = np.where(after[at] == before, theirs[at], -1)
    if len(gone := np.flatnonzero(places < 0)) and len(added := _others(len(new), places[places >= 0])):
        found = new.find(list(old.keys(gone)), added)
        places[gone] = np.where(found >= 0, added[found], -1)
    return places


def versions_between(old: Table, new: Table) -> Iterator[tuple[str, Table]]:
    """Each step, with the table after it. The last gives the new table itself, in whatever order that has."""
    try:
        places = _places(old, new)
    except ModelError as error:
        every = np.arange(len(old))
        if len(old) != len(new) or _differ(old, every, new, every).any() or old.digest() != new.digest():
            warn(f"the rows cannot be matched, and are one step: {error.diagnostics[0].message}")
            yield "rows changed, which have no keys to match", new
        return
    staying = np.flatnonzero(places >= 0)
    matches = places[staying]
    gone, added = len(old) - len(staying), len(new) - len(staying)
    changed = int(_differ(old, staying, new, matches).sum())
    if gone:
        yield f"{_rows(gone)} gone", old.of_rows(staying) if changed or added else new
    if changed:
        yield f"{_rows(changed)} changed", new.of_rows(matches) if added else new
    if added:
        yield _rows(added).replace(" ", " new "), new
    elif not gone and not changed and (np.diff(matches) < 0).any():
        yield "rows in another order", new
