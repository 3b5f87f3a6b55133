"""One of several laws, chosen at random."""

from collections.abc import Sequence

import numpy as np

import riskfuse as rf
from riskfuse_plugins.sizes._parameters import require_shares


def mixture(laws: Sequence[rf.Node], *, weights: rf.Floats) -> rf.Node:
    """P(X ≤ x) = Σ weightᵢ · P(Xᵢ ≤ x): a draw from one of the laws. The weights add to 1."""
    require_shares("weights", weights)
    rf.require(
        len(weights) == len(laws), f"weights must list {len(laws)} numbers, one for each law", len(weights)
    )
    return rf.Mixture(laws, np.divide(weights, np.sum(weights)))
