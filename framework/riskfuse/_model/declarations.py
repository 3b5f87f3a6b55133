"""The statements of a model. The language and the Python builder both make these."""

from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from .._base.errors import Span
from .._base.records import record
from .expressions import Expr, Loop


@record(eq=False)
class Word:
    """A name where it is declared."""

    text: str
    span: Span | None = None


@record(eq=False)
class Definition:
    """`KIND NAME [for …] = EXPR`. A table's expression is a call of `read`, which looks in `folder`."""

    kind: Literal["param", "severity", "factor", "risk", "table"]
    name: Word
    value: Expr
    loop: Loop | None = None
    folder: Path = Path()


@record(eq=False)
class Drawn:
    """`KIND A, B [for …] ~ LAW`."""

    kind: Literal["factor", "risk"]
    names: tuple[Word, ...]
    law: Expr
    loop: Loop | None = None


@record(eq=False)
class Lines:
    names: tuple[Word, ...]
    memo: bool = False


@record(eq=False)
class Field:
    """A line of a block, not yet checked: `PATH = EXPR`, `let NAME = EXPR` or `PATH, PATH ~ LAW`.

    A path is its words, as in `loss.fire`.
    """

    form: Literal["=", "let", "~"]
    paths: tuple[tuple[Word, ...], ...]
    value: Expr


@record(eq=False)
class Group:
    name: Word
    fields: tuple[Field, ...]
    loop: Loop | None = None


@record(eq=False)
class Scenario:
    name: Word
    fields: tuple[Field, ...]
    set_name: Word | None = None


@record(eq=False)
class Join:
    """`join A, B, … by COPULA`."""

    members: tuple[Word, ...]
    copula: Expr


class Style(NamedTuple):
    """How a report is shown. `format` is an Excel number format."""

    label: str = ""
    unit: str = ""
    format: str = ""


@record(eq=False)
class Report:
    """Its expression carries its source `text`."""

    name: Word | None
    value: Expr


@record(eq=False)
class StyledReport(Report):
    """`report … { label = "…" }`."""

    fields: tuple[Field, ...]


@record(eq=False)
class Define:
    """`define NAME(A, B) = EXPR`."""

    name: Word
    parameters: tuple[Word, ...]
    value: Expr


@record(eq=False)
class Control:
    """`assert CONDITION [for …] [, "text"]`. The condition's `text` takes in the loop."""

    condition: Expr
    loop: Loop | None = None
    message: str = ""


@record(eq=False)
class Title:
    words: Word


Declaration: TypeAlias = (
    Definition | Drawn | Lines | Group | Scenario | Join | Report | Define | Control | Title
)
