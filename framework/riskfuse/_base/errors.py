"""What can go wrong, and where."""

import difflib
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, Self
from unicodedata import combining, east_asian_width, normalize

import attrs
import numpy as np

from .records import record

_SHOWN_WIDTH = 100
_MOST_FAULTS_SHOWN = 20
_LATIN = str.maketrans("аеорсухіοАВЕКМНОРСТХΑΒΕΚΜΝΟΡΤΧ", "aeopcyxioABEKMHOPCTXABEKMNOPTX")
_NOT_PLUGINS = {"riskfuse", "riskfuse_plugins", "numpy", "scipy", "attr", "attrs", *sys.stdlib_module_names}


@record
class Span:
    """A place in a source text. Lines and columns count from 1; `text` is the whole line."""

    file: str
    line: int
    column: int
    width: int = 1
    text: str = ""


@record
class Diagnostic:
    """One message: what is wrong, where, and what to do next."""

    message: str
    span: Span | None = None
    hint: str = ""
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        span, message, hint = self.span, _cut(self.message), _cut(self.hint)
        if span is None:
            return f"{self.severity}: {message}" + (f"\n  {hint}" if hint else "")
        head = f"{span.file}:{span.line}:{span.column}: {self.severity}: {message}"
        if not span.text:
            return head + (f"\n  {hint}" if hint else "")
        text = "".join(letter if letter.isprintable() else " " for letter in span.text)
        start = span.column - 1
        if len(text) > _SHOWN_WIDTH:
            cut = max(0, start - _SHOWN_WIDTH // 2)
            lead, end = "…" if cut else "", cut + _SHOWN_WIDTH
            text, start = lead + text[cut:end] + ("…" if end < len(text) else ""), start - cut + len(lead)
        indent = " " * _columns(text[:start].ljust(start))
        carets = "^" * max(1, _columns(text[start : start + span.width]))
        return f"{head}\n  {text}\n  {indent}{carets} {hint}".rstrip()


def _cut(text: str) -> str:
    """A message without the middle of any very long name or text that it quotes."""
    return re.sub(
        r"(?<=`)[^`\n]{300,}+(?=`)|[^`\s]{300,}", lambda run: f"{run[0][:100]}…{run[0][-100:]}", text
    )


def _columns(text: str) -> int:
    """The width on a terminal."""
    return sum(1 + (east_asian_width(letter) in "WF") for letter in text if not combining(letter))


class RiskError(Exception):
    """The base of every error that riskfuse raises."""

    def __init__(self, message: str, span: Span | None = None, hint: str = "") -> None:
        super().__init__(message)
        self.diagnostics: tuple[Diagnostic, ...] = (Diagnostic(message, span, hint),)

    @classmethod
    def of(cls, diagnostics: Sequence[Diagnostic]) -> Self:
        """One error that reports several faults."""
        error = cls(diagnostics[0].message)
        error.diagnostics = tuple(dict.fromkeys(diagnostics))
        return error

    def __str__(self) -> str:
        shown = [str(diagnostic) for diagnostic in self.diagnostics[:_MOST_FAULTS_SHOWN]]
        if more := len(self.diagnostics) - len(shown):
            shown.append(f"… and {more:,} more")
        return "\n".join(shown)


class ModelError(RiskError):
    """A fault in a model, its tables or the command."""

    row: int | None = None
    """Where a whole column was at fault: the position of its first bad entry."""


class SyntaxFaults(ModelError):
    """Some statements could not be read. The others can still be checked."""

    readable: Sequence[Any] = ()
    unread_words: frozenset[str] = frozenset()
    """The words of those that could not, any of which may be a name that they declare."""


class CannotCompute(RiskError):
    """A valid model that cannot be computed as asked."""


class Undefined(CannotCompute):
    """The figure that is asked for does not exist for this law."""


class FaultyLaw(RiskError):
    """A law gave what no law can. No other strategy is tried after it."""


class RiskWarning(UserWarning):
    """A figure that missed its tolerance, or something in a model that is probably a slip."""


class Signal(Exception):
    """Not a fault: it steers the work, and is caught inside riskfuse."""


class MixedRows(Signal):
    """Raised by a vectorized law whose rows are of two kinds; riskfuse then builds each kind by itself."""

    def __init__(self, first_kind: Any) -> None:
        super().__init__()
        self.first_kind = np.asarray(first_kind, dtype=bool)


def require(holds: Any, message: str, value: Any = None, hint: str = "") -> None:
    """Raise a `ModelError` unless a condition holds for a number, or for every entry of a column.

    `require(shape > 0, "shape must be above 0", shape)` ends its message with the first bad value.
    """
    if holds is True or holds is np.True_ or np.all(holds):
        return
    row = int(np.argmin(holds)) if np.ndim(holds) else None
    if value is not None:
        shown = np.ravel(value)[row] if row is not None and np.size(value) == np.size(holds) else value
        message += f", not {shown:.12g}" if isinstance(shown, int | float | np.number) else f", not {shown}"
    error = ModelError(message, hint=hint)
    error.row = row
    raise error


@contextmanager
def at(span: Span | None) -> Iterator[None]:
    """Give this place to any error raised inside that has none."""
    try:
        yield
    except RiskError as error:
        place(error, span)
        raise


def place(error: RiskError, span: Span | None) -> None:
    error.diagnostics = tuple(d if d.span else attrs.evolve(d, span=span) for d in error.diagnostics)


def blamed(error: Exception, called: str) -> RiskError:
    """An unforeseen exception as an error that names the plugin in which it arose, else the function called."""
    culprit, trace = None, error.__traceback__
    while trace is not None:
        frame, trace = trace.tb_frame, trace.tb_next
        module = frame.f_globals.get("__name__", "")
        if module.partition(".")[0] not in _NOT_PLUGINS and not frame.f_code.co_filename.startswith("<attrs"):
            culprit = culprit or f"`{frame.f_code.co_qualname}` (from {module})"
    kind = ModelError if isinstance(error, TypeError | ValueError) and culprit is None else CannotCompute
    return kind(f"{culprit or called} failed: {type(error).__name__}: {error}")


def _look(name: str) -> str:
    return normalize("NFKC", name[:80]).translate(_LATIN)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A hint for a name that is not among the known ones."""
    by_lower = {option.lower(): option for option in known}
    if not name.isascii() and (
        alike := [o for o in by_lower.values() if _look(o) == _look(name) and o != name]
    ):
        return f"it looks like `{alike[0]}`, but has a letter of another alphabet: copy that one"
    if close := difflib.get_close_matches(name.lower()[:80], list(by_lower)[:5000], n=1):
        return f"did you mean `{by_lower[close[0]]}`?"
    options = list(by_lower.values())
    return f"choose from {', '.join(options[:12])}{', …' if len(options) > 12 else ''}" if options else ""
