"""Like tasks on several cores, with results and charges that do not depend on how many there are."""

import itertools
import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from functools import cached_property, partial
from typing import Any, TypeVar

import attrs

from .budget import Budget
from .errors import Signal
from .workspace import Workspace, current

_Result = TypeVar("_Result")

AHEAD = 16
"""Tasks that are this far apart never run at once."""
ALONE = 2
"""So many tasks go first, alone. One fills the caches, and the next shows what a task costs."""
_WORTH_A_THREAD = 1e-3
"""The seconds of one task. In a shorter one Python's own work prevails, which threads cannot share."""
_BYTES_PER_THREAD = 2.5e8


class _NeedsTurn(Signal):
    """A task has come to something that only one may use at a time."""


_turns: ContextVar[list[None] | None] = ContextVar("turns", default=None)
_is_beside_others = ContextVar("is_beside_others", default=False)


def take_turn() -> None:
    """Call this before using what changes as it is used, such as a law that refines itself."""
    if _is_beside_others.get():
        raise _NeedsTurn
    if (turns := _turns.get()) is not None and not turns:
        turns.append(None)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _OneThreadInBlas:
    """Its own threads would fight ours for the cores. The limit belongs to the process, so runs share it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.RLock(), 0
        self._limit: Any = None

    @cached_property
    def _libraries(self) -> Any:
        from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            self._limit = self._limit if self._users else self._libraries.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: Any) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


_ONE_THREAD_IN_BLAS = _OneThreadInBlas()


class _Tentative(Budget):
    """It notes the charges of a task that runs ahead of its turn, and ends one that the real budget could not bear."""

    def __init__(self, real: Budget) -> None:
        super().__init__(real.seconds)
        self._most, self.charges = real.allowed, list[float]()

    def charge(self, seconds: float) -> None:
        self.spent += seconds
        self.charges.append(seconds)
        if self.spent > self._most:
            raise _NeedsTurn


def _in(space: Workspace, turns: list[None], is_beside_others: bool, function: Any, task: Any) -> Any:
    tokens = _turns.set(turns), _is_beside_others.set(is_beside_others)
    try:
        with space.entered():
            return function(*task)
    finally:
        for token in tokens:
            token.var.reset(token)  # type: ignore[arg-type]


def _threads(space: Workspace, size: float = 0.0) -> int:
    return int(
        min(space.threads or cores(), AHEAD, (space.memory - space.cache.held) / max(size, _BYTES_PER_THREAD))
    )


def side_by_side(
    function: Callable[..., _Result],
    tasks: Iterable[Iterable[Any]],
    seconds: float = math.inf,
    size: float = 0.0,
) -> Iterator[_Result]:
    """`itertools.starmap` for tasks that are charged for filling no cache. A typical one takes about so many nominal
    seconds, and at most so many bytes. Results, charges and refusals are those of a plain loop."""
    if (space := current()) is None or seconds < _WORTH_A_THREAD or _is_beside_others.get():
        yield from itertools.starmap(function, tasks)
        return
    in_turn = partial(_in, space, [] if (turns := _turns.get()) is None else turns, False, function)

    def ahead(task: Iterable[Any]) -> tuple[_Result, list[float]]:
        own = _Tentative(space.budget)
        return _in(attrs.evolve(space, budget=own), [], True, function, task), own.charges

    with _ONE_THREAD_IN_BLAS:
        for task, found in _ahead(ahead, iter(tasks), _threads(space, size)):
            if found is None or not space.budget.bears(found[1]):
                yield in_turn(task)
                continue
            for each in found[1]:
                space.budget.charge(each)
            yield found[0]


def spread(function: Callable[..., _Result], tasks: Iterable[Iterable[Any]]) -> Iterator[_Result]:
    """`itertools.starmap` for tasks of about equal cost that may fill caches. Each is charged what the second was: what
    a task spends itself depends on which one happens to fill a cache."""
    space, waiting, turns = current(), iter(tasks), list[None]()
    if space is None or _turns.get() is not None:
        yield from itertools.starmap(function, waiting)
        return

    def uncharged(task: Iterable[Any], is_beside_others: bool = True) -> tuple[_Result]:
        return (_in(attrs.evolve(space, budget=Budget(math.inf)), turns, is_beside_others, function, task),)

    cost = seconds = 0.0
    for task in itertools.islice(waiting, ALONE):
        spent, began = space.budget.spent, time.perf_counter()
        result = _in(space, turns, False, function, task)
        cost, seconds = space.budget.spent - spent, time.perf_counter() - began
        yield result
    if turns:
        yield from (_in(space, turns, False, function, task) for task in waiting)
        return
    for first in waiting:
        rest, threads = itertools.chain([first], waiting), _threads(space) if seconds > _WORTH_A_THREAD else 1
        with _ONE_THREAD_IN_BLAS:
            for task, found in _ahead(uncharged, rest, threads):
                (result,) = found or uncharged(task, False)
                if cost:  # Tasks that charge nothing are not refused here.
                    space.budget.charge(cost)
                yield result


def _ahead(
    run: Callable[[Any], _Result], tasks: Iterator[Any], threads: int
) -> Iterator[tuple[Any, _Result | None]]:
    """Each task in order, with its result; or with None if it is to run in its turn, as all are after a failure."""
    begun = deque[Any]()
    if threads > 1:
        from concurrent.futures import ThreadPoolExecutor

        pool = ThreadPoolExecutor(threads)
        try:
            while True:
                for task in itertools.islice(tasks, min(3 * threads, AHEAD) - len(begun)):
                    begun.append((task, pool.submit(run, task)))
                if not begun or begun[0][1].exception():
                    break
                task, future = begun.popleft()
                yield task, future.result()
        finally:
            pool.shutdown(cancel_futures=True)
    yield from ((task, None) for task in itertools.chain((task for task, _ in begun), tasks))
