"""Joint laws that are marginals joined by a copula, and their draws."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import attrs
import numpy as np

import riskfuse as rf

from ._levels import TINY, Levels, is_approximate
from ._weighted_sum import IntegratedSum

_TABLE_REACH = 5.0
"""A table of quantiles covers these normal scores either side of 0. Draws beyond are searched for."""
_MOST_LISTED = 2**20
_SHORT = 4096


@attrs.frozen(cache_hash=True)
class Copula(rf.JointLaw):
    """The i-th component is the quantile of the i-th law at the level Uᵢ."""

    laws: tuple[rf.Distribution, ...]

    def marginals(self) -> Sequence[rf.Node]:
        return self.laws

    @cached_property
    def _listed(self) -> tuple[rf.Distribution, ...]:
        """The laws, with each short count as a table, which is far quicker to distort and to invert."""
        return tuple(map(_as_table, self.laws))

    def combination(self, weights: rf.Floats) -> rf.Node | None:
        if not any(map(is_approximate, self.laws)) or (graph := self.graph()) is None:
            return None
        total = rf.Map(lambda *x: sum(w * each for w, each in zip(weights.tolist(), x, strict=True)), graph)
        return IntegratedSum(self.laws, tuple(weights.tolist()), rf.as_distribution(total))

    def levels(self, random: np.random.Generator, size: int) -> Levels:
        """Draws of U, with one row for each law."""
        raise NotImplementedError

    @cached_property
    def _inverses(self) -> list[Callable[[Levels], rf.Floats]]:
        return [_inverse_of(law) for law in self._listed]

    def sample(self, random: np.random.Generator, size: int) -> rf.Floats:
        with np.errstate(all="ignore"):
            levels = self.levels(random, size).floored(TINY)
        return np.array([inverse(levels.part(row)) for row, inverse in enumerate(self._inverses)]).T


def _as_table(law: rf.Distribution) -> rf.Distribution:
    if isinstance(law, rf.Count) and law.above(_SHORT) <= TINY:
        return rf.as_distribution(rf.discrete_law(*law.atoms(0, _SHORT)))
    return law


def _inverse_of(law: rf.Distribution) -> Callable[[Levels], rf.Floats]:
    if law.defines("isf") and not is_approximate(law):
        return partial(Levels.quantiles, law=law)
    return _QuantileTable(law)


class _QuantileTable:
    """Quantiles in bulk, for a law that would search for each one.

    Atoms are exact. Between them the knots are 3e-4 apart in normal scores, which gives about seven digits.
    """

    def __init__(self, law: rf.Distribution) -> None:
        self._law = law
        coarse = Levels.of_score(np.linspace(-_TABLE_REACH, _TABLE_REACH, 129)).quantiles(law)
        low, high = coarse[0], coarse[-1]
        listed = law.defines("atoms") and high - low <= _MOST_LISTED * (law.span() or np.inf)
        atoms = law.atoms(low, high)[0] if listed else np.empty(0)
        values = atoms
        if law.has_density() or not listed:
            between = np.linspace(coarse[:-1], coarse[1:], 257).ravel()
            values = np.unique(np.concatenate([between, atoms, [x for x in law.kinks() if low < x < high]]))
        scores = np.append(Levels.before(law, atoms).score(), Levels.at(law, values).score())
        values = np.append(atoms, values)
        order = np.argsort(values, kind="stable")
        self._values = values[order]
        self._scores = np.maximum.accumulate(np.clip(scores[order], -2 * _TABLE_REACH, 2 * _TABLE_REACH))
        self._step = None if law.has_density() or listed else law.span()

    def __call__(self, levels: Levels) -> rf.Floats:
        scores = levels.score()
        values: rf.Floats = np.interp(scores, self._scores, self._values)
        if self._step:
            values = np.ceil(values / self._step) * self._step
        beyond = np.abs(scores) >= _TABLE_REACH
        values[beyond] = levels.part(beyond).quantiles(self._law)
        return values
