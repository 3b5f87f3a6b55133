"""The shares of all the rows of a batch, from the transforms of the cases that hold it."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats, floats
from .._graph import moments
from .._graph.book import Book
from .._graph.nodes import SCALAR, Node
from .._graph.panels import Panel
from .._graph.sectors import Sectors
from .._grid.spectrum import Spectrum

Case = tuple[float, Any, Node]
"""A weight, the batch on the axis x alone, and the whole sum that holds it."""


@attrs.define(slots=False)
class TableSites:
    """Every site of one table. Its results are E[N · f(S)] for each row, where the row's loss is N times `columns`."""

    columns: dict[str, Floats]
    cases: list[Case]

    @cached_property
    def means(self) -> Floats:
        return self._mixed([weight for weight, _, _ in self.cases], 1)

    def _mixed(self, weights: Sequence[float], power: int) -> Floats:
        """Σ weight · E[N] over the cases; for the power 2, the same for the square of one member's mean."""
        leaf = self.cases[0][1]
        if isinstance(leaf, Sectors):
            return floats(sum(weights) * (leaf.own + leaf.loading * leaf.factor_cumulants(1)[leaf.index]))
        by_panel: dict[Panel, list[int]] = defaultdict(list)
        for index, (_, book, _) in enumerate(self.cases):
            by_panel[book.panel].append(index)
        draws, chances = (
            floats([book.value for _, book, _ in self.cases]),
            np.zeros(len(leaf.portfolio.scale)),
        )
        for panel, own in by_panel.items():
            chances += panel.mixed_chances(draws[own], floats(weights)[own], power)
        return floats(chances * leaf.portfolio.members * leaf.portfolio.unit_moment(1) ** power)

    def spread(self, mean: float) -> Floats:
        """For f(S) = S − mean."""
        leaf, amounts, weights = self.cases[0][1], self.columns[SCALAR], [case[0] for case in self.cases]
        gaps = [weight * (moments.cumulant(graph, 1) - mean) for weight, _, graph in self.cases]
        if isinstance(leaf, Sectors):
            shared = leaf.loading * (leaf.factor_cumulants(2) * leaf.sums(1))[leaf.index]
            return floats(self._mixed(gaps, 1) + self.means * amounts + sum(weights) * shared)
        first, second = (leaf.portfolio.unit_moment(order) for order in (1, 2))
        squares = self.means * np.divide(second, first, out=np.zeros_like(first), where=first > 0)
        return floats(self._mixed(gaps, 1) + amounts * (squares - self._mixed(weights, 2)))

    def tail(
        self, spectrum: Spectrum, points: Sequence[float], weights: Sequence[float], wanted: Any
    ) -> Floats:
        """For f(S) = Σ weights[i] · 1{S > points[i]}, and for the rows that `wanted` marks, if it is given."""
        rows = slice(None) if wanted is None else wanted
        below, wrapped = spectrum._at_most_by_row(self.cases, points, weights, wanted)
        if isinstance(self.cases[0][1], Book):
            below = below / np.where(self.columns[SCALAR][rows] > 0, self.columns[SCALAR][rows], 1.0)
        return floats((1 + wrapped) * sum(weights) * self.means[rows] - below)


def table_key(leaf: Book | Sectors) -> Any:
    """What the sites of one table have in common."""
    return (leaf.portfolio, leaf.others) if isinstance(leaf, Book) else leaf


def columns_of(leaf: Book | Sectors) -> dict[str, Floats]:
    return leaf.scales if isinstance(leaf, Book) else {name: leaf.column(name) for name in leaf.names}
