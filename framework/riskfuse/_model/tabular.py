"""A result that has rows and columns."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Tabular(NamedTuple):
    """`values` and `errors` have a list for each row."""

    rows: Sequence[str]
    columns: Sequence[str]
    values: list[list[float]]
    errors: list[list[float]]

    @classmethod
    def of(cls, value: Any, error: Any, labels: Sequence[Sequence[str]]) -> "Tabular | None":
        if type(value) not in (dict, list) or not value:
            return None
        parts, errors = ([*each.values()] if isinstance(each, dict) else each for each in (value, error))
        first = parts[0]
        if type(first) not in (dict, list) or not first:
            return None
        inner = list(first) if isinstance(first, dict) else range(len(first))
        for part in parts:
            if type(part) is not type(first) or len(part) != len(first):
                return None
            if (isinstance(part, dict) and part.keys() != first.keys()) or not all(
                isinstance(part[k], float) for k in inner
            ):
                return None
        cells = [[[part[key] for key in inner] for part in side] for side in (parts, errors)]
        left = iter(labels)

        def names(each: Any) -> Sequence[str]:
            return (
                list(each) if isinstance(each, dict) else next(left, [str(k + 1) for k in range(len(each))])
            )

        outer, columns = names(value), names(first)
        if isinstance(value, dict) and isinstance(first, list):
            return cls(columns, outer, *([list(row) for row in zip(*side, strict=True)] for side in cells))
        return cls(outer, columns, *cells)
