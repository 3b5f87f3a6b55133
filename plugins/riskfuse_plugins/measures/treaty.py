"""The price of an excess-of-loss layer with yearly terms."""

import math
from collections.abc import Sequence

import numpy as np

import riskfuse as rf

from .moments import mean, sd


def treaty(
    x: rf.Variable, limit: float, *, reinstatements: Sequence[float] = (), deductible: float = 0.0
) -> dict[str, rf.Figure]:
    """For x the period's sum of losses in a layer of width `limit`, with one price for each reinstatement: the
    recoveries' `mean` and `sd`, the chances to `attach` and to `exhaust`, the pure initial `premium` with
    reinstatements paid pro rata to amount, and `rate_on_line`."""
    rf.require(0 < limit < math.inf, "the limit must be above 0 and finite", limit)
    rf.require(0 <= deductible < math.inf, "the deductible must be 0 or more", deductible)
    for price in reinstatements:
        rf.require(
            0 <= price <= 10,
            "a reinstatement's price must be from 0 to 1,000%",
            price,
            "write 100% for full price",
        )

    def paid(start: float, width: float) -> rf.Variable:
        return x.map(lambda total: np.minimum(np.maximum(total - (deductible + start), 0), width))

    cover = limit * (1 + len(reinstatements))
    recoveries = mean(paid(0, cover))
    reinstated = sum(
        (price * mean(paid(k * limit, limit)) for k, price in enumerate(reinstatements) if price),
        rf.Figure.exact(0),
    )
    premium = recoveries / (1 + reinstated / limit)
    return {
        "mean": recoveries,
        "sd": sd(paid(0, cover)),
        "attach": x.map(lambda total: total > deductible).chance(),
        "exhaust": x.map(lambda total: total >= deductible + cover).chance(),
        "premium": premium,
        "rate_on_line": premium / limit,
    }
