"""A table of correlations as the matrix of some names."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.errors import ModelError, suggestion
from .._tables import Table

_ROUNDING = 1e-12


def matrix_of(table: Table, labels: Sequence[str]) -> Floats:
    """The table's keys and columns may be in any order, and more. One triangle and the diagonal may be empty."""
    rows = table.find(labels)
    cells = np.full((len(labels), len(labels)), np.nan)
    for at, label in enumerate(labels):
        if (column := _column(table, label)) is None and rows[at] < 0:
            known = table.cells[table.key_position].texts()
            raise ModelError(f"{table.shown} has no row or column `{label}`", hint=suggestion(label, known))
        if column is not None:
            filled = _filled(table, column, rows)
            # A bare 1 on the diagonal is no doubt, even among percentages.
            filled = filled[
                (filled != at) | (table.numbers_or_nan(table.columns.index(column))[rows[at]] != 1)
            ]
            cells[filled, at] = table.numbers(column, rows[filled]) if filled.size else ()

    def pair(first: int, second: int) -> str:
        return f"{cells[first, second]:.12g} for `{labels[first]}` with `{labels[second]}`"

    for first, second in np.argwhere(np.abs(cells) > 1 + _ROUNDING)[:1]:
        hint = "a correlation is from -1 to 1; write per cent with %"
        raise ModelError(f"{table.shown} has {pair(first, second)}", hint=hint)
    for first, second in np.argwhere(np.abs(cells - cells.T) > _ROUNDING)[:1]:
        hint = "make them equal, or leave one triangle empty"
        raise ModelError(f"{table.shown} has {pair(first, second)}, but {pair(second, first)}", hint=hint)
    for at in np.flatnonzero(np.abs(np.diag(cells) - 1) > _ROUNDING)[:1]:
        raise ModelError(
            f"{table.shown} has {pair(at, at)}", hint="the diagonal is 1; these may be covariances"
        )
    matrix = np.where(np.isnan(cells), cells.T, cells)
    np.fill_diagonal(matrix, 1.0)
    for first, second in np.argwhere(np.isnan(matrix))[:1]:
        problem = f"{table.shown} has no correlation of `{labels[first]}` with `{labels[second]}`"
        raise ModelError(problem, hint="fill it in; for none, write 0")
    return matrix


def _column(table: Table, label: str) -> str | None:
    with suppress(ModelError):
        return None if (found := table.column(label)) == table.key else found
    return None


def _filled(table: Table, column: str, rows: Ints) -> Ints:
    cells = table.cells[table.columns.index(column)]
    return np.flatnonzero([row >= 0 and cells.text(row) not in ("", "nan") for row in rows.tolist()])
