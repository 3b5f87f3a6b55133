"""What the masses of a sum must satisfy, whatever computed them."""

import math

import numpy as np

from .._base.arrays import extremes
from .._numerics.extrapolation import FEWEST_GRIDS
from .._planner.checks import FailedCheck
from .._planner.refinement import FIRST_POINTS
from .lattice import Lattice, Masses

_SLACK = 1e-3
"""Of the deviation. The checks are for gross faults; the gaps between grids measure small ones."""


def check_masses(masses: Masses, lattice: Lattice, mean: float, variance: float, amounts: float) -> None:
    """The total mass; and the grid's mean and variance against the exact ones, for a sum of about so many amounts.

    With the mass beyond the grid put at its end, neither moment can grow, and the mean falls by at most what Cauchy
    and Schwarz allow.
    """
    beyond, noise = masses.above.item(-1), extremes(masses.above_noise)[1]
    total = float(np.add.reduce(masses.chances)) + beyond
    if (
        not abs(total - 1) <= 1e-6 + noise + masses.at_most_noise.item(-1)
        or extremes(masses.above)[0] < -0.2 - noise
    ):
        raise FailedCheck(f"the masses on the grid add up to {total:.9g}, or some are far below 0")
    if lattice.kind != "exact" and lattice.size < FIRST_POINTS * 2 ** (FEWEST_GRIDS - 1):
        # No figure is read off so coarse a grid, and its faults show as gaps from the finer ones.
        return
    end = (lattice.start + lattice.size) * lattice.span - mean
    if not math.isfinite(mean + variance) or noise > 1e-7 or lattice.span > 1e100 or end < 0:
        return
    gaps = np.arange(lattice.size, dtype=float) * lattice.span + (lattice.start * lattice.span - mean)
    first = float(masses.chances.dot(gaps)) + beyond * end
    second = float(masses.chances.dot(gaps * gaps)) + beyond * end * end
    # Spreading adds to the variance, and on a cubic lattice moves a little mass across the grid's ends.
    spread = 0.0 if lattice.kind == "exact" else (amounts + 4) * lattice.span**2
    length = lattice.size * lattice.span
    slack = _SLACK * math.sqrt(variance + spread) + 4 * noise * length + 1e-9 * abs(mean)
    missing = math.sqrt(
        (abs(beyond) + noise + 4 * sum(map(abs, masses.chances[-4:].tolist()))) * (variance + spread)
    )
    if not -missing - slack <= first <= slack + missing * (lattice.kind == "cubic"):
        raise FailedCheck(f"the grid has the mean {mean + first:.6g}, and the graph {mean:.6g}")
    is_whole = beyond + noise < 1e-14 and lattice.kind == "exact" and not beyond
    tolerated = 10 * _SLACK * variance + spread + slack**2 + 4 * noise * length**2
    if second > variance + tolerated or (is_whole and second < variance - tolerated):
        raise FailedCheck(f"the grid has the variance {second:.6g}, and the graph {variance:.6g}")
