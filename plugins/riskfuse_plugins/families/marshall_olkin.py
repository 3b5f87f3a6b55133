"""The Marshall–Olkin exponential law: each component ends at its own shock or the common one."""

from collections.abc import Sequence
from functools import cache

import attrs
import numpy as np

import riskfuse as rf
from riskfuse import toolkit

from ..sizes.gamma import Gamma
from ._checks import require_common, require_list

_MOST_IN_A_GRAPH = 6
"""The graph has a branch for each order in which the components can end."""


@attrs.frozen(cache_hash=True)
class MarshallOlkin(rf.JointLaw):
    common: float
    rates: rf.Floats = rf.array_field()

    def marginals(self) -> Sequence[rf.Node]:
        return [Gamma(1.0, rate) for rate in self.rates]

    def covariance(self) -> rf.Floats:
        either = np.add.outer(self.rates, self.rates) - self.common
        matrix: rf.Floats = self.common / (either * np.outer(self.rates, self.rates))
        np.fill_diagonal(matrix, self.rates**-2.0)
        return matrix

    def chance_above(self, points: rf.Floats) -> float:
        times = np.maximum(points, 0)
        return float(np.exp(-(self.rates - self.common) @ times - self.common * times.max()))

    def among(self, positions: Sequence[int]) -> rf.Node:
        return MarshallOlkin(self.common, self.rates[list(positions)])

    def graph(self) -> rf.Node | None:
        if len(self.rates) > _MOST_IN_A_GRAPH:
            return None
        own = dict(zip(self.axes, (self.rates - self.common).tolist(), strict=True))

        @cache
        def remainder(alive: tuple[str, ...]) -> rf.Node:
            """All that are alive wait for the next shock. Those that it spares start afresh."""
            rates = [self.common, *(own[axis] for axis in alive)]
            wait = rf.Map(lambda x: dict.fromkeys(alive, x), Gamma(1.0, sum(rates)))
            if len(alive) == 1:
                return wait
            spared = [remainder(tuple(axis for axis in alive if axis != hit)) for hit in alive]
            return wait + toolkit.mixture([rf.Convolution([]), *spared], rates)

        return remainder(self.axes)

    def sample(self, random: np.random.Generator, size: int) -> rf.Floats:
        rates = np.append(self.common, self.rates - self.common)
        with np.errstate(divide="ignore"):
            shocks = random.standard_exponential((size, len(rates))) / rates
        return np.asarray(np.minimum(shocks[:, :1], shocks[:, 1:]))


def marshall_olkin(*, rates: rf.Floats, common: float) -> rf.Node:
    """Exponential laws with these marginal `rates`: Xᵢ = min(Y₀, Yᵢ), for independent exponential draws.
    Y₀ has the rate `common`, and Yᵢ the rest of rateᵢ. Components are equal where Y₀ comes first.
    """
    require_list("rates", rates)
    rf.require(rates > 0, "rates must be above 0", rates)
    require_common(common, "rates", rates)
    law = MarshallOlkin(common, rates)
    return law if common else rf.independent(law.marginals())
