"""Slips that show in how a call or a list is written, before any of its parts is evaluated."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import attrs

from .._base.errors import Diagnostic, Span, suggestion
from .._base.registry import registry
from .._graph.signatures import signature_of
from .expressions import Call, Expr, Literal
from .functions import FUNCTIONS


def unknown_parameters(call: Call) -> list[Diagnostic]:
    """Every named argument that a law, measure or function does not take."""
    named = [argument for argument in call.arguments if argument.name]
    entry = registry().functions.get(call.function)
    target = entry.target if entry else FUNCTIONS.get(call.function)
    # P(x = 1) has a message of its own.
    if not named or target is None or (call.function == "P" and len(named) == len(call.arguments)):
        return []
    signature = signature_of(target)
    known = [*signature.defaults, *["given"] * bool(entry and entry.kind == "measure")]
    return [
        Diagnostic(f"`{call.function}` has no parameter `{a.name}`", a.span, suggestion(a.name or "", known))
        for a in named[:100]
        if a.name not in known and not signature.open_ended
    ]


def split_numbers(items: Sequence[Expr]) -> Iterator[tuple[str, Span]]:
    """Such as 1,500 in `min(claim, 1,500)`: a comma with no space, where the others have one."""
    if len(items) < 3 or (place := items[0].span) is None or ", " not in place.text:
        return
    tight = [_touch(*pair) for pair in pairwise(items)]
    # Three or more in a row are a list written without spaces, unless they look like millions.
    for at in range(len(tight) if not all(tight) else 0):
        if tight[at] and not (at and tight[at - 1]):
            end = next((i for i in range(at, len(tight)) if not tight[i]), len(tight))
            first, last = items[at].span, items[end].span
            assert first is not None and last is not None
            written = first.text[first.column - 1 : last.column - 1 + last.width]
            thousands = re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?", written)
            if thousands or re.fullmatch(r"[0-9]+,[0-9]+%?", written):
                yield written, attrs.evolve(first, width=len(written))


def _touch(first: Expr, second: Expr) -> bool:
    a, b = first.span, second.span
    if not (isinstance(first, Literal) and isinstance(second, Literal) and a and b):
        return False
    return a.line == b.line and a.column + a.width + 1 == b.column
