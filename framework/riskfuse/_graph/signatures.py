"""Calling plugins with a model's values: parameters are checked by name, and arguments by annotation."""

import inspect
import math
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import ModelError, RiskError, Signal, Span, blamed, suggestion
from .._base.figure import Figure
from .._base.registry import registry
from .._base.workspace import ieee
from .count import Count
from .distribution import Distribution
from .nodes import Node, as_node
from .terms import Const, Term

_NUMBER = (int, float, np.number, np.bool_, Figure)


class Signature:
    """The parameters of a law, family or measure."""

    def __init__(self, target: Callable[..., Any]) -> None:
        self.target, self.name = target, getattr(target, "__name__", "this function")
        declared = list(inspect.signature(target).parameters.values())
        self.open_ended = any(parameter.kind == parameter.VAR_KEYWORD for parameter in declared)
        declared = [p for p in declared if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        self.defaults = {parameter.name: parameter.default for parameter in declared}
        self.required = [parameter.name for parameter in declared if parameter.default is parameter.empty]
        self.unnamed = [parameter.name for parameter in declared if parameter.kind != parameter.KEYWORD_ONLY]
        if isinstance(target, type):
            self.unnamed = self.unnamed if len(declared) == 1 else []
        try:
            self.kinds: dict[str, Any] = typing.get_type_hints(target)
        except (NameError, TypeError):
            self.kinds = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return signature_of, (self.target,)

    def named(
        self,
        name: str,
        unnamed: Sequence[Any],
        named: Mapping[str, Any],
        places: Mapping[str, Span | None] | None = None,
        is_whole: bool = True,
    ) -> dict[str, Any]:
        """All arguments by name, or the error that says what is wrong with the call."""
        if len(unnamed) > len(self.unnamed):
            fault = "must be named" if len(unnamed) <= len(self.defaults) else "are too many"
            raise ModelError(f"the parameters of `{name}` {fault}", hint=f"write {name}({self.usage()})")
        arguments = dict(zip(self.unnamed, unnamed, strict=False))
        for key, value in named.items():
            place = (places or {}).get(key)
            if key not in self.defaults and not self.open_ended:
                raise ModelError(f"`{name}` has no parameter `{key}`", place, suggestion(key, self.defaults))
            if key in arguments:
                raise ModelError(f"`{name}` is given `{key}` twice", place)
            arguments[key] = value
        if missing := [key for key in self.required if is_whole and key not in arguments]:
            needs = " and ".join(f"`{key}`" for key in missing)
            raise ModelError(f"`{name}` needs {needs}", hint=f"write {name}({self.usage()})")
        return arguments

    def usage(self) -> str:
        def shown(key: str, default: Any) -> str:
            if default is inspect.Parameter.empty or default is None:
                return key if key in self.unnamed else f"{key}=…"
            text = (
                str(default).lower()
                if isinstance(default, bool)
                else f'"{default}"'
                if isinstance(default, str)
                else default
            )
            return f"{key}={text:g}" if isinstance(text, float) else f"{key}={'[]' if text == () else text}"

        return ", ".join([shown(*entry) for entry in self.defaults.items()] + ["…"] * self.open_ended)

    def call(self, arguments: Mapping[str, Any]) -> Any:
        columns = bool(getattr(self.target, "vectorized", False))
        given = {
            key: _coerced(value, self.kinds.get(key, Any), key, columns) for key, value in arguments.items()
        }
        try:
            with ieee():
                return self.target(**given)
        except RiskError:
            raise
        except Exception as error:
            if isinstance(error, Signal | MemoryError | RecursionError | Warning):
                raise
            raise blamed(error, f"`{self.name}` (from {self.target.__module__})") from error

    def build(self, arguments: Mapping[str, Any]) -> Node:
        return as_node(self.call(arguments))

    def takes(self, key: str, kind: type) -> bool:
        """Whether a parameter is annotated with this class, alone, in a union or in a list."""

        def mentions(annotation: Any) -> bool:
            return annotation is kind or any(map(mentions, typing.get_args(annotation)))

        return mentions(self.kinds.get(key))


@lru_cache(maxsize=1024)
def signature_of(target: Callable[..., Any]) -> Signature:
    return Signature(target)


_PLAIN_NUMBERS = (float, float | None)


class _Mismatch(Exception):
    pass


def _coerced(value: Any, kind: Any, key: str, columns: bool) -> Any:
    try:
        return _as_kind(value, kind, columns)
    except _Mismatch:
        hint = ""
        if isinstance(value, Node):
            hint = "a law is a recipe; draw an outcome first, as in `factor NAME ~ LAW`, and use its name"
        if kind in (Floats, Floats | None) and isinstance(value, list | tuple):
            others = ((at, item) for at, item in enumerate(value, 1) if not isinstance(item, _NUMBER))
            hint = next((f"item {at:,} is {item!r:.40}" for at, item in others if isinstance(item, str)), "")
        raise ModelError(f"`{key}` must be {_kind_name(kind)}, not {kind_of(value)}", hint=hint) from None


def _as_kind(value: Any, kind: Any, columns: bool = False) -> Any:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if type(value) is float and kind in _PLAIN_NUMBERS and not math.isnan(value):
        return value
    if kind is Any or (type(value) is kind is not float):
        return value
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if kind is float or kind is int:
        if isinstance(value, _NUMBER) and not math.isnan(number := float(value)):
            if kind is float or number.is_integer():
                return kind(number)
        elif columns and isinstance(value, np.ndarray):
            return value
    elif origin in (typing.Union, types.UnionType):
        # A number stays one if it may, before it is taken for a constant law.
        for option in sorted(parts, key=lambda option: option is not float):
            try:
                return _as_kind(value, option, columns)
            except _Mismatch:
                continue
    elif kind == Floats:
        if isinstance(value, list | tuple | np.ndarray) or hasattr(value, "to_numpy"):
            try:
                return floats(value)
            except (TypeError, ValueError):
                raise _Mismatch from None
    elif origin in (Sequence, list, tuple):
        if isinstance(value, list | tuple | np.ndarray):
            return tuple(_as_kind(item, parts[0]) for item in value)
    elif origin in (Mapping, dict):
        if isinstance(value, Mapping):
            return {_as_kind(key, parts[0]): _as_kind(item, parts[1]) for key, item in value.items()}
    elif kind in (Node, Distribution, Count):
        return _as_law(value, kind)
    elif kind is Term:
        if isinstance(value, (Term, *_NUMBER)):
            return value if isinstance(value, Term) else Const(float(value))
    elif not isinstance(kind, type) or isinstance(value, kind):
        return value
    raise _Mismatch


def _as_law(value: Any, kind: type) -> Node:

    if not (isinstance(value, (Node, *_NUMBER)) or hasattr(value, "dist")):
        raise _Mismatch
    law = as_node(float(value) if isinstance(value, _NUMBER) else value)
    if kind is Node or isinstance(law, kind):
        return law
    if kind is Count or len(law.axes) > 1:
        raise _Mismatch
    return registry().stand_ins.distribution(law)  # type: ignore[no-any-return]


_KIND_NAMES: dict[Any, str] = {
    float: "a number",
    int: "a whole number",
    str: "text in quotes",
    bool: "true or false",
    Floats: "a list of numbers",
    Node: "a law",
    Distribution: "a law of one number",
    Count: "a count law",
    Term: "a number or an outcome",
}


def _kind_name(kind: Any) -> str:
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if kind in _KIND_NAMES:
        return _KIND_NAMES[kind]
    if origin in (typing.Union, types.UnionType):
        return " or ".join(dict.fromkeys(_kind_name(part) for part in parts if part is not type(None)))
    if origin in (Sequence, list, tuple):
        return f"a list, each item {_kind_name(parts[0])}"
    if origin in (Mapping, dict):
        return f"a map, each value {_kind_name(parts[1])}"
    return str(getattr(kind, "described", f"a {getattr(kind, '__name__', 'value').lower()}"))


def kind_of(value: Any) -> str:
    """A value as users would call it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, _NUMBER):
        return f"{float(value):.12g}"
    if isinstance(value, str):
        return f'the text "{value[:40]}"'
    if isinstance(value, Node):
        return "a joint law" if len(value.axes) > 1 else "a law"
    if isinstance(value, Term):
        return "an outcome" if value.symbols else "a column"
    if isinstance(value, list | tuple | np.ndarray):
        return "a list"
    return (
        "a map"
        if isinstance(value, Mapping)
        else str(getattr(value, "described", f"a {type(value).__name__}"))
    )
