"""Leaves that stand for a whole table's sum."""

from typing import Any, Self

import numpy as np

from .._base.arrays import Floats
from .nodes import Node

SAMPLED_ROWS = 512


class Batch(Node):
    """The sum of all the events of a table's rows. It answers from its columns what a plan asks of a graph.

    Unless they name an axis, the methods are about the axis x.
    """

    _is_sealed = True
    _moment_error = 0.0
    _has_density = False

    def _projected(self, names: tuple[str, ...], matrix: Floats) -> Self | None:
        """The batch of a linear map, whose matrix has a row for each old axis and a column for each new one."""
        raise NotImplementedError

    def _range(self, axis: str) -> tuple[float, float]:
        raise NotImplementedError

    def _cumulant(self, order: int, axis: str) -> float | None:
        """None if it is not known on this axis."""
        raise NotImplementedError

    def _events(self) -> float:
        """The expected number of amounts."""
        raise NotImplementedError

    def _log_of_zero(self) -> float:
        """The logarithm of the chance that every amount is 0."""
        raise NotImplementedError

    def _log_laplace_bound(self, s: Floats) -> Any:
        """log E[exp(−s S)] or a bound above it, for real s."""
        raise NotImplementedError

    def _atom_span(self, reach: float) -> float | None:
        """The common step of the fixed amounts within reach: 0 if there are none, None if they have none."""
        raise NotImplementedError

    def _sample(self) -> tuple[Floats, Floats]:
        """Some fixed amounts, with weights, that stand for all."""
        raise NotImplementedError

    def _log_waves(self, frequencies: Floats) -> Any:
        """About log E[exp(i f S)], from that sample."""
        raise NotImplementedError


def some_rows(size: int) -> slice:
    return slice(None, None, 1 + size // SAMPLED_ROWS)


def mean_waves(amounts: Floats, weights: Floats, frequencies: Floats) -> Any:
    """E[exp(i f X)] over some amounts."""
    return np.exp(1j * np.outer(frequencies, amounts)) @ weights / (weights.sum() or 1.0)


def mapped_columns(columns: tuple[Floats, ...], matrix: Floats) -> list[Floats]:
    """Columns times a matrix. One that is only passed on stays the same array, which is quick to compare."""
    sums = (
        [
            column if weight == 1 else weight * column
            for column, weight in zip(columns, row, strict=True)
            if weight
        ]
        for row in matrix.T.tolist()
    )
    return [sum(terms[1:], terms[0]) if terms else np.zeros(len(columns[0])) for terms in sums]
