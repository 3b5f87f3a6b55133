"""One column's cells, stored as a list or a NumPy array."""

import datetime
import decimal as exact
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Bools, Floats, Ints
from .notation import read_number, readings

_SAMPLE = 100


def text_of(value: Any) -> str:
    """A cell as the user sees it: 24.0 is "24", and a missing value is empty."""
    if isinstance(value, str):
        return value.strip()
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return ""
        return str(int(value)) if float(value).is_integer() and abs(float(value)) < 1e16 else str(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value).strip()


def _number_of(value: Any, decimal: str | None) -> float:
    if isinstance(value, str) or not isinstance(value, Real | exact.Decimal | np.bool_):
        return read_number(value if isinstance(value, str) else text_of(value), decimal)
    try:
        return float(value)
    except (OverflowError, ValueError):
        return math.nan


def has_repeats(values: NDArray[Any]) -> bool:
    ordered = np.sort(values)
    return bool(np.any(ordered[1:] == ordered[:-1]))


class Cells(ABC):
    """A column. Subclasses need only `take` and `values`; the rest they override for speed alone."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def take(self, rows: Ints | slice) -> "Cells": ...

    @abstractmethod
    def values(self) -> list[Any]: ...

    def text(self, row: int) -> str:
        return self.take(slice(row, row + 1)).texts()[0]

    def texts(self) -> list[str]:
        values = self.values()
        try:
            return list(map(str.strip, values))
        except TypeError:
            return list(map(text_of, values))

    def hashes(self) -> NDArray[np.uint64]:
        """Equal for equal cells of one kind of column, in every process."""
        import polars

        return polars.Series(self.texts(), dtype=polars.String).hash().to_numpy()

    def blank(self) -> Bools:
        return ~np.fromiter(map(bool, self.texts()), bool, len(self))

    def numbers(self, decimal: str | None) -> Floats:
        """Each cell's number; not finite where it has none."""
        return np.array([_number_of(value, decimal) for value in self.values()], dtype=float)

    def strings(self) -> list[str]:
        """The cells stored as text, and "" for the others. It is empty where none can be."""
        return [value if isinstance(value, str) else "" for value in self.values()]

    def marked(self) -> Iterator[str]:
        """Those that hold a point or a comma."""
        return (text.strip() for text in self.strings() if "." in text or "," in text)

    def holding(self, pattern: str) -> Bools:
        return np.array([*map(re.compile(pattern).search, self.strings())] or np.zeros(len(self)), bool)

    def dressed(self) -> Bools:
        """Which cells may have a unit beside their digits."""
        return self.holding(r"[^-+0-9.,eE ]")

    def joined(self) -> str:
        return "\0".join(self.strings())

    def factorised(self) -> tuple[Ints, list[str]]:
        texts = self.texts()
        index = {text: code for code, text in enumerate(dict.fromkeys(texts))}
        return np.fromiter(map(index.__getitem__, texts), np.intp, len(texts)), list(index)

    @cached_property
    def are_keys(self) -> bool:
        """A quick test, true only if no cell is empty or repeated."""
        distinct = set(self.texts())
        return len(distinct) == len(self) and "" not in distinct

    @cached_property
    def is_numeric(self) -> bool:
        filled = [text for row in range(len(self))[:: len(self) // _SAMPLE + 1] if (text := self.text(row))]
        if 2 * len(filled) < _SAMPLE < len(self):
            rows = np.flatnonzero(~self.blank())
            filled = self.take(rows[:: len(rows) // _SAMPLE + 1]).texts()
        return 2 * sum(bool(readings(text)) for text in filled) > len(filled)

    def _from_labels(self, labels: NDArray[Any]) -> tuple[Ints, list[str]]:
        """Factorise, given labels that are equal only where the cells are."""
        if not (labels.dtype.kind == "u" and labels.max(initial=0) < len(labels)):
            labels = np.searchsorted(np.unique(labels), labels)
        slots, first = (
            labels.astype(np.intp, copy=False),
            np.full(int(labels.max(initial=0)) + 1, len(labels)),
        )
        np.minimum.at(first, slots, np.arange(len(labels)))
        rank, rows = np.empty_like(first), np.sort(first[first < len(labels)])
        rank[slots[rows]], texts = Cells.factorised(self.take(rows))
        return rank[slots], texts


class ListCells(Cells):
    """Python values of any mix of types."""

    def __init__(self, values: list[Any]) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def take(self, rows: Ints | slice) -> Cells:
        values = self._values
        return ListCells(values[rows] if isinstance(rows, slice) else [values[row] for row in rows.tolist()])

    def values(self) -> list[Any]:
        return self._values


class _ArrayCells(Cells):
    def __init__(self, array: NDArray[Any]) -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def take(self, rows: Ints | slice) -> Cells:
        return type(self)(self.array[rows])

    def values(self) -> list[Any]:
        # A float32 keeps its type, so that 0.1 is shown as 0.1.
        return list(self.array) if self.array.dtype == np.float32 else list(self.array.tolist())


class NumberCells(_ArrayCells):
    """An array of floats, integers or truth values."""

    def strings(self) -> list[str]:
        return []

    def blank(self) -> Bools:
        return np.asarray(np.isnan(self.array))

    def hashes(self) -> NDArray[np.uint64]:
        return self.array.astype(float if self.array.dtype.kind == "f" else np.int64).view(np.uint64)

    def numbers(self, decimal: str | None) -> Floats:
        return self.array.astype(float, copy=False)

    def factorised(self) -> tuple[Ints, list[str]]:
        small = self.array.dtype.kind == "i" and self.array.min(initial=0) >= 0
        return self._from_labels(self.array.astype(np.uint64) if small else self.array)

    @cached_property
    def are_keys(self) -> bool:
        return not (self.blank().any() or has_repeats(self.array))


class UnicodeCells(_ArrayCells):
    """A NumPy array of fixed-width text, already trimmed."""

    @classmethod
    def trimmed(cls, array: NDArray[np.str_]) -> "UnicodeCells":
        """A copy no wider than its longest text: NumPy often leaves far more room."""
        letters = cls(array)._letters()
        # Reducing many rows side by side is much quicker than one at a time.
        whole = len(letters) // 64 * 64
        used = np.bitwise_or.reduce(letters[:whole].reshape(-1, 64 * letters.shape[1])).reshape(64, -1)
        used = np.bitwise_or.reduce(np.concatenate([used, letters[whole:]]))
        copy = cls(array.astype(f"U{max(len(np.trim_zeros(used, 'b')), 1)}"))
        is_plain = used.max() < 128 and not (copy._letters() - 1 < ord(" ")).any()
        return copy if is_plain else cls(np.strings.strip(copy.array))

    def blank(self) -> Bools:
        return np.asarray(self._letters()[:, 0] == 0)

    def joined(self) -> str:
        if (letters := self._letters()).max(initial=0) > 255:
            return super().joined()
        narrow = np.empty((len(self), letters.shape[1] + 1), np.uint8)
        narrow[:, :-1] = letters
        narrow |= narrow == 0
        narrow[:, -1] = 0
        return str(narrow.data, "latin-1")

    def factorised(self) -> tuple[Ints, list[str]]:
        hashes = self.hashes()
        # A few leading bits usually tell the texts apart, and need no sorting.
        for labels in (hashes >> (65 - max(len(self).bit_length(), 2)), hashes):
            codes, texts = self._from_labels(labels)
            distinct = UnicodeCells(np.array(texts, self.array.dtype))
            if np.array_equal(self._letters(), distinct._letters().take(codes, axis=0)):
                return codes, texts
        return super().factorised()

    @cached_property
    def are_keys(self) -> bool:
        hashes = self.hashes()
        return bool(hashes.all()) and not has_repeats(hashes)

    def _letters(self) -> NDArray[np.uint32]:
        return np.ascontiguousarray(self.array).view(np.uint32).reshape(-1, self.array.itemsize // 4)

    def hashes(self) -> NDArray[np.uint64]:
        letters = self._letters()
        weights = np.cumprod(np.full(letters.shape[1], 0x9E3779B97F4A7C15, np.uint64))
        return np.asarray(np.einsum("ij,j->i", letters, weights))
