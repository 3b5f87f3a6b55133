"""The law of a sum of comonotonic amounts: its quantiles are the sums of theirs."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

import riskfuse as rf

from ._levels import FARTHEST_SCORE, SAME, Levels, is_approximate, short_of
from ._stretches import stretches
from ._weighted_sum import WeightedSum

_FARTHEST_ON_A_GRID = 8.0
_SCORE_ERROR = 4e-16


@attrs.frozen(cache_hash=True)
class ComonotonicSum(WeightedSum):
    """Σ weightsᵢ · Qᵢ(U), for the quantile functions Q of `laws` and positive weights."""

    def support(self) -> tuple[float, float]:
        return self._sum(lambda law: law.support()[0]), self._sum(lambda law: law.support()[1])

    def defines(self, formula: str) -> bool:
        if formula in ("atoms", "doubt"):
            return (all if formula == "atoms" else any)(law.defines(formula) for law in self.laws)
        return formula != "cumulant" and super().defines(formula)

    def isf(self, q: rf.Floats) -> Any:
        return self._sum(lambda law: law.upper_quantile(q))

    def ppf(self, p: rf.Floats) -> Any:
        return self._sum(lambda law: law.quantile(p))

    def sf(self, x: rf.Floats) -> Any:
        return self._levels(x).above

    def cdf(self, x: rf.Floats) -> Any:
        return self._levels(x).below

    def _at_score(self, z: rf.Floats) -> Any:
        return self._sum(Levels.of_score(z).quantiles)

    @cached_property
    def _brackets(self) -> tuple[rf.Floats, rf.Floats]:
        """Rising normal scores, and the quantiles at them."""
        reach = _FARTHEST_ON_A_GRID if any(map(is_approximate, self.laws)) else FARTHEST_SCORE
        scores = np.arange(-reach, reach + 0.1, 0.25)
        return scores, np.maximum.accumulate(self._at_score(scores))

    def _levels(self, x: Any) -> Levels:
        """The greatest level whose quantile is x or less, by false position with halving as a safeguard."""
        x = np.asarray(x, dtype=float)
        targets = (x + SAME * np.abs(x) * self.defines("atoms")).ravel()
        scores, values = self._brackets
        cell = np.searchsorted(values, targets, side="right")
        found = np.where(cell == 0, -np.inf, np.inf)
        index = np.flatnonzero((cell > 0) & (cell < len(scores)))
        low, high = scores[cell[index] - 1], scores[cell[index]]
        under, over = values[cell[index] - 1] - targets[index], values[cell[index]] - targets[index]
        step, rose = 0, np.zeros(len(index), dtype=bool)
        with np.errstate(all="ignore"):
            while len(index):
                step += 1
                least = _SCORE_ERROR * np.maximum(np.abs(low), 1)
                share = np.nan_to_num(under / (under - over), nan=0.5) if step < 12 and step % 6 else 0.5
                z = np.clip(low + share * (high - low), low + least, high - least)
                miss = self._at_score(z) - targets[index]
                # The Illinois rule: an end that stays twice running counts half.
                damping = np.where(rose == (rose := miss <= 0), 0.5, 1.0)
                low, under = np.where(rose, z, low), np.where(rose, miss, under * damping)
                high, over = np.where(rose, high, z), np.where(rose, over * damping, miss)
                found[index] = (low + high) / 2
                going = high - low > 3 * least
                index, low, high, under, over, rose = (
                    a[going] for a in (index, low, high, under, over, rose)
                )
        return Levels.of_score(found.reshape(x.shape))

    def atoms(self, low: float, high: float) -> tuple[rf.Floats, rf.Floats]:
        if not self.defines("atoms"):
            return np.empty(0), np.empty(0)
        reach = self._brackets[0][-1]
        scores = Levels.at(self, [short_of(low), high]).score() + [-1e-9, 1e-9]
        ends = Levels.of_score(np.clip(scores, -reach, reach))
        found = stretches(
            self.laws, [law.atoms(*ends.quantiles(law))[0] for law in self.laws], [False] * len(self.laws)
        )
        values = found.atoms @ self.weights
        wanted = (values >= low - SAME * abs(low)) & (values <= high + SAME * abs(high))
        return values[wanted], found.masses[wanted]

    def kinks(self) -> Sequence[float]:
        """Either side of each level at which a part has a kink, or meets or leaves an atom."""
        scores = []
        for law in self.laws:
            points = np.array(law.kinks())
            if law.defines("atoms") and self.has_density():
                points = np.append(
                    points, law.atoms(*Levels.of_score(np.array([-6, 6])).quantiles(law))[0][:256]
                )
            scores += [Levels.before(law, points).score(), Levels.at(law, points).score()]
        inner = np.concatenate(scores)
        inner = inner[np.abs(inner) < self._brackets[0][-1]]
        return list(np.unique(self._at_score(np.append(inner - 1e-12, inner + 1e-12))))

    def landmarks(self) -> Any:
        return self._at_score(np.array([-6, -4.5, -3, -1.5, 0, 1.5, 3, 4.5, 6]))

    def cumulant(self, order: int) -> Any:
        return self._mean().value if order == 1 else super().cumulant(order)

    def moment(self, order: int) -> Any:
        return self.cumulant(1) if order == 1 else super().moment(order)

    def moment_error(self) -> float:
        return max(super().moment_error(), *(law.moment_error() for law in self.laws))

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        """The parts' stop-loss premiums add up, each at its quantile (Dhaene and others, 2002, Theorem 7)."""
        levels = Levels.at(self, threshold)
        if order != 1 or not levels.above:
            return super().excess(threshold, order)
        if not levels.below:
            return self._mean() - threshold
        total = rf.Figure.exact(-threshold * float(levels.above))
        for law, weight in zip(self.laws, self.weights, strict=True):
            retention = float(levels.quantiles(law))
            total += weight * (law.excess(retention) + retention * float(levels.above))
        return total.widened(4 * _SCORE_ERROR * abs(threshold) * float(levels.above))

    def doubt(self, x: rf.Floats) -> Any:
        """That of the parts at their quantiles, and beyond the last bracket all that lies there."""
        if not self.defines("doubt"):
            return np.zeros(np.shape(x))
        least = float(Levels.of_score(self._brackets[0][-1]).above)
        levels, (low, high) = Levels.at(self, x).floored(least), self.support()
        worst = np.max([law.doubt(levels.quantiles(law)) for law in self.laws], axis=0)
        return np.where((x >= low) & (x < high), worst + least + 10 * SAME * np.minimum(*levels), 0.0)

    def doubt_at(self, x: float) -> float:
        return 2 * float(self.doubt(np.array(x))) if self.defines("atoms") else 0.0
