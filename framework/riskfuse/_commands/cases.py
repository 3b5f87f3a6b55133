"""The cases that `--vary` and `--cases` describe."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from .._api.model import Model
from .._api.values import value_from
from .._base.errors import require
from .._sweep.cases import Case, combined
from .._sweep.rows import cases_in
from .._tables import Table
from .options import assignment


def read_cases(file: str) -> Table:
    from .._tables.reading import read_table

    return read_table(Path(file), shown=file, totals=False)


def cases_of(model: Model, varies: Sequence[str], table: Table | None, sets: Sequence[str]) -> list[Case]:
    """Each row of the table with each point of the grid."""
    axes = [] if table is None else [cases_in(table, model)]
    for name, values in (assignment(text, "--vary") for text in varies):
        axes.append([Case({name: value_from(value, model, "--vary")}) for value in _split(name, values)])
    varied = [name for axis in axes for name in axis[0].params]
    fixed = [assignment(text, "--set")[0] for text in sets]
    for place, name in enumerate(varied):
        require(
            name not in varied[:place], f"`{name}` is varied twice", hint="give all its values in one place"
        )
        require(name not in fixed, f"`{name}` is both set and varied", hint="take it out of --set")
    return combined(axes)


def _split(name: str, text: str) -> Iterator[str]:
    """The values between those commas that are outside brackets and quotes."""
    depth = start = 0
    ends = []
    for mark in re.finditer(r'"(?:\\.|[^"\\])*"|[][(){},]', text):
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if mark[0] == "," and depth == 0:
            ends.append(mark.start())
    for end in [*ends, len(text)]:
        value, start = text[start:end].strip(), end + 1
        require(bool(value), f"--vary has an empty value for `{name}`", hint="take out the extra comma")
        yield value
