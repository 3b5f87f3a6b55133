"""The language's own functions."""

import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from .._base.errors import ModelError, require
from .._graph.nodes import Map, Node
from .._graph.signatures import kind_of
from .._graph.terms import Axis, Column, apply, value_of
from .._tables import Table
from .arithmetic import operate
from .covers import largest, reinstatement_premium, xl
from .dates import year
from .fits import estimates, goodness_of_fit, standard_errors
from .matches import Matches
from .values import GroupValue, Members, Row, is_list, is_number, items_of, numeric, plain

_LONGEST_RANGE = 10**7


def _gathering(operation: str, name: str, of_array: Callable[[Any], Any]) -> Callable[..., Any]:
    def function(*values: Any) -> Any:
        if len(values) == 1:
            if isinstance(values[0], Matches):
                return values[0].gathered(operation, name)
            only = values[0].terms if isinstance(values[0], Members) else numeric(values[0])
            if isinstance(only, Node) and len(only.axes) > 1:
                return Map(apply(operation, *map(Axis, only.axes)), only)
            if isinstance(only, np.ndarray) and only.size:
                return float(of_array(only))
            if not is_list(only) and not isinstance(only, Mapping):
                hint = f"for a whole column write {name}(TABLE.COLUMN)" if isinstance(only, Column) else ""
                raise ModelError(f"`{name}` needs a list, or two values or more", hint=hint)
            values = tuple(only.values() if isinstance(only, Mapping) else items_of(only))
        if not values and operation != "add":
            raise ModelError(f"`{name}` of an empty list")
        return operate(operation, *values) if values else 0.0

    function.__doc__ = f"The {name} of two values or more, of a list, or of the parts of a joint law."
    return function


def _of_one(operation: str, meaning: str) -> Callable[..., Any]:
    def function(x: Any) -> Any:
        return operate(operation, x)

    function.__doc__ = meaning
    return function


def _known(value: Any) -> Any:
    """The number or the column that an argument stands for, if it is either."""
    value = numeric(value)
    return float(value) if is_number(value) else value_of(value) if isinstance(value, Column) else None


def _with_df(operation: str, x: Any, df: Any) -> Any:
    if (known := _known(df)) is not None:
        require((known > 0) & (known < math.inf), "df must be above 0 and finite", known)
    return operate(operation, x, df)


def _t_cdf(x: Any, df: Any) -> Any:
    """The distribution function of Student's t law with `df` degrees of freedom."""
    return _with_df("t_cdf", x, df)


def _t_quantile(p: Any, df: Any) -> Any:
    """The x with t_cdf(x, df) = p."""
    return _with_df("t_quantile", p, df)


def _layer(x: Any, *, limit: Any = math.inf, attachment: Any = 0.0) -> Any:
    """min(max(x − attachment, 0), limit)."""
    for name, value in (("limit", limit), ("attachment", attachment)):
        if (known := _known(value)) is not None:
            require(
                known >= 0 if name == "limit" else np.isfinite(known),
                f"a layer's {name} must be {'0 or more' if name == 'limit' else 'finite'}",
                known,
            )
    return operate("min", operate("max", operate("add", x, operate("mul", -1.0, attachment)), 0.0), limit)


def _range(first: float, last: float, step: float = 1.0) -> Any:
    """The list from `first` in steps up to `last`, which it includes."""
    require(
        step != 0 and math.isfinite(first + last + step),
        "`range` needs finite ends, and a step that is not 0",
    )
    count = max(math.floor((last - first) / step + 1e-9) + 1, 0)
    require(count <= _LONGEST_RANGE, f"a range can have at most {_LONGEST_RANGE:,} items", count)
    values = first + step * np.arange(count, dtype=float)
    # Three steps of 0.1 are 0.3.
    digits = max(-Decimal(repr(number)).as_tuple().exponent for number in (first, step))  # type: ignore[operator]
    return values.round(digits) if 0 < digits <= 12 else values


def _length(x: Any) -> Any:
    """The number of items of a list or a map, or of rows of a table."""
    if isinstance(x, Matches):
        return Column(x.counts().astype(float))
    x = x.row if isinstance(x, Members | GroupValue) and x.row is not None else plain(x)
    require(
        is_list(x) or isinstance(x, Table | Mapping | Row),
        f"`len` needs a list, a map or a table, not {kind_of(x)}",
    )
    return float(len(x))


GATHERING = {
    "sum": _gathering("add", "sum", np.sum),
    "min": _gathering("min", "min", np.min),
    "max": _gathering("max", "max", np.max),
}

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": _of_one("abs", "The absolute value."),
    "sqrt": _of_one("sqrt", "The square root."),
    "exp": _of_one("exp", "e to the power x."),
    "log": _of_one("log", "The natural logarithm."),
    "floor": _of_one("floor", "The whole number at or below x."),
    "ceil": _of_one("ceil", "The whole number at or above x."),
    "round": _of_one("round", "The nearest whole number; halves go away from 0."),
    "normal_cdf": _of_one("normal_cdf", "Φ(x), the standard normal distribution function."),
    "normal_quantile": _of_one("normal_quantile", "Φ⁻¹(x)."),
    "t_cdf": _t_cdf,
    "t_quantile": _t_quantile,
    "layer": _layer,
    "range": _range,
    "year": year,
    "estimates": estimates,
    "standard_errors": standard_errors,
    "goodness_of_fit": goodness_of_fit,
    "len": _length,
    "largest": largest,
    "xl": xl,
    "reinstatement_premium": reinstatement_premium,
}
