"""Which model a seed stands for."""

import numpy as np

from . import (
    allocation,
    books,
    built,
    compounds,
    data,
    dependence,
    factors,
    joint,
    large_books,
    largest,
    measures,
    moments,
    sensitivities,
    severities,
    signed,
)

KINDS = [*compounds.KINDS, *severities.KINDS, *factors.KINDS, *books.KINDS, *dependence.KINDS]
KINDS += [*data.KINDS, *moments.KINDS, *measures.KINDS, *largest.KINDS, *built.KINDS, *joint.KINDS]
KINDS += [*allocation.KINDS, *sensitivities.KINDS, *large_books.KINDS, *signed.KINDS]
SLOW = {compounds.far_apart, compounds.narrow, severities.many_limited, severities.large_count}
SLOW |= {books.whole_book, books.correlated_book, books.random_loans, books.beta_loans}
SLOW |= {factors.inflation, dependence.copula, dependence.two_annual_limits}
SLOW |= {data.empirical_claims, measures.layer_treaty, large_books.gaussian_book, large_books.frailty_book}
SLOW |= {joint.copula_of_sizes, joint.copula_of_counts, joint.copula_of_totals, joint.sarmanov_totals}
SLOW |= {joint.joint_shares, allocation.fixed_loan_shares, allocation.random_loan_shares}
SLOW |= {allocation.sector_shares, sensitivities.default_sensitivity}
BY_NAME = {kind.__name__: kind for kind in KINDS}


def kind_of(seed):
    """The name of the kind that the whole study gives a seed. It moves when kinds are added."""
    return KINDS[seed % len(KINDS)].__name__


def case_of(kind, seed):
    """The model of the named kind from a seed, which stays the same when kinds are added."""
    # The references evaluate both branches of a formula, and keep the one that is defined.
    with np.errstate(all="ignore"):
        return BY_NAME[kind](np.random.default_rng(seed))


def quick_models():
    """Each kind with its first seed, less the kinds that take seconds, which only the whole study runs."""
    return [(name, KINDS.index(kind)) for name, kind in BY_NAME.items() if kind not in SLOW]
