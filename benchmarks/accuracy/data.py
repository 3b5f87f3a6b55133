"""Laws given as data: lists of losses, pairs of them, and year loss tables."""

import math
from fractions import Fraction

import numpy as np
from scipy import stats

from . import functionals
from .books import book_case
from .case import figures, log_between, pick, short
from .counts import N, any_count, trimmed
from .grids import Noisy
from .reference import EPSILON, known
from .series import Points, compound_lattice, on_lattice


class Counted(Points):
    """Values with whole weights, so that a level which falls on a step is decided exactly."""

    def __init__(self, values, counts):
        values, places = np.unique(values[counts > 0], return_inverse=True)
        self.counts = np.bincount(places, counts[counts > 0])
        # A running sum of n like chances can drift by n roundings.
        super().__init__(values, self.counts / counts.sum(), 1e-12 + len(values) * EPSILON)

    def quantile(self, tail):
        whole = int(self.counts.sum())
        above = whole - np.cumsum(self.counts)
        return known(self.values[np.argmax(above <= math.floor(Fraction(str(tail)) * whole))], 1e-15)


def _losses(rng, rows):
    """Amounts in whole cents."""
    return np.ceil(rng.lognormal(math.log(log_between(rng, 300, 1e8)), rng.uniform(0.3, 2), rows))


def _weights(rng, rows):
    """Whole weights, some of them 0, and the argument that names them."""
    if rng.random() < 0.4:
        return np.ones(rows, int), ""
    return np.append(1, rng.integers(0, 20, rows - 1)), ", weights=book.weight"


