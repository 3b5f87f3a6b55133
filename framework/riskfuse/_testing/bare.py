"""A law stripped to its probabilities. What is derived from those is the yardstick for its formulas."""

from collections.abc import Sequence
from typing import Any

from .._base.arrays import Floats
from .._base.records import record
from .._graph.count import Count
from .._graph.distribution import Distribution


@record
class _BareCount(Count):
    law: Count

    def support(self) -> tuple[Any, Any]:
        return self.law.support()

    def pmf(self, k: Floats) -> Floats:
        return self.law._masses(k)


@record
class _BareContinuous(Distribution):
    law: Distribution

    def support(self) -> tuple[Any, Any]:
        return self.law.support()

    def sf(self, x: Floats) -> Floats:
        return self.law.above(x)

    def cdf(self, x: Floats) -> Floats:
        return self.law.at_most(x)

    def kinks(self) -> Sequence[float]:
        return self.law.kinks()


@record
class _BareWithAtoms(_BareContinuous):
    def has_density(self) -> bool:
        return self.law.has_density()

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        return self.law.atoms(low, high)

    def span(self) -> float | None:
        return self.law.span()


def bare(law: Distribution) -> Distribution:
    if "bare" not in law._memo:
        kind = _BareWithAtoms if law.defines("atoms") else _BareContinuous
        law._memo["bare"] = _BareCount(law) if isinstance(law, Count) else kind(law)
    return law._memo["bare"]  # type: ignore[no-any-return]
