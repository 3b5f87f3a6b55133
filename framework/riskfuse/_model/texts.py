"""Comparing text, and cells with text."""

import difflib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from typing import Any

import numpy as np

from .._base.arrays import Ints
from .._base.errors import ModelError
from .._graph.signatures import kind_of
from .._graph.terms import Column
from .._tables.dates import EXCEL_DAY_0
from .._tables.names import folded
from .._tables.notation import readings
from .values import Cells, Row, numeric

_CODE_PAGES = (
    *(
        "utf-8",
        "cp1250",
        "cp1251",
        "cp1253",
        "cp1254",
        "cp1255",
        "cp1256",
        "cp1257",
        "iso8859-2",
        "iso8859-15",
    ),
    *("cp850", "cp852", "cp866", "mac-roman", "koi8-r", "cp874", "cp932", "gbk", "big5", "cp949"),
)
_DATE = re.compile(r"(\w{1,9})[-./ ]+(\w{1,9})[-./, ]+([0-9]{1,4})(?:[ t]00:00(?::00)?z?)?")
_DATE_ORDERS = (
    "%Y %m %d",
    *(f"{a} {y}" for a in ("%d %m", "%m %d", "%d %b", "%d %B", "%b %d", "%B %d") for y in ("%Y", "%y")),
)
_LATIN = str.maketrans("авекмнорстухіαβεκμνορτχ", "abekmhopctyxiabekmnoptx")


def is_text(value: Any) -> bool:
    return isinstance(value, str) or (
        isinstance(value, Cells) and not value.row.table.is_numeric(value.column)
    )


def labels_of(row: Row, column: str) -> tuple[Ints, list[str]]:
    """Each row's place among a column's labels. Those that differ only in letter case or spaces are one, as they are
    for `==`. The first spelling is kept."""
    codes, texts = row.table.codes(row.table.column(column), row.positions)
    first: dict[str, tuple[int, str]] = {}
    places = [first.setdefault(folded(text), (len(first), text))[0] for text in texts]
    return np.array(places, dtype=np.intp)[codes], [text for _, text in first.values()]


def numbered(first: Any, second: Any) -> tuple[Any, Any]:
    """Numbers that are equal where cells match text, however either is typed. One that only nearly does is an error."""

    def texts(value: Any, other: Any) -> Any:
        if isinstance(value, Cells):
            codes, distinct = value.codes()
            written = list(map(folded, distinct))
            alike = _alike(value, other, written, codes)
            return np.array([numbering.setdefault(alike.get(x, x), len(numbering)) for x in written], int)[
                codes
            ]
        if not isinstance(value, str):
            raise ModelError(
                f"text cannot be compared with {kind_of(numeric(value))}", hint="write a key in quotes"
            )
        return numbering.setdefault(folded(value) if cells else value, len(numbering))

    numbering: dict[str, int] = {}
    cells = isinstance(first, Cells) or isinstance(second, Cells)
    return texts(first, second), texts(second, first)


def same_text(first: Any, second: Any) -> Any:
    cells = [value for value in (first, second) if isinstance(value, Cells)]
    same = np.equal(*numbered(first, second))
    if not cells or all(isinstance(each.row.rows, int) for each in cells):
        return bool(np.all(same))
    return same.astype(float) if cells[0].is_list else Column(same)


def _spellings(cells: Cells) -> dict[str, str]:
    """The texts of the whole column, by their folded form."""
    table, column = cells.row.table, cells.column
    at = table.columns.index(column)
    return table.kept(("spellings", at), lambda: {folded(text): text for text in table.factorised(at)[1]})


def _alike(cells: Cells, other: Any, written: Sequence[str], codes: Any) -> dict[str, str]:
    """The cells that are another spelling of the same date. A cell that may or may not be `other` is an error."""
    table = cells.row.table
    alike: dict[str, str] = {}
    near: dict[str, tuple[str, str]] = {}
    if isinstance(other, str):
        alike, near = table.kept(("near", cells.column, other), lambda: _near(other, _spellings(cells)))
        if near:
            # An expression that names both texts has told them apart.
            naming = [each for each in table.use.texts if folded(other) in each] or table.use.texts
            near = {x: why for x, why in near.items() if not any(x in each for each in naming)}
    elif isinstance(other, Cells):
        theirs = _spellings(other)
        bare = other.row.table.kept(("bare", other.column), lambda: {_bare(x): x for x in theirs})
        for text in (text for text in written if text not in theirs and _bare(text) in bare):
            near[text] = f"`{theirs[bare[_bare(text)]]}` of {other.row.table.shown}", "spell them alike"
    for code, text in enumerate(written if near else ()):
        if text in near:
            where, (what, hint) = cells.row.where(int(np.argmax(codes == code))), near[text]
            problem = f"is `{_spellings(cells)[text]}`, which may or may not be {what}"
            raise ModelError(f"{where}: `{cells.column}` {problem}", hint=hint)
    return alike


