"""What `riskfuse check --json` prints."""

import json
from collections.abc import Callable, Sequence
from typing import Any

from .._base.errors import Diagnostic, ModelError, RiskError
from .._model.results import FORMAT


def print_faults(check: Callable[[], Sequence[Diagnostic]], path: str) -> int:
    """Print the warnings that a check gives, or the errors that it raises. Gives the exit status."""
    try:
        faults, status = check(), 0
    except RiskError as error:
        faults, status = error.diagnostics, 2 if isinstance(error, ModelError) else 1
    print(json.dumps({"format": FORMAT, "faults": [_entry(fault, path) for fault in faults]}))
    return status


def _entry(fault: Diagnostic, path: str) -> dict[str, Any]:
    span = fault.span
    return {
        "file": span.file if span else path,
        "line": span.line if span else None,
        "column": span.column if span else None,
        "end_column": span.column + span.width if span else None,
        "severity": fault.severity,
        "message": fault.message,
        "hint": fault.hint,
    }
