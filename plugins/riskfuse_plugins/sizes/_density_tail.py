"""A far tail found from the density, for laws whose own survival function is 1 − cdf."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import attrs
import numpy as np

import riskfuse as rf
from riskfuse.toolkit import gauss_legendre

_LEAST_LOG = -760
_FALL_PER_PANEL = 4


@attrs.frozen
class DensityTail:
    """The integral of a density from any x ≥ `start` to ∞. `reach` is about the width of the law."""

    log_density: Callable[[rf.Floats], rf.Floats]
    start: float
    reach: float

    def __call__(self, x: rf.Floats) -> Any:
        x = np.minimum(x, self.knots[-1])
        following = np.searchsorted(self.knots, x)
        return self._integrals(x, self.knots[following]) + self.at_knots[following]

    @cached_property
    def knots(self) -> rf.Floats:
        """Points out to where the tail underflows, so close that the density changes little between them."""
        distances = self.reach * (2.0 ** np.arange(0, 1000 - max(np.log2(self.reach), 0), 0.5) - 1)
        knots, logs = np.empty(0), np.empty(0)
        for block in np.array_split(distances, 50):
            found = np.fmax(self.log_density(self.start + block) + np.log(block + self.reach), _LEAST_LOG)
            knots, logs = np.append(knots, self.start + block), np.append(logs, found)
            if (gone := np.flatnonzero(~(np.isfinite(logs) & (logs > _LEAST_LOG)))).size:
                knots, logs = knots[: gone[0] + 1], np.append(logs[: gone[0]], _LEAST_LOG)
                break
        counts = np.ceil(np.abs(np.diff(logs)) / _FALL_PER_PANEL + 1e-9)
        ranks = np.append(0, counts.cumsum())
        return np.interp(np.arange(ranks[-1] + 1), ranks, knots)

    @cached_property
    def at_knots(self) -> rf.Floats:
        return np.append(self._integrals(self.knots[:-1], self.knots[1:])[::-1].cumsum()[::-1], 0)

    def _integrals(self, starts: rf.Floats, ends: rf.Floats) -> Any:
        nodes, weights = gauss_legendre(12)
        widths = (ends - starts)[:, None]
        values = np.exp(self.log_density(starts[:, None] + widths * nodes) + np.log(widths))
        return np.where(np.isfinite(values), values, 0) @ weights


@attrs.frozen
class Halves:
    """Both tails of a law, each from the density on its side of a point in the middle. A side with an end is taken
    in the logarithm of the distance from that."""

    middle: float
    ends: dict[int, float]
    tails: dict[int, DensityTail]

    @classmethod
    def of(
        cls, log_density: Callable[[Any], Any], ends: tuple[float, float], quartiles: rf.Floats
    ) -> "Halves | None":
        """None unless the two add up to 1, which a density with a corner would not."""
        middle, reach = float(quartiles[1]), float(np.diff(quartiles).min()) / 4

        def half(side: int, end: float) -> DensityTail:
            if np.isinf(end):
                return DensityTail(lambda y: log_density(side * y), side * middle, reach)
            gap = abs(end - middle)
            return DensityTail(
                lambda y: log_density(end - side * np.exp(-y)) - y, -np.log(gap), min(reach / gap, 0.25)
            )

        if not (reach > 0 and ends[0] < middle < ends[1]):
            return None
        tails = {-1: half(-1, ends[0]), 1: half(1, ends[1])}
        is_whole = abs(sum(tail.at_knots[0] for tail in tails.values()) - 1) < 1e-13
        return cls(middle, {-1: ends[0], 1: ends[1]}, tails) if is_whole else None

    def tail(self, x: rf.Floats, side: int) -> rf.Floats:
        """The chance above x for the side 1, and that below it for −1."""
        found = np.empty(x.shape)
        for own, chosen in (-1, x < self.middle), (1, ~(x < self.middle)):
            if chosen.any():
                end, tail = self.ends[own], self.tails[own]
                y = own * x[chosen] if np.isinf(end) else -np.log(own * (end - x[chosen]))
                chances = tail(np.maximum(y, tail.start))
                found[chosen] = chances if own == side else 1 - chances
        return found
