"""What a run gives back."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from .._base.errors import ModelError, suggestion
from .._base.frames import pandas
from .._base.records import record
from .._model.declarations import Title, Word
from .._model.results import FORMAT, Result, result_from, results_json
from .._model.session import Session
from .._output.files import format_of
from .._output.notebook import results_html
from .._output.terminal import results_table
from .._planner.settings import Settings
from .arguments import expect


class MissingResult(ModelError, KeyError):
    __str__ = ModelError.__str__


@record
class Results(Mapping[str, Result]):
    """The reports of one run, by name and in order, and its warnings."""

    results: tuple[Result, ...]
    warnings: tuple[str, ...] = ()
    title: str = ""
    _origin: Callable[[], Session] | None = attrs.field(default=None, eq=False, repr=False, kw_only=True)
    """Makes a session of what was run, for the charts and the inputs of a saved report."""

    def __reduce__(self) -> tuple[Any, ...]:
        # The figures travel without the model, whose tables may be large.
        return Results, (self.results, self.warnings, self.title)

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
        return results_json(self.results, self.warnings, self.title)

    def to_pandas(self, name: str | None = None) -> Any:
        """A frame with a row for each number, in the columns of a saved .csv file; or one report in its own shape."""
        if name is not None:
            return self[name].to_pandas()
        rows = [
            (r.name, *row, r.strategy, r.expression) for r in self.results for row in r.rows(labelled=True)
        ]
        return pandas().DataFrame(rows, columns=["name", "key", "value", "error", "strategy", "expression"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .json, .csv, .xlsx or .html file, as `riskfuse run --output` does."""
        from .._output.saving import save

        expect(path, str | os.PathLike, "path", "a file's name")
        if self._origin is None and format_of(path) in ("xlsx", "html"):
            raise ModelError(
                f"`{path}` would show the model, and results that were pickled, loaded or swept are without it",
                hint="save what `model.run()` gave, or choose .json or .csv",
            )
        session = self._origin() if self._origin else Session([Title(Word(self.title))], Settings(), {})
        if self._origin is not None:
            session.check()
        save(session, self.results, self.warnings, path)

    def _repr_html_(self) -> str:
        return results_html(self.results, self.warnings, self.title)

    def __str__(self) -> str:
        return results_table(self.results, self.title)


def load_results(path: str | os.PathLike[str]) -> Results:
    """Those of a file that `--output FILE.json`, `--json` or `Results.save` has written."""
    expect(path, str | os.PathLike, "path", "a file's name")
    hint = "save a run with --output FILE.json"
    try:
        saved = json.loads(Path(path).read_bytes())
        if saved["format"] != FORMAT:
            raise ModelError(
                f"`{path}` has the format {saved['format']!r:.20}, which this riskfuse does not know"
            )
        results, warnings = tuple(map(result_from, saved["results"])), tuple(map(str, saved["warnings"]))
    except OSError as error:
        raise ModelError(f"cannot read `{path}`: {error.strerror}") from None
    except json.JSONDecodeError as error:
        raise ModelError(f"`{path}` is not JSON: {error}", hint=hint) from None
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
        raise ModelError(f"`{path}` does not hold the results of one run", hint=hint) from None
    return Results(results, warnings, str(saved.get("title", "")))
