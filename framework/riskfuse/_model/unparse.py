"""Expressions and statements as the language writes them."""

import json
from typing import Any

import numpy as np

from .._graph.drawing import branches, headline
from .._graph.nodes import Node, text_of
from .._tables import Table
from .declarations import (
    Control,
    Define,
    Definition,
    Drawn,
    Field,
    Group,
    Join,
    Lines,
    Report,
    Scenario,
    StyledReport,
    Title,
)
from .expressions import (
    Attribute,
    Call,
    Comprehension,
    Expr,
    Index,
    ListOf,
    Literal,
    Loop,
    MapComprehension,
    MapOf,
    Name,
    Once,
    Operation,
)

_BINDING = {"or": 1, "and": 2, "not": 3, "+": 5, "*": 6, "/": 6, "neg": 7, "^": 8}


def _operand(expr: Any, least: int) -> str:
    expr = expr._inner if isinstance(expr, Once) else expr
    loose = isinstance(expr, Operation) and _BINDING.get(expr.operator, 4) < least
    return f"({source_of(expr)})" if loose else source_of(expr)


def _operation(expr: Operation) -> str:
    binding, (first, *others) = _BINDING.get(expr.operator, 4), expr.operands
    if not others:
        return ("-" if expr.operator == "neg" else "not ") + _operand(first, binding)
    text = _operand(first, binding + (binding in (4, 8)))
    for other in others:
        minus = expr.operator == "+" and isinstance(other, Operation) and other.operator == "neg"
        text += (
            f" - {_operand(other.operands[0], 6)}"
            if minus
            else f" {expr.operator} {_operand(other, binding + 1)}"
        )
    return text


def _law(node: Node, depth: int = 3) -> str:
    """A graph on one line, as far as a reader can follow it."""
    parts = branches(node)
    shown = [f"{edge}: " * bool(edge) + _law(part, depth - 1) for edge, part in parts[: 4 if depth else 0]]
    return headline(node) + f"[{', '.join(shown + ['…'] * (len(shown) < len(parts)))}]" * bool(parts)


def _literal(value: Any) -> str:
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, int | float | np.integer | np.floating):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, Table):
        return f"<{len(value):,} rows in memory>"
    if isinstance(value, np.ndarray) and value.ndim == 1:
        return (
            f"[{', '.join(map(_literal, value.tolist()))}]" if len(value) <= 20 else f"<{len(value):,} items>"
        )
    return _law(value) if isinstance(value, Node) else f"<{type(value).__name__}>"


def _block(head: str, fields: tuple[Field, ...]) -> str:
    return "\n".join([f"{head} {{", *(f"  {source_of(field)}" for field in fields), "}"])


def source_of(part: Any) -> str:
    loop = (
        f" {source_of(part.loop)}"
        if isinstance(part, Definition | Drawn | Group | Control) and part.loop
        else ""
    )
    match part:
        case Literal():
            return _literal(part._value)
        case Name():
            return part._name.partition("'")[0]
        case Once():
            return source_of(part._inner)
        case Operation():
            return _operation(part)
        case Call():
            arguments = (
                f"{a.name}={source_of(a.value)}" if a.name else source_of(a.value) for a in part.arguments
            )
            return f"{part.function}({', '.join(arguments)})"
        case Attribute():
            return f"{_operand(part._owner, 9)}.{part._word}"
        case Index():
            return f"{_operand(part._owner, 9)}[{source_of(part._key)}]"
        case ListOf():
            return f"[{', '.join(map(source_of, part.items))}]"
        case MapOf():
            return f"{{{', '.join(f'{source_of(key)}: {source_of(item)}' for key, item in part.entries)}}}"
        case MapComprehension():
            return f"{{{': '.join(map(source_of, part.item.items))} {source_of(part.loop)}}}"
        case Comprehension():
            return f"[{source_of(part.item)} {source_of(part.loop)}]"
        case Loop():
            return f"for {Name(part.name)!r} in {source_of(part.source)}" + (
                "" if part.condition is None else f" if {source_of(part.condition)}"
            )
        case Field():
            paths = ", ".join(".".join(word.text for word in path) for path in part.paths)
            return (
                f"let {paths} = {source_of(part.value)}"
                if part.form == "let"
                else f"{paths} {part.form} {source_of(part.value)}"
            )
        case Definition() if part.name.text.startswith("read("):
            return f"# {part.name.text} is a table"
        case Definition():
            return f"{part.kind} {part.name.text}{loop} = {source_of(part.value)}"
        case Drawn():
            return f"{part.kind} {', '.join(word.text for word in part.names)}{loop} ~ {source_of(part.law)}"
        case Lines():
            return f"{'memo ' * part.memo}lines {', '.join(word.text for word in part.names)}"
        case Group():
            return _block(f"group {part.name.text}{loop}", part.fields)
        case Scenario():
            return _block(
                f"scenario {f'{part.set_name.text}.' if part.set_name else ''}{part.name.text}", part.fields
            )
        case Join():
            return f"join {', '.join(word.text for word in part.members)} by {source_of(part.copula)}"
        case Report():
            head = f"report {f'{part.name.text} = ' if part.name else ''}{source_of(part.value)}"
            return _block(head, part.fields) if isinstance(part, StyledReport) else head
        case Define():
            names = ", ".join(word.text for word in part.parameters)
            return f"define {part.name.text}({names}) = {source_of(part.value)}"
        case Control():
            return f"assert {source_of(part.condition)}{loop}" + f", {_literal(part.message)}" * bool(
                part.message
            )
        case Title():
            return f"title {_literal(part.words.text)}"
    return f"<{type(part).__name__}>"


text_of.register(Expr, source_of)
