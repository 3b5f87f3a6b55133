"""Whether a column's decimal mark is the point or the comma."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import filterfalse, islice

from .cells import Cells
from .notation import readings

_VOTES = 51
_CODE = re.compile(r"(?!0\.)[0-9]+\.[0-9]{1,2}|0[0-9]+\.[0-9]+")
"""What may be a date, a section or an industry's code: 01.02, 1.2, 47.11."""


def decimal_of(cells: Cells, columns: Sequence[Cells], separator: str | None) -> str | None:
    """The mark that the column's own cells show, or else the other columns. None if it can be either."""
    if (example := next(cells.marked(), None)) is None:
        return "."
    if own := _shown_by(cells.marked()):
        return own
    numeric = [other for other in columns if other.is_numeric]
    codes = _CODE.fullmatch if separator in (";", "\t", "|") else lambda text: False
    marks = {_shown_by(filterfalse(codes, other.marked())) for other in numeric} - {None}
    # Between commas 1.234 is a decimal, but a quoted "1,234" could still be either.
    if not marks and separator == "," and any("." in text for other in numeric for text in other.marked()):
        marks = {"."}
    if (mark := marks.pop() if len(marks) == 1 else None) is None or mark not in example:
        return mark
    # 1.200 beside 350 looks like thousands whatever the other columns do, and so does a 0 at the end of each.
    round_ = separator != "," and all(re.search("0[^0-9%]*$", text) for text in cells.marked())
    return None if round_ or cells.holding(r"^[^0-9]*[1-9][0-9]*[^0-9]*$").any() else mark


def _shown_by(texts: Iterable[str]) -> str | None:
    """The mark of most of the first cells that can be read in only one way. The others are then errors."""
    telling = (mark for marks in map(readings, texts) if len(marks) == 1 for mark in marks)
    votes = Counter(islice(telling, _VOTES))
    return None if votes["."] == votes[","] else max(votes, key=votes.__getitem__)
