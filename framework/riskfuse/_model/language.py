"""The private interface through which a language plugs in."""

from pathlib import Path
from typing import Protocol

from .._base.records import record
from .declarations import Declaration, Report
from .expressions import Expr


@record
class Parsed:
    declarations: tuple[Declaration, ...]
    sources: dict[str, str]
    """The text of the file and of each that it includes, by path."""


class Language(Protocol):
    """Each method raises a `ModelError` with every syntax fault that it can find."""

    def parse_file(self, path: Path) -> Parsed: ...

    def parse_text(self, text: str, name: str, folder: Path) -> Parsed: ...

    def parse_expression(self, text: str, name: str) -> Expr: ...

    def parse_report(self, text: str, name: str) -> Report:
        """What follows the word `report`."""
