"""Many cases of one model: in this process, on this machine's cores, or on a Dask cluster."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .._model.model import Model
    from .cases import Outcome


def sweep(
    model: "Model",
    cases: Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> "list[Outcome]":
    """Run a model for each case. `cases` is a list of dicts of params, or a dict of lists for their grid.

    Each outcome has the case's `params`, its `results`, and an `error` that is None unless the case failed.
    The cases run in this process, in `jobs` processes, or on a Dask scheduler's workers.
    `settings` are those of `Model.run`.
    """
    from .._strategy import Settings
    from .cases import cases_from
    from .driver import Sweep

    planned = Sweep(model, cases_from(cases), Settings(**settings))
    done = dict(planned.run(jobs=1 if jobs is None and scheduler is None else jobs, scheduler=scheduler))
    return [done[number] for number in range(len(done))]
