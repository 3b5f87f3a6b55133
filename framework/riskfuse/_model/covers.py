"""The language's functions of single events: covers, and the largest loss."""

import math
from collections.abc import Sequence
from typing import Any

from .._base.errors import ModelError, require
from .._graph.linear import is_affine, linear
from .._graph.signatures import kind_of
from .._graph.terms import Const, Term, Var, describe, layer
from .._lowering.covers import by_event, is_of_events, of_events, reinstated
from .._lowering.sources import Cover, Draw, by_name
from .values import is_number, numeric

_MOST_RANKS = 100


def _is_sum_of(subject: Any, allowed: Any) -> bool:
    if not isinstance(subject, Term):
        return is_number(subject) and not isinstance(subject, bool) and float(subject) == 0
    form = linear(subject)
    return is_affine(form) and None not in form and not subject.has_columns and all(map(allowed, form))


def xl(
    x: Any,
    *,
    limit: float = math.inf,
    attachment: float = 0.0,
    deductible: float = 0.0,
    reinstatements: Sequence[float] | None = None,
    annual_limit: float | None = None,
    share: float = 1.0,
) -> Term:
    """The period's recoveries from a layer on each event of x, which is a sum of groups, lines and covers.
    `deductible` and `annual_limit` apply to their sum. `reinstatements` has a price for each, and makes the annual
    limit one more times the `limit`; with neither there is none. `share` is the part that is placed."""
    if not _is_sum_of(subject := numeric(x), is_of_events):
        draws = [s.name for s in by_name(getattr(subject, "symbols", ())) if isinstance(s.source, Draw)]
        raise ModelError(
            "`xl` covers single events, and this is no sum of groups, lines and covers"
            + (f": `{draws[0]}` has no events" if draws and "#" not in draws[0] else ""),
            hint="for a layer on the period's amount, write layer(x, limit=…, attachment=…)",
        )
    require(limit > 0, "a cover's limit must be above 0", limit)
    require(0 <= attachment < math.inf, "a cover's attachment must be 0 or more, and finite", attachment)
    require(0 <= deductible < math.inf, "a cover's deductible must be 0 or more, and finite", deductible)
    require(0 <= share <= 1, "a cover's share must be from 0 to 1", share, "write per cent with %")
    if reinstatements is not None:
        require(annual_limit is None, "give `reinstatements` or `annual_limit`", hint="each sets the other")
        require(limit < math.inf, "a cover with `reinstatements` needs a `limit`")
        for price in reinstatements:
            hint = "write 100% for full price"
            require(0 <= price <= 10, "a reinstatement's price must be from 0 to 1,000%", price, hint)
        annual_limit = limit * (1 + len(reinstatements))
    annual_limit = math.inf if annual_limit is None else annual_limit
    require(annual_limit > 0, "a cover's annual limit must be above 0", annual_limit)
    taken = layer(by_event(subject if isinstance(subject, Term) else Const(0.0)), limit, attachment)
    terms = limit, deductible, annual_limit, tuple(reinstatements or ()), share
    return Var(f"xl({describe(taken, exactly=True)}, {str(terms)[1:]}", Cover(taken, *terms))


def cover_of(value: Any) -> Cover:
    if not isinstance(cover := getattr(value, "source", None), Cover):
        raise ModelError(
            f"this must be one cover, and it is {kind_of(numeric(value))}", hint="make one with xl(…)"
        )
    return cover


def reinstatement_premium(cover: Any, *, premium: float | None = None) -> Term:
    """What is paid in the period to reinstate a cover, pro rata to amount. `premium` is the initial one for the
    placed share; without it, the pure one."""
    terms = cover_of(cover)
    assert premium is not None
    require(0 <= premium < math.inf, "a premium must be 0 or more, and finite", premium)
    return premium * reinstated(terms)


def largest(x: Any, *, rank: int = 1) -> Term:
    """The most that one event brings to a sum of groups, lines and covers; with `rank=2`, the second most.
    It is 0 if there is no such event."""
    if not _is_sum_of(subject := numeric(x), lambda s: is_of_events(s) or isinstance(s.source, Draw)):
        raise ModelError(
            "`largest` needs a line, a group, a cover, the total or a sum of them",
            hint="for a layer on each event, write xl(…)",
        )
    require(1 <= rank <= _MOST_RANKS, f"`rank` must be from 1 to {_MOST_RANKS}", rank)
    if not isinstance(subject, Term) or not (own := by_event(subject)).symbols:
        return Const(0.0)
    return of_events("largest", own, rank)
