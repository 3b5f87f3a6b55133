"""Making the table of a pooled law."""

import math

import attrs
import numpy as np
from numpy.polynomial import chebyshev

from .._base.arrays import Floats, floats
from .distribution import Distribution
from .pooled import Pooled

_ORDER = 14
_NODES = chebyshev.chebpts1(_ORDER)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1))
_CUTS = chebyshev.chebpts2(_ORDER + 1)
_SLOPES = chebyshev.chebvander(_NODES, _ORDER - 1) @ chebyshev.chebder(
    np.linalg.inv(chebyshev.chebvander(_CUTS, _ORDER))
)
"""From values at the cuts, which include a panel's ends, to slopes at the nodes."""


def pooled(exact: Distribution, aim: float, rough_rows: int = 0) -> Pooled | None:
    """For positive amounts with a variance, to a relative error. None if their density is too rough for that.

    One with `rough_rows` is read from the tail, which is slower, and has no poles. The fewer they are, the more each
    shows, and the less a panel costs.
    """
    density = exact.pdf
    most_panels, floor, narrowest = 3 / aim**0.26, 2.5 * aim**2, 110 * math.sqrt(aim)
    if is_rough := rough_rows > 0:
        narrowest = min(3e-5 * rough_rows, 0.05)
        most_panels = 20 / narrowest
    (low, high), mean, square = exact.support(), float(exact.cumulant(1)), float(exact.moment(2))
    if low < 0 or not 0 < square < math.inf:
        return None
    top = math.log(high) if high < math.inf else math.log(square / mean)
    while high == math.inf and float(density(np.exp([top]))[0]) * math.exp(2 * top) > 1e-3 * floor * mean:
        top += 2
    panels: list[tuple[float, Floats, float]] = []
    waiting: list[tuple[float, float]] = []
    start, width, mass, moment, tried = top, 1.0, 0.0, 0.0, 0
    while waiting or mass < 0.5 or chebyshev.chebval(-1.0, panels[-1][1]) > aim / 2000:
        if not waiting:
            waiting, start, width = (
                [(start - width, start)],
                start - width,
                width * (2 if mass > 0.9 else 1.3),
            )
        if (tried := tried + 1) > most_panels or start < -650:
            return None
        left, right = waiting.pop()
        x = np.exp((left + right + (right - left) * _NODES) / 2)
        if is_rough:
            heights = -_SLOPES @ exact.above(np.exp((left + right + (right - left) * _CUTS) / 2))
        else:
            heights = density(x) * x * (right - left) / 2
        series = _FIT @ heights
        tails, error = -chebyshev.chebint(series, lbnd=1), float(np.abs(series[-2:]).sum()) / 4
        own, error = (
            float(chebyshev.chebval(-1.0, tails)),
            float(np.abs(tails[-4:]).sum()) if is_rough else error,
        )
        if not error <= aim * (mass + own / 8) + floor and right - left > narrowest:
            waiting += [(left, (left + right) / 2), ((left + right) / 2, right)]
            continue
        panels.append((left, floats(tails), error))
        mass, moment = (
            mass + own,
            moment - float(chebyshev.chebval(-1.0, chebyshev.chebint(_FIT @ (heights * x), lbnd=1))),
        )
    lefts, tails, errors = map(floats, zip(*reversed(panels), strict=True))
    # Narrow rows that fell between the points would show here.
    missed = max(abs(mass - 1), abs(moment / mean - 1))
    if not missed + errors.sum() * (not is_rough) < 50 * aim:
        return None
    if not is_rough:
        # Only a rough law's tail is exact at the edges.
        errors = (errors + missed * chebyshev.chebval(-1.0, tails.T))[::-1].cumsum()[::-1]
    return Pooled(exact, np.append(lefts, top), tails.T, errors)


def with_relative_errors(shares: dict[Pooled, float]) -> dict[Distribution, float]:
    """Tables that make one law together."""
    x = np.exp(np.concatenate([(each.edges[1:] + each.edges[:-1]) / 2 for each in shares]))
    tails = sum(share * each.above(x) for each, share in shares.items())
    errors = sum(share * each.doubt(x) for each, share in shares.items())
    worst = float(np.max(errors / np.maximum(tails, 1e-5)))
    return {attrs.evolve(each, relative_error=worst): share for each, share in shares.items()}
