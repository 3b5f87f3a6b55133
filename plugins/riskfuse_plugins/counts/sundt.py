"""Sundt's class of counts, whose recursion looks back several steps."""

import decimal
import math
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import attrs
import numpy as np

import riskfuse as rf

from .negative_binomial import NegativeBinomial
from .poisson import Poisson

_MOST_STEPS = 2**19
_DIGITS = (40, 80, 160, 320, 640, 1280, 2560)
_AS_A_SUM = "if the count is a sum of simpler counts, write it as one: poisson(2) + binomial(n=5, p=0.3)"


def _as_written(number: float) -> Fraction:
    """The number that was meant: the recursion can magnify the rounding of 0.3 or 3/7 without bound."""
    simple = Fraction(number).limit_denominator(100_000)
    return simple if abs(simple - number) <= 4 * math.ulp(number) else Fraction(repr(number))


@attrs.frozen
class Sundt(rf.Count):
    """p(n) = Σ (aₛ + bₛ / n) · p(n − s) for n ≥ 1, with s counted from 1."""

    a: tuple[Fraction, ...]
    b: tuple[Fraction, ...]

    @cached_property
    def _probabilities(self) -> rf.Floats:
        """The recursion can be unstable, so it runs with ever more digits until two runs agree."""
        before = np.empty(0)
        for digits in _DIGITS:
            with decimal.localcontext(decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)):
                terms = self._recursion()
                total = sum(map(abs, terms))
                masses = np.array([float(term / total) for term in terms])
            if len(masses) == len(before) and np.allclose(masses, before, rtol=1e-14, atol=1e-305):
                message = f"a and b give no distribution: the probability of {len(terms) - 1} is negative"
                rf.require(terms[-1] >= 0, message, hint=_AS_A_SUM)
                return masses[: np.flatnonzero(masses)[-1] + 1]
            before = masses
        raise rf.CannotCompute("the recursion of this sundt law is too unstable", hint=_AS_A_SUM)

    def _recursion(self) -> list[Decimal]:
        """The terms from p(0) = 1 on, until they die out or one is negative."""
        a, b = ([Decimal(x.numerator) / x.denominator for x in row] for row in (self.a, self.b))
        terms, peak, faint = [Decimal(1)], Decimal(1), 0
        for n in range(1, _MOST_STEPS // len(a)):
            term = size = Decimal(0)
            for a_s, b_s, earlier in zip(a, b, reversed(terms), strict=False):
                term += (a_s + b_s / n) * earlier
                size += abs(a_s) * earlier
            # What is left of a cancellation this deep is the rounding of a and b: a binomial ends so.
            terms.append(term if abs(term) > size.scaleb(-14) else Decimal(0))
            peak = max(peak, term)
            faint = faint + 1 if terms[-1] < peak.scaleb(-310) else 0
            if terms[-1] < 0 or faint == len(a):
                return terms
        raise rf.CannotCompute(f"this sundt law takes more than {len(terms):,} values", hint=_AS_A_SUM)

    def support(self) -> tuple[float, float]:
        masses = self._probabilities
        return 0.0, len(masses) - 1.0 if masses[-1] > 1e-250 else math.inf

    def pmf(self, k: rf.Floats) -> rf.Floats:
        masses = np.append(self._probabilities, 0.0)
        return np.asarray(masses[np.minimum(k, len(masses) - 1).astype(int)])

    def cumulant(self, order: int) -> float:
        # The cumulant function K has K′(t) · (1 − Σ aₛ·exp(st)) = Σ (s·aₛ + bₛ)·exp(st); differentiate at 0.
        a, b = ([sum(s**j * x for s, x in enumerate(row, 1)) for j in range(4)] for row in (self.a, self.b))
        found: list[Fraction] = []
        for j in range(order):
            earlier = sum(math.comb(j, i) * found[i] * a[j - i] for i in range(j))
            found.append(Fraction(a[j + 1] + b[j] + earlier) / (1 - a[0]))
        return float(found[-1])

    def sample(self, random: "np.random.Generator", size: int) -> rf.Floats:
        return random.choice(len(self._probabilities), size, p=self._probabilities).astype(float)


def sundt(*, a: rf.Floats, b: rf.Floats) -> rf.Count:
    """p(n) = Σ (aₛ + bₛ / n) · p(n − s) for n ≥ 1, where s runs over the two lists from 1, and p(0) makes the
    probabilities add to 1.
    """
    rf.require(np.ndim(a) == np.ndim(b) == 1 and len(a) == len(b) > 0, "a and b must be lists of one length")
    rf.require(np.isfinite(a), "a must be finite", a)
    rf.require(np.isfinite(b), "b must be finite", b)
    law = Sundt(*(tuple(_as_written(float(x)) for x in row) for row in (a, b)))
    roots = np.roots([-1, *a])
    rf.require(
        sum(law.a) < 1 and not np.any((roots.imag == 0) & (roots.real > 1)),
        "a and b give no distribution: the probabilities do not add up",
        hint="a[1]·z + a[2]·z² + … must stay below 1 for z from 0 to 1",
    )
    if len(a) == 1 and law.a[0] >= 0 and law.a[0] + law.b[0] >= 0:
        mean = law.cumulant(1)
        return NegativeBinomial(float(1 + law.b[0] / law.a[0]), mean) if law.a[0] else Poisson(mean)
    law.support()  # runs the recursion, which refuses negative probabilities
    return law
