"""Two to five laws joined by a copula or by Sarmanov's density, on grids."""

import math
from itertools import zip_longest

import numpy as np

from . import families, functionals, marginals
from .case import Case, figures, pick, short
from .grids import Grids
from .reference import Known

SOURCE = "grids, in terms where the laws are independent"


class Joint:
    def __init__(self, laws, family):
        self.laws, self.family, self.names = laws, family, [f"x{i + 1}" for i in range(len(laws))]
        self.grids = Grids(sum(law.reach for law in laws), all(law.whole for law in laws))
        self.terms = {
            span: [family.terms(place, law.steps(span), span) for place, law in enumerate(laws)]
            for span, _ in self.grids.shapes
        }

    @property
    def model(self):
        joined = f"{self.family.name}([{', '.join(law.text for law in self.laws)}], {self.family.parameters})"
        lines = [f"risk {', '.join(self.names)} ~ {joined}", f"risk s = {' + '.join(self.names)}"]
        return "\n".join([law.needs for law in self.laws if law.needs] + lines)

    def total(self, weighted_by=None):
        """The law of the sum, or that with each outcome weighted by the law at one place."""

        def transform(span, cells):
            product = 1
            for place, chances in enumerate(self.terms[span]):
                weight = span * np.arange(chances.shape[1]) if place == weighted_by else 1
                product = product * np.fft.rfft(chances * weight, cells)
            return self.family.weights @ product

        return self.grids.law(self.grids.each(transform))

    def _mean(self, span, *functions):
        """On one grid, the mean of a product of functions of the first laws."""
        product = 1
        for chances, function in zip_longest(self.terms[span], functions, fillvalue=np.ones_like):
            product = product * (chances @ function(span * np.arange(chances.shape[1])))
        return self.family.weights @ product

    def all_above(self, rng):
        """Off a lattice each threshold is a point of every grid, and half of that point's chance is above it."""
        coarsest = self.grids.shapes[-1][0]
        places = [np.argmax(law.steps(coarsest) > rng.uniform(0.3, 0.9)) for law in self.laws]
        # At 0 lies an atom, of which no half is above it.
        places = [max(place, 1) for place in places]
        thresholds = [short(coarsest * (place - 0.5 * self.grids.whole), 9) for place in places]

        def chance(span, _):
            return self._mean(span, *(lambda x, d=d: np.clip((x - d) / span + 0.5, 0, 1) for d in thresholds))

        value, accuracy = self.grids.limit(self.grids.each(chance))
        event = " and ".join(f"{name} > {d}" for name, d in zip(self.names, thresholds, strict=True))
        return {f"P({event})": Known(value, accuracy + 1e-13)}

    def covariance(self, rng):
        measure = pick(rng, ["cov", "corr"])

        def figure(span, _):
            def moment(j, k):
                return self._mean(span, lambda x: x**j, lambda y: y**k)

            a, b = moment(1, 0), moment(0, 1)
            sds = math.sqrt((moment(2, 0) - a * a) * (moment(0, 2) - b * b))
            return np.array([moment(1, 1) - a * b, moment(1, 1)]) / (sds if measure == "corr" else 1)

        values, sizes = np.transpose(self.grids.each(figure))
        value, accuracy = self.grids.limit(values)
        # A copula that is singular in a corner makes the grids converge more slowly than with the span's square.
        return {f"{measure}(x1, x2)": Known(value, 3 * accuracy + 1e-11 * sizes[0])}


def _case(rng, laws, family):
    joint = Joint(laws, family)
    answers = figures(rng, joint.total(), "s", 1e-4) | joint.all_above(rng) | joint.covariance(rng)
    return Case(joint.model, answers, SOURCE)


def copula_of_sizes(rng):
    laws = [marginals.light_size(rng) for _ in range(pick(rng, [3, 3, 4, 5]))]
    return _case(rng, laws, families.any_copula(rng, len(laws)))


def copula_of_counts(rng):
    laws = [marginals.light_count(rng) for _ in range(pick(rng, [3, 3, 4, 5]))]
    return _case(rng, laws, families.any_copula(rng, len(laws)))


def copula_of_totals(rng):
    whole = rng.random() < 0.4
    laws = [marginals.group_total(rng, name, whole) for name in pick(rng, ["ab", "ab", "abc"])]
    return _case(rng, laws, families.any_copula(rng, len(laws)))


def _sarmanov(rng, light, bounded):
    """The power kernel keeps the density positive only if the laws are bounded."""
    kernel = pick(rng, ["laplace", "laplace", "power", "power", "fgm"])
    size = 3 if kernel == "fgm" else pick(rng, [2, 3])
    laws = [(bounded if kernel == "power" else light)(rng) for _ in range(size)]
    return _case(rng, laws, families.sarmanov(rng, kernel, laws))


def sarmanov_sizes(rng):
    return _sarmanov(rng, marginals.light_size, marginals.bounded_size)


def sarmanov_counts(rng):
    return _sarmanov(rng, marginals.light_count, marginals.bounded_count)


def sarmanov_totals(rng):
    whole = rng.random() < 0.4
    laws = [marginals.group_total(rng, name, whole) for name in "ab"]
    return _case(rng, laws, families.sarmanov(rng, pick(rng, ["laplace", "fgm"]), laws))


def joint_shares(rng):
    marginal = pick(rng, [marginals.light_size, marginals.light_count])
    laws = [marginal(rng) for _ in range(pick(rng, [2, 3]))]
    tied = (
        families.any_copula(rng, len(laws)) if rng.random() < 0.7 else families.sarmanov(rng, "laplace", laws)
    )
    joint = Joint(laws, tied)
    parts = {name: joint.total(weighted_by=place) for place, name in enumerate(joint.names)}
    answers = functionals.contributions(rng, joint.total(), parts, f"[{', '.join(parts)}]", "s")
    return Case(joint.model, answers, SOURCE)


KINDS = [copula_of_sizes, copula_of_counts, copula_of_totals, sarmanov_sizes, sarmanov_sizes, sarmanov_counts]
KINDS += [sarmanov_totals, joint_shares]
