"""What it takes to repeat a run: its files with their hashes, its params and settings, and the versions."""

import hashlib
import math
import platform
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path

from .._base.errors import RiskError
from .._base.records import record
from .._base.registry import registry
from .._model.declarations import Definition
from .._model.expressions import Literal
from .._model.session import Session
from .._model.unparse import source_of
from .._model.values import is_number, plain
from .._planner.settings import BUDGET, Settings
from .._tables import Table

_LIBRARIES = ("riskfuse", "numpy", "scipy", "polars", "python-calamine")
_LONGEST_VALUE = 2000


@record
class Input:
    """A file's value is its SHA-256."""

    kind: str
    name: str
    value: str | float
    note: str = ""


def input_paths(session: Session) -> list[str | Path]:
    """The files that a model has read. Its tables are among them once it has been checked."""
    tables = [table.path for table in session.tables.values() if table.path is not None]
    return [*session.sources, *tables, *registry().files]


def inputs_of(session: Session) -> list[Input]:
    return [*_files(session), *_params(session), *_settings(session.run.settings), *_versions()]


def _files(session: Session) -> Iterator[Input]:
    for name, text in session.sources.items():
        yield _text_file("model", name, text, lambda p: registry().language.parse_file(p).sources.get(str(p)))
    given = (each.value for each in session.declarations if isinstance(each, Definition))
    in_memory = [
        each._value for each in given if isinstance(each, Literal) and isinstance(each._value, Table)
    ]
    for table in [*session.tables.values(), *in_memory]:
        note = f"{len(table):,} row{'s' * (len(table) != 1)}" + ", in memory" * (table.path is None)
        yield Input("table", table.shown, table.digest(), note)
    for name, text in registry().files.items():
        yield _text_file("plugin", name, text, lambda path: path.read_text(encoding="utf-8-sig"))


def _text_file(kind: str, name: str, text: str, read: Callable[[Path], str | None]) -> Input:
    """The hash of the bytes on disk, as sha256sum gives it, provided that they still are what was run."""
    try:
        if Path(name).is_file() and read(Path(name)) == text:
            return Input(kind, name, hashlib.sha256(Path(name).read_bytes()).hexdigest())
    except (OSError, ValueError, RiskError):
        pass
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()
    return Input(kind, name, digest, "of the text as it was run; no such file is on disk now")


def _params(session: Session) -> Iterator[Input]:
    for each in session.declarations:
        if isinstance(each, Definition) and each.kind == "param":
            value, text = plain(session.worlds.value(each.name.text, {})), source_of(each.value)
            text = text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "…"
            place = each.value.span
            changed = each.name.span is not None and (place is None or place.file != each.name.span.file)
            numeric = is_number(value) and not isinstance(value, bool)
            notes = [text] * (numeric and not isinstance(each.value, Literal)) + [
                "set for this run"
            ] * changed
            yield Input("param", each.name.text, float(value) if numeric else text, "; ".join(notes))


def _settings(settings: Settings) -> Iterator[Input]:
    yield Input("setting", "strategy", settings.strategy)
    yield Input("setting", "tolerance", settings.tolerance)
    yield Input("setting", "optimize", "yes" if settings.optimize else "no")
    # A spreadsheet would round a longer seed.
    yield Input("setting", "seed", settings.seed if settings.seed < 1e15 else str(settings.seed))
    yield Input("setting", "samples", settings.samples or "automatic")
    yield Input(
        "setting", "budget", "none" if settings.budget == math.inf else settings.budget or BUDGET, "seconds"
    )
    yield Input("setting", "verify", "yes" if settings.verify else "no")
    yield Input("setting", "memory", settings.memory / 1e9, "GB")


def _versions() -> Iterator[Input]:
    plugins = {point.dist.name for point in metadata.entry_points(group="riskfuse") if point.dist}
    for name in dict.fromkeys([*_LIBRARIES, *sorted(plugins)]):
        yield Input("version", name, metadata.version(name))
    system = f"{platform.system()} {platform.machine()}"
    yield Input("version", "Python", platform.python_version(), system)
