"""Tokens, and the places and text of runs of them."""

import attrs

from riskfuse._base.errors import Diagnostic, Span


@attrs.define(eq=False, repr=False)
class Line:
    """A line that holds tokens. `text[start:end]` leaves out its indent and its comment."""

    file: str
    number: int
    text: str
    start: int = 0
    end: int = 0
    following: "Line | None" = None


class Token:
    """`kind` is NAME, NUMBER, STRING, CONSTANT, NEWLINE, END or FAULT, or else the sign or keyword itself."""

    __slots__ = ("end", "kind", "line", "start", "type", "value")
    type: str
    """lark's name for the kind."""

    def __init__(self, kind: str, value: object, line: Line, start: int, end: int) -> None:
        self.kind, self.value, self.line, self.start, self.end = kind, value, line, start, end

    @property
    def written(self) -> str:
        return self.line.text[self.start : self.end]

    @property
    def shown(self) -> str:
        return quoted(self.written)

    def span(self, last: "Token | None" = None) -> Span:
        """The place of this token, or of the run from it to `last` as far as that is on this line."""
        line, last = self.line, last or self
        end = last.end if last.line is line else line.end
        return Span(line.file, line.number, self.start + 1, max(1, end - self.start), line.text)

    def text_to(self, last: "Token") -> str:
        """The source from here to `last`, with one space for each line break and its comments."""
        parts, line, start = [], self.line, self.start
        while line is not last.line and line.following:
            parts.append(line.text[start : line.end])
            line = line.following
            start = line.start
        return " ".join([*parts, line.text[start : last.end]])

    def fault(self, message: str, hint: str = "") -> Diagnostic:
        return Diagnostic(message, self.span(), hint)


def quoted(text: str) -> str:
    """A piece of source, short and printable enough for a message."""
    start = "".join(letter if letter.isprintable() else " " for letter in text[:40])
    return f"`{start}{'…' if len(text) > 40 else ''}`"
