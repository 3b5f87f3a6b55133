"""Tables whose cells have types: Parquet files, pandas and polars frames, and dicts of columns."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.errors import ModelError
from .cells import Cells, ListCells, NumberCells, UnicodeCells, text_of
from .table import Table


def read_parquet(content: bytes, shown: str) -> Table:
    import polars as pl

    try:
        frame = pl.read_parquet(io.BytesIO(content))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        reason = str(error).partition("\n")[0]
        raise ModelError(f"{shown} cannot be read as Parquet: {reason}", hint="write it again") from None
    return from_frame(frame, shown)


def from_frame(data: Any, shown: str) -> Table:
    if _is(data, "polars", "LazyFrame"):
        data = data.collect()
    if _is(data, "polars", "DataFrame"):
        columns = [(series.name, series) for series in data]
    elif _is(data, "pandas", "DataFrame"):
        # An index with a name or with text holds keys; any other only numbers the rows.
        labelled = any(data.index.names) or data.index.dtype.kind not in "iu"
        if labelled and len(data) and not set(data.index.names) & set(data.columns):
            data = data.reset_index(allow_duplicates=True)
        columns = list(data.items())
    elif isinstance(data, Mapping):
        columns = list(data.items())
    else:
        hint = "pass a pandas or polars frame, or a dict of columns"
        raise ModelError(f"{shown} is a {type(data).__name__}, not a table", hint=hint)
    if not columns:
        raise ModelError(f"{shown} has no columns")
    names = tuple(text_of(name) for name, _ in columns)
    cells = tuple(_cells(values, f"column `{name}` of {shown}") for name, values in columns)
    for name, column in zip(names, cells, strict=True):
        if len(column) != len(cells[0]):
            problem = f"column `{name}` has {len(column):,} rows, but `{names[0]}` has {len(cells[0]):,}"
            raise ModelError(f"{shown}: {problem}", hint="give every column the same length")
    return Table(shown=shown, columns=names, cells=cells, lines=range(1, len(cells[0]) + 1))


def is_frame(data: Any) -> bool:
    return (
        _is(data, "pandas", "DataFrame")
        or _is(data, "polars", "DataFrame")
        or _is(data, "polars", "LazyFrame")
    )


def _is(value: Any, library: str, kind: str) -> bool:
    """isinstance, without importing the library."""
    return any(c.__name__ == kind and c.__module__.split(".")[0] == library for c in type(value).__mro__)


def _cells(values: Any, what: str) -> Cells:
    """A copy of the column, so that later changes to the user's data do not reach the table."""
    if _is(values, "polars", "Series"):
        import polars as pl

        from .series import SeriesCells

        if values.dtype in (pl.String, pl.Categorical, pl.Enum):
            return SeriesCells(values.cast(pl.String))
        # NumPy has no missing integer, and as floats long keys would lose digits.
        plain = values.dtype.is_float() or (values.dtype.is_integer() and not values.null_count())
        values = values.to_numpy() if plain and values.dtype != pl.Int128 else values.to_list()
    elif _is(values, "pandas", "Series"):
        plain = isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf"
        values = values.to_numpy() if plain else values.astype(object).where(values.notna(), None).tolist()
    if isinstance(values, Sequence) and not isinstance(values, str | bytes):
        if set(map(type, values)) in ({float}, {int}) and (array := np.array(values)).dtype.kind in "if":
            exact = array.dtype.kind == "i" or isinstance(values[0], float)
            return NumberCells(array) if exact else ListCells(list(values))
        return ListCells(list(values))
    if np.ndim(values) != 1:
        raise ModelError(f"{what} is not a list or a one-dimensional array", hint="give one value per row")
    if isinstance(values, np.ma.MaskedArray):
        return ListCells(values.tolist())
    array = np.asarray(values)
    if array.dtype.kind in "biuf":
        return NumberCells(array.copy())
    if array.dtype.kind == "U":
        return UnicodeCells.trimmed(array.astype(array.dtype.newbyteorder("="), copy=False))
    if array.dtype.kind in "mM":
        return ListCells(np.where(np.isnat(array), "", array.astype(str)).tolist())
    return ListCells(array.tolist())
