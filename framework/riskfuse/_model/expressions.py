"""Expressions as written, before any name is looked up. The language and the builder both make these."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from .._base.errors import ModelError, Span
from .._base.records import record
from .._graph.nodes import as_node, text_of

_LOGIC_HINT = "write (a < x) & (x <= b), and take min and max from rf.functions"


@record(eq=False, repr=False)
class Expr:
    """An expression of a model. Operators build larger ones; `&`, `|` and `~` are and, or and not."""

    span: Span | None = attrs.field(default=None, kw_only=True, repr=False)
    text: str = attrs.field(default="", kw_only=True, repr=False)
    """The source text, where it is shown to users: of a report, and of the items of a list."""

    __array_ufunc__ = None
    __hash__ = object.__hash__

    def _with(self, operator: str, *operands: Any) -> "Expr":
        return Operation(operator, tuple(map(expression, operands)))

    def __add__(self, other: Any) -> "Expr":
        earlier = self.operands if isinstance(self, Operation) and self.operator == "+" else (self,)
        return self._with("+", *earlier, other)

    def __radd__(self, other: Any) -> "Expr":
        return self._with("+", other, self)

    def __sub__(self, other: Any) -> "Expr":
        return self + self._with("neg", other)

    def __rsub__(self, other: Any) -> "Expr":
        return self._with("+", other, -self)

    def __neg__(self) -> "Expr":
        return self._with("neg", self)

    def __mul__(self, other: Any) -> "Expr":
        return self._with("*", self, other)

    def __rmul__(self, other: Any) -> "Expr":
        return self._with("*", other, self)

    def __truediv__(self, other: Any) -> "Expr":
        return self._with("/", self, other)

    def __rtruediv__(self, other: Any) -> "Expr":
        return self._with("/", other, self)

    def __pow__(self, other: Any) -> "Expr":
        return self._with("^", self, other)

    def __rpow__(self, other: Any) -> "Expr":
        return self._with("^", other, self)

    def __lt__(self, other: Any) -> "Expr":
        return self._with("<", self, other)

    def __le__(self, other: Any) -> "Expr":
        return self._with("<=", self, other)

    def __gt__(self, other: Any) -> "Expr":
        return self._with(">", self, other)

    def __ge__(self, other: Any) -> "Expr":
        return self._with(">=", self, other)

    def __eq__(self, other: Any) -> "Expr":  # type: ignore[override]
        return self._with("==", self, other)

    def __ne__(self, other: Any) -> "Expr":  # type: ignore[override]
        return self._with("!=", self, other)

    def __and__(self, other: Any) -> "Expr":
        return self._with("and", self, other)

    def __or__(self, other: Any) -> "Expr":
        return self._with("or", self, other)

    def __rand__(self, other: Any) -> "Expr":
        return self._with("and", other, self)

    def __ror__(self, other: Any) -> "Expr":
        return self._with("or", other, self)

    def __invert__(self) -> "Expr":
        return self._with("not", self)

    def __abs__(self) -> "Expr":
        return Call("abs", (Argument(None, self),))

    def __getitem__(self, key: Any) -> "Expr":
        return Index(self, expression(key))

    def __getattr__(self, name: str) -> "Expr":
        if name.startswith("_"):
            raise AttributeError(name)
        return Attribute(self, name)

    def __iter__(self) -> Iterator["Expr"]:
        raise ModelError("an expression has no items before the model runs", hint="use rf.functions.each(…)")

    def __bool__(self) -> bool:
        raise ModelError("an expression is neither true nor false", hint=_LOGIC_HINT)

    def __repr__(self) -> str:
        return text_of(self)


@record(eq=False, repr=False)
class Literal(Expr):
    """A number, text, true or false; from Python also a law or an array."""

    _value: Any


@record(eq=False, repr=False)
class Name(Expr):
    _name: str


@record(eq=False, repr=False)
class ModelName(Name):
    """A name in the body of a `define`, which no local name hides where that is called."""


@record(eq=False, repr=False)
class Once(Expr):
    """An argument of a `define` that stands in several places of its body."""

    _inner: Expr


@record(eq=False, repr=False)
class Operation(Expr):
    """`+` and `*` take any number of operands; a − b is `+` of a and `neg` of b.

    The others: `/`, `^`, `<`, `<=`, `>`, `>=`, `==`, `!=`, `in`, `and`, `or` with two, `neg` and `not` with one.
    """

    operator: str
    operands: tuple[Expr, ...]


@record(eq=False)
class Argument:
    name: str | None
    value: Expr
    span: Span | None = None
    """The place of the name."""


@record(eq=False, repr=False)
class Call(Expr):
    """Its span is the place of the function's name."""

    function: str
    arguments: tuple[Argument, ...]


@record(eq=False, repr=False)
class Attribute(Expr):
    """Its span is the place of the word after the dot."""

    _owner: Expr
    _word: str


@record(eq=False, repr=False)
class Index(Expr):
    _owner: Expr
    _key: Expr


@record(eq=False, repr=False)
class ListOf(Expr):
    items: tuple[Expr, ...]


@record(eq=False, repr=False)
class MapOf(Expr):
    entries: tuple[tuple[Expr, Expr], ...]


@record(eq=False)
class Loop:
    """`for NAME in SOURCE [if CONDITION]`."""

    name: str
    source: Expr
    condition: Expr | None = None
    span: Span | None = None


@record(eq=False, repr=False)
class Comprehension(Expr):
    """A list with one item for each turn of a loop."""

    item: Expr
    loop: Loop


@record(eq=False, repr=False)
class MapComprehension(Comprehension):
    """A map with one entry for each turn of a loop."""

    item: ListOf
    """The key and the value."""
    loop: Loop


def expression(value: Any) -> Expr:
    """An expression for any Python value."""
    if isinstance(value, Expr):
        return value
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        return Literal(as_node(value))
    if isinstance(value, Mapping):
        return MapOf(tuple((expression(key), expression(item)) for key, item in value.items()))
    return ListOf(tuple(map(expression, value))) if isinstance(value, list | tuple) else Literal(value)


def holds_expression(value: Any) -> bool:
    if isinstance(value, Mapping):
        return holds_expression([*value, *value.values()])
    return any(map(holds_expression, value)) if isinstance(value, list | tuple) else isinstance(value, Expr)
