"""The sum of two continuous laws under a copula as one integral, where one has a spike that no grid would resolve."""

from collections.abc import Callable, Sequence

import numpy as np

import riskfuse as rf
from riskfuse import toolkit

from ._levels import TINY, Levels

_SPIKE, _ACCURACY = 100, 1e-9


def _has_spike(law: rf.Distribution) -> bool:
    """Whether a tenth of the mass lies within a hundredth of the range of the bulk, and not at an end of the law."""
    values = law.quantile(np.linspace(0.025, 0.925, 19))
    widths = values[2:] - values[:-2]
    at = int(np.argmin(widths))
    room = np.abs(values[at] - np.array(law.support())).min()
    return bool(widths[at] * _SPIKE < np.ptp(values) and 10 * widths[at] < room)


def pair_sum(
    laws: Sequence[rf.Distribution], weights: rf.Floats, given: Callable[[Levels, Levels], Levels] | None
) -> rf.Node | None:
    if given is None or len(laws) != 2 or not weights.all() or not all(law.has_density() for law in laws):
        return None
    if not any(map(_has_spike, laws)) or any(law.atoms(*law.support())[1].any() for law in laws):
        return None
    (first, second), (a, b) = laws, weights.tolist()
    own, others = (np.unique([*law.landmarks(), *law.kinks(), *law.support()]) for law in laws)

    def cuts(x: rf.Floats) -> rf.Floats:
        return np.hstack([(x[:, None] - b * others) / a, np.tile(own, (len(x), 1))])

    def tails(x: rf.Floats, value: rf.Floats, score: rf.Floats) -> Levels:
        with np.errstate(all="ignore"):
            levels = Levels.at(second, (x - a * value) / b).floored(TINY)
            return given(Levels.of_score(score), levels).mirrored(b < 0)

    low, high = np.sort(np.array([law.support() for law in laws]) * weights[:, None]).sum(axis=0).tolist()
    marks = toolkit.marks_of(lambda x, y: a * x + b * y, laws)
    return toolkit.Integrated(first, tails, cuts, (low, high), marks, _ACCURACY)
