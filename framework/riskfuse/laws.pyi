# Written by docs/generate.py from the registry. Do not edit.
# ruff: noqa: E501
# mypy: disable-error-code="overload-overlap"
# fmt: off

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, overload

from numpy.typing import ArrayLike
from scipy.stats.distributions import rv_frozen

from . import Expr, Node

_Law: TypeAlias = Node | float | rv_frozen[Any, Any]

def __getattr__(name: str) -> Any: ...

@overload
def beta(*, a: float | None = ..., b: float | None = ..., mean: float | None = ..., variance: float | None = ..., sd: float | None = ..., cv: float | None = ...) -> Node:
    """Density ∝ x^(a − 1) · (1 − x)^(b − 1) for 0 < x < 1. Give `a` and `b`, or `mean` with one of
    `variance`, `sd` and `cv`. No spread means a constant.
    """
@overload
def beta(*, a: float | None | Expr = ..., b: float | None | Expr = ..., mean: float | None | Expr = ..., variance: float | None | Expr = ..., sd: float | None | Expr = ..., cv: float | None | Expr = ...) -> Expr: ...

@overload
def binomial(*, n: float, p: float) -> Node:
    """P(N = k) = C(n, k) · pᵏ · (1 − p)ⁿ⁻ᵏ: the number of successes in n trials, each with probability p."""
@overload
def binomial(*, n: float | Expr, p: float | Expr) -> Expr: ...

@overload
def burr(*, c: float, k: float, scale: float) -> Node:
    """P(X > x) = (1 + (x / scale)^c)^−k for x ≥ 0: Burr's type XII. Loss Models has γ = c, α = k."""
@overload
def burr(*, c: float | Expr, k: float | Expr, scale: float | Expr) -> Expr: ...

@overload
def clayton(laws: Sequence[_Law], *, theta: float) -> Node:
    """The laws joined by C(u) = (1 + Σ (uᵢ^−theta − 1))^(−1 / theta), which ties small values together.
    theta = 0 is independence, and Kendall's tau is theta / (theta + 2). Two laws may have theta down to −1.
    """
@overload
def clayton(laws: Sequence[_Law | Expr] | Expr, *, theta: float | Expr) -> Expr: ...

def common_mixture(q: float | Expr, theta: Node | float | Expr) -> Expr:
    """For `probability`: 1 − r^theta, with r set so that its mean over all scenarios is q. `theta` is any positive
    expression of factors: a gamma one gives the Clayton copula, a logarithmic one Frank's.
    """

@overload
def comonotonic(laws: Sequence[_Law]) -> Node:
    """The laws' quantiles at one uniform draw, so that all rise together. VaR and TVaR of their sum are the
    sums of theirs.
    """
@overload
def comonotonic(laws: Sequence[_Law | Expr] | Expr) -> Expr: ...

def comonotonic_sum(group: Any) -> Expr:
    """The law of a group's loss if its members all rise together: the worst case for every stop-loss premium."""

@overload
def compound(count: _Law | float, law: _Law) -> Node:
    """X₁ + … + X_N for independent draws of `law`, which may be joint. The count N is a number, a law or a
    factor, and need not be whole if `law` is infinitely divisible.
    """
@overload
def compound(count: _Law | float | Expr, law: _Law | Expr) -> Expr: ...

@overload
def countermonotonic(laws: Sequence[_Law]) -> Node:
    """The quantiles of two laws at U and at 1 − U, for one uniform draw U: one falls as the other rises."""
@overload
def countermonotonic(laws: Sequence[_Law | Expr] | Expr) -> Expr: ...

@overload
def crmm_gamma(*, shapes: ArrayLike, rates: ArrayLike, common: float) -> Node:
    """Gamma laws with these marginal `shapes` and `rates`: Xᵢ = (Y₀ + Yᵢ) / rateᵢ, for independent gamma
    draws of rate 1. Y₀ has the shape `common`, which may be 0, and Yᵢ the rest of shapeᵢ.
    """
@overload
def crmm_gamma(*, shapes: ArrayLike | Sequence[Any] | Expr, rates: ArrayLike | Sequence[Any] | Expr, common: float | Expr) -> Expr: ...

