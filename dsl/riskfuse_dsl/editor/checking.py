"""The compiler's checks on a text that is being typed. They stop where a figure would be needed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import attrs

from riskfuse._base.errors import Diagnostic, RiskError, SyntaxFaults
from riskfuse._base.records import record
from riskfuse._commands.options import is_misspelling, warnings_of
from riskfuse._model.declarations import Declaration
from riskfuse._model.outline import kind_of
from riskfuse._model.session import Session
from riskfuse._planner.run import NotComputed, Run
from riskfuse._planner.settings import Settings
from riskfuse._tables.shelf import Shelf

from ..language import RiskLanguage


class _DryRun(Run):
    """Unlike the run of `riskfuse check`, it refuses even the figures that the model itself needs."""

    def __init__(self) -> None:
        super().__init__(Settings())
        self.asked = []
        self.space.may_solve = False

    @contextmanager
    def for_model(self) -> Iterator[None]:
        yield


@record
class Findings:
    faults: Sequence[Diagnostic]
    columns: dict[str, Sequence[str]] = attrs.field(factory=dict)
    """Of each table that could be read."""


def findings(text: str, path: Path, shelf: Shelf) -> Findings:
    with shelf.in_use():
        try:
            return _checked(RiskLanguage().parse_text(text, str(path), path.parent).declarations)
        except SyntaxFaults as error:
            rest = _checked(error.readable)
            misspelt = [fault for fault in rest.faults if is_misspelling(fault, error)]
            return Findings([*error.diagnostics, *misspelt], rest.columns)
        except RiskError as error:
            return Findings(error.diagnostics)


def _checked(declarations: Sequence[Declaration]) -> Findings:
    session = Session(declarations, Settings(), {})
    session.run = session.worlds.run = _DryRun()
    errors: Sequence[Diagnostic] = ()
    try:
        session.check()
    except RiskError as error:
        errors = error.diagnostics
    columns = {}
    for name, declaration in session.outline.names.items():
        if kind_of(declaration) == "table":
            with suppress(NotComputed, RiskError), session.run.space.entered():
                columns[name] = session.worlds.value(name, {}).columns
    return Findings([*errors, *warnings_of(session, strict=False)], columns)
