"""A column of text that stays in polars."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from .._base.arrays import Bools, Floats, Ints
from .cells import Cells, ListCells, has_repeats
from .notation import OTHER_MARK, digits


class SeriesCells(Cells):
    _joined = ""
    _plain = False  # Whether every cell is known to be a plainly written number.

    def __init__(self, series: pl.Series) -> None:
        self._series = series

    def __len__(self) -> int:
        return len(self._series)

    def take(self, rows: Ints | slice) -> Cells:
        if isinstance(rows, slice) or len(rows) > 200:
            return SeriesCells(self._series[rows])
        # Gathering would first copy the whole column into one piece.
        return SeriesCells(pl.Series(values=[self._series[row] for row in rows.tolist()], dtype=pl.String))

    def text(self, row: int) -> str:
        return str(self._series[int(row)] or "").strip()

    def values(self) -> list[Any]:
        return self._series.fill_null("").to_list()

    def hashes(self) -> Any:
        return self._series.fill_null("").str.strip_chars().hash().to_numpy()

    def blank(self) -> Bools:
        spaced = not self.joined().isascii() or any(space in self._joined for space in " \t\r\n")
        trimmed = self._series.str.strip_chars() if spaced else self._series
        return (trimmed.str.len_bytes() == 0).fill_null(True).to_numpy()

    def numbers(self, decimal: str | None) -> Floats:
        result = _cast(self._series, decimal)
        if not np.isnan(result).any():
            self._plain = True
            return result
        # The common forms, -1,234.5 and 2.5%, are converted in bulk.
        if decimal:
            texts = self._series[rest := np.flatnonzero(np.isnan(result))].str.strip_chars()
            bare = texts.str.replace_all(OTHER_MARK[decimal], "", literal=True)
            common = SeriesCells(texts).holding(f"^-?{digits(decimal, OTHER_MARK[decimal])}%?$")
            result[rest[common]] = _cast(bare.str.replace("%", "e-2", literal=True), decimal)[common]
        if (rest := np.flatnonzero(np.isnan(result))).size:
            odd = self._series[rest].fill_null("")
            distinct = odd.unique()
            numbers = ListCells(distinct.to_list()).numbers(decimal)
            result[rest] = odd.replace_strict(distinct, numbers).to_numpy()
        return result

    def holding(self, pattern: str) -> Bools:
        return self._series.str.contains(pattern).fill_null(False).to_numpy()

    def unlettered(self) -> Ints:
        """The rows that start with no ASCII letter. A comparison is ten times as quick as a pattern."""
        return np.flatnonzero(((self._series < "A") | (self._series > "{")).fill_null(False).to_numpy())

    def dressed(self) -> Bools:
        return np.zeros(len(self), bool) if self._plain else super().dressed()

    def joined(self) -> str:
        self._joined = self._joined or str(self._series.fill_null("").str.join("\0").item())
        return self._joined

    def marked(self) -> Iterator[str]:
        for part in (self._series[:1000], self._series[1000:]):  # The first are usually enough.
            yield from map(str.strip, part.filter(part.str.contains_any([".", ","])))

    def factorised(self) -> tuple[Ints, list[str]]:
        series = self._series.fill_null("")
        distinct = series.unique(maintain_order=True)
        codes, texts = ListCells(distinct.to_list()).factorised()
        return codes[series.cast(pl.Enum(distinct)).to_physical().to_numpy()], texts

    @cached_property
    def are_keys(self) -> bool:
        return not (self.blank().any() or has_repeats(self._series.str.strip_chars().hash().to_numpy()))


def _cast(texts: pl.Series, decimal: str | None) -> Floats:
    """The plainly written numbers, and nan for the rest."""
    if decimal != "." and texts.str.contains(".", literal=True).any():
        # polars reads only decimal points, so spoil the points that are not decimal.
        texts = texts.str.replace(".", "x", literal=True)
    if decimal == ",":
        texts = texts.str.replace(",", ".", literal=True)
    return texts.cast(float, strict=False).to_numpy(writable=True)