@overload
def discrete(probabilities: Mapping[Any, float]) -> Node:
    """P(X = value) for each entry of a map {value: probability}. The probabilities add to 1.
    Values that are lists give a joint law.
    """
@overload
def discrete(probabilities: Mapping[Any, float | Expr] | Expr) -> Expr: ...

@overload
def discretize(law: _Law, *, span: float, method: str) -> Node:
    """A law moved onto the multiples kh of h = `span`. The `method` "round" gives kh the mass of
    (kh − h/2, kh + h/2]; "floor" rounds down and "ceil" up; "mean" shares each value between its two
    neighbours so that the mean is kept. The tail is never cut off.
    """
@overload
def discretize(law: _Law | Expr, *, span: float | Expr, method: str | Expr) -> Expr: ...

@overload
def empirical(values: ArrayLike, *, weights: ArrayLike | None = ...) -> Node:
    """One of the listed values, each equally likely or in proportion to `weights`.
    A list of columns gives the joint law of their rows.
    """
@overload
def empirical(values: ArrayLike | Sequence[Any] | Expr, *, weights: ArrayLike | Sequence[Any] | None | Expr = ...) -> Expr: ...

@overload
def exponential(*, mean: float | None = ..., rate: float | None = ...) -> Node:
    """P(X > x) = exp(−rate · x) for x ≥ 0. Give `rate` or `mean` = 1 / rate, always by name."""
@overload
def exponential(*, mean: float | None | Expr = ..., rate: float | None | Expr = ...) -> Expr: ...

@overload
def extended_logarithmic(*, k: int, p: float) -> Node:
    """P(N = n) ∝ pⁿ / C(n, k) for n = k, k + 1, …, with 0 < p ≤ 1. With k = 1 it is the logarithmic law."""
@overload
def extended_logarithmic(*, k: int | Expr, p: float | Expr) -> Expr: ...

@overload
def extended_negative_binomial(*, alpha: float, k: int, p: float) -> Node:
    """P(N = n) ∝ C(n + alpha − 1, n) · pⁿ for n = k, k + 1, …, with −k < alpha < −k + 1 and 0 < p ≤ 1.

    This is Definition 4 of Rudolph and Schmock (2020). With k = 1 and p = 1 it is Sibuya's law.
    """
@overload
def extended_negative_binomial(*, alpha: float | Expr, k: int | Expr, p: float | Expr) -> Expr: ...

@overload
def fgm(laws: Sequence[_Law], *, theta: float) -> Node:
    """The laws joined by C(u) = Π uᵢ · (1 + theta · Σ (1 − uᵢ) · (1 − uⱼ) over all pairs), so that each pair
    has the FGM copula. For two laws theta is from −1 to 1; more laws narrow the range. `sarmanov` gives each
    set of laws its own parameter.
    """
@overload
def fgm(laws: Sequence[_Law | Expr] | Expr, *, theta: float | Expr) -> Expr: ...

@overload
def frank(laws: Sequence[_Law], *, theta: float) -> Node:
    """The laws joined by C(u) = −log(1 + Π (exp(−theta · uᵢ) − 1) / (exp(−theta) − 1)^(n − 1)) / theta,
    which ties neither tail. theta = 0 is independence. Two laws may have a negative theta.
    """
@overload
def frank(laws: Sequence[_Law | Expr] | Expr, *, theta: float | Expr) -> Expr: ...

@overload
def gamma(*, shape: float | None = ..., rate: float | None = ..., scale: float | None = ..., mean: float | None = ..., variance: float | None = ..., sd: float | None = ..., cv: float | None = ...) -> Node:
    """Density ∝ x^(shape − 1) · exp(−rate · x) for x > 0. Give `shape` with `rate` or `scale` = 1 / rate,
    or `mean` with one of `variance`, `sd` and `cv`. No spread means a constant, and shape 0 the constant 0.
    """
@overload
def gamma(*, shape: float | None | Expr = ..., rate: float | None | Expr = ..., scale: float | None | Expr = ..., mean: float | None | Expr = ..., variance: float | None | Expr = ..., sd: float | None | Expr = ..., cv: float | None | Expr = ...) -> Expr: ...

