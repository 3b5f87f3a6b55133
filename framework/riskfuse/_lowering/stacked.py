"""A variable as independent summands, among them towers: sums with annual terms on layers of one amount."""

from collections import defaultdict
from typing import Any, NamedTuple

from .._graph.linear import assembled, gateway, linear, shell
from .._graph.nodes import SCALAR, Node, X
from .._graph.terms import Axis, Const, Term, apply, substitute
from .lowering import by_single_events
from .sources import Events, Total, by_name, symbols_in
from .ties import independent_sets
from .years import years_in

OTHER = "other"


class Stack(NamedTuple):
    """Σ kept(x) + Σ result(Σ taken(x)) over events with the amount x, plus their amounts on the axis `OTHER`."""

    events: Node
    kept: Term
    layers: list[tuple[Term, Term]]
    """What each takes of an event, and its result."""


def as_stacks(subject: Term) -> tuple[Term, list[Stack], Term] | None:
    """A function, and the stacks and the rest whose sum it is applied to. None if it has no function of events."""
    totals = [symbol.source for symbol in by_name(subject.symbols)]
    if not any(isinstance(each, Total) and isinstance(each.line, Term) for each in totals) or years_in(
        [subject]
    ):
        return None
    inner = gateway([subject], subject.symbols, lambda _: True)
    inner = subject if inner is None else inner
    form, stacks = linear(inner), []
    for parts, _ in independent_sets([part for part in form if part is not None]):
        if (stack := _stack(assembled({part: form[part] for part in parts}))) is not None:
            stacks.append(stack)
            form = {part: weight for part, weight in form.items() if part not in parts}
    return substitute(subject, {inner: X}), stacks, assembled(form)


def _stack(subject: Term) -> Stack | None:
    outer, forms = shell({SCALAR: subject})
    if len(forms) < 2 or not all(isinstance(symbol.source, Total) for symbol in by_name(subject.symbols)):
        return None
    plain: Term = Const(0.0)
    results: dict[Any, Term] = defaultdict(lambda: Const(0.0))
    for part, weight in linear(outer[SCALAR]).items():
        if part is None or len(part.symbols) > 1:
            return None
        (axis,) = by_name(part.symbols)
        if part.depth:
            results[axis.name] += weight * substitute(part, {axis: X})
        else:
            plain += weight * forms[axis.name]
    sums = {"kept": plain, **{name: forms[name] for name in results}}
    amounts: dict[str, Term] = {SCALAR: Const(0.0), OTHER: Const(0.0)}
    shapes = set()
    for events in dict.fromkeys(symbol.source.events for symbol in by_name(subject.symbols)):
        by_event = {name: _by_event(each, events) for name, each in sums.items()}
        if not symbols_in(by_event[name] for name in results):
            amounts[OTHER] += events.total(by_event["kept"])
            continue
        functions, own = shell(by_event)
        if len(own) > 1:
            return None
        ((name, amount),) = own.items()
        amounts[SCALAR] += events.total(amount)
        shapes.add(tuple(substitute(each, {Axis(name): X}) for each in functions.values()))
    if len(shapes) != 1:
        return None
    kept, *taken = shapes.pop()
    return Stack(by_single_events(amounts), kept, list(zip(taken, results.values(), strict=True)))


def _by_event(form: Term, events: Events) -> Term:
    own: Any = linear(form).items()
    return apply(
        "add", 0.0, *(w * s.source.by_event for s, w in own if s is not None and s.source.events is events)
    )
