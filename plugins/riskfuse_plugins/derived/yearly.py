"""The law of one year of a year loss table."""

import attrs
import numpy as np

import riskfuse as rf
from riskfuse_plugins.sizes._parameters import require_finite


@attrs.frozen(cache_hash=True)
class Yearly(rf.Discrete):
    """The losses of so many equally likely years."""

    years: int = attrs.field(kw_only=True)

    def caution(self, tail: float) -> str | None:
        # The margin lets 1 − 0.999, which is not exactly 0.001, pass for 1,000 years.
        if tail * self.years >= 1 - 1e-9 - 1e-15 * self.years:
            return None
        period = f"a return period of {1 / tail:,.10g} years" if tail > 0 else "an endless return period"
        return f"{period} is beyond the {self.years:,} years simulated; the figure is that of the worst year"


def yearly(losses: rf.Floats, *, year: rf.Floats, years: int, combine: str = "sum") -> rf.Node:
    """The loss of one of `years` equally likely simulated years. `year` gives the year of each loss, and
    `combine` takes the "sum" or the "max" of a year's losses. Years that are not listed lose 0. A list of
    columns gives their joint law.
    """
    losses, year = np.asarray(losses, dtype=float), np.asarray(year, dtype=float)
    rf.require(combine in ("sum", "max"), 'combine must be "sum" or "max"', f'"{combine}"')
    rf.require(losses.ndim in (1, 2), "the losses must be a list of numbers, or a list of columns")
    rows = losses.shape[-1]
    rf.require(year.shape == (rows,), f"year must list {rows} years, one for each loss", year.size)
    require_finite(**{"each loss": losses, "each year": year})
    rf.require(years >= 1 and years % 1 == 0, "years must be a whole number, 1 or more", years)
    listed, position = np.unique(year, return_inverse=True)
    hint = "years is the number of years simulated, those without a loss included"
    rf.require(
        years >= len(listed), f"years must be at least the {len(listed):,} that are listed", years, hint
    )
    columns = np.atleast_2d(losses)
    combined = np.full((len(columns), len(listed) + 1), 0.0 if combine == "sum" else -np.inf)
    combined[:, -1], times = 0.0, np.append(np.ones(len(listed)), float(years - len(listed)))
    for by_year, column in zip(combined, columns, strict=True):
        (np.add if combine == "sum" else np.maximum).at(by_year, position, column)
    if len(columns) > 1:
        return rf.discrete_law(combined.T[times > 0], times[times > 0] / years)
    values, position = np.unique(combined[0], return_inverse=True)
    counts = np.bincount(position, times)
    return Yearly(values[counts > 0], counts[counts > 0] / years, years=int(years))
