"""Sums that stay in a family."""

import riskfuse as rf
from riskfuse import toolkit


class ClosedForm(toolkit.FormulaStrategy):
    """Exact formulas."""

    name = "closed_form"

    def law_of(self, graph: rf.Node) -> rf.Distribution | None:
        return None


STRATEGY = ClosedForm()
