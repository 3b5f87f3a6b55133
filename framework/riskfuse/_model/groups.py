"""Evaluating a group's fields, and checking what they come to."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import attrs
import numpy as np

from .._errors import CannotCompute, ModelError, RiskError, require
from .._graph.bounds import has_density, interval, support
from .._graph.nodes import Node, axis_names, on_axes
from .._graph.symbolic import Parametric
from .._graph.terms import Const, Term, evaluate as evaluate_term, value_of
from .._registry import registry
from .._signatures import kind_of
from .declarations import Definition, Field, Group
from .evaluation import Lazy, Scope, all_of, evaluate, located, rows_of
from .expressions import Call, Expr
from .mentions import mentions
from .outline import FREQUENCIES, path_of, span_of
from .sources import Draw, Events, draws_in, outcomes, range_of, with_ancestors
from .values import GroupValue, as_term, is_number, numeric

_PROBES = 2000


def group_value(group: Group, replacements: Sequence[Field], scope: Scope) -> GroupValue:
    name = group.name.text
    if group.loop is not None:
        rows = rows_of(group.loop, scope)
        if not len(rows):
            scope.worlds.warn(f"the group `{name}` has no rows", group.loop.span)
        scope = attrs.evolve(scope.having(**{group.loop.name: rows}), row=rows)
    fields = _Fields(group, replacements, scope)
    kind = fields.kind
    lines = [path for path in fields.current if path[0] == "loss"]
    frequency, members, *losses = all_of(
        [
            lambda: fields.checked((kind,), lambda value: _frequency(kind, value)),
            lambda: fields.checked(("members",), _members) if ("members",) in fields.current else Const(1.0),
            *(lambda path=path: fields.checked(path, _loss) for path in lines),
            *(lambda local=local: fields.scope.local[local].get() for local in fields.locals),
        ]
    )
    if kind == "count" and isinstance(frequency, Term) and frequency.symbols and members != Const(1.0):
        raise ModelError(
            "`members` cannot go with a count that is a factor",
            span_of(fields.current["members",]),
            "multiply the count instead",
        )
    fields.require_single_use(lines)
    by_line = {path[1] if len(path) > 1 else "": loss for path, loss in zip(lines, losses, strict=False)}
    events = Events(name, kind, frequency, members, by_line, None if scope.row is None else len(scope.row))  # type: ignore[arg-type]
    if events.size == 0:
        events = Events(name, "intensity", Const(0.0), Const(1.0), dict.fromkeys(by_line, Const(0.0)))
    memo = frozenset(line for line, is_memo in scope.worlds.outline.lines.items() if is_memo)
    return GroupValue(events, scope.row, memo)


class _Fields:
    """A group's fields in one state of the world. Local names are worked out on first use, so in any order."""

    def __init__(self, group: Group, replacements: Sequence[Field], scope: Scope) -> None:
        self._name = group.name.text
        self._base = {_key(field, i): field for field in group.fields for i in range(len(field.paths))}
        replaced = {_key(field, i): field for field in replacements for i in range(len(field.paths))}
        self.current = self._base | replaced
        self.kind = next(k for source in (replaced, self._base) for k in FREQUENCIES if (k,) in source)
        self.locals = [key[1] for key in self.current if key[0] == "let"]
        self._open: list[Field] = []
        self._value = cache(self._evaluated)
        lazy = {
            local: Lazy(lambda local=local: self._local(self.current["let", local], local))
            for local in self.locals
        }  # type: ignore[misc]
        # A local name may build on the model's name that it hides, as in `let unit = 2 * unit`.
        self._outer, self.scope = scope, scope.having(**lazy)

    def _base_values(self) -> dict[str, Any]:
        return _BaseValues({key: field for key, field in self._base.items()}, self)

    def _evaluated(self, field: Field) -> Any:
        if field in self._open:
            names = [".".join(path_of(each)) for each in (*self._open[self._open.index(field) :], field)]
            raise ModelError(f"`{names[0]}` depends on itself: {' → '.join(names)}", span_of(field))
        if len(self._open) > 50:
            raise ModelError("the names in this group build on each other more than 50 deep", span_of(field))
        self._open.append(field)
        scope = self.scope
        own = [words[0].text for words in field.paths if field.form != "="]
        if hidden := [n for n in own if n in scope.worlds.outline.names or n in self._outer.local]:
            scope = attrs.evolve(
                scope,
                local={k: v for k, v in scope.local.items() if k not in hidden}
                | {n: self._outer.local[n] for n in hidden if n in self._outer.local},
            )
        if field not in self._base.values():
            scope = scope.having(**{self._name: self._base_values()})
        try:
            value = evaluate(field.value, scope)
            return self._drawn(field, value) if field.form == "~" else value
        except RiskError as error:
            raise located(error, field.value.span, scope) from None
        finally:
            self._open.pop()

    def _drawn(self, field: Field, value: Any) -> dict[str, Term]:
        names = [words[0].text for words in field.paths]
        replaced = "" if field in self._base.values() else "'"
        draw = Draw(
            tuple(f"{self._name}:{name}{replaced}" for name in names),
            law_for(value, len(names)),
            "event",
            span_of(field),
        )
        return dict(zip(names, draw.variables, strict=True))

    def _local(self, field: Field, name: str) -> Any:
        return self._value(field)[name] if field.form == "~" else self._value(field)

    def checked(self, path: tuple[str, ...], check: Callable[[Any], Any]) -> Any:
        field = self.current[path]
        value = self._value(field)
        try:
            return check(value)
        except RiskError as error:
            raise located(error, field.value.span, self.scope) from None

    def require_single_use(self, lines: list[tuple[str, ...]]) -> None:
        """A named law that the losses reach twice could mean one draw or two."""
        uses: Counter[str] = Counter()
        waiting = [(self.current[path].value, True) for path in lines]
        outline = self.scope.worlds.outline
        while waiting:
            expr, inside = waiting.pop()
            for mention, _ in mentions(expr, frozenset(), _is_law_call):
                name = mention._name
                if inside and name in self.locals:
                    field = self.current["let", name]
                    source, is_law = field.value, field.form == "let" and isinstance(self._value(field), Node)
                elif (
                    isinstance(declared := outline.names.get(name), Definition)
                    and declared.kind == "severity"
                ):
                    source, is_law = declared.value, True
                else:
                    continue
                uses[name] += is_law
                if uses[name] > 1:
                    raise ModelError(
                        f"the losses of `{self._name}` use the law `{name}` twice: is that one draw or two?",
                        mention.span,
                        f"draw it in the group, as in `claim ~ {name}`, and use `claim`; for two draws, draw twice",
                    )
                if is_law:
                    waiting.append((source, inside and name in self.locals))


