"""The price of an excess-of-loss layer with yearly terms."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

import riskfuse as rf
from riskfuse.toolkit import CoverParts

from .moments import mean, sd


def treaty(
    x: rf.Variable,
    limit: float | None = None,
    *,
    reinstatements: Sequence[float] = (),
    deductible: float = 0.0,
) -> dict[str, Callable[[], rf.Figure]]:
    """For a cover made by `xl`: the recoveries' `mean` and `sd`, the chances to `attach` and to `exhaust`, the pure
    initial `premium` with reinstatements paid pro rata to amount, and `rate_on_line`. With a `limit`, x is the
    period's sum of losses in a layer of that width, and the terms are given here."""
    if (cover := x.cover()) is not None:
        is_bare = limit is None and not reinstatements and not deductible
        rf.require(is_bare, "a cover has its own terms", hint="give them to xl(…)")
        parts = cover
    elif limit is not None:
        x, parts = _of_sum(x, limit, reinstatements, deductible)
    else:
        raise rf.ModelError("`treaty` needs `limit`, unless it is given a cover", hint="make one with xl(…)")
    recoveries = cache(lambda: mean(x))
    premium = cache(lambda: recoveries() / (1 + mean(parts.reinstated)))
    return {
        "mean": recoveries,
        "sd": lambda: sd(x),
        "attach": parts.attached.chance,
        "exhaust": parts.exhausted.chance,
        "premium": premium,
        "rate_on_line": lambda: premium() * (1 / (parts.placed_limit or math.inf)),
    }


def _of_sum(
    x: rf.Variable, limit: float, prices: Sequence[float], deductible: float
) -> tuple[rf.Variable, CoverParts]:
    rf.require(0 < limit < math.inf, "the limit must be above 0 and finite", limit)
    rf.require(0 <= deductible < math.inf, "the deductible must be 0 or more", deductible)
    for price in prices:
        hint = "write 100% for full price"
        rf.require(0 <= price <= 10, "a reinstatement's price must be from 0 to 1,000%", price, hint)

    def paid(total: rf.Term, start: float, width: float) -> rf.Term:
        return np.minimum(np.maximum(total - (deductible + start), 0), width)  # type: ignore[call-overload,no-any-return]

    width = limit * (1 + len(prices))
    return x.map(lambda total: paid(total, 0, width)), CoverParts(
        x.map(
            lambda total: sum(price * paid(total, k * limit, limit) for k, price in enumerate(prices)) / limit
        ),
        x.map(lambda total: total > deductible),
        x.map(lambda total: total >= deductible + width),
        limit,
    )
