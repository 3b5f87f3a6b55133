"""The tempered stable law, plain and with its density weighted by a power."""

import math
from functools import cached_property
from typing import Any, ClassVar

import attrs
import numpy as np

import riskfuse as rf

from ..counts.extended_negative_binomial import ExtendedNegativeBinomial
from ..counts.poisson import Poisson
from ..sizes.gamma import Gamma
from ._sampler import accepted, heavily_tempered, lightly_tempered
from ._table import DensityTable
from ._zolotarev import kernel_of


class _Tabulated(rf.Continuous):
    """The density is in proportion to y^−r · exp(−tau · y) times the stable one of exp(−weight · s^alpha)."""

    alpha: float
    weight: float
    tau: float

    @property
    def _exponent(self) -> float:
        """r."""
        return 0.0

    @property
    def _theta(self) -> float:
        return float(self.weight * self.tau**self.alpha)

    @property
    def _log_centre(self) -> float:
        """The table is of log y less this: the log of the unweighted mean, or of a typical value."""
        if self._theta > 1:
            return math.log(self.alpha * self._theta / self.tau)
        return math.log(self.alpha) + math.log(self.weight) / self.alpha

    @cached_property
    def _table(self) -> DensityTable:
        alpha, theta, kernel = self.alpha, max(self._theta, 1.0), kernel_of(self.alpha)
        rho, start = alpha / (1 - alpha), math.log((1 - alpha) * theta)
        log_tilt = math.log(self.tau) + self._log_centre if self.tau else -math.inf

        def log_density(v: rf.Floats) -> rf.Floats:
            left = (1 - alpha) * theta * np.expm1(np.minimum(-rho * v, 300))
            if self._theta > 1:
                # Both terms are large, and cancel to first order in v.
                right = alpha * theta * np.expm1(np.minimum(v, 300))
            else:
                right = np.exp(np.minimum(log_tilt + v, 300))
            return np.asarray(kernel(start - rho * v) - left - right - self._exponent * v)

        spread = np.geomspace(0.1 * (1 - alpha) / math.sqrt(theta), 1000 / alpha, 300)
        steps = np.arange(-800.0, 800) - self._log_centre
        edges = np.concatenate([-spread, spread, steps, (start - kernel.knots) / rho])
        return DensityTable(log_density, np.unique(edges), growth=3 if self.tau else 0)

    def _value(self, v: rf.Floats) -> rf.Floats:
        with np.errstate(over="ignore"):
            return np.exp(v + self._log_centre)

    def sf(self, x: rf.Floats) -> rf.Floats:
        return self._table.tail(np.log(x) - self._log_centre, upper=True)

    def cdf(self, x: rf.Floats) -> rf.Floats:
        return self._table.tail(np.log(x) - self._log_centre, upper=False)

    def isf(self, q: rf.Floats) -> rf.Floats:
        return self._value(self._table.inverse(q, upper=True))

    def ppf(self, p: rf.Floats) -> rf.Floats:
        return self._value(self._table.inverse(p, upper=False))


@attrs.frozen
class TemperedStable(_Tabulated):
    """E[exp(−s Y)] = exp(−weight · ((tau + s)^alpha − tau^alpha))."""

    alpha: float
    weight: float
    tau: float

    time: ClassVar[str | None] = "weight"

    def cumulant(self, order: int) -> float:
        if not self.tau:
            return math.inf
        return self._theta * math.prod(abs(self.alpha - j) / self.tau for j in range(order))

    def log_laplace(self, s: rf.Complexes) -> rf.Complexes:
        s = np.asarray(s, dtype=np.complex128)
        logs: Any
        with np.errstate(all="ignore"):
            if self.tau:
                logs = -self._theta * np.expm1(self.alpha * rf.log1p(s / self.tau))
            else:
                logs = -self.weight * s**self.alpha
            if (huge := ~np.isfinite(logs)).any():
                whole = self._theta - self.weight * (self.tau + s) ** self.alpha
                return np.where(huge, np.where(s.real < math.inf, whole, -math.inf), logs)
        return np.asarray(logs)

    def power(self, times: float) -> rf.Node:
        return attrs.evolve(self, weight=self.weight * times) if self.weight * times else rf.constant(0.0)

    def size_bias_step(self) -> rf.Node | None:
        return Gamma(1 - self.alpha, self.tau) if self.tau else None

    def mixed_poisson(self, rate: float) -> rf.Node:
        if not rate:
            return Poisson(0.0)
        clusters = -float(self.log_laplace(np.array([complex(rate)]))[0].real)
        p, q = rate / (rate + self.tau), self.tau / (rate + self.tau)
        return rf.Compound(Poisson(clusters), ExtendedNegativeBinomial(-self.alpha, 1, p, q))

    def sample(self, random: np.random.Generator, size: int) -> rf.Floats:
        if self._theta > 1:
            return self.cumulant(1) * accepted(
                heavily_tempered(self.alpha, self._theta, random), random, size
            )
        return accepted(lightly_tempered(self.alpha, self.weight, self.tau, random), random, size)


