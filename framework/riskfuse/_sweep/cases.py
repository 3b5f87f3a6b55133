"""The cases of a sweep, and what comes of each."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from .._api.results import Results
from .._base.errors import ModelError, RiskError, require
from .._base.records import record
from .._model.expressions import Expr, expression
from .._model.results import as_json

MOST_CASES = 100_000


@record(eq=False)
class Case:
    params: Mapping[str, Expr]
    label: str = ""
    fault: ModelError | None = None
    """Why a value could not be read, if one could not."""


@record
class Outcome:
    """One case's values of the varied params, with its results or, if it failed, none and the error."""

    params: Mapping[str, Any]
    results: Results = Results(())
    error: RiskError | None = None
    label: str = ""
    _has_slips: bool = attrs.field(default=False, repr=False)
    """Whether any warning is about the model, and not about a figure."""

    def to_json(self) -> dict[str, Any]:
        """An entry of what `riskfuse sweep --json` prints."""
        run = self.results.to_json()
        entry = {"params": as_json(self.params), "results": run["results"], "warnings": run["warnings"]}
        extras = {"label": self.label, "error": str(self.error or "")}
        return entry | {key: text for key, text in extras.items() if text}


def require_few(count: int) -> None:
    require(count > 0, "the sweep has no cases")
    require(
        count <= MOST_CASES,
        f"a sweep may have at most {MOST_CASES:,} cases, and this has {count:,}",
        hint="take fewer values, or list the combinations that matter",
    )


def combined(axes: Sequence[Sequence[Case]]) -> list[Case]:
    """Every combination of one case from each axis. The last axis changes fastest."""
    require_few(math.prod(map(len, axes)) if axes else 0)
    return [
        Case(
            {name: value for part in parts for name, value in part.params.items()},
            "".join(part.label for part in parts),
            next((part.fault for part in parts if part.fault), None),
        )
        for parts in itertools.product(*axes)
    ]


def cases_from(given: Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]]) -> list[Case]:
    """The cases that Python values describe."""
    if isinstance(given, Mapping):
        axes = [[{name: value} for value in _listed(values, f"`{name}`")] for name, values in given.items()]
    else:
        axes = [_listed(given, "the cases")]
    return combined([[_case(params) for params in axis] for axis in axes])


def _listed(values: Any, what: str) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ModelError(f"{what} must be a list, not {values!r}")
    listed = list(itertools.islice(values, MOST_CASES + 1))
    require(len(listed) <= MOST_CASES, f"a sweep may have at most {MOST_CASES:,} cases")
    return listed


def _case(params: Any) -> Case:
    if not isinstance(params, Mapping):
        raise ModelError(f"a case must be a dict of params, not {params!r}", hint='as in {"claims": 30}')
    return Case(
        {name: expression(v.item() if isinstance(v, np.generic) else v) for name, v in params.items()}
    )