def empirical_losses(rng):
    rows = pick(rng, [20, 200, 1000, 10_000, int(log_between(rng, 5, 5000))])
    cents, (weight, weights) = _losses(rng, rows), _weights(rng, rows)
    loss = (cents - pick(rng, [0, np.sort(cents)[rows // 3]])) / 100
    law, (distortion, g, _) = Counted(loss, weight), functionals.any_distortion(rng)
    answers = figures(rng, law) | {
        "skewness(total)": functionals.skewness(*(law.expect(lambda x, k=k: x**k) for k in (1, 2, 3))),
        f"distorted_mean(total, {distortion})": functionals.distorted_mean(law, g),
    }
    if law.quantile(0.1).value < law.values[-1]:
        answers["CTE(total, 90%)"] = functionals.tail_expectation(law, 0.1)
    model = f"risk x ~ empirical(book.loss{weights})"
    return book_case(model, answers, "enumeration", loss=loss, weight=weight)


def empirical_claims(rng):
    """A count of past claims in cents, summed by one transform over every cent."""
    rows, (count, chances) = int(log_between(rng, 3, 2000)), any_count(rng, longest=120)
    while chances[0] > 0.99:
        count, chances = any_count(rng, longest=120)
    chances, (weight, weights) = trimmed(chances, 1e-18), _weights(rng, rows)
    cents = _losses(rng, rows)
    cents = np.ceil(cents / cents.max() * 2**21 / len(chances) * rng.uniform(0.2, 0.99)).astype(int)
    claim = np.fft.rfft(np.bincount(cents, weight / weight.sum()), 2**21)
    law = Noisy(np.polynomial.polynomial.polyval(claim, chances), 0.01)
    model = f"group g {{ count = {count}; loss = empirical(book.loss{weights}) }}"
    answers = figures(rng, law, smallest_tail=1e-4)
    return book_case(model, answers, "transform over every cent", loss=cents / 100, weight=weight)


def empirical_pairs(rng):
    rows = pick(rng, [200, 1000, int(log_between(rng, 30, 5000))])
    a, (weight, weights) = _losses(rng, rows), _weights(rng, rows)
    b = np.ceil(a * rng.lognormal(0, 1, rows))
    a, b, total, chances = a / 100, b / 100, (a + b) / 100, weight / weight.sum()
    law, (x, y) = Counted(total, weight), (np.sort(column[weight > 0])[-rows // 4] for column in (a, b))
    (first, both), (_, second) = np.cov(a, b, aweights=weight, ddof=0)
    parts = {"x": Points(total, chances * a), "y": Points(total, chances * b)}
    answers = figures(rng, law) | functionals.contributions(rng, law, parts, "[x, y]", smallest_tail=0.01)
    answers |= {
        "cov(x, y)": known(both, 1e-12),
        "corr(x, y)": known(both / math.sqrt(first * second), 1e-12),
        f"P(x > {x} and y >= {y})": known(chances @ ((a > x) & (b >= y))),
        f"VaR(x, 75%, given=y >= {y})": Counted(a, weight * (b >= y)).quantile(0.25),
    }
    model = f"risk x, y ~ empirical([book.a, book.b]{weights})"
    return book_case(model, answers, "enumeration", a=a, b=b, weight=weight)


def empirical_events(rng):
    """Each event is a past one, which hit two lines."""
    rows, mean = int(log_between(rng, 3, 60)), log_between(rng, 0.3, 20)
    (a, b), (weight, weights) = rng.integers(1, 25, (2, rows)), _weights(rng, rows)
    count, chances = trimmed(stats.poisson.pmf(N, mean)), weight / weight.sum()
    law, first = (on_lattice(compound_lattice(count, steps, chances), 1, 2e-11) for steps in (a + b, a))
    answers = figures(rng, law) | {
        "TVaR(a, 99%)": first.tvar(0.01, first.quantile(0.01)),
        "corr(a, b)": known(chances @ (a * b) / math.sqrt((chances @ a**2) * (chances @ b**2))),
    }
    model = (
        f"lines a, b\ngroup g {{\n  intensity = {mean}\n  u, v ~ empirical([book.a, book.b]{weights})\n"
        "  loss.a = u\n  loss.b = v\n}"
    )
    return book_case(model, answers, "convolution powers", a=a, b=b, weight=weight)


def year_table(rng):
    years, combine = pick(rng, [200, 1000, 10_000, 4321]), pick(rng, ["sum", "max"])
    year = rng.integers(1, years + 1, int(years * log_between(rng, 0.1, 3)))
    cents, by_year = _losses(rng, len(year)), np.zeros(years)
    for which, amount in zip(year - 1, cents, strict=True):
        by_year[which] = by_year[which] + amount if combine == "sum" else max(by_year[which], amount)
    law, period = Counted(by_year / 100, np.ones(years, int)), pick(rng, [10, 50, 100, 200])
    answers = figures(rng, law, smallest_tail=1 / years) | {
        f"return_level(total, {period})": law.quantile(1 / period),
        "CTE(total, 99%)": functionals.tail_expectation(law, 0.01),
    }
    answers |= functionals.treaty(rng, law, short(law.quantile(0.05).value, 2))
    model = f'risk x ~ yearly(book.loss, year=book.year, years={years}, combine="{combine}")'
    return book_case(model, answers, "enumeration", loss=cents / 100, year=year)


def two_year_tables(rng):
    """Two perils whose years are drawn apart, so that every pair of years is an outcome."""
    years = pick(rng, [100, 500, 1000])
    year = rng.integers(1, years + 1, int(years * log_between(rng, 0.2, 2)))
    cents = _losses(rng, len(year))
    wind, flood = cents, rng.permutation(cents) + rng.integers(0, 100, len(year))
    sums = np.add.outer(*(np.bincount(year - 1, peril, years) for peril in (wind, flood))).ravel()
    answers = figures(rng, Counted(sums / 100, np.ones(years**2, int)), smallest_tail=1 / years)
    model = "\n".join(
        f"risk {x} ~ yearly(book.{x}, year=book.year, years={years})" for x in ("wind", "flood")
    )
    return book_case(model, answers, "enumeration", wind=wind / 100, flood=flood / 100, year=year)


KINDS = [empirical_losses, empirical_claims, empirical_pairs, empirical_events, year_table, two_year_tables]
