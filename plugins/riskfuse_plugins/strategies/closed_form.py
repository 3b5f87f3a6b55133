"""Sums that stay in a family: normal laws, and mixtures of gamma laws with one rate."""

from functools import lru_cache

import riskfuse as rf
from riskfuse import toolkit

from . import _families


@lru_cache(maxsize=256)
def _gamma_series(graph: rf.Node, rate: float) -> rf.Distribution | None:
    from ._gamma_expansion import expanded

    return expanded(graph, rate)


def may_apply(graph: rf.Node) -> bool:
    """False if a graph plainly sums laws of no family here, which spares fusing it to find that out."""
    if isinstance(graph, rf.Convolution | rf.Mixture):
        return all(map(may_apply, graph.parts))
    if not isinstance(graph, rf.Compound):
        return True
    return all(
        bool(_families.greatest_rate(law) or _families.normal_moments(law))
        if isinstance(law, rf.Distribution)
        else may_apply(law)
        for law in graph.summands.values()
    )


class ClosedForm(toolkit.FormulaStrategy):
    """Exact formulas for sums of normal, gamma and mixed Erlang laws, and of stop-losses on the last."""

    name = "closed_form"

    def law_of(self, graph: rf.Node) -> rf.Distribution | None:
        if not isinstance(graph, rf.Convolution | rf.Compound):
            return None
        if rate := _families.greatest_rate(graph):
            return _gamma_series(graph, rate)
        moments = _families.normal_moments(graph)
        if moments is None or moments[1] == 0:
            return None
        from riskfuse_plugins.sizes.normal import Normal

        return Normal(moments[0], moments[1] ** 0.5)


STRATEGY = ClosedForm()
