"""A sweep: its tables read, and its cases dealt out to where they run."""

import time
from collections import deque
from collections.abc import Container, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, suppress

from .._api.model import Model
from .._base.errors import ModelError, RiskError, require
from .._base.records import record
from .._model.outline import kind_of, set_of
from .._planner.run import NotComputed
from .._planner.settings import Settings
from .cases import Case, Outcome
from .parcel import WorkerDied
from .runner import Runner, failed

_WORTH_PROCESSES = 5.0
"""Seconds of remaining work from which more processes repay their start."""
_FIRST_CASE_EXTRA = 2.0
"""Seconds that imports and parsing columns may add to the first case."""


@record
class _Numbered:
    runner: Runner

    def __call__(self, number: int, case: Case) -> Outcome:
        return self.runner(case)


class Sweep:
    """Making one raises the faults that all cases share, and reads every table that any case needs."""

    def __init__(self, model: Model, cases: Sequence[Case], settings: Settings) -> None:
        self.model, self.cases, self.settings = model, cases, settings
        model.replace(params={name: 0 for case in cases for name in case.params})
        session = model._session(settings)
        if session.outline.faults:
            session.check()
        self._outline = session.outline
        self._table_names = [name for name, each in self._outline.names.items() if kind_of(each) == "table"]
        self._stay_here = self._read_tables()

    def _read_tables(self) -> set[int]:
        """Gives the cases that lack a table. They must not look for it on a worker's disk."""
        needed, waiting = set[str](), list(self._table_names)
        while waiting:
            fresh = self._outline.depends.get(waiting.pop(), set()) - needed
            needed |= fresh
            waiting += fresh
        readable: dict[object, bool] = {}
        lacking = set()
        for number, case in enumerate(self.cases):
            # A param that names a file may be written in terms of another that varies.
            key = (
                tuple((name, id(v)) for name, v in case.params.items()) if needed & case.params.keys() else ()
            )
            if case.fault is None and key not in readable:
                readable[key] = self._can_read(case if key else Case({}))
            if case.fault is not None or not readable[key]:
                lacking.add(number)
        return lacking

    def _can_read(self, case: Case) -> bool:
        session = self.model.replace(params=case.params)._session(self.settings)
        for name in self._table_names:
            for scenario in (None, *session.outline.touching.get(name, ())):
                with suppress(NotComputed, RiskError):
                    session.worlds.value(name, {set_of(scenario): scenario} if scenario else {})
        return not session.outline.faults

    def run(
        self, *, jobs: int | None = None, scheduler: str | None = None, done: Container[int] = ()
    ) -> Generator[tuple[int, Outcome], None, None]:
        """Each case's number and outcome, as they finish. With no `jobs`, as many processes as pay."""
        if jobs is not None and scheduler is not None:
            raise ModelError("give a number of jobs or a scheduler, not both")
        require(jobs is None or (isinstance(jobs, int) and jobs > 0), "the jobs must be 1 or more", jobs)
        runner = Runner(self.model, self.settings)
        left = [number for number in range(len(self.cases)) if number not in done]
        yield from ((number, runner(self.cases[number])) for number in left if number in self._stay_here)
        waiting = deque(number for number in left if number not in self._stay_here)
        if scheduler is None:
            from .pool import affordable_processes

            most = jobs or affordable_processes(self.settings.memory)
            yield from self._here(runner, waiting, most, at_once=jobs is not None)
        if not waiting:
            return
        work = ((number, self.cases[number]) for number in waiting)
        with ExitStack() as stack:
            if scheduler is None:
                from .pool import each

                finished = each(_Numbered(runner), work, min(most, len(waiting)))
            else:
                from .cluster import connected

                finished = stack.enter_context(connected(scheduler)).each(_Numbered(runner), work)
            for (number, case), outcome in stack.enter_context(closing(finished)):
                yield number, failed(case, outcome) if isinstance(outcome, WorkerDied) else outcome

    def _here(
        self, runner: Runner, waiting: deque[int], processes: int, at_once: bool
    ) -> Iterator[tuple[int, Outcome]]:
        """Takes cases until the rest are better given to other processes."""
        count, spent = 0, 0.0
        while waiting:
            long = spent / max(count, 1) * len(waiting) > _WORTH_PROCESSES
            if min(processes, len(waiting)) > 1 and (at_once or long):
                return
            number, start = waiting.popleft(), time.monotonic()
            outcome = runner(self.cases[number])
            spent += max(time.monotonic() - start - (0 if count else _FIRST_CASE_EXTRA), 0)
            count += 1
            yield number, outcome
