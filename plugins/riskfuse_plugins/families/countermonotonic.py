"""The lower Fréchet bound: C(u, v) = max(u + v − 1, 0)."""

from collections.abc import Sequence

import riskfuse as rf

from ._monotonic import Monotonic


def countermonotonic(laws: Sequence[rf.Distribution]) -> rf.Node:
    """The quantiles of two laws at U and at 1 − U, for one uniform draw U: one falls as the other rises."""
    hint = "three amounts cannot each fall as the others rise" if len(laws) > 2 else ""
    rf.require(len(laws) == 2, "laws must list exactly two items", len(laws), hint)
    return Monotonic(tuple(laws), (False, True))
