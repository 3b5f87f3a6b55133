"""The built-in operations of terms, on arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._numerics.rounding import added, same
from .._numerics.student import t_cdf, t_quantile


def _snapped(x: Any) -> Any:
    """0.3 / 0.1 falls a rounding error short of 3, and must not be floored to 2."""
    nearest = np.round(x)
    return np.where(np.abs(x - nearest) <= 1e-15 * np.abs(nearest), nearest, x)


def _product(first: Any, second: Any) -> Any:
    """0 times anything is 0, so that an event can shut out the outcomes for which a term is not defined."""
    product = np.multiply(first, second)
    return np.where((first == 0) | (second == 0), 0.0, product) if np.isnan(product).any() else product


def _normal_cdf(x: Any) -> Any:
    from scipy.special import ndtr

    return ndtr(x)


def _normal_quantile(p: Any) -> Any:
    from scipy.special import ndtri

    return ndtri(p)


def _pick(index: Any, *options: Any) -> Any:
    index = np.asarray(index, dtype=np.intp)
    stacked = np.stack(np.broadcast_arrays(*options), axis=-1)
    shape = np.broadcast_shapes(index.shape, stacked.shape[:-1])
    stacked = np.broadcast_to(stacked, (*shape, len(options)))
    return np.take_along_axis(stacked, np.broadcast_to(index, shape)[..., None], axis=-1)[..., 0]


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": added,
    "mul": _product,
    "div": np.divide,
    "pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "log1p": np.log1p,
    "floor": lambda x: np.floor(_snapped(x)),
    "ceil": lambda x: np.ceil(_snapped(x)),
    "round": lambda x: np.sign(x) * np.floor(_snapped(np.abs(x) + 0.5)),
    "normal_cdf": _normal_cdf,
    "normal_quantile": _normal_quantile,
    "t_cdf": t_cdf,
    "t_quantile": t_quantile,
    "lt": lambda x, y: np.less(x, y) & ~same(x, y),
    "le": lambda x, y: np.less(x, y) | same(x, y),
    "eq": same,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "pick": _pick,
    "sum_rows": np.sum,
}

EVENTS = frozenset({"lt", "le", "eq", "and", "or", "not"})
RISING = frozenset(
    {"add", "min", "max", "sqrt", "exp", "expm1", "log", "log1p", "floor", "ceil", "round"}
    | {"normal_cdf", "normal_quantile"}
)

NUMPY_NAMES = {
    "add": "add",
    "multiply": "mul",
    "divide": "div",
    "power": "pow",
    "minimum": "min",
    "maximum": "max",
    "absolute": "abs",
    "less": "lt",
    "less_equal": "le",
    "equal": "eq",
    "ndtr": "normal_cdf",
    "ndtri": "normal_quantile",
} | {name: name for name in ("sqrt", "exp", "expm1", "log", "log1p", "floor", "ceil")}
