"""The units of a column: in its header, in its cells, or in a workbook's cell formats."""

import re

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats, Ints
from .cells import Cells
from .notation import currency_of

SIGNED = "signed"
"""The unit of a cell that is a percentage by itself: 0.5%, or 0.005 in a true per cent format."""

_PARTS = {
    100: "pct|per ?cent(?:age)?|prozent|procent|pourcent(?:age)?",
    1000: "per ?mille?|promille",
    10_000: "(?<!^)bp|bp$|bps|basis ?points?|basispunkten?",  # BP in front is more often a business partner.
}
_MULTIPLES = {"k": 10**3, "tsd": 10**3, "m": 10**6, "mn": 10**6, "mio": 10**6, "bn": 10**9, "mrd": 10**9}
_SECOND = "for the first, or read the table with units=false for the second"


def parts_in(text: str) -> int:
    """100 for a header such as `PD (%)` or `pd_pct`, and 1 if it names no such unit. `VaR 99%` names none."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|_|[0-9] ?(?:[%‰]|bp)", " ", text).lower()
    text = re.sub("[%％]", " pct ", text).replace("‰", " promille ")
    return next((parts for parts, unit in _PARTS.items() if re.search(rf"\b(?:{unit})\b", text)), 1)


def unit_of_format(code: str) -> str:
    """What an Excel number format shows beside the stored number: "%" for 0.00"%"."""
    first = re.sub(r"[_*].|\[(?!\$)[^]]*\]|-[-\w]*(?=\])", "", code.partition(";")[0])
    literal = r'"([^"]*)"|\\(.)|\[\$([^]]*)\]|([$€£¥‰])'
    shown, rest = "".join(map("".join, re.findall(literal, first))), re.sub(literal, "", first)
    if "%" in rest:
        return SIGNED
    # A comma after the digits divides what is shown by 1000, so that a `k` is true of it.
    multiple = next((word for word in re.findall("[a-z]+", shown.lower()) if word in _MULTIPLES), "")
    multiple = "" if re.search(r"[0#],+(?![,0#])", rest) else multiple
    return shown.strip() if parts_in(shown) > 1 else multiple or currency_of(shown)


class Units:
    """What the cells of one column are counted in. A fault is a place among the rows, a problem and a hint."""

    def __init__(self, header: str, cells: Cells, values: Floats, formats: NDArray[np.str_] | None) -> None:
        self._parts, self._values, self._units = parts_in(header), values, formats
        if (dressed := np.flatnonzero(cells.dressed())).size:
            units = np.zeros(len(cells), "U8") if formats is None else formats.astype("U8")
            units[dressed] = SIGNED
            codes, texts = cells.take(rest := dressed[~cells.take(dressed).holding("[%‰％]")]).factorised()
            units[rest] = np.array(list(map(currency_of, texts)), "U8")[codes]
            self._units = units
        self._mostly_signed = self._units is not None and 2 * np.sum(self._units == SIGNED) >= len(cells)
        # Excel calculates with a stored 0.4 as with 40%, whatever its format.
        self._least_doubted = 0 if dressed.size else 1

    def fault(self, rows: Ints | None, scaled: bool, checked: bool) -> tuple[int, str, str] | None:
        """A cell that may or may not be in its unit. `scaled` tells that the model divides by 100 or the like."""
        if self._units is None and (scaled or self._parts == 1 or not checked):
            return None
        values = self._values[chosen := slice(None) if rows is None else rows]
        units = np.zeros(len(values), "U1") if self._units is None else self._units[chosen]
        named = np.flatnonzero((units != "") & (units != SIGNED) & (values != 0))
        for at in named[units[named] != units[named[:1]]][:1]:
            problem = f"is in {units[at]}, but earlier rows are in {units[named[0]]}"
            return at, problem, "convert the column to one unit"
        if not checked:
            return None
        signed, sizes = units == SIGNED, np.abs(values)
        bare = np.flatnonzero(~signed & (sizes > self._least_doubted) & (sizes <= 100))
        for at, x in zip(bare[: int(signed.any() or self._mostly_signed)], values[bare], strict=False):
            return at, f"is {x:g} among percentages: {x:g}% or {100 * x:g}%", f"give it a % sign {_SECOND}"
        for at in np.flatnonzero(signed & (sizes > 0))[: int(scaled and self._parts > 1)]:
            problem = f"has its own % sign, yet the model divides it: {values[at]:g} or {values[at] / 100:g}"
            return at, problem, f"take the division out {_SECOND}"
        bare = np.flatnonzero(~signed & (sizes > 0))
        for at in (*bare[units[bare] != ""][:1], *bare[:1]):
            unit, x = str(units[at]), values[at]
            parts = max(self._parts, parts_in(unit))
            if unit in _MULTIPLES or (parts > 1 and not scaled):
                fix = f"`* {_MULTIPLES[unit]}` and units=false" if unit in _MULTIPLES else f"`/ {parts}`"
                why = f"shown as {x:g}{unit}" if unit else "under a header with a unit"
                problem = f"is {x:.12g}, {why}: {x * _MULTIPLES.get(unit, 1 / parts):.12g} or {x:.12g}"
                return at, problem, f"write {fix} after the column {_SECOND}"
        return None
