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
    `combine` takes the "sum" or the "max" of a year's losses. Years that are not listed lose 0.
    """
    losses, year = np.asarray(losses, dtype=float), np.asarray(year, dtype=float)
    rf.require(combine in ("sum", "max"), 'combine must be "sum" or "max"', f'"{combine}"')
    rf.require(losses.ndim == 1, "the losses must be a list of numbers")
    rf.require(
        year.shape == losses.shape, f"year must list {losses.size} years, one for each loss", year.size
    )
    require_finite(**{"each loss": losses, "each year": year})
    rf.require(years >= 1 and years % 1 == 0, "years must be a whole number, 1 or more", years)
    listed, position = np.unique(year, return_inverse=True)
    hint = "years is the number of years simulated, those without a loss included"
    rf.require(
        years >= len(listed), f"years must be at least the {len(listed):,} that are listed", years, hint
    )
    combined = np.full(len(listed), 0.0 if combine == "sum" else -np.inf)
    (np.add if combine == "sum" else np.maximum).at(combined, position, losses)
    values, position = np.unique(np.append(combined, 0.0), return_inverse=True)
    counts = np.bincount(position, np.append(np.ones(len(listed)), float(years - len(listed))))
    return Yearly(values[counts > 0], counts[counts > 0] / years, years=int(years))
