"""Turns each rule of the grammar into an expression or a declaration, as the parser reduces it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs

from riskfuse._base.errors import ModelError, Span
from riskfuse._model import declarations as d
from riskfuse._model import expressions as e

from .limits import DEEPEST_NESTING, TOO_DEEP, TOO_DEEP_HINT
from .tokens import Token
from .words import CONSTANTS


class Include(NamedTuple):
    name: str
    span: Span


class Piece(NamedTuple):
    """An expression with its first and last tokens, and the depth of its tree."""

    value: e.Expr
    first: Token
    last: Token
    depth: int = 0

    def with_text(self) -> e.Expr:
        return attrs.evolve(self.value, text=self.first.text_to(self.last))


class LoopPiece(NamedTuple):
    loop: e.Loop
    parts: list[Piece]


class Builder:
    """One method for each rule of grammar.lark. It has no state, so it is cached with the parser."""

    def gathered(self, children: list[Any]) -> list[Any]:
        return children

    def second(self, children: list[Any]) -> Any:
        return children[1]

    def names(self, children: list[Token]) -> tuple[d.Word, ...]:
        return tuple(map(_word, children))

    def definition(self, children: list[Any]) -> d.Definition:
        keyword, name, _, piece = children
        return d.Definition(keyword.kind, _word(name), piece.value)

    def variable(self, children: list[Any]) -> d.Definition | d.Drawn:
        keyword, names, looped, sign, piece = children
        loop = looped.loop if looped else None
        if sign.kind == "~":
            return d.Drawn(keyword.kind, names, piece.value, loop)
        _require_one_name(len(names), sign)
        return d.Definition(keyword.kind, names[0], piece.value, loop)

    def lines(self, children: list[Any]) -> d.Lines:
        return d.Lines(children[-1], memo=children[0].kind == "memo")

    def group(self, children: list[Any]) -> d.Group:
        _, name, looped, _ = children
        return d.Group(_word(name), (), looped.loop if looped else None)

    def scenario(self, children: list[Token]) -> d.Scenario:
        return d.Scenario(_word(children[-2]), (), _word(children[1]) if len(children) > 3 else None)

    def join(self, children: list[Any]) -> d.Join:
        return d.Join(children[1], children[3].value)

    def define(self, children: list[Any]) -> d.Define:
        return d.Define(_word(children[1]), children[3] or (), children[-1].value)

    def control(self, children: list[Any]) -> d.Control:
        _, piece, looped, *rest = children
        text = piece.first.text_to(looped.parts[-1].last if looped else piece.last)
        condition = attrs.evolve(piece.value, text=text, span=piece.first.span(piece.last))
        return d.Control(condition, looped.loop if looped else None, rest[-1].value if rest else "")

    def title(self, children: list[Token]) -> d.Title:
        return d.Title(_word(children[1]))

    def include(self, children: list[Token]) -> Include:
        return Include(str(children[1].value), children[1].span())

    def report(self, children: list[Any]) -> d.Report:
        name, piece = children
        return d.Report(_word(name) if name else None, piece.with_text())

    def field(self, children: list[Any]) -> d.Field:
        paths, sign, piece = children
        if sign.kind == "=":
            _require_one_name(len(paths), sign)
        return d.Field(sign.kind, tuple(paths), piece.value)

    def let(self, children: list[Any]) -> d.Field:
        _, name, _, piece = children
        return d.Field("let", ((_word(name),),), piece.value)

    def loop(self, children: list[Any]) -> LoopPiece:
        name, parts = children[1], children[3::2]
        condition = parts[1].value if len(parts) > 1 else None
        return LoopPiece(e.Loop(name.value, parts[0].value, condition, name.span()), parts)

    def expression(self, children: list[Any]) -> Piece:
        return _balanced("or", children[::2])

    def conjunction(self, children: list[Any]) -> Piece:
        return _balanced("and", children[::2])

    def comparison(self, children: list[Any]) -> Piece:
        links = [
            _operation(children[i].kind, children[i - 1 : i + 2 : 2]) for i in range(1, len(children), 2)
        ]
        return _balanced("and", links)

    def membership(self, children: list[Any]) -> Piece:
        found = _operation("in", [children[0], children[-1]])
        return found if len(children) == 3 else _operation("not", [found])

    def sum(self, children: list[Any]) -> Piece:
        terms = [children[0]]
        for sign, term in zip(children[1::2], children[2::2], strict=True):
            terms.append(term if sign.kind == "+" else _operation("neg", [term], sign))
        return _operation("+", terms)

    def product(self, children: list[Any]) -> Piece:
        factors = [children[0]]
        for sign, factor in zip(children[1::2], children[2::2], strict=True):
            if sign.kind == "*":
                factors.append(factor)
            else:
                factors = [_operation("/", [_product(factors), factor])]
        return _product(factors)

    def power(self, children: list[Any]) -> Piece:
        return _operation("^", children[::2])

    def prefix(self, children: list[Any]) -> Piece:
        sign, piece = children
        if sign.kind == "+":
            return _above([piece], piece.value, sign, piece.last)
        return _operation("neg" if sign.kind == "-" else "not", [piece], sign)

    def literal(self, children: list[Token]) -> Piece:
        (token,) = children
        value = CONSTANTS[token.written] if token.kind == "CONSTANT" else token.value
        return Piece(e.Literal(value, span=token.span()), token, token)

    def name(self, children: list[Token]) -> Piece:
        (token,) = children
        return Piece(e.Name(str(token.value), span=token.span()), token, token)

    def call(self, children: list[Any]) -> Piece:
        function, _, written, closer = children
        written = written or []
        call = e.Call(function.value, _arguments(written), span=function.span())
        return _above([argument[-1] for argument in written], call, function, closer)

    def attribute(self, children: list[Any]) -> Piece:
        owner, _, word = children
        return _above([owner], e.Attribute(owner.value, word.value, span=word.span()), owner.first, word)

    def index(self, children: list[Any]) -> Piece:
        owner, _, key, closer = children
        index = e.Index(owner.value, key.value, span=owner.first.span(closer))
        return _above([owner, key], index, owner.first, closer)

    def bracketed(self, children: list[Any]) -> Piece:
        opener, piece, closer = children
        return Piece(piece.value, opener, closer, piece.depth)

    def list_of(self, children: list[Any]) -> Piece:
        opener, pieces, closer = children
        pieces = pieces or []
        items = tuple(p.value if isinstance(p.value, e.Literal) else p.with_text() for p in pieces)
        return _above(pieces, e.ListOf(items, span=opener.span(closer)), opener, closer)

    def map_of(self, children: list[Any]) -> Piece:
        opener, pieces, closer = children
        pieces = pieces or []
        entries = tuple((key.value, item.value) for key, item in zip(pieces[::2], pieces[1::2], strict=True))
        return _above(pieces, e.MapOf(entries, span=opener.span(closer)), opener, closer)

    def map_by_loop(self, children: list[Any]) -> Piece:
        opener, key, _, item, (loop, parts), closer = children
        value = e.MapComprehension(e.ListOf((key.value, item.value)), loop, span=opener.span(closer))
        return _above([key, item, *parts], value, opener, closer)

    def comprehension(self, children: list[Any]) -> Piece:
        item, (loop, parts) = children
        value = e.Comprehension(item.with_text(), loop, span=item.first.span(parts[-1].last))
        return _above([item, *parts], value, item.first, parts[-1].last)


def _word(token: Token) -> d.Word:
    return d.Word(str(token.value), token.span())


def _require_one_name(count: int, sign: Token) -> None:
    if count > 1:
        raise ModelError("`=` defines one name at a time", sign.span(), "to draw from a joint law, write `~`")


def _above(parts: Sequence[Piece], value: e.Expr, first: Token, last: Token) -> Piece:
    """The piece one level above its parts."""
    depth = 1 + max([part.depth for part in parts], default=0)
    if depth > DEEPEST_NESTING:
        raise ModelError(TOO_DEEP, value.span, TOO_DEEP_HINT)
    return Piece(value, first, last, depth)


def _operation(operator: str, operands: Sequence[Piece], sign: Token | None = None) -> Piece:
    first, last = sign or operands[0].first, operands[-1].last
    value = e.Operation(operator, tuple([operand.value for operand in operands]), span=first.span(last))
    return _above(operands, value, first, last)


def _product(factors: Sequence[Piece]) -> Piece:
    return factors[0] if len(factors) == 1 else _operation("*", factors)


def _balanced(operator: str, operands: Sequence[Piece]) -> Piece:
    """`and` and `or` take two operands; halving keeps a long chain of them shallow, and in order."""
    if len(operands) == 1:
        return operands[0]
    half = (len(operands) + 1) // 2
    return _operation(operator, [_balanced(operator, operands[:half]), _balanced(operator, operands[half:])])


def _arguments(written: list[list[Any]]) -> tuple[e.Argument, ...]:
    arguments, named = [], set()
    for *name, piece in written:
        if name:
            (word,) = name
            if word.value in named:
                raise ModelError(f"{word.shown} is given twice", word.span(), "keep one of them")
            named.add(word.value)
            arguments.append(e.Argument(word.value, piece.value, word.span()))
            continue
        span = piece.first.span(piece.last)
        if named:
            hint = "name it too, or move it to the front"
            if isinstance(piece.value, e.Literal) and piece.first.kind == "NUMBER":
                hint += "; a number has no commas: write 1_500 or 1.5"
            raise ModelError("an argument without a name follows one with a name", span, hint)
        arguments.append(e.Argument(None, piece.value, span))
    return tuple(arguments)