@overload
def gaussian_copula(laws: Sequence[_Law], *, correlation: float | ArrayLike) -> Node:
    """The laws joined as correlated normals are. `correlation` is that of the normals, not of the laws:
    one number for all pairs, or a matrix. Where one factor cannot explain it, the law is simulated.
    """
@overload
def gaussian_copula(laws: Sequence[_Law | Expr] | Expr, *, correlation: float | ArrayLike | Sequence[Any] | Expr) -> Expr: ...

def gaussian_factor(q: float | Expr, rho: float | Expr, z: float | Expr) -> Expr:
    """For `probability`: Φ((Φ⁻¹(q) − √rho · z) / √(1 − rho)), whose mean is q if the factor z is standard normal."""

@overload
def generalized_pareto(*, shape: float, scale: float, threshold: float = ...) -> Node:
    """P(X > x) = (1 + shape · (x − threshold) / scale)^(−1 / shape) for x ≥ threshold. The shape is the ξ
    of extreme value theory: 0 gives an exponential tail, and below 0 the law ends at
    threshold − scale / shape.
    """
@overload
def generalized_pareto(*, shape: float | Expr, scale: float | Expr, threshold: float | Expr = ...) -> Expr: ...

@overload
def geometric(prob: float) -> Node:
    """P(N = n) = prob · (1 − prob)ⁿ for n = 0, 1, 2, …: the number of failures before the first success."""
@overload
def geometric(prob: float | Expr) -> Expr: ...

@overload
def gumbel(laws: Sequence[_Law], *, theta: float) -> Node:
    """The laws joined by C(u) = exp(−(Σ (−log uᵢ)^theta)^(1 / theta)), which ties large values together.
    theta = 1 is independence, and Kendall's tau is 1 − 1 / theta.
    """
@overload
def gumbel(laws: Sequence[_Law | Expr] | Expr, *, theta: float | Expr) -> Expr: ...

@overload
def inverse_gaussian(*, mean: float, shape: float | None = ..., variance: float | None = ..., sd: float | None = ..., cv: float | None = ...) -> Node:
    """Density ∝ x^(−3/2) · exp(−shape · (x − mean)² / (2 · mean² · x)) for x > 0. Give `mean` with one of
    `shape`, `variance` = mean³ / shape, `sd` and `cv`. No spread means a constant.
    """
@overload
def inverse_gaussian(*, mean: float | Expr, shape: float | None | Expr = ..., variance: float | None | Expr = ..., sd: float | None | Expr = ..., cv: float | None | Expr = ...) -> Expr: ...

@overload
def logarithmic(p: float) -> Node:
    """P(N = n) = pⁿ / (−n · log(1 − p)) for n = 1, 2, …"""
@overload
def logarithmic(p: float | Expr) -> Expr: ...

@overload
def loglogistic(*, shape: float, scale: float) -> Node:
    """P(X > x) = 1 / (1 + (x / scale)^shape) for x ≥ 0; `scale` is the median. SciPy calls this law fisk."""
@overload
def loglogistic(*, shape: float | Expr, scale: float | Expr) -> Expr: ...

@overload
def lognormal(*, mu: float | None = ..., sigma: float | None = ..., mean: float | None = ..., variance: float | None = ..., sd: float | None = ..., cv: float | None = ...) -> Node:
    """P(X ≤ x) = Φ((log x − mu) / sigma). Give `mu` and `sigma`, which describe log X, or the `mean` of X
    with one of `variance`, `sd` and `cv`. No spread means a constant.
    """
@overload
def lognormal(*, mu: float | None | Expr = ..., sigma: float | None | Expr = ..., mean: float | None | Expr = ..., variance: float | None | Expr = ..., sd: float | None | Expr = ..., cv: float | None | Expr = ...) -> Expr: ...

@overload
def loguniform(*, low: float, high: float) -> Node:
    """P(X ≤ x) = log(x / low) / log(high / low) from `low` to `high`: log X is uniform.
    Equal ends mean a constant.
    """
@overload
def loguniform(*, low: float | Expr, high: float | Expr) -> Expr: ...