class _BaseValues(dict[str, Any]):
    """In a scenario, `group.field` on the right is the field's base value."""

    def __init__(
        self, base: dict[tuple[str, ...], Field], fields: _Fields, prefix: tuple[str, ...] = ()
    ) -> None:
        self._base = {(key[1:] if key[0] == "let" else key): field for key, field in base.items()}
        self._fields, self._prefix = fields, prefix
        super().__init__(
            dict.fromkeys(
                key[len(prefix)] for key in self._base if key[: len(prefix)] == prefix != key or not prefix
            )
        )

    def __getitem__(self, word: str) -> Any:
        path = (*self._prefix, word)
        if path not in self._base:
            return _BaseValues(self._base, self._fields, path)
        return self._fields._local(self._base[path], word)


def _key(field: Field, index: int) -> tuple[str, ...]:
    return path_of(field, index) if field.form == "=" else ("let", *path_of(field, index))


def _is_law_call(expr: Expr) -> bool:
    return isinstance(expr, Call) and (expr.function in registry().functions or expr.function == "law")


def law_for(value: Any, dimension: int) -> Node:
    """A value as the law after `~`."""
    law = numeric(value)
    if not isinstance(law, Node):
        hint = "to name a value use `=`; for a new draw with a variable's law write law(…)"
        raise ModelError(f"`~` draws from a law, and this is {kind_of(law)}", hint=hint)
    if (
        max(len(law.axes), 1) != dimension
        and not set(law.axes) <= set(axis_names(dimension))
        or (dimension > 1 and not law.axes)
    ):
        raise ModelError(
            f"this law has {max(len(law.axes), 1)} component{'s' * (len(law.axes) > 1)}, and {dimension} name{'s are' if dimension > 1 else ' is'} drawn"
        )
    if law.axes != axis_names(dimension) and len(law.axes) == dimension:
        law = on_axes(law, axis_names(dimension))
    require_factors(law._free, "a law", ("factor", "risk", "event"))
    return law


def require_factors(symbols: frozenset[Any], what: str, kinds: tuple[str, ...] = ("factor", "risk")) -> None:
    for symbol in symbols:
        if not isinstance(symbol.source, Draw):
            raise ModelError(
                f"{what} cannot depend on the outcome of `{symbol}`",
                hint="let both depend on a factor instead",
            )
    for draw in with_ancestors(draws_in(symbols)):
        if draw.kind not in kinds:
            raise ModelError(
                f"{what} cannot use `{draw.names[0].partition(':')[2]}`, which is drawn for each event",
                hint="draw it as a factor",
            )


