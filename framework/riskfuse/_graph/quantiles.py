"""A law's quantiles in bulk, by the normal score of their level."""

from functools import cached_property

import numpy as np

from .._base.arrays import Floats, floats
from .._base.workspace import charge
from .distribution import Distribution

_LOWEST, _HIGHEST = -5.5, 6.5
"""The scores that a table covers. Quantiles beyond are searched for."""
_FARTHEST = 37.0
_MOST_LISTED = 2**20
_QUICK = 1e-7


def scores_of(law: Distribution, x: Floats) -> Floats:
    """Φ⁻¹(P(X ≤ x)), from whichever tail keeps the digits."""
    return _scores_less(law, x, np.zeros(np.shape(x)))


def _scores_less(law: Distribution, x: Floats, masses: Floats) -> Floats:
    from scipy.special import ndtri

    above = law.above(x) + masses
    scores = -ndtri(above)
    if (low := above > 0.9).any():
        scores[low] = ndtri(np.maximum(law.at_most(x[low]) - masses[low], 0))
    return floats(scores)


def at_scores(law: Distribution, scores: Floats) -> Floats:
    """The quantiles at Φ(scores). With columns as parameters, the law has one row for each score."""
    from scipy.special import ndtr

    if law.defines("at_score"):
        return law.at_score(scores)
    tails, low = ndtr(-np.minimum(np.abs(scores), _FARTHEST)), scores < 0
    if law.vectorized and np.ndim(law.cumulant(1)):
        if scores.min(initial=0) > _LOWEST:
            return law.upper_quantile(ndtr(-np.minimum(scores, _FARTHEST)))
        return np.where(low, law.quantile(tails), law.upper_quantile(tails))
    values = np.empty(scores.shape)
    for side, inverse in (low, law.quantile), (~low, law.upper_quantile):
        if side.any():
            values[side] = inverse(tails[side])
    return values


class Quantiles:
    """A law without a quick formula gets a table: exact at atoms, and good to about seven digits between them."""

    def __init__(self, law: Distribution) -> None:
        self.law = law
        is_quick = law.defines("isf") and not law.defines("doubt") and law.seconds_per_point <= _QUICK
        self._is_quick = is_quick or law.defines("at_score")

    @cached_property
    def table(self) -> tuple[Floats, Floats, float | None]:
        """Scores, their values, and the step to round up to if the atoms are too many to list."""
        return _table_of(self.law)

    def __call__(self, scores: Floats) -> Floats:
        if self._is_quick:
            return at_scores(self.law, scores)
        charge(6e-8 * scores.size)
        knots, values, step = self.table
        found = floats(np.interp(scores, knots, values))
        if step:
            found = np.ceil(found / step) * step
        if (beyond := (scores <= _LOWEST) | (scores >= _HIGHEST)).any():
            found[beyond] = at_scores(self.law, scores[beyond])
        return found


def _table_of(law: Distribution) -> tuple[Floats, Floats, float | None]:
    coarse = at_scores(law, np.linspace(_LOWEST, _HIGHEST, 97))
    low, high = coarse[0], coarse[-1]
    is_listed = law.defines("atoms") and high - low <= _MOST_LISTED * (law.span() or np.inf)
    atoms, masses = law.atoms(low, high) if is_listed else np.empty((2, 0))
    values = atoms
    if law.has_density() or not is_listed:
        between = np.linspace(coarse[:-1], coarse[1:], 257).ravel()
        values = np.unique(np.concatenate([between, atoms, [x for x in law.kinks() if low < x < high]]))
    # A point just short of an atom may round onto it inside a function of a law, so its mass is taken away instead.
    scores = np.append(_scores_less(law, atoms, masses), scores_of(law, values))
    values = np.append(atoms, values)
    order = np.argsort(values, kind="stable")
    knots = np.maximum.accumulate(np.clip(scores[order], 2 * _LOWEST, 2 * _HIGHEST))
    return knots, values[order], None if law.has_density() or is_listed else law.span()
