"""The level of a quantile."""

import math

from .._base.errors import require
from .._base.records import record
from .distribution import Distribution


@record
class Level:
    """A level p with its tail 1 − p, each to full relative accuracy."""

    p: float
    tail: float

    @classmethod
    def of(cls, p: float) -> "Level":
        hint = f"write {p:g}% for a level in per cent" if 1 < p < 100 else ""
        require(0 < p < 1, "a level must be between 0 and 1", p, hint)
        # 99.9% means the decimal number: its tail is 0.001, which 1 − 0.999 in floats is not.
        digits = round(p * 1e15)
        return cls(p, (1e15 - digits) / 1e15 if digits / 1e15 == p else 1 - p)

    @classmethod
    def once_in(cls, years: float) -> "Level":
        require(1 < years < math.inf, "a return period must be above 1 year", years)
        return cls((years - 1) / years, 1 / years)

    def quantile(self, law: Distribution, shift: float = 0.0) -> float:
        """A law's quantile at this level plus a shift, from whichever tail keeps the digits."""
        return float(
            law.upper_quantile(self.tail - shift) if self.tail <= 0.5 else law.quantile(self.p + shift)
        )
