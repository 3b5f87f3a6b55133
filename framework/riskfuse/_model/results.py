"""One report's figures."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats
from .._base.errors import CannotCompute
from .._base.figure import Figure, Figures, as_figure, origin_of
from .._planner.caveats import figures_in
from .._planner.strategy import is_figure
from .._planner.verifying import agrees

FORMAT = 1


class KeyedNumbers(Mapping[str, float]):
    """A read-only map held as two columns, so that a million shares cost nothing until they are looked at."""

    def __init__(self, keys: Sequence[str], array: Floats) -> None:
        self._keys, self.array = keys, array

    @cached_property
    def _places(self) -> dict[str, int]:
        return {key: index for index, key in enumerate(self._keys)}

    def __getitem__(self, key: str) -> float:
        return self.array[self._places[key]].item()  # type: ignore[no-any-return]

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self.array)

    def as_dict(self) -> dict[str, float]:
        return dict(zip(self._keys, self.array.tolist(), strict=True))

    def key(self, place: int) -> str:
        return self._keys[place]

    def largest(self, count: int) -> list[int]:
        """The places of the entries of the greatest size, in falling order."""
        sizes = -np.abs(self.array)
        places = (
            np.sort(np.argpartition(sizes, count)[:count]) if count < len(sizes) else np.arange(len(sizes))
        )
        return list(places[np.argsort(sizes[places], kind="stable")].tolist())

    def __repr__(self) -> str:
        shown = ", ".join(f"{self._keys[i]!r}: {float(self.array[i])!r}" for i in range(min(len(self), 20)))
        return f"{{{shown}{f', … {len(self) - 20:,} more' if len(self) > 20 else ''}}}"


class Shares(Mapping[str, Figure]):
    """Many figures by key."""

    def __init__(self, keys: Sequence[str], figures: Figures) -> None:
        self.numbers = KeyedNumbers(keys, figures.values)
        self._keys, self.figures = keys, figures

    def of_same_keys(self, figures: Figure) -> "Shares":
        assert isinstance(figures, Figures)
        return Shares(self._keys, figures)

    def __getitem__(self, key: str) -> Figure:
        place = self.numbers._places[key]

        def entry(figures: Figure | None) -> Any:
            if figures is None:
                return None
            values, errors = figures.entries
            return Figure(values[place], errors[place], **origin_of([figures]), check=entry(figures.check))

        return entry(self.figures)  # type: ignore[no-any-return]

    def __iter__(self) -> Iterator[str]:
        return iter(self.numbers)

    def __len__(self) -> int:
        return len(self.numbers)


def widened_to(result: Any, other: Any) -> Any:
    """Figures whose errors also cover their distance from others of the same shape."""
    if isinstance(result, Shares):
        return result.of_same_keys(widened_to(result.figures, other.figures))
    if isinstance(result, Mapping):
        return {key: widened_to(item, other[key]) for key, item in result.items()}
    if isinstance(result, list):
        return list(map(widened_to, result, other))
    gap = np.nan_to_num(np.abs(as_figure(result).entries[0] - as_figure(other).entries[0]), posinf=np.inf)
    return (
        attrs.evolve(as_figure(result).widened(gap), check=as_figure(result).check) if np.any(gap) else result
    )


def require_figures(result: Any, measure: str) -> Any:
    """A measure's result, unless it holds something that is no figure. A bare number has an unknown error."""
    if isinstance(result, Shares):
        return result
    if isinstance(result, Mapping):
        return {key: require_figures(item, measure) for key, item in result.items()}
    if isinstance(result, list | tuple):
        return [require_figures(item, measure) for item in result]
    if not is_figure(figure := Figure(result) if isinstance(result, int | float) else result):
        raise CannotCompute(f"the measure `{measure}` gave {result!r:.80}, which is no figure")
    return figure


def _nested(value: Any, part: Callable[[Figure], Any]) -> Any:
    """`part` gives a number for a figure, and an array for many."""
    if isinstance(value, Shares):
        return KeyedNumbers(value._keys, part(value.figures))
    if isinstance(value, Mapping):
        return {
            key if isinstance(key, str) else _key_text(key): _nested(item, part)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple | np.ndarray):
        return [_nested(item, part) for item in value]
    return part(as_figure(value))


def _key_text(key: Any) -> str:
    return f"[{', '.join(map(_key_text, key))}]" if isinstance(key, tuple) else f"{float(key):.15g}"


def as_json(value: Any) -> Any:
    """Numbers, lists and maps as JSON holds them: what is not finite becomes text."""
    if isinstance(value, KeyedNumbers) and np.isfinite(value.array).all():
        return value.as_dict()
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _check_of(figures: Any) -> dict[str, Any]:
    """A number that no measure gave is its own check."""
    return {
        "value": _nested(figures, lambda f: (f.check or f).entries[0]),
        "error": _nested(figures, lambda f: (f.check or f).entries[1]),
        "method": origin_of(f.check for f in figures_in(figures) if f.check)["method"],
        "agrees": _nested(
            figures, lambda f: found if np.ndim(found := agrees(f, f.check or f)) else bool(found)
        ),
    }


@attrs.frozen
class Result:
    """One report. `value` is a number, a list or a map; `error` has the same shape and is absolute."""

    name: str
    expression: str
    value: Any
    error: Any
    strategy: str
    method: str = ""
    """What computed it; empty if it is arithmetic on plain numbers, or was stored without this."""
    check: dict[str, Any] | None = None
    """Under `--verify`: the second route's `value`, `error` and `agrees`, each in the shape of the value, and its
    `method`."""

    @classmethod
    def of(cls, name: str, expression: str, figures: Any, verified: bool = False) -> "Result":
        origin = origin_of(figures_in(figures))
        value, error = _nested(figures, lambda f: f.entries[0]), _nested(figures, lambda f: f.entries[1])
        check = _check_of(figures) if verified else None
        return cls(name, expression, value, error, origin["strategy"] or "exact", origin["method"], check)

    def rows(self) -> Iterator[tuple[str, float, float]]:
        """Each number with its error and its key: "" alone, a list's position from 1, or a map's key."""

        def flat(key: str, value: Any, error: Any) -> Iterator[tuple[str, float, float]]:
            if isinstance(value, KeyedNumbers):
                keys = (f"{key}.{name}" for name in value) if key else value
                yield from zip(keys, value.array.tolist(), error.array.tolist(), strict=True)
            elif isinstance(value, Mapping | list):
                for index in value if isinstance(value, Mapping) else range(len(value)):
                    label = index if isinstance(value, Mapping) else index + 1
                    yield from flat(f"{key}.{label}" if key else str(label), value[index], error[index])
            else:
                yield key, value, error

        return flat("", self.value, self.error)


def results_json(results: Sequence[Result], warnings: Sequence[str]) -> dict[str, Any]:
    rows = [
        {key: as_json(value) for key, value in attrs.asdict(r, recurse=False).items() if value is not None}
        for r in results
    ]
    return {"format": FORMAT, "results": rows, "warnings": list(warnings)}
