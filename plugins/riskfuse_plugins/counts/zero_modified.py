"""A count with its probability of 0 replaced."""

import math
from functools import cached_property

import attrs
import numpy as np

import riskfuse as rf

from ._transform import log_from_change

_HEAD = np.arange(1.0, 129)
_LISTED_UP_TO = 2**20
_NOT_WHOLE = "the law must take only the values 0, 1, 2, …"
_ALWAYS_ZERO = "the law is always 0, so it has no other probabilities to scale"


@attrs.frozen
class ZeroModified(rf.Count):
    """P(N = 0) = p0, and the other probabilities are in proportion to those of `base`."""

    base: rf.Distribution
    p0: float

    @cached_property
    def _base_positive(self) -> float:
        """P(base > 0). A base that is no `Count` is checked here, as it may be computed late."""
        if not isinstance(self.base, rf.Count):
            values, masses = self.base.atoms(0, _HEAD[-1])
            listed = masses[np.abs(values - np.rint(values)) < 1e-9].sum()
            rf.require(abs(listed - self.base.at_most(_HEAD[-1])) < 1e-9, _NOT_WHOLE)
        positive = float(self.base.above(0.0))
        rf.require(positive > 0, _ALWAYS_ZERO)
        return positive

    @property
    def _scale(self) -> float:
        return (1 - self.p0) / self._base_positive

    def support(self) -> tuple[float, float]:
        low, high = self.base.support() if isinstance(self.base, rf.Count) else (0.0, math.inf)
        return 0.0 if self.p0 else max(low, 1.0), high

    def _base_masses(self, k: rf.Floats) -> rf.Floats:
        base, masses = self.base, np.zeros(np.shape(k))
        if isinstance(base, rf.Count):
            low, high = base.support()
            inside = (k >= low) & (k <= high)
            masses[inside] = base.pmf(k[inside])
            return masses
        if (near := k <= _LISTED_UP_TO).any():
            values, listed = base.atoms(k[near].min(), k[near].max())
            table = np.bincount(np.rint(values).astype(int), listed, minlength=int(k[near].max()) + 1)
            masses[near] = table[k[near].astype(int)]
        if not near.all():
            masses[~near] = np.maximum(base.above(k[~near] - 1) - base.above(k[~near]), 0)
        return masses

    def pmf(self, k: rf.Floats) -> rf.Floats:
        return np.where(k == 0, self.p0, self._scale * self._base_masses(np.asarray(k)))

    def sf(self, x: rf.Floats) -> rf.Floats:
        return self._scale * self.base.above(x)

    def cdf(self, x: rf.Floats) -> rf.Floats:
        if self._base_positive < 0.5:
            return self.p0 + self._scale * (self._base_positive - self.base.above(x))
        return self.p0 + self._scale * (self.base.at_most(x) - self.base.at_most(0.0))

    @cached_property
    def _positive_cumulants(self) -> tuple[float, float, float]:
        """The first three cumulants given N > 0."""
        base, positive = self.base, self._base_positive
        if base.above(_HEAD[-1]) <= 1e-25 * base.above(1.0):
            # Nearly all the mass may sit at 1, and taking 0 out of the base's cumulants would then cancel.
            masses = self._base_masses(_HEAD) / positive
            offsets = _HEAD - 1 - masses @ (_HEAD - 1)
            return float(masses @ _HEAD), float(masses @ offsets**2), float(masses @ offsets**3)
        zero = float(base.at_most(0.0))
        mean, second, third = (float(base.cumulant(order)) / positive for order in (1, 2, 3))
        variance = second - zero * mean * mean if second < math.inf else second
        if third < math.inf:
            third -= zero * mean * (3 * variance + (zero - positive) * mean * mean)
        return mean, variance, third

    def cumulant(self, order: int) -> float:
        mean, variance, third = cumulants = self._positive_cumulants
        if cumulants[order - 1] == math.inf:
            return math.inf
        p0 = self.p0
        third += p0 * mean * (3 * variance + (2 * p0 - 1) * mean * mean)
        return (1 - p0) * (mean, variance + p0 * mean * mean, third)[order - 1]

    def moment_error(self) -> float:
        return 1e-13 + self.base.moment_error()

    def sample(self, random: "np.random.Generator", size: int) -> rf.Floats:
        if not isinstance(self.base, rf.Count) or self._base_positive < 0.05:
            return self._by_inversion(random.random(size) + 2**-54)
        draws = np.zeros(size)
        waiting = np.flatnonzero(random.random(size) >= self.p0)
        while len(waiting):
            draws[waiting] = self.base.sample(random, len(waiting))
            waiting = waiting[draws[waiting] == 0]
        return draws

    def _by_inversion(self, levels: rf.Floats) -> rf.Floats:
        tails = self.above(np.arange(4096))
        draws = np.searchsorted(-tails, -levels).astype(float)
        if (far := levels < tails[-1]).any():
            draws[far] = self.upper_quantile(levels[far])
        return draws

    def log_laplace(self, s: rf.Complexes) -> rf.Complexes:
        if not isinstance(self.base, rf.Count):
            return super().log_laplace(s)

        def far(s: rf.Complexes) -> rf.Complexes:
            log = self._log_positive_part(s) + math.log(self._scale)
            return np.asarray(np.log(self.p0 + np.exp(log))) if self.p0 else log

        return log_from_change(self._scale * np.expm1(self.base.log_laplace(s)), s, far)

    def _log_positive_part(self, s: rf.Complexes) -> rf.Complexes:
        """log Σ P(base = n) · exp(−s n) over n ≥ 1."""
        log = self.base.log_laplace(s)
        at_zero = self.base.log_laplace(np.array([complex(math.inf)]))[0].real
        if at_zero == -math.inf:
            return log
        gap = log - at_zero
        result = np.where(gap.real > 0, log + np.log(-np.expm1(-gap)), at_zero + np.log(np.expm1(gap)))
        # The gap itself cancels where s is large, but then a few terms of the sum are enough.
        short = (s.real > 1) & (np.abs(gap) < 1)
        masses = self._base_masses(_HEAD[:48])
        if masses.any():
            result[short] = np.log(np.polyval(masses[::-1], np.exp(-s[short]))) - s[short]
        return np.asarray(result)

    def derivative(self) -> tuple[float, rf.Count] | None:
        found = self.base.derivative() if isinstance(self.base, rf.Count) else None
        return None if found is None else (self._scale * found[0], found[1])


def zero_modified(law: rf.Distribution, *, p0: float) -> rf.Node:
    """The count with P(N = 0) = p0, whose other probabilities are in proportion to those of `law`."""
    rf.require(0 <= p0 <= 1, "p0 must be from 0 to 1", p0)
    rf.require(not isinstance(law, rf.Continuous), _NOT_WHOLE, hint="give a count, such as poisson(3)")
    if isinstance(law, rf.Discrete):
        rf.require((law.values >= 0) & (law.values == np.floor(law.values)), _NOT_WHOLE, law.values)
    if p0 == 1:
        return rf.constant(0.0)
    if isinstance(law, rf.Count | rf.Discrete):
        rf.require(law.support()[1] > 0, _ALWAYS_ZERO)
    if isinstance(law, rf.Discrete):
        values, masses = law.atoms(1, math.inf)
        return rf.discrete_law(np.append(0, values), np.append(p0, masses * ((1 - p0) / masses.sum())))
    return ZeroModified(law, p0)
