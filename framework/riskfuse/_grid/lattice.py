"""Putting a law on a lattice."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import attrs
import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import CannotCompute
from .._base.records import record
from .._base.workspace import charge, kept
from .._graph.blend import Blend
from .._graph.discrete import Discrete
from .._graph.distribution import Distribution
from .._numerics.rounding import just_above, running_sum
from .bins import Bins
from .cells import cell_means

Kind: TypeAlias = Literal["exact", "linear", "cubic"]

NEGLIGIBLE = 1e-30
_MOST_LISTED = 2**22
_BINNED = 4096
_MOST_LENGTHS = 8

# The weights of the points −1, 0, 1 and 2 for an amount at u in (0, 1), as polynomials in u.
LAGRANGE = np.array([[0, -2, 3, -1], [6, -3, -6, 3], [0, 6, 3, -3], [0, -1, 0, 1]]) / 6
# The same for tail sums, from the means of sf, sf·u and sf·u² over a cell.
_TAIL_WEIGHTS = np.array([[1 / 3, -1, 1 / 2], [5 / 6, 1, -1], [-1 / 6, 0, 1 / 2]])


class Tails(NamedTuple):
    """A law on a lattice, from the point `origin`: P(X > k) at and after it, and −P(X ≤ k) before it.

    With z^k for the point k, the generating function is z^origin · (1 + (z − 1) · Σ values[i] · z^(first + i)).
    Small amounts and small chances keep their digits in this form.
    """

    origin: int
    first: int
    values: Floats


@record(cache_hash=True)
class Lattice:
    """The points span · k, for `size` values of k from `start`.

    On an exact lattice every amount is one of the points. A linear one spreads an amount over its two nearest
    points and keeps the mean; a cubic one over four, some weights being negative, and keeps three moments.
    """

    span: float
    start: int
    size: int
    kind: Kind
    loose: bool = False
    """Whether the figures have other errors anyway, so that rounding need not be the least possible."""
    floor: float = attrs.field(default=0.0, eq=False)
    """A tail below this needs no relative accuracy."""
    trimmed: bool = False
    """Whether it starts above the sum's least value, where the mass begins."""

    def tails(self, law: Distribution, centred: bool = False) -> Tails:
        """A law as far as it can matter to a sum on this lattice; what lies further is put just beyond.

        `centred` puts the origin near the mass, so that a damped transform far below 1 keeps its digits.
        """
        (low, high), length = self._range(law), self.size * self.span
        centre = min(allowed_for(law, length), high) if self.trimmed else low
        is_far = abs(centre) > 2 * length or (centred and centre > length / 8)
        origin = math.floor(centre / self.span + 1e-6) if is_far else 0
        first = min(math.floor(low / self.span) - origin, 0)
        last = min(high / self.span, centre / self.span + self.size + 2) - origin
        last = max(math.floor(last + 1e-6) + 1, 1)
        if last - first > 16 * self.size + 64:
            raise CannotCompute("a law reaches too far below 0 for a grid")
        return Tails(origin, first - 1, self._tails(law, origin, first, last))

    def masses(self, law: Distribution) -> tuple[Floats, float]:
        """The chances of the points from 0 on an exact or linear lattice, and the chance of more."""
        top = self.start + self.size
        if self.kind == "exact":
            values, chances = self._listed(law, 0.0, top * self.span)
            index = np.minimum(np.rint(values / self.span), top).astype(np.intp)
            found = floats(np.bincount(index, chances))
            return found[:top], float(found[top:].sum())
        last = math.floor(min(law.support()[1] / self.span + 1, top))
        above = self._tails(law, 0, 0, last)[1:]
        chances = -np.diff(above, prepend=1.0)
        if (low := int(np.argmax(above < 0.999)) if above[-1] < 0.999 else len(above)) and law.has_density():
            # One less a tail near 1 keeps few digits.
            chances[:low] = np.diff(-self._tails(law, low, -low, 1)[1 : low + 1], prepend=0.0)
        return np.maximum(chances, 0)[:top], float(above[top - 1]) if last >= top else 0.0

    def _range(self, law: Distribution) -> tuple[float, float]:
        low, high = map(float, law.support())
        if math.isinf(low) or self.start > 0 or self.trimmed:
            low = lowest(law)
        if low < -2 * self.size * self.span and math.isinf(high):
            high = float(law.upper_quantile(NEGLIGIBLE))
        return low, high

    def _tails(self, law: Distribution, origin: int, first: int, last: int) -> Floats:
        """Tails for the points from first − 1 to last, given the cells from first to last − 1."""
        if isinstance(law, Blend):
            parts = zip(law.parts, law.weights, strict=True)
            return floats(sum(weight * self._tails(part, origin, first, last) for part, weight in parts))
        low, high = (origin + first) * self.span, (origin + last) * self.span
        step = law.span()
        if self.kind != "exact" and (law.has_density() or (step and (high - low) / step > _MOST_LISTED)):
            return self._integrated(law, origin, first, last)
        if (
            self.kind == "cubic"
            and isinstance(law, Discrete)
            and len(law.values) > _BINNED
            and origin == first == 0
        ):
            bins = kept(
                ("bins", law), lambda: Bins(law.values, law.support()[1], [(law.probabilities, None, 1)])
            )
            found = self.moment_tails(bins.powers(self.span, last)[:, 0], 0)
            return np.append(found, np.zeros(last + 2 - len(found)))
        values, chances = self._listed(law, low, high)
        return self.point_tails(values / self.span - origin, chances, first, last)

    @staticmethod
    def _listed(law: Distribution, low: float, high: float) -> tuple[Floats, Floats]:
        if isinstance(law, Discrete):
            return law.values, law.probabilities
        values, chances = law.atoms(low, just_above(high))
        return np.append(values, high), np.append(chances, law.above(high))

    def point_tails(self, places: Floats, weights: Floats, first: int, last: int) -> Floats:
        """Tails for the points from first − 1 to last, of weights at places that are counted in spans."""
        charge(6e-5 + 3e-8 * (places.size + last - first))
        places = np.clip(places, first, last)
        cells = np.rint(places) if self.kind == "exact" else np.floor(places)
        index, count = cells.astype(np.intp) - first if first else cells.astype(np.intp), last - first + 1
        powers = [np.bincount(index, weights, count)]
        if self.kind != "exact":
            places -= cells
            for _ in range(3 if self.kind == "cubic" else 1):
                weights = weights * places
                powers.append(np.bincount(index, weights, count))
        return self.moment_tails(floats(powers), first)

    def moment_tails(self, powers: Floats, first: int) -> Floats:
        """The same from each cell's sums of weight · u^j, where u is the place within the cell.

        The first axis is j and the last the cell; any between them hold several laws.
        """
        count = powers.shape[-1]
        masses = np.zeros((*powers.shape[1:-1], count + 3))
        if self.kind == "cubic":
            for offset, row in enumerate((LAGRANGE @ powers.reshape(4, -1)).reshape(powers.shape)):
                masses[..., offset : offset + count] += row
        else:
            masses[..., 1:-2] = powers[0] - powers[1:].sum(axis=0)
            masses[..., 2:-1] += powers[1:].sum(axis=0)
        before, after = -masses[..., : 1 - first].cumsum(-1), masses[..., : 1 - first : -1].cumsum(-1)
        return np.concatenate([before, after[..., ::-1]], axis=-1)[..., : count + 1]

    def _integrated(self, law: Distribution, origin: int, first: int, last: int) -> Floats:
        result = np.zeros(last - first + 2)
        last = max(math.ceil(min(float(law.support()[1]) / self.span - origin, last)), 0)
        if not (count := last - first):
            return result
        means = cell_means(law, self.span, origin, first, last, self.size)
        if self.kind == "linear":
            result[1 : count + 1] = means[:, 0]
            return result
        shares = _TAIL_WEIGHTS.dot(means.T)
        result[:count] = shares[0]
        result[1 : count + 1] += shares[1]
        result[2 : count + 2] += shares[2]
        return result


