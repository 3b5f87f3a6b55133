"""How figures are to be computed."""

from collections.abc import Callable, Iterable
from typing import Any

import attrs

from .._base.errors import require
from .._base.figure import Figure
from .._base.records import record
from .._base.threads import side_by_side

TOLERANCE, SAMPLED_TOLERANCE = 1e-5, 1e-3
BUDGET, MEMORY = 10.0, 2e9
MOST_SAMPLES = 10**8


@record(kw_only=True)
class Settings:
    """`memory` is in bytes, and `budget` in nominal seconds for each report; None stands for the default."""

    strategy: str = "auto"
    tolerance: float = TOLERANCE
    sampled_tolerance: float = SAMPLED_TOLERANCE
    optimize: bool = True
    seed: int = 0
    samples: int | None = None
    memory: float = MEMORY
    budget: float | None = None
    verify: bool = False
    shares_draws: bool = False
    """Whether the run is one of several whose sampled figures are compared."""
    # No figure depends on these two, so a sweep resumes whatever they are.
    threads: int | None = attrs.field(default=None, repr=False, eq=False)
    starmap: Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]] = attrs.field(
        default=side_by_side, repr=False, eq=False
    )
    """Runs a function on each tuple of arguments, here or on a cluster, and gives the results in order."""

    def __attrs_post_init__(self) -> None:
        require(1e-14 <= self.tolerance < 1, "the tolerance must be from 1e-14 to below 1", self.tolerance)
        require(
            self.samples is None or 100 <= self.samples <= MOST_SAMPLES,
            "the number of samples must be from 100 to 1e8",
            self.samples,
        )
        require(
            self.threads is None or self.threads >= 1, "the number of threads must be 1 or more", self.threads
        )
        require(self.seed >= 0, "the seed must be 0 or more", self.seed)
        require(self.memory >= 1e6, "the memory must be at least 0.001 GB", self.memory / 1e9)
        require(self.budget is None or self.budget > 0, "the budget must be above 0 seconds", self.budget)

    @classmethod
    def of(cls, tolerance: float | None, **others: Any) -> "Settings":
        """A tolerance that is given holds for sampled figures too."""
        given: dict[str, Any] = (
            {} if tolerance is None else {"tolerance": tolerance, "sampled_tolerance": tolerance}
        )
        return cls(**given, **others)


@record
class Tolerance:
    """The relative errors that are aimed at."""

    computed: float
    sampled: float
    enough: "Tolerance | None" = None
    """If the digits beyond this one are only wished for: they get a moment, and no further method."""

    def of(self, figure: Figure) -> float:
        return self.sampled if figure.sampled else self.computed

    def is_met(self, figure: Figure) -> bool:
        """An exact figure may be 0 but for rounding, which no tolerance that is relative to it would allow."""
        return figure.meets(self.of(figure)) or (figure.strategy == "exact" and figure.error < float("inf"))

    def times(self, factor: float) -> "Tolerance":
        return Tolerance(max(self.computed * factor, 1e-13), self.sampled * factor, self.enough)
