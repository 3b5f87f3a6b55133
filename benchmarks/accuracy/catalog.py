"""Which model a seed stands for."""

import numpy as np

from . import books, compounds, dependence, factors, severities

KINDS = [*compounds.KINDS, *severities.KINDS, *factors.KINDS, *books.KINDS, *dependence.KINDS]


def kind_of(seed):
    return KINDS[seed % len(KINDS)]


def case_of(seed):
    # The references evaluate both branches of a formula, and keep the one that is defined.
    with np.errstate(all="ignore"):
        return kind_of(seed)(np.random.default_rng(seed))
