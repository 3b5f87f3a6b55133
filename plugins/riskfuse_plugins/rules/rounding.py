"""Rounding a continuous amount puts it on a lattice."""

import riskfuse as rf
from riskfuse import toolkit


@rf.rule(on=rf.Map, stage="normal")
def round_to_lattice(node: rf.Map) -> rf.Node | None:
    """f(floor(g(X))) = f(discretize(g(X), span=1, method="floor")), and likewise for ceil and round."""
    if len(node.operand.axes) != 1 or not toolkit.has_density(node.operand):
        return None
    found = toolkit.through_one(node, ("floor", "ceil", "round"))
    if found is None:
        return None
    from ..derived.discretize import discretize

    outer, method, inner = found
    return rf.Map(outer, discretize(rf.as_distribution(inner), span=1.0, method=method))


RULES = (round_to_lattice,)
