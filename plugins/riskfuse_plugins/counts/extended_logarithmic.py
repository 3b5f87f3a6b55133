"""The extended logarithmic law."""

import attrs

import riskfuse as rf

from ._extended import Extended, ImproperLogarithmic, require_order
from ._power_series import complement
from .logarithmic import Logarithmic, logarithmic


@attrs.frozen
class ExtendedLogarithmic(Extended):
    """P(N = n) ∝ pⁿ / C(n, k) for n ≥ k ≥ 2."""

    k: int
    p: float
    q: float = attrs.field(default=complement)

    @property
    def alpha(self) -> float:  # type: ignore[override]
        return 1.0 - self.k

    def derivative(self) -> tuple[float, rf.Count]:
        if self.k == 2 and not self.q:
            return 2 * self._first, ImproperLogarithmic()
        lower = (
            Logarithmic(self.p, self.q) if self.k == 2 else ExtendedLogarithmic(self.k - 1, self.p, self.q)
        )
        return self.k * self._first / lower._first, lower


def extended_logarithmic(*, k: int, p: float) -> rf.Count:
    """P(N = n) ∝ pⁿ / C(n, k) for n = k, k + 1, …, with 0 < p ≤ 1. With k = 1 it is the logarithmic law."""
    require_order(k)
    if k == 1:
        return logarithmic(p)
    rf.require(0 < p <= 1, "p must be above 0 and at most 1", p)
    return ExtendedLogarithmic(k, p)
