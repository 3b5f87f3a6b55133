"""Models for skewness, variance, covariance and correlation."""

import math

import numpy as np

from . import functionals, sizes
from .case import Case, log_between, short
from .compounds import gross_loss
from .counts import N, any_count
from .reference import Known, derived, integral, known


def _raw_moment(size, power):
    if sizes.tail_index(size) < power:
        return known(math.inf)
    return integral(
        lambda x: power * x ** (power - 1) * size.survival(x), sorted({0, *size.breaks}), size.spread
    )


def _count_cumulants(chances):
    n = N[: len(chances)]
    gaps = [n, (n - chances @ n) ** 2, (n - chances @ n) ** 3]
    return [Known(chances @ gap, 1e-11 * chances @ np.abs(gap)) for gap in gaps]


def skewed_sum(rng):
    (count, chances), size = any_count(rng), sizes.size_clear_of(rng, 2, 3)
    while sizes.tail_index(size) < 2:
        size = sizes.size_clear_of(rng, 2, 3)
    moments, cumulants = [_raw_moment(size, power) for power in (1, 2, 3)], _count_cumulants(chances)

    def variance(n1, n2, x1, x2):
        return n1 * (x2 - x1**2) + n2 * x1**2

    def skewness(n1, n2, n3, x1, x2, x3):
        third = n1 * (x3 - 3 * x1 * x2 + 2 * x1**3) + 3 * n2 * x1 * (x2 - x1**2) + n3 * x1**3
        return third / variance(n1, n2, x1, x2) ** 1.5

    finite = math.isfinite(moments[2].value)
    answers = {
        "variance(total)": derived(variance, *cumulants[:2], *moments[:2]),
        "skewness(total)": derived(skewness, *cumulants, *moments) if finite else known(math.inf),
    }
    return Case(f"group g {{ count = {count}; loss = {size.text} }}", answers, "cumulants, by quadrature")


def annual_layer_moments(rng):
    """What an annual layer takes is a nonlinear function of the sum, so no cumulant gives these."""
    model, law = gross_loss(rng)
    attachment, limit = short(law.mean * rng.uniform(0.5, 1.5)), short(law.spread * rng.uniform(0.5, 4))
    first, second, third = (functionals.layer_moment(law, k, attachment, limit) for k in (1, 2, 3))

    def covariance(ceded, square, beyond, mean):
        return attachment * ceded + square + limit * beyond - ceded * mean

    rest = law.stop_loss(attachment + limit), known(law.mean, law.moment_accuracy)
    answers = {
        "variance(ceded)": derived(lambda a, b: b - a * a, first, second),
        "skewness(ceded)": functionals.skewness(first, second, third),
        "cov(ceded, total)": derived(covariance, first, second, *rest),
    }
    model += f"\nrisk ceded = layer(total, limit={limit}, attachment={attachment})"
    return Case(model, answers, "series in the count, quadrature")


def split_claims(rng):
    """Each claim is split at a retention, and a gamma factor drives their number."""
    size, mean, variance = sizes.size_clear_of(rng, 2), log_between(rng, 0.1, 1e4), log_between(rng, 0.01, 2)
    while sizes.tail_index(size) < 2:
        size = sizes.size_clear_of(rng, 2)
    # Just short of the quantile, which may be an atom at the size's upper end.
    at = short(0.99 * size.quantile(log_between(rng, 0.05, 0.7)).value)
    below, above = [0, *(x for x in size.breaks if 0 < x < at), at], [at, *(x for x in size.breaks if x > at)]
    kept = [integral(lambda x, k=k: k * x ** (k - 1) * size.survival(x), below) for k in (1, 2)]
    ceded = [
        integral(lambda x, k=k: k * (x - at) ** (k - 1) * size.survival(x), above, size.spread + at)
        for k in (1, 2)
    ]

    def covariance(one, other, product):
        return mean * product + variance * mean**2 * one * other

    def correlation(a, aa, b, bb):
        return covariance(a, b, at * b) / math.sqrt(covariance(a, a, aa) * covariance(b, b, bb))

    answers = {
        "cov(kept, ceded)": derived(lambda a, b: covariance(a, b, at * b), kept[0], ceded[0]),
        "corr(kept, ceded)": derived(correlation, *kept, *ceded),
        "cov(f, ceded)": derived(lambda b: variance * mean * b, ceded[0]),
        "cov(g.count, kept)": derived(lambda a: covariance(1, a, a), kept[0]),
    }
    model = (
        f"lines kept, ceded\nfactor f ~ gamma(mean=1, variance={variance})\n"
        f"group g {{\n  intensity = {mean} * f\n  claim ~ {size.text}\n"
        f"  loss.kept = min(claim, {at})\n  loss.ceded = max(claim - {at}, 0)\n}}"
    )
    return Case(model, answers, "moments by quadrature")


KINDS = [skewed_sum, annual_layer_moments, split_claims]
