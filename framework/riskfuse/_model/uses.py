"""What a model's text says about its tables' cells: which columns it scales, and which texts it names."""

import math
from collections import defaultdict
from collections.abc import Iterator

from .._tables import Table
from .._tables.account import Use
from .._tables.names import folded, loose
from .._tables.units import parts_in
from .declarations import Definition, Drawn, Group
from .expressions import Attribute, Comprehension, Expr, Index, ListOf, Literal, Name, Operation
from .mentions import parts_of
from .outline import Outline

_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=", "in")


def use_of(outline: Outline, table: Table) -> Use:
    columns = {
        loose(name)
        for at, name in enumerate(table.columns)
        if parts_in(name) > 1 or any(parts_in(unit) > 1 for unit in set(table.formats.get(at, ())))
    }
    aliases: dict[str, list[Expr]] = defaultdict(list)
    roots: list[Expr] = []
    for alias, expr in _expressions(outline):
        (aliases[alias] if alias else roots).append(expr)
    exprs = [*roots, *(expr for each in aliases.values() for expr in each)]
    texts = frozenset(_texts_in(expr, aliases) for expr in exprs)
    scales = _Scales(aliases, columns)
    for root in roots if columns else ():
        scales.require_plain(scales.of(root))
    return Use(frozenset(scales.seen - scales.unscaled), texts)


def _expressions(outline: Outline) -> Iterator[tuple[str, Expr]]:
    """Each whole expression, with its name if it only prepares a value for others."""
    fields = [field for scenarios in outline.sets.values() for each in scenarios for field in each.fields]
    for declaration in outline.names.values():
        if isinstance(declaration, Definition):
            yield declaration.name.text if declaration.kind == "param" else "", declaration.value
        elif isinstance(declaration, Drawn):
            yield "", declaration.law
        elif isinstance(declaration, Group):
            fields += declaration.fields
        if (loop := getattr(declaration, "loop", None)) and loop.condition is not None:
            yield "", loop.condition
    yield from ((field.paths[0][0].text if field.form == "let" else "", field.value) for field in fields)
    yield from (("", join.copula) for join in outline.joins.values())
    yield from (("", report.value) for report in outline.reports)
    for control in outline.controls:
        yield "", control.condition
        yield from (
            [("", control.loop.condition)] if control.loop and control.loop.condition is not None else []
        )


def _texts_in(expr: Expr, aliases: dict[str, list[Expr]]) -> frozenset[str]:

    waiting, seen, texts = [expr], set(), set()
    while waiting:
        if id(current := waiting.pop()) not in seen:
            seen.add(id(current))
            waiting += parts_of(current)
            if isinstance(current, Name):
                waiting += (
                    each for each in aliases.get(current._name, ()) if isinstance(each, Literal | ListOf)
                )
            if isinstance(current, Literal) and isinstance(current._value, str):
                texts.add(folded(current._value))
    return frozenset(texts)


Scale = tuple[int, frozenset[str]]
"""The powers of ten by which a value is too large, and the columns that they come from."""


class _Scales:
    """Dimensional analysis: a column in per cent is two powers of ten too large, and `/ 100` takes two away."""

    def __init__(self, aliases: dict[str, list[Expr]], columns: set[str]) -> None:
        self._aliases, self._columns = aliases, columns
        self._known: dict[int, Scale] = {}
        self.seen: set[str] = set()
        self.unscaled: set[str] = set()

    def require_plain(self, scale: Scale) -> None:
        self.unscaled |= scale[1] if scale[0] > 0 else set()

    def of(self, expr: Expr) -> Scale:
        if id(expr) not in self._known:
            self._known[id(expr)] = 0, frozenset()  # A name may build on the one that it hides.
            self._known[id(expr)] = self._work_out(expr)
        return self._known[id(expr)]

    def _work_out(self, expr: Expr) -> Scale:
        word = expr._word if isinstance(expr, Attribute) else None
        word = getattr(expr._key, "_value", None) if isinstance(expr, Index) else word
        if isinstance(word, str) and loose(word) in self._columns:
            self.seen.add(loose(word))
            return 2, frozenset([loose(word)])
        parts = self._aliases.get(expr._name, []) if isinstance(expr, Name) else parts_of(expr)
        scales = [self.of(part) for part in parts]
        columns = frozenset[str]().union(*(scale[1] for scale in scales))
        operator = expr.operator if isinstance(expr, Operation) else ""
        if isinstance(expr, Comprehension):
            return scales[1]
        if operator in _COMPARISONS:
            # A cell is compared as it is written, which `> 2%` cannot mean.
            if any(_written(part).endswith("%") for part in parts):
                self.require_plain(max(scales, key=lambda scale: scale[0]))
            return 0, frozenset()
        if operator == "*":
            return sum(
                s[0] + min(self._power(part), 0) for s, part in zip(scales, parts, strict=True)
            ), columns
        if operator == "/":
            return scales[0][0] - scales[1][0] - max(self._power(parts[1]), 0), columns
        return max((scale[0] for scale in scales if scale[1]), default=min(scales, default=(0,))[0]), columns

    def _power(self, expr: Expr) -> int:
        """2 for 100 and −2 for 0.01, also through a param. 0 for what is no such power of ten."""
        if isinstance(expr, Name) and len(found := self._aliases.get(expr._name, [])) == 1:
            expr = found[0]
        value = expr._value if isinstance(expr, Literal) else None
        if not (isinstance(value, int | float) and 0 < value < math.inf):
            return 0
        power = round(math.log10(value))
        return power if abs(power) > 1 and math.isclose(value, 10.0**power) else 0


def _written(expr: Expr) -> str:
    span = expr.span if isinstance(expr, Literal) else None
    return span.text[span.column - 1 : span.column - 1 + span.width] if span else ""
