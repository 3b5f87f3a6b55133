"""Leaves: the laws that plugins define, and all that is derived from the little that they must give."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

from .._base.arrays import EPSILON, Complexes, Floats, extremes, floats
from .._base.cached import cached
from .._base.errors import CannotCompute, FaultyLaw
from .._base.figure import Figure
from .._base.workspace import charge, ieee
from .._numerics import inversion, quadrature, tails
from .._numerics.rounding import just_above, just_below
from .nodes import Node

_NONE = np.empty(0)


class Distribution(Node):
    """The law of one number. Subclass `Continuous` or `Count`, or this for a law with parts of both kinds.

    A law gives `sf`, and may override the other formulas; they see only points inside the support.
    Callers use `above`, `at_most`, `at`, `quantile` and `upper_quantile`, which take any point.
    """

    vectorized: ClassVar[bool] = False
    """Whether the parameters may be whole columns, which the formulas broadcast against their points."""

    time: ClassVar[str | None] = None
    """The parameter that adds up when draws are added: it makes the law infinitely divisible."""

    keeps_values: ClassVar[bool] = False
    """Whether its numeric parameters change only the chances of its values. Integrals over them are then smooth."""

    seconds_per_point: ClassVar[float] = 4e-8
    """About how long `sf` takes for each point, which the budget is charged."""
    _has_quick_excess: ClassVar[bool] = False
    """Whether a layer is better taken as the difference of two stop-losses than summed."""

    def support(self) -> tuple[Any, Any]:
        """The least and the greatest possible value."""
        return 0.0, math.inf

    def sf(self, x: Floats) -> Floats:
        """P(X > x), to relative accuracy however small it is."""
        raise CannotCompute(f"the law {type(self).__name__} does not define `sf`")

    def cdf(self, x: Floats) -> Floats:
        """P(X ≤ x)."""
        return 1 - self.sf(x)

    def pdf(self, x: Floats) -> Floats:
        """The density, or 0 if it is not known. It only ever saves time."""
        return np.zeros(np.shape(x))

    def log_pdf(self, x: Floats) -> Floats:
        """The logarithm of the density, also at the ends of the support. `fit` is quicker and closer with it."""
        return floats(np.log(self.pdf(x)))

    def isf(self, q: Floats) -> Floats:
        """The least x with P(X > x) ≤ q, for 0 < q < 1."""
        return inversion.upper_quantile(self, q)

    def ppf(self, p: Floats) -> Floats:
        """The least x with P(X ≤ x) ≥ p, for 0 < p < 1."""
        if self.defines("isf") and not self.defines("cdf"):
            return self.isf(np.minimum(1 - p, 1 - 2**-53))
        return inversion.lower_quantile(self, p)

    def at_score(self, z: Floats) -> Floats:
        """The quantile at the level Φ(z), for a law that is a plain function of a normal one."""
        raise CannotCompute(f"the law {type(self).__name__} does not define `at_score`")

    def has_density(self) -> bool:
        """Whether any of the mass lies outside the atoms."""
        return True

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        """The values from low to high that have a probability of their own, rising, and those probabilities."""
        return _NONE, _NONE

    def span(self) -> float | None:
        """For a law with too many atoms to list: a step of which they all are whole multiples."""
        return None

    def kinks(self) -> Sequence[float]:
        """The points inside the support where the density jumps or is otherwise not smooth."""
        return ()

    def moment(self, order: int) -> Any:
        """E[X^order] for the orders 1, 2 and 3; `inf` if it diverges."""
        if not self.defines("cumulant"):
            return self._numeric_moment(order, 0.0)
        mean = self.cumulant(1)
        if order == 1:
            return mean
        second = self.cumulant(2)
        with ieee():
            return (
                second + mean * mean if order == 2 else self.cumulant(3) + mean * (3 * second + mean * mean)
            )

    def cumulant(self, order: int) -> Any:
        """The mean, the variance and the third central moment; `inf` if it diverges."""
        mean = self.moment(1)
        if order == 1:
            return mean
        if not self.defines("moment"):
            return self._numeric_moment(order, mean) if math.isfinite(mean) else math.inf
        top = self.moment(order)
        with ieee():
            rest = mean * mean if order == 2 else mean * (3 * self.moment(2) - 2 * mean * mean)
            return np.where(np.isinf(top), top, top - rest)[()]

    def excess(self, threshold: float, order: int = 1) -> Figure:
        """E[max(X − threshold, 0)^order], with its error."""
        return tails.excess(self, threshold, order)

    def shortfall(self, threshold: float, order: int = 1) -> Figure:
        """E[max(threshold − X, 0)^order], with its error."""
        return tails.shortfall(self, threshold, order)

    def sample(self, random: "np.random.Generator", size: int) -> Floats:
        """Independent draws. With columns as parameters, `size` is their length."""
        tails = random.random(size) + 2**-54
        if self.defines("isf") or self.defines("atoms") or self.vectorized or self.kinks():
            return self.upper_quantile(tails)
        return inversion.interpolated_quantile(self, tails)

    def log_laplace(self, s: Complexes) -> Complexes:
        """log E[exp(−s X)] for Re s ≥ 0, to relative accuracy near s = 0; continuous in s if it is divisible."""
        raise CannotCompute(f"the law {type(self).__name__} does not define `log_laplace`")

    def power(self, times: float) -> Node | None:
        """The sum of any positive number of draws, whole or not; None unless the law is infinitely divisible."""
        if self.time is None:
            return None
        return attrs.evolve(self, **{self.time: getattr(self, self.time) * times})  # type: ignore[misc]

    def mixed_poisson(self, rate: float) -> Node | None:
        """The count that is Poisson with mean `rate` · X, if it has a closed form."""
        return None

    def size_bias_step(self) -> Node | None:
        """For a divisible law: the law that, added to it, gives the law weighted by x. It makes shares quick."""
        return None

    def points(self, level: int, cuts: Sequence[float] = ()) -> tuple[Floats, Floats]:
        """Values and positive weights that stand for the law in an integral whose integrand kinks at `cuts`.

        Each level has about twice the points of the one before, and level 2 about fifty.
        """
        return quadrature.points_of(self, level, cuts)

    def doubt(self, x: Floats) -> Floats:
        """The absolute error of the smaller of P(X > x) and P(X ≤ x), for a law that is computed approximately."""
        return np.zeros(np.shape(x))

    def doubt_at(self, x: float) -> float:
        """The same for P(X = x)."""
        return 0.0

    def landmarks(self) -> Floats:
        """A few points, from the far left to the far right, that show where the mass is."""
        levels = np.array([1e-12, 1e-6, 1e-3, 0.1, 0.5])
        return np.concatenate([self.quantile(levels), self.upper_quantile(levels[:-1])], axis=None)

    def moment_error(self) -> float:
        """The relative error of the moments."""
        closed = self.defines("moment") or self.defines("cumulant")
        return float(self._memo.get("moment_error", 4e-15 if closed else 1e-12))

    def caution(self, tail: float) -> str | None:
        """A warning for a figure that looks at a tail of this probability, as one beyond the data does."""
        return None

    def defines(self, formula: str) -> bool:
        """Whether this law has a formula of its own, and not the derived one."""
        return getattr(type(self), formula) is not getattr(Distribution, formula, None)

    def above(self, x: Any) -> Floats:
        """P(X > x) at any x."""
        return self._probability(self.sf, x, 1.0)

    def at_most(self, x: Any) -> Floats:
        """P(X ≤ x) at any x."""
        return self._probability(self.cdf, x, 0.0)

    def tail(self, x: float, upper: bool = True) -> Figure:
        """P(X > x), or P(X ≤ x), with its error."""
        value = float(self.above(x) if upper else self.at_most(x))
        rounding = (4 * EPSILON if self.defines("doubt") else 2e-13) * min(value, 1 - value)
        is_complement = 0.5 < value < 1 or (not (upper or self.defines("cdf")) and x > self.support()[0])
        return Figure(value, float(self.doubt(floats(x))) + rounding + EPSILON * is_complement)

    def estimate(self, order: int) -> Figure:
        """A cumulant with its error."""
        value = float(self.cumulant(order))
        if not math.isfinite(value):
            return Figure.exact(value)
        spread = order == 3 or (order == 1 and self.support()[0] < 0)
        scale = abs(value) + (
            self.cumulant(2) ** 1.5 if order == 3 else self.shortfall(0.0).value if spread else 0
        )
        return Figure(value, self.moment_error() * scale * order)

    def at(self, x: float) -> float:
        """P(X = x)."""
        return float(self.atoms(just_below(x), just_above(x))[1].sum())

    def quantile(self, p: Any) -> Floats:
        """The least x with P(X ≤ x) ≥ p; the ends of the support at 0 and 1."""
        return self._inverse(self.ppf, p, *self.support())

    def upper_quantile(self, q: Any) -> Floats:
        """The least x with P(X > x) ≤ q, which keeps its digits where 1 − q cannot."""
        return self._inverse(self.isf, q, *self.support()[::-1])

    @cached
    def _bounds(self) -> tuple[Any, Any, bool]:
        """The support, and whether its lower end has an atom and so counts as inside."""
        low, high = self.support()
        return low, high, self.defines("atoms") and not getattr(low, "ndim", 0) and math.isfinite(low)

    def _probability(self, formula: Any, x: Any, before: float) -> Floats:
        x = floats(x)
        charge(2.5e-5 + self.seconds_per_point * x.size)
        low, high, closed = self._bounds
        least, greatest = extremes(x)
        with ieee():
            if isinstance(low, float) and isinstance(high, float) and low < least and greatest < high:
                return self._checked(floats(formula(x)), x)
            inside = (x >= just_below(low) + 5e-324 if closed else x > low) & (x < high)
            if inside.all() and inside.size:
                values = floats(formula(np.maximum(x, low) if closed else x))
            else:
                values = np.where(x >= high, 1 - before, before) + np.zeros(inside.shape)
                if self.vectorized and inside.ndim:
                    within = np.where(
                        np.isfinite(low), np.where(np.isfinite(high), (low + high) / 2, low + 1), 0
                    )
                    values = np.where(inside, formula(np.where(inside, x, within)), values)
                elif inside.any():
                    values[inside] = formula(np.maximum(x[inside], low))
        return self._checked(values, x)

    def _refuse(self, what: str) -> FaultyLaw:
        return FaultyLaw(f"the law {type(self).__name__} (from {type(self).__module__}) gave {what}")

    def _checked(self, values: Floats, x: Floats) -> Floats:
        least, greatest = extremes(values)
        if least >= 0 and greatest <= 1:
            return values
        wrong = ~((values >= -1e-9) & (values <= 1 + 1e-9))
        if wrong.any():
            point = np.broadcast_to(x, values.shape)[wrong][0]
            raise self._refuse(f"{values[wrong][0]:g} as a probability at {point:g}")
        return np.clip(values, 0, 1)

    def _inverse(self, formula: Any, level: Any, at_zero: Any, at_one: Any) -> Floats:
        level = floats(level)
        charge(5e-5 + 4 * self.seconds_per_point * level.size)
        least, greatest = extremes(level)
        inside = (are_all_inside := least > 0 and greatest < 1) or (level > 0) & (level < 1)
        with ieee():
            values = floats(
                formula(np.array(level if are_all_inside else np.where(inside, level, 0.5), ndmin=1))
            )
        if math.isnan(extremes(values)[0]) and values.size:
            raise self._refuse("nan as a quantile")
        if level.ndim == 0 and values.size == 1:
            values = values.reshape(())
        if are_all_inside and values.shape == level.shape:
            return values.copy()
        return np.where(inside, values, np.where(level <= 0, at_zero, at_one))

    def _numeric_moment(self, order: int, centre: float) -> float:
        key = ("moment", order, centre)
        if key not in self._memo:
            up, down = self.excess(centre, order), self.shortfall(centre, order)
            self._memo[key] = up.value + (-1) ** order * down.value
            if 0 < up.value + down.value < math.inf:
                error = (up.error + down.error) / (up.value + down.value)
                self._memo["moment_error"] = max(self._memo.get("moment_error", 4e-15), error)
        return float(self._memo[key])


class Continuous(Distribution):
    """A law with a density, on [0, ∞) unless `support` says otherwise. It needs only `sf`."""
