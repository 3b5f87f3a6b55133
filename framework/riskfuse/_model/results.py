"""What a run gives back."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from .._base.arrays import Floats
from .._base.errors import ModelError, suggestion
from .._base.figure import Figure
from .._base.frames import pandas

if TYPE_CHECKING:
    from .._api.model import Model
    from .._planner.strategy import Settings

FORMAT = 1


class KeyedNumbers(Mapping[str, float]):
    """A read-only map held as two columns, so that a million shares cost nothing until they are looked at."""

    def __init__(self, keys: Sequence[str], array: Floats) -> None:
        self._keys, self.array = keys, array

    @cached_property
    def _places(self) -> dict[str, int]:
        return {key: index for index, key in enumerate(self._keys)}

    def __getitem__(self, key: str) -> float:
        return float(self.array[self._places[key]])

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
    """Many figures by key. Their tolerance is relative to each, down to a thousandth of their mean size."""

    def __init__(self, keys: Sequence[str], values: Floats, errors: Floats, strategy: str) -> None:
        self.numbers, self.errors = KeyedNumbers(keys, values), KeyedNumbers(keys, errors)
        self.strategy = strategy

    def __getitem__(self, key: str) -> Figure:
        index = self.numbers._places[key]
        return Figure(self.numbers.array[index], self.errors.array[index], self.strategy)

    def __iter__(self) -> Iterator[str]:
        return iter(self.numbers)

    def __len__(self) -> int:
        return len(self.numbers)

    @cached_property
    def worst(self) -> Figure:
        sizes, errors = np.abs(self.numbers.array), self.errors.array
        if not (finite := np.isfinite(sizes)).all():
            sizes, errors = sizes[finite], errors[finite]
        if not sizes.size:
            return Figure(0.0, 0.0, self.strategy)
        np.maximum(sizes, 1e-3 * sizes.mean() + 1e-300, out=sizes)
        index = np.argmax(errors / sizes)
        return Figure(sizes[index], errors[index], self.strategy)


def _nested(value: Any, part: Callable[[Figure], float], columns: str) -> Any:
    if isinstance(value, Shares):
        return getattr(value, columns)
    if isinstance(value, Mapping):
        return {
            key if isinstance(key, str) else _key_text(key): _nested(item, part, columns)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple | np.ndarray):
        return [_nested(item, part, columns) for item in value]
    return part(value if isinstance(value, Figure) else Figure(value))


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


@attrs.frozen
class Result:
    """One report. `value` is a number, a list or a map; `error` has the same shape and is absolute."""

    name: str
    expression: str
    value: Any
    error: Any
    strategy: str

    @classmethod
    def of(cls, name: str, expression: str, figures: Any) -> "Result":
        from .._planner.run import figures_in

        used = {each for figure in figures_in(figures) for each in figure.strategy.split(", ")} - {
            "",
            "exact",
        }
        value, error = (
            _nested(figures, lambda f: f.value, "numbers"),
            _nested(figures, lambda f: f.error, "errors"),
        )
        return cls(name, expression, value, error, ", ".join(sorted(used)) or "exact")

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


class MissingResult(ModelError, KeyError):
    __str__ = ModelError.__str__


@attrs.frozen
class Results(Mapping[str, Result]):
    """The reports of one run, by name and in order, and its warnings."""

    results: tuple[Result, ...]
    warnings: tuple[str, ...] = ()
    _origin: "tuple[Model, Settings] | None" = attrs.field(default=None, eq=False, repr=False, kw_only=True)
    """What was run, for the charts and the inputs of a saved report."""

    def __reduce__(self) -> tuple[Any, ...]:
        # The figures travel without the model, whose tables may be large.
        return Results, (self.results, self.warnings)

    def __getitem__(self, name: str) -> Result:
        for result in self.results:
            if result.name == name:
                return result
        raise MissingResult(f"there is no report `{name}`", hint=suggestion(str(name), self))

    def __iter__(self) -> Iterator[str]:
        return (result.name for result in self.results)

    def __len__(self) -> int:
        return len(self.results)

    def to_json(self) -> dict[str, Any]:
        """What `riskfuse run --json` prints."""
        results = [
            {key: as_json(value) for key, value in attrs.asdict(r, recurse=False).items()}
            for r in self.results
        ]
        return {"format": FORMAT, "results": results, "warnings": list(self.warnings)}

    def to_pandas(self) -> Any:
        """A frame with a row for each number, in the columns of a saved .csv file."""
        from .._output.terminal import labelled_rows

        rows = [(r.name, *row, r.strategy, r.expression) for r in self.results for row in labelled_rows(r)]
        return pandas().DataFrame(rows, columns=["name", "key", "value", "error", "strategy", "expression"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .json, .csv, .xlsx or .html file, as `riskfuse run --output` does."""
        from .._api.arguments import expect
        from .._api.model import Model
        from .._output.files import format_of
        from .._output.saving import save
        from .._planner.strategy import Settings

        expect(path, str | os.PathLike, "path", "a file's name")
        if self._origin is None and format_of(path) in ("xlsx", "html"):
            raise ModelError(
                f"`{path}` would show the model, and results that were pickled or swept are without it",
                hint="save what `model.run()` gave, or choose .json or .csv",
            )
        model, settings = self._origin or (Model(), Settings())
        session = model._session(attrs.evolve(settings))
        if self._origin is not None:
            session.check()
        save(model, session, self, path)

    def _repr_html_(self) -> str:
        from .._output.notebook import results_html

        return results_html(self)

    def __str__(self) -> str:
        from .._output.terminal import results_table

        return results_table(self)
