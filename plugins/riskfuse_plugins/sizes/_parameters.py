"""Parameters that may be numbers or columns: their fields, their checks and their alternative forms."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import attrs
import numpy as np

import riskfuse as rf

BY_MOMENTS = ("mean variance", "mean sd", "mean cv", "mean")


def _number_or_column(value: Any) -> Any:
    return float(value) if isinstance(value, float) or np.ndim(value) == 0 else np.asarray(value, dtype=float)


def _content(value: Any) -> Hashable:
    return value if isinstance(value, float) else value.tobytes()


def parameter() -> Any:
    """An attrs field for a number or a column, which compares and hashes by content."""
    return attrs.field(converter=_number_or_column, eq=_content)


def numbers(values: Any) -> tuple[float, ...]:
    """A flat list of numbers, in a form that a frozen law can hold."""
    rf.require(np.ndim(values) == 1, "expected a list of numbers, with no list inside it")
    return tuple(map(float, values))


def require_finite(**values: Any) -> None:
    for name, value in values.items():
        rf.require(abs(value) < math.inf, f"{name} must be finite", value)


def require_positive(**values: Any) -> None:
    for name, value in values.items():
        rf.require(value > 0, f"{name} must be above 0", value)
    require_finite(**values)


def require_not_negative(**values: Any) -> None:
    for name, value in values.items():
        rf.require(value >= 0, f"{name} must be 0 or more", value)
    require_finite(**values)


def require_three_points(low: Any, mode: Any, high: Any) -> None:
    require_finite(low=low, mode=mode, high=high)
    rf.require(high >= low, "high must be above low", high)
    rf.require((mode >= low) & (mode <= high), "mode must be from low to high", mode)


def require_shares(name: str, shares: Any) -> None:
    """Numbers that are 0 or more and add to 1."""
    shares = np.asarray(shares, dtype=float)
    rf.require(shares.ndim == 1, f"{name} must be a list of numbers")
    require_not_negative(**{name: shares})
    rf.require(abs(shares.sum() - 1) <= 1e-9, f"{name} must add to 1", shares.sum())


def given(law: str, forms: Sequence[str], **parameters: Any) -> dict[str, Any]:
    """The parameters that are not None, provided that their names make up one of the forms."""
    found = {name: value for name, value in parameters.items() if value is not None}
    if not any(set(form.split()) == set(found) for form in forms):
        calls = [f"{law}({', '.join(f'{name}=…' for name in form.split())})" for form in forms]
        fault = f"cannot be built from {', '.join(found)}" if found else "needs parameters"
        raise rf.ModelError(f"`{law}` {fault}", hint=f"write {', '.join(calls[:-1])} or {calls[-1]}")
    return found


def in_every_row(holds: Any) -> bool:
    """Whether a condition holds in all rows or in none. Rows that disagree are built apart."""
    if isinstance(holds, bool):
        return holds
    if np.any(holds) != np.all(holds) and np.size(holds):
        raise rf.MixedRows(holds)
    return bool(np.any(holds))


def variance_of(found: dict[str, Any]) -> Any:
    """The variance that one of the forms `BY_MOMENTS` states."""
    require_finite(mean=found["mean"])
    require_not_negative(**{name: value for name, value in found.items() if name != "mean"})
    if "variance" in found:
        return found["variance"]
    if "cv" in found:
        rf.require(found["mean"] >= 0, "with cv, mean must be 0 or more", found["mean"])
    sd = found["sd"] if "sd" in found else found.get("cv", 0.0) * found["mean"]
    with np.errstate(over="ignore"):
        variance = sd * sd
    require_finite(variance=variance)
    return variance
