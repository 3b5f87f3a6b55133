"""Rows that have their events at the same time, as tables in which each such bundle is one row."""

from collections.abc import Iterator, Mapping

import numpy as np

from .._base.arrays import Ints
from .._base.records import record
from .._base.workspace import kept
from .._graph.terms import Column, Term, apply, select, value_of
from .sources import Events, symbols_in
from .streams import for_some_rows

_UNPADDED = 4


@record(eq=False)
class Bundles:
    """The first row of each bundle, and all the rows by bundle: the i-th has `sizes[i]` from `starts[i]` on."""

    firsts: Ints
    rows: Ints
    starts: Ints
    sizes: Ints

    @classmethod
    def of(cls, events: Events) -> "Bundles":
        return kept(("bundles", events), lambda: cls._of(events))

    @classmethod
    def _of(cls, events: Events) -> "Bundles":
        together = np.arange(events.size or 1) if events.together is None else events.together
        counts = np.bincount(together)
        firsts = np.flatnonzero(counts)
        sizes = counts[firsts]
        return cls(firsts, np.argsort(together, kind="stable"), sizes.cumsum() - sizes, sizes)

    def opened(self, bundles: Ints) -> tuple[Ints, Ints]:
        """All the rows of some bundles, and where those of each begin in that list."""
        sizes = self.sizes[bundles]
        starts = sizes.cumsum() - sizes
        return self.rows[np.repeat(self.starts[bundles] - starts, sizes) + np.arange(sizes.sum())], starts

    def places(self) -> Ints:
        """Each row's place in its bundle, from 0."""
        places = np.empty(len(self.rows), np.intp)
        places[self.rows] = np.arange(len(self.rows)) - np.repeat(self.starts, self.sizes)
        return places


def by_bundle(events: Events, amounts: Mapping[str, Term]) -> Iterator[tuple[Events, dict[str, Term]]]:
    """Groups with no `together`, each with what one of its events adds to each axis."""
    if events.together is None:
        yield events, dict(amounts)
        return
    bundles = Bundles.of(events)

    def group(firsts: Ints) -> Events:
        assert isinstance(events.frequency, Term)
        frequency, members = select(events.frequency, firsts), select(events.members, firsts)
        return Events(events.name, events.kind, frequency, members, {}, len(firsts))

    if not symbols_in(amounts.values()):
        columns = {axis: np.broadcast_to(value_of(each), len(bundles.rows)) for axis, each in amounts.items()}
        sums = {
            axis: Column(np.add.reduceat(each[bundles.rows], bundles.starts))
            for axis, each in columns.items()
        }
        yield group(bundles.firsts), dict(sums)
        return
    # Each place in a bundle has draws of its own. Long bundles are padded, so that there are few kinds.
    widths = np.where(bundles.sizes <= _UNPADDED, bundles.sizes, 2 ** np.ceil(np.log2(bundles.sizes)))
    for width in np.unique(widths):
        chosen = np.flatnonzero(widths == width)
        starts, sizes, places = bundles.starts[chosen], bundles.sizes[chosen], []
        for place in range(sizes.max()):
            own = for_some_rows(
                amounts, bundles.rows[starts + np.minimum(place, sizes - 1)], mark=f"#{place}"
            )
            is_filled = 1.0 if place < sizes.min() else Column((place < sizes).astype(float))
            places.append({axis: is_filled * amount for axis, amount in own.items()})
        yield (
            group(bundles.firsts[chosen]),
            {axis: apply("add", *(p[axis] for p in places)) for axis in amounts},
        )