def _frequency(kind: str, value: Any) -> Term | Node:
    value = numeric(value)
    if kind == "count" and isinstance(value, Node):
        require(
            len(value.axes) <= 1,
            "a count must be one number",
            hint="draw a joint count as factors, and write `count = NAME`",
        )
        require_factors(value._free, "a count")
        instance = (
            value.typical({s: range_of(s) for s in value._free}) if isinstance(value, Parametric) else value
        )
        if instance is not None:
            require(
                support(instance)[0] >= 0 or bool(instance._free),
                "a count must be 0 or more",
                support(instance)[0],
            )
            require(
                not has_density(instance),
                "a count must be a whole number",
                hint="for a Poisson number of events with a random mean, use a factor and `intensity`",
            )
        return value
    subject = as_term(value, f"the {kind}")
    require_factors(subject.symbols, f"the {kind}")
    known = value_of(subject)
    if known is not None and kind == "count":
        require(
            known == np.round(known),
            "a count must be a whole number",
            known,
            "for a Poisson number with this mean, use `intensity`",
        )
    _require_range(subject, kind, 1.0 if kind == "probability" else np.finfo(float).max)
    return subject


def _require_range(subject: Term, what: str, most: float) -> None:
    limits = "from 0 to 1" if most == 1 else "0 or more, and finite"
    hint = "write a rate in per cent with %, or divide by 100" if most == 1 else ""
    if (known := value_of(subject)) is not None:
        require((known >= 0) & (known <= most), f"the {what} must be {limits}", known, hint)
        return
    low, high = interval(subject, range_of)
    doubtful = np.atleast_1d((low < 0) | ((high > 1) & (most == 1)))
    if doubtful.any() and (found := _witness(subject, np.flatnonzero(doubtful)[:200], most)) is not None:
        row, value, where = found
        error = ModelError(
            f"the {what} must be {limits}, and it is {value:.4g} where {where}",
            hint=f"bound it, as in {'min(…, 1)' if value > 1 else 'max(…, 0)'}, or use a factor that cannot take it there",
        )
        error.row = row if subject.has_columns else None
        raise error


def _witness(subject: Term, rows: Any, most: float) -> tuple[int, float, str] | None:
    """Bounds can be loose, so a fault is reported only with outcomes of the factors that show it."""
    from .._simulation.graphs import Sampler
    from .._simulation.models import Periods

    symbols = list(subject.symbols)
    try:
        drawn = Periods(Sampler(np.random.default_rng(0), 1e7), _PROBES, [subject]).cases.drawn
    except CannotCompute:
        return None
    values = {symbol: np.array(drawn[symbol]) for symbol in symbols}
    for number, (symbol, side) in enumerate(itertools.product(symbols[:64], (0, 1))):
        end, spread = range_of(symbol)[side], float(np.ptp(drawn[symbol])) or 1.0
        extreme = (
            end
            if np.isfinite(end)
            else (drawn[symbol].max() if side else drawn[symbol].min()) + (2 * side - 1) * 1e3 * spread
        )
        if symbol.source.parents == [] and len(symbol.source.names) == 1:  # type: ignore[attr-defined]
            values[symbol][-1 - number] = extreme
    results = evaluate_term(subject, {symbol: column[:, None] for symbol, column in values.items()}, rows)
    wrong = (results < -1e-12) | ((results > 1 + 1e-12) & (most == 1))
    if not wrong.any():
        return None
    case, column = np.unravel_index(np.argmax(wrong), wrong.shape)
    where = ", ".join(sorted(f"{symbol} = {values[symbol][case]:.4g}" for symbol in symbols)[:4])
    return int(rows[column]), float(results[case, column]), where


def _members(value: Any) -> Term:
    subject = as_term(value, "`members`")
    require(
        not subject.symbols, "`members` cannot be random", hint="use `count` for a random number of events"
    )
    known = value_of(subject)
    require(
        (known >= 0) & (known == np.round(known)) & (known <= 2**53),
        "`members` must be a whole number, 0 or more",
        known,
    )
    return subject


def _loss(value: Any) -> Term:
    value = numeric(value)
    if isinstance(value, Node):
        require(
            len(value.axes) <= 1,
            "a loss must be one number, and this law is joint",
            hint="draw its parts, as in `a, b ~ LAW`, or write sum(…)",
        )
        value = outcomes(value)[0]
    subject = Const(float(value)) if is_number(value) else value
    if not isinstance(subject, Term):
        raise ModelError(f"a loss must be a number, an outcome or a law, not {kind_of(value)}")
    require_factors(subject.symbols, "a loss", ("factor", "risk", "event", "unnamed"))
    if (known := value_of(subject)) is not None:
        require(np.isfinite(known), "a loss must be finite", known)
    return subject
