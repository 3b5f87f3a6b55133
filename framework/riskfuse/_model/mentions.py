"""The names that expressions mention, found without evaluating them."""

from collections.abc import Callable, Iterator

from .._base.registry import registry
from .expressions import (
    Attribute,
    Call,
    Comprehension,
    Expr,
    Index,
    ListOf,
    MapOf,
    ModelName,
    Name,
    Once,
    Operation,
)

_OF_LAWS = ("law", "fit", "estimates", "standard_errors", "goodness_of_fit")


def parts_of(expr: Expr) -> list[Expr]:
    match expr:
        case Operation():
            return list(expr.operands)
        case Call():
            return [argument.value for argument in expr.arguments]
        case Attribute():
            return [expr._owner]
        case Once():
            return [expr._inner]
        case Index():
            return [expr._owner, expr._key]
        case ListOf():
            return list(expr.items)
        case MapOf():
            return [part for entry in expr.entries for part in entry]
        case Comprehension():
            return [
                expr.loop.source,
                expr.item,
                *([] if expr.loop.condition is None else [expr.loop.condition]),
            ]
    return []


def mentions(
    expr: Expr, bound: frozenset[str] = frozenset(), skip: Callable[[Expr], bool] | None = None
) -> Iterator[tuple[Name, str | None]]:
    """Each free name, and the word after its dot if any. Parts for which `skip` holds are passed over."""
    waiting: list[tuple[Expr, frozenset[str], str | None]] = [(expr, bound, None)]
    seen: set[int] = set()
    while waiting:
        current, bound, word = waiting.pop()
        if isinstance(current, Name):
            is_free = current._name not in bound or isinstance(current, ModelName)
            if is_free and not (id(current) in seen and current.span):
                seen.add(id(current))
                yield current, word
        elif id(current) not in seen and not (skip and skip(current)):
            seen.add(id(current))
            inner = bound | {current.loop.name} if isinstance(current, Comprehension) else bound
            word = current._word if isinstance(current, Attribute) else None
            for index, part in reversed(list(enumerate(parts_of(current)))):
                waiting.append((part, inner if index else bound, word))


def calls_in(expr: Expr) -> Iterator[Call | Comprehension]:
    """Every call and loop inside an expression."""
    waiting, seen = [expr], set()
    while waiting:
        if id(current := waiting.pop()) not in seen:
            seen.add(id(current))
            if isinstance(current, Call | Comprehension):
                yield current
            waiting += parts_of(current)


def is_plugin_call(expr: Expr) -> bool:
    """Whether an expression calls a law, a family or a measure."""
    return isinstance(expr, Call) and (expr.function in registry().functions or expr.function in _OF_LAWS)
