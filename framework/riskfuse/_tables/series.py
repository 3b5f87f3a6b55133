"""A long column of text, which stays in polars."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from riskfuse._base.arrays import Bools, Floats, Ints
from riskfuse._tables.cells import Cells, ListCells, has_repeats
from riskfuse._tables.notation import OTHER_MARK, common_pattern

if TYPE_CHECKING:
    import polars as pl

_CHUNK = 1024


class SeriesCells(Cells):
    """A polars series of text."""

    def __init__(self, series: "pl.Series") -> None:
        self._series = series
        self._unusual: list[str] | None = None

    def __len__(self) -> int:
        return len(self._series)

    def take(self, rows: Ints | slice) -> Cells:
        return SeriesCells(self._series[rows])

    def values(self) -> list[Any]:
        return self._series.fill_null("").to_list()

    @cached_property
    def _trimmed(self) -> "pl.Series":
        return self._series.str.strip_chars().fill_null("")

    def blank(self) -> Bools:
        return (self._trimmed == "").to_numpy()

    def numbers(self, decimal: str | None) -> Floats:
        result = _cast(self._series, decimal)
        if decimal and (rest := np.flatnonzero(np.isnan(result))).size:
            texts = self._series[rest].str.strip_chars()
            bare = texts.str.replace_all(OTHER_MARK[decimal], "", literal=True)
            common = texts.str.contains(common_pattern(decimal)).fill_null(False).to_numpy()
            result[rest[common]] = _cast(bare.str.replace("%", "e-2", literal=True), decimal)[common]
        self._unusual = []
        if (rest := np.flatnonzero(np.isnan(result))).size:
            codes, self._unusual = self.take(rest).factorised()
            result[rest] = ListCells(self._unusual).numbers(decimal)[codes]
        return result

    def _dressed(self) -> list[str]:
        return self.texts() if self._unusual is None else self._unusual

    def marked(self) -> Iterator[str]:
        yield from ListCells(self._series[:_CHUNK].to_list()).marked()
        rest = self._series[_CHUNK:]
        rest = rest.filter(rest.str.contains_any([".", ","]))
        for start in range(0, len(rest), _CHUNK):
            yield from map(str.strip, rest[start : start + _CHUNK])

    def factorised(self) -> tuple[Ints, list[str]]:
        import polars as pl

        series = self._series.fill_null("")
        return self._from_labels(series.cast(pl.Enum(series.unique())).to_physical().to_numpy())

    def surely_keys(self) -> bool:
        return not (self.blank().any() or has_repeats(self._trimmed.hash().to_numpy()))


def _cast(texts: "pl.Series", decimal: str | None) -> Floats:
    """The plainly written numbers, and nan for the rest."""
    if decimal != ".":
        # polars reads only decimal points, so spoil the points that are not decimal.
        texts = texts.str.replace(".", "x", literal=True)
    if decimal == ",":
        texts = texts.str.replace(",", ".", literal=True)
    return texts.cast(float, strict=False).to_numpy(writable=True)
