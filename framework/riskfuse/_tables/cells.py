"""One column's cells, stored as a list or a NumPy array."""

import datetime
import decimal as exact
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskfuse._base.arrays import Bools, Floats, Ints
from riskfuse._tables.notation import currencies_in, read_number, readings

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
        return read_number(text_of(value), decimal)
    try:
        return float(value)
    except (OverflowError, ValueError):
        return math.nan


def has_repeats(values: NDArray[Any]) -> bool:
    ordered = np.sort(values)
    return bool(np.any(ordered[1:] == ordered[:-1]))


def _number_by_appearance(labels: NDArray[Any]) -> tuple[Ints, Ints]:
    """Number equal labels in order of first appearance. Also gives the row where each first appears."""
    if labels.dtype.kind == "u" and labels.max(initial=0) < len(labels):
        slots, size = labels.astype(np.intp), int(labels.max()) + 1
    else:
        distinct = np.unique(labels)
        slots, size = np.searchsorted(distinct, labels), len(distinct)
    first = np.full(size, len(labels))
    np.minimum.at(first, slots, np.arange(len(labels)))
    first = np.sort(first[first < len(labels)])
    rank = np.empty(size, np.intp)
    rank[slots[first]] = np.arange(len(first))
    return rank[slots], first


def _factorise(texts: list[str]) -> tuple[Ints, list[str]]:
    index = {text: code for code, text in enumerate(dict.fromkeys(texts))}
    return np.fromiter(map(index.__getitem__, texts), np.intp, len(texts)), list(index)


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

    def blank(self) -> Bools:
        return ~np.fromiter(map(bool, self.texts()), bool, len(self))

    def numbers(self, decimal: str | None) -> Floats:
        """Each cell's number; not finite where it has none."""
        return np.array([_number_of(value, decimal) for value in self.values()], dtype=float)

    def marked(self) -> Iterator[str]:
        """The cells stored as text that hold a point or a comma."""
        return (v.strip() for v in self.values() if isinstance(v, str) and ("." in v or "," in v))

    def factorised(self) -> tuple[Ints, list[str]]:
        return _factorise(self.texts())

    def surely_keys(self) -> bool:
        """A quick test, true only if no cell is empty or repeated."""
        distinct = set(self.texts())
        return len(distinct) == len(self) and "" not in distinct

    @cached_property
    def are_keys(self) -> bool:
        return self.surely_keys()

    @cached_property
    def is_numeric(self) -> bool:
        filled = self._sample()
        if 2 * len(filled) < _SAMPLE < len(self):
            filled = self.take(np.flatnonzero(~self.blank()))._sample()
        return 2 * sum(bool(readings(text)) for text in filled) > len(filled)

    @cached_property
    def currencies(self) -> NDArray[np.str_] | None:
        """Each cell's currency sign, if the column has more than one."""
        if len(currencies_in(self._dressed())) < 2:
            return None
        return np.array([next(iter(currencies_in([text])), "") for text in self.texts()])

    def _dressed(self) -> list[str]:
        """Texts among which are all that hold a currency sign."""
        return self.texts()

    def _sample(self) -> list[str]:
        rows = np.linspace(0, len(self) - 1, min(len(self), _SAMPLE)).astype(np.intp)
        return [text for text in self.take(rows).texts() if text]

    def _from_labels(self, labels: NDArray[Any]) -> tuple[Ints, list[str]]:
        """Factorise, given labels that are equal only where the cells are."""
        codes, first = _number_by_appearance(labels)
        merged, texts = _factorise(self.take(first).texts())
        return (codes if len(texts) == len(first) else merged[codes]), texts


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


class NumberCells(Cells):
    """An array of floats, integers or truth values."""

    def __init__(self, array: NDArray[Any]) -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def take(self, rows: Ints | slice) -> Cells:
        return NumberCells(self.array[rows])

    def values(self) -> list[Any]:
        # A float32 keeps its type, so that 0.1 is shown as 0.1.
        return list(self.array) if self.array.dtype == np.float32 else list(self.array.tolist())

    def blank(self) -> Bools:
        return np.asarray(np.isnan(self.array))

    def numbers(self, decimal: str | None) -> Floats:
        return self.array.astype(float, copy=False)

    def marked(self) -> Iterator[str]:
        return iter(())

    def _dressed(self) -> list[str]:
        return []

    def factorised(self) -> tuple[Ints, list[str]]:
        small = self.array.dtype.kind == "i" and self.array.min(initial=0) >= 0
        return self._from_labels(self.array.astype(np.uint64) if small else self.array)

    def surely_keys(self) -> bool:
        return not (self.blank().any() or has_repeats(self.array))


class UnicodeCells(Cells):
    """A NumPy array of fixed-width text, already trimmed."""

    def __init__(self, array: NDArray[np.str_]) -> None:
        self.array = array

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

    def __len__(self) -> int:
        return len(self.array)

    def take(self, rows: Ints | slice) -> Cells:
        return UnicodeCells(self.array[rows])

    def values(self) -> list[Any]:
        return list(self.array.tolist())

    def factorised(self) -> tuple[Ints, list[str]]:
        hashes = self._hashes()
        # A few leading bits usually tell the texts apart, and need no sorting.
        for labels in (hashes >> (65 - max(len(self).bit_length(), 2)), hashes):
            codes, texts = self._from_labels(labels)
            distinct = UnicodeCells(np.array(texts, self.array.dtype))
            if np.array_equal(self._letters(), distinct._letters().take(codes, axis=0)):
                return codes, texts
        return super().factorised()

    def surely_keys(self) -> bool:
        hashes = self._hashes()
        return bool(hashes.all()) and not has_repeats(hashes)

    def _letters(self) -> NDArray[np.uint32]:
        return np.ascontiguousarray(self.array).view(np.uint32).reshape(-1, self.array.itemsize // 4)

    def _hashes(self) -> NDArray[np.uint64]:
        letters = self._letters()
        weights = np.cumprod(np.full(letters.shape[1], 0x9E3779B97F4A7C15, np.uint64))
        return np.asarray(np.einsum("ij,j->i", letters, weights))
