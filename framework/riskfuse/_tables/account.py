"""What was read of a table, so that it can be tied to the ledger."""

from typing import NamedTuple

import attrs
import numpy as np

from .._base.arrays import Bools, Ints
from .._base.records import record


class LeftOut(NamedTuple):
    reason: str  # empty, hidden, note, statistic or total
    lines: tuple[int, ...]


class ColumnRead(NamedTuple):
    """Over the rows that the model read of it. Numbers have a sum and a range, and texts a distinct count."""

    name: str
    rows: int
    sum: float | None = None
    least: float | None = None
    most: float | None = None
    distinct: int | None = None


class Account(NamedTuple):
    shown: str
    place: str
    rows: int
    left_out: tuple[LeftOut, ...]
    columns: tuple[ColumnRead, ...]


@record(eq=False)
class Use:
    """What one run's model says about a table, and what it has read of it."""

    scaled: frozenset[str] = frozenset()
    """The loose names of the columns that it always divides by 100 or the like."""
    texts: frozenset[frozenset[str]] = frozenset()
    """The folded texts that each of its expressions names."""
    read: dict[tuple[int, bool], Bools] = attrs.field(init=False, factory=dict)
    """The rows read of each column, as text or not."""

    def record(self, position: int, rows: Ints | None, size: int, *, text: bool) -> None:
        if (position, text) not in self.read:
            self.read[position, text] = np.zeros(size, bool)
        self.read[position, text][slice(None) if rows is None else rows] = True
