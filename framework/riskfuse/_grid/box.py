"""Putting a law of several amounts on a lattice."""

import itertools
import math
from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import CannotCompute
from .._base.records import record
from .._base.workspace import ieee
from .._graph.discrete import table_of
from .._graph.distribution import Distribution
from .._graph.mapped import Mapped
from .._graph.nodes import Map, Node, X
from .._graph.terms import evaluate
from .._numerics import quadrature, tails


@record(cache_hash=True)
class Box:
    """The points spans[i] · k on each named axis, for k from 0 to sizes[i] − 1. Off the points, it is linear."""

    axes: tuple[str, ...]
    spans: tuple[float, ...]
    sizes: tuple[int, ...]
    loose: bool = False
    """Whether only sums of many of its chances will be read."""

    def only(self, kept: tuple[int, ...]) -> "Box":
        axes, spans, sizes = zip(*((self.axes[i], self.spans[i], self.sizes[i]) for i in kept), strict=True)
        return Box(axes, spans, sizes, self.loose)

    def masses(self, leaf: Node) -> Floats:
        """The chances of the points, as far along each axis as the leaf reaches. What is outside is left out."""
        columns, weights = table_of(leaf) or self._points(leaf)
        places = [
            floats(columns.get(axis, 0.0)) / span + np.zeros(len(weights))
            for axis, span in zip(self.axes, self.spans, strict=True)
        ]
        if min(place.min() for place in places) < -1e-9:
            raise CannotCompute("a joint grid starts at 0, and these amounts can be negative")
        cells = [
            np.floor(np.minimum(place, size + 1) + 1e-9)
            for place, size in zip(places, self.sizes, strict=True)
        ]
        shares = [
            np.where((gap := np.minimum(place - cell, 1)) > 1e-9, gap, 0.0)
            for place, cell in zip(places, cells, strict=True)
        ]
        shape = tuple(
            min(int(c.max()) + 1 + bool(u.any()), n)
            for c, u, n in zip(cells, shares, self.sizes, strict=True)
        )
        total = np.zeros(math.prod(shape))
        for corner in itertools.product(*([0, 1] if share.any() else [0] for share in shares)):
            index = [cell.astype(np.intp) + step for cell, step in zip(cells, corner, strict=True)]
            inside = np.all([i < n for i, n in zip(index, shape, strict=True)], axis=0)
            part = weights * math.prod(u if step else 1 - u for u, step in zip(shares, corner, strict=True))
            total += np.bincount(
                np.ravel_multi_index([i[inside] for i in index], shape), part[inside], len(total)
            )
        return total.reshape(shape)

    def _points(self, leaf: Node) -> tuple[dict[str, Any], Floats]:
        """Amounts that are functions of one draw: its atoms, and its mean between every two lattice lines."""
        assert isinstance(leaf, Map) and isinstance(law := leaf.operand, Distribution)
        marks = [tails.landmarks(law)]
        for axis, span, size in zip(self.axes, self.spans, self.sizes, strict=True):
            if axis in leaf.outputs:
                shape = Mapped(law, leaf.outputs[axis]).shape
                marks.append(floats([piece.left for piece in shape.pieces]))
                marks += [
                    shape.inverse(piece, span * np.arange(size + 1.0))
                    for piece in shape.pieces
                    if not piece.is_flat
                ]
        edges = np.unique(np.concatenate(marks))
        edges = edges[np.isfinite(edges)]
        values, chances = law.atoms(edges[0], edges[-1])
        outside = floats([edges[0] - 1 - abs(edges[0]), edges[-1] + 1 + abs(edges[-1])])
        first = float(law.at_most(edges[0])) - chances[values <= edges[0]].sum()
        points = [
            (values, chances),
            (outside, floats([first if math.isinf(law.support()[0]) else 0, law.above(edges[-1])])),
        ]
        if law.has_density():
            points.append(_between_edges(law, np.union1d(edges, values), values, chances))
        x, weights = (np.concatenate(column) for column in zip(*points, strict=True))
        x, weights = x[weights > 0], weights[weights > 0]
        return {axis: evaluate(output, {X: x}) for axis, output in leaf.outputs.items()}, weights


def _between_edges(
    law: Distribution, edges: Floats, values: Floats, chances: Floats
) -> tuple[Floats, Floats]:
    at_edge = np.zeros(len(edges))
    at_edge[np.searchsorted(edges, values)] = chances
    above, widths = law.above(edges), np.diff(edges)
    from_end = above[1:] + at_edge[1:]
    masses = above[:-1] - from_end
    inside = (
        quadrature.integrals(law.above, edges, 1e-14 * float(np.median(widths)), quadrature.inset_for(law))
        - widths * from_end
    )
    with ieee():
        return edges[:-1] + widths * np.clip(np.nan_to_num(inside / masses / widths), 1e-6, 1 - 1e-6), masses
