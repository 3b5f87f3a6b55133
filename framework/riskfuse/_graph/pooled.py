"""The law of one row of a long table, chosen by weight, as a table of polynomials: each point of the exact law costs a
pass over the rows."""

import math
from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.cached import cached
from .._base.records import record
from .distribution import Continuous, Distribution
from .nodes import walk


@record(eq=False)
class Pooled(Continuous):
    """On each panel of log x, `tails` is a Chebyshev series for the mass between x and the panel's end."""

    exact: Distribution
    edges: Floats
    tails: Floats
    errors: Floats
    """Of the tail, within each panel."""
    relative_error: float = 0.0
    """Of the tails of the law that it is a part of, but for the last stretch."""

    __hash__ = object.__hash__
    __eq__ = object.__eq__
    seconds_per_point = 1.5e-7
    _is_sealed = True

    @cached
    def _contents(self) -> tuple[tuple[()], tuple[()]]:
        return (), ()

    @cached
    def _beyond(self) -> Floats:
        """The mass from each edge on."""
        masses: Any = np.polynomial.chebyshev.chebval(-1.0, self.tails)
        return np.append(masses[::-1].cumsum()[::-1], 0.0)

    def _panel(self, x: Floats) -> tuple[Any, Floats]:
        logs = np.clip(np.log(np.maximum(x, 1e-300)), self.edges[0], self.edges[-1])
        at = np.minimum(self.edges.searchsorted(logs, side="right"), len(self.edges) - 1) - 1
        return at, 2 * (logs - self.edges[at]) / (self.edges[at + 1] - self.edges[at]) - 1

    def support(self) -> tuple[float, float]:
        return 0.0, math.exp(self.edges[-1])

    def sf(self, x: Floats) -> Floats:
        at, places = self._panel(x)
        own = self._beyond[at + 1] + np.polynomial.chebyshev.chebval(places, self.tails[:, at], tensor=False)
        return floats(np.clip(own / self._beyond[0], 0, 1))

    def doubt(self, x: Floats) -> Floats:
        at, masses = self._panel(x)[0], self._beyond
        return floats((self.errors[at] + masses[at] * abs(masses[0] - 1)) * (x > 0))

    def cumulant(self, order: int) -> float:
        return float(self.exact.cumulant(order))

    def landmarks(self) -> Floats:
        return floats(np.exp(self.edges[self._beyond < 1 - 1e-4]))


def table_error(law: Distribution) -> float:
    """The relative error that tables bring to the tails of a law."""
    return max((node.relative_error for node in walk(law) if isinstance(node, Pooled)), default=0.0)
