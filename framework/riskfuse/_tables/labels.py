"""What marks a totals row, a word or a missing key, and a quick search for it in a long column."""

import re
from functools import cache

import numpy as np

from riskfuse._base.arrays import Ints
from riskfuse._tables.cells import Cells, ListCells, NumberCells, UnicodeCells
from riskfuse._tables.series import SeriesCells

LONG = 20_000
"""Rows from which a search of every cell would be felt."""

_PIECE = 1 << 16
"""Rows whose text stays in the processor's cache."""

_SUBTOTAL = r"(?:sub|sous)[- ]?total[es]?|zwischensumme|teilergebnis|subtotaal|小計|小计"
_WORDS = (
    rf"{_SUBTOTAL}|(?:grand[- ]?)?totals?|sum|summe|gesamt(?:summe|ergebnis)?|insgesamt|ergebnis"
    r"|total g[eé]n[eé]ral|totale|totaal|totalt|totaux|somme|somma|suma|summa|soma|razem|celkem"
    r"|итого|всего|合計|合计|总计|σ|∑"
)
LABEL = re.compile(rf"\W*(?:{_WORDS})\W*", re.IGNORECASE)
IN_LABEL = re.compile(rf"(?<!\w)(?:{_WORDS})(?!\w)", re.IGNORECASE)
SUBTOTAL = re.compile(rf"(?<!\w)(?:{_SUBTOTAL})(?!\w)", re.IGNORECASE)
COMPANY = re.compile(
    r"\s(?:S\.?A\.?S?|S\.?E|AG|AB|AS|GmbH|Ltd|Limited|plc|Inc|LLC|Corp|Co|[BN]\.?V|S\.?p\.?A)\.?$",
    re.IGNORECASE,
)

# Each word above holds a stem. Short ones must start a word, or every `consumer` would be looked at.
_STEMS = {
    stem: re.compile(rf"{stem}(?<!\w{stem})" if stem in ("sum", "som", "σ") else stem)
    for stem in (
        *("tota", "sum", "som", "summe", "gesamt", "ergebnis", "razem", "celkem"),
        *("итого", "всего", "合計", "合计", "总计", "小計", "小计", "σ", "∑"),
    )
}


def labelled_rows(cells: Cells) -> Ints:
    """The rows whose cell holds a word such as `total`."""
    if isinstance(cells, NumberCells):
        return np.empty(0, np.intp)
    if len(cells) > _PIECE:
        starts = range(0, len(cells), _PIECE)
        return np.concatenate([at + labelled_rows(cells.take(slice(at, at + _PIECE))) for at in starts])
    text, width = _joined(cells)
    # A missing letter is found out many times faster than a missing word.
    has = cache(lambda letter: letter in text or letter.upper() in text)
    patterns = [pattern for stem, pattern in _STEMS.items() if all(map(has, stem))]
    if not patterns:
        return np.empty(0, np.intp)
    text = text.lower()
    places = sorted(match.start() for pattern in patterns for match in pattern.finditer(text))
    if width:
        rows = np.array(places, np.intp) // width
    else:
        rows = np.cumsum([text.count("\0", *ends) for ends in zip([0, *places], places, strict=False)])
    rows = distinct(rows[rows < len(cells)])
    return rows[[bool(IN_LABEL.search(text)) for text in cells.take(rows).texts()]]


def distinct(rows: Ints) -> Ints:
    """As np.unique, whose first call takes 10 ms of imports."""
    return np.array(sorted(set(rows.tolist())), np.intp)


def empty_rows(cells: Cells) -> Ints:
    """The rows whose cell is blank. A long column is trimmed only if some cell holds nothing at all."""
    if isinstance(cells, UnicodeCells):
        return np.flatnonzero(cells._letters()[:, 0] == 0)
    full = False
    if len(cells) > LONG and isinstance(cells, SeriesCells):
        full = not cells._series.null_count() and bool(cells._series.str.len_bytes().min())
    elif len(cells) > LONG and isinstance(cells, ListCells):
        full = all(cells.values())
    return np.empty(0, np.intp) if full else np.flatnonzero(cells.blank())


def _joined(cells: Cells) -> tuple[str, int | None]:
    """The cells as one text, each ended by NUL, and their width if they all have the same."""
    if isinstance(cells, SeriesCells):
        return cells._series.fill_null("").str.join("\0").item(), None
    if isinstance(cells, UnicodeCells) and (letters := cells._letters()).max(initial=0) < 256:
        narrow = np.zeros((len(cells), letters.shape[1] + 1), np.uint8)
        narrow[:, :-1] = letters
        return str(narrow.data, "latin-1"), narrow.shape[1]
    values = cells.values()
    try:
        return "\0".join(values), None
    except TypeError:
        return "\0".join([value if isinstance(value, str) else "" for value in values]), None
