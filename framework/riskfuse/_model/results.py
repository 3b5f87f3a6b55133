"""One report's figures."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats
from .._base.errors import CannotCompute
from .._base.figure import Figure, Figures, as_figure, origin_of
from .._base.frames import pandas
from .._base.records import record
from .._planner.caveats import figures_in
from .._planner.strategy import is_figure
from .._planner.verifying import agrees
from .declarations import Style
from .tabular import Tabular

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
        return _entry(self.figures, self.numbers._places[key])  # type: ignore[no-any-return]

    def __iter__(self) -> Iterator[str]:
        return iter(self.numbers)

    def __len__(self) -> int:
        return len(self.numbers)


class Labelled(list[Any]):
    """Figures for a list of levels, years or thresholds."""

    def __init__(self, items: Iterable[Any] = (), labels: Iterable[str] = ()) -> None:
        super().__init__(items)
        self.labels = tuple(labels)


def like(model: Any, items: Iterable[Any]) -> list[Any]:
    """A list with the labels of another."""
    return Labelled(items, model.labels) if isinstance(model, Labelled) else list(items)


def percent_text(share: float) -> str:
    return f"{100 * share:.12g}%"


@record
class FigureArray:
    """Figures on a lattice whose tolerance is that of the whole. A report holds them as nested lists."""

    figures: Figures
    spans: Sequence[float]

    def of_same_keys(self, figures: Figures) -> "FigureArray":
        return attrs.evolve(self, figures=figures)

    def nested(self, at: tuple[int, ...] = ()) -> Any:
        if len(at) == len(self.spans):
            return _entry(self.figures, at)
        places = range(self.figures.values.shape[len(at)])
        return Labelled(
            (self.nested((*at, k)) for k in places), (f"{k * self.spans[len(at)]:.12g}" for k in places)
        )


def _entry(figures: Figure | None, place: Any) -> Any:
    if figures is None:
        return None
    values, errors = figures.entries
    own = figures.strategy, figures.method, figures.sampled
    return Figure(values[place], errors[place], *own, check=_entry(figures.check, place))


def widened_to(result: Any, other: Any) -> Any:
    """Figures whose errors also cover their distance from others of the same shape."""
    if isinstance(result, Shares):
        return result.of_same_keys(widened_to(result.figures, other.figures))
    if isinstance(result, Mapping):
        return {key: widened_to(item, other[key]) for key, item in result.items()}
    if isinstance(result, list):
        return like(result, map(widened_to, result, other))
    gap = np.nan_to_num(np.abs(as_figure(result).entries[0] - as_figure(other).entries[0]), posinf=np.inf)
    return (
        attrs.evolve(as_figure(result).widened(gap), check=as_figure(result).check) if np.any(gap) else result
    )


def require_figures(result: Any, measure: str, key: str | None = None) -> Any:
    """A measure's result, unless it holds something that is no figure. A bare number has an unknown error.

    Of a map, only `key` may be wanted. An entry that is a function is not called unless it is.
    """
    if isinstance(result, Shares | FigureArray):
        return result
    if isinstance(result, Mapping):
        wanted = {key: result[key]} if key in result else result
        return {k: require_figures(item() if callable(item) else item, measure) for k, item in wanted.items()}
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


@record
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
    labels: list[list[str]] | None = None
    """For each depth of its lists: the levels, years or thresholds that their items are for."""
    style: Style = Style()

    @classmethod
    def of(cls, name: str, expression: str, figures: Any, verified: bool = False) -> "Result":
        origin = origin_of(figures_in(figures))
        value, error = _nested(figures, lambda f: f.entries[0]), _nested(figures, lambda f: f.entries[1])
        check, strategy = _check_of(figures) if verified else None, origin["strategy"] or "exact"
        return cls(
            name, expression, value, error, strategy, origin["method"], check, _labels([figures]) or None
        )

    @property
    def title(self) -> str:
        return self.style.label or self.name

    def as_table(self) -> Tabular | None:
        """Its rows and columns, if it is a map of like maps, a map of lists of one length, or a list of lists."""
        return Tabular.of(self.value, self.error, self.labels or [])

    def to_pandas(self, errors: bool = False) -> Any:
        """A table as a frame of that shape, and anything else as a series by key. With `errors`, the errors."""
        if (table := self.as_table()) is not None:
            return pandas().DataFrame(table.errors if errors else table.values, table.rows, table.columns)
        return pandas().Series({row[0]: row[1 + errors] for row in self.rows(labelled=True)}, name=self.name)

    def rows(self, labelled: bool = False) -> Iterator[tuple[str, float, float]]:
        """Each number with its error and its key: "" alone, a list's position from 1, or a map's key.

        If `labelled`, a list's level, year or threshold stands for the position.
        """

        def flat(
            key: str, value: Any, error: Any, labels: list[list[str]]
        ) -> Iterator[tuple[str, float, float]]:
            lead = f"{key}." if key else ""
            if isinstance(value, KeyedNumbers):
                keys = (lead + name for name in value) if key else value
                yield from zip(keys, value.array.tolist(), error.array.tolist(), strict=True)
            elif isinstance(value, Mapping):
                for name in value:
                    yield from flat(f"{lead}{name}", value[name], error[name], labels)
            elif isinstance(value, list):
                for at, name in enumerate(labels[0] if labels else range(1, len(value) + 1)):
                    yield from flat(f"{lead}{name}", value[at], error[at], labels[1:])
            else:
                yield key, value, error

        return flat(
            "", self.value, self.error, self._written_labels() or self.labels or [] if labelled else []
        )

    def _written_labels(self) -> list[list[str]]:
        """For a measure of a list that is written out, the items as written: 99%, 99.5%."""
        written = re.fullmatch(r"\w+\([^\[\]]*, ?(?:\w+ ?= ?)?\[([^\[\]()]*)\][^\[\]]*\)", self.expression)
        labels = [label.strip() for label in written[1].split(",")] if written else []
        plain = isinstance(self.value, list) and all(isinstance(item, float) for item in self.value)
        return [labels] if plain and len(labels) == len(self.value) else []


def _labels(values: list[Any]) -> list[list[str]]:
    """The labels that all the outermost lists in some values share, and so on inwards."""
    while values and all(type(each) is dict for each in values):
        values = [item for each in values for item in each.values()]
    found = {getattr(each, "labels", None) for each in values if isinstance(each, list | dict)}
    if len(found) != 1 or not (labels := found.pop()) or len(set(labels)) < len(labels):
        return []
    return [list(labels), *_labels([item for each in values if isinstance(each, list) for item in each])]


def results_json(results: Sequence[Result], warnings: Sequence[str], title: str = "") -> dict[str, Any]:
    def row(result: Result) -> dict[str, Any]:
        fields = attrs.asdict(result, recurse=False)
        fields |= {key: text or None for key, text in fields.pop("style")._asdict().items()}
        return {key: as_json(value) for key, value in fields.items() if value is not None}

    found = {"format": FORMAT, "results": list(map(row, results)), "warnings": list(warnings)}
    return found | ({"title": title} if title else {})


def result_from(row: Mapping[str, Any]) -> Result:
    """The inverse of one of the `results` in JSON."""

    def numbers(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: numbers(item) for key, item in value.items()}
        return list(map(numbers, value)) if isinstance(value, list) else float(value)

    check = row.get("check")
    return Result(
        str(row["name"]),
        str(row["expression"]),
        numbers(row["value"]),
        numbers(row["error"]),
        str(row["strategy"]),
        str(row.get("method", "")),
        check and check | {key: numbers(check[key]) for key in ("value", "error")},
        row.get("labels"),
        Style(*(str(row.get(key, "")) for key in Style._fields)),
    )
