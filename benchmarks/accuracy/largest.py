"""Models for the largest event of a period, and its return levels."""

import math

import numpy as np
from scipy import special

from . import sizes
from .books import book_case, default_chances
from .case import Case, between, log_between, pick
from .reference import Reference, derived, integral, known
from .series import Points


class Worst(Reference):
    """The largest event of two groups, of which the second is driven by a gamma factor."""

    def __init__(self, means, laws, variance):
        self.means, self.laws, self.variance_of_factor = means, laws, variance
        self.centre, self.spread = laws[0].centre, laws[0].spread
        self.breaks = sorted({0, *laws[0].breaks, *laws[1].breaks})
        if any(sizes.tail_index(law) < 1 for law in laws):
            self.mean = math.inf
        else:
            self.mean, accuracy = self.stop_loss(0.0)
            self.moment_accuracy = accuracy / self.mean

    def _some(self, first, second):
        v = self.variance_of_factor
        return -special.expm1(-self.means[0] * first - special.log1p(v * self.means[1] * second) / v)

    def sf(self, x):
        return derived(self._some, *(law.sf(x) for law in self.laws))

    def stop_loss(self, d):
        def survival(x):
            # SciPy's inverse Gaussian tail is nan far out, where the other law may still count.
            return self._some(*(np.nan_to_num(law.survival(x)) for law in self.laws))

        return integral(survival, [d, *(x for x in self.breaks if x > d)], self.spread + d)


def occurrence_curve(rng):
    laws, means = (
        [sizes.size_clear_of(rng, 1) for _ in range(2)],
        [log_between(rng, 0.02, 50) for _ in range(2)],
    )
    variance, years = log_between(rng, 0.05, 2), pick(rng, [10, 100, 250, 10_000, 1e8])
    law, alone = Worst(means, laws, variance), Worst([0, means[1]], [laws[1]] * 2, variance)
    answers = {
        f"return_level(largest(total), {years})": law.quantile(1 / years),
        f"return_level(largest(b), {years})": alone.quantile(1 / years),
        "TVaR(largest(total), 99%)": law.tvar(0.01, law.quantile(0.01)),
        "mean(largest(total))": known(law.mean, law.moment_accuracy),
    }
    model = (
        f"factor f ~ gamma(mean=1, variance={variance})\n"
        f"group a {{ intensity = {means[0]}; loss = {laws[0].text} }}\n"
        f"group b {{ intensity = {means[1]} * f; loss = {laws[1].text} }}"
    )
    return Case(model, answers, "closed form and quadrature")


def event_table(rng):
    """The largest of a table's events, each with a rate or a chance, in a calm or a stormy year."""
    rows, field = int(log_between(rng, 5, 5000)), pick(rng, ["intensity", "probability"])
    rate = np.round(default_chances(rng, rows) * min(1, 30 / rows) / 3 + 1e-8, 8)
    loss, stormy = np.sort(rng.lognormal(13, 1.5, rows).round(2)), between(rng, 0.02, 0.3)
    chances = 0
    for weight, rates in (1 - stormy, rate), (stormy, 3 * rate):
        hazards = rates if field == "intensity" else -np.log1p(-rates)
        none_from = np.exp(-np.append(np.cumsum(hazards[::-1])[::-1], 0))
        chances = chances + weight * none_from * np.append(1, -np.expm1(-hazards))
    law, years = Points(np.append(0, loss), chances, 1e-11), pick(rng, [10, 100, 250, 10_000])
    answers = {
        f"return_level(largest(total), {years})": law.quantile(1 / years),
        "TVaR(largest(total), 99%)": law.tvar(0.01, law.quantile(0.01)),
        "sd(largest(total))": known(law.spread, 1e-11),
    }
    model = (
        f"group event for row in book {{ {field} = row.rate; loss = row.loss }}\n"
        f"scenario calm {{ probability = 1 - {stormy} }}\n"
        f"scenario stormy {{ probability = {stormy}; event.{field} = 3 * event.{field} }}"
    )
    return book_case(model, answers, "enumeration", rate=rate, loss=loss)


KINDS = [occurrence_curve, event_table]
