"""A text's statements as tokens, which it has even while it does not parse."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import attrs

from riskfuse._base.errors import ModelError
from riskfuse._base.records import record

from ..scanner import scan
from ..sentences import CLOSERS, Cutter, Sentence
from ..tokens import Token


class Cursor(NamedTuple):
    line: int
    """From 1."""
    offset: int
    """The letters before it on its line."""


@record(eq=False)
class Statement:
    head: Sentence
    fields: list[Sentence] = attrs.field(factory=list)

    @property
    def kind(self) -> str:
        return self.head.tokens[0].kind


@record
class Spot:
    """A token in its surroundings."""

    statement: Statement
    sentence: Sentence
    index: int

    @property
    def token(self) -> Token:
        return self.sentence.tokens[self.index]

    def at(self, index: int) -> "Spot":
        return attrs.evolve(self, index=index)

    def kind_beside(self, step: int) -> str:
        tokens, index = self.sentence.tokens, self.index + step
        return tokens[index].kind if 0 <= index < len(tokens) else ""

    def owner(self) -> "Spot | None":
        """For the word in `a.word` or `a[key].word`: the a."""
        if self.kind_beside(-1) != ".":
            return None
        after = self.index - 1
        if self.kind_beside(-2) == "]":
            after = (open_brackets(self.sentence.tokens[: self.index - 2]) or [0])[-1]
        return self.at(after - 1) if self.at(after).kind_beside(-1) == "NAME" else None

    def callee(self) -> "Spot | None":
        """For the first word of an argument: the name of what is called."""
        brackets = open_brackets(self.sentence.tokens[: self.index])
        if not brackets or self.kind_beside(-1) not in ("(", ","):
            return None
        opener = self.at(brackets[-1])
        is_call = opener.token.kind == "(" and opener.kind_beside(-1) == "NAME"
        return self.at(opener.index - 1) if is_call else None


def statements_of(text: str, file: str) -> list[Statement]:
    found: list[Statement] = []
    # Past a limit of the language, the statements so far are all that there is to know.
    with suppress(ModelError):
        for sentence in Cutter("statement").cut(scan(text, file)):
            if sentence.start == "statement":
                found.append(Statement(sentence))
            else:
                found[-1].fields.append(sentence)
    return found


def spot_at(statements: Sequence[Statement], cursor: Cursor) -> Spot | None:
    """The name or text that the cursor is in or touches."""
    spots = (
        Spot(statement, sentence, index)
        for statement in statements
        for sentence in (statement.head, *statement.fields)
        for index, token in enumerate(sentence.tokens)
        if token.line.number == cursor.line
        and token.start <= cursor.offset <= token.end
        and token.kind in ("NAME", "STRING")
    )
    return next(spots, None)


def open_brackets(tokens: Sequence[Token]) -> list[int]:
    """The places of the brackets that are still open after these tokens, the innermost last."""
    found = []
    for index, token in enumerate(tokens):
        if token.kind in CLOSERS:
            found.append(index)
        elif token.kind in CLOSERS.values():
            del found[-1:]
    return found


def at_one_depth(tokens: Sequence[Token], start: int = 0) -> Iterator[int]:
    """The places from `start` to the end of the bracket around it, less those in further brackets."""
    depth = 0
    for index in range(start, len(tokens)):
        if depth == 0:
            yield index
        depth += (tokens[index].kind in CLOSERS) - (tokens[index].kind in CLOSERS.values())
        if depth < 0:
            return
