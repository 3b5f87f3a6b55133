# Written by docs/generate.py from the registry. Do not edit.
# ruff: noqa: E501
# mypy: disable-error-code="overload-overlap"
# fmt: off

from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from . import Expr, Node

def __getattr__(name: str) -> Callable[..., Expr]: ...

def each(source: Any, item: Callable[[Expr], Any], where: Callable[[Expr], Any] | None = ..., *, key: Any = ...) -> Expr:
    """The list `[ITEM for NAME in SOURCE if CONDITION]`, over a list or a table; with a `key`, the map."""

def is_in(x: Any, items: Any) -> Expr:
    """`X in LIST`."""

def fit(law: Any, data: Any = ..., **options: Any) -> Any:
    """The language's `fit`, for arrays, series and lists, or for a model's expressions.

    `law` is one of `rf.laws`, not called, or its name. Options that are not those of `fit` are its fixed parameters:
    `rf.fit(rf.laws.pareto, losses, minimum=1, capped=250)`. It may also be written as in the language:
    `"zero_truncated(poisson())"`.
    """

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

def distribution(x: Node | float | Expr, *, at: ArrayLike | Sequence[Any] | None | Expr = ..., given: Expr = ...) -> Expr:
    """A table of the lists `x`, `pmf`, `cdf` and `sf`: the chances of being at, at most and above each point.
    Without `at`, the points are the law's atoms, or a few hundred that span it.
    """

def ES(x: Node | float | Expr, p: float | Sequence[float | Expr] | Expr, *, given: Expr = ...) -> Expr:
    """The mean of VaR(x, u) over u from p to 1: the expected shortfall. It is right at atoms too."""

def estimates(law: Any) -> Expr:
    """A fitted law's parameters, by name."""

def exp(x: Any) -> Expr:
    """e to the power x."""

def floor(x: Any) -> Expr:
    """The whole number at or below x."""

def goodness_of_fit(law: Any) -> Expr:
    """A fitted law's `log_likelihood`, `aic` and `bic`; for sizes of which none is capped, also Kolmogorov and
    Smirnov's distance `ks`, and Anderson and Darling's `ad`.
    """

def joint_distribution(variables: Any, *, upto: float | Sequence[float | Expr] | Expr, span: float | Sequence[float | Expr] | None | Expr = ..., given: Expr = ...) -> Expr:
    """Nested lists of the probabilities of the points from 0 to `upto`, with a level for each variable. Amounts on a
    lattice need no `span`. `upto` and `span` are one number, or one for each variable.
    """

def largest(x: Any, *, rank: int | Expr = ...) -> Expr:
    """The most that one event brings to a sum of groups, lines and covers; with `rank=2`, the second most.
    It is 0 if there is no such event.
    """

def law(x: Any) -> Expr:
    """The law of a variable, as a recipe for new and independent draws."""

def layer(x: Any, *, limit: Any = ..., attachment: Any = ...) -> Expr:
    """min(max(x − attachment, 0), limit)."""

def len(x: Any) -> Expr:
    """The number of items of a list or a map, or of rows of a table."""

def log(x: Any) -> Expr:
    """The natural logarithm."""

def max(*values: Any) -> Expr:
    """The max of two values or more, of a list, or of the parts of a joint law."""

def mean(x: Node | float | Expr, *, given: Expr = ...) -> Expr:
    """E[x]."""

def min(*values: Any) -> Expr:
    """The min of two values or more, of a list, or of the parts of a joint law."""

def minimize(figure: Any, *, by: Any, between: Sequence[float | Expr] | Expr, given: Expr = ...) -> Expr:
    """A map of `at`, the base value of the param `by` between two ends at which a figure is least, and that `value`."""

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

def range(first: float | Expr, last: float | Expr, step: float | Expr = ...) -> Expr:
    """The list from `first` in steps up to `last`, which it includes."""

def reinstatement_premium(cover: Any, *, premium: float | None | Expr = ...) -> Expr:
    """What is paid in the period to reinstate a cover, pro rata to amount. `premium` is the initial one for the
    placed share; without it, the pure one.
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

def solve(equation: Any, *, by: Any, between: Sequence[float | Expr] | Expr, given: Expr = ...) -> Expr:
    """The base value of the param `by`, between two ends, at which `FIGURE == TARGET` holds."""

def sqrt(x: Any) -> Expr:
    """The square root."""

def standard_errors(law: Any) -> Expr:
    """Those of a fitted law's parameters, from the observed information."""

def stop_loss(x: Node | float | Expr, d: float | Sequence[float | Expr] | Expr, *, given: Expr = ...) -> Expr:
    """The stop-loss premium: the mean of max(x − d, 0)."""

def sum(*values: Any) -> Expr:
    """The sum of two values or more, of a list, or of the parts of a joint law."""

def summary(variables: Any, *, levels: float | Sequence[float | Expr] | Expr = ..., given: Expr = ...) -> Expr:
    """A table with a row for each variable of a list or a map: `mean`, `sd`, and `VaR 99%` and `TVaR 99%` at each
    level.
    """

def t_cdf(x: Any, df: Any) -> Expr:
    """The distribution function of Student's t law with `df` degrees of freedom."""

def t_quantile(p: Any, df: Any) -> Expr:
    """The x with t_cdf(x, df) = p."""

def treaty(x: Node | float | Expr, limit: float | None | Expr = ..., *, reinstatements: Sequence[float | Expr] | Expr = ..., deductible: float | Expr = ..., given: Expr = ...) -> Expr:
    """For a cover made by `xl`: the recoveries' `mean` and `sd`, the chances to `attach` and to `exhaust`, the pure
    initial `premium` with reinstatements paid pro rata to amount, and `rate_on_line`. With a `limit`, x is the
    period's sum of losses in a layer of that width, and the terms are given here.
    """

def TVaR(x: Node | float | Expr, p: float | Sequence[float | Expr] | Expr, *, given: Expr = ...) -> Expr:
    """The mean of VaR(x, u) over u from p to 1: the expected shortfall. It is right at atoms too."""

def VaR(x: Node | float | Expr, p: float | Sequence[float | Expr] | Expr, *, interpolate: bool | Expr = ..., given: Expr = ...) -> Expr:
    """The smallest v with P(x ≤ v) ≥ p. `interpolate=true` joins the points of a lattice by straight lines."""

def variance(x: Node | float | Expr, *, given: Expr = ...) -> Expr:
    """E[(x − E[x])²]."""

def where(condition: Any, a: Any, b: Any) -> Expr:
    """`a` where the condition holds, and `b` elsewhere. A cell in the branch that is not taken is not read."""

def xl(x: Any, *, limit: float | Expr = ..., attachment: float | Expr = ..., deductible: float | Expr = ..., reinstatements: Sequence[float | Expr] | None | Expr = ..., annual_limit: float | None | Expr = ..., share: float | Expr = ...) -> Expr:
    """The period's recoveries from a layer on each event of x, which is a sum of groups, lines and covers.
    `deductible` and `annual_limit` apply to their sum. `reinstatements` has a price for each, and makes the annual
    limit one more times the `limit`; with neither there is none. `share` is the part that is placed.
    """

def year(date: Any) -> Expr:
    """The year of a date, as a cell or a text has it. A year of two digits is from 1950 to 2049."""
