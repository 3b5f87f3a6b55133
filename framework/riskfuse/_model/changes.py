"""How a figure differs between two runs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from .._base.figure import Figure
from .._base.records import record
from .results import Result, as_json


class Step(NamedTuple):
    label: str
    change: float
    error: float


class Entry(NamedTuple):
    """One number of a figure. A side that lacks it has None, and then so has the change."""

    key: str
    old: tuple[float, float] | None
    new: tuple[float, float] | None
    change: tuple[float, float] | None


def difference(old: Figure, new: Figure) -> tuple[float, float]:
    if old.value == new.value and math.isinf(old.value):
        return 0.0, 0.0
    found = new - old
    return found.value, found.error


def is_within_error(change: float, error: float) -> bool:
    return abs(change) <= error


@record
class Change:
    """`old`, `new`, `change` and its `error` are numbers, lists or maps; None where a side lacks the figure.

    A map's change has the keys of both sides. Between two models a number has `steps`, which add up to its change.
    """

    name: str
    _before: Result | None = attrs.field(repr=False)
    _after: Result | None = attrs.field(repr=False)
    change: Any
    error: Any
    steps: tuple[Step, ...] | None = None

    @classmethod
    def of(cls, before: Result | None, after: Result | None) -> "Change":
        if before is None or after is None:
            return cls(next(each.name for each in (before, after) if each), before, after, None, None)
        is_alike = before.labels == after.labels or not (before.labels and after.labels)
        pairs = (before.value, before.error, after.value, after.error)
        return cls(after.name, before, after, *(_changes(*pairs) if is_alike else (None, None)))

    @property
    def old(self) -> Any:
        return self._before and self._before.value

    @property
    def new(self) -> Any:
        return self._after and self._after.value

    @property
    def result(self) -> Result:
        """The later one, whose style it is shown in."""
        return next(each for each in (self._after, self._before) if each)

    @property
    def within_error(self) -> Any:
        """In the shape of the change."""
        return _within(self.change, self.error)

    def doubt_of_unit(self) -> str:
        units = [each.style.unit for each in (self._before, self._after) if each and each.style.unit]
        return f"`{self.name}` was in {units[0]}, and is in {units[1]}" if len(set(units)) > 1 else ""

    def entries(self) -> Iterator[Entry]:
        old, new = (
            {row[0]: row[1:] for row in each.rows(labelled=True)} if each else {}
            for each in (self._before, self._after)
        )
        for key in new | old:
            found = difference(Figure(*old[key]), Figure(*new[key])) if key in old and key in new else None
            yield Entry(
                key,
                old.get(key),
                new.get(key),
                (self.change, self.error) if isinstance(self.change, float) else found,
            )

    def to_json(self) -> dict[str, Any]:
        found = {key: getattr(self, key) for key in ("name", "old", "new", "change", "error", "within_error")}
        if self.steps is not None:
            found["steps"] = [
                step._asdict() | {"within_error": is_within_error(*step[1:])} for step in self.steps
            ]
        return as_json(found)  # type: ignore[no-any-return]


def _changes(old: Any, old_error: Any, new: Any, new_error: Any) -> tuple[Any, Any]:
    if isinstance(old, float) and isinstance(new, float):
        return difference(Figure(old, old_error), Figure(new, new_error))
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        found = {
            key: _changes(old[key], old_error[key], new[key], new_error[key])
            if key in old and key in new
            else (None, None)
            for key in dict.fromkeys([*new, *old])
        }
        return {key: each[0] for key, each in found.items()}, {key: each[1] for key, each in found.items()}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs = list(map(_changes, old, old_error, new, new_error))
        return [each[0] for each in pairs], [each[1] for each in pairs]
    return None, None


def _within(change: Any, error: Any) -> Any:
    if isinstance(change, dict):
        return {key: _within(item, error[key]) for key, item in change.items()}
    if isinstance(change, list):
        return list(map(_within, change, error))
    return None if change is None else is_within_error(change, error)


def changes_between(old: Sequence[Result], new: Sequence[Result]) -> list[Change]:
    before, after = ({result.name: result for result in side} for side in (old, new))
    return [Change.of(before.get(name), after.get(name)) for name in after | before]
