"""The Farlie–Gumbel–Morgenstern copula: C(u, v) = u · v · (1 + theta · (1 − u) · (1 − v))."""

import itertools
import math
from collections.abc import Sequence

import riskfuse as rf

from ._checks import ROUNDING, require_several
from .sarmanov import Sarmanov


def fgm(laws: Sequence[rf.Distribution], *, theta: float) -> rf.Node:
    """The laws joined by C(u) = Π uᵢ · (1 + theta · Σ (1 − uᵢ) · (1 − uⱼ) over all pairs), so that each pair
    has the FGM copula. For two laws theta is from −1 to 1; more laws narrow the range. `sarmanov` gives each
    set of laws its own parameter.
    """
    require_several("laws", laws)
    least, most = -1 / math.comb(len(laws), 2), 1 / (len(laws) // 2)
    rf.require(
        least - ROUNDING <= theta <= most + ROUNDING,
        f"with {len(laws)} laws, theta must be from {least:.12g} to {most:.12g}",
        theta,
        hint="beyond that the density is negative in a corner; frank can tie more strongly",
    )
    pairs = itertools.combinations(range(len(laws)), 2)
    return (
        Sarmanov(tuple(laws), "fgm", 1.0, tuple((pair, theta) for pair in pairs))
        if theta
        else rf.independent(laws)
    )
