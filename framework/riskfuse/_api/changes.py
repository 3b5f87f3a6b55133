"""Comparing two runs, or two models."""

import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from .._base.errors import ModelError, suggestion
from .._base.frames import pandas
from .._base.records import record
from .._base.workspace import Cache
from .._model.changes import Change, changes_between
from .._model.results import FORMAT
from .._model.session import Session
from .._output.files import FilePath, check_outputs, format_of, write_text
from .._planner.settings import MEMORY, Settings
from .arguments import expect, settings_from
from .model import Model, load
from .results import MissingResult, Results, load_results

_TO_SPARE = 0.75


class _Runs(list[Session]):
    """A pickle leaves them behind, as that of `Results` does."""

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, ()


@record
class Changes(Mapping[str, Change]):
    """What has changed in each figure, by name, and the warnings of the runs."""

    results: tuple[Change, ...]
    warnings: tuple[str, ...] = ()
    title: str = ""
    _sides: tuple[str, ...] = attrs.field(default=("the old", "the new"), repr=False)
    _inputs: tuple[FilePath, ...] = attrs.field(default=(), repr=False)
    _runs: Sequence[Session] = attrs.field(default=(), repr=False, eq=False)

    def __getitem__(self, name: str) -> Change:
        for change in self.results:
            if change.name == name:
                return change
        raise MissingResult(f"there is no report `{name}`", hint=suggestion(str(name), self))

    def __iter__(self) -> Iterator[str]:
        return (change.name for change in self.results)

    def __len__(self) -> int:
        return len(self.results)

    def to_json(self) -> dict[str, Any]:
        """What `riskfuse diff --json` prints."""
        return {
            "format": FORMAT,
            "results": [each.to_json() for each in self.results],
            "warnings": list(self.warnings),
        }

    def to_pandas(self) -> Any:
        """A frame with a row for each number and each step, in the columns of a saved .csv file."""
        from .._output.changes import sheet_of

        sheet = sheet_of(self.results, is_formatted=False)
        return pandas().DataFrame(list(sheet.rows), columns=list(sheet.header))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .json, .csv, .xlsx or .html file, as `riskfuse diff --output` does."""
        from .._output.changes import sheet_of, write_changes
        from .._output.sheets import Sheet, write_csv, write_xlsx

        expect(path, str | os.PathLike, "path", "a file's name")
        check_outputs([path], self._inputs)
        sheet = sheet_of(self.results, is_formatted=format_of(path) == "xlsx")
        match format_of(path):
            case "json":
                write_text(path, json.dumps(self.to_json()) + "\n")
            case "csv":
                write_csv(path, sheet.header, sheet.rows)
            case "xlsx":
                warnings = Sheet("Warnings", ("warning",), ([text] for text in self.warnings))
                write_xlsx(path, [sheet, *[warnings] * bool(self.warnings)], self.title)
            case "html":
                write_changes(path, self.results, self.warnings, self._sides, self.title, self._runs)

    def _repr_html_(self) -> str:
        from .._output.changes import HEADER, rows_of
        from .._output.notebook import results_html, table_html

        return table_html(HEADER, rows_of(self.results), self.title) + results_html((), self.warnings)

    def __str__(self) -> str:
        from .._output.changes import changes_table

        return changes_table(self.results)


def _opened(side: Any) -> Model | Results:
    expect(
        side, Model | Results | str | os.PathLike, "each side", "a model, its results, or the file of either"
    )
    if isinstance(side, Model | Results):
        return side
    if (suffix := Path(side).suffix.lower()) in (".csv", ".xlsx", ".html"):
        raise ModelError(
            f"`{side}` is neither a model nor results in JSON", hint="save them with --output FILE.json"
        )
    return load_results(side) if suffix == ".json" else load(side)


def compared(old: Any, new: Any, settings: Settings, progress: Callable[..., None] | None = None) -> Changes:
    from .._model.walk import with_steps
    from .._output.inputs import input_paths

    sides = _opened(old), _opened(new)
    models, cache = [side for side in sides if isinstance(side, Model)], Cache()
    sessions = [
        each._session(attrs.evolve(settings, shares_draws=len(models) == 2), cache) for each in models
    ]
    if len(sessions) == 2:
        # The others take as many periods as the first, and should then meet the tolerance too.
        first = sessions[0].run
        first.tolerance = attrs.evolve(first.tolerance, sampled=_TO_SPARE * first.tolerance.sampled)
    for session in sessions:
        session.check()
    waiting, runs = iter(sessions), []
    for side in sides:
        if isinstance(side, Model):
            session = next(waiting)
            session.least_periods = dict(sessions[0].periods)
            side = Results(session.results(progress), session.warning_texts(), session.outline.title)
        runs.append(side)
    changes, between = changes_between(runs[0].results, runs[1].results), list[str]()
    if len(sessions) == 2:
        changes, between = with_steps(changes, *sessions)
    warnings = [
        f"{word}: {text}" for word, run in zip(("old", "new"), runs, strict=True) for text in run.warnings
    ]
    warnings += filter(None, (change.doubt_of_unit() for change in changes))
    files = [side for side in (old, new) if isinstance(side, str | os.PathLike)]
    names = (
        tuple(map(str, files))
        if len(files) == 2
        else (runs[0].title or "the old", runs[1].title or "the new")
    )
    inputs = (*files, *(path for session in sessions for path in input_paths(session)))
    return Changes(tuple(changes), (*warnings, *between), runs[1].title, names, inputs, _Runs(sessions))


def diff(
    old: Model | Results | str | os.PathLike[str],
    new: Model | Results | str | os.PathLike[str],
    *,
    tolerance: float | None = None,
    strategy: str = "auto",
    optimize: bool = True,
    seed: int = 0,
    samples: int | None = None,
    memory: float = MEMORY,
    budget: float | None = None,
    threads: int | None = None,
) -> Changes:
    """How each figure has changed; and between two models, by which steps. The options are those of `Model.run`."""
    return compared(
        old, new, settings_from(tolerance, strategy, optimize, memory, budget, seed, samples, threads=threads)
    )
