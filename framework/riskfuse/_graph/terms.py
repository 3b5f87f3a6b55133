"""Terms: functions of outcomes, as data. A `Map` holds them, and so does a law whose parameters are random."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any, TypeAlias

import attrs
import numpy as np

from .._base.arrays import Floats, Ints, array_field, floats
from .._base.cached import cached
from .._base.errors import ModelError
from .._base.records import record
from .._base.workspace import charge, ieee
from .operations import NUMPY_NAMES, OPERATIONS

MOST_OPERATIONS = 1_000_000
DEEPEST = 200

Termlike: TypeAlias = "Term | float"


class Term:
    """A function of outcomes. Build one with arithmetic, `<`, `<=`, `>`, `>=`, `&`, `|`, `~` and NumPy's ufuncs."""

    @cached
    def symbols(self) -> frozenset["Term"]:
        """The axes and variables in it."""
        return frozenset()

    has_columns = False
    size = 1
    depth = 0

    @property
    def known(self) -> Any:
        """The number, or the column of numbers, that it stands for; None if it depends on an outcome."""
        return value_of(self)

    def __add__(self, other: Termlike) -> "Term":
        return apply("add", self, other)

    def __radd__(self, other: float) -> "Term":
        return apply("add", other, self)

    def __sub__(self, other: Termlike) -> "Term":
        return apply("add", self, -term(other))

    def __rsub__(self, other: float) -> "Term":
        return apply("add", other, -self)

    def __neg__(self) -> "Term":
        return apply("mul", -1.0, self)

    def __mul__(self, other: Termlike) -> "Term":
        return apply("mul", self, other)

    def __rmul__(self, other: float) -> "Term":
        return apply("mul", other, self)

    def __truediv__(self, other: Termlike) -> "Term":
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> "Term":
        return apply("div", other, self)

    def __pow__(self, other: Termlike) -> "Term":
        return apply("pow", self, other)

    def __rpow__(self, other: float) -> "Term":
        return apply("pow", other, self)

    def __abs__(self) -> "Term":
        return apply("abs", self)

    def __lt__(self, other: Termlike) -> "Term":
        return apply("lt", self, other)

    def __le__(self, other: Termlike) -> "Term":
        return apply("le", self, other)

    def __gt__(self, other: Termlike) -> "Term":
        return apply("lt", other, self)

    def __ge__(self, other: Termlike) -> "Term":
        return apply("le", other, self)

    def __and__(self, other: "Term") -> "Term":
        return apply("and", self, other)

    def __or__(self, other: "Term") -> "Term":
        return apply("or", self, other)

    def __invert__(self) -> "Term":
        return apply("not", self)

    def __bool__(self) -> bool:
        raise ModelError(
            "an outcome is neither true nor false before it is drawn",
            hint="use np.minimum and np.maximum for min and max, and & and | for and and or",
        )

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Termlike, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        name = ufunc.__name__
        if name in ("subtract", "greater", "greater_equal"):
            first, second = map(term, inputs)
            return (
                first - second
                if name == "subtract"
                else first > second
                if name == "greater"
                else first >= second
            )
        return apply(NUMPY_NAMES.get(name, ufunc), *inputs)

    def __repr__(self) -> str:
        return describe(self)


@record(order=False, repr=False)
class Const(Term):
    value: float


@record(order=False, repr=False, cache_hash=True)
class Column(Term):
    """One number for each row of a table."""

    values: Floats = array_field()
    has_columns = True

    @cached
    def extremes(self) -> tuple[float, float]:
        return (float(self.values.min()), float(self.values.max())) if self.values.size else (0.0, 0.0)

    @cached
    def as_index(self) -> Ints:
        return self.values.astype(np.intp)


@record(order=False, repr=False, cache_hash=True)
class Axis(Term):
    """An axis of the operand of the `Map` that holds this term."""

    name: str

    @cached
    def symbols(self) -> frozenset[Term]:
        return frozenset([self])


@record(order=False, repr=False, cache_hash=True)
class Var(Term):
    """An outcome drawn elsewhere: by a `Given` in a graph, or by its `source` in a model."""

    name: str
    source: Any = attrs.field(default=None, eq=False)

    @cached
    def symbols(self) -> frozenset[Term]:
        return frozenset([self])


@record(order=False, repr=False, cache_hash=True)
class Apply(Term):
    """A built-in operation by name, or any hashable function of arrays."""

    operation: str | Callable[..., Any]
    operands: tuple[Term, ...]
    size: int = attrs.field(eq=False)
    depth: int = attrs.field(eq=False)
    has_columns: bool = attrs.field(eq=False)

    @cached
    def symbols(self) -> frozenset[Term]:
        return frozenset().union(*(operand.symbols for operand in self.operands))


def term(value: Any) -> Term:
    """A term for a term, a number or a column of numbers."""
    if isinstance(value, Term):
        return value
    return Column(value) if not isinstance(value, float) and np.ndim(value) else Const(float(value))


def value_of(known: Term) -> Any:
    """The number or the column that a term without symbols stands for."""
    return known.values if isinstance(known, Column) else known.value if isinstance(known, Const) else None