@overload
def lomax(*, shape: float, scale: float) -> Node:
    """P(X > x) = (1 + x / scale)^−shape for x ≥ 0. Loss Models calls this law Pareto."""
@overload
def lomax(*, shape: float | Expr, scale: float | Expr) -> Expr: ...

@overload
def marshall_olkin(*, rates: ArrayLike, common: float) -> Node:
    """Exponential laws with these marginal `rates`: Xᵢ = min(Y₀, Yᵢ), for independent exponential draws.
    Y₀ has the rate `common`, and Yᵢ the rest of rateᵢ. Components are equal where Y₀ comes first.
    """
@overload
def marshall_olkin(*, rates: ArrayLike | Sequence[Any] | Expr, common: float | Expr) -> Expr: ...

@overload
def mbbefd(c: float) -> Node:
    """The Swiss Re damage ratio: P(X > x) = (1 − b) / ((g − 1) · b^(1 − x) + 1 − g · b)
    for 0 ≤ x < 1, and a total loss with P(X = 1) = 1 / g. Here b = exp(3.1 − 0.15 · c · (1 + c)) and
    g = exp((0.78 + 0.12 · c) · c).
    """
@overload
def mbbefd(c: float | Expr) -> Expr: ...

@overload
def mixed_erlang(*, rate: float, weights: ArrayLike) -> Node:
    """A mixture of gamma laws with one `rate`: the k-th of the `weights` is that of shape k, starting at 1.
    The weights add to 1.
    """
@overload
def mixed_erlang(*, rate: float | Expr, weights: ArrayLike | Sequence[Any] | Expr) -> Expr: ...

@overload
def mixture(laws: Sequence[_Law], *, weights: ArrayLike) -> Node:
    """P(X ≤ x) = Σ weightᵢ · P(Xᵢ ≤ x): a draw from one of the laws. The weights add to 1."""
@overload
def mixture(laws: Sequence[_Law | Expr] | Expr, *, weights: ArrayLike | Sequence[Any] | Expr) -> Expr: ...

@overload
def multivariate_logarithmic(p: ArrayLike) -> Node:
    """The joint count with P(n₁, n₂, …) = (Σnᵢ − 1)! / −log(1 − Σpᵢ) · Π pᵢ^nᵢ / nᵢ!, for Σnᵢ ≥ 1."""
@overload
def multivariate_logarithmic(p: ArrayLike | Sequence[Any] | Expr) -> Expr: ...

@overload
def multivariate_normal(*, means: ArrayLike, covariance: ArrayLike) -> Node:
    """Normal components with these `means`. `covariance` is a list of rows, with the variances on its
    diagonal.
    """
@overload
def multivariate_normal(*, means: ArrayLike | Sequence[Any] | Expr, covariance: ArrayLike | Sequence[Any] | Expr) -> Expr: ...

@overload
def negative_binomial(*, size: float | None = ..., prob: float | None = ..., mean: float | None = ..., variance: float | None = ...) -> Node:
    """P(N = n) = C(size + n − 1, n) · prob^size · (1 − prob)ⁿ for n = 0, 1, 2, … Give `size` and `prob`,
    `size` and `mean`, or `mean` and `variance`. Then mean = size · (1 − prob) / prob and
    variance = mean + mean² / size.
    """
@overload
def negative_binomial(*, size: float | None | Expr = ..., prob: float | None | Expr = ..., mean: float | None | Expr = ..., variance: float | None | Expr = ...) -> Expr: ...

@overload
def negative_multinomial(*, alpha: float, p: ArrayLike) -> Node:
    """The joint count with P(n₁, n₂, …) = Γ(alpha + Σnᵢ) / Γ(alpha) · (1 − Σpᵢ)^alpha · Π pᵢ^nᵢ / nᵢ!"""
@overload
def negative_multinomial(*, alpha: float | Expr, p: ArrayLike | Sequence[Any] | Expr) -> Expr: ...

@overload
def normal(*, mean: float, sd: float | None = ..., variance: float | None = ..., cv: float | None = ...) -> Node:
    """P(X ≤ x) = Φ((x − mean) / sd). Give `mean` with one of `sd`, `variance` and `cv`.
    No spread means a constant.
    """
