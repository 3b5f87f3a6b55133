"""A model's own functions. Each call is written out, so that all else sees the model as if it had none."""

import itertools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import attrs

from .._base.errors import Diagnostic, ModelError, suggestion
from .._base.registry import LANGUAGE_FUNCTIONS
from .declarations import Declaration, Define, Word
from .expressions import Call, Comprehension, Expr, Literal, Loop, ModelName, Name, Once
from .mentions import mentions

_Part = TypeVar("_Part")
_MOST_CALLS = 20_000


def _rebuilt(part: Any, change: Callable[[Expr], Expr]) -> Any:
    """A statement or an expression with those directly inside it changed."""

    def changed(value: Any) -> Any:
        return change(value) if isinstance(value, Expr) else _rebuilt(value, change)

    if isinstance(part, tuple):
        items = tuple(map(changed, part))
        return part if all(new is old for new, old in zip(items, part, strict=True)) else items
    if isinstance(part, Literal | Word) or not attrs.has(type(part)):
        return part
    olds = {
        field.alias: getattr(part, field.name) for field in attrs.fields(type(part)) if field.name != "span"
    }
    news = {name: new for name, old in olds.items() if (new := changed(old)) is not old}
    return attrs.evolve(part, **news) if news else part


class Defines:
    def __init__(self, declarations: Sequence[Declaration], faults: list[Diagnostic]) -> None:
        self.by_name: dict[str, Define] = {}
        self._faults, self._calls, self._serial = faults, 0, itertools.count(1)
        for each in (each for each in declarations if isinstance(each, Define)):
            name, words = each.name.text, [word.text for word in each.parameters]
            if name in LANGUAGE_FUNCTIONS or name in self.by_name:
                problem = "is defined twice" if name in self.by_name else "is the language's own function"
                faults.append(Diagnostic(f"`{name}` {problem}", each.name.span, "choose another name"))
                continue
            if len(set(words)) < len(words):
                faults.append(Diagnostic(f"`{name}` has a parameter twice", each.name.span))
            self.by_name[name] = each

    def written_out(self, part: _Part) -> _Part:
        if not self.by_name:
            return part
        change = self._changer({}, ())
        return change(part) if isinstance(part, Expr) else _rebuilt(part, change)  # type: ignore[return-value]

    def _changer(self, bound: Mapping[str, Expr], within: tuple[str, ...]) -> Callable[[Expr], Expr]:
        """`bound` has what the parameters and loops of the innermost of the functions `within` stand for."""
        known: dict[int, tuple[Expr, Expr]] = {}

        def change(expr: Expr) -> Expr:
            # The middle of a chained comparison must stay one object.
            if id(expr) not in known:
                known[id(expr)] = expr, changed(expr)
            return known[id(expr)][1]

        def changed(expr: Any) -> Any:
            if isinstance(expr, Name) and within:
                found = bound.get(expr._name, ModelName(expr._name, span=expr.span))
                text = expr.text and (found.text or repr(found))
                return found if isinstance(found, Once) else attrs.evolve(found, text=text)
            if isinstance(expr, Comprehension) and within:
                loop, own = expr.loop, f"{expr.loop.name}'{next(self._serial)}"
                inner = self._changer({**bound, loop.name: Name(own, span=loop.span)}, within)
                condition = None if loop.condition is None else inner(loop.condition)
                return attrs.evolve(
                    expr, item=inner(expr.item), loop=Loop(own, change(loop.source), condition, loop.span)
                )
            expr = _rebuilt(expr, change)
            if not (isinstance(expr, Call) and expr.function in self.by_name):
                return expr
            try:
                body = self._body(expr, within)
            except ModelError as error:
                self._faults += [fault for fault in error.diagnostics if fault not in self._faults]
                return ModelName(UNKNOWN)
            return attrs.evolve(body, text=expr.text) if expr.text else body

        return change

    def _body(self, call: Call, within: tuple[str, ...]) -> Expr:
        name, define = call.function, self.by_name[call.function]
        if name in within:
            cycle = " → ".join([*within[within.index(name) :], name])
            raise ModelError(f"`{name}` calls itself: {cycle}", call.span, "a function cannot be recursive")
        self._calls += 1
        if self._calls > _MOST_CALLS or len(within) > 40:
            raise ModelError(f"the model's functions are called more than {_MOST_CALLS:,} times, or 40 deep")
        uses = Counter(mention._name for mention, _ in mentions(define.value))
        bound = {
            key: Once(value, span=value.span)
            if uses[key] > 1 and not isinstance(value, Name | Literal)
            else value
            for key, value in _arguments(call, [word.text for word in define.parameters]).items()
        }
        return self._changer(bound, (*within, name))(define.value)


UNKNOWN = "a faulty call"
"""The name that stands for a call which cannot be written out."""


def _arguments(call: Call, names: list[str]) -> dict[str, Expr]:
    usage = f"write {call.function}({', '.join(names)})"
    found = dict(zip(names, (a.value for a in call.arguments if a.name is None), strict=False))
    for argument in (a for a in call.arguments if a.name is not None):
        key = str(argument.name)
        if key not in names:
            raise ModelError(
                f"`{call.function}` has no parameter `{key}`", argument.span, suggestion(key, names)
            )
        if key in found:
            raise ModelError(f"`{call.function}` is given `{key}` twice", argument.span)
        found[key] = argument.value
    if len(call.arguments) != len(names):
        problem = f"takes {len(names)} argument{'s' * (len(names) != 1)}, not {len(call.arguments)}"
        raise ModelError(f"`{call.function}` {problem}", call.span, usage)
    return found