def apply(operation: str | Callable[..., Any], *values: Any) -> Term:
    """The term for an operation on terms and numbers. `operation` may be any hashable function of arrays."""
    operands = [term(value) for value in values]
    if all(isinstance(operand, Const | Column) for operand in operands):
        return term(compute(operation, [value_of(operand) for operand in operands]))
    if (
        operation == "log1p"
        and isinstance(inner := _without_signs(operands[0]), Apply)
        and inner.operation == "expm1"
    ):
        # Far out, expm1 rounds to −1, and the logarithm could not get back from there.
        return inner.operands[0]
    if operation == "add":
        flat = (o.operands if isinstance(o, Apply) and o.operation == "add" else (o,) for o in operands)
        counts = Counter(part for parts in flat for part in parts if part != _ZERO)
        operands = [part if times == 1 else times * part for part, times in counts.items()]
    elif operation == "mul":
        if _ZERO in operands:
            return _ZERO
        operands = [operand for operand in operands if operand != _ONE]
    elif operation == "pick" and isinstance(operands[0], Const):
        return operands[1 + int(operands[0].value)]
    elif operation in ("min", "max"):
        neutral = Const(np.inf if operation == "min" else -np.inf)
        operands = [operand for operand in operands if operand != neutral]
    if len(operands) == 1 and operation in ("add", "mul", "min", "max"):
        return operands[0]
    size, depth = 1 + sum(o.size for o in operands), 1 + max(o.depth for o in operands)
    if size > MOST_OPERATIONS or depth > DEEPEST:
        raise ModelError(
            f"this expression is too large: the limits are {MOST_OPERATIONS:,} operations, {DEEPEST} deep"
        )
    columns = operation != "sum_rows" and any(operand.has_columns for operand in operands)
    return Apply(operation, tuple(operands), size, depth, columns)


def _without_signs(subject: Term) -> Term:
    """x for −(−x)."""
    inner = _negated(subject)
    twice = None if inner is None else _negated(inner)
    return subject if twice is None else twice


def _negated(subject: Term) -> Term | None:
    minus = (
        isinstance(subject, Apply) and subject.operation == "mul" and subject.operands[:-1] == (Const(-1.0),)
    )
    return subject.operands[-1] if minus else None  # type: ignore[attr-defined]


_ZERO, _ONE = Const(0.0), Const(1.0)
_SECONDS: dict[Any, float] = dict.fromkeys(("pow", "exp", "expm1", "log", "log1p", "lt", "le", "eq"), 5e-9)
_SECONDS |= dict.fromkeys(("normal_cdf", "normal_quantile", "floor", "ceil", "round"), 1.5e-8)
_SECONDS |= {"t_cdf": 1.5e-7, "t_quantile": 3e-7}


def compute(operation: str | Callable[..., Any], values: list[Any]) -> Any:
    function = OPERATIONS[operation] if isinstance(operation, str) else operation
    with ieee():
        found = floats(
            reduce(function, values) if operation in ("add", "mul", "min", "max") else function(*values)
        )
    charge(
        1e-5
        + _SECONDS.get(operation, 2e-9 if isinstance(operation, str) else 3e-8) * len(values) * found.size
    )
    return found


def evaluate(subject: Term, values: Mapping[Term, Any], rows: Any = None) -> Any:
    """A term's value, given arrays for its symbols. `rows` picks entries of its columns."""
    if isinstance(subject, Const):
        return subject.value
    if isinstance(subject, Column):
        return subject.values if rows is None else subject.values[rows]
    if not isinstance(subject, Apply):
        return values[subject] if isinstance(subject, Var) else values.get(subject, 0.0)
    if subject.operation == "sum_rows":
        beside_rows = {symbol: floats(values[symbol])[..., None] for symbol in subject.symbols}
        return evaluate(subject.operands[0], beside_rows).sum(axis=-1)
    return compute(subject.operation, [evaluate(operand, values, rows) for operand in subject.operands])


def substitute(subject: Term, replacements: Mapping[Term, Term]) -> Term:
    """A term with some of its subterms replaced, and the constants folded."""
    if subject in replacements:
        return replacements[subject]
    if not isinstance(subject, Apply):
        return subject
    operands = [substitute(operand, replacements) for operand in subject.operands]
    if all(new is old for new, old in zip(operands, subject.operands, strict=True)):
        return subject
    return apply(subject.operation, *operands)


def select(subject: Term, rows: Any) -> Term:
    """A term for some rows of its columns; for a single row it has no columns left."""
    if not subject.has_columns:
        return subject
    if isinstance(subject, Apply):
        return apply(subject.operation, *(select(operand, rows) for operand in subject.operands))
    return term(value_of(subject)[rows])


def subterms(subject: Term) -> Iterator[Term]:
    """A term and all that it is made of, outermost first."""
    yield subject
    if isinstance(subject, Apply):
        for operand in subject.operands:
            yield from subterms(operand)


def layer(x: Any, limit: Any = np.inf, attachment: Any = 0.0) -> Term:
    return apply("min", apply("max", term(x) - attachment, 0.0), limit)


_SIGNS = {
    "add": "+",
    "mul": "*",
    "div": "/",
    "pow": "^",
    "lt": "<",
    "le": "<=",
    "eq": "==",
    "and": "and",
    "or": "or",
}


def describe(subject: Term, inside: bool = False, exactly: bool = False) -> str:
    if isinstance(subject, Const):
        return repr(subject.value).removesuffix(".0") if exactly else f"{subject.value:.6g}"
    if isinstance(subject, Column):
        return f"[{len(subject.values):,} rows]"
    if isinstance(subject, Axis | Var):
        return subject.name
    assert isinstance(subject, Apply)
    operation, shown = subject.operation, subject.operands[: None if exactly else 8]
    rest = ["…"] if len(subject.operands) > len(shown) else []
    if isinstance(operation, str) and operation in _SIGNS:
        text = f" {_SIGNS[operation]} ".join([describe(o, True, exactly) for o in shown] + rest).replace(
            "+ -", "- "
        )
        return f"({text})" if inside and operation != "mul" else text
    name = (
        operation if isinstance(operation, str) else getattr(operation, "__name__", type(operation).__name__)
    )
    return f"{name}({', '.join([describe(operand, False, exactly) for operand in shown] + rest)})"
