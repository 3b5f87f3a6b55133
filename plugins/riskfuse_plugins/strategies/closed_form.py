"""Sums that stay in a family: normal laws, and mixtures of gamma laws with one rate."""

import riskfuse as rf
from riskfuse import toolkit

from . import _families

_MOST_ROWS = 500


@toolkit.remembered(256)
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

    def seconds(self, survey: toolkit.Survey) -> float:
        graph = survey.graph
        if not may_apply(graph):
            raise rf.CannotCompute("no formula is known for a sum of these laws")
        if survey.integrates:
            # A formula for each of many quadrature points is slower than one transform for them all.
            is_likely = not survey.rows and survey.nodes < 1000 and isinstance(survey.fused, rf.Compound)
        else:
            is_short = (
                toolkit.has_density(graph) or survey.nodes < 8 or isinstance(graph, rf.Map | rf.Mixture)
            )
            is_likely = is_short and survey.rows <= _MOST_ROWS
        return 1e-3 if is_likely else 0.5 + 2e-4 * survey.nodes

    def is_exact(self, survey: toolkit.Survey) -> bool:
        return len(survey.core.axes) <= 1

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
