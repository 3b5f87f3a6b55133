"""The algebra of cumulants, where some may be infinite."""

import math
from collections.abc import Sequence


def total_of(terms: Sequence[float]) -> float:
    return math.fsum(terms) if all(map(math.isfinite, terms)) else sum(terms)


def mixed_cumulant(cumulants: Sequence[Sequence[float]], weights: Sequence[float]) -> float:
    """The highest cumulant of a mixture, from those of its parts."""
    order = len(cumulants[0])
    tops = [each[-1] for each, weight in zip(cumulants, weights, strict=True) if weight]
    if not all(map(math.isfinite, tops)):
        return float(sum(top for top in tops if not math.isfinite(top)))
    mean = total_of([weight * each[0] for each, weight in zip(cumulants, weights, strict=True)])
    if order == 1:
        return mean
    about = [
        k[1] + (k[0] - mean) ** 2 if order == 2 else k[2] + (k[0] - mean) * (3 * k[1] + (k[0] - mean) ** 2)
        for k in cumulants
    ]
    return total_of([weight * value for weight, value in zip(weights, about, strict=True)])
