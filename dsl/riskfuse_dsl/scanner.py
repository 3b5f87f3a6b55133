"""From text to tokens. What cannot be read becomes a FAULT token, so that scanning goes on."""

import re
import unicodedata
from collections.abc import Iterator

from riskfuse._base.errors import ModelError

from . import literals
from .tokens import Line, Token
from .words import CONSTANTS, RESERVED

_PASTED_SIGNS = {"−": "-", "×": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="}
_KINDS = {word: "CONSTANT" if word in CONSTANTS else word for word in RESERVED}

_TOKEN = re.compile(
    r"""\s*+ (?:
      (?P<NUMBER>  \.?[0-9] (?: [eE][-+−][0-9] | [\w.] )*+ %? )
    | (?P<STRING>  " (?: [^"\\] | \\. )*+ " | [“„”] (?: [^"“”\\] | \\. )*+ ["“”] )
    | (?P<rest>    \# | $ )
    | (?P<foreign> // .* | /\* .* | ``` .* | \*\* | && | \|\| | <> | =[<>] | === | := | ["“„”] .* )
    | (?P<sign>    [<>=!]= | [-+*/^<>=~.,:;()\[\]{}−×÷≤≥≠] )
    | (?P<NAME>    (?: \w | [^\x00-\x7f\s−×÷≤≥≠“„”‘] )++ )
    | (?P<stray>   ['‘] [^'’]{0,200} ['’] | \S )
    )""",
    re.VERBOSE,
)

_FOREIGN = {
    "//": "a comment starts with `#`",
    "/*": "a comment starts with `#`",
    "``": "delete the line, which marks code in a document",
    "**": "write a power with `^`",
    "&&": "write `and`",
    "||": "write `or`",
    "<>": "write `!=`",
    "=<": "write `<=`",
    "=>": "write `>=`",
    "==": "write `==`",
    ":=": "write `=`",
}


def scan(text: str, file: str) -> Iterator[Token]:
    """The tokens, with a NEWLINE after each line that has any, and an END."""
    line = Line(file, 1, "")
    for number, content in enumerate(text.split("\n"), 1):
        if not content:
            continue
        for match in _TOKEN.finditer(content):
            group = match.lastgroup
            if group is None or group == "rest":
                break
            start, end = match.span(group)
            if line.number != number or not line.end:
                line.following = Line(file, number, content, start)
                line = line.following
            line.end = end
            yield _token(group, line, start, end)
        if line.number == number and line.end:
            yield Token("NEWLINE", None, line, line.end, line.end)
    yield Token("END", None, line, line.end, line.end)


def _token(group: str, line: Line, start: int, end: int) -> Token:
    written = line.text[start:end]
    if group == "sign":
        return Token(_PASTED_SIGNS.get(written, written), None, line, start, end)
    if group == "NAME":
        if written.isascii():
            return Token(_KINDS.get(written, "NAME"), written, line, start, end)
        if (position := literals.first_stray(written)) is None:
            return Token("NAME", unicodedata.normalize("NFC", written), line, start, end)
        return _fault(line, start + position, start + position + 1, *literals.stray(written[position]))
    if group == "NUMBER" or group == "STRING":
        try:
            value = literals.number(written) if group == "NUMBER" else literals.string(written)
        except ModelError as error:
            return _fault(line, start, end, error.diagnostics[0].message, error.diagnostics[0].hint)
        return Token(group, value, line, start, end)
    if group == "stray":
        return _fault(line, start, end, *literals.stray(written[0]))
    if hint := _FOREIGN.get(written[:2]):
        sign = written[:2] if written[0] == "/" else written
        return _fault(line, start, start + len(sign), f"`{sign}` is no part of the language", hint)
    hint = "write a path with `/`" if '\\"' in written else 'end it with `"` on the same line'
    return _fault(line, start, end, "this text is never closed", hint)


def _fault(line: Line, start: int, end: int, message: str, hint: str) -> Token:
    token = Token("FAULT", None, line, start, end)
    token.value = token.fault(message, hint)
    return token
