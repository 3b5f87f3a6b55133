"""Nodes that stand for many laws at once: one for each outcome of a draw, or for each row of a table."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Floats, Ints
from .._base.cached import cached
from .._base.errors import MixedRows, ModelError, RiskError, Span, at
from .._base.records import record
from .nodes import SCALAR, Node, as_node, axis_names, children, walk
from .signatures import signature_of
from .terms import Column, Const, Term, Var, evaluate, select, substitute, subterms


class Pairs(tuple[tuple[Any, Any], ...]):
    """A map, in a form that can be hashed."""

    __slots__ = ()


def frozen(value: Any) -> Any:
    if isinstance(value, Mapping):
        return Pairs((frozen(key), frozen(item)) for key, item in value.items())
    if isinstance(value, np.ndarray):
        return frozen(value.tolist())
    return (
        tuple(map(frozen, value))
        if isinstance(value, list | tuple) and not isinstance(value, Pairs)
        else value
    )


def thawed(value: Any, on_term: Callable[[Term], Any], as_key: bool = False) -> Any:
    if isinstance(value, Pairs):
        return {thawed(key, on_term, True): thawed(item, on_term) for key, item in value}
    if isinstance(value, tuple):
        return (tuple if as_key else list)(thawed(item, on_term, as_key) for item in value)
    return on_term(value) if isinstance(value, Term) else value


@record(cache_hash=True)
class Parametric(Node):
    """A law whose parameters are terms: it is built once its variables are drawn and its row is chosen."""

    builder: Callable[..., Any]
    arguments: Pairs = attrs.field(converter=frozen)
    dimension: int = 1
    """0 while it is not yet known."""
    span: Span | None = attrs.field(default=None, eq=False, repr=False)

    _is_sealed = True

    @cached
    def axes(self) -> tuple[str, ...]:
        return axis_names(self.dimension)

    @cached
    def is_vectorized(self) -> bool:
        """Whether it can be built for whole columns at once."""
        nested = any(node._free or node._has_columns for node in children(self))
        return bool(getattr(self.builder, "vectorized", False)) and not nested

    def build(self, values: Mapping[Term, Any] | None = None, rows: Any = None) -> Node:
        arguments = thawed(self.arguments, lambda subject: evaluate(subject, values or {}, rows))
        with at(self.span):
            law = signature_of(self.builder).build(arguments)
        if 0 < self.dimension < len(law.axes):
            raise ModelError(f"this law has {len(law.axes)} components, not {self.dimension}", self.span)
        return law

    def typical(self, ranges: Mapping[Term, tuple[float, float]], must: bool = False) -> Node | None:
        """The law for the first row and for middling values of its variables, if that is a valid one."""
        for guess in (0.5, 4.0, 0.01, 1e6, 1.0):
            values: dict[Term, Term] = {}
            for variable in self._free:
                low, high = ranges.get(variable, (0.0, np.inf))
                middle = (low + high) / 2 if guess == 0.5 and np.isfinite(high - low) else max(low, 0) + guess
                values[variable] = Const(min(middle, high))
            try:
                return bind(for_rows(self, 0), values)
            except RiskError:
                if must and guess == 1:
                    raise
        return None

    def batches(self, size: int, values: Mapping[Term, Any], rows: Ints | None) -> list[tuple[Ints, Node]]:
        """Vectorized laws that together cover `size` cases, each with the positions that it serves."""
        waiting, built = [np.arange(size)], []
        while waiting:
            cases = waiting.pop()
            drawn = {variable: np.broadcast_to(values[variable], size)[cases] for variable in self._free}
            try:
                built.append((cases, self.build(drawn, cases if rows is None else rows[cases])))
            except MixedRows as mixed:
                waiting += [cases[mixed.first_kind], cases[~mixed.first_kind]]
            except ModelError as error:
                error.row = None if error.row is None else int(cases[error.row])
                raise
        return built


def _settled(node: Node) -> Node:
    return node.build() if isinstance(node, Parametric) and not node._free and not node._has_columns else node


def parametric(builder: Callable[..., Any], **arguments: Any) -> Node:
    """A law of one number whose arguments may be terms, for use inside `mixed_over`."""
    return _settled(Parametric(builder, arguments))


@record(cache_hash=True)
class Given(Node):
    """A mixture over a draw: `names` are drawn from `law`, and `body` is the law given them."""

    names: tuple[str, ...]
    law: Node
    body: Node

    @cached
    def axes(self) -> tuple[str, ...]:
        return self.body.axes

    @property
    def variables(self) -> tuple[Term, ...]:
        return tuple(map(Var, self.names))

    @property
    def law_axes(self) -> tuple[str, ...]:
        return axis_names(len(self.names))

    @cached
    def _free(self) -> frozenset[Term]:
        return self.law._free | (self.body._free - set(self.variables))


_placeholders = itertools.count()


def mixed_over(law: Node, body: Callable[..., Node]) -> Node:
    """The mixture over a draw of `law`. `body` takes one `Term` for each of its axes, and gives the law given them.

    riskfuse integrates over the draw, to the tolerance.
    """
    law = as_node(law)
    dimension = len(law.axes or (SCALAR,))
    stand_ins = [Var(f"?{next(_placeholders)}") for _ in range(dimension)]
    given = body(*stand_ins)
    # Named by depth, so that the same construction gives an equal node.
    depth = sum(isinstance(node, Given) for node in walk(given))
    names = tuple(f"draw{depth + 1}{'abcdefgh'[i % 8] * (1 + i // 8)}" for i in range(dimension))
    return Given(names, law, bind(given, dict(zip(stand_ins, map(Var, names), strict=True))))


def bind(node: Node, values: Mapping[Term, Term], through: frozenset[Term] | None = None) -> Node:
    """A node with terms, which are variables unless `through` names those that they hold, replaced."""
    through = frozenset(values) if through is None else through
    if not node._free & through:
        return node
    if isinstance(node, Given) and (shadowed := through & set(node.variables)):
        inner = {old: new for old, new in values.items() if not old.symbols & shadowed}
        return Given(node.names, bind(node.law, values, through), bind(node.body, inner, through - shadowed))
    return _settled(
        node._rebuilt(lambda child: bind(child, values, through), lambda t: substitute(t, values))
    )


def terms_in(node: Node, variables: frozenset[Term]) -> list[Term]:
    """Every term in a graph that holds one of these variables."""
    if not node._free & variables:
        return []
    own = [subject for subject in (*node._contents[1], *node._inner_terms) if subject.symbols & variables]
    return own + [subject for child in children(node) for subject in terms_in(child, variables)]


def for_rows(template: Node, rows: Any) -> Node:
    """A template for some of its rows, or the law of a single one."""
    if not template._has_columns:
        return template
    return _settled(template._rebuilt(lambda child: for_rows(child, rows), lambda t: select(t, rows)))


def columns_in(template: Node) -> list[Floats]:
    own = [
        part.values
        for t in template._contents[1]
        if t.has_columns
        for part in subterms(t)
        if isinstance(part, Column)
    ]
    return own + [
        column for child in children(template) if child._has_columns for column in columns_in(child)
    ]


def distinct_rows(columns: list[Floats], most: int | None = None) -> tuple[Ints, Ints] | None:
    """One row of each kind, and the kind of each row; None if there are more than `most` kinds."""
    matrix = np.column_stack(columns)
    if most is not None and len(np.unique(matrix[: 4 * most], axis=0)) > most:
        return None
    kind = np.zeros(len(matrix), dtype=np.intp)
    for column in columns:
        distinct, codes = np.unique(column, return_inverse=True)
        _, first, kind = np.unique(kind * len(distinct) + codes, return_index=True, return_inverse=True)
    return None if most is not None and len(first) > most else (first, kind)


@record(cache_hash=True)
class Rows(Node):
    """The law of one row of a template, chosen in proportion to `weights`."""

    template: Node
    weights: Term

    @cached
    def axes(self) -> tuple[str, ...]:
        return self.template.axes

    _has_columns, _is_sealed = False, True


@record(cache_hash=True)
class RowSum(Node):
    """The sum of the `size` independent rows of a template."""

    template: Node
    size: int

    @cached
    def axes(self) -> tuple[str, ...]:
        return self.template.axes

    _has_columns, _is_sealed = False, True
