"""Array types, and equality by content for arrays held in frozen nodes."""

from collections.abc import Hashable
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Complexes: TypeAlias = NDArray[np.complex128]

EPSILON = float(np.finfo(float).eps)


def floats(values: Any) -> Floats:
    return np.asarray(values, float)


def extremes(values: Floats) -> tuple[float, float]:
    """The least and the greatest; nan if there is one, or no value at all."""
    if values.size > 1:
        return values.item(values.argmin()), values.item(values.argmax())
    return (values.item() if values.size else np.nan,) * 2


def by_choice(choice: Ints) -> list[tuple[int, Ints]]:
    """Each number that occurs, with its places."""
    members = np.split(np.argsort(choice, kind="stable"), np.bincount(choice).cumsum()[:-1])
    return [(number, index) for number, index in enumerate(members) if index.size]


class _ByContent:
    """Equal when every entry is. The hash reads a sample only, so a million rows cost no more than ten."""

    __slots__ = ("array",)

    def __init__(self, array: NDArray[Any]) -> None:
        self.array = array

    def __hash__(self) -> int:
        flat = self.array.reshape(-1)
        return hash((self.array.shape, tuple(flat[:: max(1, flat.size // 16)].tolist())))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByContent) and (
            self.array is other.array or np.array_equal(self.array, other.array)
        )


def _by_content(array: NDArray[Any]) -> Hashable:
    return _ByContent(array)


def array_field() -> Any:
    """An attrs field for an array of floats that compares and hashes by content."""
    return attrs.field(converter=floats, eq=_by_content)
