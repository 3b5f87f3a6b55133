"""The cases in a table, from a file or a data frame: a row for each, and a column for each param."""

import math
from functools import cache

import numpy as np

from .._api.model import Model
from .._api.values import value_from
from .._base.errors import ModelError, require, suggestion
from .._model.declarations import Definition
from .._model.expressions import Expr, Literal
from .._tables import Table, notation
from .._tables.names import named
from .cases import Case, require_few

_LABELS = ("label", "case", "name", "id", "scenario", "description", "index")


def cases_in(table: Table, model: Model) -> list[Case]:
    require(len(table) > 0, f"{table.shown} has no cases", hint="put a row for each under the params' names")
    require_few(len(table))
    bases = {
        d.name.text: d.value for d in model._declarations if isinstance(d, Definition) and d.kind == "param"
    }
    columns, labels = _meanings(table, list(bases))
    parsed = cache(lambda text: value_from(text, model, table.shown))

    def value(name: str, position: int, row: int) -> Expr:
        text, base = table.cells[position].text(row), bases[name]
        wants_text = isinstance(base, Literal) and isinstance(base._value, str)
        if text and wants_text and not text.startswith('"'):
            return Literal(text)
        if math.isfinite(number := float(table.numbers_or_nan(position)[row])):
            return Literal(number)
        place = f"{table.where(row)}: `{table.columns[position]}`"
        require(bool(text), f"{place} is empty", hint="fill the cell in")
        if notation.readings(text):
            # A number with a doubtful decimal mark, which the table knows how to refuse.
            table.numbers(table.columns[position], np.array([row]))
        try:
            return parsed(text)
        except ModelError as error:
            raise ModelError(f"{place} cannot be read: {error.diagnostics[0].message}") from None

    cases = []
    for row in range(len(table)):
        params, fault = {}, None
        for name, position in columns.items():
            try:
                params[name] = value(name, position, row)
            except ModelError as error:
                params[name], fault = Literal(table.cells[position].text(row)), fault or error
        cases.append(Case(params, " ".join(table.cells[at].text(row) for at in labels).strip(), fault))
    return cases


def _meanings(table: Table, params: list[str]) -> tuple[dict[str, int], list[int]]:
    """The column of each param, and the columns of labels."""
    columns: dict[str, int] = {}
    labels = []
    for position, column in enumerate(table.columns):
        try:
            name = params[named(column, params, "param", "the model")]
        except ModelError:
            if column.casefold() in _LABELS:
                labels.append(position)
                continue
            hint = suggestion(column, params)
            raise ModelError(
                f"the column `{column}` of {table.shown} is no param of the model",
                hint=hint if hint.endswith("?") else f"{hint or 'declare it'}, or call it `label`",
            ) from None
        require(name not in columns, f"{table.shown} has two columns for `{name}`")
        columns[name] = position
    require(bool(columns), f"no column of {table.shown} is a param", hint=suggestion("", params))
    return columns, labels
