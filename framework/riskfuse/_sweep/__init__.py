"""Many cases of one model: in this process, on this machine's cores, or on a Dask cluster."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from .._planner.settings import MEMORY

if TYPE_CHECKING:
    from .._api.model import Model
    from .outcomes import Outcomes


def sweep(
    model: "Model",
    cases: Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    tolerance: float | None = None,
    strategy: str = "auto",
    optimize: bool = True,
    seed: int = 0,
    samples: int | None = None,
    memory: float = MEMORY,
    budget: float | None = None,
    verify: bool = False,
    threads: int | None = None,
) -> "Outcomes":
    """Run a model for each case.

    `cases` is a list of dicts of params, a dict of lists for their grid, or a data frame with a row for each.
    Each outcome has the case's `params`, its `results`, and an `error` that is None unless the case failed.
    The cases run in this process, in `jobs` processes, or on a Dask scheduler's workers.
    The other arguments are those of `Model.run`.
    """
    from .._api.arguments import settings_from
    from .._tables.frames import is_frame
    from .._tables.reading import table_from
    from .cases import cases_from
    from .driver import Sweep
    from .outcomes import Outcomes
    from .rows import cases_in

    planned = Sweep(
        model,
        cases_in(table_from(cases, shown="the frame of cases", totals=False), model)
        if is_frame(cases)
        else cases_from(cases),
        settings_from(tolerance, strategy, optimize, memory, budget, seed, samples, verify, threads),
    )
    done = dict(planned.run(jobs=1 if jobs is None and scheduler is None else jobs, scheduler=scheduler))
    return Outcomes(done[number] for number in range(len(done)))