@overload
def normal(*, mean: float | Expr, sd: float | None | Expr = ..., variance: float | None | Expr = ..., cv: float | None | Expr = ...) -> Expr: ...

@overload
def pareto(*, shape: float, minimum: float) -> Node:
    """P(X > x) = (minimum / x)^shape for x ≥ minimum: the single-parameter Pareto law.
    The one that starts at 0 is `lomax`.
    """
@overload
def pareto(*, shape: float | Expr, minimum: float | Expr) -> Expr: ...

@overload
def pert(*, low: float, mode: float, high: float, shape: float = ...) -> Node:
    """The beta law from `low` to `high` with this `mode` and the mean (low + shape · mode + high) / (shape + 2).
    A larger `shape` makes it narrower, and 0 makes it uniform. Equal ends mean a constant.
    """
@overload
def pert(*, low: float | Expr, mode: float | Expr, high: float | Expr, shape: float | Expr = ...) -> Expr: ...

@overload
def piecewise_pareto(*, thresholds: ArrayLike, shapes: ArrayLike) -> Node:
    """P(X > x) = P(X > tᵢ) · (tᵢ / x)^shapeᵢ from each of the rising `thresholds` tᵢ to the next.
    The law starts at the first threshold, and the last shape holds from the last one on.
    """
@overload
def piecewise_pareto(*, thresholds: ArrayLike | Sequence[Any] | Expr, shapes: ArrayLike | Sequence[Any] | Expr) -> Expr: ...

@overload
def poisson(mean: float) -> Node:
    """P(N = n) = exp(−mean) · meanⁿ / n! for n = 0, 1, 2, …"""
@overload
def poisson(mean: float | Expr) -> Expr: ...

def poisson_approximation(group: Any, match: str | Expr = ...) -> Expr:
    """The law of a group's loss if each member has a Poisson number of events, given the factors: with the same
    mean q, or for `match="zero"` with the mean −ln(1 − q), which keeps the chance of none.
    """

@overload
def sarmanov(laws: Sequence[_Law], *, kernel: str, alpha: Mapping[Any, float], t: float = ..., allow_signed: bool = ...) -> Node:
    """The laws with the joint density Π fᵢ(xᵢ) · (1 + Σ alpha[S] · Π φᵢ(xᵢ) over i in S), where each key S
    of `alpha` lists positions from 1. The kernel φ is 1 − 2F(x) for "fgm"; for "laplace" it is exp(−t · x)
    and for "power" x^t, less their means. A density that is negative in places needs `allow_signed`.
    """
@overload
def sarmanov(laws: Sequence[_Law | Expr] | Expr, *, kernel: str | Expr, alpha: Mapping[Any, float | Expr] | Expr, t: float | Expr = ..., allow_signed: bool | Expr = ...) -> Expr: ...

@overload
def scipy(name: str, **parameters: Any) -> Node:
    """The continuous or discrete law of that name in scipy.stats, with SciPy's parameters, all named:
    `scipy("fisk", c=3, scale=2)`.
    """
@overload
def scipy(name: str | Expr, **parameters: Any) -> Expr: ...

@overload
def spliced(laws: Sequence[_Law], *, breaks: ArrayLike, weights: ArrayLike) -> Node:
    """With probability weightᵢ, the i-th law given that it falls above break i − 1 and at or below break i.
    There is one break fewer than there are laws, and the weights add to 1. No law is shifted.
    """
@overload
def spliced(laws: Sequence[_Law | Expr] | Expr, *, breaks: ArrayLike | Sequence[Any] | Expr, weights: ArrayLike | Sequence[Any] | Expr) -> Expr: ...

@overload
def student_t(*, df: float, location: float = ..., scale: float = ...) -> Node:
    """location + scale · T, where T has Student's t law with `df` degrees of freedom. The variance is
    scale² · df / (df − 2), or infinite for df ≤ 2; for df ≤ 1 there is no mean. A scale of 0 means a constant.
    """
@overload
def student_t(*, df: float | Expr, location: float | Expr = ..., scale: float | Expr = ...) -> Expr: ...

