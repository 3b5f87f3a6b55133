"""`year(CELL)`."""

from typing import Any

import numpy as np

from .._base.errors import ModelError
from .._graph.signatures import kind_of
from .._graph.terms import Column
from .._tables.dates import years_of
from .values import Cells, is_list, items_of, key_text

_UNCLEAR = "the year could be the first number or the last", "save the dates with years of four digits"
_HINT = "write it as 2026-12-31, 31.12.2026, 12/31/2026 or 31 Dec 2026"


def year(date: Any) -> Any:
    """The year of a date, as a cell or a text has it. A year of two digits is from 1950 to 2049."""
    if isinstance(date, Cells):
        return _of_cells(date)
    dates = items_of(date) if is_list(date) else [date]
    for each in (each for each in dates if not isinstance(each, str | float)):
        raise ModelError(f"`year` needs a cell or a text, not {kind_of(each)}")
    found, is_unclear = years_of(texts := list(map(key_text, dates)))
    if None in found:
        raise ModelError(f"`{texts[found.index(None)][:40]}` is no date", hint=_HINT)
    if is_unclear:
        raise ModelError(f"in `{texts[0][:40]}` {_UNCLEAR[0]}", hint=_UNCLEAR[1])
    return np.array(found, float) if is_list(date) else float(found[0] or 0)


def _of_cells(cells: Cells) -> Any:
    table, row = cells.row.table, cells.row
    codes, texts = table.factorised(table.columns.index(cells.column))

    def of_column() -> tuple[Any, bool]:
        found, is_unclear = years_of(texts)
        return np.array(found, float)[codes], is_unclear

    years, is_unclear = table.kept(("years", cells.column), of_column)
    own, written = cells.codes()
    years = years if row.positions is None else years[row.positions]
    if len(years) and (is_unclear or np.isnan(years).any()):
        at = int(np.isnan(years).argmax())
        problem, hint = (
            ("which is no date", _HINT) if np.isnan(years[at]) else (f"in which {_UNCLEAR[0]}", _UNCLEAR[1])
        )
        raise ModelError(
            f"{row.where(at)}: `{cells.column}` is `{written[own[at]][:40]}`, {problem}", hint=hint
        )
    return years if cells.is_list else float(years[0]) if isinstance(row.rows, int) else Column(years)
