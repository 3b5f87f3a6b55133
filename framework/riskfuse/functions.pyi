# Written by docs/generate.py from the registry. Do not edit.
# ruff: noqa: E501
# mypy: disable-error-code="overload-overlap"
# fmt: off

from collections.abc import Callable, Sequence
from typing import Any

from . import Expr, Node

def __getattr__(name: str) -> Callable[..., Expr]: ...

def each(source: Any, item: Callable[[Expr], Any], where: Callable[[Expr], Any] | None = ...) -> Expr:
    """The list `[ITEM for NAME in SOURCE if CONDITION]`, over a list or a table."""

def abs(x: Any) -> Expr:
    """The absolute value."""

def ceil(x: Any) -> Expr:
    """The whole number at or above x."""

def contributions(measure: Any, *, by: Any, per: str | Sequence[str | Expr] | None | Expr = ..., given: Expr = ...) -> Expr:
    """Euler shares of `mean`, `sd`, `VaR`, `TVaR`, `CTE` or `distorted_mean`, as a map that adds up to the measure.
    `by` is a list of variables that add up to the one measured, or a table group for one share per row;
    `per="column"` adds those up by a column, and a list of columns by keys such as "steel / DE".

    Labels that differ only in letter case or spaces are one.
    A row's part is what it adds to the lines that are measured.
    Whatever the measured variable holds beside that group is under the key "(rest)".
    """

def corr(x: Node | float | Expr, y: Node | float | Expr, *, given: Expr = ...) -> Expr:
    """Pearson's correlation, cov(x, y) / (sd(x) · sd(y))."""

def cov(x: Node | float | Expr, y: Node | float | Expr, *, given: Expr = ...) -> Expr:
    """The covariance, E[(x − E[x]) · (y − E[y])]."""

def CTE(x: Node | float | Expr, p: float | Sequence[float | Expr] | Expr, *, given: Expr = ...) -> Expr:
    """The mean of x given x > VaR(x, p). It is TVaR unless the VaR is an atom."""

def distorted_mean(x: Node | float | Expr, *, wang: float | None | Expr = ..., hazard: float | None | Expr = ..., given: Expr = ...) -> Expr:
    """The integral of g(P(x > t)), with g(s) = Φ(Φ⁻¹(s) + wang) or g(s) = s^hazard."""

def ES(x: Node | float | Expr, p: float | Sequence[float | Expr] | Expr, *, given: Expr = ...) -> Expr:
    """The mean of VaR(x, u) over u from p to 1: the expected shortfall. It is right at atoms too."""

def exp(x: Any) -> Expr:
    """e to the power x."""

def floor(x: Any) -> Expr:
    """The whole number at or below x."""

def largest(x: Any) -> Expr:
    """The largest loss that one event brings to a line, a group or the total; 0 if there is none."""

def law(x: Any) -> Expr:
    """The law of a variable, as a recipe for new and independent draws."""

def layer(x: Any, *, limit: Any = ..., attachment: Any = ...) -> Expr:
    """min(max(x − attachment, 0), limit)."""

def log(x: Any) -> Expr:
    """The natural logarithm."""

def max(*values: Any) -> Expr:
    """The max of two values or more, of a list, or of the parts of a joint law."""

def mean(x: Node | float | Expr, *, given: Expr = ...) -> Expr:
    """E[x]."""

def min(*values: Any) -> Expr:
    """The min of two values or more, of a list, or of the parts of a joint law."""

def normal_cdf(x: Any) -> Expr:
    """Φ(x), the standard normal distribution function."""

def normal_quantile(x: Any) -> Expr:
    """Φ⁻¹(x)."""

def P(event: Any, *, given: Expr = ...) -> Expr:
    """The probability of an event, such as `total > 100` or `fire > 20 and liability > 15`."""

def poisson_bounds(group: Any, match: str | Expr = ..., *, given: Expr = ...) -> Expr:
    """Bounds on the distance between a group and its Poisson approximation: `total_variation` ΣE[qᵢ²], and `stop_loss`
    ΣE[Bᵢ·qᵢ²] for "mean" or ΣE[Bᵢ·(−ln(1 − qᵢ) − qᵢ)] for "zero", where Bᵢ is a member's loss.
    """

def return_level(x: Node | float | Expr, years: float | Sequence[float | Expr] | Expr, *, given: Expr = ...) -> Expr:
    """The loss that is passed once in this many years: VaR(x, 1 − 1/years)."""

def round(x: Any) -> Expr:
    """The nearest whole number; halves go away from 0."""

def sd(x: Node | float | Expr, *, given: Expr = ...) -> Expr:
    """The standard deviation: the square root of the variance."""

def sensitivity(measure: Any, *, to: Any, given: Expr = ...) -> Expr:
    """The derivative of a figure, or of a list or map of them, with respect to a param's base value.

    On a lattice it is the slope between two steps: a VaR that stays on its atom has the derivative 0.
    """

def skewness(x: Node | float | Expr, *, given: Expr = ...) -> Expr:
    """E[(x − E[x])³] / sd(x)³."""

def sqrt(x: Any) -> Expr:
    """The square root."""

def stop_loss(x: Node | float | Expr, d: float | Sequence[float | Expr] | Expr, *, given: Expr = ...) -> Expr:
    """The stop-loss premium: the mean of max(x − d, 0)."""

def sum(*values: Any) -> Expr:
    """The sum of two values or more, of a list, or of the parts of a joint law."""

def treaty(x: Node | float | Expr, limit: float | Expr, *, reinstatements: Sequence[float | Expr] | Expr = ..., deductible: float | Expr = ..., given: Expr = ...) -> Expr:
    """For x the period's sum of losses in a layer of width `limit`, with one price for each reinstatement: the
    recoveries' `mean` and `sd`, the chances to `attach` and to `exhaust`, the pure initial `premium` with
    reinstatements paid pro rata to amount, and `rate_on_line`.
    """

def TVaR(x: Node | float | Expr, p: float | Sequence[float | Expr] | Expr, *, given: Expr = ...) -> Expr:
    """The mean of VaR(x, u) over u from p to 1: the expected shortfall. It is right at atoms too."""

def VaR(x: Node | float | Expr, p: float | Sequence[float | Expr] | Expr, *, interpolate: bool | Expr = ..., given: Expr = ...) -> Expr:
    """The smallest v with P(x ≤ v) ≥ p. `interpolate=true` joins the points of a lattice by straight lines."""

def variance(x: Node | float | Expr, *, given: Expr = ...) -> Expr:
    """E[(x − E[x])²]."""
