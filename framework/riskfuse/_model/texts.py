"""Comparing text, and cells with text."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base.errors import ModelError
from .._graph.signatures import kind_of
from .._graph.terms import Column
from .values import Cells, numeric

_MOST_COMPARED = 1000


def is_text(value: Any) -> bool:
    return isinstance(value, str) or (
        isinstance(value, Cells) and not value.row.table.is_numeric(value.column)
    )


def same_text(first: Any, second: Any, warn: Callable[[str, str], None] | None = None) -> Any:
    """Cells match text whatever their letter case, as they do in a spreadsheet, and whatever their kind of space."""

    def texts(value: Any, other: Any) -> Any:
        if isinstance(value, Cells):
            codes, distinct = value.codes()
            if warn and isinstance(other, str) and value.row.positions is None:
                _warn_of_near_miss(other, distinct, value, warn)
            return np.array([numbering.setdefault(folded(text), len(numbering)) for text in distinct])[codes]
        if not isinstance(value, str):
            raise ModelError(
                f"text cannot be compared with {kind_of(numeric(value))}", hint="write a key in quotes"
            )
        return numbering.setdefault(folded(value) if cells else value, len(numbering))

    numbering: dict[str, int] = {}
    cells = [value for value in (first, second) if isinstance(value, Cells)]
    same = texts(first, second) == texts(second, first)
    if not cells or all(isinstance(each.row.rows, int) for each in cells):
        return bool(np.all(same))
    return same.astype(float) if cells[0].is_list else Column(same)


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _warn_of_near_miss(
    text: str, distinct: Sequence[str], cells: Cells, warn: Callable[[str, str], None]
) -> None:
    """A misspelt label chooses no rows, or with `!=` all of them, and nothing else would show it."""
    if len(distinct) > _MOST_COMPARED:
        return
    wanted, written = folded(text), {folded(each): each for each in distinct}
    column = f"the column `{cells.column}` of {cells.row.table.shown}"
    if twins := [each for each in written if each != wanted and _bare(each) == _bare(wanted)]:
        warn(f"{column} has `{written[twins[0]]}`, which is not `{text}`", "spell them alike if they are one")
    elif wanted not in written and len(_letters(wanted)) > 3:
        # Labels that differ only in digits or signs, as BBB+ and BBB do, are no misspellings.
        others = [each for each in written if _letters(each) != _letters(wanted)]
        if close := difflib.get_close_matches(wanted[:80], others, n=1, cutoff=0.8):
            warn(f"`{text}` is nowhere in {column}", f"did you mean `{written[close[0]]}`?")


def _bare(text: str) -> str:
    """Without the punctuation that means nothing: that between digits does, and so does a rating's last sign."""
    return re.sub(r"(?<![0-9])[ ._,;:]|[ ._,;:](?![0-9])|(?<=[^\W\d])-(?=[^\W\d])", "", text)


def _letters(text: str) -> str:
    return "".join(filter(str.isalpha, text))
