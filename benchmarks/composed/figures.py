"""Reports on a model, and their right values from a judge's outcomes."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .laws import pick
from .outcomes import Simulation
from .parts import event, expression

SIGMAS = 5.0
"""A simulated reference is taken to be within so many standard errors."""


class Right(NamedTuple):
    """The true value is from `low` to `high`."""

    low: float
    high: float


class Outcomes:
    """The values of a variable and their chances. `size` is the number of periods, or infinite if they are listed."""

    def __init__(self, values, chances, size, lost=0.0):
        order = np.argsort(values, kind="stable")
        self.values, self.chances, self.size = values[order], chances[order] / chances.sum(), size
        self.order, self.below = order, self.chances.cumsum()
        # An enumeration drops cells below 1e-15, of which a copula has many.
        self.dropped = (1e-14 + lost) / chances.sum()

    def around(self, value, terms):
        """A value that is about the mean of some terms."""
        spread = np.sqrt(self.chances @ (terms - self.chances @ terms) ** 2 / self.size)
        # Outcomes that are too rare to be drawn, or to be listed.
        unseen = max(np.ptp(terms), 1) * (12 / self.size + self.dropped)
        slack = (SIGMAS * spread + unseen) + 1e-9 * (abs(value) + self.chances @ np.abs(terms))
        return Right(value - slack - 1e-12, value + slack + 1e-12)

    def mean(self, terms):
        return self.around(self.chances @ terms, terms)

    def quantile(self, level):
        return self.values[
            min(
                self.below.searchsorted(level - max(1e-12 * min(level, 1 - level), 2e-15)),
                len(self.values) - 1,
            )
        ]

    def value_at_risk(self, level):
        shift = SIGMAS * np.sqrt(level * (1 - level) / self.size)
        low, high = self.quantile(level - shift), self.quantile(level + shift)
        return Right(low - 1e-9 * abs(low), high + 1e-9 * abs(high))

    def tail_weights(self, level):
        """The weight of each outcome in TVaR, over its chance."""
        q = self.quantile(level)
        above, tied = self.values > q, self.values == q
        return (above + tied * (1 - level - self.chances @ above) / (self.chances @ tied)) / (1 - level)


def reports(model, judge, random, count):
    """Texts of reports with their right values: a `Right`, or a map of them."""
    size = len(judge.chances) if isinstance(judge, Simulation) else np.inf
    found = {}
    for _ in range(4 * count):
        x = expression(random, model.variables, pick(random, [0, 0, 1, 1, 1, 2]))
        kept, given = np.ones(len(judge.chances), dtype=bool), ""
        if random.random() < 0.2:
            condition = event(random, model.variables)
            kept, given = judge.column(condition.of(judge.known)) > 0, f", given={condition.text}"
        if judge.chances @ kept < (1e-9 if size == np.inf else 0.02):
            continue
        values, lost = judge.column(x.of(judge.known))[kept], abs(1 - judge.chances.sum())
        law = Outcomes(values, judge.chances[kept], size * kept.mean(), lost)
        if report := _report(model, judge, random, x, law, given):
            found[report[0]] = report[1]
        if len(found) == count:
            break
    return found


def _report(model, judge, random, x, law, given):
    values, is_listed = law.values, bool(law.size == np.inf)
    level = pick(random, [0.05, 0.3, 0.5, 0.9, 0.95, 0.99, 0.995, *[0.99999] * is_listed])
    point = float(law.quantile(level))
    point = point if abs(point - round(point, 6)) < 1e-12 else float(f"{point:.3g}")
    # A simulated mean is worth something only where the tail is light enough for its interval to hold.
    is_light = is_listed or (x.moments > 4 and not model.has_rare_parts and np.ptp(values) > 0)
    match random.integers(12):
        case 0 | 1 | 2:
            return f"VaR({x.text}, {level}{given})", law.value_at_risk(level)
        case 3 | 4:
            signs = [
                (">", np.greater),
                ("<=", np.less_equal),
                (">=", np.greater_equal),
                ("<", np.less),
                ("==", np.equal),
            ]
            sign, function = pick(random, signs if is_listed else signs[:4])
            if is_listed or abs(point) > 1e-4 or point == 0:
                return f"P({x.text} {sign} {point!r}{given})", law.mean(function(values, point) * 1.0)
        case 5 | 6 if is_light:
            terms = np.maximum(values - (q := law.quantile(level)), 0) / (1 - level)
            return f"TVaR({x.text}, {level}{given})", law.around(q + law.chances @ terms, terms)
        case 7 if is_light:
            return f"mean({x.text}{given})", law.mean(values)
        case 8 if is_light:
            return f"stop_loss({x.text}, {point!r}{given})", law.mean(np.maximum(values - point, 0))
        case 9 if is_listed or (is_light and x.moments > 8):
            return f"variance({x.text}{given})", law.mean((values - law.chances @ values) ** 2)
        case 10 if is_listed:
            above = np.append(law.chances[:0:-1].cumsum()[::-1], 0).clip(0, 1)
            value = values[0] + np.diff(values) @ special.ndtr(special.ndtri(above[:-1]) + 0.25)
            slack = 1e-9 * (abs(value) + law.chances @ np.abs(values)) + 1e-12 * np.ptp(values)
            return f"distorted_mean({x.text}, wang=0.25{given})", Right(value - slack, value + slack)
        case 11 if len(model.summands) > 1 and not given:
            return _shares(model, judge, random, level)
    return None


def _shares(model, judge, random, level):
    size = len(judge.chances) if isinstance(judge, Simulation) else np.inf
    if size < np.inf and (model.has_rare_parts or min(part.moments for part in model.summands) <= 4):
        return None
    law, measure = Outcomes(judge.known["total"], judge.chances, size), "TVaR"
    weights = law.tail_weights(level)
    if size == np.inf and random.random() < 0.5:
        tied, measure = law.values == law.quantile(level), "VaR"
        weights = tied / (law.chances @ tied)
    elif (
        size == np.inf
        and random.random() < 0.5
        and law.chances @ (beyond := law.values > law.quantile(level)) > 1e-9
    ):
        weights, measure = beyond / (law.chances @ beyond), "CTE"
    rights = {part.text: law.mean(part.of(judge.known)[law.order] * weights) for part in model.summands}
    return f"contributions({measure}(total, {level}), by=[{', '.join(rights)}])", rights
