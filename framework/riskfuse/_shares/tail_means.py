"""The mean of one variable where another passes a threshold. It is a share of sorts, and needs no joint law."""

import attrs

from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.registry import registry
from .._graph.distribution import Distribution
from .._graph.linear import shell
from .._graph.mapped import short_of
from .._graph.nodes import SCALAR
from .._graph.terms import Apply, Const, Term
from .._grid.solution import GridStrategy
from .._model.variable import Variable
from .._planner.run import NotComputed
from .aims import Target
from .refining import refined_shares


def _threshold(event: Term) -> tuple[Term, tuple[float, bool]] | None:
    """S, c and whether c itself counts, if an event is S > c or S >= c."""
    if isinstance(event, Apply) and event.operation in ("lt", "le") and isinstance(event.operands[0], Const):
        return event.operands[1], (event.operands[0].value, event.operation == "le")
    return None


def mean_in_tail(variable: Variable) -> Figure | None:
    """E[x; the given event], or None if that is not of this kind, or not to be had this way."""
    run = variable._run
    found = [threshold for event in variable._given or () if (threshold := _threshold(event))]
    if len(found) < len(variable._terms) or len({limit for _, limit in found}) > 1:
        return None
    totals, (limit, included) = tuple(total for total, _ in found), found[0][1]
    if all(len(shell({"a": a, "b": b})[1]) < 2 for a, b in zip(totals, variable._terms, strict=True)):
        return None
    if run.checking:
        raise NotComputed

    def aim(total: Distribution, points: int) -> Target:
        return Target([float(short_of(total, limit)) if included else limit], [1.0])

    total, name = attrs.evolve(variable, terms=totals, given=None), run.settings.strategy
    for strategy in map(registry().strategy, ["closed_form", "fft"] if name == "auto" else [name]):
        if isinstance(strategy, GridStrategy):
            try:
                values, errors = refined_shares(
                    strategy, total, {SCALAR: totals, "p1": variable._terms}, ("p1",), 1, aim
                )
            except CannotCompute:
                continue
            figure = Figure(values[0], errors[0], strategy.name)
            return figure if figure.meets(100 * run.tolerance) else None
    return None
