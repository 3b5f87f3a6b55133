"""What `rf.sweep` gives back."""

from typing import Any

from .._base.frames import pandas
from .cases import Outcome
from .tables import tidy


class Outcomes(list[Outcome]):
    """The outcome of each case, in the order given."""

    def to_pandas(self) -> Any:
        """A frame with a row for each number of each case, in the columns of a saved .csv file."""
        sheet = tidy(self)
        # The row of a case that failed has no cells for a second route.
        rows = [[*row, *[None] * (len(sheet.header) - len(row))] for row in sheet.rows]
        return pandas().DataFrame(rows, columns=list(sheet.header))