def _near(text: str, spellings: dict[str, str]) -> tuple[dict[str, str], dict[str, tuple[str, str]]]:
    """The column's texts that are the same date as a text, and those that may be the text, with what to do."""
    wanted, near = folded(text), {}
    if days := {day for order in _DATE_ORDERS if (day := _day(wanted, order))}:
        dated = [each for each in spellings if _DATE.fullmatch(each)]
        # The column's other dates usually show whether the day or the month comes first.
        orders = [order for order in _DATE_ORDERS if all(_day(each, order) for each in dated)]
        alike = {}
        for each in dated if wanted not in spellings or len(days) == 1 else ():
            meant = {day for order in orders or _DATE_ORDERS if (day := _day(each, order))}
            if meant == days and len(days) == 1:
                alike[each] = wanted
            elif meant & days and each != wanted:
                near[each] = f"the date `{text}`", f'write it as the file does, such as "{spellings[each]}"'
        for day in days if wanted not in spellings else ():
            for each in spellings.keys() & {f"{day:%Y%m%d}", str((day - EXCEL_DAY_0).days)}:
                near[each] = f"the date `{text}`", f'write it as the file does: "{each}"'
        return alike, near
    for each in _misspellings(wanted, spellings):
        other = f'"{spellings[each]}"'
        near[each] = (
            f"`{text}`",
            f"correct one, or add `or … == {other}` if they are one, `and … != {other}` if not",
        )
    for encoding, garbled in _garbled(text):
        if garbled != wanted and garbled in spellings:
            hint = f'if it is, read the table with encoding="{encoding}", or save all of it in UTF-8'
            near.setdefault(garbled, (f"`{text}` in another encoding", hint))
    return {}, near


def _day(text: str, order: str) -> date | None:
    with suppress(ValueError):
        return (
            datetime.strptime(" ".join(parts.groups()), order).date()
            if (parts := _DATE.fullmatch(text))
            else None
        )
    return None


def _garbled(text: str) -> Iterator[tuple[str, str]]:
    """How a text looks in a file that was saved in one encoding and read in another."""
    pairs = [*((saved, "cp1252") for saved in _CODE_PAGES), ("cp1252", "utf-8")]
    for saved, read in pairs if not text.isascii() else ():
        for form in (text, text.lower(), text.upper(), text.title()):
            with suppress(UnicodeError):
                yield saved, folded(form.encode(saved).decode(read, "replace"))


def _misspellings(wanted: str, spellings: dict[str, str]) -> Iterator[str]:
    bare, letters, number = _bare(wanted), _letters(wanted), set(readings(wanted).values())
    # Labels that differ only in digits or signs, as BBB+ and BBB do, are no misspellings.
    others = []
    for each in spellings:
        if each == wanted:
            continue
        if _bare(each) == bare or (
            number and wanted not in spellings and number & set(readings(each).values())
        ):
            yield each
        elif len(letters) > 3 and abs(len(each) - len(wanted)) <= 4 and _letters(each) != letters:
            others.append(each)
    if wanted not in spellings:
        yield from difflib.get_close_matches(wanted[:80], others, n=1, cutoff=0.8)
    else:
        yield from (each for each in others if _one_slip(each, wanted))


def _one_slip(first: str, second: str) -> bool:
    """Whether two letters of a long word are swapped, or one is missing. `Class A` is no slip for `Class AA`."""
    short, long = sorted((first, second), key=len)
    at = next((at for at, (a, b) in enumerate(zip(short, long, strict=False)) if a != b), len(short))
    swapped = long[:at] + long[at : at + 2][::-1] + long[at + 2 :]
    in_word = any(w.start() <= at < w.end() for w in re.finditer(r"[^\W\d_]{6,}", long))
    return in_word and short in (swapped, long[:at] + long[at + 1 :])


def _bare(text: str) -> str:
    """Without accents, and the punctuation that means nothing: that between digits does, as does a last sign."""
    if not text.isascii():
        parts = unicodedata.normalize("NFD", text.translate(_LATIN))
        text = "".join(letter for letter in parts if not unicodedata.combining(letter))
    marks = r"""[ ._,;:/'"*]"""
    return (
        text
        if text.isalnum()
        else re.sub(rf"(?<![0-9]){marks}|{marks}(?![0-9])|(?<=[^\W\d])-(?=[^\W\d])", "", text)
    )


def _letters(text: str) -> str:
    return "".join(filter(str.isalpha, text))