@overload
def sundt(*, a: ArrayLike, b: ArrayLike) -> Node:
    """p(n) = Σ (aₛ + bₛ / n) · p(n − s) for n ≥ 1, where s runs over the two lists from 1, and p(0) makes the
    probabilities add to 1.
    """
@overload
def sundt(*, a: ArrayLike | Sequence[Any] | Expr, b: ArrayLike | Sequence[Any] | Expr) -> Expr: ...

@overload
def t_copula(laws: Sequence[_Law], *, correlation: float | ArrayLike, df: float) -> Node:
    """The laws joined as the components of a multivariate t with `df` degrees of freedom are, which ties both
    tails even at correlation 0. `correlation` is one number for all pairs, or a matrix. It is simulated.
    """
@overload
def t_copula(laws: Sequence[_Law | Expr] | Expr, *, correlation: float | ArrayLike | Sequence[Any] | Expr, df: float | Expr) -> Expr: ...

@overload
def teicher(*, means: ArrayLike, common: float) -> Node:
    """Poisson counts with these marginal `means`, which share a Poisson count with the mean `common`.
    That is also the covariance of each pair.
    """
@overload
def teicher(*, means: ArrayLike | Sequence[Any] | Expr, common: float | Expr) -> Expr: ...

@overload
def tempered_stable(*, alpha: float, sigma: float, tau: float, r: float = ...) -> Node:
    """The positive law with the Laplace transform
    E[exp(−s Y)] = exp(−sigma^alpha · ((tau + s)^alpha − tau^alpha) / cos(alpha · π / 2)),
    for 0 < alpha < 1 and tau ≥ 0. With r > 0 its density is weighted by y^−r.

    With tau = 0 and r = 0 it is stable, and has no mean. With alpha = 1/2 and r = 0 it is inverse Gaussian.
    """
@overload
def tempered_stable(*, alpha: float | Expr, sigma: float | Expr, tau: float | Expr, r: float | Expr = ...) -> Expr: ...

@overload
def triangular(*, low: float, mode: float, high: float) -> Node:
    """The density rises in a straight line from `low` to `mode`, and falls in one to `high`. The mode may be
    at either end. Equal ends mean a constant.
    """
@overload
def triangular(*, low: float | Expr, mode: float | Expr, high: float | Expr) -> Expr: ...

@overload
def truncated(law: _Law, *, low: float = ..., high: float = ...) -> Node:
    """The law of X given low < X ≤ high. It is neither shifted nor capped."""
@overload
def truncated(law: _Law | Expr, *, low: float | Expr = ..., high: float | Expr = ...) -> Expr: ...

@overload
def uniform(*, low: float, high: float) -> Node:
    """P(X ≤ x) = (x − low) / (high − low) from `low` to `high`. Equal ends mean a constant."""
@overload
def uniform(*, low: float | Expr, high: float | Expr) -> Expr: ...

@overload
def weibull(*, shape: float, scale: float) -> Node:
    """P(X > x) = exp(−(x / scale)^shape) for x ≥ 0."""
@overload
def weibull(*, shape: float | Expr, scale: float | Expr) -> Expr: ...

@overload
def yearly(losses: ArrayLike, *, year: ArrayLike, years: int, combine: str = ...) -> Node:
    """The loss of one of `years` equally likely simulated years. `year` gives the year of each loss, and
    `combine` takes the "sum" or the "max" of a year's losses. Years that are not listed lose 0. A list of
    columns gives their joint law.
    """
@overload
def yearly(losses: ArrayLike | Sequence[Any] | Expr, *, year: ArrayLike | Sequence[Any] | Expr, years: int | Expr, combine: str | Expr = ...) -> Expr: ...

@overload
def zero_modified(law: _Law, *, p0: float) -> Node:
    """The count with P(N = 0) = p0, whose other probabilities are in proportion to those of `law`."""
@overload
def zero_modified(law: _Law | Expr, *, p0: float | Expr) -> Expr: ...

@overload
def zero_truncated(law: _Law) -> Node:
    """A count given that it is not 0: P(N = n) = P(law = n) / P(law > 0) for n = 1, 2, …"""
@overload
def zero_truncated(law: _Law | Expr) -> Expr: ...
