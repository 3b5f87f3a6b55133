"""Places as the compiler counts them, and as editors do: from 0, mostly in UTF-16, and with fewer kinds of line end."""

import re
from bisect import bisect_right
from itertools import accumulate

from lsprotocol.types import Position, Range
from pygls.workspace import PositionCodec

from riskfuse._base.errors import Span

from ..sources import plain
from .structure import Cursor


class Positions:
    def __init__(self, source: str, codec: PositionCodec) -> None:
        self._source, self._units = re.sub("\r\n?", "\n", source), codec.client_num_units
        self.text = plain(self._source)
        """What the compiler reads."""
        self._editor_starts = _line_starts(self._source, 0)
        self._compiler_starts = _line_starts(self.text, len(self._source) - len(self.text))

    def range(self, span: Span) -> Range:
        start = self._compiler_starts[min(span.line, len(self._compiler_starts)) - 1] + span.column - 1
        return Range(self._position(start), self._position(start + span.width))

    def _position(self, offset: int) -> Position:
        line = bisect_right(self._editor_starts, offset) - 1
        return Position(line, self._units(self._source[self._editor_starts[line] : offset]))

    def cursor(self, position: Position) -> Cursor:
        start = self._editor_starts[min(position.line, len(self._editor_starts) - 1)]
        ends = accumulate(map(self._units, self._source[start:].partition("\n")[0]))
        offset = max(start + bisect_right(list(ends), position.character), self._compiler_starts[0])
        line = bisect_right(self._compiler_starts, offset)
        return Cursor(line, offset - self._compiler_starts[line - 1])


def _line_starts(text: str, first: int) -> list[int]:
    return [first, *(first + end.end() for end in re.finditer("\n", text))]
