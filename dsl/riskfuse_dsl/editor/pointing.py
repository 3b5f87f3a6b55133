"""What a word under the pointer is, and where it comes from."""

import os
from collections.abc import Mapping
from typing import NamedTuple

from riskfuse._base.errors import Span

from .functions import Function
from .names import Declared, Names
from .structure import Spot

_LONGEST_SOURCE = 400


class Description(NamedTuple):
    source: str
    text: str


def description(spot: Spot, names: Names, functions: Mapping[str, Function]) -> Description | None:
    """A call's formula, at its name or that of an argument; or the sentence that declares a name."""
    if spot.token.kind != "NAME":
        return None
    if spot.kind_beside(1) == "=" and (callee := spot.callee()):
        spot = callee
    if declared := names.meant(spot):
        return _declaring(declared)
    function = functions.get(str(spot.token.value)) if spot.kind_beside(1) == "(" else None
    return Description(function.usage, function.text) if function else None


def _declaring(declared: Declared) -> Description:
    first, last = declared.sentence.tokens[0], declared.sentence.tokens[-1]
    source = first.text_to(last) + " … }" * (last.kind == "{")
    comment = last.line.text[last.line.end :].strip().lstrip("# ")
    return Description(source[:_LONGEST_SOURCE] + "…" * (len(source) > _LONGEST_SOURCE), comment)


def origin(spot: Spot, names: Names) -> Span | None:
    """Where a name is declared, or the start of the file that a text names. A column leads to its table."""
    if spot.token.kind == "STRING":
        path = names.path.parent / str(spot.token.value)
        return Span(str(path), 1, 1, 0) if os.path.isfile(path) else None
    owner = spot.owner()
    declared = names.meant(spot) or (names.values.get(names.table_of(owner)) if owner else None)
    return declared.span if declared else None
