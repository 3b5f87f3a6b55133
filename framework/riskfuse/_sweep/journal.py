"""The record of a sweep's finished cases, from which an interrupted one resumes."""

import hashlib
import json
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import attrs

from .._api.results import Results
from .._base.errors import CannotCompute, Diagnostic, ModelError, Span
from .._base.registry import registry
from .._model.results import result_from
from .._model.unparse import source_of
from .cases import Outcome
from .driver import Sweep
from .parcel import WorkerDied, installed_version

_KEPT_SECONDS = 30 * 24 * 3600


def _folder() -> Path:
    root = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    return Path(os.path.expanduser(root), "riskfuse", "sweeps")


def _influences(sweep: Sweep) -> Iterator[Any]:
    """All that the outcomes depend on."""
    yield installed_version()
    yield sorted((p.value, p.dist.version if p.dist else "") for p in entry_points(group="riskfuse"))
    yield registry().files
    yield sweep.model._sources
    yield str(sweep.model)
    yield sorted((key, table.digest()) for key, table in sweep.model._tables.items())
    yield sweep.settings
    for case in sweep.cases:
        yield case.label, [(name, source_of(value)) for name, value in case.params.items()]


class Journal:
    """A file with a line of JSON for each case. It only grows, so only its last line can be torn."""

    def __init__(self, sweep: Sweep) -> None:
        digest = hashlib.sha256()
        for part in _influences(sweep):
            digest.update(ascii(part).encode())
        self.path = _folder() / f"{digest.hexdigest()[:32]}.jsonl"
        self.is_kept = True

    def read(self) -> dict[int, Outcome]:
        done = {}
        with suppress(OSError), self.path.open("rb") as file:
            for line in file:
                with suppress(ValueError, KeyError, TypeError, IndexError):
                    entry = json.loads(line)
                    done[entry["case"]] = _outcome(entry)
        return done

    def add(self, number: int, outcome: Outcome) -> str | None:
        """Gives the reason the first time that it cannot be written. The sweep goes on without it."""
        # A worker's death may be no fault of the case, which deserves another try.
        if not self.is_kept or isinstance(outcome.error, WorkerDied):
            return None
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with self.path.open("ab") as file:
                # The line break comes first, to end a line that was torn.
                file.write(b"\n" + json.dumps(_entry(number, outcome)).encode())
        except OSError as error:
            self.is_kept = False
            return f"cannot write in {self.path.parent}: {error.strerror}"
        return None

    def remove(self) -> None:
        """Those of sweeps that were given up long ago go too."""
        with suppress(OSError):
            self.path.unlink(missing_ok=True)
            for other in self.path.parent.glob("*.jsonl"):
                if time.time() - other.stat().st_mtime > _KEPT_SECONDS:
                    other.unlink()


def _entry(number: int, outcome: Outcome) -> dict[str, Any]:
    return {
        "case": number,
        "label": outcome.label,
        "params": outcome.params,
        "results": outcome.results.to_json()["results"],
        "warnings": outcome.results.warnings,
        "slips": outcome._has_slips,
        "faults": [attrs.astuple(each) for each in outcome.error.diagnostics] if outcome.error else [],
        "in_model": isinstance(outcome.error, ModelError),
    }


def _outcome(entry: dict[str, Any]) -> Outcome:
    results = tuple(map(result_from, entry["results"]))
    faults = [Diagnostic(text, span and Span(*span), *rest) for text, span, *rest in entry["faults"]]
    error = (ModelError if entry["in_model"] else CannotCompute).of(faults) if faults else None
    return Outcome(
        entry["params"], Results(results, tuple(entry["warnings"])), error, entry["label"], entry["slips"]
    )
