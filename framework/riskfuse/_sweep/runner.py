"""One case after another, in one process, sharing the work that they have in common."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from .._api.model import Model
from .._api.results import Results
from .._base.errors import CannotCompute, RiskError
from .._base.workspace import Cache
from .._model.expressions import Expr, Literal
from .._model.session import Session
from .._model.unparse import source_of
from .._model.values import is_list, is_number, items_of, plain
from .._planner.run import NotComputed
from .._planner.settings import Settings
from .cases import Case, Outcome

_CASES_PER_MEMORY = 16
"""Most of what is cached belongs to earlier cases by then."""


class Runner:
    def __init__(self, model: Model, settings: Settings) -> None:
        self._model, self._settings = model, settings
        self._cache, self._remembered = Cache(), 0

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker has one core, unless it is given more."""
        return Runner, (self._model, attrs.evolve(self._settings, threads=self._settings.threads or 1))

    def __call__(self, case: Case) -> Outcome:
        if case.fault is not None:
            return failed(case, case.fault)
        outcome, troubled = self._attempt(case)
        if troubled and self._remembered:
            # What earlier cases left takes memory and saves work. A case falls short as it would alone.
            self._forget()
            outcome, troubled = self._attempt(case)
        self._remembered += 1
        if troubled or self._remembered == _CASES_PER_MEMORY:
            self._forget()
        return outcome

    def _forget(self) -> None:
        self._cache.empty()
        self._remembered = 0

    def _attempt(self, case: Case) -> tuple[Outcome, bool]:
        """The outcome, and whether a strategy had trouble."""
        session = self._model.replace(params=case.params)._session(self._settings, self._cache)
        try:
            results = Results(session.results(), session.warning_texts())
        except RiskError as caught:
            error = type(caught).of(caught.diagnostics)
        except Exception as caught:
            # A plugin may raise anything, and the other cases are still wanted.
            error = CannotCompute(f"the computation failed with {caught!r}")
        else:
            slips = bool(session.worlds.warnings)
            return Outcome(_values(case, session), results, None, case.label, slips), bool(
                session.run.caveats.texts()
            )
        return Outcome(_values(case, session), error=error, label=case.label), isinstance(
            error, CannotCompute
        )


def failed(case: Case, error: RiskError) -> Outcome:
    """The outcome of a case that was not evaluated."""
    return Outcome(
        {name: _written(expr) for name, expr in case.params.items()}, error=error, label=case.label
    )


def _values(case: Case, session: Session) -> dict[str, Any]:
    values = {name: _written(expr) for name, expr in case.params.items()}
    for name in values:
        with suppress(NotComputed, RiskError):
            values[name] = _as_data(session.worlds.value(name, {}))
    return values


def _written(expr: Expr) -> Any:
    return _as_data(expr._value) if isinstance(expr, Literal) else source_of(expr)


def _as_data(value: Any) -> Any:
    """What JSON can hold."""
    value = plain(value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if is_number(value):
        return float(value)
    if isinstance(value, Mapping):
        return {param_text(_as_data(key)): _as_data(item) for key, item in value.items()}
    if is_list(value) or isinstance(value, tuple):
        return [_as_data(item) for item in items_of(value)]
    return str(value)


def param_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{key}: {param_text(item)}' for key, item in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(param_text, value))}]"
    return (
        value
        if isinstance(value, str)
        else str(value).lower()
        if isinstance(value, bool)
        else f"{value:.15g}"
    )
