"""Parses one text, a sentence at a time, and gathers the faults of all of them."""

import functools
import re
from typing import Any, cast

import attrs
import lark

from riskfuse._base.errors import Diagnostic, ModelError
from riskfuse._model.declarations import Declaration, Field, Group, Report, Scenario, StyledReport

from . import lalr, slips
from .builder import Include
from .limits import MOST_FAULTS
from .scanner import scan
from .sentences import Cutter, Sentence, Start

_END = lark.Token("$END", "")


def statements(
    text: str, file: str, unread: set[str] | None = None
) -> tuple[list[Declaration | Include], list[Diagnostic]]:
    """The statements that could be read, and the faults in the order of the text.

    The words of the others are added to `unread`.
    """
    found: list[tuple[Declaration | Include, list[Field]]] = []
    faults: list[Diagnostic] = []
    fields: list[Field] = []
    failed = None
    try:
        for sentence in Cutter("statement").cut(scan(text, file)):
            if sentence.start == "statement":
                fields = []
            try:
                result = _parse(sentence)
            except ModelError as error:
                if unread is not None:
                    unread.update(_words(sentence))
                if sentence.faults or not (failed and slips.continues(failed, sentence)):
                    faults += error.diagnostics
                if len(faults) >= MOST_FAULTS:
                    break
                failed = sentence
                continue
            if sentence.start == "statement":
                found.append((result, fields))
            else:
                fields.append(result)
    except ModelError as past_a_limit:
        faults += past_a_limit.diagnostics
        found.clear()
    faults.sort(key=lambda fault: (fault.span.line, fault.span.column) if fault.span else (0, 0))
    return [_with_fields(head, tuple(block)) for head, block in found], faults


def _with_fields(head: Declaration | Include, fields: tuple[Field, ...]) -> Declaration | Include:
    if isinstance(head, Report) and fields:
        return StyledReport(head.name, head.value, fields)
    return attrs.evolve(head, fields=fields) if isinstance(head, Group | Scenario) else head


def _words(sentence: Sentence) -> list[str]:
    """Invisible characters do not split a word, and an unclosed text may hold several."""
    written = " ".join("".join(filter(str.isprintable, token.written)) for token in sentence.tokens)
    return [
        *re.findall(r"\w+", written),
        *(str(token.value) for token in sentence.tokens if token.kind == "NAME"),
    ]


def fragment(text: str, name: str, start: Start) -> Any:
    """What the builder makes of a text that is one expression or one report."""
    for sentence in Cutter(start).cut(scan(text, name)):
        return _parse(sentence)
    raise ModelError(f"{name} is empty", hint="write an expression")


@functools.cache
def _terminals() -> dict[str, str]:
    """lark's names for the signs and keywords."""
    return {terminal.pattern.value: terminal.name for terminal in lalr.load().terminals}


def _parse(sentence: Sentence) -> Any:
    if sentence.faults:
        raise ModelError.of(sentence.faults)
    parser, terminals = lalr.load().parse_interactive("", sentence.start), _terminals()
    position = 0
    try:
        for token in sentence.tokens:
            token.type = terminals.get(token.kind, token.kind)
            # lark reads only a token's `type`, and ours are quicker to make than its own.
            parser.feed_token(cast(lark.Token, token))
            position += 1
        return parser.feed_token(_END)
    except lark.UnexpectedToken:
        kinds = {name: kind for kind, name in terminals.items()}
        expected = {kinds.get(name, name) for name in parser.accepts()}  # type: ignore[no-untyped-call]
        raise ModelError.of([slips.explain(sentence, position, expected)]) from None
