"""Cuts tokens into sentences: statements, and the fields of blocks.

All that depends on a token's surroundings is settled here: whether a word is a keyword, whether a line
break ends anything, and whether a brace opens a block or a map.
"""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Literal, TypeAlias

import attrs

from riskfuse._base.errors import Diagnostic, ModelError

from . import limits
from .tokens import Token
from .words import RESERVED, STATEMENT_WORDS

Start: TypeAlias = Literal["statement", "field", "expression", "report"]

CLOSERS = {"(": ")", "[": "]", "{": "}"}
VALUE_ENDS = frozenset({"NAME", "NUMBER", "STRING", "CONSTANT", *CLOSERS.values()})
_OPENERS = {closer: opener for opener, closer in CLOSERS.items()}
_BLOCK_WORDS = ("group", "scenario")
_KEYWORDS = frozenset({*RESERVED, "CONSTANT"})


@attrs.define
class Sentence:
    """`start` is the grammar's rule for it. One that already has faults is not parsed."""

    start: Start
    tokens: list[Token] = attrs.Factory(list)
    faults: list[Diagnostic] = attrs.Factory(list)


class Cutter:
    """With the start `statement` it cuts a file; with another, the whole text is one sentence."""

    def __init__(self, start: Start) -> None:
        self.whole_file = start == "statement"
        self.sentence = Sentence(start)
        self.brackets: list[Token] = []
        self.block: Token | None = None
        self.finished: list[Sentence] = []

    def cut(self, tokens: Iterator[Token]) -> Iterator[Sentence]:
        for token, following in pairwise(chain(tokens, [None])):
            assert token is not None
            if following is None:
                self._end_sentence()
                self._abandon_block()
            else:
                self._take(token, following)
            if self.finished:
                yield from self.finished
                self.finished.clear()

    def _take(self, token: Token, following: Token) -> None:
        kind = token.kind
        if kind == "NEWLINE" or (kind == ";" and self.whole_file):
            tokens = self.sentence.tokens
            brace_below = following.kind == "{" and tokens and tokens[0].kind in (*_BLOCK_WORDS, "report")
            if self.whole_file and not self.brackets and not brace_below:
                self._end_sentence()
            if kind == "NEWLINE" or not self.brackets:
                return
        elif kind == "NAME":
            if self.whole_file:
                self._place_word(token, following)
        elif kind in _KEYWORDS:
            before = self._last_kind()
            if before == "." or (following.kind == "=" and before in ("(", ",") and self.brackets):
                token.kind = "NAME"
        elif kind in CLOSERS:
            if kind == "{" and self._opens_block():
                self.sentence.tokens.append(token)
                self.block = token
                return self._end_sentence()
            self.brackets.append(token)
            if len(self.brackets) > limits.DEEPEST_NESTING:
                raise ModelError(limits.TOO_DEEP, token.span(), limits.TOO_DEEP_HINT)
        elif kind in _OPENERS:
            if kind == "}" and self.block and all(opener.kind != "{" for opener in self.brackets):
                self.block = None
                return self._end_sentence()
            self._close_bracket(token)
        elif isinstance(token.value, Diagnostic):
            self.sentence.faults.append(token.value)
            if len(self.sentence.faults) >= limits.MOST_FAULTS:
                raise ModelError.of(self.sentence.faults)
        self.sentence.tokens.append(token)
        if len(self.sentence.tokens) > limits.MOST_TOKENS_IN_STATEMENT:
            message = f"this statement has more than {limits.MOST_TOKENS_IN_STATEMENT:,} words and signs"
            raise ModelError(message, self.sentence.tokens[0].span(), limits.TOO_LARGE_HINT)

    def _last_kind(self) -> str:
        return self.sentence.tokens[-1].kind if self.sentence.tokens else ""

    def _place_word(self, token: Token, following: Token) -> None:
        word = str(token.value)
        if word in STATEMENT_WORDS:
            # No expression has two values in a row, so this can only be a new statement.
            if token.start == token.line.start and following.kind in ("NAME", "STRING", "NUMBER"):
                if self.block and token.start <= self.block.line.start:
                    self._end_sentence()
                    self._abandon_block()
                elif self.brackets:
                    self._end_sentence()
            if not self.block and self._last_kind() in (("", "memo") if word == "lines" else ("",)):
                token.kind = word
        elif word == "by" and self._last_kind() == "NAME" and self.sentence.tokens[0].kind == "join":
            token.kind = word
        elif word == "let" and self.block and not self.sentence.tokens:
            token.kind = "NAME" if following.kind in ("=", "~", ".", ",") else word

    def _opens_block(self) -> bool:
        before = self._last_kind()
        at_top = self.whole_file and not self.block and not self.brackets
        return at_top and (before in VALUE_ENDS or before in (*_BLOCK_WORDS, "FAULT"))

    def _close_bracket(self, closer: Token) -> None:
        brackets, wanted = self.brackets, _OPENERS[closer.kind]
        if not brackets:
            self._note(
                closer.fault(f"this `{closer.kind}` closes nothing", f"delete it, or add its `{wanted}`")
            )
        elif brackets[-1].kind == wanted:
            brackets.pop()
        else:
            place = f"line {closer.line.number}, column {closer.start + 1}"
            self._note(_unclosed(brackets[-1], f" before the `{closer.kind}` at {place}"))
            matching = [depth for depth, opener in enumerate(brackets) if opener.kind == wanted]
            del brackets[matching[-1] if matching else -1 :]

    def _note(self, fault: Diagnostic) -> None:
        """Brackets that do not match are often the echo of an earlier fault, and are then left out."""
        if not self.sentence.faults:
            self.sentence.faults.append(fault)

    def _end_sentence(self) -> None:
        if self.brackets:
            self._note(_unclosed(self.brackets[-1]))
            self.brackets.clear()
        if self.sentence.tokens:
            self.finished.append(self.sentence)
        self.sentence = Sentence("field" if self.block else "statement")

    def _abandon_block(self) -> None:
        if self.block:
            self.finished.append(
                Sentence("field", [self.block], [_unclosed(self.block, " after its last field")])
            )
            self.block = None
            self.sentence = Sentence("statement")


def _unclosed(opener: Token, where: str = "") -> Diagnostic:
    return opener.fault(f"this `{opener.kind}` is never closed", f"add `{CLOSERS[opener.kind]}`{where}")
