"""A function of two continuous draws, whose tail is one integral over the first."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .._base.arrays import Floats, floats
from .._base.cached import cached
from .._base.errors import CannotCompute
from .._base.records import record
from .._base.workspace import charge
from .._numerics.inversion import first_true
from .distribution import Continuous, Distribution
from .quantiles import Quantiles, at_scores, scores_of

_FIXED_CUTS = (-9.0, -4.0, -1.5, 1.5, 4.0, 9.0)
_UNSEEN = 3e-19
"""The chance of a score beyond them."""
_FEW, _BLOCK, _DEEPEST = 32, 2**16, 7.0


@record(eq=False)
class Integrated(Continuous):
    """`tails(x, a, score)` gives P(≤ x) and P(> x) where the first draw is a, whose level has that normal score.

    `cuts(x)` has, in a row for each x, the values of a at which those are not smooth. `marks` show where the mass
    is. Many points at once are read from a spline, which is within `accuracy` of the scores of the tails.
    """

    first: Distribution
    tails: Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]
    cuts: Callable[[Floats], Floats]
    ends: tuple[float, float]
    marks: Floats
    accuracy: float

    __hash__ = object.__hash__
    _is_sealed = True

    def support(self) -> tuple[float, float]:
        return self.ends

    def landmarks(self) -> Floats:
        return self.marks

    def moment_error(self) -> float:
        return max(super().moment_error(), 10 * self.accuracy)

    @cached
    def _quantiles(self) -> Callable[[Floats], Floats]:
        """Those of the first draw; from a spline if it is smooth, and they are slow."""
        from scipy.interpolate import CubicSpline

        law, scores = self.first, np.linspace(-9, 9, 2305)
        if law.defines("at_score") or law.kinks() or not law.vectorized:
            return Quantiles(law) if not law.defines("isf") else partial(at_scores, law)
        low, high = law.support()
        gaps = at_scores(law, scores) - low if low > -math.inf else np.zeros(1)
        if not np.all(gaps > 1e-300 + 1e-9 * abs(low)):
            return partial(at_scores, law)
        spline = CubicSpline(scores, np.log(gaps))
        return lambda z: np.minimum(low + np.exp(spline(z)), high)

    def _rule(self, x: Floats, step: float) -> Floats:
        """Both tails by the tanh-sinh rule on each stretch of the first score; and again from every other node."""
        t = step * np.arange(-2 * math.ceil(1.5 / step), 2 * math.ceil(1.5 / step) + 1)
        shares, weights = (
            1 / (1 + np.exp(-math.pi * np.sinh(t))),
            step * math.pi / 4 * np.cosh(t) / np.cosh(math.pi / 2 * np.sinh(t)) ** 2,
        )
        cuts = self.cuts(x)
        edges = np.clip(scores_of(self.first, cuts.ravel()).reshape(cuts.shape), -9, 9)
        edges = np.sort(np.hstack([edges, np.tile(_FIXED_CUTS, (len(x), 1))]), axis=1)
        owners, stretches = np.nonzero(np.diff(edges) > 0)
        starts, widths = edges[owners, stretches, None], np.diff(edges)[owners, stretches, None]
        scores = starts + widths * shares
        charge(1e-7 * scores.size)
        masses = widths * weights * np.exp(-scores * scores / 2) / math.sqrt(2 * math.pi)
        terms = floats(self.tails(x[owners, None], self._quantiles(scores), scores)) * masses
        sums = [*terms.sum(axis=2), *(2 * terms[:, :, ::2].sum(axis=2))]
        return floats([np.bincount(owners, each, len(x)) for each in sums])

    def _direct(self, x: Floats) -> Floats:
        """Both tails, and the error of the smaller."""
        found, waiting = np.empty((3, len(x))), np.arange(len(x))
        for step in 0.25, 0.125, 0.0625, 0.03125:
            blocks = np.array_split(waiting, 1 + len(waiting) // 64)
            below, above, *rough = np.hstack([self._rule(x[block], step) for block in blocks])
            small, gap = (
                np.minimum(below, above),
                np.where(below < above, np.abs(below - rough[0]), np.abs(above - rough[1])),
            )
            # Halving the step about squares the error.
            error = gap * np.minimum(30 * np.sqrt(gap / (small + 1e-300)), 1)
            found[:, waiting] = (
                np.where(below < above, small, 1 - small),
                np.where(below < above, 1 - small, small),
                error + 1e-13 * small + _UNSEEN,
            )
            if not (waiting := waiting[error > self.accuracy * small + _UNSEEN]).size:
                break
        return found

    def _place(self, x: Floats) -> Floats:
        """A scale on which a tail that is a power of the distance from an end, or of x, is smooth."""
        low, high = self.ends
        if math.isinf(low) and math.isinf(high):
            return floats(
                np.arcsinh((x - np.median(self.marks)) / np.ptp(np.quantile(self.marks, [0.3, 0.7])))
            )
        return floats(
            (np.log(x - low) if low > -math.inf else 0) - (np.log(high - x) if high < math.inf else 0)
        )

    @cached
    def _spline(self) -> tuple[float, float, Callable[[Floats], Floats]]:
        from scipy.interpolate import CubicSpline
        from scipy.special import ndtri

        def scores(x: Floats) -> Floats:
            below, above, _ = self._direct(x)
            return floats(np.clip(np.where(below < above, ndtri(below), -ndtri(above)), -9, 9))

        low, high = self.ends
        start = low + 1e-9 * abs(low) if low > -math.inf else low
        if len(x := np.unique(self.marks[(self.marks > start) & (self.marks < high)])) < 2:
            raise CannotCompute("a function of two draws has all its mass next to one point")
        y = scores(x)
        waiting = np.ones(len(x) - 1, dtype=bool)
        for _ in range(24):
            if not waiting.any():
                break
            middles = self._between(x[:-1][waiting], x[1:][waiting])
            found, guessed = scores(middles), CubicSpline(self._place(x), y)(self._place(middles))
            # The new knots cut the error by sixteen.
            is_felt = (y[1:] > -_DEEPEST) & (y[:-1] < _DEEPEST)
            allowed = 16 * self.accuracy * np.maximum(np.exp(found * found / 2 - 10), 1)
            is_off = (
                (np.abs(found - guessed) > allowed)
                & is_felt[waiting]
                & (np.diff(self._place(x))[waiting] > 1e-7)
            )
            at = np.flatnonzero(waiting) + 1
            waiting[waiting] = is_off
            x, y, waiting = np.insert(x, at, middles), np.insert(y, at, found), np.insert(waiting, at, is_off)
        return float(x[0]), float(x[-1]), CubicSpline(self._place(x), y)

    def _between(self, before: Floats, after: Floats) -> Floats:
        wanted = (self._place(before) + self._place(after)) / 2
        return first_true(lambda x: self._place(x) >= wanted, before, after, wanted.shape)

    def _tail(self, x: Floats, upper: bool) -> Floats:
        from scipy.special import ndtr

        flat = x.ravel()
        self._memo["asked"] = self._memo.get("asked", 0) + flat.size
        if self._memo["asked"] <= 2 * _FEW:
            return floats(self._direct(flat)[int(upper)]).reshape(x.shape)
        low, high, spline = self._spline
        found = ndtr((-1 if upper else 1) * spline(self._place(np.clip(flat, low, high))))
        if (outside := ((flat > high) if upper else (flat < low)) & (found > 1e-17)).any():
            found[outside] = self._direct(flat[outside])[int(upper)]
        return floats(found).reshape(x.shape)

    def sf(self, x: Floats) -> Floats:
        return self._tail(x, True)

    def cdf(self, x: Floats) -> Floats:
        return self._tail(x, False)

    def isf(self, q: Floats) -> Floats:
        from scipy.special import ndtri

        return self._at_score(-ndtri(q))

    def ppf(self, p: Floats) -> Floats:
        from scipy.special import ndtri

        return self._at_score(ndtri(p))

    def _at_score(self, scores: Floats) -> Floats:
        low, high, spline = self._spline
        return first_true(lambda x: spline(self._place(x)) >= scores, low, high, scores.shape)

    def doubt(self, x: Floats) -> Floats:
        small = np.minimum(self.above(x), self.at_most(x))
        inside = np.flatnonzero((np.ravel(x) > self.ends[0]) & (np.ravel(x) < self.ends[1]))
        doubts = np.ravel(10 * self.accuracy * (small + np.minimum(1e4 * small, 5e-5))).copy()
        doubts[inside] += self._direct(np.ravel(x)[inside])[2] if 0 < len(inside) <= _FEW else _UNSEEN
        return doubts.reshape(np.shape(x))


def marks_of(function: Callable[[Floats, Floats], Floats], laws: Sequence[Distribution]) -> Floats:
    """Landmarks for a function of two draws: its values where each is at one of a few levels."""
    scores = floats([-8, -4, -2, -1, 0, 1, 2, 4, 8])
    values = np.unique(function(*np.meshgrid(*(at_scores(law, scores) for law in laws))))
    values = values[np.isfinite(values)]
    return floats(values[np.unique(np.linspace(0, len(values) - 1, 17).round().astype(int))])
