"""Cells that hold the sum of the cells beside them, and how unlikely that is by chance."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats

TOTALS_HINT = "read the table with totals=true to leave such rows out, or totals=false to count every row"
ROUNDED = 5e-3

_ENOUGH_BLOCKS = 40


class Block(NamedTuple):
    """`size` rows, of which `parts` are not 0, whose sum misses a cell by the share `miss`."""

    size: int = 0
    parts: int = 0
    miss: float = np.inf
    odds: float = 0
    """Against such a match by chance: the sum in steps of its parts. 0 if the miss is more than rounding."""


@np.errstate(over="ignore", invalid="ignore")
def block_in(values: Floats, total: float) -> Block:
    """The first values, as many as come nearest to a total."""
    if not (len(values) and 0 < abs(total) < np.inf):
        return Block()
    reach = 64
    while abs((sums := values[:reach].cumsum())[-1]) <= 2 * abs(total) and reach < len(values):
        reach *= 8
    size = len(sums) - int(np.argmin(misses := np.abs(sums - total)[::-1]))
    parts, miss, odds = values[:size][values[:size] != 0], float(misses.min() / abs(total)), 0.0
    if miss <= ROUNDED:
        unit = next((10.0**-n for n in range(7) if np.array_equal(np.round(parts, n), parts)), 0.0)
        if miss <= 1e-9:
            whole = np.abs(parts).max() < 1e15 * unit
            odds = abs(total) / unit / np.gcd.reduce(np.rint(parts / unit).astype(int)) if whole else 1e9
        elif miss * abs(total) <= unit * (len(parts) + 1.001) / 2:  # The parts are shown rounded.
            odds = 1 / (2 * miss * len(parts))
    # Sums of both signs wander, and so pass many totals.
    return Block(size, len(parts), miss, odds and odds * (total / np.abs(parts).sum()) ** 2)


@np.errstate(over="ignore", invalid="ignore")
def unlabelled_sums(values: Floats, *, every: bool = False) -> dict[int, str]:
    """The rows that divide a whole column into blocks and their sums, as in a pivot table, and what they hold."""
    values = values if (finite := np.isfinite(values)).all() else np.where(finite, values, 0)
    rows, few = range(len(values)), np.sort(values[:99])
    # Probabilities, and bands that double, have such sums by design.
    if len(few) == len(rows) and (abs(few.sum() - 1) < 1e-9 or np.array_equal(2 * few[1:-1], few[2:])):
        return {}
    # A block that holds subtotals of its own adds up to a multiple.
    for times, what in enumerate(("the sum", "half the sum", "a third of the sum"), 1):
        for step, side in ((-1, "above"), (1, "below")):
            if blocks := _chain(values[::step], times, every):
                says = f"is {what} of the {{:,}} rows {side}, so the row may be data or a total"
                return {rows[::step][at]: says.format(size) for at, size in blocks.items()}
    return {}


def _chain(values: Floats, times: int, every: bool) -> dict[int, int]:
    sizes: dict[int, int] = {}
    at, odds, telling = 0, 1.0, 0
    while at < len(values) and (len(sizes) < _ENOUGH_BLOCKS or (every and odds > 1e6)):
        block = block_in(values[at + 1 :], times * float(values[at]))
        if block.odds < (200 * times if block.miss > 1e-9 else 0.5):
            return {}
        if block.parts > times:
            # Few parts, or a multiple, match by chance much more often.
            weight = (50 if block.parts >= 20 else 1 if block.parts > 2 * times else 0.5) / times**3
            odds, telling = min(odds * max(1, block.odds * weight), 1e99), telling + 1
        sizes[at], at = block.size, at + 1 + block.size
    # Towers of layers often end in a round sum.
    lone = 1000 if float(f"{values[0]:.2g}") == values[0] else 200 if at == 3 else 50
    least = 1e6 if at < len(values) else lone if telling < 2 else 5 * len(sizes) / telling
    return sizes if odds >= least else {}
