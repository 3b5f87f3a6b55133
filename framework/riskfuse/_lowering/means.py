"""What the mean of a sum does not depend on."""

from typing import Any

from .._graph.linear import assembled, linear
from .._graph.terms import Apply, Const, Term, substitute, subterms
from .sources import Total, behind, source_of, symbols_in
from .ties import Pairing, Redraw, Tie, Ties


def loosened(subject: Term, ties: Ties) -> tuple[Term, Ties]:
    """A sum with the same mean, as each of its summands and rows has, and with as little dependence as possible."""
    form = linear(subject)
    kept: list[Tie] = []
    for tie in ties:
        if (isinstance(tie, Pairing) and tie.given) or any(
            part is not None and _members_read(part, tie) > 1 for part in form
        ):
            return subject, ties
        if isinstance(tie, Redraw) and not tie.keeps_marginals:
            kept += (tie.among((position,)) for position in range(len(tie.variables)))
    apart = {_apart(part): weight for part, weight in form.items()}
    return subject if len(subject.symbols) != len(form) - (None in form) else assembled(apart), tuple(kept)


def _apart(part: Any) -> Any:
    total = getattr(part, "source", None)
    if not isinstance(total, Total) or not isinstance(total.line, str):
        return part
    return total.events.apart.total(total.line, total.row)


def _members_read(part: Term, tie: Tie) -> int:
    """By one summand; of a table that looks its factor up, by one row."""

    def read(*terms: Term) -> int:
        symbols = behind(symbols_in(terms))
        if isinstance(tie, Pairing):
            return sum(not block.isdisjoint(map(source_of, symbols)) for block in tie.blocks)
        return sum(variable in symbols for variable in tie.variables)

    total = getattr(part, "source", None)
    if isinstance(total, Total) and isinstance(total.events.frequency, Term) and isinstance(tie, Redraw):
        terms = [total.events.frequency, total.events.amount(total.line)]
        picks = {
            each
            for t in terms
            for each in subterms(t)
            if isinstance(each, Apply) and each.operation == "pick"
        }
        picks = {pick for pick in picks if read(pick)}
        if len(picks) == 1:
            rest = (substitute(each, dict.fromkeys(picks, Const(0.5))) for each in terms)
            return read(*rest) + max(map(read, picks.pop().operands[1:]))
    return read(part)
