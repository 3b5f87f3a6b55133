"""A dependence family. It returns ordinary nodes, so every strategy serves it."""

from collections.abc import Callable, Mapping, Sequence

import riskfuse as rf


def frechet(laws: Sequence[rf.Distribution], *, weight: float) -> rf.Node:
    """The laws joined by C(u) = weight · min uᵢ + (1 − weight) · Π uᵢ. Spearman's rho is `weight`."""
    rf.require(0 <= weight <= 1, "weight must be from 0 to 1", weight)
    return rf.Mixture([rf.laws.comonotonic(laws), rf.independent(laws)], [weight, 1 - weight])


@rf.hookimpl
def riskfuse_dependence_families() -> Mapping[str, Callable[..., rf.Node]]:
    return {"frechet": frechet}