def lowest(law: Distribution) -> float:
    """A point below which a law has no mass that could matter."""
    if "lowest" not in law._memo:
        law._memo["lowest"] = float(
            law.support()[0] if isinstance(law, Discrete) else law.quantile(NEGLIGIBLE)
        )
    return float(law._memo["lowest"])


def middle(law: Distribution) -> float:
    """A point at or below which half of the mass lies, or more."""
    if "middle" not in law._memo:
        is_listed = isinstance(law, Discrete)
        law._memo["middle"] = float(2 * law.cumulant(1) - lowest(law) if is_listed else law.quantile(0.5))
    return float(law._memo["middle"])


def allowed_for(law: Distribution, length: float) -> float:
    """The part of a sum's lower edge that one amount may account for. With an amount that is more than a window's
    length above it, the sum lies beyond the window. A very wide law is held to some lengths above its least value."""
    return min(middle(law), lowest(law) + _MOST_LENGTHS * length)


@record
class Masses:
    """What a strategy finds on rising points: their chances, the two tails at each, and the rounding noise of all."""

    chances: Floats
    above: Floats
    at_most: Floats
    chance_noise: Floats
    above_noise: Floats
    at_most_noise: Floats

    @classmethod
    def summed(
        cls, chances: Floats, noise: Floats, beyond: float = 0.0, beyond_noise: float = 0.0
    ) -> "Masses":
        """From the chances and what lies beyond the last point. Each tail is summed from its own end."""
        if len(chances) == 1:
            return cls(
                chances, np.array([beyond], float), chances, noise, np.array([beyond_noise], float), noise
            )

        def after(values: Floats, rest: float, total: Callable[[Floats], Floats]) -> Floats:
            return floats(np.append(total(values[:0:-1])[::-1], 0)[: len(values)] + rest)

        above, above_noise = after(chances, beyond, running_sum), after(noise, beyond_noise, np.cumsum)
        return cls(chances, above, running_sum(chances), noise, above_noise, noise.cumsum())