@attrs.frozen
class WeightedTemperedStable(_Tabulated):
    """The tempered stable law with its density weighted by y^−r."""

    alpha: float
    weight: float
    tau: float
    r: float

    @property
    def _exponent(self) -> float:
        return self.r

    def cumulant(self, order: int) -> float:
        if not self.tau:
            return self._untempered_cumulant(order)
        v, log_weights = self._table.log_rule()
        log_mean = float(np.logaddexp.reduce(log_weights + v))
        if order == 1:
            return float(self._value(np.array(log_mean)))
        gaps = v - log_mean
        with np.errstate(all="ignore"):
            sizes = np.log(-np.expm1(-np.abs(gaps))) + np.maximum(v, log_mean) + self._log_centre
            first, second, third = (
                float(np.sign(gaps) ** j @ np.exp(log_weights + j * sizes)) for j in (1, 2, 3)
            )
        # `first` is the rounding of the mean, which shows in the third moment of a narrow law.
        return second if order == 2 else third - 3 * first * second if third < math.inf else third

    def _untempered_cumulant(self, order: int) -> float:
        """From E[X^−r] = Γ(1 + r / alpha) / Γ(1 + r), which holds for r > −alpha when the weight is 1."""
        if order >= self.r + self.alpha:
            return math.inf
        logs = np.array(
            [math.lgamma(1 + r / self.alpha) - math.lgamma(1 + r) for r in self.r - np.arange(order + 1)]
        )
        logs -= logs[0]
        with np.errstate(over="ignore"):
            mean = np.exp(logs[1] + math.log(self.weight) / self.alpha)
            excess = np.expm1(logs - logs[1] * np.arange(order + 1))
            return float(
                mean if order == 1 else mean**order * (excess[2] if order == 2 else excess[3] - 3 * excess[2])
            )

    def moment_error(self) -> float:
        return 1e-11

    def sample(self, random: np.random.Generator, size: int) -> rf.Floats:
        return self._value(self._table.sample(random, size))


def tempered_stable(*, alpha: float, sigma: float, tau: float, r: float = 0.0) -> rf.Node:
    """The positive law with the Laplace transform
    E[exp(−s Y)] = exp(−sigma^alpha · ((tau + s)^alpha − tau^alpha) / cos(alpha · π / 2)),
    for 0 < alpha < 1 and tau ≥ 0. With r > 0 its density is weighted by y^−r.

    With tau = 0 and r = 0 it is stable, and has no mean. With alpha = 1/2 and r = 0 it is inverse Gaussian.
    """
    rf.require(0 < alpha < 1, "alpha must be above 0 and below 1", alpha)
    for name, value in (("sigma", sigma), ("tau", tau), ("r", r)):
        rf.require(0 <= value < math.inf, f"{name} must be finite and 0 or more", value)
    if not sigma:
        return rf.constant(0.0)
    weight = sigma**alpha / math.sin((1 - alpha) * math.pi / 2)
    rf.require(
        weight * tau**alpha <= 1e20,
        "sigma · tau is so large that the law is a constant to ten digits",
        hint="use its mean in its place",
    )
    return WeightedTemperedStable(alpha, weight, tau, r) if r else TemperedStable(alpha, weight, tau)
