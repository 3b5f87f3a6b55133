"""Teicher's multivariate Poisson law: Nᵢ = K₀ + Kᵢ, for independent Poisson counts K."""

import riskfuse as rf

from ..counts.poisson import poisson
from ._checks import require_common, require_list
from ._common_part import CommonPart


def teicher(*, means: rf.Floats, common: float) -> rf.Node:
    """Poisson counts with these marginal `means`, which share a Poisson count with the mean `common`.
    That is also the covariance of each pair.
    """
    require_list("means", means)
    rf.require(means >= 0, "means must be 0 or more", means)
    require_common(common, "means", means)
    own = tuple(poisson(mean - common) for mean in means.tolist())
    return CommonPart(tuple(map(poisson, means.tolist())), poisson(common), (1.0,) * len(means), own)
