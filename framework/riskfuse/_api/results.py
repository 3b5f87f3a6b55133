"""What a run gives back."""

import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs

from .._base.errors import ModelError, suggestion
from .._base.frames import pandas
from .._model.results import Result, results_json
from .._model.session import Session
from .._output.files import format_of
from .._output.notebook import results_html
from .._output.terminal import labelled_rows, results_table
from .._planner.settings import Settings
from .arguments import expect


class MissingResult(ModelError, KeyError):
    __str__ = ModelError.__str__


@attrs.frozen
class Results(Mapping[str, Result]):
    """The reports of one run, by name and in order, and its warnings."""

    results: tuple[Result, ...]
    warnings: tuple[str, ...] = ()
    _origin: Callable[[], Session] | None = attrs.field(default=None, eq=False, repr=False, kw_only=True)
    """Makes a session of what was run, for the charts and the inputs of a saved report."""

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
        return results_json(self.results, self.warnings)

    def to_pandas(self) -> Any:
        """A frame with a row for each number, in the columns of a saved .csv file."""

        rows = [(r.name, *row, r.strategy, r.expression) for r in self.results for row in labelled_rows(r)]
        return pandas().DataFrame(rows, columns=["name", "key", "value", "error", "strategy", "expression"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .json, .csv, .xlsx or .html file, as `riskfuse run --output` does."""
        from .._output.saving import save

        expect(path, str | os.PathLike, "path", "a file's name")
        if self._origin is None and format_of(path) in ("xlsx", "html"):
            raise ModelError(
                f"`{path}` would show the model, and results that were pickled or swept are without it",
                hint="save what `model.run()` gave, or choose .json or .csv",
            )
        session = self._origin() if self._origin else Session((), Settings(), {})
        if self._origin is not None:
            session.check()
        save(session, self.results, self.warnings, path)

    def _repr_html_(self) -> str:
        return results_html(self.results, self.warnings)

    def __str__(self) -> str:
        return results_table(self.results)
