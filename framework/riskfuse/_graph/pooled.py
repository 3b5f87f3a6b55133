"""The law of one row of a long table, chosen by weight, as a table of polynomials: each point of the exact law costs a
pass over the rows."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.polynomial import chebyshev

from .._base.arrays import Floats, floats
from .._base.cached import cached
from .distribution import Continuous, Distribution

_ORDER = 14
_NODES = chebyshev.chebpts1(_ORDER)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1))


@attrs.frozen(eq=False)
class Pooled(Continuous):
    """On each panel of log x, `tails` is a Chebyshev series for the mass between x and the panel's end."""

    exact: Distribution
    edges: Floats
    tails: Floats
    errors: Floats

    __hash__ = object.__hash__
    __eq__ = object.__eq__
    seconds_per_point = 1.5e-7
    _is_sealed = True

    @cached
    def _contents(self) -> tuple[tuple[()], tuple[()]]:
        return (), ()

    @cached
    def _beyond(self) -> tuple[Floats, Floats]:
        """The mass from each edge on, and its error."""
        masses: Any = chebyshev.chebval(-1.0, self.tails)
        return np.append(masses[::-1].cumsum()[::-1], 0.0), np.append(self.errors[::-1].cumsum()[::-1], 0.0)

    def _panel(self, x: Floats) -> tuple[Any, Floats]:
        logs = np.clip(np.log(np.maximum(x, 1e-300)), self.edges[0], self.edges[-1])
        at = np.minimum(self.edges.searchsorted(logs, side="right"), len(self.edges) - 1) - 1
        return at, 2 * (logs - self.edges[at]) / (self.edges[at + 1] - self.edges[at]) - 1

    def support(self) -> tuple[float, float]:
        return 0.0, math.exp(self.edges[-1])

    def sf(self, x: Floats) -> Floats:
        at, places = self._panel(x)
        own = self._beyond[0][at + 1] + chebyshev.chebval(places, self.tails[:, at], tensor=False)
        return floats(np.clip(own / self._beyond[0][0], 0, 1))

    def doubt(self, x: Floats) -> Floats:
        at, (masses, errors) = self._panel(x)[0], self._beyond
        return floats((errors[at] + masses[at] * abs(masses[0] - 1)) * (x > 0))

    def cumulant(self, order: int) -> float:
        return float(self.exact.cumulant(order))

    def landmarks(self) -> Floats:
        return floats(np.exp(self.edges[self._beyond[0] < 1 - 1e-4]))


def pooled(exact: Distribution, density: Callable[[Floats], Floats], aim: float) -> Pooled | None:
    """For positive amounts with a variance, to a relative error. None if their density is too rough for that."""
    most_panels, floor, narrowest = 3 / aim**0.26, 2.5 * aim**2, 110 * math.sqrt(aim)
    (low, high), mean, square = exact.support(), float(exact.cumulant(1)), float(exact.moment(2))
    if low < 0 or not 0 < square < math.inf:
        return None
    top = math.log(high) if high < math.inf else math.log(square / mean)
    while high == math.inf and float(density(np.exp([top]))[0]) * math.exp(2 * top) > 1e-3 * floor * mean:
        top += 2
    panels: list[tuple[float, Floats, float]] = []
    waiting: list[tuple[float, float]] = []
    start, width, mass, moment, tried = top, 1.0, 0.0, 0.0, 0
    while waiting or mass < 0.5 or chebyshev.chebval(-1.0, panels[-1][1]) > aim / 2000:
        if not waiting:
            waiting, start, width = (
                [(start - width, start)],
                start - width,
                width * (2 if mass > 0.9 else 1.3),
            )
        if (tried := tried + 1) > most_panels or start < -650:
            return None
        left, right = waiting.pop()
        x = np.exp((left + right + (right - left) * _NODES) / 2)
        heights = density(x) * x * (right - left) / 2
        series = _FIT @ heights
        tails, error = -chebyshev.chebint(series, lbnd=1), float(np.abs(series[-2:]).sum()) / 4
        own = float(chebyshev.chebval(-1.0, tails))
        if not error <= aim * (mass + own / 8) + floor and right - left > narrowest:
            waiting += [(left, (left + right) / 2), ((left + right) / 2, right)]
            continue
        panels.append((left, floats(tails), error))
        mass, moment = (
            mass + own,
            moment - float(chebyshev.chebval(-1.0, chebyshev.chebint(_FIT @ (heights * x), lbnd=1))),
        )
    lefts, tails, errors = map(floats, zip(*reversed(panels), strict=True))
    # Narrow rows that fell between the points would show here.
    missed = max(abs(mass - 1), abs(moment / mean - 1))
    if not missed + errors.sum() < 50 * aim:
        return None
    return Pooled(exact, np.append(lefts, top), tails.T, errors + missed * chebyshev.chebval(-1.0, tails.T))
