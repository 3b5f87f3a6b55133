"""Evaluating a group's fields."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import attrs

from .._base.errors import ModelError, RiskError, require
from .._graph.nodes import Node
from .._graph.terms import Const, Term
from .._lowering.sources import Draw, Events
from .._lowering.streams import one_row
from .._numerics.hashing import told_apart
from .._planner.run import NotComputed
from .declarations import Definition, Field, Group
from .evaluation import all_of, evaluate, located, require_one_member, rows_of
from .mentions import is_plugin_call, mentions
from .outline import FREQUENCIES, path_of, span_of
from .requirements import frequency_for, law_for, loss_for, members_for
from .scope import Lazy, Reported, Scope
from .together import together_for
from .values import MOST_JOINED, GroupValue, Named


def group_value(group: Group, replacements: Sequence[Field], scope: Scope) -> GroupValue:
    name = group.name.text
    if group.loop is not None:
        rows = rows_of(group.loop, scope)
        if not len(rows):
            scope.worlds.warn(f"the group `{name}` has no rows", group.loop.span)
        scope = scope.for_rows(group.loop.name, rows)
    fields = _Fields(group, replacements, scope)
    if name in scope.worlds.outline.malformed:
        fields.find_faults()
        raise Reported
    kind = fields.kind
    lines = [path for path in fields.current if path[0] == "loss"]
    # Local names come first and in their written order, so that a long chain of them does not recurse.
    frequency, members, *losses = all_of(
        [
            *(fields.scope.local[local].get for local in fields.locals),
            partial(fields.checked, (kind,), partial(frequency_for, kind)),
            lambda: (
                fields.checked(("members",), members_for) if ("members",) in fields.current else Const(1.0)
            ),
            *(partial(fields.checked, path, loss_for) for path in lines),
        ]
    )[len(fields.locals) :]
    if kind == "count" and isinstance(frequency, Term) and frequency.symbols and members != Const(1.0):
        raise ModelError(
            "`members` cannot go with a count that is a factor",
            span_of(fields.current["members",]),
            "multiply the count instead",
        )
    fields.require_single_use(lines)
    by_line = {path[1] if len(path) > 1 else "": loss for path, loss in zip(lines, losses, strict=True)}
    events = Events(name, kind, frequency, members, by_line, None if scope.row is None else len(scope.row))  # type: ignore[arg-type]
    if scope.row is not None and scope.worlds.run.settings.shares_draws:
        ids, places = told_apart(scope.row.table.key_hashes()), scope.row.positions
        events = attrs.evolve(events, ids=ids if places is None else ids[places])
    if ("together",) in fields.current and events.size != 0:
        events = attrs.evolve(
            events, together=fields.checked(("together",), partial(together_for, events, scope.row))
        )
    if events.size == 0:
        events = Events(name, "intensity", Const(0.0), Const(1.0), dict.fromkeys(by_line, Const(0.0)))
    memo = frozenset(line for line, is_memo in scope.worlds.outline.lines.items() if is_memo)
    if not events.size or name not in scope.worlds.outline.joined:
        return GroupValue(events, scope.row, memo)
    require(
        events.together is None,
        f"the rows of `{name}` are joined, and cannot also have their events together",
    )
    require(events.size <= MOST_JOINED, f"a join can have at most {MOST_JOINED:,} variables", events.size)
    return GroupValue(events, scope.row, memo, singles=[one_row(events, row) for row in range(events.size)])


class _Fields:
    """A group's fields in one state of the world. Local names are worked out on first use."""

    def __init__(self, group: Group, replacements: Sequence[Field], scope: Scope) -> None:
        self._name = group.name.text
        self._base = {_key(field, i): field for field in group.fields for i in range(len(field.paths))}
        replaced = {_key(field, i): field for field in replacements for i in range(len(field.paths))}
        self.current = self._base | replaced
        self.kind = next((k for source in (replaced, self._base) for k in FREQUENCIES if (k,) in source), "")
        self.locals = [key[1] for key in self.current if key[0] == "let" and len(key) == 2]
        self._open: list[Field] = []
        self._settled: dict[Field, Any] = {}
        lazy = {local: Lazy(partial(self._local, self.current["let", local], local)) for local in self.locals}
        # A local name may build on the model's name that it hides, as in `let unit = 2 * unit`.
        self._outer, self.scope = scope, scope.having(**lazy)

    def find_faults(self) -> None:
        all_of(partial(self._value, field) for field in self.current.values())

    def _base_values(self) -> Named:
        """In a scenario, `group.field` on the right is the field's base value."""
        lacks = f"in a scenario this is a base value, and `{self._name}` has no field"
        values, losses = Named({"members": 1.0}, lacks), Named({}, f"`{self._name}` has no base loss on")
        for path, field in self._base.items():
            on_line = path[0] == "loss" and len(path) > 1
            (losses if on_line else values)[path[-1]] = Lazy(partial(self._local, field, path[-1]))
        if losses:
            values.setdefault("loss", losses)
        return values

    def _value(self, field: Field) -> Any:
        """A fault is kept like a value: names that each use the one before twice would meet it 2ⁿ times."""
        if field not in self._settled:
            try:
                self._settled[field] = self._evaluated(field)
            except (ModelError, NotComputed) as error:
                self._settled[field] = error
        if isinstance(value := self._settled[field], Exception):
            raise value
        return value

    def _evaluated(self, field: Field) -> Any:
        if field in self._open:
            cycle = self._open[self._open.index(field) :]
            # Wherever a cycle is entered it is told from the same field, so that it is one fault.
            first = min(range(len(cycle)), key=lambda place: path_of(cycle[place]))
            names = [".".join(path_of(each)) for each in (*cycle[first:], *cycle[: first + 1])]
            raise ModelError(f"`{names[0]}` depends on itself: {' → '.join(names)}", span_of(cycle[first]))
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
            require_one_member(value, self.scope)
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
            for mention, _ in mentions(expr, frozenset(), is_plugin_call):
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
                        f"draw it in the group, `claim ~ {name}`, and use `claim`; for two draws, draw twice",
                    )
                if is_law:
                    waiting.append((source, inside and name in self.locals))


def _key(field: Field, index: int) -> tuple[str, ...]:
    return path_of(field, index) if field.form == "=" else ("let", *path_of(field, index))
