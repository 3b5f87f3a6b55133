"""The nodes that build laws from laws."""

import html
import inspect
import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from functools import cache, singledispatch
from numbers import Real
from typing import Any, Self

import attrs
import numpy as np

from .._base.cached import cached
from .._base.errors import ModelError, require
from .._base.records import record
from .._base.registry import registry
from .terms import Axis, Term, Var, term

SCALAR = "x"
"""The axis of a law of one number."""

X = Axis(SCALAR)


def axis_names(dimension: int) -> tuple[str, ...]:
    """The axes of a joint law that does not name them: x1, x2, …"""
    return (SCALAR,) if dimension == 1 else tuple(f"x{index + 1}" for index in range(dimension))


def in_order(axes: Iterable[str]) -> tuple[str, ...]:
    distinct = set(axes)
    return tuple(distinct if len(distinct) < 2 else sorted(distinct, key=lambda name: (len(name), name)))


class Node:
    """The law of a random vector with named axes. Equal nodes are the same law, never the same draw.

    `a + b` is an independent sum, and `2 * a` a scaled law. On an axis that it lacks, a law is 0.
    """

    __array_ufunc__ = None

    _is_sealed = False
    """Whether rules must leave its children alone."""
    _inner_terms: tuple[Term, ...] = ()
    """Terms that shape this law, and are not among its fields."""

    @cached
    def axes(self) -> tuple[str, ...]:
        return (SCALAR,)

    @cached
    def _memo(self) -> dict[Any, Any]:
        """What has been worked out about this node."""
        return {}

    def __reduce_ex__(self, protocol: Any) -> Any:
        """All else that has been worked out can be worked out again, but not what a law was fitted to."""
        if (fit := self._memo.get("fit")) is None:
            return super().__reduce_ex__(protocol)
        return _fitted, (attrs.evolve(self), fit)  # type: ignore[misc]

    @cached
    def _contents(self) -> tuple[tuple["Node", ...], tuple[Term, ...]]:
        nodes: list[Node] = []
        terms: list[Term] = []
        _gather(_fields(self).values(), nodes, terms)
        return tuple(nodes), tuple(terms)

    @cached
    def _free(self) -> frozenset[Term]:
        """The variables that something outside this node must draw."""
        nodes, terms = self._contents
        own = (symbol for each in terms for symbol in each.symbols if isinstance(symbol, Var))
        return frozenset(own).union(*(node._free for node in nodes))

    @cached
    def _has_columns(self) -> bool:
        """Whether this is a template that stands for one law per row of a table."""
        nodes, terms = self._contents
        return any(each.has_columns for each in terms) or any(node._has_columns for node in nodes)

    def _rebuilt(
        self, on_node: Callable[["Node"], "Node"], on_term: Callable[[Term], Term] | None = None
    ) -> Self:
        """This node with its children and terms replaced; itself if none changes."""
        fields, is_changed = _fields(self), False
        for name, old in fields.items():
            if (new := _replaced(old, on_node, on_term)) is not old:
                fields[name], is_changed = new, True
        return type(self)(**fields) if is_changed else self

    def __add__(self, other: "Node | float") -> "Node":
        if isinstance(other, Real):
            return self._each_axis(lambda x: x + other)
        is_law = isinstance(other, Node) or type(other).__module__.startswith("scipy")
        return Convolution([self, other]) if is_law else NotImplemented

    def __radd__(self, other: float) -> "Node":
        return self if isinstance(other, Real) and other == 0 else self + other

    def __mul__(self, factor: float) -> "Node":
        if not isinstance(factor, Real):
            return NotImplemented
        return self._each_axis(lambda x: factor * x)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Node":
        if not isinstance(divisor, Real):
            return NotImplemented
        return self._each_axis(lambda x: x / divisor)

    def __neg__(self) -> "Node":
        return self * -1.0

    def __sub__(self, other: "Node | float") -> "Node":
        return self + -(as_node(other) if type(other).__module__.startswith("scipy") else other)

    def __rsub__(self, other: float) -> "Node":
        return -self + other

    def _each_axis(self, function: Callable[[Term], Term]) -> "Node":
        return Map({name: function(Axis(name)) for name in self.axes or (SCALAR,)}, self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def __str__(self) -> str:
        return text_of(self)


@singledispatch
def text_of(node: Any) -> str:
    """How a graph or an expression prints. The module that knows all their kinds supplies it."""
    return object.__repr__(node)


@cache
def _field_names(kind: Hashable) -> tuple[tuple[str, str], ...]:
    return tuple((field.alias, field.name) for field in getattr(kind, "__attrs_attrs__", ()) if field.init)


def _fields(node: Any) -> dict[str, Any]:
    return {alias: getattr(node, name) for alias, name in _field_names(node.__class__)}


def _gather(values: Iterable[Any], nodes: list[Node], terms: list[Term]) -> None:
    for value in values:
        if isinstance(value, Node):
            nodes.append(value)
        elif isinstance(value, tuple):
            _gather(value, nodes, terms)
        elif isinstance(value, Term):
            terms.append(value)


def _replaced(value: Any, on_node: Callable[[Node], Node], on_term: Callable[[Term], Term] | None) -> Any:
    if isinstance(value, Node):
        return on_node(value)
    if isinstance(value, Term):
        return on_term(value) if on_term else value
    if not isinstance(value, tuple):
        return value
    items = [_replaced(item, on_node, on_term) for item in value]
    return value if all(map(operator.is_, items, value)) else type(value)(items)


def children(node: Node) -> tuple[Node, ...]:
    return node._contents[0]


def walk(node: Node) -> Iterator[Node]:
    """Each distinct node of a graph, parents first."""
    seen, waiting = {node}, [node]
    while waiting:
        yield (current := waiting.pop())
        fresh = []
        for child in current._contents[0]:
            if child not in seen:
                seen.add(child)
                fresh.append(child)
        waiting += reversed(fresh)


def as_node(law: Any) -> Node:
    """A node for a node, a number, or a frozen SciPy law."""
    return law if isinstance(law, Node) else node_for(law)


@singledispatch
def node_for(law: Any) -> Node:
    """`discrete.py` adds numbers."""
    if type(law).__module__.startswith(("riskfuse._model", "riskfuse._api")):
        hint = "use model.graph(…) for its law, or laws.compound and laws.mixture inside a model"
        raise ModelError("this is an expression of a model, not a law", hint=hint)
    if hasattr(law, "dist") and hasattr(law, "kwds"):
        names = [*(law.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        return registry().law("scipy")(law.dist.name, **dict(zip(names, law.args, strict=False)), **law.kwds)  # type: ignore[no-any-return]
    raise ModelError(f"expected a law, not {law!r:.60}")


def _nodes(laws: Iterable[Any]) -> tuple[Node, ...]:
    if not isinstance(laws, Iterable):
        raise ModelError(f"expected a list of laws, not {laws!r:.60}")
    return tuple(map(as_node, laws))


@record(cache_hash=True)
class Convolution(Node):
    """The sum of independent parts. Parts on different axes make an independent vector."""

    parts: tuple[Node, ...] = attrs.field(converter=_nodes)

    @cached
    def axes(self) -> tuple[str, ...]:
        return in_order(axis for part in self.parts for axis in part.axes)


ZERO = Convolution(())


def _weights(weights: Iterable[float]) -> tuple[float, ...]:
    try:
        return tuple(map(float, weights))
    except (TypeError, ValueError):
        raise ModelError("a mixture's weights must be a list of numbers") from None


@record(cache_hash=True)
class Mixture(Node):
    """One of the parts, chosen by weight. `signed` allows the negative weights of a dependence family."""

    parts: tuple[Node, ...] = attrs.field(converter=_nodes)
    weights: tuple[float, ...] = attrs.field(converter=_weights)
    signed: bool = attrs.field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        require(len(self.parts) == len(self.weights), "a mixture needs one weight for each part")
        total, scale = sum(self.weights), sum(map(abs, self.weights))
        require(abs(total - 1) <= 1e-9 * scale, "a mixture's weights must add to 1", total)
        require(self.signed or min(self.weights) >= 0, "a weight must be 0 or more", min(self.weights))

    @cached
    def axes(self) -> tuple[str, ...]:
        return in_order(axis for part in self.parts for axis in part.axes)


def _summand(summand: Any) -> Any:
    if isinstance(summand, Mapping):
        return tuple((axis, as_node(law)) for axis, law in summand.items())
    return summand if isinstance(summand, tuple) else as_node(summand)


@record(cache_hash=True)
class Compound(Node):
    """The law of X1 + … + XN: the Xi are independent draws of `summand`, and N of `count`.

    N need not be whole if the summand is infinitely divisible. A vector count takes a map from each of its
    axes to a summand.
    """

    count: Node = attrs.field(converter=as_node)
    summand: Any = attrs.field(converter=_summand)

    def __attrs_post_init__(self) -> None:
        require(
            isinstance(self.summand, tuple) or len(self.count.axes) <= 1,
            "a joint count needs one summand for each of its axes",
            hint="give a map from axis to law",
        )
        if isinstance(self.summand, tuple) and not set(self.count.axes) <= dict(self.summand).keys():
            raise ModelError(f"the count has the axes {', '.join(self.count.axes)}, and each needs a summand")

    @property
    def summands(self) -> dict[str, Node]:
        """The summand of each axis of the count."""
        if isinstance(self.summand, tuple):
            return dict(self.summand)
        return dict.fromkeys(self.count.axes or (SCALAR,), self.summand)

    @cached
    def axes(self) -> tuple[str, ...]:
        return in_order(axis for summand in self.summands.values() for axis in summand.axes)


@record(cache_hash=True)
class Map(Node):
    """The law of a function of one draw of `operand`.

    `function` takes one `Term` for each axis, by name if its parameters are so named and else in order, and
    returns a term, a list of terms, or a map from axis name to term.
    """

    function: Any
    operand: Node = attrs.field(converter=as_node)

    def __attrs_post_init__(self) -> None:
        function = self.function
        if callable(function):
            function = _traced(function, self.operand.axes or (SCALAR,))
            require(
                not isinstance(function, bool),
                "`==` compares terms, not outcomes",
                hint="write np.equal(a, b)",
            )
        if isinstance(function, list) or (
            isinstance(function, tuple) and any(isinstance(f, Term) for f in function)
        ):
            function = dict(zip(axis_names(len(function)), function, strict=True))
        require(not isinstance(function, str), "a Map needs a function, not text")
        outputs = dict(function) if isinstance(function, Mapping | tuple) else {SCALAR: function}
        object.__setattr__(self, "function", tuple((name, term(outputs[name])) for name in in_order(outputs)))

    @cached
    def outputs(self) -> dict[str, Term]:
        return dict(self.function)

    @cached
    def axes(self) -> tuple[str, ...]:
        return tuple(self.outputs)


def _traced(function: Callable[..., Any], axes: tuple[str, ...]) -> Any:
    try:
        names = [] if isinstance(function, np.ufunc) else list(inspect.signature(function).parameters)
        if names and set(names) <= set(axes):
            return function(**{name: Axis(name) for name in names})
        return function(*map(Axis, axes))
    except (TypeError, ValueError) as error:
        raise ModelError(
            f"a Map's function must take the axes {', '.join(axes)} and use arithmetic or NumPy ufuncs: {error}"
        ) from error


def on_axes(law: Node, names: Iterable[str]) -> Node:
    """The same law with its axes renamed, in order."""
    names, old = tuple(names), law.axes or (SCALAR,)
    return (
        law
        if names == law.axes
        else Map({new: Axis(name) for new, name in zip(names, old, strict=True)}, law)
    )


def independent(laws: Iterable[Node]) -> Node:
    """Laws of one number each, side by side and independent, on the axes x1, x2, …"""
    laws = _nodes(laws)
    return Convolution(on_axes(law, [axis]) for law, axis in zip(laws, axis_names(len(laws)), strict=True))


def convolution(parts: Iterable[Node]) -> Node:
    """A sum, without the node where there is one part only."""
    kept = [part for part in parts if part != ZERO]
    return kept[0] if len(kept) == 1 else Convolution(kept)


def mixture(parts: Iterable[Node], weights: Iterable[float]) -> Node:
    """A mixture in proportion to any weights, with equal parts merged."""
    merged: dict[Node, float] = {}
    for part, weight in zip(parts, weights, strict=True):
        merged[part] = merged.get(part, 0.0) + weight
    merged = {part: weight for part, weight in merged.items() if weight}
    if len(merged) == 1:
        return next(iter(merged))
    total = sum(merged.values())
    return Mixture(merged, [weight / total for weight in merged.values()], signed=min(merged.values()) < 0)


def _fitted(law: Node, fit: Any) -> Node:
    law._memo["fit"] = fit
    return law
