"""The upper Fréchet bound: C(u) = min(u)."""

from collections.abc import Sequence

import riskfuse as rf

from ._checks import require_several
from ._monotonic import Monotonic


def comonotonic(laws: Sequence[rf.Distribution]) -> rf.Node:
    """The laws' quantiles at one uniform draw, so that all rise together. VaR and TVaR of their sum are the
    sums of theirs.
    """
    require_several("laws", laws)
    return Monotonic(tuple(laws), (False,) * len(laws))
