"""Gross against net, by return period: of the period's sum (AEP), and of its largest event (OEP)."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .._base.figure import Figure
from .._base.records import record
from .._graph.linear import assembled, linear
from .._graph.terms import Term
from .._lowering.covers import is_of_events
from .._lowering.sources import Cover, Total
from .._model.across import Across, term_for
from .._model.covers import largest
from .._model.expressions import Call, Name
from .._model.mentions import calls_in
from .._model.scope import Scope
from .._model.session import Session
from .._model.values import plain
from .._model.variable import Variable
from .curves import measured
from .sketch import Missing, Sketch

PERIODS = (2, 5, 10, 25, 50, 100, 200, 250, 500, 1000)
_SECONDS = 2.0


@record
class Side:
    """The gross or the net: its mean, and its level at each of the `PERIODS`."""

    name: str
    mean: Figure | Missing
    annual: list[Figure | Missing]
    occurrence: list[Figure | Missing]


def _signs(value: Any, kind: type) -> set[bool]:
    """Whether each variable of this kind is added to a sum."""
    form = linear(value) if isinstance(value, Term) else {}
    return {
        bool(weight > 0) for part, weight in form.items() if isinstance(getattr(part, "source", None), kind)
    }


def _net_of(session: Session, covers: list[str]) -> str | None:
    """What is called `net`, or else the last risk that is groups less covers."""
    outline = session.outline
    if isinstance(plain(session.worlds.value("net", {})) if "net" in outline.names else None, Term):
        return "net"
    for name in reversed(outline.names) if covers else ():
        value = session.worlds.value(name, {})
        if _signs(value, Total) == {True} and _signs(value, Cover) == {False}:
            return name
    return None


def sides_of(session: Session, sketch: Sketch) -> list[Side]:
    """None for a model that has no covers, no net and no return periods."""
    outline, worlds = session.outline, session.worlds
    covers = [
        name for name in outline.names if isinstance(getattr(worlds.value(name, {}), "source", None), Cover)
    ]
    called = {
        call.function
        for report in session.reports
        for call in calls_in(report.value)
        if isinstance(call, Call)
    }
    net = _net_of(session, covers)
    if not outline.groups() or not (covers or net or called & {"largest", "return_level", "xl"}):
        return []
    gross = (
        "gross" if "gross" in outline.names and _signs(plain(worlds.value("gross", {})), Total) else "total"
    )

    def variable(name: str, less: list[str], by_event: bool) -> Variable:
        across, terms = Across.of([Name(each) for each in (name, *less)], Scope(worlds)), []
        for scope in across.scopes:
            value = plain(worlds.value(name, scope.world)) - sum(
                plain(worlds.value(c, scope.world)) for c in less
            )
            if by_event:
                # What is paid for the period, such as a reinstatement premium, belongs to no event.
                form = linear(value).items() if isinstance(value, Term) else ()
                value = largest(
                    assembled({p: w for p, w in form if p is not None and not p.depth and is_of_events(p)})
                )
            terms.append(term_for(value, "what is drawn"))
        return sketch.of(across.of_terms(terms))

    def levels(make: Callable[[], Variable]) -> list[Figure | Missing]:
        with sketch.within(_SECONDS):
            return [sketch.attempt(_SECONDS, lambda n=n: measured("VaR", make(), 1 - 1 / n)) for n in PERIODS]  # type: ignore[misc]

    def side(title: str, name: str, less: list[str]) -> Side:
        whole = partial(variable, name, less, False)
        mean = sketch.attempt(_SECONDS / 2, lambda: measured("mean", whole()))
        return Side(title, mean, levels(whole), levels(partial(variable, name, less, True)))

    found = [side(gross, gross, [])]
    if net or covers:
        found.append(side(net, net, []) if net else side(f"{gross} less all covers", gross, covers))
    return found
