"""Which model a seed stands for."""

import numpy as np

from . import books, compounds, dependence, factors, severities

KINDS = [*compounds.KINDS, *severities.KINDS, *factors.KINDS, *books.KINDS, *dependence.KINDS]
SLOW = {compounds.far_apart, compounds.narrow, severities.many_limited, severities.large_count}
SLOW |= {books.whole_book, books.correlated_book, books.random_loans, books.beta_loans}
SLOW |= {factors.inflation, dependence.copula, dependence.two_annual_limits}


def kind_of(seed):
    return KINDS[seed % len(KINDS)]


def case_of(seed):
    # The references evaluate both branches of a formula, and keep the one that is defined.
    with np.errstate(all="ignore"):
        return kind_of(seed)(np.random.default_rng(seed))


def quick_seeds():
    """The first seed of each kind, less the kinds that take seconds, which only the whole study runs."""
    return sorted({KINDS.index(kind) for kind in KINDS if kind not in SLOW})
